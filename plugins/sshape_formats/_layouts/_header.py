"""Tell a grid's data from its comments, titles, labels and header."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from sshape.reader import counted, find_unit, fold, listed, option
from sshape_formats._cells import is_missing, is_text, is_value
from sshape_formats._files._grid import MOST_CELLS, Cells, Grid, cell_at, too_large
from sshape_formats._names import DOSES, role
from sshape_formats._table import Undecided, other_delimiters

_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 50
_UNIT = re.compile(r"\(.*\)|\[.*\]|%|-*")  # a dash stands for no unit
SUMMARY = re.compile(r"(?i)(grand )?(total|sum|mean|average|median|sd|stdev|sem|min|max)\W*")
_PREFIXED = re.compile(r"([A-P]\d\d?): *(-?[\d.,]+)")
_TOP = 200
_UNTREATED = re.compile(r"(?i)control|ctrl|untreated|vehicle|dmso")
_LEADING = 6  # columns that may hold labels before the first of numbers
_REACH = 4  # rows of the file
_LONGEST = 40


def without_comments(grid: Grid) -> Grid:
    """Drop rows that start with "# ". The last above the data is their header if it is as wide."""
    comment = [row[0] == "#" or row[0].startswith(("# ", "##")) for row in grid.rows]
    if not any(comment) or all(comment):
        return grid
    first = comment.index(False)
    if first and any(map(is_value, grid.rows[first])):
        row = grid.rows[first - 1]
        row = row[1:] if grid.delimiter == " " else [row[0].lstrip("# ") or "#", *row[1:]]
        if len(row) == len(grid.rows[first]):
            grid.rows[first - 1] = row
            comment[first - 1] = False
    if inside := sum(comment[first:]):
        grid.notes.append(f"skipped {counted(inside, 'row')} of comments, after #")
    return grid.only([i for i, skip in enumerate(comment) if not skip])


def transposed(grid: Grid) -> tuple[Grid, list[int]]:
    """Swap rows and columns, below any title. Also return each new column's row number."""
    counts = [sum(map(is_value, row[:_SAMPLE_CELLS])) for row in grid.rows[:_SAMPLE_ROWS]]
    grid = _skip(grid, next(i for i, count in enumerate(counts) if 2 * count >= max(counts)))
    rest = grid.part(1)
    numbered = enumerate(zip_longest(aligned(grid.rows[0], rest), *rest.rows, fillvalue=""), 1)
    rows = {number: list(row) for number, row in numbered if any(row)}
    return grid._replace(rows=list(rows.values()), numbers=list(rows)), grid.numbers


def split_header(grid: Grid, wanted: Sequence[str]) -> tuple[list[list[str]], int, Grid]:
    """The rows of the header, which of them is its main one, and the rows of data."""
    top = _Top(with_labels_as_text(grid))
    folded = {fold(name) for name in wanted if not name.isdecimal()}
    named = [i for i in range(top.first) if folded and folded <= set(map(fold, grid.rows[i]))]
    header = named[-1] if named else top.header()
    if header is None:
        rows = range(top.first)
        start = next((i for i in rows if top.values[i] and top.rows[i][1:]), top.first)
        return [], 0, _skip(grid, start)
    start = header
    stop = header + 1
    while start and not grid.follows_gap(start) and top.could_name(start - 1, share=0.1):
        start -= 1
    while stop < top.first and top.continues(header, stop):
        stop += 1
    return grid.rows[start:stop], header - start, _skip(grid, start).part(stop - start)


def aligned(names: list[str], body: Grid) -> list[str]:
    """The header, once it is certain that every cell lies under its own name."""
    widths = Counter(map(len, body.rows))
    if len(body.rows) * max(widths, default=0) > MOST_CELLS:
        raise too_large()
    if not body.delimiter or not widths:
        return names
    one_more = names and list(widths) == [len(names) + 1] and all(row[-1] for row in body.rows)
    if one_more and (body.delimiter in " \t" or is_value(names[0]) > is_value(body.rows[0][0])):
        return ["", *names]  # a column of row labels need not have a name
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
    is_sure = sum(map(bool, row)) > 1 or all(map(_UNIT.fullmatch, row))
    return is_sure and all(_UNIT.fullmatch(cell) or find_unit(cell) for cell in row)


def _skip(grid: Grid, count: int) -> Grid:
    rest = grid.part(count)
    if count:
        top = f"skipped the title above row {grid.numbers[count]}"
        rest.notes.append(f"{top}; if that is wrong, pass {option('header')}")
    return rest


