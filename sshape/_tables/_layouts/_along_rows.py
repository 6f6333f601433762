"""Tables whose curves run along rows: under a row of times, or labelled by their wells."""

import re
from collections.abc import Sequence

import numpy as np

from sshape._tables._files._block import block_of
from sshape._tables._files._grid import Grid, cell_at, check_size
from sshape._tables._layouts._titles import title_above
from sshape._tables._table import Format, Heading, Table, Undecided
from sshape._tables._text._cells import is_elapsed, is_missing, is_text, is_value
from sshape._tables._text._names import are_wells, place, role
from sshape._tables._text._values import roughly

_AXES = ("time", "cycle", "temperature", "dose")
_MOST_LABELS = 12  # columns before the values
_FEWEST = 3  # values in a row


def row_table(grid: Grid, index: int, top: int, form: Format) -> tuple[Table, int] | None:
    """The table that starts at a row, if one does, and the index of the row below it."""
    rows = grid.rows
    first = [_time_in(cell) for cell in rows[index]]
    left = _axis_start(first)
    has_axis = left is not None and _heads_rows(grid, index, first, left, form)
    if not has_axis:
        left = _well_values_start(grid, index)
    if left is None or not left:
        return None
    stop = _end(grid, index, left)
    block = [first if has_axis else rows[index], *rows[index + 1 : stop]]
    width = max(map(len, block))
    check_size(cells=width * len(block))
    points = [i for i in range(left, width) if any(cell_at(row, i) for row in block)]
    table = Table(
        _headings(block, grid.numbers[index:stop], left, has_axis),
        [[cell_at(row, i) for i in points] for row in block],
        [i + 1 for i in points],
        grid.delimiter,
        form,
        list(grid.notes),
        layout="rows",
        title=title_above(grid, index, top),
        sheet=grid.sheet,
        timeless=not has_axis,
        block=block_of(grid, index, stop),
    )
    return (table, stop) if len(block) > 1 else None


def _time_in(cell: str) -> str:
    """The time at the end of a heading such as "Raw data 3 - 0 h 15 min", or else the cell."""
    tail = re.search(r"(?:\s-\s|[=(@]\s?)([^-=(@]+?)\)?$", cell)
    return tail[1] if tail and is_elapsed(tail[1]) else cell


def _axis_start(row: Sequence[str]) -> int | None:
    """Where a row's values start, if they only rise or only fall and no text follows them."""
    left = next((i for i, cell in enumerate(row[:_MOST_LABELS]) if is_value(cell)), None)
    if left is None or any(map(is_text, row[left:])):
        return None
    cells = [cell for cell in row[left:] if cell]
    is_named = any(role(cell) in ("time", "dose") for cell in row[:left])
    ordered = is_named or _is_monotone(cells) or all(map(is_elapsed, cells))
    return left if ordered and len(cells) >= _FEWEST else None


def _is_monotone(cells: Sequence[str]) -> bool:
    steps = np.diff(roughly(cells))
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _heads_rows(grid: Grid, index: int, row: Sequence[str], left: int, form: Format) -> bool:
    """Whether a rising row is an axis, and neither a row of data nor the names of columns."""
    below = grid.rows[index + 1 : _end(grid, index, left, most=100)]
    labels = [[cell_at(each, i) for each in below] for i in range(left)]
    if not any(sum(map(is_value, each[left:])) >= _FEWEST for each in below):
        return False
    roles = [role(cell) for cell in row[:left]]
    numeric = [i for i, cells in enumerate(labels) if any(map(is_value, cells))]
    if any(map(place, row[:left])) or any(row[i] and row[i] in labels[i] for i in range(left)):
        return False  # it is one of the labelled rows
    if is_elapsed(row[left]):
        return not any(is_elapsed(cell) for i in numeric for cell in labels[i][:3]) and not any(
            is_elapsed(cell_at(each, left)) for each in below[:1] if role(each[0]) != "time"
        )
    if any(map(are_wells, labels)):
        return not any(roles[i] in ("time", "cycle") for i in numeric)
    if any(roles[i] in _AXES or _is_monotone(labels[i]) for i in numeric):
        return numeric == [0] and roles[0] == "well"
    if len(numeric) == left or not any(any(cells) for cells in labels):
        return False
    if set(roles) & set(_AXES):
        return True
    if _has_header(grid, index, left):
        return False
    down = [row[left], *(cell_at(each, left) for each in below)]
    unnamed = any(row[:left]) and not any(roles) and not form.transpose
    if unnamed and len(down) > 2 and _is_monotone(down):
        raise Undecided(
            (
                f"row {grid.numbers[index]} and column {left + 1} both rise or fall, so either "
                "may be x"
            ),
            [{"transpose": True}, {"x": str(left + 1)}],
        )
    return True


