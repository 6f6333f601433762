"""Tables whose curves run along rows: under a row of times, or labelled by their wells."""

import re
from collections.abc import Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

import numpy as np

from sshape.reader import are_wells, find_unit, place
from sshape_formats import _cells
from sshape_formats._cells import counts_rows, is_elapsed, is_missing, is_text, is_time, is_value
from sshape_formats._files._grid import Cells, Grid, block_of, cell_at, check_size
from sshape_formats._layouts._header import title_above
from sshape_formats._names import AXES, DOSES, IDENTIFIERS, PROGRESS, role
from sshape_formats._table import Format, Heading, Table, Undecided
from sshape_formats._values import roughly

_SAMPLED = 24  # values of a row that show how it varies
MOST_LABELS = 12  # columns before the values
FEWEST = 3  # values in a row
_SURE = 5  # values, if they must be told from the text around them
_LONGEST = 200  # letters of a heading
_TIME = re.compile(r".*?(?:\s-\s|[=(@]\s?)([^-=(@]+?)\)?")
_NUMBER = re.compile(r"(.*?)(\d+(?:\.\d+)?)(\D*)")


class AxisRow(NamedTuple):
    cells: list[str]  # its labels, and then its values
    left: int  # the number of labels
    name: str  # what its headings have in common
    beyond: str  # the text that ends it, if any


def row_table(grid: Grid, index: int, top: int, form: Format) -> tuple[Table, int] | None:
    """The table that starts at a row, if one does, and the index of the row below it."""
    rows = grid.rows
    axis = axis_in(rows[index])
    axis = axis if axis and _heads_rows(grid, index, axis, form) else None
    if not (left := axis.left if axis else _well_values_start(grid, index)):
        return None
    stop = _end(grid, index, left)
    block = [axis.cells if axis else rows[index], *rows[index + 1 : stop]]
    if axis and (right := _labels_beyond(rows[index:stop], len(axis.cells))):
        block = [
            [*row[:left], *(cell_at(own, i) for i in right), *row[left : len(axis.cells)]]
            for row, own in zip(block, rows[index:stop], strict=True)
        ]
        left += len(right)
        axis = axis._replace(cells=block[0], left=left, beyond=cell_at(rows[index], right.stop))
    else:
        right = range(0)
    width = len(axis.cells) if axis and axis.beyond else max(map(len, block))
    check_size(cells=width * len(block))
    points = [i for i in range(left, width) if any(cell_at(row, i) for row in block)]
    beyond = [f"left out the columns from {axis.beyond!r} on"] if axis and axis.beyond else []
    table = Table(
        _headings(block, grid.numbers[index:stop], left, axis),
        [[cell_at(row, i) for i in points] for row in block],
        [i + 1 - len(right) for i in points],
        grid.delimiter,
        form,
        [*grid.notes, *beyond],
        layout="rows",
        title=title_above(grid, index, top),
        sheet=grid.sheet,
        timeless=not axis,
        block=block_of(grid, index, stop),
    )
    return (table, stop) if len(block) > 1 else None


def _labels_beyond(rows: Cells, start: int) -> range:
    """The columns of text to the right of the values."""
    is_label = (all(is_text(cell_at(row, i)) for row in rows) for i in range(start, len(rows[0])))
    return range(start, start + len(list(takewhile(bool, is_label))))


