"""How far a smooth curve's peak can be moved before every kind of curve fits clearly worse."""

import math

import numpy as np

from sshape._chains._transition import Pair
from sshape._data._arrays import Array, Indices
from sshape._fitting._smooth._family import KINDS
from sshape._fitting._smooth._layout import PEAK, STEP
from sshape._fitting._smooth._posterior import Posterior

#: The kinds under which a place may be accepted, beside the likeliest.
_SMOOTH, _SUDDEN = (
    np.array([list(KINDS).index(name) for name in names])
    for names in (("skewed", "drifting", "irregular"), ("sudden start", "sudden end"))
)
#: In standard errors, the places that are tried on each side at first, and then if need be.
_ROUNDS = (1.7, 2.9), (4.9,), (8.4,), (14.0, 24.0, math.inf)
_CLEARLY = 1.2  # times the limit: a place that is rejected by so much ends the search on its side
_KINK = np.array([-0.07, 0, 0.07])  # a kink is accepted only this near to its own best place
_SHARPER = 1.7  # turns the sudden kinds, which are rounded so that they can move, into true kinks
_BENEFIT = 3.0  # of the doubt, in deviance, for a kink: missing one is a large error


def peak_limits(posterior: Posterior, own: float, ends: Pair, error: float, limit: float) -> Array:
    """The outermost places, from `own` towards each end, whose root deviance is within a limit."""
    witnesses = [*{*_SMOOTH, *_SUDDEN, posterior.probabilities.argmax()}]
    kinks = np.clip(posterior.modes.parameters[_SUDDEN, PEAK, None] + _KINK, *ends).ravel()
    at_kinks = _root_deviance(posterior, _SUDDEN.repeat(len(_KINK)), kinks, limit)
    kinked = dict(zip(kinks.tolist(), at_kinks.tolist(), strict=True))
    sides = [{own: 0.0}, {own: 0.0}]
    for steps in _ROUNDS:
        tried = [
            (side, place)
            for side, way, end in zip(sides, (-1, 1), ends, strict=True)
            if end not in side and _may_go_on(side, kinked, way, limit)
            for place in dict.fromkeys(
                sorted([own + way * error * step, *ends])[1] for step in steps
            )
        ]
        if not tried:
            break
        places = np.array([place for _, place in tried]).repeat(len(witnesses))
        roots = _root_deviance(posterior, np.array(witnesses * len(tried)), places, limit)
        for (side, place), root in zip(
            tried, np.fmin.reduce(roots.reshape(len(tried), -1), 1), strict=True
        ):
            side[place] = min(root, side.get(place, np.inf))
    return np.array(
        [_outermost(side, kinked, way, limit) for side, way in zip(sides, (-1, 1), strict=True)]
    )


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


def _root_deviance(posterior: Posterior, kinds: Indices, places: Array, limit: float) -> Array:
    """The root of what it costs to hold the peak of each kind at its place."""
    likelihood, modes, covariances, _, _ = posterior
    means, precisions = likelihood.family.priors(kinds, places)
    means[:, STEP] *= _SHARPER
    # Start from each kind's own mode, moved along the ridge of its posterior.
    start, ridge = modes.parameters[kinds], covariances[kinds, PEAK]
    start += ridge * ((places - start[:, PEAK]).clip(-0.3, 0.3) / ridge[:, PEAK])[:, None]
    start[:, PEAK], start[:, STEP] = places, means[:, STEP]
    best, rows = modes.deviance.min(), likelihood.rows
    accepted = best + rows * math.log1p(limit**2 / rows)
    held = likelihood.maximise(start, means, precisions, accepted).deviance
    held = held - _BENEFIT * (means[:, STEP] != 0)
    # A deviance is the logarithm of an RSS, and Student's t is for the RSS itself.
    return np.asarray(np.sqrt(rows * np.expm1(np.fmax(np.fmin((held - best) / rows, 50), 0))))
