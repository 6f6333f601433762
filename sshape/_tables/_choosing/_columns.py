"""How the values of a column behave, judged from its first rows."""

import re

import numpy as np

from sshape._data._arrays import Array
from sshape._tables._table import Table
from sshape._tables._text._cells import is_elapsed, is_missing, terms
from sshape._tables._text._values import roughly

SAMPLE = 1000  # rows
_WHOLE = re.compile(r"\d+(?:[.,]0{0,2})?")
_HELD = 2.0  # degrees within which a temperature is only the incubator's
_INCUBATED = 10, 70  # degrees
_EVEN = 0.1  # of the mean step, by which designed steps may differ
_SMOOTH = 1.0  # the mean squared step over the variance, which is 2 for noise


def sample(table: Table, column: int) -> Array:
    values = roughly(table.columns[column][:SAMPLE])
    return values[np.isfinite(values)]


def levels(table: Table, column: int) -> int:
    """The number of different cells."""
    return len(set(table.columns[column][:SAMPLE]) - {""})


def repeats(table: Table, column: int, times: int) -> bool:
    """Whether each value comes so many times, on average."""
    return times * levels(table, column) <= min(len(table.row_numbers), SAMPLE)


def is_whole(table: Table, column: int) -> bool:
    return all(_WHOLE.fullmatch(c) or is_missing(c) for c in set(table.columns[column][:SAMPLE]))


def is_time(table: Table, column: int) -> bool:
    """By its name or by its cells."""
    is_said = table.roles[column] == "time" or is_elapsed(table.columns[column][0])
    return is_said and (len(table.row_numbers) < 2 or levels(table, column) > 1)


def is_date(table: Table, column: int) -> bool:
    cell = table.columns[column][0]
    return is_elapsed(cell) and sum(map(cell.count, "-/")) > 1


def is_temperature(table: Table, column: int) -> bool:
    """A bare T, as in "T OD600", is one only if its values are an incubator's."""
    in_degrees = any(unit.kind[0] == "°" for _, unit in terms(table.columns[column][0]))
    if in_degrees or table.roles[column] == "temperature":
        return True
    values = sample(table, column) if table.names[column][:2] in ("T", "T ", "T_") else np.empty(0)
    return _is_steady(values) and _INCUBATED[0] < values[0] < _INCUBATED[1]


def is_held(table: Table, column: int) -> bool:
    values = sample(table, column)
    if is_temperature(table, column):
        return _is_steady(values)
    return len(values) > 1 and bool(values.min() == values.max())


def is_ramp(table: Table, column: int) -> bool:
    """Whether a column moves by like steps, wherever it does not start again or repeat."""
    steps = np.diff(sample(table, column))
    steps = steps[steps != 0] if np.count_nonzero(steps) > 3 else steps
    usual = np.median(steps) if len(steps) else 0.0
    return bool(usual and np.mean(np.abs(steps - usual) < abs(usual) / 4) > 0.7)


def is_row_label(table: Table, column: int) -> bool:
    """Whether this is the unnamed index that pandas and R write."""
    cells = table.columns[column]
    if column or table.names[0] or not any(table.names) or table.layout != "columns":
        return False
    return cells[0] in ("0", "1") and all(c == str(i) for i, c in enumerate(cells, int(cells[0])))


def is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return len(values) > 2 and bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def is_designed(values: Array) -> bool:
    """Whether at least five different values are evenly spaced, or evenly on a log scale."""
    each = np.unique(values)
    scales = [np.diff(each), np.diff(np.log(each[each > 0]))]
    return len(each) > 4 and any(len(s) > 2 and np.ptp(s) < _EVEN * s.mean() for s in scales)


def varies_with(table: Table, x: int, y: int) -> bool:
    """Whether y, in the order of x, is nearer to a curve than to noise."""
    along, values = (roughly(table.columns[i][:SAMPLE]) for i in (x, y))
    values = values[np.argsort(along, kind="stable")]
    values = values[np.isfinite(values)]
    if len(values) < 3 or not np.ptp(values):
        return False
    values = values / np.abs(values).max()
    return bool(np.mean(np.diff(values) ** 2) < _SMOOTH * values.var())


def _is_steady(degrees: Array) -> bool:
    return len(degrees) > 1 and bool(np.ptp(np.quantile(degrees, [0.25, 0.9])) < _HELD)
