"""How the values of a column behave, judged from its first rows."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from sshape.reader import Array
from sshape_formats._cells import is_elapsed, is_missing, terms
from sshape_formats._names import AXES
from sshape_formats._table import Table
from sshape_formats._values import roughly

SAMPLE = 1000  # rows
_WHOLE = re.compile(r"\d+(?:[.,]0{0,2})?")
_ROUND = re.compile(r"\d\.(?:00|25|50|75)0")
_HELD = 2.0  # degrees within which a temperature is only the incubator's
_INCUBATED = 10, 70  # degrees
_EVEN = 0.1  # of the mean step, by which designed steps may differ
_EXACT = 0.99999  # an R² that only rounding keeps from 1
_MOST = 0.7  # the share of the rows that shows a habit
_LONG = 20  # steps
_GOLDEN = 0.618034  # its multiples, less their whole parts, are well mixed
CURVED = 0.5  # the share of its variance that x `explains`, if a column is a curve along it


def _first_rows(table: Table, column: int) -> Array:
    if column not in table.samples:
        table.samples[column] = roughly(table.columns[column][:SAMPLE])
    return table.samples[column]


def sample(table: Table, column: int) -> Array:
    values = _first_rows(table, column)
    return values[np.isfinite(values)]


def levels(table: Table, column: int) -> int:
    """The number of different cells."""
    return len(set(table.columns[column][:SAMPLE]) - {""})


def repeats(table: Table, column: int, times: int) -> bool:
    """Whether each value comes so many times, on average."""
    return times * levels(table, column) <= min(table.length, SAMPLE)


def is_whole(table: Table, column: int) -> bool:
    return all(_WHOLE.fullmatch(c) or is_missing(c) for c in set(table.columns[column][:SAMPLE]))


def is_time(table: Table, column: int) -> bool:
    """By its name or by its cells."""
    is_said = table.roles[column] == "time" or is_elapsed(table.columns[column][0])
    return is_said and (table.length < 2 or levels(table, column) > 1)


def is_date(table: Table, column: int) -> bool:
    cell = table.columns[column][0]
    return is_elapsed(cell) and sum(map(cell.count, "-/")) > 1


def is_axis(table: Table, column: int) -> bool:
    return table.roles[column] in AXES or is_date(table, column)


def is_temperature(table: Table, column: int) -> bool:
    """A bare T, as in "T OD600", is one only if its values are an incubator's."""
    in_degrees = any(unit.kind[0] == "°" for _, unit in terms(table.columns[column][0]))
    if in_degrees or table.roles[column] == "temperature":
        return True
    values = sample(table, column) if table.names[column][:2] in ("T", "T ", "T_") else np.empty(0)
    return _is_steady(values) and _INCUBATED[0] < values[0] < _INCUBATED[1]


def is_held(table: Table, column: int) -> bool:
    values = sample(table, column)
    if is_temperature(table, column):
        return _is_steady(values)
    return len(values) > 1 and bool(values.min() == values.max())


def is_ramp(table: Table, column: int) -> bool:
    """Whether a column moves by like steps, wherever it does not start again or repeat."""
    values = sample(table, column)
    steps = np.diff(values)
    if np.count_nonzero(steps) > 3:
        steps = steps[steps != 0]
    usual = np.median(steps) if len(steps) else 0.0
    if usual and np.mean(np.abs(steps - usual) < abs(usual) / 4) > _MOST:
        return True
    # Or it jitters, or is read in bursts, but fills its range evenly and by small steps.
    if len(steps) < _LONG or np.quantile(np.abs(steps), 0.9) > np.ptp(values) / 10:
        return False
    evenly = np.linspace(values.min(), values.max(), len(values))
    return bool(np.abs(np.sort(values) - evenly).max() < _EVEN / 2 * np.ptp(values))


def is_row_label(table: Table, column: int) -> bool:
    """Whether this is the unnamed index of pandas or R, which may have gaps or start again."""
    is_unnamed = table.names[0] in ("", "Unnamed: 0") and any(table.names[1:])
    if column != 0 or not is_unnamed or table.layout != "columns" or not is_whole(table, 0):
        return False
    values = sample(table, 0)
    steps = np.diff(values)
    if len(steps) > 0 and values[0] <= 1 and np.mean(steps == 1) > _MOST:
        return True
    # What a filter leaves of an index rises by steps of many sizes.
    if len(steps) <= _LONG or not (steps > 0).all():
        return False
    is_uneven = np.mean(np.diff(steps) != 0) > 0.3 and 2 * np.ptp(steps) >= np.median(steps)
    return bool(is_uneven) and not is_dilution_series(values)


