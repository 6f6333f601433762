"""Tables whose curves run down columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sshape import InputError
from sshape.reader import are_wells
from sshape_formats._cells import is_missing, is_text, is_value
from sshape_formats._files._grid import Cells, Grid, block_of, cell_at
from sshape_formats._layouts import _header
from sshape_formats._layouts._header import SUMMARY, is_units, title_above, with_labels_as_text
from sshape_formats._names import PROGRESS, role
from sshape_formats._table import Format, Heading, Table
from sshape_formats._values import roughly

_WIDE = 50  # cells of a row that are looked at
_LEAD = 6  # rows above the data that may be their header
_REPLICATE = re.compile(r"(?:rep(?:licate)?|r|y)?[ ._#-]?(\d\d?)", re.IGNORECASE)


def whole_table(grid: Grid, form: Format, wanted: Sequence[str]) -> Table:
    """A grid as one table, with its header where the user said or else where it seems to be."""
    across: Sequence[int] | None = None
    stored = grid
    if form.transpose:
        grid, across = _header.transposed(grid)
    if form.header is None or form.transpose:
        header, main, body = _header.split_header(grid, wanted)
    else:
        header = grid.rows[: bool(form.header)]
        main = 0
        body = grid.part(bool(form.header))
    if not body.rows:
        raise InputError("the input has a header but no rows of data")
    top = 0 if form.transpose else len(grid.rows) - len(body.rows) - len(header)
    names = _header.aligned(header[main] if header else [], body)
    shift = [""] * (len(names) - len(header[main])) if header else []
    width = max(map(len, body.rows))
    flat = [cell for row in body.rows for cell in row + [""] * (width - len(row))]
    columns: list[Sequence[str]] = [flat[i::width] for i in range(width)]
    columns += [[""] * len(body.rows)] * (len(names) - width)
    numeric = [any(map(is_value, cells[:200])) for cells in columns]
    found = headings([shift + row for row in header], main, numeric)
    kept = [i for i, heading in enumerate(found) if heading.name or any(columns[i])]
    for before, i in pairwise(kept):
        found[i] = found[i]._replace(follows_gap=i > before + 1)
    return Table(
        [found[i]._replace(number=across[i]) if across else found[i] for i in kept],
        [columns[i] for i in kept],
        body.numbers,
        grid.delimiter,
        form,
        body.notes,
        layout="rows" if form.transpose else "columns",
        sheet=grid.sheet,
        block=block_of(stored, top, len(stored.rows)),
    )


def column_tables(grid: Grid, form: Format, wanted: Sequence[str]) -> Iterator[Table | InputError]:
    """Each block of numbers under its header, or the reason that it cannot be read."""
    before: Table | None = None
    top = 0
    for lead, data, stop in _blocks(with_labels_as_text(grid)):
        block = _without_repeated_header(grid.part(max(lead, data - _LEAD), stop))
        if stop - data < 2:
            continue
        try:
            table = whole_table(block, form, wanted)
        except InputError as error:
            if stop - data > 2:
                yield error
            continue
        table.title = title_above(grid, grid.numbers.index(table.row_numbers[0]), top)
        top = stop
        if table.wells:  # nobody doubts where the header of a plate is
            table.notes = list(grid.notes)
        if before and not any(table.names) and len(table.names) == len(before.names):
            table.headings = before.headings  # another read, under the first one's header
            del table.names
        if stop < len(grid.rows) and not grid.follows_gap(stop):
            table.notes.append(f"the table ends above row {grid.numbers[stop]}, which is not data")
        yield (before := table)


def _blocks(grid: Grid) -> Iterator[tuple[int, int, int]]:
    """For each block, the index of the first row above it, of its data, and of the row below."""
    rows = grid.rows
    lead = 0
    start = _next_data(rows, 0)
    while start < len(rows):
        stop = start
        after = start
        while after < len(rows) and (stop == start or _goes_on(grid, start, stop, after)):
            stop = _end_of_run(rows, after)
            after = _next_data(rows, stop)
        stop += stop < after and _is_mistyped(grid, stop)
        while stop > start + 3 and _is_summary(rows, start, stop - 1):
            stop -= 1
        if first := _settings(rows[start:stop]):
            lead = start = start + first
            grid.notes.append(f"skipped the settings above row {grid.numbers[start]}")
        yield lead, start, stop
        lead = stop
        start = after


def _settings(rows: Cells) -> int:
    """How many rows of numbers at the top are wider than the data, and out of the order of x."""
    widths = [sum(map(is_value, row[:_WIDE])) for row in rows[:_WIDE]]
    count = next(i for i, width in enumerate(widths) if width <= widths[-1])
    if not 0 < count <= min(_LEAD, len(widths) - _LEAD) or len(set(widths[count:])) > 1:
        return 0
    steps = np.sign(np.diff(roughly([row[0] for row in rows[count - 1 : _WIDE]])))
    return count if steps[0] != steps[1] and (steps[1:] == steps[1]).all() else 0


def _first_value(row: Sequence[str]) -> int:
    return next((i for i, cell in enumerate(row[:_WIDE]) if is_value(cell)), -1)


def _next_data(rows: Cells, start: int) -> int:
    """The next row with two values, or with one and no text, that is no header of numbers."""
    for i in range(start, len(rows)):
        cells = [cell for cell in rows[i][:_WIDE] if not is_missing(cell)]
        values = sum(map(is_value, cells))
        if values > 1 or values == len(cells) > 0:
            key = _first_value(rows[i + 1]) if i + 1 < len(rows) else -1
            if key < 0 or key >= _first_value(rows[i]) or sum(map(is_value, rows[i + 1])) < 2:
                return i
    return len(rows)


def _end_of_run(rows: Cells, start: int) -> int:
    """The first row that has text where the run has its first values, or has only text."""
    key = _first_value(rows[start])
    for i in range(start + 1, len(rows)):
        if not is_value(cell := cell_at(rows[i], key)):
            is_all_text = _first_value(rows[i]) < 0 and any(map(is_text, rows[i]))
            if is_text(cell) or is_all_text:
                return i
    return len(rows)


def _goes_on(grid: Grid, start: int, stop: int, after: int) -> bool:
    """Whether the rows from `after` belong to the same table, whatever text lies between."""
    rows = grid.rows
    key = _first_value(grid.rows[start])
    if key != _first_value(rows[after]) and any(map(is_text, rows[after][key : key + 1])):
        return False
    first, last, then = roughly([cell_at(rows[i], key) for i in (start, stop - 1, after)]).tolist()
    between = rows[stop:after]
    if start and between[-1:] == [rows[start - 1]]:  # the header again, as on a new page
        return len(between) == 1 and first < last < then
    if any(map(grid.follows_gap, range(stop, after + 1))):
        return all(sum(map(bool, row)) == 1 for row in between) and first < last < then
    # With no gap, only a header over an axis that starts again, or has another width, is new.
    same_width = sum(map(bool, rows[after])) == sum(map(bool, rows[stop - 1]))
    has_header = any(_first_value(row) < 0 and sum(map(bool, row)) > 1 for row in between)
    restarts = stop - start > 2 and then <= first < last
    return not restarts and (not has_header or (same_width and stop - start > 1))


def _is_summary(rows: Cells, start: int, index: int) -> bool:
    """Whether a last row is labelled as a total or the like, and is not one of a group."""
    label = next(filter(None, rows[index]))
    return bool(SUMMARY.fullmatch(label)) and all(label not in row for row in rows[start:index])


def _is_mistyped(grid: Grid, index: int) -> bool:
    """Whether the row below a table is one more of its rows with a slip, and not a footer."""
    cell = cell_at(grid.rows[index], _first_value(grid.rows[index - 1]))
    numbers = any(map(is_value, grid.rows[index]))
    return numbers and len(re.findall(r"[^\W\d]", cell)) <= 2 and not grid.follows_gap(index)


def _without_repeated_header(grid: Grid) -> Grid:
    first = _next_data(with_labels_as_text(grid).rows, 0)
    if not first or (header := grid.rows[first - 1]) not in grid.rows[first:]:
        return grid
    return grid.only([i for i, row in enumerate(grid.rows) if i < first or row != header])


def headings(rows: Cells, main: int, numeric: Sequence[bool]) -> list[Heading]:
    """`numeric` says which columns hold values. The first of them is taken for x.

    A row of wells names the curves, or else the `main` row if its names differ, or else all rows
    together. The other rows describe the curves.
    """
    width = len(numeric)
    x = numeric.index(True) if any(numeric) else 0
    cells = [[cell_at(row, i).removeprefix(": ") for i in range(width)] for row in rows or [[]]]
    while x + 2 < width and any(role(row[x + 1]) in PROGRESS for row in cells) and len(cells) > 1:
        x += 1  # a time and then a temperature, say, stand before the curves
    units = next((row for row in cells[main + 1 :] if is_units(row)), [""] * width)
    named = cells[main]
    cells = [row for row in cells if row is not units]
    curves = [i for i in range(x + 1, width) if numeric[i]]
    wells = next((row for row in cells if are_wells(row[i] for i in curves)), None)
    if wells and len(cells) > 1 and not _differ(wells, curves):
        wells = None  # replicates such as R1, R2, R1, R2
    for row in cells if not wells else []:
        _fill_merged(row, curves)
    naming = [wells] if wells else [named] if _differ(named, curves) else cells
    shared = [row for row in naming if not _counts_replicates(row, curves)] or naming
    labels = [_label(row, x, number) for number, row in enumerate(cells, 1)]
    describing = {k: row for k, row in zip(labels, cells, strict=True) if naming != [row]}
    if len(curves) < 2:
        describing = {}

    found = []
    before = range(max(x - 2, 0), min(x + 1, width))  # whose axes may come again
    for i in range(width):
        is_axis = any(r[i] == r[j] and role(r[i]) in PROGRESS for r in cells for j in before)
        name = _joined(naming, i) if i > x and numeric[i] and not is_axis else ""
        if not name:
            own = [row[i] for row in (named, *cells) if row[i]] or [""]
            name = next((cell for cell in own if role(cell) in PROGRESS), own[0])
        about = {label: row[i] for label, row in describing.items()} if i > x else {}
        unit = units[i].strip("()[]-")
        found.append(Heading(name, i + 1, unit, _joined(shared, i) or name, about))
    return found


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
    matches = [_REPLICATE.fullmatch(row[i]) for i in curves]
    counts = {int(match[1]) for match in matches if match}
    return all(matches) and counts == set(range(1, len(counts) + 1))


def _label(row: Sequence[str], x: int, number: int) -> str:
    """What a row of the header is called, in the cells before the curves."""
    texts = (cell for cell in row[: x + 1] if is_text(cell) and role(cell) not in ("time", "dose"))
    return next(texts, row[x] if number > 1 and is_text(row[x]) else f"header {number}")
