"""Pointwise limits for the curve of an exact fit.

The error at x, times the root of the weight on the straight piece around x, over the noise, has
nearly one distribution for any smooth curve, which was simulated. Between two design points, the
shape says where the curve can be.
"""

import math

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Mask
from sshape._data._confidence import student
from sshape._data._options import orient
from sshape._estimators._corners import CornerRegression
from sshape._estimators._noise import Noise
from sshape._estimators._transition import Transition

_PLATEAU = 0.1  # of the change: a piece that stays so near to an end level is a plateau
_NEAR = 6  # design points
_SHARES = np.concatenate([[1e-9], np.arange(1, 12) / 12, [1 - 1e-9]])  # of a gap


class ExactLimits:
    """Positions are coordinates, and margins are in the caller's units."""

    def __init__(self, fit: Transition, noise: Noise) -> None:
        self._fit = fit
        self._noise = noise

    def margins(self, x: Array, level: float, end_weights: Array) -> tuple[Array, Array]:
        """How far below and above the curve may be, less these multiples of its two ends."""
        of_noise = self._noise_margins(x, level)
        may_jump = _is_in_steepest_gap(self._fit, x)
        below, above = _room_in_gaps(self._fit, x, np.where(may_jump, of_noise, 0.0))
        if end_weights.any():
            at_ends = self._noise_margins(self._fit.curve.x[[0, -1]], level)
            of_noise = np.hypot(of_noise, math.hypot(*(end_weights * at_ends)))
        # At a jump the curve is at the very edge of its room, so the noise adds in full.
        return (
            np.where(may_jump, of_noise + below, np.hypot(of_noise, below)),
            np.where(may_jump, of_noise + above, np.hypot(of_noise, above)),
        )

    def places(self, where: float) -> Array:
        """Enough places to follow the limits by straight lines, most closely near `where`."""
        design = self._fit.data.design
        nearest = int(design.searchsorted(where))
        near = design[max(nearest - _NEAR, 0) : nearest + _NEAR]
        inside_gaps = near[:-1, None] + np.diff(near)[:, None] * _SHARES
        return np.union1d(np.append(design, where), inside_gaps)

    def _noise_margins(self, x: Array, level: float) -> Array:
        """The margin that the noise alone calls for at each x."""
        fit = self._fit
        noise = self._noise
        data = fit.data
        variance = noise.near(fit, data.design.searchsorted(x))
        # A value has the noise of its own place, or that along its straight piece if it is larger.
        at_x = np.interp(x, data.design, noise.relative(fit.levels) ** 2)
        corners = np.minimum(fit.curve.piece(x)[..., None] + [0, 1], len(fit.curve.y) - 1)
        along_piece = np.mean(noise.relative(fit.curve.y[corners]) ** 2, axis=-1)
        sd = np.sqrt(variance.size * noise.correlation.inflation)
        sd = sd * np.sqrt(np.maximum(at_x, along_piece))

        # With few distinct x a piece is little more than its two ends, and the error is that of
        # ordinary regression on the corners, which is then the larger.
        normal = student(level, math.inf)
        simulated = _critical_values(fit, x, level) / np.sqrt(piece_weight(fit, x))
        regression = CornerRegression(fit.curve, data.design, data.weights)
        at_unit_noise = np.maximum(simulated, normal * regression.standard_errors(x))
        return data.lengths(student(level, variance.df) / normal * sd * at_unit_noise)


def piece_weight(fit: Transition, x: Array) -> Array:
    """The canonical weight of the straight piece at each x; at a corner, the heavier of two."""
    weights = fit.data.weights
    corners = fit.data.design.searchsorted(fit.curve.x)
    if len(corners) == 1:
        return np.full(x.shape, weights[0])
    totals = np.add.reduceat(weights[:-1], corners[:-1]) + weights[corners[1:]]
    inner = fit.curve.x[1:-1]
    before = totals[inner.searchsorted(x, "left")]
    after = totals[inner.searchsorted(x, "right")]
    return np.asarray(np.maximum(before, after))


