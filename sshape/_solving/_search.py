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
_RAMP = 64  # points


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
        lowest = _least_ends(x, y, weights)
        highest = -_least_ends(-x[::-1], -y[::-1], weights[::-1])
        splits = np.flatnonzero(lowest[:-1] <= highest[-2::-1] + _NEARLY)
    bounds, ends = np.full(len(x), np.inf), np.empty(len(x))
    # All left sides come first, so that each projection follows its neighbour's.
    for j in splits:
        part = slice(j + 1)
        left = project(Cone(x[part], x[j], increasing), y[part], weights[part])
        bounds[j], ends[j] = squares(y[part], weights[part], left), left[-1]
    for j in splits[::-1]:
        part = slice(j + 1, None)
        right = project(Cone(x[part], x[j + 1], increasing), y[part], weights[part])
        slopes = (right[1:] - right[0] - _NEARLY) / (x[j + 2 :] - x[j + 1])
        slope = slopes.max(initial=0.0 if increasing else -np.inf)
        joins = right[0] - ends[j] + _NEARLY >= slope * (x[j + 1] - x[j])
        bounds[j] += squares(y[part], weights[part], right) if joins else np.inf
    bounds[0] = 0.0  # a constant fit comes from no split, and belongs to the first point
    return _first_best(project, x, y, weights, increasing, bounds)


def _least_ends(x: Array, y: Array, weights: Array) -> Array:
    """For each prefix, a lower bound on the last value of its increasing convex fit.

    The paper's Step I uses the last y. But the fit ends no lower than any mean of y that is
    weighted by a ramp which rises to the last point, and the last y is the shortest of those.
    """
    ends, sums, totals, moment, mass = y.copy(), *np.zeros((4, len(y)))
    for back in range(1, min(_RAMP, len(y))):
        mass[back:] += weights[1 : len(y) + 1 - back]
        moment[back:] += (weights * y)[1 : len(y) + 1 - back]
        gaps = np.diff(x)[: len(y) - back]
        sums[back:] += gaps * moment[back:]
        totals[back:] += gaps * mass[back:]
        ends[back:] = np.maximum(ends[back:], sums[back:] / totals[back:])
    return ends


def _first_best(
    project: Projector, x: Array, y: Array, weights: Array, increasing: bool, bounds: Array
) -> Best:
    """The first candidate of least RSS, skipping those that their lower bound rules out."""
    total, limit = float(weights.sum()), math.inf
    tied: dict[int, tuple[float, Array]] = {}
    for j in np.argsort(bounds, kind="stable").tolist():
        if math.isinf(bounds[j]) or bounds[j] > tie_limit(limit, total):
            break
        fitted = project(Cone(x, x[j], increasing), y, weights)
        rss = squares(y, weights, fitted)
        limit = min(limit, tie_limit(rss, total))
        if not any(i < j and other <= rss for i, (other, _) in tied.items()):
            tied = {i: fit for i, fit in (tied | {j: (rss, fitted)}).items() if fit[0] <= limit}
    return min(tied), tied[min(tied)][1]


STRATEGIES = {"scan-selected": scan_selected, "scan-all": scan_all}


def prefixes(y: Array, weights: Array) -> Array:
    """The RSS of the best increasing fit to the first 0, 1, ... points."""
    return np.array(_pool(y.tolist(), weights.tolist())[1])


def _pool(y: list[float], weights: list[float]) -> tuple[list[Pool], list[float]]:
    """Pool adjacent violators. This is plain Python, so that no backend is needed for a bound."""
    pools: list[Pool] = []
    total, totals = 0.0, [0.0]
    for mean, weight in zip(y, weights, strict=True):
        size = 1
        while pools and pools[-1][0] >= mean:
            other_mean, other_weight, other_size = pools.pop()
            share, drop = weight / (weight + other_weight), other_mean - mean
            total += other_weight * share * drop * drop
            mean, weight, size = other_mean - share * drop, weight + other_weight, size + other_size
        pools.append((mean, weight, size))
        totals.append(total)
    return pools, totals


def unimodal(y: Array, weights: Array) -> Array:
    """The best fit that rises and then falls, or that falls and then rises."""
    fits, masses = [], weights.tolist()
    for sign in 1.0, -1.0:
        values = (sign * y).tolist()
        before, after = _pool(values, masses)[1], _pool(values[::-1], masses[::-1])[1]
        totals = list(map(add, before, reversed(after)))
        fits.append((min(totals), -sign, totals.index(min(totals)), values))
    _, sign, k, values = min(fits)
    pools = _pool(values[:k], masses[:k])[0] + _pool(values[k:][::-1], masses[k:][::-1])[0][::-1]
    means, _, sizes = zip(*pools, strict=True)
    return np.asarray(-sign * np.array(means).repeat(sizes))
