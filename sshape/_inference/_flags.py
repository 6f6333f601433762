"""Say when a fit's figures would mislead. benchmarks/flags.py calibrates these rules.

A departure from a complete S must be both beyond doubt and large enough to matter.
"""

import math
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sshape._data._canonical import CanonicalData
from sshape._data._options import Constraint
from sshape._dispatch._solver import Solver
from sshape._fitting._correlation import correlation
from sshape._fitting._robust import without_wild_rows
from sshape._fitting._solution import Solution
from sshape._fitting._task import least_squares
from sshape._geometry._isotonic import unimodal
from sshape._geometry._search import squares
from sshape._inference._windows import Windows

FLAGS = (
    "no-signal",
    "open-start",
    "open-end",
    "reverses",
    "poor-fit",
    "outliers",
    "correlated-noise",
)

_MOST_POINTS = 4000  # beyond these, the data are binned first
_CHANCE = 0.007  # that pure noise is taken for a signal
# These are shares of the curve's change.
_NEGLIGIBLE = 0.05  # of a large curve's, in the same batch
_TURN = 0.07  # a way back that is a reversal
_DEPARTURE = 0.04  # of a stretch of data from the fit
_STILL_CHANGING = 0.08  # in the last third of the way from the 50% crossing to an end
_MOVED, _GROSS = 0.04, 0.5  # how far wild rows move the curve, or else lie from it
_RIPPLE = 0.01  # correlated residuals smaller than this do not matter


class Diagnosis(NamedTuple):
    flags: tuple[str, ...] = ()
    meaningless: bool = False  # whether the positions are no result at all
    wild: tuple[int, ...] = ()  # the rows that "outliers" is about
    dips: bool = False  # whether data that reverse go down first


_known: WeakKeyDictionary[Solution, Diagnosis] = WeakKeyDictionary()


def diagnose(solution: Solution) -> Diagnosis:
    """The flags are those of the exact fit, so smoothing does not change them."""
    exact = solution.exact
    if exact not in _known:
        _known[exact] = _diagnose(exact)
    return _known[exact]


def _diagnose(exact: Solution) -> Diagnosis:
    if not exact.data.y.any():
        return Diagnosis(("no-signal",), meaningless=True)
    clean, wild = _without_wild_rows(exact)
    clean = _coarse(clean)
    windows = Windows(clean)
    if _share_of_large(clean) < _NEGLIGIBLE or not _has_signal(exact, clean, windows):
        return Diagnosis(("no-signal",), meaningless=True)

    # With few points, a wild one at an end and the start of a turn look the same. One elsewhere
    # shows that the readings are rougher than the rest suggest.
    data, few = exact.data, len(exact.data.design) <= 12
    lost_an_end = (clean.data.design[[0, -1]] != data.design[[0, -1]]).any()
    turning = Windows(exact) if few and lost_an_end else windows
    rough = few and not lost_an_end and clean.data.count < len(data.observations.x)
    (up, top), (down, bottom) = (turning.climb(way, 2.0 if rough else 0.9) for way in (1, -1))
    may_turn = exact.direction == "free" or exact.shape == "rise-fall"
    raised = {"outliers": bool(wild)}
    # In a small curve of a batch, the instrument's usual drift is a larger share of the change.
    dwarfed = float(np.clip(0.4 / max(_share_of_large(clean), 1e-9), 1, 2.5))
    if not may_turn and min(up, down) > _TURN * max(up, down) * dwarfed:
        # An end that is taken for the turn is called wild too only if it goes nearly all the way.
        is_the_turn = few and lost_an_end and min(up, down) < 0.65 * max(up, down)
        raised = {"reverses": True, "outliers": bool(wild) and not is_the_turn}
    elif windows.departure(2.0 if rough else 1.0) > _DEPARTURE * np.ptp(clean.data.y) * dwarfed:
        raised["poor-fit"] = True
    else:
        raised["correlated-noise"] = _ripples(clean if wild else exact, dwarfed)
    if not raised.keys() & {"reverses", "poor-fit"}:  # a curve that does not fit has no true ends
        turned = exact.shape == "rise-fall" and min(up, down) > 0
        raised["open-start"] = _is_open(clean, windows, 0) or _before_lowest_dose(exact)
        raised["open-end"] = _is_open(clean, windows, -1) and not turned
    flags = tuple(flag for flag in FLAGS if raised.get(flag))
    mostly_back = "reverses" in flags and min(up, down) > 0.4 * max(up, down)
    return Diagnosis(flags, mostly_back, wild * ("outliers" in flags), dips=bottom < top)


def _refit(solution: Solution, data: CanonicalData) -> Solution:
    """The same shape on other data."""
    fixed = solution.inflection if solution.fixed else None
    refitted = least_squares(data, Constraint(solution.shape, solution.direction, fixed), Solver())
    return replace(refitted, yardstick=solution.yardstick)