class _Top:
    """The top left corner of a grid, and which of its cells hold values."""

    def __init__(self, grid: Grid) -> None:
        self.rows = [row[:_SAMPLE_CELLS] for row in grid.rows[:_SAMPLE_ROWS]]
        self.values = [{i for i, cell in enumerate(row) if is_value(cell)} for row in self.rows]
        self._numbers = grid.numbers
        body = [held for held in self.values if len(held) > 1] or list(filter(None, self.values))
        if not body:
            raise Undecided("the input has no rows of numbers", other_delimiters(grid.delimiter))
        counts = Counter(i for held in body for i in held)
        self._numeric = {i for i, count in counts.items() if 2 * count >= len(body)} or set(counts)
        #: The first row that is surely data.
        self.first = next(filter(self._is_data, range(len(self.rows))), 0)

    def header(self) -> int | None:
        """The last row above the data that names its columns."""
        above = list(filter(self.could_name, range(self.first)))
        if not above:
            return None
        header = above.pop()
        # Right below a row of names, a row with numbers is faulty data and not more names.
        for upper in reversed(above):
            adjacent = self._numbers[header] - self._numbers[upper] == header - upper
            has_x = len(self._numeric) < 3 or cell_at(self.rows[header], min(self._numeric))
            least = self._filled(header) if has_x else 0
            fuller = not self.values[upper] and self._filled(upper) >= least
            if adjacent and fuller and (self.values[header] or is_units(self.rows[header])):
                header = upper
        return header

    def continues(self, header: int, row: int) -> bool:
        """Whether a row between the header and the data is more header, and not faulty data."""
        x = cell_at(self.rows[row], min(self._numeric))
        names = self.rows[header]
        if is_units(self.rows[row]) or not self.values[row]:
            return is_units(self.rows[row]) or len(self._numeric) > 2
        repeats = len({cell_at(names, i) for i in self._numeric}) < len(self._numeric)
        return len(self._numeric) > 2 and (not re.search(r"\d", x) if is_text(x) else repeats)

    def _filled(self, row: int) -> int:
        return sum(bool(cell) for i, cell in enumerate(self.rows[row]) if i in self._numeric)

    def _is_data(self, row: int) -> bool:
        blank = {i for i, cell in enumerate(self.rows[row]) if cell and is_missing(cell)}
        known = (self.values[row] | blank) & self._numeric
        return min(self._numeric) in known and len(known) >= min(2, len(self._numeric))

    def could_name(self, row: int, share: float = 0.5) -> bool:
        """A title fills the first cell only; a header fills a share of the numeric columns."""
        beyond_first = any(self.rows[row][1:]) or self._numeric == {0}
        filled = self._filled(row)
        values = self.values[row]
        leads_with_x = min(self._numeric) in values and 3 * len(values) >= filled
        # Headings that were merged over their replicates stand evenly spaced.
        spaced = [i for i, cell in enumerate(self.rows[row]) if cell and i > min(self._numeric)]
        merged = spaced[:1] == [min(self._numeric) + 1] and len(set(np.diff(spaced))) <= 1
        enough = filled >= share * len(self._numeric) or (merged and row == self.first - 1)
        return beyond_first and not leads_with_x and enough


def with_labels_as_text(grid: Grid) -> Grid:
    """The grid as its layout should be judged: no label before the numbers looks like one."""
    rows = grid.rows
    for column in range(_LEADING):
        counts = Counter([row[column] for row in rows if column < len(row)])
        values = set(filter(is_value, counts))
        if (total := sum(map(counts.__getitem__, values))) < 2:
            continue
        if total > len(rows) - 2 or 2 * len(values) > total:
            break
        numbered = [i for i, row in enumerate(rows) if cell_at(row, column) in values]
        if not _has_labels(rows, numbered, column):
            break
        rows = list(rows)
        for i in numbered:
            rows[i] = [*rows[i][:column], f"no. {rows[i][column]}", *rows[i][column + 1 :]]
    return grid._replace(rows=rows)


def with_labels_apart(grid: Grid) -> Grid:
    """Rows such as "C3: 232, 259", under rows of numbers whose label has a line of its own."""
    if sum(bool(_PREFIXED.fullmatch(row[0])) for row in grid.rows[:_TOP]) < 2:
        return grid
    rows = list(grid.rows)
    captions = set()
    for i, row in enumerate(grid.rows):
        if match := _PREFIXED.fullmatch(row[0]):
            rows[i] = [*match.groups(), *row[1:]]
        elif i and is_value(row[0]) and rows[i - 1][0].endswith(":") and not any(rows[i - 1][1:]):
            rows[i] = [rows[i - 1][0][:-1], *row]
            captions.add(i - 1)
    return grid._replace(rows=rows).only([i for i in range(len(rows)) if i not in captions])


def _has_labels(rows: Cells, numbered: Sequence[int], column: int) -> bool:
    """Whether a text heads different rows of data, as numbers in the same column do."""
    widths = {len(rows[i]) for i in numbered}
    first: dict[str, Sequence[str]] = {}
    return any(
        first.setdefault(label, row) != row
        for row in rows
        if len(row) in widths and is_text(label := cell_at(row, column))
        if sum(map(is_value, row[column:])) > 1 and not SUMMARY.fullmatch(label)
    )


def with_zero_doses(grid: Grid) -> Grid:
    """A word such as "control" in a first column of doses, which is unnamed or named as such."""
    names, *rows = grid.rows or [[""]]
    doses = [row[0] for row in grid.rows[1:_TOP]]
    words = set(filter(_UNTREATED.fullmatch, doses))
    numbers = [dose for dose in doses if dose not in words]
    is_dose = role(names[0]) in DOSES or not (names[0] or any(map(is_value, names)))
    if not (words and is_dose and len(set(numbers)) > 3 and all(map(is_value, numbers))):
        return grid
    grid.notes.append(f"took {listed(sorted(words))} for a dose of zero")
    return grid._replace(rows=[names, *(["0", *r[1:]] if r[0] in words else r for r in rows)])


def title_above(grid: Grid, index: int, top: int) -> str:
    """The nearest short text that has a row to itself, from row `top` to just above `index`."""
    for i in range(index - 1, top - 1, -1):
        if grid.numbers[index] - grid.numbers[i] > _REACH:
            break
        filled = [cell for cell in grid.rows[i] if cell]
        if len(filled) == 1 and len(filled[0]) <= _LONGEST:
            return filled[0].strip("[]: ")
    return ""
