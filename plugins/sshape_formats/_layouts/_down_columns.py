"""Tables whose curves run down columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sshape import InputError
from sshape_formats._cells import is_missing, is_text, is_value
from sshape_formats._files._grid import Cells, Grid, block_of, cell_at
from sshape_formats._layouts import _header
from sshape_formats._layouts._header import title_above
from sshape_formats._layouts._headings import headings
from sshape_formats._layouts._labels import SUMMARY, with_labels_as_text
from sshape_formats._table import Format, Table
from sshape_formats._values import roughly

_WIDE = 50  # cells of a row that are looked at
_DEEP = 200  # rows in which a column of values must have one
_LEAD = 6  # rows above the data that may be their header


class _Block(NamedTuple):
    """Indices of a grid's rows."""

    lead: int  # the first that may be a title or a header
    start: int  # of the data
    stop: int


def whole_table(stored: Grid, form: Format, wanted: Sequence[str]) -> Table:
    """A grid as one table, with its header where the user said or else where it seems to be."""
    grid, file_rows = _header.transposed(stored) if form.transpose else (stored, None)
    if form.header is None or form.transpose:
        header, main, body = _header.split_header(grid, wanted)
    else:
        count = 1 if form.header else 0
        header = grid.rows[:count]
        main = 0
        body = grid.part(count)
    if not body.rows:
        raise InputError("the input has a header but no rows of data")

    names = _header.aligned(header[main] if header else [], body)
    unnamed = [""] * (len(names) - len(header[main])) if header else []  # over a column of labels
    columns = _columns_of(body.rows, len(names))
    numeric = [any(map(is_value, cells[:_DEEP])) for cells in columns]
    found = headings([unnamed + row for row in header], main, numeric)
    kept = [i for i, heading in enumerate(found) if heading.name or any(columns[i])]
    for before, i in pairwise(kept):
        found[i] = found[i]._replace(follows_gap=i > before + 1)
    if file_rows:
        for i in kept:
            found[i] = found[i]._replace(number=file_rows[i])

    top = 0 if form.transpose else len(grid.rows) - len(body.rows) - len(header)
    return Table(
        headings=[found[i] for i in kept],
        columns=[columns[i] for i in kept],
        row_numbers=body.numbers,
        delimiter=grid.delimiter,
        format=form,
        notes=body.notes,
        layout="rows" if form.transpose else "columns",
        sheet=grid.sheet,
        block=block_of(stored, top, len(stored.rows)),
    )


def column_tables(grid: Grid, form: Format, wanted: Sequence[str]) -> Iterator[Table | InputError]:
    """Each block of numbers under its header, or the reason that it cannot be read."""
    previous: Table | None = None
    top = 0  # the first row that no table has taken
    for lead, start, stop in _blocks(with_labels_as_text(grid)):
        if stop - start < 2:
            continue
        block = _without_repeated_header(grid.part(max(lead, start - _LEAD), stop))
        try:
            table = whole_table(block, form, wanted)
        except InputError as error:
            if stop - start > 2:
                yield error
            continue
        table.title = title_above(grid, grid.numbers.index(table.row_numbers[0]), top)
        if table.wells:  # nobody doubts where the header of a plate is
            table.notes = list(grid.notes)
        if previous and not any(table.names) and len(table.names) == len(previous.names):
            table.headings = previous.headings  # another read, under the first one's header
            del table.names  # which were cached
        if stop < len(grid.rows) and not grid.follows_gap(stop):
            table.notes.append(f"the table ends above row {grid.numbers[stop]}, which is not data")
        yield table
        previous = table
        top = stop


def _columns_of(rows: list[list[str]], fewest: int) -> list[Sequence[str]]:
    """With empty cells where a row is short, and empty columns up to so many."""
    width = max(map(len, rows))
    cells = [cell for row in rows for cell in row + [""] * (width - len(row))]
    columns: list[Sequence[str]] = [cells[i::width] for i in range(width)]
    return columns + [[""] * len(rows)] * (fewest - width)


def _blocks(grid: Grid) -> Iterator[_Block]:
    """A block is one or more runs of numbers, less any totals below and any settings above."""
    rows = grid.rows
    lead = 0
    start = _next_data(rows, 0)
    while start < len(rows):
        stop = _end_of_run(rows, start)
        following = _next_data(rows, stop)
        while following < len(rows) and _goes_on(grid, start, stop, following):
            stop = _end_of_run(rows, following)
            following = _next_data(rows, stop)
        if stop < following and _is_mistyped(grid, stop):
            stop += 1
        while stop > start + 3 and _is_summary(rows, start, stop - 1):
            stop -= 1
        if settings := _count_settings(rows[start:stop]):
            start += settings
            lead = start
            grid.notes.append(f"skipped the settings above row {grid.numbers[start]}")
        yield _Block(lead, start, stop)
        lead = stop
        start = following


