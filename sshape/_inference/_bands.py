"""Pointwise intervals for the curve of an exact fit.

The error at x, times the root of the weight on the straight piece around x, over the noise level,
has nearly the same distribution for any smooth curve. Its quantiles come from simulation.
"""

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._fitting._correlation import correlation
from sshape._fitting._solution import Solution
from sshape._inference._noise import local_variance, student

#: Quantiles of that error's magnitude, as `python -m benchmarks.calibrate` prints them.
LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_CURVED = (0.65, 0.82, 1.03, 1.3, 1.72, 2.12, 2.51, 2.97, 3.33, 4.21)
_MONOTONE = (0.58, 0.74, 0.95, 1.22, 1.67, 2.1, 2.51, 3.03, 3.4, 4.23)


def piece_weight(solution: Solution, x: Array) -> Array:
    """The canonical weight of the straight piece at each x; at a corner, the heavier of two."""
    data, corners = solution.data, solution.curve.x
    at = data.design.searchsorted(corners)
    if len(at) == 1:
        return np.full(x.shape, data.weights[0])
    totals = np.add.reduceat(data.weights[:-1], at[:-1]) + data.weights[at[1:]]
    sides = (totals[corners[1:-1].searchsorted(x, side)] for side in ("left", "right"))
    return np.asarray(np.maximum(*sides))


def half_width(solution: Solution, x: Array, level: float) -> Array:
    from scipy.special import ndtri

    table = _MONOTONE if solution.shape == "monotone" else _CURVED
    normal = ndtri((1 + level) / 2)
    critical = np.interp(normal, ndtri((1 + np.array(LEVELS)) / 2), table)
    variance, spare = local_variance(solution, solution.data.design.searchsorted(x))
    variance *= correlation(solution).inflation
    widening = student(level, spare) / normal  # for having estimated the variance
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
