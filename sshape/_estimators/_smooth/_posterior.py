"""Weigh the priors by their evidence, and average them into one S."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, Mask, freeze, greatest
from sshape._estimators._chain import Transition
from sshape._estimators._smooth import HEIGHT, OFFSET, PEAK
from sshape._estimators._smooth._family import LOG_ODDS, PRIORS
from sshape._estimators._smooth._likelihood import Likelihood, Modes, Steps
from sshape._inference._noise import Noise
from sshape._solving._curve import Curve

_NEGLIGIBLE = 0.01  # of the largest probability


class Posterior(NamedTuple):
    """The most probable curve under each prior, and the probability of each prior."""

    likelihood: Likelihood
    modes: Modes
    covariances: Array
    precisions: Array
    probabilities: Array

    def log_odds(self, *priors: str) -> float:
        """Of some priors, against all others."""
        chosen = _among(priors)
        return float(np.log(self.probabilities[chosen].sum() / self.probabilities[~chosen].sum()))

    def without(self, *priors: str) -> "Posterior":
        kept = np.where(_among(priors), 0.0, np.maximum(self.probabilities, 1e-300))
        return self._replace(probabilities=kept / kept.sum())

    @property
    def free_values(self) -> float:
        """The effective number of parameters."""
        held = np.diagonal(self.covariances, 0, 1, 2) * self.precisions
        return float(self.probabilities @ (1 - held).sum(1))

    def average(self, exact: Transition) -> tuple[Curve, float]:
        """The mean curve, and its inflection point.

        A mean of curves with different peaks need not be an S. So the peaks are averaged first,
        and each prior is fitted again with its peak there.
        """
        likelihood, family = self.likelihood, self.likelihood.family
        priors, peak = self._consensus()
        start = self.modes.parameters[priors]
        start[:, PEAK] = peak
        modes = likelihood.maximise(start, family.moments(priors, np.array(peak)))
        # Each prior keeps its probability, less what it lost by being moved.
        lost = (modes.deviance - self.modes.deviance[priors]) / 2
        shares = _normalised(np.log(self.probabilities[priors]) - lost)
        origin = likelihood.place(exact.data.design[:1])
        by_node, at_start = family.derivatives(modes.parameters, origin)
        slopes = shares @ by_node[:, HEIGHT]
        level = shares @ (modes.parameters[:, OFFSET] + at_start[:, HEIGHT, 0])

        first, last = exact.data.design.item(0), exact.data.design.item(-1)
        low, high = np.arcsinh(likelihood.place(np.array([first, last]))).tolist()
        if exact.fixed or low < peak < high:
            found = exact.inflection if exact.fixed else likelihood.coordinates(np.array(peak))
            inflection = min(max(float(found or 0.0), first), last)
        else:
            inflection = first if peak <= low else last
        inner = likelihood.coordinates(u := family.u[1:-1])
        clear = np.abs(u - peak) > (family.u[2:] - u) / 100
        inner = inner[clear & (inner > first) & (inner < last)]
        x = np.array(sorted({first, inflection, last, *inner.tolist()}))
        slopes, top = np.interp(likelihood.place(x), family.t, slopes), x.searchsorted(inflection)
        if low <= peak <= high:
            slopes[top] = shares @ np.exp(modes.parameters[:, HEIGHT])
        # Rounding aside, the slopes fall away from the peak already.
        slopes[top:] = np.minimum.accumulate(slopes[top:])
        slopes[top::-1] = np.minimum.accumulate(slopes[top::-1])
        return self._integrated(x, slopes, float(level)), inflection

    def _consensus(self) -> tuple[Indices, float]:
        """The likely priors that see the same transition as the likeliest, and their mean peak."""
        family, leader = self.likelihood.family, int(self.probabilities.argmax())
        peaks = self.modes.parameters[:, PEAK]
        slopes = family.derivatives(self.modes.parameters[[leader]])[0][0, HEIGHT]
        heights = np.interp(peaks, family.u, slopes)
        likely = self.probabilities > _NEGLIGIBLE * self.probabilities[leader]
        priors = (likely & (heights >= heights[leader] / 3)).nonzero()[0]
        return priors, float(peaks[priors] @ (shares := self.probabilities[priors]) / shares.sum())

    def _integrated(self, x: Array, slopes: Array, start: float) -> Curve:
        likelihood, sums = self.likelihood, slopes[1:] + slopes[:-1]
        bends = np.divide(slopes[1:] - slopes[:-1], sums, out=np.zeros(len(sums)), where=sums > 0)
        t = likelihood.place(x)
        y = np.concatenate([[start], (t[1:] - t[:-1]) * sums / 2]).cumsum()
        return Curve(freeze(x), freeze(likelihood.middle + likelihood.rise * y), freeze(bends))


@lru_cache(maxsize=8)  # a fit's intervals are mostly asked for just after it is made
def posterior_of(exact: Transition, noise: Noise) -> Posterior:
    """For the data of an exact S that is not flat."""
    likelihood = (Steps if exact.data.observations.known.cumulative else Likelihood)(exact, noise)
    peak = np.arcsinh(likelihood.place(np.array(exact.inflection))) if exact.fixed else None
    means, precisions = likelihood.family.moments(np.arange(len(PRIORS)), peak)
    modes = likelihood.maximise(means, (means, precisions))
    covariances, evidence = likelihood.laplace(modes, precisions)
    return Posterior(likelihood, modes, covariances, precisions, _normalised(evidence + LOG_ODDS))


def _among(priors: tuple[str, ...]) -> Mask:
    return np.array([name in priors for name in PRIORS])


def _normalised(log_odds: Array) -> Array:
    odds = np.exp(log_odds - greatest(log_odds))
    return np.asarray(odds / odds.sum())
