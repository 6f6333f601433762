"""Where a curve reaches a level: a place, or else a bound."""

import math

import numpy as np

from sshape._data._arrays import Array, Pair
from sshape._estimators._chain import Chain
from sshape._inference._estimate import Estimate
from sshape._inference._intervals import where_it_may_reach

NO_SIGNAL = Estimate(reason="no signal")
_CLEAR = 3.0  # standard errors, by which a level differs from a flat curve


def doses(chain: Chain) -> Array:
    """The design, but for a zero dose on a log scale."""
    return chain.data.design[1:] if chain.data.has_zero_dose else chain.data.design


def visible_range(chain: Chain) -> Pair:
    """Where positions can be seen. A phase goes on into its neighbours."""
    x = doses(chain)
    if not len(x):
        return -math.inf, math.inf
    context = chain.context
    low = -math.inf if context and context.follows else float(x[0])
    high = math.inf if context and context.precedes else float(x[-1])
    return low, high


def crossing(chain: Chain, share: float, level: float | None = None) -> Estimate:
    """Where the leading transition has made a share of its change."""
    lead = chain.lead
    if not lead.has_crossings:
        return Estimate()
    place = lead.crossing(share)
    y = lead.level_at(share)
    if math.isnan(place):
        start, stop = lead.ends
        starts_beyond = (lead.curve.y[0] > y) == (stop > start)
        if starts_beyond:
            return Estimate.below(max(visible_range(chain)[0], lead.curve.x[0]))
        return Estimate.above(lead.curve.x[-1])
    # That y is a weighted mean of the curve's two ends, which have errors unless they are known.
    are_fitted = [end is None for end in lead.known_ends]
    end_weights = np.where(are_fitted, [1 - share, share], 0.0)
    return _with_interval(chain, place, y, level, end_weights)


def reaching(
    chain: Chain, y: float, level: float | None = None, start: float = 0.0, margin: float = 0.0
) -> Estimate:
    """Where the curve first is `y`, which has a `margin`, plus `start` times its first level."""
    curve = chain.curve
    y = y + start * chain.lead.ends[0]
    place = float(curve.inverse(np.array([y]))[0])
    if not math.isnan(place):
        is_start_fitted = chain.lead.known_ends[0] is None
        end_weights = np.array([start if is_start_fitted else 0.0, 0.0])
        return _with_interval(chain, place, y, level, end_weights, margin)

    falls = curve.y[-1] < curve.y[0]
    starts_beyond = (y > curve.y[0]) == falls
    if starts_beyond and curve.is_monotone and not curve.is_flat:
        return Estimate.below(doses(chain)[0])
    return Estimate.above(chain.data.design[-1])


def flat_crossing(chain: Chain, share: float) -> Estimate:
    """A curve with no signal has made its change before the data, or makes it after them."""
    height = float(np.median(chain.data.observations.kept().y))
    known = chain.lead.known_ends
    start, stop = (height if end is None else end for end in known)
    if None in known and abs(stop - start) <= _CLEAR * chain.noise.size:
        return NO_SIGNAL
    return flat_reaching(chain, (1 - share) * start + share * stop)


def flat_reaching(chain: Chain, y: float) -> Estimate:
    """On which side of the data a flat curve reaches `y`, if its direction is known."""
    x = doses(chain)
    if chain.guessed or chain.lead.direction == "free" or not len(x):
        return NO_SIGNAL
    noise = chain.noise
    height = np.median(chain.data.observations.kept().y)
    readings = noise.weight if noise.binomial else len(x)
    standard_error = noise.size * noise.relative(np.array(height)) / math.sqrt(readings)
    if abs(y - height) <= _CLEAR * standard_error:
        return NO_SIGNAL
    has_passed = (y > height) == (chain.lead.direction == "decreasing")
    return Estimate.below(x[0]) if has_passed else Estimate.above(x[-1])


def _with_interval(
    chain: Chain, x: float, y: float, level: float | None, end_weights: Array, margin: float = 0.0
) -> Estimate:
    interval = None
    if level is not None:
        interval = where_it_may_reach(chain, x, y, level, end_weights, margin)
    return Estimate(x, interval).within(*visible_range(chain))