def _count_settings(rows: Cells) -> int:
    """How many rows of numbers at the top are wider than the data, and out of the order of x."""
    widths = [sum(map(is_value, row[:_WIDE])) for row in rows[:_WIDE]]
    count = next(i for i, width in enumerate(widths) if width <= widths[-1])
    if not 0 < count <= min(_LEAD, len(widths) - _LEAD) or len(set(widths[count:])) > 1:
        return 0
    x = roughly([row[0] for row in rows[count - 1 : _WIDE]])  # from the last of those rows on
    into_data, *within_data = np.sign(np.diff(x))
    is_ordered = all(sign == within_data[0] for sign in within_data)
    return count if is_ordered and into_data != within_data[0] else 0


def _first_value(row: Sequence[str]) -> int:
    """Its column, or -1 if there is none."""
    return next((i for i, cell in enumerate(row[:_WIDE]) if is_value(cell)), -1)


def _next_data(rows: Cells, start: int) -> int:
    """The next row with two values, or with one and no text, that is no header of numbers."""
    for i in range(start, len(rows)):
        cells = [cell for cell in rows[i][:_WIDE] if not is_missing(cell)]
        values = sum(map(is_value, cells))
        if values < 2 and not values == len(cells) == 1:
            continue
        # A header of numbers has none over x, so the values of the next row start further left.
        below = rows[i + 1] if i + 1 < len(rows) else []
        starts_left = 0 <= _first_value(below) < _first_value(rows[i])
        if not starts_left or sum(map(is_value, below)) < 2:
            return i
    return len(rows)


def _end_of_run(rows: Cells, start: int) -> int:
    """The first row that has text where the run has its first values, or has only text."""
    column = _first_value(rows[start])
    for i in range(start + 1, len(rows)):
        cell = cell_at(rows[i], column)
        if is_value(cell):
            continue
        is_all_text = _first_value(rows[i]) < 0 and any(map(is_text, rows[i]))
        if is_text(cell) or is_all_text:
            return i
    return len(rows)


def _goes_on(grid: Grid, start: int, stop: int, following: int) -> bool:
    """Whether the rows from `following` belong to the same table, whatever text lies between."""
    rows = grid.rows
    column = _first_value(rows[start])
    if is_text(cell_at(rows[following], column)):
        return False
    xs = [cell_at(rows[i], column) for i in (start, stop - 1, following)]
    first_x, last_x, next_x = roughly(xs).tolist()
    x_goes_on = first_x < last_x < next_x
    between = rows[stop:following]
    if start and between[-1:] == [rows[start - 1]]:  # the header again, as on a new page
        return x_goes_on and len(between) == 1
    if any(map(grid.follows_gap, range(stop, following + 1))):
        return x_goes_on and all(_count_filled(row) == 1 for row in between)

    # With no gap, only a header over an axis that starts again, or has another width, is new.
    if stop - start > 2 and next_x <= first_x < last_x:
        return False
    has_header = any(_first_value(row) < 0 and _count_filled(row) > 1 for row in between)
    is_as_wide = _count_filled(rows[following]) == _count_filled(rows[stop - 1])
    return not has_header or (is_as_wide and stop - start > 1)


def _count_filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _is_summary(rows: Cells, start: int, index: int) -> bool:
    """Whether a last row is labelled as a total or the like, and is not one of a group."""
    label = next(filter(None, rows[index]))
    return bool(SUMMARY.fullmatch(label)) and all(label not in row for row in rows[start:index])


def _is_mistyped(grid: Grid, index: int) -> bool:
    """Whether the row below a table is one more of its rows with a slip, and not a footer."""
    row = grid.rows[index]
    x = cell_at(row, _first_value(grid.rows[index - 1]))
    letters = re.findall(r"[^\W\d]", x)
    return any(map(is_value, row)) and len(letters) <= 2 and not grid.follows_gap(index)


def _without_repeated_header(grid: Grid) -> Grid:
    """As it comes again on each page of a printed table."""
    first = _next_data(with_labels_as_text(grid).rows, 0)
    if first == 0:
        return grid
    header = grid.rows[first - 1]
    if header not in grid.rows[first:]:
        return grid
    return grid.only([i for i, row in enumerate(grid.rows) if i < first or row != header])
