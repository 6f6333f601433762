"""The interval of any function of a fitted curve, by the delta method."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from sshape._estimators._chain import Chain
from sshape._estimators._transition import Pair
from sshape._inference._intervals._confidence import require_freedom
from sshape._inference._intervals._smooth_limits import smooth_limits

_STEP = 0.02  # of a standard error, over which any useful function is straight


def propagated(
    chain: Chain, function: Callable[[Chain], float | None], level: float, is_signed: bool = False
) -> Pair | None:
    """If the value's sign is certain, its error is a factor. None if it is on a cliff's edge."""
    require_freedom(chain.lead, chain.noise)
    value, moved = function(chain), [function(other) for other in _nearby(chain)]
    changes = [each - value for each in moved if each is not None and value is not None]
    if value is None or len(changes) < len(moved):
        return None
    half = math.hypot(*changes) / _STEP * smooth_limits(chain.lead, chain.noise).critical(level)
    if math.isnan(half):
        return None
    if not (is_signed and value):
        return value - half, value + half
    low, high = sorted(value * math.exp(way * min(half / abs(value), 700)) for way in (-1, 1))
    return low, high


@lru_cache(maxsize=2)  # a summary asks for several functions in a row
def _nearby(chain: Chain) -> list[Chain]:
    """The chain with its leading transition moved a little in each way that it may be wrong."""
    lead, others = chain.lead, []
    for error in smooth_limits(lead, chain.noise).errors():
        moved = replace(lead.exact, given_curve=lead.curve._replace(y=lead.curve.y + _STEP * error))
        other = replace(chain, transitions=[moved if t is lead else t for t in chain.transitions])
        other.lead = moved
        others.append(other)
    return others
