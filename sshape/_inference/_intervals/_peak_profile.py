"""How far a smooth curve's peak can be moved before every prior fits clearly worse."""

import math
from collections.abc import Sequence

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._estimators._smooth._family import PRIORS
from sshape._estimators._smooth._layout import PEAK, STEP
from sshape._estimators._smooth._posterior import Posterior
from sshape._estimators._transition import Pair
from sshape._inference import _calibration as tuned

#: The priors under which a place may be accepted, beside the likeliest.
_SMOOTH, _SUDDEN = (
    np.array([list(PRIORS).index(name) for name in names])
    for names in (("skewed", "drifting", "irregular"), ("sudden start", "sudden end"))
)
#: In standard errors, the places that are tried on each side, a round at a time while need be.
_ROUNDS = (2.9,), (4.9,), (8.4,), (14.0, 24.0, math.inf)
_NEAR = 1.7  # and the one that is tried if none of them is accepted
_CLEARLY = 1.2  # times the limit: a place that is rejected by so much ends the search on its side
_HOPELESS = 1.4  # and a kink that is rejected by so much at its best place is tried nowhere else
_KINK = np.array([-0.07, 0, 0.07])  # a kink is accepted only this near to its own best place
_SHARPER = 1.7  # turns the sudden priors, which are rounded so that they can move, into true kinks


def peak_limits(posterior: Posterior, own: float, ends: Pair, error: float, limit: float) -> Array:
    """The outermost places, from `own` towards each end, whose root deviance is within a limit."""
    kinks = np.clip(posterior.modes.parameters[_SUDDEN, PEAK, None] + _KINK, *ends).ravel()
    at_kinks = _root_deviance(posterior, _SUDDEN.repeat(len(_KINK)), kinks, limit)
    kinked = dict(zip(kinks.tolist(), at_kinks.tolist(), strict=True))
    hopeful = _SUDDEN[at_kinks.reshape(len(_SUDDEN), -1).min(1) < _HOPELESS * limit]
    witnesses = [*{*_SMOOTH, *hopeful, posterior.probabilities.argmax()}]
    sides = {-1: {own: 0.0}, 1: {own: 0.0}}

    def try_out(ways: list[int], steps: Sequence[float]) -> None:
        tried = [*{(w, sorted([own + w * error * s, *ends])[1]): 0 for w in ways for s in steps}]
        if not tried:
            return
        places = np.array([place for _, place in tried]).repeat(len(witnesses))
        roots = _root_deviance(posterior, np.array(witnesses * len(tried)), places, limit)
        for (way, place), root in zip(tried, roots.reshape(len(tried), -1).min(1), strict=True):
            sides[way].setdefault(place, root)

    for steps in _ROUNDS:
        open_ways = [way for way, end in zip(sides, ends, strict=True) if end not in sides[way]]
        try_out([way for way in open_ways if _may_go_on(sides[way], kinked, way, limit)], steps)
    try_out([w for w in sides if sum(root <= limit for root in sides[w].values()) == 1], [_NEAR])
    return np.array([_outermost(side, kinked, way, limit) for way, side in sides.items()])


def _may_go_on(side: dict[float, float], kinks: dict[float, float], way: int, limit: float) -> bool:
    """Unless the last place, and every kink beyond it, is clearly rejected."""
    last = [*side][-1]
    beyond = (root for place, root in kinks.items() if way * place >= way * last)
    return min(side[last], *beyond, math.inf) < _CLEARLY * limit


def _outermost(
    side: dict[float, float], kinks: dict[float, float], way: int, limit: float
) -> float:
    """Kinks count only if one is accepted beyond all the other places that are."""
    reach = max(way * place for place, root in side.items() if root <= limit)
    beyond = {place: root for place, root in kinks.items() if way * place > reach}
    tried = side | beyond if any(root <= limit for root in beyond.values()) else side
    places = sorted(tried, reverse=way > 0)
    i = next(i for i, place in enumerate(places) if tried[place] <= limit)
    inside, outside = places[i], places[max(i - 1, 0)]
    return float(np.interp(limit, [tried[inside], tried[outside]], [inside, outside]))


def _root_deviance(posterior: Posterior, priors: Indices, places: Array, limit: float) -> Array:
    """The root of what it costs to hold the peak of each prior at its place."""
    likelihood, modes, covariances, _, _ = posterior
    means, precisions = likelihood.family.moments(priors, places)
    means[:, STEP] *= _SHARPER
    # Start from each prior's own mode, moved along the ridge of its posterior.
    start, ridge = modes.parameters[priors], covariances[priors, PEAK]
    start += ridge * ((places - start[:, PEAK]).clip(-0.3, 0.3) / ridge[:, PEAK])[:, None]
    start[:, PEAK], start[:, STEP] = places, means[:, STEP]
    best, rows = modes.deviance.min(), likelihood.rows
    accepted = best + rows * math.log1p(limit**2 / rows)
    held = likelihood.maximise(start, means, precisions, accepted).deviance
    held = held - tuned.KINK_BENEFIT * (means[:, STEP] != 0)
    # A deviance is the logarithm of an RSS, and Student's t is for the RSS itself.
    return np.asarray(np.sqrt(rows * np.expm1(np.fmax(np.fmin((held - best) / rows, 50), 0))))
