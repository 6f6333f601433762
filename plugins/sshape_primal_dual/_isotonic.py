"""Algorithm 2 on the cone of increasing sequences, where it is pooling of adjacent violators."""

import numpy as np
from numpy.typing import NDArray

from sshape_primal_dual._jit import Records, entry, record_type

_POOL = record_type([("weight", "f8"), ("mean", "f8"), ("size", "i8")])


def isotonic(points: Records) -> tuple[Records, NDArray[np.float64]]:
    """Return the pools of the increasing fit, and the least RSS of the first 0, 1, ... points."""
    pools, rss = np.empty(len(points), _POOL), np.empty(len(points) + 1)
    return pools[: _pool(points, pools, rss)], rss


@entry
def _pool(points: Records, pools: Records, rss: Records) -> int:
    count, total = 0, 0.0
    rss[0] = total
    for i in range(len(points)):
        weight, mean, size = points[i].w, points[i].y, 1
        while count and pools[count - 1].mean >= mean:
            count -= 1
            other = pools[count]
            share, drop = weight / (weight + other.weight), other.mean - mean
            total += other.weight * share * drop * drop
            weight, mean, size = weight + other.weight, other.mean - share * drop, size + other.size
        pool = pools[count]
        pool.weight, pool.mean, pool.size = weight, mean, size
        count += 1
        rss[i + 1] = total
    return count
