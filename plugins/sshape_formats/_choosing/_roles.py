"""Once x is known, decide which of the other columns are curves."""

import re
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from sshape import InputError
from sshape.reader import counted, listed, option, stem
from sshape_formats import _cells
from sshape_formats._cells import is_elapsed, is_missing, is_number, is_text, is_value
from sshape_formats._choosing import _columns as column
from sshape_formats._names import AXES, DOSES, IDENTIFIERS, role
from sshape_formats._table import Table, Undecided, other_delimiters
from sshape_formats._values import has_units, roughly

#: Names that are no curve beside a column with one of these roles.
_BESIDE = {
    ("total",): re.compile(r"(?i)%|percent|proportion"),
    ("summary", "derived"): re.compile(r"(?i)^(?:count|min|max|median|range)\W*$"),
}
_STEADY = 0.002  # of its level: the range of an unnamed column that is a condition and no curve
_FEW = 24  # columns, among which one may be the dose again


def default_ys(table: Table, x: int | None, free: Sequence[int]) -> list[int]:
    """Every other column of readings: not times, conditions, means, errors or unused wells."""
    others = [i for i in free if i != x and not column.is_row_label(table, i)]
    end = len(table.names) if x is None else _next_table(table, x)
    numeric = [i for i in others if i < end and _is_numeric(table.columns[i])]
    if x is not None and len(others) > 1 and not table.wells:
        first = len(table.names) if column.repeats(table, x, 2) else x  # that may be a line
        numeric = [i for i in numeric if i >= first or not _cells.counts_rows(table.columns[i])]
    numeric = numeric or [i for i in others if has_units(table.columns[i])]
    if not numeric:
        beside = "" if x is None else f" beside {table.name(x)!r}"
        raise Undecided(f"there is no column of numbers{beside}", other_delimiters(table.delimiter))
    ys = [i for i in numeric if not _accompanies(table, x, i, len(numeric))] or numeric
    ys = _measured(table, x, ys)
    if x is not None and not table.wells:
        ys = [y for k, y in enumerate(ys) if not (k < _FEW and column.is_derived(table, y, ys[:k]))]
        crossed = [i for i in ys if column.is_crossed(table, x, i)]
        # In a table of nothing but curves, one that is constant is a curve too.
        if len(ys) < len(others) or any(column.levels(table, i) > 1 for i in crossed):
            ys = [i for i in ys if i not in crossed] or ys
    aside = sorted(set(others) - set(ys))
    unused = [i for i in ys if _may_be_unused(table, i) and all(map(is_missing, table.columns[i]))]
    if len(unused) == len(ys) and len(ys) > 1:
        raise InputError("no well of the table has a reading")
    valued = [i for i in aside if any(map(is_value, table.columns[i]))]
    # Text among many curves may be a curve that went wrong. Beside one, it only describes it.
    texts = [i for i in aside if i not in valued] if len(ys) > 1 else []
    for remark, columns in {
        "columns without numbers are not curves": texts,
        f"not taken for curves, unless named with {option('y')}": valued,
        f"left out {counted(len(unused), 'well')} with no readings": unused,
    }.items():
        if columns:
            table.notes.append(f"{remark}: {listed([table.name(i) for i in columns], 6)}")
    return sorted(set(ys) - set(unused)) or ys


def totals(table: Table, x: int | None, ys: Sequence[int]) -> int | None:
    """The column of trials, if the curves count the affected among them."""
    named = [i for i, said in enumerate(table.roles) if said == "total" and i not in (x, *ys)]
    if len(named) != 1 or table.roles[ys[0]] == "summary":
        return None
    if not all(column.is_whole(table, i) for i in (*named, *ys)):
        return None
    total = roughly(table.columns[named[0]])
    return None if any((roughly(table.columns[y]) > total).any() for y in ys) else named[0]


def own_xs(table: Table, x: int, ys: Sequence[int]) -> dict[int, int]:
    """The x of each y. Where x is repeated beside each curve, it is the nearest one before."""
    again = [i for i in range(x + 1, len(table.names)) if _repeats_x(table, x, i)]
    xs = [x, *again]
    return {y: xs[bisect_left(again, y)] for y in ys}


