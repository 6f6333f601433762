"""Signs that the column which won as x may not be the one that the user means."""

from collections.abc import Sequence

import numpy as np

from sshape._errors import given
from sshape._reading._choosing import _columns as column
from sshape._reading._table import Table
from sshape._reading._text._cells import counts_rows

_ALIKE = 0.2  # of the range of x, within which the ends of a like column lie


def doubt_about(table: Table, x: int, ys: Sequence[int]) -> str | None:
    """What is odd about an x that was chosen for the user."""
    if len(ys) < 4 and (y := next((y for y in ys if _looks_swapped(table, x, y)), None)):
        looks = "a count of the rows" if counts_rows(table.columns[x]) else "a response"
        return f"looks like {looks}; if the columns are swapped, pass {given('x', table.name(y))}"
    if _looks_like_a_curve(table, x, ys):
        return "looks like one more curve; check that the file has an x"
    if table.roles[x] == "temperature" and column.dwells(table, x):
        return "is also held for many rows; check that no other programme is mixed with the ramp"
    return None


def _looks_swapped(table: Table, x: int, y: int) -> bool:
    """Whether y is named or spaced like something that was set, and x like something else."""
    if column.is_axis(table, x):
        return False
    is_set = table.roles[y] in ("time", "cycle", "dose")
    if table.roles[x] == "response" and is_set:
        return True
    along, values = column.sample(table, x), column.sample(table, y)
    if column.is_designed(along):
        is_count = len(table.names) > 2 and counts_rows(table.columns[x])
        return is_count and column.is_dilution_series(values)
    return column.is_designed(values) and (is_set or not column.is_monotone(along))


def _looks_like_a_curve(table: Table, x: int, ys: Sequence[int]) -> bool:
    """Whether x is uneven, and follows its row's name or runs between the curves' own levels."""
    if len(ys) < 2 or column.is_axis(table, x):
        return False
    along, *curves = (column.sample(table, i) for i in (x, *ys[:2]))
    if column.is_designed(along) or min(map(len, [along, *curves])) < 3:
        return False
    if x and not column.repeats(table, 0, 2) and not column.was_chosen(table, x):
        return True
    return all((np.abs(y[[0, -1]] - along[[0, -1]]) < _ALIKE * np.ptp(along)).all() for y in curves)
