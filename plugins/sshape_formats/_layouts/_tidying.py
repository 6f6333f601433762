"""Mend the habits of tables that were made for people to read, and part stacked reads."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, takewhile
from statistics import median

import numpy as np

from sshape.reader import Array, counted, find_unit, fold, meaning, place, stem, well_name
from sshape_formats import _cells
from sshape_formats._cells import is_missing, is_number, is_text, is_time, is_value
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
_OTHER_QUANTITY = 5  # times larger than the first read
_MOST_PROGRAMMES = 12
_SAME_START = 0.5  # of the shortest read; a clock that is put back an hour does not start again


def tidied(table: Table) -> Table:
    table = _as_numbers(table)
    if table.wells:
        return _without_unread_times(table)
    if table.layout != "columns":
        return table
    for mend in _with_months, _filled_down, _with_units, _with_totals, _without_statistics:
        table = mend(table)
    return _without_omitted(table)


def _with_months(table: Table) -> Table:
    """Mar-15 is a month of 2015 if such cells then follow each other, and are not all of March."""
    for i, cells in enumerate(table.columns[:_LABELS]):
        found = [m for m in takewhile(bool, map(_MONTH.fullmatch, cells)) if m]
        if len(found) == len(cells) and len({m[1] for m in found}) > 2:
            dates = [f"1 {m[1]} {m[2]}" for m in found]
            if (np.diff(roughly(list(dict.fromkeys(dates)))) > 0).all():
                table.notes.append(f"read {cells[0]!r} as a month and a year")
                return table.spliced(i, i + 1, [table.headings[i]], [dates])
    return table


def _as_numbers(table: Table) -> Table:
    """Dilutions such as 1:100, unless they may be times, and means such as 12.5 ± 0.3."""
    columns = list(table.columns)
    for i, cells in enumerate(table.columns):
        for form, note in _SPELLINGS.items():
            if not any(map(form.fullmatch, cells[:2])):
                continue
            is_alike = all(form.fullmatch(cell) or not re.search(r"\d", cell) for cell in cells)
            may_be_times = table.roles[i] != "dose" and all(map(is_time, filter(None, cells)))
            if is_alike and not may_be_times:
                columns[i] = [m[1] if (m := form.fullmatch(cell)) else cell for cell in cells]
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
        if any(fold(word)[0] in "ma" for word in words):
            kept = [row for row, cell in enumerate(cells) if cell not in words]
            if len(kept) >= len(cells) / 3:
                said = " and ".join(sorted(words))
                table.notes.append(f"left out {counted(len(cells) - len(kept), 'row')} of {said}")
                return table.take(kept)
    return table


def _without_omitted(table: Table) -> Table:
    for i in (i for i, said in enumerate(table.roles) if said == "omitted"):
        kept = [row for row, cell in enumerate(table.columns[i]) if fold(cell) not in _YES]
        if kept and (count := table.length - len(kept)):
            table.notes.append(f"left out {counted(count, 'row')} that {table.name(i)!r} marks")
            return table.take(kept)
    return table


def _with_units(table: Table) -> Table:
    """A column of mixed units, such as nM and µM, belongs to the dose beside it."""
    for i, units in enumerate(table.columns[:_WIDE]):
        found = {find_unit(cell) for cell in set(units) - {""}} if find_unit(units[0]) else {None}
        beside = [j for j in (i - 1, i + 1) if 0 <= j < len(table.names)]
        j = min(beside, key=lambda j: table.roles[j] not in AXES, default=i)
        if len(found) > len({unit and unit.kind for unit in found}) == 1:
            pairs = zip(table.columns[j], units, strict=True)
            cells = [f"{cell} {unit}".strip() if is_number(cell) else cell for cell, unit in pairs]
            if cells != list(table.columns[j]):
                return table.spliced(min(i, j), max(i, j) + 1, [table.headings[j]], [cells])
    return table


def _with_totals(table: Table) -> Table:
    """Counts such as 3/10 become two columns."""
    for i, cells in enumerate(table.columns[1:_WIDE], 1):
        counts = [m.groups() for m in takewhile(bool, map(_OUT_OF.fullmatch, cells)) if m]
        if len(counts) == len(cells) and all(int(some) <= int(total) for some, total in counts):
            own = table.headings[i]._replace(name=table.names[i].partition("/")[0])
            parts = list(map(list, zip(*counts, strict=True)))
            return table.spliced(i, i + 1, [own, Heading("total", 0)], parts)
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
        is_sparse = top[0] and 3 * len(gaps) >= len(top) > 3
        is_sparse = is_sparse and table.roles[i] != "well" and _has_readings(table, i, gaps)
        if is_sparse and not (has_values and _are_unknowns(table, i)):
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
    return any(2 * sum(is_value(table.columns[i][r]) for r in rows) > len(rows) for i in later)


def _are_unknowns(table: Table, column: int) -> bool:
    """Whether the rows that lack a value are far too many for replicates, or have other names."""
    cells = table.columns[column][:_SAMPLE]
    owners = _owners(cells)
    sizes = list(Counter(owners).values())
    names = (
        other[:_SAMPLE]
        for other, said in zip(table.columns[:_LABELS], table.roles, strict=False)
        if said not in ("well", "replicate") and is_text(other[0]) and not place(other[0])
    )
    return max(sizes) > 3 * median(sizes) or any(
        len(name) > 1 and stem(name) != stem(each[owner])
        for each in names
        for name, owner in zip(each, owners, strict=True)
    )


def separate_reads(table: Table, groups: Sequence[str]) -> list[Table]:
    """Cut where a programme or a label changes, the time starts again, or the wells do.

    Rows that the user's own `groups` tell apart are left together.
    """
    named = {i for name in groups for i in table.matching(name)}
    if all(table.roles[i] != "programme" for i in named) and (programmes := _by_programme(table)):
        return programmes
    if named:
        return [table]
    if table.layout == "rows":
        return _by_wells(table)
    times = [i for i, said in enumerate(table.roles) if said in ("time", "cycle")]
    if not times and not table.roles[0] and (table.wells or not table.names[0]):
        times = [0]
    if not times or "well" in table.roles or table.length < 4:
        return [table]
    x = roughly(table.columns[times[0]])
    labels = [cells for cells in table.columns if is_text(cells[0])]
    parts = next(filter(None, (_by_label(cells, x) for cells in labels)), None) or _by_restart(x)
    if not parts or not (table.wells or _differ_in_kind(table, parts, times)):
        return [table]
    return [replace(table.take(rows), title=title or table.title) for title, rows in parts]


def _by_programme(table: Table) -> list[Table]:
    """The programmes of one run, such as cycles and then a melt, each have an x of their own."""
    has_axis = not set(AXES).isdisjoint(table.roles)
    for i in (i for i, said in enumerate(table.roles) if said == "programme" and has_axis):
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(table.columns[i]):
            rows.setdefault(cell, []).append(row)
        if 1 < len(rows) <= _MOST_PROGRAMMES:
            name = table.names[i]
            return [replace(table.take(own), title=f"{name} {n}") for n, own in rows.items()]
    return []


def _by_label(cells: Sequence[str], x: Array) -> list[tuple[str, list[int]]]:
    groups: dict[str, list[int]] = {}
    label = ""
    for row, cell in enumerate(cells):
        groups.setdefault(label := cell or label, []).append(row)
    starts, ends = ([x[rows[end]] for rows in groups.values()] for end in (0, -1))
    rise = all(len(rows) > 1 and not (np.diff(x[rows]) < 0).any() for rows in groups.values())
    return list(groups.items()) if len(groups) > 1 and rise and max(starts) < min(ends) else []


def _by_restart(x: Array) -> list[tuple[str, list[int]]]:
    runs = np.split(np.arange(len(x)), np.flatnonzero(np.diff(x) < 0)[:1000] + 1)
    starts, ends = (x[[run[end] for run in runs]] for end in (0, -1))
    start_again = np.ptp(starts) < _SAME_START * (ends.min() - starts.min())
    whole = len(runs) > 1 and start_again and min(map(len, runs)) > 2
    return [("", run.tolist()) for run in runs] if whole else []


def _differ_in_kind(table: Table, parts: list[tuple[str, list[int]]], times: list[int]) -> bool:
    """Runs of like values under ordinary names are replicates, and are left together."""
    others = (i for i, said in enumerate(table.roles) if i not in times and said != "temperature")
    for values in (np.abs(roughly(table.columns[i])) for i in others):
        if np.isfinite(values).all():
            lows, highs = ([np.quantile(values[rows], q) for _, rows in parts] for q in (0.1, 0.9))
            if max(lows) <= min(highs) or max(highs) < _OTHER_QUANTITY * min(highs):
                return False
    return any(np.isfinite(roughly(cells)).all() for cells in table.columns[times[-1] + 1 :])


def _by_wells(table: Table) -> list[Table]:
    """Rows of wells under one row of times: the nth row of each well belongs to the nth read."""
    shared = [i for i in range(len(table.names)) if not place(table.names[i])]
    reads: list[list[int]] = []
    counts: dict[str, int] = {}
    for i in table.wells:
        turn = counts[well_name(table.names[i])] = counts.get(well_name(table.names[i]), -1) + 1
        reads += [[]] if turn == len(reads) else []
        reads[turn].append(i)
    if len(reads) < 2:
        return [table]
    tables = []
    for columns in reads:
        about = [set(table.headings[i].about.items()) for i in columns]
        labels = sorted(text for _, text in set.intersection(*about) if not is_missing(text))
        headings = [table.headings[i] for i in shared + columns]
        cells = [table.columns[i] for i in shared + columns]
        title = " ".join(labels) or table.title
        tables.append(replace(table, headings=headings, columns=cells, title=title))
    return tables
