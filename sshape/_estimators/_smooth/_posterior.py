"""The most probable curve under each prior, and their average by evidence, which is one S."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, Mask, freeze, greatest
from sshape._estimators._noise import Noise
from sshape._estimators._smooth import HEIGHT, OFFSET, PEAK
from sshape._estimators._smooth._family import LOG_ODDS, PRIORS
from sshape._estimators._smooth._likelihood import Likelihood, LikelihoodOfSteps, Modes
from sshape._estimators._transition import Transition
from sshape._solving._curve import Curve

_NEGLIGIBLE = 0.01  # of the largest probability
_ALL_PRIORS = np.arange(len(PRIORS))


class Posterior(NamedTuple):
    """The mode under each prior, its covariance, and the probability of that prior."""

    likelihood: Likelihood
    modes: Modes
    covariances: Array
    precisions: Array  # of the priors
    probabilities: Array

    def log_odds(self, *priors: str) -> float:
        """Of some priors, against all others."""
        is_chosen = _among(priors)
        odds = self.probabilities[is_chosen].sum() / self.probabilities[~is_chosen].sum()
        return float(np.log(odds))

    def without(self, *priors: str) -> "Posterior":
        kept = np.where(_among(priors), 0.0, np.maximum(self.probabilities, 1e-300))
        return self._replace(probabilities=kept / kept.sum())

    @property
    def free_values(self) -> float:
        """The effective number of parameters: the share of each that the data settle, summed."""
        settled_by_prior = np.diagonal(self.covariances, 0, 1, 2) * self.precisions
        return float(self.probabilities @ (1 - settled_by_prior).sum(1))

    def average(self, exact: Transition) -> tuple[Curve, float]:
        """The mean curve, and its inflection point.

        A mean of curves with different peaks need not be an S. So the peaks are averaged first,
        and each prior is fitted again with its peak there.
        """
        likelihood = self.likelihood
        family = likelihood.family
        priors, peak = self._consensus()
        parameters, shares = self._refit_at(priors, peak)
        design = exact.data.design
        of_slopes, of_start = family.derivatives(parameters, likelihood.place(design[:1]))
        start = shares @ (parameters[:, OFFSET] + of_start[:, HEIGHT, 0])

        first = design.item(0)
        last = design.item(-1)
        first_u, last_u = np.arcsinh(likelihood.place(np.array([first, last]))).tolist()
        if exact.fixed and exact.inflection is not None:
            inflection = exact.inflection
        elif first_u < peak < last_u:
            inflection = float(likelihood.coordinates(np.array(peak)))
        else:
            inflection = first if peak <= first_u else last
        inflection = min(max(inflection, first), last)

        x = self._knots(first, inflection, last, peak)
        slopes = np.interp(likelihood.place(x), family.t, shares @ of_slopes[:, HEIGHT])
        top = x.searchsorted(inflection)
        if first_u <= peak <= last_u:
            slopes[top] = shares @ np.exp(parameters[:, HEIGHT])
        # Rounding aside, the slopes fall away from the peak already.
        slopes[top:] = np.minimum.accumulate(slopes[top:])
        slopes[top::-1] = np.minimum.accumulate(slopes[top::-1])
        return self._integrated(x, slopes, float(start)), inflection

    def _consensus(self) -> tuple[Indices, float]:
        """The likely priors that see the same transition as the likeliest, and their mean peak."""
        family = self.likelihood.family
        likeliest = int(self.probabilities.argmax())
        peaks = self.modes.parameters[:, PEAK]
        its_slopes = family.derivatives(self.modes.parameters[[likeliest]]).of_slopes[0, HEIGHT]
        at_peaks = np.interp(peaks, family.u, its_slopes)
        is_likely = self.probabilities > _NEGLIGIBLE * self.probabilities[likeliest]
        priors = (is_likely & (at_peaks >= at_peaks[likeliest] / 3)).nonzero()[0]
        shares = self.probabilities[priors]
        return priors, float(peaks[priors] @ shares / shares.sum())

    def _refit_at(self, priors: Indices, peak: float) -> tuple[Array, Array]:
        """The parameters under some priors with the peak held, and the probability of each."""
        start = self.modes.parameters[priors]
        start[:, PEAK] = peak
        moments = self.likelihood.family.moments(priors, np.array(peak))
        held = self.likelihood.maximise(start, moments)
        # Each prior keeps its probability, less what it lost by being moved.
        lost = (held.deviance - self.modes.deviance[priors]) / 2
        return held.parameters, _normalised(np.log(self.probabilities[priors]) - lost)

    def _knots(self, first: float, inflection: float, last: float, peak: float) -> Array:
        """The ends, the inflection point, and the nodes between, but for one just at the peak."""
        u = self.likelihood.family.u
        nodes = self.likelihood.coordinates(u[1:-1])
        is_clear_of_peak = np.abs(u[1:-1] - peak) > (u[2:] - u[1:-1]) / 100
        nodes = nodes[is_clear_of_peak & (nodes > first) & (nodes < last)]
        return np.array(sorted({first, inflection, last, *nodes.tolist()}))

    def _integrated(self, x: Array, slopes: Array, start: float) -> Curve:
        """The curve from a `start` whose slope runs straight between these slopes."""
        likelihood = self.likelihood
        sums = slopes[1:] + slopes[:-1]
        bends = np.divide(slopes[1:] - slopes[:-1], sums, out=np.zeros(len(sums)), where=sums > 0)
        t = likelihood.place(x)
        rises = (t[1:] - t[:-1]) * sums / 2
        y = likelihood.middle + likelihood.rise * np.concatenate([[start], rises]).cumsum()
        return Curve(freeze(x), freeze(y), freeze(bends))


@lru_cache(maxsize=8)  # a fit's intervals are mostly asked for just after it is made
def posterior_of(exact: Transition, noise: Noise) -> Posterior:
    """For the data of an exact S that is not flat."""
    if exact.data.observations.known.cumulative:
        likelihood: Likelihood = LikelihoodOfSteps(exact, noise)
    else:
        likelihood = Likelihood(exact, noise)
    peak = np.arcsinh(likelihood.place(np.array(exact.inflection))) if exact.fixed else None
    priors = likelihood.family.moments(_ALL_PRIORS, peak)
    modes = likelihood.maximise(priors.means, priors)
    covariances, log_evidence = likelihood.laplace(modes, priors.precisions)
    probabilities = _normalised(log_evidence + LOG_ODDS)
    return Posterior(likelihood, modes, covariances, priors.precisions, probabilities)


def _among(priors: tuple[str, ...]) -> Mask:
    return np.array([name in priors for name in PRIORS])


def _normalised(log_odds: Array) -> Array:
    odds = np.exp(log_odds - greatest(log_odds))
    return np.asarray(odds / odds.sum())
