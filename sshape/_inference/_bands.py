"""Pointwise intervals for the curve, and from them intervals for its crossings.

The error at x, times the root of the weight on the straight piece around x, over the noise level,
has nearly the same distribution for any smooth curve. Its quantiles come from simulation.
"""

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._fitting._solution import Solution
from sshape._inference._noise import freedom, read_level

#: Quantiles of that error's magnitude, as `python -m benchmarks.calibrate` prints them.
LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_CURVED = (0.65, 0.82, 1.03, 1.3, 1.72, 2.12, 2.51, 2.97, 3.33, 4.21)
_MONOTONE = (0.58, 0.74, 0.95, 1.22, 1.67, 2.1, 2.51, 3.03, 3.4, 4.23)

_FEWEST_NEIGHBOURS = 30  # rows from which the local noise level is estimated
_JUMP = 3  # a gap this many times steeper than both its neighbours is taken for a jump


def band(solution: Solution, x: Array, level: float) -> tuple[Array, Array]:
    """The lower and upper limits at some coordinates."""
    curve = solution.curve
    x = np.where((x < curve.x[0]) | (x > curve.x[-1]), np.nan, x)
    value, half = curve.at(x), _half_width(solution, x, read_level(level))
    return np.asarray(value - half), np.asarray(value + half)


def crossing_interval(solution: Solution, fraction: float, level: float) -> tuple[float, float]:
    """The stretch around a crossing over which the curve may be at the level to be crossed.

    That level is a mix of the curve's two ends, so their errors add to the curve's own.
    """
    crossing, (ends, heights) = solution.crossing(fraction), solution.curve
    x = np.union1d(solution.data.design, crossing)
    half = _half_width(solution, x, read_level(level))
    half = np.hypot(half, np.hypot((1 - fraction) * half[0], fraction * half[-1]))
    target = heights[0] + fraction * (heights[-1] - heights[0])
    excess = np.abs(solution.curve.at(x) - target) - half
    at = int(x.searchsorted(crossing))
    excess[at] = min(excess[at], 0.0)

    def edge(xs: Array, excesses: Array, default: float) -> float:
        out = int(np.argmax(excesses > 0))
        if not out:
            return default
        share = excesses[out - 1] / (excesses[out - 1] - excesses[out])
        return float(xs[out - 1] + share * (xs[out] - xs[out - 1]))

    low = edge(x[at::-1], excess[at::-1], float(ends[0]))
    return _across_jump(solution, low, edge(x[at:], excess[at:], float(ends[-1])))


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


def piece_weight(solution: Solution, x: Array) -> Array:
    """The canonical weight of the straight piece at each x; at a corner, the heavier of two."""
    data, corners = solution.data, solution.curve.x
    at = data.design.searchsorted(corners)
    if len(at) == 1:
        return np.full(x.shape, data.weights[0])
    totals = np.add.reduceat(data.weights[:-1], at[:-1]) + data.weights[at[1:]]
    sides = (totals[corners[1:-1].searchsorted(x, side)] for side in ("left", "right"))
    return np.asarray(np.maximum(*sides))


def _half_width(solution: Solution, x: Array, level: float) -> Array:
    from scipy.special import ndtri, stdtrit

    table = _MONOTONE if solution.shape == "monotone" else _CURVED
    normal = ndtri((1 + level) / 2)
    critical = np.interp(normal, ndtri((1 + np.array(LEVELS)) / 2), table)
    variance, spare = _local_variance(solution, solution.data.design.searchsorted(x))
    widening = stdtrit(spare, (1 + level) / 2) / normal  # for having estimated the variance
    # With few distinct x a piece is little more than its two ends, and the error is that of
    # ordinary regression on the corners, which is then the larger.
    spread = np.maximum(critical / np.sqrt(piece_weight(solution, x)), normal * _error(solution, x))
    return solution.data.lengths(widening * np.sqrt(variance) * spread)


def _error(solution: Solution, x: Array) -> Array:
    """The standard error at unit noise if the corners had been known in advance."""
    data, curve = solution.data, solution.curve
    if len(curve.x) == 1:
        return np.full(x.shape, data.weights[0] ** -0.5)
    # Each point shares its weight between two values, and the ends of a level piece are one value.
    value = np.append(0, np.cumsum(np.diff(curve.y) != 0))

    def shares(x: Array) -> tuple[Indices, Array]:
        i = curve.piece(x)
        return value[i], (value[i + 1] - value[i]) * (x - curve.x[i]) / np.diff(curve.x)[i]

    (i, u), w, size = shares(data.design), data.weights, value[-1] + 2
    own = np.bincount(i, w * (1 - u) ** 2, size) + np.bincount(i + 1, w * u * u, size)
    link = np.bincount(i, w * u * (1 - u), size)
    own = own * (1 + 1e-12) + (own == 0)
    # The tridiagonal normal equations, eliminated from each end, give the bands of their inverse.
    left, right = own.copy(), own.copy()
    for k in range(1, size):
        left[k] -= link[k - 1] ** 2 / left[k - 1]
        right[-k - 1] -= link[-k - 1] ** 2 / right[-k]
    variance = 1 / (left + right - own)
    i, u = shares(x)
    covariance = -link[i] / left[i] * variance[i + 1]
    total = (1 - u) ** 2 * variance[i] + 2 * u * (1 - u) * covariance + u * u * variance[i + 1]
    return np.asarray(np.sqrt(np.maximum(total, 0)))


def _local_variance(solution: Solution, places: Indices) -> tuple[Array, float]:
    """The canonical variance at unit weight near some design points, and its degrees of freedom."""
    data = solution.data
    n, share = data.count, freedom(solution) / data.count
    groups = np.arange(n) if data.groups is None else data.groups
    residuals = data.canonical_lengths(data.observations.kept()[1] - solution.levels[groups])
    order = np.argsort(groups, kind="stable")
    sums = np.append(0.0, np.cumsum((data.row_weights * residuals**2)[order]))
    firsts = groups[order].searchsorted(np.arange(len(data.design) + 1))
    # A window of whole groups, so that the order of the rows cannot matter.
    width = min(n, max(_FEWEST_NEIGHBOURS, round(n ** (2 / 3))))
    places = np.minimum(places, len(data.design) - 1)
    start = np.clip((firsts[places] + firsts[places + 1] - width) // 2, 0, n - width)
    stop = firsts[firsts.searchsorted(start + width)]
    start = firsts[firsts.searchsorted(start, "right") - 1]
    return (sums[stop] - sums[start]) / ((stop - start) * share), width * share
