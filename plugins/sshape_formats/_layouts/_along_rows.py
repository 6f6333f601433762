"""Tables whose curves run along rows: under a row of times, or labelled by their wells."""

import re
from collections.abc import Sequence

import numpy as np

from sshape.reader import are_wells, place
from sshape_formats._cells import counts_rows, is_elapsed, is_missing, is_text, is_value
from sshape_formats._files._grid import Cells, Grid, block_of, cell_at, check_size
from sshape_formats._layouts._axis_rows import FEWEST, MOST_LABELS, AxisRow, axis_in, is_monotone
from sshape_formats._layouts._header import title_above
from sshape_formats._names import AXES, DOSES, IDENTIFIERS, PROGRESS, role
from sshape_formats._table import Format, Heading, Table, Undecided
from sshape_formats._values import roughly

_SAMPLED = 24  # values of a row that show how it varies
_HEADER_ROWS = 3  # below the first, that may still hold times, temperatures or a gap


def row_table(grid: Grid, index: int, top: int, form: Format) -> tuple[Table, int] | None:
    """The table that starts at a row, if one does, and the index of the row below it."""
    axis = axis_in(grid.rows[index])
    if axis and not _heads_rows(grid, index, axis, form):
        axis = None
    left = axis.left if axis else _well_values_start(grid, index)
    if not left:
        return None
    stop = _end(grid, index, left)
    rows = grid.rows[index:stop]
    moved = 0
    if axis:
        axis, rows = _with_all_labels_first(axis, rows)
        moved = axis.left - left
        left = axis.left
    width = len(axis.cells) if axis and axis.beyond else max(map(len, rows))
    check_size(cells=width * len(rows))
    if len(rows) < 2:
        return None

    points = [i for i in range(left, width) if any(cell_at(row, i) for row in rows)]
    table = Table(
        headings=_headings(rows, grid.numbers[index:stop], left, axis),
        columns=[[cell_at(row, i) for i in points] for row in rows],
        row_numbers=[i + 1 - moved for i in points],
        delimiter=grid.delimiter,
        format=form,
        notes=list(grid.notes),
        layout="rows",
        title=title_above(grid, index, top),
        sheet=grid.sheet,
        timeless=not axis,
        block=block_of(grid, index, stop),
    )
    if axis and axis.beyond:
        table.notes.append(f"left out the columns from {axis.beyond!r} on")
    return table, stop


def _with_all_labels_first(axis: AxisRow, rows: list[list[str]]) -> tuple[AxisRow, list[list[str]]]:
    """Put the axis in its row, and move any columns of text after the values to before them."""
    start = len(axis.cells)
    stop = start
    while stop < len(rows[0]) and all(is_text(cell_at(row, stop)) for row in rows):
        stop += 1
    with_axis = [axis.cells, *rows[1:]]
    if stop == start:
        return axis, with_axis
    moved = [
        [*row[: axis.left], *as_written[start:stop], *row[axis.left : start]]
        for row, as_written in zip(with_axis, rows, strict=True)
    ]
    beyond = cell_at(rows[0], stop)
    return AxisRow(moved[0], axis.left + stop - start, axis.name, beyond), moved


def _heads_rows(grid: Grid, index: int, axis: AxisRow, form: Format) -> bool:
    """Whether a rising row is an axis, and neither a row of data nor the names of columns."""
    left = axis.left
    corner = axis.cells[:left]  # the cells that stand over the labels
    roles = list(map(role, corner))
    below = grid.rows[index + 1 : _end(grid, index, left, most=100)]
    labels = [[cell_at(row, i) for row in below] for i in range(left)]
    numeric = [i for i, cells in enumerate(labels) if any(map(is_value, cells))]
    if not any(sum(map(is_value, row[left:])) >= FEWEST for row in below):
        return False
    if any(place(cell) or (cell and cell in labels[i]) for i, cell in enumerate(corner)):
        return False  # it is one of the labelled rows

    if is_elapsed(axis.cells[left]):  # then it is an axis, unless times also run down
        in_a_label = any(is_elapsed(cell) for i in numeric for cell in labels[i][:3])
        in_the_next_row = role(below[0][0]) != "time" and is_elapsed(cell_at(below[0], left))
        return not in_a_label and not in_the_next_row
    above = [] if grid.follows_gap(index) else grid.rows[index - 1]
    if len(above) == len(axis.cells) and all(corner) and not any(roles) and is_value(above[-1]):
        return False  # it goes on with a table of labelled rows
    for column, cells in enumerate(labels):
        if are_wells(cells):  # then it is an axis, unless this is a long table with its own times
            return not (corner[column] and any(roles[i] in ("time", "cycle") for i in numeric))

    numeric = _less_those_that_number_rows(numeric, labels, below, axis)
    if any(roles[i] in AXES or is_monotone(labels[i]) for i in numeric):
        return False  # x runs down a column
    if len(numeric) == left or not any(map(any, labels)):
        return False  # nothing names the rows
    if axis.name or set(roles) & {*AXES, *DOSES}:
        return True
    if _has_header(grid, index, left):
        return False

    first_column = [axis.cells[left], *(cell_at(row, left) for row in below)]
    is_unnamed = any(corner) and not any(roles) and not form.transpose
    if is_unnamed and len(first_column) > 2 and is_monotone(first_column):
        both = f"row {grid.numbers[index]} and column {left + 1} both rise or fall"
        raise Undecided(f"{both}, so either may be x", [{"transpose": True}, {"x": str(left + 1)}])
    return True


