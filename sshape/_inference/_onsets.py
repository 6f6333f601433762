"""Onset and saturation: where a smooth fit's steepest tangent meets the baseline on each side."""

import math
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Mask, Pair
from sshape._data._confidence import student
from sshape._estimators._chain import Chain
from sshape._estimators._fitted import remembered
from sshape._inference._smooth_limits import smooth_limits

_FEWEST_ON_A_BASELINE = 3  # design points


class Corner(NamedTuple):
    """Where the tangent meets a baseline, and what the error of that place is made of."""

    place: float
    closing_slope: float  # that of the tangent, less that of the baseline
    baseline_error: float | None = None  # of its height there; None if it is the curve's own end
    df: float = math.inf


class _Tangent(NamedTuple):
    x: float
    y: float
    slope: float

    def meets(self, x: float, y: float, slope: float) -> float:
        """Where it meets the line that has this slope through a point."""
        gap = y + slope * (self.x - x) - self.y
        return self.x + float(np.divide(gap, self.slope - slope))


@remembered
def corners(chain: Chain) -> list[Corner | None]:
    """The one towards the first point, and the one towards the last; None if out of view."""
    lead = chain.lead
    if not (lead.smoothed and lead.is_steepest_inside and lead.max_slope):
        return [None, None]
    steepest = lead.inflection or 0.0
    tangent = _Tangent(steepest, float(lead.curve.at(np.array(steepest))), lead.max_slope)
    return [_corner(chain, tangent, end) for end in (0, -1)]


def _corner(chain: Chain, tangent: _Tangent, end: int) -> Corner | None:
    """The baseline is a line through the readings that are clear of the bend, if there are some."""
    lead = chain.lead
    edge = lead.curve.x[end]
    with np.errstate(all="ignore"):
        slope_at_edge = float(lead.curve.slope(np.array(edge)))
        bend_length = abs(tangent.meets(edge, lead.curve.y[end], slope_at_edge) - tangent.x)
    if not bend_length:  # the whole bend is within rounding of the inflection
        return None
    outwards = lead.data.design - tangent.x if end else tangent.x - lead.data.design
    is_clear = outwards >= tuned.BASELINE_DISTANCE * bend_length
    if np.count_nonzero(is_clear) >= _FEWEST_ON_A_BASELINE:
        return _on_fitted_baseline(chain, tangent, is_clear, bend_length)

    place = tangent.meets(edge, lead.ends[end], 0.0)
    is_guess = abs(edge - tangent.x) < tuned.LEAST_BASELINE_DISTANCE * abs(place - tangent.x)
    if is_guess and lead.known_ends[end] is None:
        return None
    return Corner(place, tangent.slope)


def _on_fitted_baseline(
    chain: Chain, tangent: _Tangent, is_clear: Mask, bend_length: float
) -> Corner | None:
    """Where the tangent meets a line through the readings that are clear of the bend.

    The line is fitted by weighted least squares, with x counted from the inflection in lengths of
    the bend. Its slope b is multiplied by max(1 - k var(b) / b², 0), so an unsure slope becomes
    level. The error is that of the line's height at the corner, s √(1 / Σw + (x - x̄)² / Sxx).
    There is no corner if the baseline is as steep as the tangent.
    """
    lead = chain.lead
    data = lead.data
    noise = chain.noise
    x = (data.design[is_clear] - tangent.x) / bend_length
    y = data.y[is_clear]
    weights = data.weights[is_clear] / noise.relative(lead.levels[is_clear]) ** 2
    mean_x = weights @ x / weights.sum()
    mean_y = weights @ y / weights.sum()
    x_squares = weights @ (x - mean_x) ** 2
    slope = float(weights @ ((x - mean_x) * y) / x_squares)

    middle = np.flatnonzero(is_clear)[[len(x) // 2]]
    local = noise.near(lead, middle)
    variance = local.size.item() * noise.correlation.inflation
    if slope:
        slope *= max(1 - tuned.BASELINE_SLOPE_EVIDENCE * variance / (x_squares * slope**2), 0.0)
    slope = data.length(slope) / bend_length  # from scaled y and bends to the user's units
    if not slope / tangent.slope < 1:
        return None

    place = tangent.meets(tangent.x + mean_x * bend_length, float(data.levels(mean_y)), slope)
    leverage = ((place - tangent.x) / bend_length - mean_x) ** 2 / x_squares + 1 / weights.sum()
    error = float(data.lengths(np.sqrt(variance * leverage)))
    return Corner(place, tangent.slope - slope, error, local.df)


def corner_interval(chain: Chain, end: int, level: float) -> Pair:
    """The errors of the tangent and the baseline where they meet, over the slope between them."""
    chain.require_residual_df()
    lead = chain.lead
    corner = corners(chain)[end]
    assert corner is not None
    steepest = lead.inflection or 0.0

    # The tangent is the line through two points of the curve that lie close about the inflection.
    step = min(abs(corner.place - steepest) / 8, *np.abs(lead.curve.x[[0, -1]] - steepest))
    lever = (corner.place - steepest) / (2 * step)
    meets_own_end = corner.baseline_error is None and lead.known_ends[end] is None
    x = np.array([steepest - step, steepest + step, lead.curve.x[end]])
    weights = np.array([0.5 - lever, 0.5 + lever, -1.0 if meets_own_end else 0.0])
    of_tangent = smooth_limits(lead, chain.noise).margin_of_sum(x, weights, level)
    of_baseline = student(level, corner.df) * (corner.baseline_error or 0.0)

    margin = math.hypot(of_tangent, of_baseline) / abs(corner.closing_slope)
    return corner.place - margin, corner.place + margin
