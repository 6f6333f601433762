"""The RSS of monotone fits, which bounds that of every shape that rises or falls."""

from operator import add

import numpy as np

from sshape._data._arrays import Array


def prefixes(y: Array, weights: Array) -> Array:
    """The RSS of the best increasing fit to the first 0, 1, ... points."""
    return np.array(_pool(y.tolist(), weights.tolist())[1])


def _pool(
    y: list[float], weights: list[float]
) -> tuple[list[tuple[float, float, int]], list[float]]:
    """Pool adjacent violators. This is plain Python, so that no backend is needed for a bound."""
    pools: list[tuple[float, float, int]] = []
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
