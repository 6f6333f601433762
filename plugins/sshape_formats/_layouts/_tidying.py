"""Mend the habits of tables that were made for people to read."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from statistics import median

import numpy as np

from sshape.reader import counted, find_unit, fold, meaning, place, stem
from sshape_formats import _cells
from sshape_formats._cells import is_number, is_text, is_time, is_value
from sshape_formats._names import AXES, DOSES
from sshape_formats._table import Heading, Table
from sshape_formats._values import roughly

_STATISTIC = re.compile(r"(?i)(?:mean|average|avg|median|sd|st\.? ?dev|sem|cv)\W*")
_SPELLINGS = {
    _cells.DILUTION: "read a dilution such as 1:100 as 100",
    _cells.WITH_ERROR: "left out the errors after ±",
}
_OUT_OF = re.compile(r"(\d{1,6}) ?/ ?(\d{1,6})")
_MONTH = re.compile(r"([A-Za-z]{3,9})\.?[-/ ](\d\d|\d{4})")
_YES = "1", "true", "yes", "y", "x"
_LABELS = 6  # leading columns that may label the rows
_WIDE = 24  # columns in which a row may be called a mean
_SAMPLE = 200  # rows that show a habit


def tidied(table: Table) -> Table:
    table = _as_numbers(table)
    if table.wells:
        return _without_unread_times(table)
    if table.layout != "columns":
        return table
    for mend in _with_months, _filled_down, _with_units, _with_totals, _without_statistics:
        table = mend(table)
    return _without_omitted(table)


def _all_matches(pattern: re.Pattern[str], cells: Sequence[str]) -> list[re.Match[str]]:
    """Each cell's match, or none unless every cell has one."""
    matches = []
    for cell in cells:
        match = pattern.fullmatch(cell)
        if match is None:
            return []
        matches.append(match)
    return matches


def _with_months(table: Table) -> Table:
    """Mar-15 is a month of 2015 if such cells then follow each other, and are not all of March."""
    for i, cells in enumerate(table.columns[:_LABELS]):
        pairs = [match.groups() for match in _all_matches(_MONTH, cells)]
        if len({month for month, _ in pairs}) < 3:
            continue
        dates = [f"1 {month} {year}" for month, year in pairs]
        if (np.diff(roughly(list(dict.fromkeys(dates)))) > 0).all():
            table.notes.append(f"read {cells[0]!r} as a month and a year")
            return table.spliced(i, i + 1, [table.headings[i]], [dates])
    return table


def _as_numbers(table: Table) -> Table:
    """Dilutions such as 1:100, unless they may be times, and means such as 12.5 ± 0.3."""
    columns = list(table.columns)
    for i, cells in enumerate(table.columns):
        for spelling, note in _SPELLINGS.items():
            if not any(map(spelling.fullmatch, cells[:2])):
                continue
            matches = [(spelling.fullmatch(cell), cell) for cell in cells]
            are_alike = all(match or not re.search(r"\d", cell) for match, cell in matches)
            may_be_times = table.roles[i] != "dose" and all(map(is_time, filter(None, cells)))
            if are_alike and not may_be_times:
                columns[i] = [match[1] if match else cell for match, cell in matches]
                table.notes.append(note)
    return replace(table, columns=columns)


def _without_unread_times(table: Table) -> Table:
    """A run that was stopped leaves rows, or columns, that no well has a reading for."""
    readings = zip(*(table.columns[i] for i in table.wells), strict=True)
    read = [row for row, cells in enumerate(readings) if any(cells)]
    return table.take(read) if 0 < len(read) < table.length else table


def _without_statistics(table: Table) -> Table:
    """Rows of means or errors among the readings. A lone word such as SD may be a group's name."""
    for cells in table.columns[:_WIDE]:
        words = {cell for cell in set(cells[:_SAMPLE]) if _STATISTIC.fullmatch(fold(cell))}
        if not any(fold(word).startswith(("me", "av")) for word in words):  # a mean or a median
            continue
        kept = [row for row, cell in enumerate(cells) if cell not in words]
        if len(kept) >= len(cells) / 3:
            rows = counted(len(cells) - len(kept), "row")
            table.notes.append(f"left out {rows} of {' and '.join(sorted(words))}")
            return table.take(kept)
    return table


