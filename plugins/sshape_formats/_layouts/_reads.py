"""Part a table that holds several reads of the same wells, or several programmes of one run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sshape.reader import Array, place, well_name
from sshape_formats._cells import is_missing, is_text
from sshape_formats._names import AXES
from sshape_formats._table import Table
from sshape_formats._values import roughly

_OTHER_QUANTITY = 5  # times larger than the first read
_MOST_PROGRAMMES = 12
_SAME_START = 0.5  # of the shortest read; a clock that is put back an hour does not start again


class _Part(NamedTuple):
    title: str
    rows: list[int]


def separate_reads(table: Table, groups: Sequence[str]) -> list[Table]:
    """Cut where a programme or a label changes, the time starts again, or the wells do.

    Rows that the user's own `groups` tell apart are left together.
    """
    named = {i for name in groups for i in table.matching(name)}
    if not any(table.roles[i] == "programme" for i in named) and (parts := _by_programme(table)):
        return _cut(table, parts)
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
    by_labels = (_by_label(cells, x) for cells in table.columns if is_text(cells[0]))
    parts = next((each for each in by_labels if each), []) or _by_restart(x)
    if parts and (table.wells or _differ_in_kind(table, parts, times)):
        return _cut(table, parts)
    return [table]


def _cut(table: Table, parts: Sequence[_Part]) -> list[Table]:
    return [replace(table.take(part.rows), title=part.title or table.title) for part in parts]


def _by_programme(table: Table) -> list[_Part]:
    """The programmes of one run, such as cycles and then a melt, each have an x of their own."""
    if set(AXES).isdisjoint(table.roles):
        return []
    for name, said, cells in zip(table.names, table.roles, table.columns, strict=True):
        if said != "programme":
            continue
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(cells):
            rows.setdefault(f"{name} {cell}", []).append(row)
        if 1 < len(rows) <= _MOST_PROGRAMMES:
            return [_Part(*pair) for pair in rows.items()]
    return []


def _by_label(cells: Sequence[str], x: Array) -> list[_Part]:
    """If x rises under each label, over like ranges. An empty cell repeats the one above."""
    groups: dict[str, list[int]] = {}
    label = ""
    for row, cell in enumerate(cells):
        label = cell or label
        groups.setdefault(label, []).append(row)
    xs = [x[rows] for rows in groups.values()]
    all_rise = all(len(each) > 1 and not (np.diff(each) < 0).any() for each in xs)
    overlap = max(each[0] for each in xs) < min(each[-1] for each in xs)
    return [_Part(*pair) for pair in groups.items()] if len(xs) > 1 and all_rise and overlap else []


def _by_restart(x: Array) -> list[_Part]:
    """If x falls back, each time to about where it began."""
    restarts = np.flatnonzero(np.diff(x) < 0)[:1000] + 1
    runs = np.split(np.arange(len(x)), restarts)
    starts = x[[run[0] for run in runs]]
    ends = x[[run[-1] for run in runs]]
    start_alike = np.ptp(starts) < _SAME_START * (ends.min() - starts.min())
    if len(runs) > 1 and start_alike and min(map(len, runs)) > 2:
        return [_Part("", run.tolist()) for run in runs]
    return []


def _differ_in_kind(table: Table, parts: Sequence[_Part], times: list[int]) -> bool:
    """Runs of like values under ordinary names are replicates, and are left together."""
    for i, cells in enumerate(table.columns):
        if i in times or table.roles[i] == "temperature":
            continue
        sizes = np.abs(roughly(cells))
        if np.isfinite(sizes).all():
            lows, highs = np.array([np.quantile(sizes[part.rows], [0.1, 0.9]) for part in parts]).T
            if lows.max() <= highs.min() or highs.max() < _OTHER_QUANTITY * highs.min():
                return False
    return any(np.isfinite(roughly(cells)).all() for cells in table.columns[times[-1] + 1 :])


def _by_wells(table: Table) -> list[Table]:
    """Rows of wells under one row of times: the nth row of each well belongs to the nth read."""
    reads: dict[int, list[int]] = {}
    seen = Counter[str]()
    for i in table.wells:
        well = well_name(table.names[i])
        reads.setdefault(seen[well], []).append(i)
        seen[well] += 1
    if len(reads) < 2:
        return [table]

    shared = [i for i, name in enumerate(table.names) if not place(name)]
    tables = []
    for columns in reads.values():
        # A read is named for the labels that all its wells have.
        common = set.intersection(*(set(table.headings[i].about.items()) for i in columns))
        title = " ".join(sorted(text for _, text in common if not is_missing(text)))
        headings = [table.headings[i] for i in shared + columns]
        cells = [table.columns[i] for i in shared + columns]
        tables.append(replace(table, headings=headings, columns=cells, title=title or table.title))
    return tables
