"""Limits for the curve of an exact fit.

The error at x, times the root of the weight on the straight piece around x, over the noise level,
has nearly the same distribution for any smooth curve. Its quantiles come from simulation. Between
two design points, the shape alone says where the curve can be.
"""

import math

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._data._options import orient
from sshape._estimators._chain import Transition
from sshape._inference import _calibration as tuned
from sshape._inference._confidence import student
from sshape._inference._noise import Noise

_NEAR = 6  # design points
_SHARES = np.concatenate([[1e-9], np.arange(1, 12) / 12, [1 - 1e-9]])  # of a gap


class ExactLimits:
    """Positions are coordinates, and margins are in the caller's units."""

    def __init__(self, fit: Transition, noise: Noise) -> None:
        self._fit, self._noise = fit, noise

    def margins(self, x: Array, level: float, ends: Array) -> tuple[Array, Array]:
        """How far below and above the curve may be, less these multiples of its two ends."""
        half = _half_width(self._fit, self._noise, x, level)
        if ends.any():
            at_ends = _half_width(self._fit, self._noise, self._fit.curve.x[[0, -1]], level)
            half = np.hypot(half, math.hypot(*(ends * at_ends)))
        below, above = _unknown(self._fit, x)
        return np.hypot(half, below), np.hypot(half, above)

    def spread(self, x: Array, weights: Array, level: float) -> float:
        """The margin of a weighted sum of the curve's values, which lie apart."""
        return math.hypot(*(weights * np.maximum(*self.margins(x, level, np.zeros(2)))))

    def places(self, where: float) -> Array:
        """Enough places to follow the limits by straight lines, most closely near `where`."""
        design = self._fit.data.design
        i = int(design.searchsorted(where))
        near = design[max(i - _NEAR, 0) : i + _NEAR]
        inside = near[:-1, None] + np.diff(near)[:, None] * _SHARES
        return np.union1d(np.append(design, where), inside)


def piece_weight(fit: Transition, x: Array) -> Array:
    """The canonical weight of the straight piece at each x; at a corner, the heavier of two."""
    data, corners = fit.data, fit.curve.x
    at = data.design.searchsorted(corners)
    if len(at) == 1:
        return np.full(x.shape, data.weights[0])
    totals = np.add.reduceat(data.weights[:-1], at[:-1]) + data.weights[at[1:]]
    sides = (totals[corners[1:-1].searchsorted(x, side)] for side in ("left", "right"))
    return np.asarray(np.maximum(*sides))


def _half_width(fit: Transition, noise: Noise, x: Array, level: float) -> Array:
    from scipy.special import ndtri

    table = tuned.MONOTONE if fit.shape == "monotone" else tuned.CURVED
    normal = ndtri((1 + level) / 2)
    critical = np.interp(normal, ndtri((1 + np.array(tuned.LEVELS)) / 2), table)
    variance, df = noise.near(fit, fit.data.design.searchsorted(x))
    # A value has the noise of its own place, and some of that along its straight piece.
    own, curve = (np.interp(x, fit.data.design, noise.relative(fit.levels) ** 2)), fit.curve
    ends = noise.relative(curve.y[np.minimum(curve.piece(x)[..., None] + [0, 1], len(curve.y) - 1)])
    relative = np.sqrt(np.maximum(own, np.mean(ends**2, axis=-1)))
    deviation = np.sqrt(variance * noise.correlation.inflation) * relative
    # With few distinct x a piece is little more than its two ends, and the error is that of
    # ordinary regression on the corners, which is then the larger.
    spread = np.maximum(critical / np.sqrt(piece_weight(fit, x)), normal * _error(fit, x))
    return fit.data.lengths(student(level, df) / normal * deviation * spread)


def _unknown(fit: Transition, x: Array) -> tuple[Array, Array]:
    """How far below and above its chord an S through the fitted values can be at each x."""
    design, (sign, increasing, _) = fit.data.design, orient(fit.shape, fit.direction)
    if len(design) == 1:
        return 0 * x, 0 * x
    i = np.clip(design.searchsorted(x) - 1, 0, len(design) - 2)
    near = np.clip(i[..., None] + np.arange(-1, 3), 0, len(design) - 1)
    rises, runs = np.diff(sign * fit.levels[near]), np.diff(design[near])
    rise, share = rises[..., 1], (x - design[i]) / runs[..., 1]
    # The neighbouring chords, extended across this gap. Beyond the data a rising curve is level.
    chords = rises * (runs[..., 1:2] / np.where(runs > 0, runs, np.inf))
    extended = np.where(runs > 0, chords, 0.0 if increasing else rise[..., None])
    behind, ahead = (rise - extended[..., side] * (fit.shape != "monotone") for side in (0, 2))
    below, above = np.maximum(behind, 0) * share, np.maximum(ahead, 0) * (1 - share)
    # Unless the gap may hold a jump, the curve must also come back to the far end of the chord.
    back, may_jump = np.maximum(np.abs(behind), np.abs(ahead)), (behind > 0) & (ahead > 0)
    below = np.where(may_jump, below, np.minimum(below, back * (1 - share)))
    above = np.where(may_jump, above, np.minimum(above, back * share))
    inside = (share > 0) & (share < 1)
    below, above = below * inside, above * inside
    return (below, above) if sign > 0 else (above, below)


def _error(fit: Transition, x: Array) -> Array:
    """The standard error at unit noise if the corners had been known in advance."""
    data, curve = fit.data, fit.curve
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
