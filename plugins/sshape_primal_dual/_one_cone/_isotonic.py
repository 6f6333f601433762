"""Algorithm 2 on the cone of increasing sequences, where it is pooling of adjacent violators."""

import numpy as np
from numpy.typing import NDArray

from sshape_primal_dual._jit import Records, entry, record_type

_POOL = record_type([("weight", "f8"), ("mean", "f8"), ("size", "i8")])


def isotonic(points: Records) -> NDArray[np.float64]:
    """The increasing fit."""
    pools = np.empty(len(points), _POOL)
    pools = pools[: _pool(points, pools)[0]]
    return np.repeat(pools["mean"], pools["size"])


def rss_between(points: Records, edges: NDArray[np.intp]) -> NDArray[np.float64]:
    """The RSS of the increasing fit to the points from each edge up to the next."""
    rss = np.empty(len(edges) - 1)
    _pool_each(points, edges, np.empty(np.diff(edges).max(initial=0), _POOL), rss)
    return rss


@entry
def _pool_each(points: Records, edges: Records, pools: Records, rss: Records) -> None:
    for i in range(len(rss)):
        rss[i] = _pool(points[edges[i] : edges[i + 1]], pools)[1]


@entry
def _pool(points: Records, pools: Records) -> tuple[int, float]:
    """Merge each point into the pools before it that are no lower. Return their count and RSS."""
    count = 0
    total = 0.0
    for i in range(len(points)):
        weight = points[i].w
        mean = points[i].y
        size = 1
        while count and pools[count - 1].mean >= mean:
            count -= 1
            other = pools[count]
            share = weight / (weight + other.weight)
            drop = other.mean - mean
            total += other.weight * share * drop * drop
            weight += other.weight
            mean = other.mean - share * drop
            size += other.size
        pool = pools[count]
        pool.weight = weight
        pool.mean = mean
        pool.size = size
        count += 1
    return count, total
