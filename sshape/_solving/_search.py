"""The paper's two searches over inflection points, and the monotone fits that bound any RSS."""

import math
from collections.abc import Callable
from operator import add

import numpy as np

from sshape._data._arrays import Array, squares
from sshape._solving._cone import Cone

Projector = Callable[[Cone, Array, Array], Array]
Pool = tuple[float, float, int]  # the mean, the weight and the number of its points
Best = tuple[int, Array]  # the index of the inflection point, and the fit

_TIE = 1e-12
# Step II only screens: it keeps any split that is this close to admissible, and the whole cone
# decides. The answer then does not hang on a backend's last digits.
_NEARLY = 1e-6
_LONGEST_RAMP = 64  # points


def tie_limit(rss: float, total_weight: float) -> float:
    """The largest RSS that ties with `rss`: root mean squares within 1e-12, in canonical units."""
    return (math.sqrt(rss) + _TIE * math.sqrt(total_weight)) ** 2


def scan_all(project: Projector, x: Array, y: Array, weights: Array, increasing: bool) -> Best:
    """Project on the cone of every design point."""
    return _first_best(project, x, y, weights, increasing, np.zeros(len(x)))


def scan_selected(project: Projector, x: Array, y: Array, weights: Array, increasing: bool) -> Best:
    """Algorithm 1: fit the two sides of each promising split, and keep those that join up."""
    splits = np.arange(len(x) - 1)
    if increasing:
        lowest_ends = _least_ends(x, y, weights)
        highest_starts = -_least_ends(-x[::-1], -y[::-1], weights[::-1])[::-1]
        splits = np.flatnonzero(lowest_ends[:-1] <= highest_starts[1:] + _NEARLY)

    # All left sides come first, so that each projection follows its neighbour's.
    lower_bounds = np.full(len(x), np.inf)
    left_ends = np.empty(len(x))
    for j in splits:
        side = slice(j + 1)
        left = project(Cone(x[side], x[j], increasing), y[side], weights[side])
        lower_bounds[j] = squares(y[side], weights[side], left)
        left_ends[j] = left[-1]
    for j in splits[::-1]:
        side = slice(j + 1, None)
        right = project(Cone(x[side], x[j + 1], increasing), y[side], weights[side])
        chord_slopes = (right[1:] - right[0] - _NEARLY) / (x[j + 2 :] - x[j + 1])
        first_slope = chord_slopes.max(initial=0.0 if increasing else -np.inf)
        joins_up = right[0] - left_ends[j] + _NEARLY >= first_slope * (x[j + 1] - x[j])
        lower_bounds[j] += squares(y[side], weights[side], right) if joins_up else np.inf
    lower_bounds[0] = 0.0  # a constant fit comes from no split, and belongs to the first point
    return _first_best(project, x, y, weights, increasing, lower_bounds)


def _least_ends(x: Array, y: Array, weights: Array) -> Array:
    """For each prefix, a lower bound on the last value of its increasing convex fit.

    The paper's Step I uses the last y. But the fit ends no lower than any mean of y that is
    weighted by a ramp which rises to the last point, and the last y is the shortest of those.
    """
    ends = y.copy()
    # For each last point: sums over the points under its ramp, and then weighted by that ramp.
    weight_sums, y_sums, ramp_weights, ramp_ys = np.zeros((4, len(y)))
    for length in range(1, min(_LONGEST_RAMP, len(y))):
        added = slice(1, len(y) + 1 - length)
        weight_sums[length:] += weights[added]
        y_sums[length:] += (weights * y)[added]
        gaps = np.diff(x)[: len(y) - length]
        ramp_ys[length:] += gaps * y_sums[length:]
        ramp_weights[length:] += gaps * weight_sums[length:]
        ends[length:] = np.maximum(ends[length:], ramp_ys[length:] / ramp_weights[length:])
    return ends


def _first_best(
    project: Projector, x: Array, y: Array, weights: Array, increasing: bool, lower_bounds: Array
) -> Best:
    """The first candidate of least RSS, skipping those that their lower bound rules out."""
    total_weight = float(weights.sum())
    limit = math.inf
    tied: dict[int, tuple[float, Array]] = {}  # the RSS and the fit, by candidate
    for j in np.argsort(lower_bounds, kind="stable").tolist():
        if math.isinf(lower_bounds[j]) or lower_bounds[j] > tie_limit(limit, total_weight):
            break
        fitted = project(Cone(x, x[j], increasing), y, weights)
        rss = squares(y, weights, fitted)
        limit = min(limit, tie_limit(rss, total_weight))
        is_outdone = any(i < j and other <= rss for i, (other, _) in tied.items())
        if not is_outdone:
            tied[j] = rss, fitted
            tied = {i: (other, fit) for i, (other, fit) in tied.items() if other <= limit}
    first = min(tied)
    _, fitted = tied[first]
    return first, fitted


STRATEGIES = {"scan-selected": scan_selected, "scan-all": scan_all}


def prefix_rss(y: Array, weights: Array) -> Array:
    """The RSS of the best increasing fit to the first 0, 1, ... points."""
    _, rss = _pool(y.tolist(), weights.tolist())
    return np.array(rss)


def _pool(y: list[float], weights: list[float]) -> tuple[list[Pool], list[float]]:
    """Pool adjacent violators: the pools, and the RSS after each point.

    This is plain Python, so that no backend is needed for a bound.
    """
    pools: list[Pool] = []
    rss = 0.0
    each_rss = [rss]
    for mean, weight in zip(y, weights, strict=True):
        size = 1
        while pools and pools[-1][0] >= mean:
            other_mean, other_weight, other_size = pools.pop()
            share = weight / (weight + other_weight)
            drop = other_mean - mean
            rss += other_weight * share * drop * drop
            mean = other_mean - share * drop
            weight += other_weight
            size += other_size
        pools.append((mean, weight, size))
        each_rss.append(rss)
    return pools, each_rss


def unimodal(y: Array, weights: Array) -> Array:
    """The best fit that rises and then falls, or that falls and then rises."""
    each_weight = weights.tolist()
    peak_rss, peak = _best_peak(y.tolist(), each_weight)
    valley_rss, valley = _best_peak((-y).tolist(), each_weight)
    sign, turn = (1.0, peak) if peak_rss <= valley_rss else (-1.0, valley)

    values = (sign * y).tolist()
    rising, _ = _pool(values[:turn], each_weight[:turn])
    falling, _ = _pool(values[turn:][::-1], each_weight[turn:][::-1])
    means, _, sizes = zip(*rising, *reversed(falling), strict=True)
    return np.asarray(sign * np.array(means).repeat(sizes))


def _best_peak(y: list[float], weights: list[float]) -> tuple[float, int]:
    """The least RSS of a fit that rises and then falls, and how many points it rises through."""
    _, of_rise = _pool(y, weights)
    _, of_fall = _pool(y[::-1], weights[::-1])
    totals = list(map(add, of_rise, reversed(of_fall)))
    return min(totals), totals.index(min(totals))