def _less_those_that_number_rows(
    numeric: list[int], labels: Cells, rows: Cells, axis: AxisRow
) -> list[int]:
    """A column of labels that numbers the rows is no x, if the curves do seem to run along rows."""
    has_named_axis = axis.name not in ("", "x")
    numbering = []
    for i in numeric:
        said = role(axis.cells[i])
        if said in IDENTIFIERS or (has_named_axis and not said and counts_rows(labels[i])):
            numbering.append(i)
    if numbering and _vary_more_along([row[axis.left : len(axis.cells)] for row in rows]):
        return [i for i in numeric if i not in numbering]
    return numeric


def _vary_more_along(rows: Cells) -> bool:
    """Whether the values of a row differ more than those of a column."""
    width = max(map(len, rows))
    places = range(0, width, width // _SAMPLED + 1)
    values = np.array([roughly([cell_at(row, i) for i in places]) for row in rows])
    values = np.ma.masked_invalid(values)
    return bool(values.ptp(axis=1).mean() > values.ptp(axis=0).mean())


def _has_header(grid: Grid, index: int, left: int) -> bool:
    """Whether the row above names the columns, or is a like row of a table that goes on."""
    if index == 0:
        return False
    above = grid.rows[index - 1][left:]
    if grid.follows_gap(index) and any(map(is_value, above)):
        return False
    return _is_half_as_full(above, grid.rows[index][left:])


def _is_half_as_full(cells: Sequence[str], others: Sequence[str]) -> bool:
    return 2 * sum(map(bool, cells)) > sum(map(bool, others))


def _well_values_start(grid: Grid, index: int) -> int | None:
    """Where the values start, in rows of different wells that have no axis above them."""
    row = grid.rows[index]
    well_column = next((i for i, cell in enumerate(row[:MOST_LABELS]) if place(cell)), None)
    if well_column is None:
        return None
    left = next((i for i in range(well_column + 1, len(row)) if is_value(row[i])), len(row))
    if sum(map(is_value, row[left:])) <= FEWEST or any(map(is_text, row[left:])):
        return None
    rows = grid.rows[index : _end(grid, index, left, most=20)]
    wells = [cell_at(each, well_column) for each in rows]
    if not are_wells(wells) or len(set(wells)) < len(wells):
        return None

    for i in reversed(range(max(index - 2, 0), index)):  # a row of units may lie between
        above = grid.rows[i]
        if place(cell_at(above, well_column)):
            is_within_a_table = i == index - 1 and not grid.follows_gap(index)
            return None if is_within_a_table else left
        if _is_half_as_full(above[left:], row[left:]):
            stems = {re.sub(r"\d+", "", cell) for cell in above[left:] if cell}
            return left if len(stems) == 1 else None  # "Value 1", "Value 2", ... only count
    return left


def _end(grid: Grid, index: int, left: int, most: int | None = None) -> int:
    """The index of the first row below that is not a labelled row of values."""
    rows = grid.rows
    seen = {tuple(rows[index][:left])}
    stop = len(rows) if most is None else min(index + most, len(rows))
    for i in range(index + 1, stop):
        labels = tuple(rows[i][:left])
        if not any(map(place, labels)):  # the row of a well always belongs
            cells = list(filter(None, rows[i][left:]))
            values = sum(is_value(cell) or is_missing(cell) for cell in cells)
            is_axis = not any(labels) or any(role(cell) in ("time", "cycle") for cell in labels)
            is_past_header = i > index + _HEADER_ROWS
            if values < 2 or 2 * values < len(cells):
                return i
            if (is_axis and labels in seen) or (
                is_past_header and (is_axis or grid.follows_gap(i))
            ):
                return i
        seen.add(labels)
    return stop


def _headings(rows: Cells, numbers: list[int], left: int, axis: AxisRow | None) -> list[Heading]:
    """Wells name the rows, or else the first labels that differ. The others describe them."""
    labels = [[cell_at(row, i) for row in rows] for i in range(left)]
    curves = [i for i in range(1 if axis else 0, len(rows)) if _is_curve(rows[i][:left])]
    filled = [column for column in labels if any(column[i] for i in curves)]
    wells = [column for column in filled if are_wells(column[i] for i in curves)]
    distinct = [column for column in filled if len({column[i] for i in curves}) == len(curves)]
    naming = (wells or distinct)[:1] or filled
    describing = {}
    for number, column in enumerate(labels, 1):
        if column in filled and naming != [column]:
            describing[column[0] if axis and column[0] else f"label {number}"] = column

    headings = [Heading(_name_of_axis(row, left), n) for row, n in zip(rows, numbers, strict=True)]
    if axis and axis.name:
        headings[0] = Heading(axis.name, numbers[0])
    for i in curves:
        name = " ".join(column[i] for column in naming if column[i])
        about = {label: column[i] for label, column in describing.items()}
        headings[i] = Heading(name, numbers[i], family=name, about=about)
    return headings


def _name_of_axis(row: Sequence[str], left: int) -> str:
    """That of a row which is no curve."""
    for cell in row[:left]:
        if role(cell) in AXES:
            return cell
    return "Time" if is_elapsed(cell_at(row, left)) else ""


def _is_curve(labels: Sequence[str]) -> bool:
    return any(map(place, labels)) or not any(role(cell) in PROGRESS for cell in labels)