def _coarse(solution: Solution) -> Solution:
    data = solution.data
    return (
        solution
        if len(data.x) <= _MOST_POINTS
        else _refit(solution, data.binned(_MOST_POINTS // 2))
    )


def _without_wild_rows(exact: Solution) -> tuple[Solution, tuple[int, ...]]:
    """The fit without wild rows, and those rows if they matter."""
    data, rows = exact.data, exact.data.observations
    if rows.outliers is not None:  # they have been dealt with
        return exact, ()
    if data.count > _MOST_POINTS:  # one row then moves little, unless it is gross
        errors = np.abs(np.nan_to_num(rows.y - exact.fitted))[rows.used_rows()]
        typical = np.quantile(errors[:: data.count // _MOST_POINTS], 0.99)
        far = rows.used_rows()[errors > max(_GROSS * np.ptp(exact.levels), 3 * typical)]
        others = data.without(far).binned(_MOST_POINTS // 2) if far.size else None
        return _refit(exact, others) if others else exact, tuple(far.tolist())
    clean = without_wild_rows(exact, lambda others: _refit(exact, others))
    if (wild := clean.data.observations.outliers) is None:
        return exact, ()
    change = np.ptp(clean.levels)
    moved = np.abs(clean.levels - exact.curve.at(clean.data.design)).max() > _MOVED * change
    held = clean.curve.at(np.clip(rows.x[wild], *clean.curve.x[[0, -1]]))
    gross = np.abs(rows.y[wild] - held).max() > _GROSS * change
    return clean, tuple(wild.tolist()) if moved or gross else ()


def _share_of_large(solution: Solution) -> float:
    """Its change over that of a large curve of its batch; 1 if there is none to compare with."""
    if solution.yardstick is None:
        return 1.0
    levels, (change, baseline) = solution.data.levels(solution.data.y), solution.yardstick
    # A curve far below the others' baseline is another quantity, and cannot be compared.
    comparable = np.abs(levels).max() > baseline / 5
    own = max(np.ptp(solution.levels), np.ptp(np.quantile(levels, [0.05, 0.95])))
    return float(own / change) if comparable and own < change else 1.0


def _has_signal(exact: Solution, clean: Solution, windows: Windows) -> bool:
    n = len(clean.data.y)
    # Noise looks more like a signal without its worst rows.
    chance = _CHANCE if clean.data.observations.outliers is None else _CHANCE / 50
    if _explains(
        clean.data, clean.misfit, (1 + 0.6 * math.log(n)) * (len(clean.phases) or 1), chance
    ):
        return True
    if n >= 30:
        return max(windows.climb(1, 1.8)[0], windows.climb(-1, 1.8)[0]) > 0
    y, weights = exact.data.y, exact.data.weights
    turning = min(unimodal(y, weights), unimodal(-y, weights))[0]
    return _explains(exact.data, turning, 2.3 * math.log(len(y) + 1), _CHANCE / 2)


def _explains(data: CanonicalData, misfit: float, values: float, chance: float) -> bool:
    """Whether a shape that is worth so many free values explains more than it would of noise."""
    from scipy.special import betaincinv

    spare = max(data.count - 1 - values, 1.0)
    share = betaincinv(values / 2, spare / 2, 1 - chance) if data.count > 5 else 0.75
    spread = squares(data.y, data.weights, 0.0) + data.within
    return bool(misfit + data.within < (1 - share) * spread)


def _is_open(solution: Solution, windows: Windows, end: int) -> bool:
    """Whether the curve is still on its way at one end."""
    phase = solution.first_phase
    curve, design = phase.curve, phase.data.design
    if curve.is_flat or not curve.is_monotone:
        return False
    edge, middle = curve.x[end], curve.crossing(0.5)
    # A straight line makes the last quarter of its change as quickly as the one before.
    if abs(edge - middle) < 2.3 * abs(curve.crossing(0.75 if end else 0.25) - middle):
        return True
    inner = edge + (middle - edge) / 3
    inside = np.abs(design - edge) <= abs(inner - edge)
    error = 2 / math.sqrt(np.sum(1 / np.maximum(windows.variances[: len(design)][inside], 1e-30)))
    made = abs(solution.data.canonical_lengths(curve.y[end] - curve.at(np.array(inner))))
    return bool(
        made - error > _STILL_CHANGING * solution.data.canonical_lengths(np.array(np.ptp(curve.y)))
    )


def _before_lowest_dose(solution: Solution) -> bool:
    curve = solution.first_phase.curve
    if curve.is_flat or not curve.is_monotone:
        return False
    return solution.data.is_below_lowest_dose(curve.crossing(0.5))


def _ripples(solution: Solution, dwarfed: float) -> bool:
    found, data = correlation(solution), solution.data
    size = math.sqrt(solution.misfit / data.weights.sum())
    matters = size > dwarfed * _RIPPLE * data.canonical_lengths(np.array(np.ptp(solution.levels)))
    sure = found.significance > (2.7 if len(data.y) >= 40 else 3.2)
    return bool(matters and sure and found.lag_one > 0.25)
