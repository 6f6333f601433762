"""Once x is known, decide which of the other columns are curves."""

import re
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from sshape import InputError
from sshape.reader import counted, listed, option, stem
from sshape_formats import _cells
from sshape_formats._cells import counts_rows, is_elapsed, is_missing, is_number, is_text, is_value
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
    numeric = _numeric_columns(table, x, others)
    ys = [i for i in numeric if not _accompanies(table, x, i, len(numeric))] or numeric
    ys = _measured(table, x, ys)
    if x is not None and not table.wells:
        ys = _without_derived(table, ys)
        ys = _without_factors(table, x, ys, is_all_curves=len(ys) == len(others))

    unused = [i for i in ys if _may_be_unused(table, i) and all(map(is_missing, table.columns[i]))]
    if len(unused) == len(ys) > 1:
        raise InputError("no well of the table has a reading")
    aside = sorted(set(others) - set(ys))
    with_values = [i for i in aside if any(map(is_value, table.columns[i]))]
    if len(ys) > 1:  # text among many curves may be one that went wrong. Beside one it describes it
        texts = [i for i in aside if i not in with_values]
        _note(table, "columns without numbers are not curves", texts)
    _note(table, f"not taken for curves, unless named with {option('y')}", with_values)
    _note(table, f"left out {counted(len(unused), 'well')} with no readings", unused)
    return sorted(set(ys) - set(unused)) or ys


def totals(table: Table, x: int | None, ys: Sequence[int]) -> int | None:
    """The column of trials, if the curves count the affected among them."""
    named = [i for i, said in enumerate(table.roles) if said == "total" and i not in (x, *ys)]
    if len(named) != 1 or table.roles[ys[0]] == "summary":
        return None
    if not all(column.is_whole(table, i) for i in (*named, *ys)):
        return None
    trials = roughly(table.columns[named[0]])
    is_exceeded = any((roughly(table.columns[y]) > trials).any() for y in ys)
    return None if is_exceeded else named[0]


def own_xs(table: Table, x: int, ys: Sequence[int]) -> dict[int, int]:
    """The x of each y. Where x is repeated beside each curve, it is the nearest one before."""
    again = [i for i in range(x + 1, len(table.names)) if _repeats_x(table, x, i)]
    xs = [x, *again]
    return {y: xs[bisect_left(again, y)] for y in ys}


def _note(table: Table, remark: str, columns: Sequence[int]) -> None:
    if columns:
        table.notes.append(f"{remark}: {listed([table.name(i) for i in columns], 6)}")


def _numeric_columns(table: Table, x: int | None, others: Sequence[int]) -> list[int]:
    """Those of numbers, or failing any, those of numbers with units."""
    end = len(table.names) if x is None else _next_table(table, x)
    numeric = [i for i in others if i < end and _is_numeric(table.columns[i])]
    if x is not None and len(others) > 1 and not table.wells:
        # One that counts the rows is no curve, unless it follows an x that never repeats.
        may_be_a_line = range(0) if column.repeats(table, x, 2) else range(x, end)
        numeric = [i for i in numeric if i in may_be_a_line or not counts_rows(table.columns[i])]
    numeric = numeric or [i for i in others if has_units(table.columns[i])]
    if not numeric:
        beside = "" if x is None else f" beside {table.name(x)!r}"
        raise Undecided(f"there is no column of numbers{beside}", other_delimiters(table.delimiter))
    return numeric


def _without_derived(table: Table, ys: list[int]) -> list[int]:
    """Less any among the first that is a mean, a sum or a ratio of those before it."""
    derived = {y for k, y in enumerate(ys[:_FEW]) if column.is_derived(table, y, ys[:k])}
    return [y for y in ys if y not in derived]


def _without_factors(table: Table, x: int, ys: list[int], is_all_curves: bool) -> list[int]:
    """Less those whose few values are crossed with x. Among curves alone, a constant is one too."""
    crossed = [y for y in ys if column.is_crossed(table, x, y)]
    if is_all_curves and all(column.levels(table, y) <= 1 for y in crossed):
        return ys
    return [y for y in ys if y not in crossed] or ys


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
    name = table.names[x]
    other = table.names[i]
    if not name or other == name:
        return bool(name)
    if i <= x + 1:  # no curve stands between them
        return False
    before = table.names[i - 1]
    if stem(other) == stem(name):
        follows_a_curve = stem(before) != stem(name)
        return column.is_axis(table, x) or (role(stem(name)) in AXES and follows_a_curve)

    kind = table.roles[x]
    shared_words = set(name.lower().split()) & set(other.lower().split())
    is_named_alike = kind in AXES and table.roles[i] == kind and kind in map(role, shared_words)
    is_between_curves = role(before) != kind and i + 1 < len(table.names)
    return is_named_alike and is_between_curves and column.is_monotone(column.sample(table, i))


def _accompanies(table: Table, x: int | None, i: int, count: int) -> bool:
    """Whether one of `count` columns of numbers says when or how the curves were read."""
    said = table.roles[i]
    if i in table.wells:
        return False
    if column.is_temperature(table, i):
        is_set = column.is_held(table, i) or column.is_ramp(table, i)
        return bool(table.wells) or count > 4 or is_set
    if table.wells:
        may_be_a_curve = said in (None, "response") and table.names[i] and any(table.columns[i])
        return not may_be_a_curve or column.is_ramp(table, i)
    if said in (*IDENTIFIERS, "omitted"):
        return column.is_whole(table, i) and (x is None or not _is_response(table, x, i))
    if x is not None and (_repeats_x(table, x, i) or _restates(table, x, i)):
        return True
    if x is not None and _is_condition(table, x, i):
        return True
    if not table.names[i] and 1 < count < 5:
        values = column.sample(table, i)
        return len(values) > 4 and bool(np.ptp(values) < _STEADY * abs(values[0]))
    is_run = _is_timed(table, x) or (x is not None and column.is_temperature(table, x))
    return is_run and said in ("time", "cycle") and column.is_ramp(table, i)


def _is_condition(table: Table, x: int, i: int) -> bool:
    """Whether it stands before x or is named as an axis, and holds for whole curves."""
    if not (i < x or column.is_axis(table, i)) or not column.repeats(table, i, 3):
        return False
    return column.repeats(table, x, 2) or column.is_held(table, i)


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
    words_may_be_curves = _is_timed(table, x) and "summary" not in roles
    plain = []
    for i in ys:
        is_bare_word = words_may_be_curves and table.names[i].isalpha()
        if is_bare_word or table.roles[i] not in ("derived", "total"):
            plain.append(i)
    means = [i for i in plain if table.roles[i] == "summary"]
    readings = [i for i in plain if table.roles[i] != "summary"]
    for companions, pattern in _BESIDE.items():
        if not roles.isdisjoint(companions):
            readings = [i for i in readings if not pattern.search(table.names[i])]
    return readings or means or plain or ys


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
