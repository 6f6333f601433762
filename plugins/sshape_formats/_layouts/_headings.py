"""Make one heading for each column from a header of several rows."""

import re
from collections.abc import Sequence
from itertools import pairwise

from sshape.reader import are_wells
from sshape_formats._cells import is_text
from sshape_formats._files._grid import Cells, cell_at
from sshape_formats._layouts._header import is_units
from sshape_formats._names import PROGRESS, role
from sshape_formats._table import Heading

_REPLICATE = re.compile(r"(?:rep(?:licate)?|r|y)?[ ._#-]?(\d\d?)", re.IGNORECASE)


def headings(header: Cells, main: int, numeric: Sequence[bool]) -> list[Heading]:
    """`numeric` says which columns hold values. The first of them is taken for x.

    A row of wells names the curves, or else the `main` row if its names differ, or else all rows
    together. The other rows describe the curves.
    """
    width = len(numeric)
    rows = [[cell_at(row, i).removeprefix(": ") for i in range(width)] for row in header or [[]]]
    x = _last_axis(rows, numeric)
    main_row = rows[main]
    units = next(filter(is_units, rows[main + 1 :]), [""] * width)
    rows = [row for row in rows if row is not units]
    curves = [i for i in range(x + 1, width) if numeric[i]]

    naming = _naming_rows(rows, main_row, curves)
    of_family = [row for row in naming if not _counts_replicates(row, curves)] or naming
    describing = {}
    for number, row in enumerate(rows, 1):
        if len(curves) > 1 and naming != [row]:
            describing[_label(row, x, number)] = row

    found = []
    for i in range(width):
        is_curve = i > x and numeric[i] and not _repeats_an_axis(rows, x, i)
        name = (_joined(naming, i) if is_curve else "") or _plain_name([main_row, *rows], i)
        about = {label: row[i] for label, row in describing.items()} if i > x else {}
        unit = units[i].strip("()[]-")
        found.append(Heading(name, i + 1, unit, _joined(of_family, i) or name, about))
    return found


def _last_axis(rows: Cells, numeric: Sequence[bool]) -> int:
    """The column before the curves. Under several rows, a temperature may follow a time."""
    x = numeric.index(True) if any(numeric) else 0
    while len(rows) > 1 and x + 2 < len(numeric):
        if not any(role(row[x + 1]) in PROGRESS for row in rows):
            break
        x += 1
    return x


def _naming_rows(rows: list[list[str]], main_row: list[str], curves: Sequence[int]) -> Cells:
    """Those whose cells make the curves' names. Unless they are wells, merged cells are filled."""
    wells = next((row for row in rows if are_wells(row[i] for i in curves)), None)
    if wells and (len(rows) == 1 or _differ(wells, curves)):  # and are not R1, R2, R1, R2
        return [wells]
    for row in rows:
        _fill_merged(row, curves)
    return [main_row] if _differ(main_row, curves) else rows


def _repeats_an_axis(rows: Cells, x: int, column: int) -> bool:
    """Whether a column is named like a time or a temperature that stands before the curves."""
    for row in rows:
        if role(row[column]) in PROGRESS and row[column] in row[max(x - 2, 0) : x + 1]:
            return True
    return False


def _plain_name(rows: Cells, column: int) -> str:
    """That of a column which is no curve: the cell that names an axis, or else the first."""
    cells = [row[column] for row in rows if row[column]]
    axes = [cell for cell in cells if role(cell) in PROGRESS]
    return (axes or cells or [""])[0]


def _joined(rows: Cells, column: int) -> str:
    return " ".join(dict.fromkeys(row[column] for row in rows if row[column]))


def _differ(row: Sequence[str], curves: Sequence[int]) -> bool:
    return len({row[i] for i in curves}) == len(curves)


def _fill_merged(row: list[str], curves: Sequence[int]) -> None:
    """A heading over several columns is saved in the first of them alone."""
    for before, i in pairwise(curves):
        if not row[i] and i == before + 1:
            row[i] = row[before]


def _counts_replicates(row: Sequence[str], curves: Sequence[int]) -> bool:
    """As "rep 1, rep 2, rep 1, rep 2" does."""
    matches = [_REPLICATE.fullmatch(row[i]) for i in curves]
    counts = {int(match[1]) for match in matches if match}
    return all(matches) and counts == set(range(1, len(counts) + 1))


def _label(row: Sequence[str], x: int, number: int) -> str:
    """What a row of the header is called, in the cells before the curves."""
    for cell in row[: x + 1]:
        if is_text(cell) and role(cell) not in ("time", "dose"):
            return cell
    return row[x] if number > 1 and is_text(row[x]) else f"header {number}"
