"""Where a curve reaches a level, or its tangent a baseline: a place, or else a bound."""

import math
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Pair
from sshape._estimators._chain import Chain
from sshape._estimators._noise import student
from sshape._estimators._residuals import remembered
from sshape._inference import _intervals
from sshape._inference._estimate import Estimate
from sshape._inference._smooth_limits import smooth_limits

NO_SIGNAL = Estimate(reason="no signal")
_CLEAR = 3.0  # standard deviations, by which a level differs from a flat curve
_FEWEST = 3  # design points for a line of their own


def doses(chain: Chain) -> Array:
    """The design, but for a zero dose on a log scale."""
    return chain.data.design[int(chain.data.has_zero_dose) :]


def reach(chain: Chain) -> Pair:
    """Where positions can be seen. A phase goes on into its neighbours."""
    x, context = doses(chain), chain.context
    low = -math.inf if not len(x) or (context and context.follows) else float(x[0])
    return low, math.inf if not len(x) or (context and context.precedes) else float(x[-1])


def crossing(chain: Chain, share: float, level: float | None = None) -> Estimate:
    """Where the leading transition has made a share of its change."""
    lead, curve = chain.lead, chain.lead.curve
    if not lead.has_crossings:
        return Estimate()
    where, target = lead.crossing(share), lead.level_at(share)
    if math.isnan(where):
        if (curve.y[0] > target) == (lead.ends[1] > lead.ends[0]):
            return Estimate.below(max(reach(chain)[0], curve.x[0]))
        return Estimate.above(curve.x[-1])
    # The curve's own two ends have these weights in that level, unless they are known.
    ends = np.array([1 - share, share]) * [each is None for each in lead.known_ends]
    return _placed(chain, where, target, level, ends)


def reaching(
    chain: Chain, y: float, level: float | None = None, start: float = 0.0, margin: float = 0.0
) -> Estimate:
    """Where the curve first is `y`, which has a `margin`, plus a multiple of its `start`."""
    curve, y = chain.curve, y + start * chain.lead.ends[0]
    where = float(curve.inverse(np.array([y]))[0])
    if not math.isnan(where):
        ends = np.array([start * (chain.lead.known_ends[0] is None), 0.0])
        return _placed(chain, where, y, level, ends, margin)
    falls = curve.y[-1] < curve.y[0] or (curve.is_flat and chain.lead.direction == "decreasing")
    if (y > curve.y[0]) == falls and curve.is_monotone and not curve.is_flat:
        return Estimate.below(doses(chain)[0])
    return Estimate.above(chain.data.design[-1])


def flat_crossing(chain: Chain, share: float) -> Estimate:
    """A curve with no signal has made its change before the data, or makes it after them."""
    height = float(np.median(chain.data.observations.kept()[1]))
    start, stop = (height if end is None else end for end in chain.lead.known_ends)
    if None in chain.lead.known_ends and abs(stop - start) <= _CLEAR * chain.noise.size:
        return NO_SIGNAL
    return flat_reaching(chain, (1 - share) * start + share * stop)


def flat_reaching(chain: Chain, y: float) -> Estimate:
    """Which side that is depends on the direction, so noise must not have chosen it."""
    height, noise = np.median(chain.data.observations.kept()[1]), chain.noise
    trials = noise.weight if noise.binomial else 1
    error = noise.size * noise.relative(np.array(height)) / math.sqrt(trials)
    if chain.guessed or chain.lead.direction == "free" or not len(x := doses(chain)):
        return NO_SIGNAL
    if abs(y - height) <= _CLEAR * error / (1 if noise.binomial else math.sqrt(len(x))):
        return NO_SIGNAL
    has_passed = (y > height) == (chain.lead.direction == "decreasing")
    return Estimate.below(x[0]) if has_passed else Estimate.above(x[-1])


