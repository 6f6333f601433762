"""Where a curve reaches a level: a place with its interval, or else a bound."""

import math

import numpy as np

from sshape._data._arrays import Array
from sshape._estimators._chain import Chain
from sshape._estimators._transition import Pair
from sshape._inference._estimates._estimate import Estimate
from sshape._inference._intervals import _limits

NO_SIGNAL = Estimate(reason="no signal")
_CLEAR = 3.0  # standard deviations, by which a level differs from a flat curve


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
    (start, stop), is_known = lead.ends, lead.known_ends != (None, None)
    if start == stop or not (is_known or lead.direction != "free" or curve.is_monotone):
        return Estimate()
    where, target = lead.crossing(share), lead.level_at(share)
    if math.isnan(where):
        if (curve.y[0] > target) == (stop > start):
            return Estimate.below(max(reach(chain)[0], curve.x[0]))
        return Estimate.above(curve.x[-1])
    return _placed(chain, where, target, level, _limits.unknown_ends(lead, share))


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
    error = (
        noise.size
        * noise.relative(np.array(height))
        / math.sqrt(noise.weight if noise.binomial else 1)
    )
    if chain.guessed or chain.lead.direction == "free" or not len(x := doses(chain)):
        return NO_SIGNAL
    if abs(y - height) <= _CLEAR * error / (1 if noise.binomial else math.sqrt(len(x))):
        return NO_SIGNAL
    has_passed = (y > height) == (chain.lead.direction == "decreasing")
    return Estimate.below(x[0]) if has_passed else Estimate.above(x[-1])


def _placed(
    chain: Chain, where: float, y: float, level: float | None, ends: Array, margin: float = 0.0
) -> Estimate:
    interval = None if level is None else _limits.around(chain, where, y, level, ends, margin)
    return Estimate(where, interval).within(*reach(chain))