def _without_omitted(table: Table) -> Table:
    """Rows that a column such as "omit" marks."""
    for i, cells in enumerate(table.columns):
        if table.roles[i] != "omitted":
            continue
        kept = [row for row, cell in enumerate(cells) if fold(cell) not in _YES]
        if 0 < len(kept) < table.length:
            rows = counted(table.length - len(kept), "row")
            table.notes.append(f"left out {rows} that {table.name(i)!r} marks")
            return table.take(kept)
    return table


def _with_units(table: Table) -> Table:
    """A column of mixed units, such as nM and µM, belongs to the dose beside it."""
    for i, units in enumerate(table.columns[:_WIDE]):
        if not _are_mixed_units(units):
            continue
        neighbours = [j for j in (i - 1, i + 1) if 0 <= j < len(table.names)]
        axes = [j for j in neighbours if table.roles[j] in AXES]
        dose = (axes or neighbours or [i])[0]
        pairs = zip(table.columns[dose], units, strict=True)
        cells = [f"{cell} {unit}".strip() if is_number(cell) else cell for cell, unit in pairs]
        if cells != list(table.columns[dose]):
            return table.spliced(min(i, dose), max(i, dose) + 1, [table.headings[dose]], [cells])
    return table


def _are_mixed_units(cells: Sequence[str]) -> bool:
    """Whether they are several units, all of one kind."""
    if not find_unit(cells[0]):
        return False
    units = {find_unit(cell) for cell in set(cells) - {""}}
    kinds = {unit.kind if unit else None for unit in units}
    return len(units) > 1 and len(kinds) == 1


def _with_totals(table: Table) -> Table:
    """Counts such as 3/10 become two columns."""
    for i, cells in enumerate(table.columns[1:_WIDE], 1):
        pairs = [match.groups() for match in _all_matches(_OUT_OF, cells)]
        if pairs and all(int(count) <= int(total) for count, total in pairs):
            heading = table.headings[i]._replace(name=table.names[i].partition("/")[0])
            counts, totals = map(list, zip(*pairs, strict=True))
            return table.spliced(i, i + 1, [heading, Heading("total", 0)], [counts, totals])
    return table


def _filled_down(table: Table) -> Table:
    """A dose or a label that is written only beside the first of its replicates holds for all."""
    columns = list(table.columns)
    for i, cells in enumerate(table.columns[:_LABELS]):
        top = cells[:_SAMPLE]
        has_values = any(map(is_value, top))
        if has_values and table.roles[i] not in ("label", "well", *DOSES):
            break  # the readings have begun
        if meaning(table.names[i]) == "dilution" and "concentration" in map(meaning, table.names):
            continue  # a sample with no dilution is neat, whatever the one above it is
        gaps = [row for row, cell in enumerate(top) if not cell]
        is_sparse = bool(top[0]) and len(top) > 3 and 3 * len(gaps) >= len(top)
        if not is_sparse or table.roles[i] == "well" or not _has_readings(table, i, gaps):
            continue
        if not (has_values and _are_unknowns(table, i)):
            columns[i] = [cells[row] for row in _owners(cells)]
            table.notes.append(f"an empty cell of {table.name(i)!r} repeats the one above")
    return replace(table, columns=columns)


def _owners(cells: Sequence[str]) -> list[int]:
    """For each row, the last up to it that is not empty."""
    return list(accumulate((row if cell else 0 for row, cell in enumerate(cells)), max))


def _has_readings(table: Table, column: int, rows: list[int]) -> bool:
    """Whether rows that lack this column have values beyond it, and no dose of their own."""
    later = range(column + 1, min(len(table.names), column + 1 + 2 * _LABELS))
    if any(stem(table.names[i]) == stem(table.names[column]) for i in later):
        return False
    counts = (sum(is_value(table.columns[i][row]) for row in rows) for i in later)
    return any(2 * count > len(rows) for count in counts)


def _are_unknowns(table: Table, column: int) -> bool:
    """Whether the rows that lack a value are far too many for replicates, or have other names."""
    cells = table.columns[column][:_SAMPLE]
    owners = _owners(cells)
    sizes = list(Counter(owners).values())
    if max(sizes) > 3 * median(sizes):
        return True
    for names, said in zip(table.columns[:_LABELS], table.roles, strict=False):
        if said in ("well", "replicate") or not is_text(names[0]) or place(names[0]):
            continue
        for name, owner in zip(names[:_SAMPLE], owners, strict=True):
            if len(name) > 1 and stem(name) != stem(names[owner]):
                return True
    return False