def _next_table(table: Table, x: int) -> int:
    """The first column that follows an empty one, and holds text or goes on below x."""
    for i, cells in enumerate(table.columns[x + 1 :], x + 1):
        is_apart = table.headings[i].follows_gap and not _repeats_x(table, x, i)
        if is_apart and (is_text(cells[0]) or (cells[-1] and not table.columns[x][-1])):
            return i
    return len(table.names)


def _is_timed(table: Table, x: int | None) -> bool:
    return x is None or table.roles[x] in ("time", "cycle") or is_elapsed(table.columns[x][0])


def _repeats_x(table: Table, x: int, i: int) -> bool:
    """As in "Time, A, Time, B", or with names that differ, as in "conc A, A, conc B, B"."""
    own = table.names[x]
    other = table.names[i]
    if not own or other == own or i <= x + 1:
        return bool(own) and other == own
    before = table.names[i - 1]
    if stem(other) == stem(own):
        return column.is_axis(table, x) or (role(stem(own)) in AXES and stem(before) != stem(own))
    shared = set(own.lower().split()) & set(other.lower().split())
    is_alike = table.roles[i] == table.roles[x] != role(before) and table.roles[x] in AXES
    is_alike = is_alike and table.roles[x] in map(role, shared) and i + 1 < len(table.names)
    return is_alike and column.is_monotone(column.sample(table, i))


def _accompanies(table: Table, x: int | None, i: int, count: int) -> bool:
    """Whether a column of numbers says when or how the curves were read."""
    said = table.roles[i]
    if i in table.wells:
        return False
    if column.is_temperature(table, i):
        is_set = column.is_held(table, i) or column.is_ramp(table, i)
        return bool(table.wells) or count > 4 or is_set
    if table.wells:
        is_reading = said in (None, "response") and any(table.columns[i])
        return not (is_reading and table.names[i]) or column.is_ramp(table, i)
    if said in (*IDENTIFIERS, "omitted"):
        return column.is_whole(table, i) and (x is None or not _is_response(table, x, i))
    if x is not None and (_repeats_x(table, x, i) or _restates(table, x, i)):
        return True
    is_condition = x is not None and (i < x or column.is_axis(table, i))
    is_condition = is_condition and column.repeats(table, i, 3)
    if is_condition and (column.repeats(table, x or 0, 2) or column.is_held(table, i)):
        return True
    if not table.names[i] and 1 < count < 5:
        values = column.sample(table, i)
        return len(values) > 4 and bool(np.ptp(values) < _STEADY * abs(values[0]))
    is_run = _is_timed(table, x) or (x is not None and column.is_temperature(table, x))
    return is_run and said in ("time", "cycle") and column.is_ramp(table, i)


def _is_response(table: Table, x: int, i: int) -> bool:
    """By its values, although it is named "Standard" or "Sample"."""
    is_set = i < x or column.is_designed(column.sample(table, i))
    return not is_set and column.explains(table, x, i) > column.CURVED


def _restates(table: Table, x: int, i: int) -> bool:
    """As the logarithm of a dose does, or an age beside a date."""
    is_dose = table.roles[x] in DOSES and len(table.names[x]) > 1  # not a bare x
    is_age = column.is_date(table, x) and column.is_whole(table, i)
    return (is_dose or is_age) and i < _FEW and column.restates(table, x, i)


def _measured(table: Table, x: int | None, ys: list[int]) -> list[int]:
    """Readings, or failing those their means. In a time course, a bare SD or N may be a curve."""
    roles = {table.roles[i] for i in ys}
    is_bare_curve = _is_timed(table, x) and "summary" not in roles
    words = {i for i in ys if is_bare_curve and table.names[i].isalpha()}
    plain = [i for i in ys if table.roles[i] not in ("derived", "total") or i in words]
    readings = [i for i in plain if table.roles[i] != "summary"]
    hints = [pattern for said, pattern in _BESIDE.items() if roles & {*said}]
    rest = [i for i in readings if not any(hint.search(table.names[i]) for hint in hints)]
    return rest or [i for i in plain if i not in readings] or plain or ys


def _may_be_unused(table: Table, i: int) -> bool:
    return i in table.wells or (table.names[i].isdecimal() and len(table.names) > 12)


def _is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column is a curve, if perhaps a bad or an empty one."""
    if has_units(cells):
        return False
    if is_number(cells[0]):
        return True
    kinds = set(cells)
    return any(map(is_number, kinds)) or _cells.UNCALCULATED in kinds or all(map(is_missing, kinds))