def _critical_values(fit: Transition, x: Array, level: float) -> Array:
    """The simulated quantile of the error at each x, over that of the mean of its piece.

    Curvature holds a fit in place. Where the true curve is straight, as it is about its inflection
    point, the fit swings further. That is allowed for on every piece but those of the plateaus,
    and those which only join two neighbouring points.
    """
    curve = fit.curve
    if fit.shape == "monotone" or curve.is_flat:
        return np.full(x.shape, _quantile(tuned.MONOTONE_QUANTILES, level))
    heights = (curve.y - curve.y.min()) / np.ptp(curve.y)
    is_low = np.maximum(heights[1:], heights[:-1]) < _PLATEAU
    is_high = np.minimum(heights[1:], heights[:-1]) > 1 - _PLATEAU
    # A kink is rounded off by the piece at its foot, so a plateau ends one piece early.
    is_outer = np.pad(is_low | is_high, 1, constant_values=True)
    is_plateau = is_outer[:-2] & is_outer[1:-1] & is_outer[2:]
    is_long = np.diff(fit.data.design.searchsorted(curve.x)) > 1

    if_straight = _quantile(tuned.STRAIGHT_QUANTILES, level)
    if_curved = _quantile(tuned.CURVED_QUANTILES, level)
    by_piece = np.where(is_long & ~is_plateau, if_straight, if_curved)
    return np.asarray(by_piece[curve.piece(x)])


def _quantile(table: tuple[float, ...], level: float) -> float:
    """From a table at `LEVELS`, interpolated on the scale of normal quantiles."""
    tabulated = [student(each, math.inf) for each in tuned.LEVELS]
    return float(np.interp(student(level, math.inf), tabulated, table))


def _is_in_steepest_gap(fit: Transition, x: Array) -> Mask:
    """Whether each x lies between the two neighbouring points where an S may have jumped."""
    if fit.inflection_range is None:
        return np.zeros(x.shape, bool)
    start, stop = fit.inflection_range
    first, last = fit.data.design.searchsorted([start, stop])
    return np.asarray((x > start) & (x < stop) & (last - first == 1))


def _room_in_gaps(fit: Transition, x: Array, margin: Array) -> tuple[Array, Array]:
    """How far below and above its chord an S through the fitted values can be at each x.

    The chords of the neighbouring gaps bound it, so far as they rise by more than a `margin`.
    """
    design = fit.data.design
    if len(design) == 1:
        return np.zeros(x.shape), np.zeros(x.shape)
    sign, is_increasing, _ = orient(fit.shape, fit.direction)
    gaps = np.clip(design.searchsorted(x) - 1, 0, len(design) - 2)
    points = np.clip(gaps[..., None] + np.arange(-1, 3), 0, len(design) - 1)
    rises = np.diff(sign * fit.levels[points])  # of the gap before, this gap, and the one after
    runs = np.diff(design[points])
    rise = rises[..., 1]
    shares = (x - design[gaps]) / runs[..., 1]

    # How much each neighbouring chord would rise if it went on across this gap.
    if is_increasing:
        rises = np.maximum(rises - 2 * margin[..., None], 0.0)
    continued = rises * (runs[..., 1:2] / np.where(runs > 0, runs, np.inf))
    beyond_the_data = 0.0 if is_increasing else rise[..., None]
    continued = np.where(runs > 0, continued, beyond_the_data)
    if fit.shape == "monotone":  # whose neighbours say nothing
        continued = np.zeros(continued.shape)
    over_previous = rise - continued[..., 0]
    over_next = rise - continued[..., 2]
    below = np.maximum(over_previous, 0) * shares
    above = np.maximum(over_next, 0) * (1 - shares)

    # Unless the gap may hold a jump, the curve must also come back to the far end of the chord.
    may_jump = (over_previous > 0) & (over_next > 0)
    largest = np.maximum(np.abs(over_previous), np.abs(over_next))
    below = np.where(may_jump, below, np.minimum(below, largest * (1 - shares)))
    above = np.where(may_jump, above, np.minimum(above, largest * shares))
    is_inside = (shares > 0) & (shares < 1)
    below = np.where(is_inside, below, 0.0)
    above = np.where(is_inside, above, 0.0)
    return (below, above) if sign > 0 else (above, below)
