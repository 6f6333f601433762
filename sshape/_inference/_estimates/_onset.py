"""Where the tangent at a smooth inflection meets the baseline, or the plateau."""

import math
from typing import NamedTuple

import numpy as np

from sshape._estimators._chain import Chain
from sshape._estimators._transition import Pair
from sshape._inference import _calibration as tuned
from sshape._inference._intervals._confidence import student
from sshape._inference._intervals._limits import limits
from sshape._inference._noise._fitted import remembered

_FEWEST = 3  # design points for a line of their own


class Corner(NamedTuple):
    """Its place, and what its error is made of."""

    place: float
    closing: float  # the slope of the tangent, less that of the line
    error: float  # of the line's height there
    df: float


def corner(chain: Chain, end: int) -> Corner | None:
    """Towards the first point, 0, or the last, -1. None if that side is not in view."""
    return _corners(chain)[end] if chain.lead.smoothed else None


@remembered
def _corners(chain: Chain) -> list[Corner | None]:
    return [_corner(chain, 0), _corner(chain, -1)]


def _corner(chain: Chain, end: int) -> Corner | None:
    lead = chain.lead
    if not lead.is_steepest_inside or not lead.max_slope:
        return None
    curve, steepest, top = lead.curve, lead.inflection or 0.0, lead.max_slope
    height, edge = float(curve.at(np.array(steepest))), curve.x[end]

    def meeting(through: float, level: float, slope: float) -> float:
        return steepest + float(
            np.divide(level + slope * (steepest - through) - height, top - slope)
        )

    with np.errstate(all="ignore"):
        reach = abs(meeting(edge, curve.y[end], float(curve.slope(np.array(edge)))) - steepest)
    if not reach:  # the whole bend is within rounding of the inflection
        return None
    outwards = (lead.data.design - steepest) * (1 if end else -1)
    clear = outwards >= tuned.CLEAR_OF_BEND * reach
    if np.count_nonzero(clear) < _FEWEST:
        place = meeting(edge, lead.ends[end], 0.0)
        if lead.known_ends[end] is None and abs(edge - steepest) < tuned.IN_VIEW * abs(
            place - steepest
        ):
            return None
        return Corner(place, top, math.nan, math.inf)

    data, noise = lead.data, chain.noise
    weights = data.weights[clear] / noise.relative(lead.levels[clear]) ** 2
    x, y = (data.design[clear] - steepest) / reach, data.y[clear]
    middle, level = (weights @ values / weights.sum() for values in (x, y))
    spread = weights @ (x - middle) ** 2
    slope = float(weights @ ((x - middle) * y) / spread)
    near, df = noise.near(lead, np.flatnonzero(clear)[[len(x) // 2]])
    variance = near.item() * noise.correlation.inflation
    slope *= max(1 - tuned.SLOPING * variance / (spread * slope**2), 0.0) if slope else 0.0
    slope = float(data.lengths(np.array(slope))) / reach
    if not slope / top < 1:
        return None
    place = meeting(steepest + middle * reach, float(data.levels(level)), slope)
    lever = ((place - steepest) / reach - middle) ** 2 / spread + 1 / weights.sum()
    return Corner(place, top - slope, float(data.lengths(np.sqrt(variance * lever))), df)


def corner_interval(chain: Chain, end: int, level: float) -> Pair:
    """The errors of the tangent and of the line, where they meet, over the slope between them."""
    lead, found = chain.lead, corner(chain, end)
    assert found is not None
    steepest = lead.inflection or 0.0
    # The tangent is the line through two points of the curve that lie close about the inflection.
    step = min(abs(found.place - steepest) / 8, *np.abs(lead.curve.x[[0, -1]] - steepest))
    lever = (found.place - steepest) / (2 * step)
    x = np.array([steepest - step, steepest + step, lead.curve.x[end]])
    own_end = math.isnan(found.error) and lead.known_ends[end] is None
    tangent = limits(chain, lead).spread(x, np.array([0.5 - lever, 0.5 + lever, -own_end]), level)
    line = 0.0 if math.isnan(found.error) else student(level, found.df) * found.error
    half = math.hypot(tangent, line) / abs(found.closing)
    return found.place - half, found.place + half
