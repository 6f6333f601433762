"""Columns of labels in which some labels are numbers, such as clones named parent, 7 and 12."""

import re
from collections.abc import Sequence
from itertools import compress

from sshape._reading._files._grid import Grid, cell_at
from sshape._reading._table import listed
from sshape._reading._text._cells import is_text, is_value
from sshape._reading._text._names import DOSES, role

SUMMARY = re.compile(r"(?i)(grand )?(total|sum|mean|average|median|sd|stdev|sem|min|max)\W*")
_PREFIXED, _TOP = re.compile(r"([A-P]\d\d?): *(-?[\d.,]+)"), 200
_UNTREATED = re.compile(r"(?i)control|ctrl|untreated|vehicle|dmso")
_LEADING = 6  # columns that may hold labels before the first of numbers


def with_labels_as_text(grid: Grid) -> Grid:
    """The grid as its layout should be judged: no label before the numbers looks like one."""
    rows = grid.rows
    for column in range(_LEADING):
        cells = [row[column] if column < len(row) else "" for row in rows]
        values = set(filter(is_value, set(cells)))
        numbered = list(compress(range(len(rows)), map(values.__contains__, cells)))
        if len(numbered) < 2:
            continue
        if len(numbered) > len(rows) - 2 or not _has_labels(rows, numbered, column):
            break
        rows = list(rows)
        for i in numbered:
            rows[i] = [*rows[i][:column], f"no. {rows[i][column]}", *rows[i][column + 1 :]]
    return grid._replace(rows=rows)


def with_labels_apart(grid: Grid) -> Grid:
    """Rows such as "C3: 232, 259", under rows of numbers whose label has a line of its own."""
    if sum(bool(_PREFIXED.fullmatch(row[0])) for row in grid.rows[:_TOP]) < 2:
        return grid
    rows, captions = list(grid.rows), set()
    for i, row in enumerate(grid.rows):
        if match := _PREFIXED.fullmatch(row[0]):
            rows[i] = [*match.groups(), *row[1:]]
        elif i and is_value(row[0]) and rows[i - 1][0].endswith(":") and not any(rows[i - 1][1:]):
            rows[i] = [rows[i - 1][0][:-1], *row]
            captions.add(i - 1)
    return grid._replace(rows=rows).only([i for i in range(len(rows)) if i not in captions])


def _has_labels(rows: Sequence[Sequence[str]], numbered: Sequence[int], column: int) -> bool:
    """Whether a text heads different rows of data, as numbers in the same column do."""
    if 2 * len({rows[i][column] for i in numbered}) > len(numbered):
        return False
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
    (names, *rows), doses = grid.rows or [[""]], [row[0] for row in grid.rows[1:_TOP]]
    words = set(filter(_UNTREATED.fullmatch, doses))
    numbers = [dose for dose in doses if dose not in words]
    is_dose = role(names[0]) in DOSES or not (names[0] or any(map(is_value, names)))
    if not (words and is_dose and len(set(numbers)) > 3 and all(map(is_value, numbers))):
        return grid
    grid.notes.append(f"took {listed(sorted(words))} for a dose of zero")
    return grid._replace(rows=[names, *(["0", *r[1:]] if r[0] in words else r for r in rows)])
