"""The RSS of monotone fits, which bounds that of every shape that rises or falls."""

import numpy as np

from sshape._data._arrays import Array


def prefixes(y: Array, weights: Array) -> Array:
    """The RSS of the best increasing fit to the first 0, 1, ... points."""
    return np.array(_pool(y, weights)[1])


def _pool(y: Array, weights: Array) -> tuple[list[tuple[float, float, int]], list[float]]:
    """Pool adjacent violators. This is plain Python, so that no backend is needed for a bound."""
    pools: list[tuple[float, float, int]] = []
    total, totals = 0.0, [0.0]
    for mean, weight in zip(y.tolist(), weights.tolist(), strict=True):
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
    fits = []
    for sign in 1.0, -1.0:
        totals = prefixes(sign * y, weights) + prefixes(sign * y[::-1], weights[::-1])[::-1]
        fits.append((totals.min(), sign, int(totals.argmin())))
    _, sign, k = min(fits, key=lambda fit: fit[0])
    rising = _levels(sign * y[:k], weights[:k])
    return sign * np.append(rising, _levels(sign * y[k:][::-1], weights[k:][::-1])[::-1])


def _levels(y: Array, weights: Array) -> Array:
    pools = _pool(y, weights)[0]
    return np.repeat([pool[0] for pool in pools], [pool[2] for pool in pools] or 0)