def _heads_rows(grid: Grid, index: int, axis: AxisRow, form: Format) -> bool:
    """Whether a rising row is an axis, and neither a row of data nor the names of columns."""
    row = axis.cells
    left = axis.left
    below = grid.rows[index + 1 : _end(grid, index, left, most=100)]
    labels = [[cell_at(each, i) for each in below] for i in range(left)]
    if not any(sum(map(is_value, each[left:])) >= FEWEST for each in below):
        return False
    roles = [role(cell) for cell in row[:left]]
    numeric = [i for i, cells in enumerate(labels) if any(map(is_value, cells))]
    if any(map(place, row[:left])) or any(row[i] and row[i] in labels[i] for i in range(left)):
        return False  # it is one of the labelled rows
    if is_elapsed(row[left]):
        return not any(is_elapsed(cell) for i in numeric for cell in labels[i][:3]) and not any(
            is_elapsed(cell_at(each, left)) for each in below[:1] if role(each[0]) != "time"
        )
    above = [] if grid.follows_gap(index) else grid.rows[index - 1]
    if len(above) == len(row) and all(row[:left]) and not any(roles) and is_value(above[-1]):
        return False  # it goes on with a table of labelled rows
    if wells := [i for i, cells in enumerate(labels) if are_wells(cells)]:
        return not (row[wells[0]] and any(roles[i] in ("time", "cycle") for i in numeric))
    is_said = axis.name not in ("", "x")
    numbering = {i for i in numeric if is_said and not roles[i] and counts_rows(labels[i])}
    numbering |= {i for i in numeric if roles[i] in IDENTIFIERS}
    if numbering and _vary_more_along([each[left : len(row)] for each in below]):
        numeric = [i for i in numeric if i not in numbering]
    if any(roles[i] in AXES or is_monotone(labels[i]) for i in numeric):
        return False
    if len(numeric) == left or not any(any(cells) for cells in labels):
        return False
    if axis.name or set(roles) & {*AXES, *DOSES}:
        return True
    if _has_header(grid, index, left):
        return False
    down = [row[left], *(cell_at(each, left) for each in below)]
    unnamed = any(row[:left]) and not any(roles) and not form.transpose
    if unnamed and len(down) > 2 and is_monotone(down):
        both = f"row {grid.numbers[index]} and column {left + 1} both rise or fall"
        raise Undecided(f"{both}, so either may be x", [{"transpose": True}, {"x": str(left + 1)}])
    return True


