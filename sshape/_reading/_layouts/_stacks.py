"""Tell apart the reads that are stacked in one block."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sshape._data._arrays import Array
from sshape._reading._cells import is_missing, is_text
from sshape._reading._names import AXES, place, well
from sshape._reading._table import Table
from sshape._reading._values import roughly

_OTHER_QUANTITY = 5  # times larger than the first read
_MOST_PROGRAMMES = 12
_SAME_START = 0.5  # of the shortest read; a clock that is put back an hour does not start again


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
        turn = counts[well(table.names[i])] = counts.get(well(table.names[i]), -1) + 1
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
