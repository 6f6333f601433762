"""Decide which column is x and which are curves, where the user has not said."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from sshape._data._arrays import Array
from sshape._errors import InputError, option
from sshape._tables._table import Table, listed
from sshape._tables._text._cells import (
    UNCALCULATED,
    is_elapsed,
    is_missing,
    is_number,
    is_value,
    terms,
)
from sshape._tables._text._numbers import has_units
from sshape._tables._text._values import roughly

_SAMPLE = 1000  # rows
_HELD = 2.0  # degrees within which a temperature is only the incubator's


def default_x(table: Table, free: Sequence[int]) -> int:
    """The first column, unless it only describes the rows or counts them."""
    if not free:
        raise InputError(f"no column is left to be x; pass {option('x')}")
    valued = [i for i in free if any(map(is_value, table.columns[i]))]
    if table.timeless or (valued and valued[0] in table.wells and not times(table, valued)):
        raise InputError(
            "the table has wells but no times; pass the time between readings, as in "
            f"{option('x_step', '15min')}"
        )
    first, timed = free[0], times(table, valued)
    timed.sort(key=lambda i: _is_date(table, i))  # elapsed time is preferred to the date
    named = timed + [i for role in ("cycle", "dose") for i in valued if table.roles[i] == role]
    if first not in valued:
        could_be = len(valued) > 1 and len(table.row_numbers) > 2
        if could_be and (named or _is_monotone(_sample(table, valued[0]))):
            return (named or valued)[0]
        raise InputError(
            f"the first column, {table.name(first)!r}, has no numbers or times, so it cannot be "
            f"x; pass {option('x')}, or {option('transpose', True)} if each row is a curve"
        )
    if len(valued) < 3 and (len(table.names) < 3 or not _is_row_label(table, first)):
        return first
    return _among_several(table, valued, timed, named)


def _among_several(table: Table, valued: list[int], timed: list[int], named: list[int]) -> int:
    """The same, where the first column holds values, and others could be x too."""
    first, said = valued[0], table.roles[valued[0]]
    if _is_row_label(table, first) and not timed:
        raise InputError(
            f"the first column has no name and only counts rows; pass {option('x')} with the name "
            f"of the x column, or {option('x', 1)} if this is it"
        )
    if (
        said in ("label", "replicate", "well")
        or _is_row_label(table, first)
        or _is_held(table, first)
    ):
        if named or said != "replicate":
            return (named or valued)[0]
        raise InputError(
            f"the first column, {table.name(first)!r}, counts replicates; pass {option('x')}"
        )
    if timed and (said == "cycle" or table.wells):
        return timed[0]
    ramps = [i for i in valued[1:-1] if _is_temperature(table, i) and _is_ramp(table, i)]
    return ramps[0] if said == "cycle" and ramps else first


def default_ys(table: Table, x: int | None, free: Sequence[int]) -> list[int]:
    """Every other column of numbers, but for times, cycles, temperatures and unused wells."""
    others = [i for i in free if i != x and not _is_row_label(table, i)]
    numeric = [i for i in others if _is_numeric(table.columns[i])]
    numeric = numeric or [i for i in others if has_units(table.columns[i])]
    if not numeric:
        beside = "" if x is None else f" beside {table.name(x)!r}"
        raise InputError(
            f"there is no column of numbers{beside}; check {option('y')} and {option('delimiter')}"
        )
    ys = [i for i in numeric if not _accompanies(table, x, i, len(numeric))] or numeric
    aside = sorted(set(others) - set(ys))
    unused = [i for i in ys if _may_be_unused(table, i) and all(map(is_missing, table.columns[i]))]
    if len(unused) == len(ys) and len(ys) > 1:
        raise InputError("no well of the table has a reading")
    valued = [i for i in aside if any(map(is_value, table.columns[i]))]
    for remark, columns in {
        "columns without numbers are not curves": sorted(set(aside) - set(valued)),
        f"not taken for curves, unless named with {option('y')}": valued,
        f"left out {len(unused)} well(s) with no readings": unused,
    }.items():
        if columns:
            table.notes.append(f"{remark}: {listed([table.name(i) for i in columns], 6)}")
    return sorted(set(ys) - set(unused)) or ys


def times(table: Table, columns: Sequence[int]) -> list[int]:
    """The columns that hold times, by their names or by their cells."""
    return [
        i
        for i in columns
        if (table.roles[i] == "time" or is_elapsed(table.columns[i][0]))
        and (len(table.row_numbers) < 2 or len(set(table.columns[i][:_SAMPLE])) > 1)
    ]


def own_xs(table: Table, x: int, ys: Sequence[int]) -> dict[int, int]:
    """The x of each y. Where x is repeated beside each curve, it is the nearest one before."""
    again = [i for i, name in enumerate(table.names) if i > x and name == table.names[x] != ""]
    xs = [x, *again]
    return {y: xs[bisect_left(again, y)] for y in ys}


def looks_swapped(table: Table, x: int, y: int) -> bool:
    """Whether y is named or spaced like something that was set, and x like something measured."""
    if table.roles[x] in ("time", "cycle", "dose", "temperature") or _is_date(table, x):
        return False
    if table.roles[x] == "response" and table.roles[y] in ("time", "cycle", "dose"):
        return True
    return (
        _is_designed(_sample(table, y))
        and not _is_designed(_sample(table, x))
        and (table.roles[y] in ("time", "cycle", "dose") or not _is_monotone(_sample(table, x)))
    )


def _accompanies(table: Table, x: int | None, column: int, count: int) -> bool:
    """Whether a column of numbers says when or how the curves were read."""
    said, x_said = table.roles[column], None if x is None else table.roles[x]
    if column in table.wells:
        return False
    if table.wells:
        is_reading = said in (None, "response", "summary") and any(table.columns[column])
        return not (is_reading and table.names[column]) or _is_ramp(table, column)
    if x is not None and table.names[x] and table.names[column] == table.names[x]:
        return True
    if _is_temperature(table, column):
        return count > 4 or _is_held(table, column) or _is_ramp(table, column)
    if said in ("replicate", "label", "well"):
        return all(cell.isdecimal() or is_missing(cell) for cell in table.columns[column][:_SAMPLE])
    timed = x is None or x_said in ("time", "cycle") or is_elapsed(table.columns[x][0])
    return timed and said in ("time", "cycle") and _is_ramp(table, column)


def _may_be_unused(table: Table, column: int) -> bool:
    return column in table.wells or (table.names[column].isdecimal() and len(table.names) > 12)


def _sample(table: Table, column: int) -> Array:
    values = roughly(table.columns[column][:_SAMPLE])
    return values[np.isfinite(values)]


def _is_temperature(table: Table, column: int) -> bool:
    in_degrees = any(unit.kind[0] == "°" for _, unit in terms(table.columns[column][0]))
    return in_degrees or table.roles[column] == "temperature"


def _is_date(table: Table, column: int) -> bool:
    cell = table.columns[column][0]
    return is_elapsed(cell) and sum(map(cell.count, "-/")) > 1


def _is_held(table: Table, column: int) -> bool:
    values = _sample(table, column)
    if len(values) < 2:
        return False
    if _is_temperature(table, column):
        return bool(np.ptp(np.quantile(values, [0.25, 0.9])) < _HELD)
    return bool(values.min() == values.max())


def _is_ramp(table: Table, column: int) -> bool:
    """Whether a column moves by like steps, wherever it does not start again."""
    steps = np.diff(_sample(table, column))
    usual = np.median(steps) if len(steps) else 0.0
    return bool(usual and np.mean(np.abs(steps - usual) < abs(usual) / 4) > 0.7)


def _is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return len(values) > 2 and bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _is_designed(values: Array) -> bool:
    """Whether at least five different values are evenly spaced, or evenly on a log scale."""
    levels = np.unique(values)
    scales = [np.diff(levels), np.diff(np.log(levels[levels > 0]))]
    return len(levels) > 4 and any(len(s) > 2 and np.ptp(s) < 0.1 * s.mean() for s in scales)


def _is_row_label(table: Table, column: int) -> bool:
    """Whether this is the unnamed index that pandas and R write."""
    cells = table.columns[column]
    if column or table.names[0] or not any(table.names) or table.layout != "columns":
        return False
    return cells[0] in ("0", "1") and all(c == str(i) for i, c in enumerate(cells, int(cells[0])))


def _is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column is a curve, if perhaps a bad or an empty one."""
    if has_units(cells):
        return False
    return any(map(is_number, cells)) or UNCALCULATED in cells or all(map(is_missing, cells))