def is_derived(table: Table, column: int, sources: Sequence[int]) -> bool:
    """Whether it is the mean or the sum of the columns just before it, or a ratio of two."""
    if len(sources) < 2 or restates(table, *sources[-2:]):
        return False
    values = _first_rows(table, column)
    before = np.array([_first_rows(table, i) for i in sources])
    is_complete = np.isfinite(values + before.sum(axis=0))
    values = values[is_complete]
    before = before[:, is_complete]
    if len(set(values.tolist())) < 5:
        return False

    formulas = []
    with np.errstate(all="ignore"):
        for count in range(2, len(before) + 1):
            total = before[-count:].sum(axis=0)
            formulas += [total, total / count]
        for above, below in permutations(before[-3:], 2):
            formulas += [above / below, 100 * above / below]
        # It must match to its rounding, and far better than it matches any one of those columns.
        from_nearest = np.abs(before - values).mean(axis=1).min()
        tolerance = min(np.ptp(values) / 500, from_nearest / 10)
        return any(np.abs(values - formula).max() < tolerance for formula in formulas)


def was_chosen(table: Table, column: int) -> bool:
    """Whether the values come equally often, make a series, or are round, unlike measured ones."""
    values = sample(table, column)
    distinct, counts = np.unique(values, return_counts=True)
    usual_count = np.median(counts) if len(counts) else 0
    are_replicated = bool(usual_count > 1 and np.mean(counts == usual_count) > 0.5)
    are_round = all(_ROUND.match(f"{abs(value):.3e}") for value in distinct)
    return are_replicated or is_designed(values) or (are_round and is_monotone(values))


def restates(table: Table, x: int, column: int) -> bool:
    """Whether a column is x in other units, or its logarithm."""
    along = _first_rows(table, x)
    values = _first_rows(table, column)
    is_usable = np.isfinite(along) & np.isfinite(values) & (along > 0)
    along = along[is_usable]
    values = values[is_usable]
    if len(set(along.tolist())) < 4 or not np.ptp(values):
        return False
    values = values / np.abs(values).max()
    scales = along / along.max(), np.log(along)
    return any(np.corrcoef(scale, values)[0, 1] ** 2 > _EXACT for scale in scales)


def is_crossed(table: Table, x: int, column: int) -> bool:
    """Whether x comes again and again, and most of its values with all those of a column."""
    if not repeats(table, x, 2) or not repeats(table, column, 3):
        return False
    cells_by_x: dict[str, set[str]] = {}
    for at, cell in zip(table.columns[x][:SAMPLE], table.columns[column][:SAMPLE], strict=True):
        cells_by_x.setdefault(at, set()).add(cell)
    count = levels(table, column)
    complete = sum(len(cells - {""}) == count for cells in cells_by_x.values())
    return complete > _MOST * len(cells_by_x)


def is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return len(values) > 2 and bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def is_designed(values: Array) -> bool:
    """Whether at least five different values are evenly spaced, or evenly on a log scale."""
    distinct = np.unique(values)
    if len(distinct) < 5:
        return False
    for steps in np.diff(distinct), np.diff(np.log(distinct[distinct > 0])):
        if len(steps) > 2 and np.ptp(steps) < _EVEN * steps.mean():
            return True
    return False


def explains(table: Table, x: int, y: int) -> float:
    """The share of y's variance that a curve along x would take.

    The rest is noise, whose variance is half the mean square of the steps between neighbours in x.
    """
    along = _first_rows(table, x)
    tie_breaks = np.arange(len(along)) * _GOLDEN % 1  # so that the order of the rows cannot help
    values = _first_rows(table, y)[np.lexsort((tie_breaks, along))]
    values = values[np.isfinite(values)]
    if len(values) < 3 or not np.ptp(values):
        return 0.0
    values = values / np.abs(values).max()
    noise = np.mean(np.diff(values) ** 2) / 2
    return float(1 - noise / values.var())


def is_dilution_series(values: Array) -> bool:
    """Whether the positive ones go by one factor of at least 1.3, to within a fiftieth."""
    steps = np.diff(np.log(values[values > 0]))
    if len(steps) < 4:
        return False
    usual = abs(steps.mean())
    return bool(usual > 0.25 and np.ptp(steps) < usual / 50)


def dwells(table: Table, column: int) -> bool:
    """Whether a ramped temperature also stays at one degree for many rows."""
    counts = np.unique(sample(table, column).round(), return_counts=True)[1]
    return len(counts) > 4 and bool(counts.max() > 5 * np.median(counts))


def _is_steady(degrees: Array) -> bool:
    return len(degrees) > 1 and bool(np.ptp(np.quantile(degrees, [0.25, 0.9])) < _HELD)
