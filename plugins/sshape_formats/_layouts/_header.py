"""Tell a grid's data from its title and its header."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from sshape.reader import find_unit, fold, option
from sshape_formats._cells import is_missing, is_text, is_value
from sshape_formats._files._grid import Grid, cell_at, check_size
from sshape_formats._layouts._labels import with_labels_as_text
from sshape_formats._table import Undecided, other_delimiters

_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 50
_UNIT = re.compile(r"\(.*\)|\[.*\]|%|-*")  # a dash stands for no unit
_REACH = 4  # rows of the file, within which a title stands above its table
_LONGEST = 40  # letters of a title


def transposed(grid: Grid) -> tuple[Grid, list[int]]:
    """Swap rows and columns, below any title. Also return each new column's row number."""
    counts = [sum(map(is_value, row[:_SAMPLE_CELLS])) for row in grid.rows[:_SAMPLE_ROWS]]
    first_full = next(i for i, count in enumerate(counts) if 2 * count >= max(counts))
    grid = _below_title(grid, first_full)
    rest = grid.part(1)
    columns = zip_longest(aligned(grid.rows[0], rest), *rest.rows, fillvalue="")
    rows = {number: list(cells) for number, cells in enumerate(columns, 1) if any(cells)}
    return grid._replace(rows=list(rows.values()), numbers=list(rows)), grid.numbers


def split_header(grid: Grid, wanted: Sequence[str]) -> tuple[list[list[str]], int, Grid]:
    """The rows of the header, which of them is its main one, and the rows of data.

    `wanted` has the columns that the user named. A row that has them all is the main one.
    """
    top = _Top(with_labels_as_text(grid))
    names = {fold(name) for name in wanted if not name.isdecimal()}
    having = [i for i in range(top.first) if names and names <= set(map(fold, grid.rows[i]))]
    main = having[-1] if having else top.header()
    if main is None:  # then any earlier row with a value and a second cell is faulty data
        faulty = (i for i in range(top.first) if top.values[i] and len(top.rows[i]) > 1)
        return [], 0, _below_title(grid, next(faulty, top.first))

    start = main
    while start and not grid.follows_gap(start) and top.could_name(start - 1, share=0.1):
        start -= 1
    stop = main + 1
    while stop < top.first and top.continues(main, stop):
        stop += 1
    return grid.rows[start:stop], main - start, _below_title(grid, start).part(stop - start)


def aligned(names: list[str], body: Grid) -> list[str]:
    """The header, once it is certain that every cell lies under its own name."""
    widths = Counter(map(len, body.rows))
    check_size(cells=len(body.rows) * max(widths, default=0))
    if not body.delimiter or not widths:
        return names
    # As R writes a table, a column of row labels has no name.
    if names and list(widths) == [len(names) + 1] and all(row[-1] for row in body.rows):
        has_labels_under_a_value = is_value(names[0]) and not is_value(body.rows[0][0])
        if body.delimiter in " \t" or has_labels_under_a_value:
            return ["", *names]
    width = len(names) or widths.most_common(1)[0][0]
    if list(widths) != [width]:
        for number, row in zip(body.numbers, body.rows, strict=True):
            # Between spaces an empty cell leaves no trace, so a short row cannot be lined up.
            if any(row[width:]) or (body.delimiter == " " and len(row) < width):
                raise Undecided(
                    f"row {number} has {len(row)} cells where {width} are expected; quote cells "
                    "that hold the delimiter and write NA for missing ones, or pick a block with "
                    f"{option('cells')}",
                    other_delimiters(body.delimiter),
                )
    return names


def is_units(row: Sequence[str]) -> bool:
    """A lone cell, such as "h", may as well be a name, unless it is in brackets."""
    is_sure = sum(map(bool, row)) > 1 or all(map(_UNIT.fullmatch, row))
    return is_sure and all(_UNIT.fullmatch(cell) or find_unit(cell) for cell in row)