def _has_header(grid: Grid, index: int, left: int) -> bool:
    """Whether the row above names the columns, or is a like row of a table that goes on."""
    if index == 0:
        return False
    above, own = grid.rows[index - 1][left:], grid.rows[index][left:]
    return 2 * sum(map(bool, above)) > sum(map(bool, own))


def _well_values_start(grid: Grid, index: int) -> int | None:
    """Where the values start, in rows of different wells that have no axis above them."""
    rows = grid.rows[index : index + 20]
    at = next((i for i, cell in enumerate(rows[0][:_MOST_LABELS]) if place(cell)), None)
    if at is None:
        return None
    left = next((i for i, cell in enumerate(rows[0]) if i > at and is_value(cell)), len(rows[0]))
    if sum(map(is_value, rows[0][left:])) <= _FEWEST or any(map(is_text, rows[0][left:])):
        return None
    wells = [cell_at(row, at) for row in grid.rows[index : _end(grid, index, left, most=20)]]
    if not are_wells(wells) or len(set(wells)) < len(wells):
        return None
    if not _has_header(grid, index, left):
        return left
    above = grid.rows[index - 1]
    stems = {re.sub(r"\d+", "", cell) for cell in above[left:] if cell}
    is_data = place(cell_at(above, at))
    return left if len(stems) == 1 and not is_data else None  # "Read 1", "Read 2", ... only count


def _end(grid: Grid, index: int, left: int, most: int | None = None) -> int:
    """The index of the first row below that is not a labelled row of values."""
    rows, seen = grid.rows, {tuple(grid.rows[index][:left])}
    stop = len(rows) if most is None else min(index + most, len(rows))
    for i in range(index + 1, stop):
        labels, cells = rows[i][:left], [cell for cell in rows[i][left:] if cell]
        is_well = any(map(place, labels))
        values = sum(is_value(cell) or is_missing(cell) for cell in cells)
        is_axis = any(role(cell) in ("time", "cycle") for cell in labels) or not any(labels)
        if is_axis and (tuple(labels) in seen or i > index + 3):
            return i
        if not is_well and (values < 2 or 2 * values < len(cells)):
            return i
        if grid.follows_gap(i) and not is_well and i > index + 3:
            return i
        seen.add(tuple(labels))
    return stop


def _headings(
    block: Sequence[Sequence[str]], numbers: Sequence[int], left: int, has_axis: bool
) -> list[Heading]:
    """Wells name the rows, or else the first labels that differ. The others describe them."""
    labels = [[cell_at(row, i) for row in block] for i in range(left)]
    curves = [i for i, row in enumerate(block) if not {*map(role, row[:left])} & {*_AXES[:3]}]
    curves = [i for i in curves if i or not has_axis]
    filled = [column for column in labels if any(column[i] for i in curves)]
    wells = [column for column in filled if are_wells(column[i] for i in curves)]
    distinct = [column for column in filled if len({column[i] for i in curves}) == len(curves)]
    naming = (wells or distinct)[:1] or filled
    describing = {
        (has_axis and column[0]) or f"label {i}": column
        for i, column in enumerate(labels, 1)
        if column in filled and naming != [column]
    }
    found, is_curve = [], set(curves).__contains__
    for i, number in enumerate(numbers):
        own = [column[i] for column in (naming if is_curve(i) else labels) if column[i]]
        if is_curve(i):
            about = {label: column[i] for label, column in describing.items()}
            found.append(Heading(" ".join(own), number, "", " ".join(own), about))
        else:
            is_timed = is_elapsed(cell_at(block[i], left))
            name = next((cell for cell in own if role(cell) in _AXES), "Time" * is_timed)
            found.append(Heading(name, number))
    return found
