"""The RSS of monotone fits, which bounds that of every shape that rises or falls."""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array


class Prefixes(NamedTuple):
    """For the first 0, 1, ... points: the best increasing fit's RSS and number of levels."""

    rss: Array
    levels: Array


def prefixes(y: Array, weights: Array) -> Prefixes:
    """Pool adjacent violators. This is plain Python, so that no backend is needed for a bound."""
    pools: list[tuple[float, float]] = []
    total, totals, counts = 0.0, [0.0], [0]
    for mean, weight in zip(y.tolist(), weights.tolist(), strict=True):
        while pools and pools[-1][0] >= mean:
            other_mean, other_weight = pools.pop()
            share, drop = weight / (weight + other_weight), other_mean - mean
            total += other_weight * share * drop * drop
            mean, weight = other_mean - share * drop, weight + other_weight
        pools.append((mean, weight))
        totals.append(total)
        counts.append(len(pools))
    return Prefixes(np.array(totals), np.array(counts))


def unimodal(y: Array, weights: Array) -> tuple[float, int]:
    """The RSS and number of levels of the best fit that rises and then falls."""
    up, down = prefixes(y, weights), prefixes(y[::-1], weights[::-1])
    totals = up.rss + down.rss[::-1]
    k = int(totals.argmin())
    return float(totals[k]), int(up.levels[k] + down.levels[-1 - k])
