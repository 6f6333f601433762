"""The profile likelihood interval for the place at which a smooth fit is steepest.

A place is accepted if, with the peak held there, some prior still fits nearly as well as the best
does anywhere. The measure is the root of the deviance that is lost, which behaves as Student's t.
Each place costs several fits, so only a few are tried, and the limits are interpolated.
Places are in the warped position u of the smooth family.
"""

import math
from collections.abc import Sequence

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Pair
from sshape._estimators._smooth import PEAK, STEP
from sshape._estimators._smooth._family import SUDDEN, indices_of
from sshape._estimators._smooth._likelihood import FAR_OFF, Pruning
from sshape._estimators._smooth._posterior import Posterior

#: The root deviance at each place that was tried.
Statistics = dict[float, float]

#: The priors under which a place may be accepted, besides the likeliest and any hopeful kink.
_SUPPLE = indices_of("skewed", "drifting", "irregular")
_KINKED = indices_of(*SUDDEN)
#: In standard errors, the places that are tried on each side, a round at a time while need be.
_ROUNDS = (2.9,), (4.9,), (8.4,), (14.0, 24.0, math.inf)
_NEAR = (1.7,)  # and the one that is tried if none of them is accepted
_CLEARLY = 1.2  # times the limit: a place that is rejected by so much ends the search on its side
_HOPELESS = 1.4  # and a kink that is rejected by so much at its best place is tried nowhere else
_AROUND_A_KINK = np.array([-0.07, 0, 0.07])  # a kink is accepted only this near to its best place
_SHARPER = 1.7  # turns the sudden priors, which are rounded so that they can move, into true kinks
_LONGEST_SLIDE = 0.3  # along the ridge of a posterior, over which that is taken to be straight


class _Side:
    """The places that were tried from the estimate towards one end of the data."""

    def __init__(self, sign: int, estimate: float, end: float, limit: float) -> None:
        self.sign = sign
        self.statistics: Statistics = {estimate: 0.0}  # in the order in which they were tried
        self._end = end
        self._limit = limit

    @property
    def accepted(self) -> list[float]:
        return [place for place, root in self.statistics.items() if root <= self._limit]

    def may_go_on(self, kinks: Statistics) -> bool:
        """Unless it is at the end, or its last place and all kinks beyond are clearly rejected."""
        if self._end in self.statistics:
            return False
        last = next(reversed(self.statistics))
        beyond = [root for place, root in kinks.items() if self.sign * place >= self.sign * last]
        return min([self.statistics[last], *beyond]) < _CLEARLY * self._limit

    def boundary(self, kinks: Statistics) -> float:
        """Where the statistic crosses the limit, beyond the outermost place that is accepted.

        Kinks count only if one is accepted beyond all the other places that are.
        """
        reach = max(self.sign * place for place in self.accepted)
        beyond = {place: root for place, root in kinks.items() if self.sign * place > reach}
        statistics = self.statistics
        if any(root <= self._limit for root in beyond.values()):
            statistics = statistics | beyond

        inwards = sorted(statistics, reverse=self.sign > 0)
        first = next(i for i, place in enumerate(inwards) if statistics[place] <= self._limit)
        inside = inwards[first]
        outside = inwards[max(first - 1, 0)]
        roots = [statistics[inside], statistics[outside]]
        return float(np.interp(self._limit, roots, [inside, outside]))


def peak_limits(
    posterior: Posterior, estimate: float, ends: Pair, standard_error: float, limit: float
) -> Array:
    """The outermost places, towards each of the `ends`, whose root deviance is within a limit."""
    kinks, hopeful_kinks = _try_kinks(posterior, ends, limit)
    priors = list({*_SUPPLE, *hopeful_kinks, posterior.probabilities.argmax()})
    first, last = ends
    sides = [_Side(-1, estimate, first, limit), _Side(1, estimate, last, limit)]

    def try_places(open_sides: Sequence[_Side], multiples: Sequence[float]) -> None:
        """Both sides are fitted in one call of the kernel."""
        trials = []
        for side in open_sides:
            places = (estimate + side.sign * standard_error * each for each in multiples)
            within_data = dict.fromkeys(min(max(place, first), last) for place in places)
            trials += [(side, place) for place in within_data]
        if not trials:
            return
        candidates = np.array([place for _, place in trials])
        roots = _root_deviances(posterior, np.array([priors] * len(trials)), candidates, limit)
        for (side, place), root in zip(trials, roots.tolist(), strict=True):
            side.statistics.setdefault(place, root)

    for multiples in _ROUNDS:
        try_places([side for side in sides if side.may_go_on(kinks)], multiples)
    try_places([side for side in sides if len(side.accepted) == 1], _NEAR)
    return np.array([side.boundary(kinks) for side in sides])


def _try_kinks(posterior: Posterior, ends: Pair, limit: float) -> tuple[Statistics, Indices]:
    """The statistics around each kinked prior's best place, and the priors that come near."""
    best_places = posterior.modes.parameters[_KINKED, PEAK]
    places = np.clip(best_places[:, None] + _AROUND_A_KINK, *ends).ravel()
    priors = _KINKED.repeat(len(_AROUND_A_KINK))
    roots = _root_deviances(posterior, priors[:, None], places, limit)
    best_of_each = roots.reshape(len(_KINKED), -1).min(axis=1)
    statistics = dict(zip(places.tolist(), roots.tolist(), strict=True))
    return statistics, _KINKED[best_of_each < _HOPELESS * limit]


def _root_deviances(posterior: Posterior, priors: Indices, places: Array, limit: float) -> Array:
    """What it costs to hold the peak at each place, under the best of its row of priors."""
    likelihood = posterior.likelihood
    priors_each = priors.shape[1]
    priors = priors.ravel()
    places = places.repeat(priors_each)
    moments = likelihood.family.moments(priors, places)
    moments.means[:, STEP] *= _SHARPER

    # Start from each prior's own mode, slid along the ridge of its posterior.
    start = posterior.modes.parameters[priors]
    ridges = posterior.covariances[priors, PEAK]
    slides = (places - start[:, PEAK]).clip(-_LONGEST_SLIDE, _LONGEST_SLIDE)
    start += ridges * (slides / ridges[:, PEAK])[:, None]
    start[:, PEAK] = places
    start[:, STEP] = moments.means[:, STEP]

    # A deviance is df times the log of an RSS, so t² = df (exp(lost / df) - 1).
    best = posterior.modes.deviance.min()
    df = likelihood.df
    highest_accepted = float(best + df * math.log1p(limit**2 / df))
    pruning = Pruning(priors_each, highest_accepted + FAR_OFF, margin=tuned.KINK_HEAD_START)
    deviances = likelihood.maximise(start, moments, pruning).deviance
    is_kinked = moments.means[:, STEP] != 0
    deviances = np.where(is_kinked, deviances - tuned.KINK_HEAD_START, deviances)
    lost = np.fmin.reduce(deviances.reshape(-1, priors_each), axis=1) - best
    exponents = np.fmax(np.fmin(lost / df, 50), 0)
    return np.asarray(np.sqrt(df * np.expm1(exponents)))
