"""The knee of a convex or a concave curve: where it is furthest from the chord between its ends."""

import math

import numpy as np

from sshape._data._arrays import Array, Pair, dot, squares
from sshape._data._options import BENDING
from sshape._estimators._chain import Chain
from sshape._estimators._fitted import remembered
from sshape._inference._intervals import plain_band, stretch_around
from sshape._inference._smooth_limits import smooth_limits
from sshape._solving._curve import Curve

_SIGNIFICANCE = 0.01  # the chance that a noisy line is given a knee


def knee(chain: Chain) -> float | None:
    """None for any other shape, and for data that may be a straight line."""
    if chain.shape not in BENDING or not _is_bent(chain.exact):
        return None
    curve = chain.curve
    if curve.bends is None:
        return float(curve.x[_distances_from_chord(curve).argmax()])
    # There a smooth curve's slope, which is straight between its knots, equals the chord's.
    excess = _slopes_over_chord(curve, curve.x)
    rising = excess if excess[-1] > excess[0] else -excess
    return float(np.interp(0, np.maximum.accumulate(rising), curve.x))


def knee_interval(chain: Chain, level: float, _: int) -> Pair | None:
    """The stretch over which a smooth fit's slope may equal the chord's.

    For an exact fit it is that over which the curve may be as far from the chord as at its knee.
    """
    estimate = knee(chain)
    if estimate is None:
        return None
    chain.require_residual_df()
    curve = chain.curve
    if not chain.lead.smoothed:
        distances = _distances_from_chord(curve)
        low, high = plain_band(chain, np.array([estimate]), level)
        margin = (high - low)[0] / 2
        return stretch_around(curve.x, distances.max() - distances - margin, estimate)
    limits = smooth_limits(chain.lead, chain.noise)
    x = limits.places(estimate)
    margins = limits.slope_margins(x, level, less_chord=True)
    return stretch_around(x, np.abs(_slopes_over_chord(curve, x)) - margins, estimate)


def _distances_from_chord(curve: Curve) -> Array:
    """Those of its knots, along y."""
    return np.asarray(np.abs(curve.y - np.interp(curve.x, curve.x[[0, -1]], curve.y[[0, -1]])))


def _slopes_over_chord(curve: Curve, x: Array) -> Array:
    chord_slope = (curve.y[-1] - curve.y[0]) / (curve.x[-1] - curve.x[0])
    return np.asarray(curve.slope(x) - chord_slope)


@remembered
def _is_bent(exact: Chain) -> bool:
    """Whether the exact fit beats a straight line, by an F test."""
    from scipy.special import fdtri

    data = exact.data
    if len(exact.curve.x) < 3:
        return False
    x = data.x - np.average(data.x, weights=data.weights)
    slope = dot(data.weights * x, data.y) / dot(data.weights * x, x)
    gain = squares(data.y, data.weights, slope * x) - exact.misfit
    noise = exact.noise
    largest_sd = noise.size * float(noise.relative(exact.levels).max())
    variance = noise.canonical(data, largest_sd) * noise.correlation.inflation
    df = math.log(len(x))  # about the number of bends that a convex fit finds in noise
    return bool(gain > df * fdtri(df, noise.df, 1 - _SIGNIFICANCE) * variance)
