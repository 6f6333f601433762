"""Confidence intervals for any solution. Positions are coordinates."""

import math
from contextlib import suppress

import numpy as np

from sshape._data._arrays import Array
from sshape._errors import InputError
from sshape._fitting._solution import Solution
from sshape._inference import _bands, _inflection_interval
from sshape._inference._noise import freedom, read_level, read_seed
from sshape._inference._smooth import smooth_limits

Pair = tuple[float, float]
_JUMP = 3  # a gap this many times steeper than both its neighbours is taken for a jump
_GRID = 400  # places at which a smooth curve's limits are worked out


def band(solution: Solution, x: Array, level: float) -> tuple[Array, Array]:
    """The lower and upper limits of the curve at each x."""
    curve = solution.curve
    x = np.where((x < curve.x[0]) | (x > curve.x[-1]), np.nan, x)
    value, half = curve.at(x), _half_width(solution, x, read_level(level))
    return np.asarray(value - half), np.asarray(value + half)


def inflection(solution: Solution, level: float, seed: int) -> Pair:
    solution, level, seed = solution.first_phase, read_level(level), read_seed(seed)
    if solution.inflection is None:
        raise InputError(f"shape {solution.shape!r} has no inflection point, so no interval for it")
    if solution.fixed:
        raise InputError("the inflection point was fixed; fit without `inflection` for an interval")
    freedom(solution)
    if solution.smoothed:
        return smooth_limits(solution).inflection(level)
    return _inflection_interval.interval(solution, level, seed)


def max_slope(solution: Solution, level: float) -> Pair:
    solution, level = solution.first_phase, read_level(level)
    if solution.max_slope is None:
        raise InputError("the exact fit overstates the steepest slope; use that of fit.smooth()")
    if solution.curve.is_flat:
        raise InputError("the fitted curve is flat, so it has no steepest slope")
    freedom(solution)
    low, high = smooth_limits(solution).max_slope(level)
    return (low, high) if solution.direction == "increasing" else (-high, -low)


def crossing(solution: Solution, fraction: float, level: float) -> Pair:
    """The stretch around a crossing over which the curve may be at the level to be crossed.

    That level is a mix of the curve's two ends, so their errors add to the curve's own.
    """
    solution = solution.first_phase
    where, heights, level = solution.crossing(fraction), solution.curve.y, read_level(level)
    x = _places(solution, where)
    if solution.smoothed:
        mix = np.eye(len(x))
        mix[0] -= 1 - fraction
        mix[-1] -= fraction
        half = smooth_limits(solution).half_width(x, level, mix)
    else:
        half = _half_width(solution, x, level)
        half = np.hypot(half, np.hypot((1 - fraction) * half[0], fraction * half[-1]))
    target = heights[0] + fraction * (heights[-1] - heights[0])
    return _around(solution, where, x, np.abs(solution.curve.at(x) - target) - half)


def inverse(solution: Solution, y: float, level: float) -> Pair:
    """The stretch around the first x with the value y over which the curve may have that value."""
    where, level = float(solution.curve.inverse(np.array([y]))[0]), read_level(level)
    if math.isnan(where):
        return where, where
    phase = next((p for p in solution.phases if p.curve.x[0] <= where <= p.curve.x[-1]), solution)
    x = _places(phase, where)
    return _around(phase, where, x, np.abs(phase.curve.at(x) - y) - _half_width(phase, x, level))


def _half_width(solution: Solution, x: Array, level: float) -> Array:
    if len(solution.phases) == 2:
        first, second = solution.phases
        early, late = np.minimum(x, first.curve.x[-1]), np.maximum(x, second.curve.x[0])
        before, after = _half_width(first, early, level), np.full(x.shape, np.nan)
        with suppress(InputError):  # a short second phase has no limits
            after = _half_width(second, late, level)
        return np.where(x == early, before, np.where(x == late, after, np.fmax(before, after)))
    solution = solution.first_phase
    if not solution.smoothed:
        return _bands.half_width(solution, x, level)
    freedom(solution)
    grid = x.ravel() if x.size <= _GRID else _places(solution, solution.curve.x[0])
    half = smooth_limits(solution).half_width(grid, level)
    return np.asarray(half.reshape(x.shape) if x.size <= _GRID else np.interp(x, grid, half))


def _places(solution: Solution, where: float) -> Array:
    """Enough places to follow the limits by straight lines, with `where` among them."""
    if not solution.smoothed:
        return np.union1d(solution.data.design, where)
    knots = solution.curve.x
    between = np.interp(np.linspace(0, len(knots) - 1, _GRID), np.arange(len(knots)), knots)
    return np.union1d(between, where)


def _around(solution: Solution, where: float, x: Array, excess: Array) -> Pair:
    """The stretch around `where` over which `excess` is not positive."""
    at = int(x.searchsorted(where))
    excess[at] = min(excess[at], 0.0)

    def edge(xs: Array, excesses: Array) -> float:
        out = int(np.argmax(excesses > 0))
        if not out:
            return float(xs[-1])
        share = excesses[out - 1] / (excesses[out - 1] - excesses[out])
        return float(xs[out - 1] + share * (xs[out] - xs[out - 1]))

    return _across_jump(solution, edge(x[at::-1], excess[at::-1]), edge(x[at:], excess[at:]))


def _across_jump(solution: Solution, low: float, high: float) -> tuple[float, float]:
    """Widen an interval that ends inside a jump, which may lie anywhere between two points."""
    if solution.inflection_range is None:
        return low, high
    (start, stop), curve = solution.inflection_range, solution.curve
    design = solution.data.design
    i = int(design.searchsorted(start))
    if not 0 < i < len(design) - 2 or design[i + 1] != stop or high < start or low > stop:
        return low, high
    near = design[i - 1 : i + 3]
    before, across, after = np.abs(np.diff(curve.at(near))) / (np.diff(near) / (stop - start))
    return (
        (min(low, start), max(high, stop)) if across > _JUMP * max(before, after) else (low, high)
    )
