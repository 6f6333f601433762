"""Mend a grid's comments and its rows' labels, before its layout is judged."""

import re
from collections import Counter
from collections.abc import Sequence

from sshape.reader import counted, listed
from sshape_formats._cells import is_text, is_value
from sshape_formats._files._grid import Cells, Grid, cell_at
from sshape_formats._names import DOSES, role

SUMMARY = re.compile(r"(?i)(grand )?(total|sum|mean|average|median|sd|stdev|sem|min|max)\W*")
_WELL_AND_VALUE = re.compile(r"([A-P]\d\d?): *(-?[\d.,]+)")
_TOP = 200  # rows that show a habit
_UNTREATED = re.compile(r"(?i)control|ctrl|untreated|vehicle|dmso")
_LEADING = 6  # columns that may hold labels before the first of numbers


def without_comments(grid: Grid) -> Grid:
    """Drop rows that start with "# ". The last above the data is their header if it is as wide."""
    is_comment = [row[0] == "#" or row[0].startswith(("# ", "##")) for row in grid.rows]
    if not any(is_comment) or all(is_comment):
        return grid
    first = is_comment.index(False)
    if first and any(map(is_value, grid.rows[first])):
        mark, *rest = grid.rows[first - 1]
        header = rest if grid.delimiter == " " else [mark.lstrip("# ") or "#", *rest]
        if len(header) == len(grid.rows[first]):
            grid.rows[first - 1] = header
            is_comment[first - 1] = False
    if inside := sum(is_comment[first:]):
        grid.notes.append(f"skipped {counted(inside, 'row')} of comments, after #")
    return grid.only([i for i, skip in enumerate(is_comment) if not skip])


def with_labels_as_text(grid: Grid) -> Grid:
    """The grid as its layout should be judged: no label before the numbers looks like one.

    In a column of groups such as "wt", "wt", "17" and "17", the rows of 17 start no table.
    """
    rows = grid.rows
    for column in range(_LEADING):
        counts = Counter([row[column] for row in rows if column < len(row)])
        values = set(filter(is_value, counts))
        rows_with_values = sum(counts[value] for value in values)
        if rows_with_values < 2:
            continue
        hardly_repeat = 2 * len(values) > rows_with_values
        if rows_with_values > len(rows) - 2 or hardly_repeat:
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
    if sum(bool(_WELL_AND_VALUE.fullmatch(row[0])) for row in grid.rows[:_TOP]) < 2:
        return grid
    rows: list[list[str]] = []
    numbers: list[int] = []
    for number, row in zip(grid.numbers, grid.rows, strict=True):
        follows_label = bool(rows) and rows[-1][0].endswith(":") and not any(rows[-1][1:])
        if match := _WELL_AND_VALUE.fullmatch(row[0]):
            row = [*match.groups(), *row[1:]]
        elif follows_label and is_value(row[0]):
            label = rows.pop()[0].removesuffix(":")
            numbers.pop()
            row = [label, *row]
        rows.append(row)
        numbers.append(number)
    return grid._replace(rows=rows, numbers=numbers)


def with_zero_doses(grid: Grid) -> Grid:
    """A word such as "control" in a first column of doses, which is unnamed or named as such."""
    names, *rows = grid.rows or [[""]]
    doses = [row[0] for row in grid.rows[1:_TOP]]
    words = set(filter(_UNTREATED.fullmatch, doses))
    numbers = [dose for dose in doses if dose not in words]
    is_unnamed = not names[0] and not any(map(is_value, names))
    is_dose = role(names[0]) in DOSES or is_unnamed
    if not (words and is_dose and len(set(numbers)) > 3 and all(map(is_value, numbers))):
        return grid
    grid.notes.append(f"took {listed(sorted(words))} for a dose of zero")
    rows = [["0", *row[1:]] if row[0] in words else row for row in rows]
    return grid._replace(rows=[names, *rows])


def _has_labels(rows: Cells, numbered: Sequence[int], column: int) -> bool:
    """Whether a text heads different rows of data, as numbers in the same column do."""
    widths = {len(rows[i]) for i in numbered}
    first_rows: dict[str, Sequence[str]] = {}
    for row in rows:
        label = cell_at(row, column)
        if len(row) not in widths or not is_text(label) or SUMMARY.fullmatch(label):
            continue
        if sum(map(is_value, row[column:])) > 1 and first_rows.setdefault(label, row) != row:
            return True
    return False