def _placed(
    chain: Chain, where: float, y: float, level: float | None, ends: Array, margin: float = 0.0
) -> Estimate:
    interval = None if level is None else _intervals.around(chain, where, y, level, ends, margin)
    return Estimate(where, interval).within(*reach(chain))


class Corner(NamedTuple):
    """Its place, and what its error is made of."""

    place: float
    closing: float  # the slope of the tangent, less that of the line
    error: float  # of the line's height there
    df: float


@remembered
def corners(chain: Chain) -> list[Corner | None]:
    """Towards the first point and towards the last. None if that side is not in view."""
    return [_corner(chain, end) if chain.lead.smoothed else None for end in (0, -1)]


def _corner(chain: Chain, end: int) -> Corner | None:
    lead = chain.lead
    if not lead.is_steepest_inside or not lead.max_slope:
        return None
    curve, steepest, top = lead.curve, lead.inflection or 0.0, lead.max_slope
    height, edge = float(curve.at(np.array(steepest))), curve.x[end]

    def meeting(through: float, level: float, slope: float) -> float:
        gap = level + slope * (steepest - through) - height
        return steepest + float(np.divide(gap, top - slope))

    with np.errstate(all="ignore"):
        reach = abs(meeting(edge, curve.y[end], float(curve.slope(np.array(edge)))) - steepest)
    if not reach:  # the whole bend is within rounding of the inflection
        return None
    outwards = (lead.data.design - steepest) * (1 if end else -1)
    clear = outwards >= tuned.BASELINE_DISTANCE * reach
    if np.count_nonzero(clear) < _FEWEST:
        place = meeting(edge, lead.ends[end], 0.0)
        is_guess = abs(edge - steepest) < tuned.LEAST_BASELINE_DISTANCE * abs(place - steepest)
        is_seen = lead.known_ends[end] is not None or not is_guess
        return Corner(place, top, math.nan, math.inf) if is_seen else None

    data, noise = lead.data, chain.noise
    weights = data.weights[clear] / noise.relative(lead.levels[clear]) ** 2
    x, y = (data.design[clear] - steepest) / reach, data.y[clear]
    middle, level = (weights @ values / weights.sum() for values in (x, y))
    spread = weights @ (x - middle) ** 2
    slope = float(weights @ ((x - middle) * y) / spread)
    near, df = noise.near(lead, np.flatnonzero(clear)[[len(x) // 2]])
    variance = near.item() * noise.correlation.inflation
    slope *= (
        max(1 - tuned.BASELINE_SLOPE_EVIDENCE * variance / (spread * slope**2), 0.0)
        if slope
        else 0.0
    )
    slope = data.length(slope) / reach
    if not slope / top < 1:
        return None
    place = meeting(steepest + middle * reach, float(data.levels(level)), slope)
    lever = ((place - steepest) / reach - middle) ** 2 / spread + 1 / weights.sum()
    return Corner(place, top - slope, float(data.lengths(np.sqrt(variance * lever))), df)


def corner_interval(chain: Chain, end: int, level: float) -> Pair:
    """The errors of the tangent and of the line, where they meet, over the slope between them."""
    lead, found = chain.lead, corners(chain)[end]
    assert found is not None
    steepest = lead.inflection or 0.0
    # The tangent is the line through two points of the curve that lie close about the inflection.
    step = min(abs(found.place - steepest) / 8, *np.abs(lead.curve.x[[0, -1]] - steepest))
    lever = (found.place - steepest) / (2 * step)
    x = np.array([steepest - step, steepest + step, lead.curve.x[end]])
    own_end = math.isnan(found.error) and lead.known_ends[end] is None
    chain.require_freedom()
    weights = np.array([0.5 - lever, 0.5 + lever, -own_end])
    tangent = smooth_limits(lead, chain.noise).spread(x, weights, level)
    line = 0.0 if math.isnan(found.error) else student(level, found.df) * found.error
    half = math.hypot(tangent, line) / abs(found.closing)
    return found.place - half, found.place + half