def _vary_more_along(rows: Cells) -> bool:
    """Whether the values of a row differ more than those of a column."""
    width = max(map(len, rows))
    places = range(0, width, width // _SAMPLED + 1)
    values = np.array([roughly([cell_at(row, i) for i in places]) for row in rows])
    values = np.ma.masked_invalid(values)
    return bool(values.ptp(axis=1).mean() > values.ptp(axis=0).mean())


def _has_header(grid: Grid, index: int, left: int) -> bool:
    """Whether the row above names the columns, or is a like row of a table that goes on."""
    if grid.follows_gap(index) and (not index or any(map(is_value, grid.rows[index - 1][left:]))):
        return False
    above = grid.rows[index - 1][left:]
    own = grid.rows[index][left:]
    return 2 * sum(map(bool, above)) > sum(map(bool, own))


def _well_values_start(grid: Grid, index: int) -> int | None:
    """Where the values start, in rows of different wells that have no axis above them."""
    rows = grid.rows[index : index + 20]
    at = next((i for i, cell in enumerate(rows[0][:MOST_LABELS]) if place(cell)), None)
    if at is None:
        return None
    left = next((i for i, cell in enumerate(rows[0]) if i > at and is_value(cell)), len(rows[0]))
    if sum(map(is_value, rows[0][left:])) <= FEWEST or any(map(is_text, rows[0][left:])):
        return None
    wells = [cell_at(row, at) for row in grid.rows[index : _end(grid, index, left, most=20)]]
    if not are_wells(wells) or len(set(wells)) < len(wells):
        return None
    for i in range(index - 1, max(index - 3, -1), -1):  # a row of units may lie between
        above = grid.rows[i]
        if place(cell_at(above, at)):
            return None if i + 1 == index and not grid.follows_gap(index) else left
        if 2 * sum(map(bool, above[left:])) > sum(map(bool, rows[0][left:])):
            stems = {re.sub(r"\d+", "", cell) for cell in above[left:] if cell}
            return left if len(stems) == 1 else None  # "Value 1", "Value 2", ... only count
    return left


def _end(grid: Grid, index: int, left: int, most: int | None = None) -> int:
    """The index of the first row below that is not a labelled row of values."""
    rows = grid.rows
    seen = {tuple(grid.rows[index][:left])}
    stop = len(rows) if most is None else min(index + most, len(rows))
    for i in range(index + 1, stop):
        labels = rows[i][:left]
        cells = [cell for cell in rows[i][left:] if cell]
        is_well = any(map(place, labels))
        values = sum(is_value(cell) or is_missing(cell) for cell in cells)
        is_axis = any(role(cell) in ("time", "cycle") for cell in labels) or not any(labels)
        if is_axis and not is_well and (tuple(labels) in seen or i > index + 3):
            return i
        if not is_well and (values < 2 or 2 * values < len(cells)):
            return i
        if grid.follows_gap(i) and not is_well and i > index + 3:
            return i
        seen.add(tuple(labels))
    return stop


def _headings(block: Cells, numbers: list[int], left: int, axis: AxisRow | None) -> list[Heading]:
    """Wells name the rows, or else the first labels that differ. The others describe them."""
    labels = [[cell_at(row, i) for row in block] for i in range(left)]
    curves = [i for i, row in enumerate(block) if _is_curve(row[:left]) and (i or not axis)]
    filled = [column for column in labels if any(column[i] for i in curves)]
    wells = [column for column in filled if are_wells(column[i] for i in curves)]
    distinct = [column for column in filled if len({column[i] for i in curves}) == len(curves)]
    naming = (wells or distinct)[:1] or filled
    describing = {
        (axis and column[0]) or f"label {i}": column
        for i, column in enumerate(labels, 1)
        if column in filled and naming != [column]
    }
    found = []
    is_curve = set(curves).__contains__
    for i, number in enumerate(numbers):
        own = [column[i] for column in (naming if is_curve(i) else labels) if column[i]]
        if is_curve(i):
            about = {label: column[i] for label, column in describing.items()}
            found.append(Heading(" ".join(own), number, "", " ".join(own), about))
        else:
            is_timed = is_elapsed(cell_at(block[i], left))
            name = next((cell for cell in own if role(cell) in AXES), "Time" if is_timed else "")
            found.append(Heading(axis.name or name if axis and not i else name, number))
    return found


def _is_curve(labels: Sequence[str]) -> bool:
    return any(map(place, labels)) or not {*map(role, labels)} & {*PROGRESS}


def axis_in(row: Sequence[str]) -> AxisRow | None:
    """If a row's values only rise or only fall, or are named as an axis."""
    cells = [_time_in(cell) for cell in row]
    name = ""
    written = list(filter(is_value, cells[:MOST_LABELS]))
    are_times = written and all(map(is_time, written))
    if all(map(_cells.DILUTION.fullmatch, written)) and not are_times:
        cells, name = _numbers_in(cells)
    left = next((i for i, cell in enumerate(cells[:MOST_LABELS]) if is_value(cell)), len(cells))
    stop = next((i for i in range(left, len(cells)) if is_text(cells[i])), len(cells))
    values = list(filter(None, cells[left:stop]))
    beyond = "".join(cells[stop : stop + 1])
    has_own_x = name == "x" and any(role(cell) in AXES for cell in cells[:left])
    if len(values) < (_SURE if beyond else FEWEST) or has_own_x:
        return None
    is_named = not name and any(role(cell) in ("time", "dose") for cell in cells[:left])
    is_mixed = is_time(values[0]) != is_time(values[-1])  # as a row of a time and its readings is
    ordered = is_named or all(map(is_elapsed, values)) or (not is_mixed and is_monotone(values))
    return AxisRow(cells[:stop], left, name, beyond) if ordered else None


def is_monotone(cells: Sequence[str]) -> bool:
    steps = np.diff(roughly(cells))
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _time_in(cell: str) -> str:
    """The time at the end of a heading such as "Raw data 3 - 0 h 15 min", or else the cell."""
    tail = len(cell) < _LONGEST and _TIME.fullmatch(cell)
    return tail[1] if tail and is_elapsed(tail[1]) else cell


def _numbers_in(cells: list[str]) -> tuple[list[str], str]:
    """Cut down the first run of headings that differ only in a number, and say what is left."""
    start = 0
    parts = (_NUMBER.fullmatch(cell[-_LONGEST:]) for cell in cells)
    for form, run in groupby(parts, lambda match: match.group(1, 3) if match else ()):
        numbers = [match[2] if match else "" for match in run]
        stop = start + len(numbers)
        if form and len(numbers) >= _SURE and not are_wells(cells[start:stop]):
            name, unit = (text.strip(" _#.:=-()[]") for text in form)
            said = role(name)
            unit = unit if find_unit(unit) else ""
            # Headings that only count, such as "Sample 1", "Dose 1" or "T1", are names.
            only_counts = numbers[0] in ("0", "1") and counts_rows(numbers)
            is_clock = said == "cycle" or (said == "time" and (name[1:] or numbers[0] == "0"))
            if unit or is_clock or not only_counts:
                values = [f"{number} {unit}".strip() for number in numbers]
                return [*cells[:start], *values, *cells[stop:]], name if said in AXES else "x"
        start = stop
    return cells, ""