def title_above(grid: Grid, index: int, top: int) -> str:
    """The nearest short text that has a row to itself, from row `top` to just above `index`."""
    for i in range(index - 1, top - 1, -1):
        if grid.numbers[index] - grid.numbers[i] > _REACH:
            break
        filled = [cell for cell in grid.rows[i] if cell]
        if len(filled) == 1 and len(filled[0]) <= _LONGEST:
            return filled[0].strip("[]: ")
    return ""


def _below_title(grid: Grid, rows: int) -> Grid:
    """Less a title of so many rows, which a note then mentions."""
    rest = grid.part(rows)
    if rows:
        skipped = f"skipped the title above row {grid.numbers[rows]}"
        rest.notes.append(f"{skipped}; if that is wrong, pass {option('header')}")
    return rest


class _Top:
    """The top left corner of a grid, and which of its cells hold values."""

    def __init__(self, grid: Grid) -> None:
        self.rows = [row[:_SAMPLE_CELLS] for row in grid.rows[:_SAMPLE_ROWS]]
        #: For each row, the columns in which it has a value.
        self.values = [{i for i, cell in enumerate(row) if is_value(cell)} for row in self.rows]
        self._numbers = grid.numbers
        body = [held for held in self.values if len(held) > 1] or list(filter(None, self.values))
        if not body:
            raise Undecided("the input has no rows of numbers", other_delimiters(grid.delimiter))
        counts = Counter(column for held in body for column in held)
        #: The columns that have a value in half of those rows. The first is taken for x.
        self._numeric = {i for i, count in counts.items() if 2 * count >= len(body)} or set(counts)
        self._x = min(self._numeric)
        #: The first row that is surely data.
        self.first = next(filter(self._is_data, range(len(self.rows))), 0)

    def header(self) -> int | None:
        """The last row above the data that names its columns."""
        candidates = list(filter(self.could_name, range(self.first)))
        if not candidates:
            return None
        header = candidates.pop()
        for upper in reversed(candidates):
            if self._is_only_below(upper, header):
                header = upper
        return header

    def could_name(self, row: int, share: float = 0.5) -> bool:
        """A title fills the first cell only; a header fills a share of the numeric columns."""
        cells = self.rows[row]
        if not any(cells[1:]) and self._numeric != {0}:
            return False
        filled = self._count_filled(row)
        if self._x in self.values[row] and 3 * len(self.values[row]) >= filled:
            return False  # it is faulty data
        # Headings that were merged over their replicates stand evenly spaced.
        places = [i for i, cell in enumerate(cells) if cell and i > self._x]
        are_merged = places[:1] == [self._x + 1] and len(set(np.diff(places))) <= 1
        return filled >= share * len(self._numeric) or (are_merged and row == self.first - 1)

    def continues(self, header: int, row: int) -> bool:
        """Whether a row between the header and the data is more header, and not faulty data."""
        if is_units(self.rows[row]):
            return True
        if len(self._numeric) <= 2:  # one curve needs no more than a name
            return False
        if not self.values[row]:
            return True
        x = cell_at(self.rows[row], self._x)
        if is_text(x):
            return not re.search(r"\d", x)
        names = {cell_at(self.rows[header], i) for i in self._numeric}
        return len(names) < len(self._numeric)  # then this row tells the columns apart

    def _is_only_below(self, upper: int, row: int) -> bool:
        """Right below a full row of names, one with numbers or units is not the header."""
        is_adjacent = self._numbers[row] - self._numbers[upper] == row - upper
        has_x = len(self._numeric) < 3 or cell_at(self.rows[row], self._x)
        is_as_full = not has_x or self._count_filled(upper) >= self._count_filled(row)
        is_unlike_names = bool(self.values[row]) or is_units(self.rows[row])
        return is_adjacent and is_as_full and not self.values[upper] and is_unlike_names

    def _count_filled(self, row: int) -> int:
        return sum(bool(cell_at(self.rows[row], i)) for i in self._numeric)

    def _is_data(self, row: int) -> bool:
        """Whether it has an x and a y, be they written as missing."""
        missing = {i for i, cell in enumerate(self.rows[row]) if cell and is_missing(cell)}
        known = (self.values[row] | missing) & self._numeric
        return self._x in known and len(known) >= min(2, len(self._numeric))
