"""Intervals for a smooth fit, from the posterior that it is the mean of."""

import math
from functools import cached_property, lru_cache

import numpy as np

from sshape._data._arrays import Array
from sshape._fitting._correlation import correlation
from sshape._fitting._smooth._family import HEIGHT, KINDS, OFFSET, PEAK, SIZE, STEP
from sshape._fitting._smooth._posterior import Posterior
from sshape._fitting._solution import Solution
from sshape._inference._noise import freedom, local_variance, student

#: The kinds under which a place for the inflection point may be accepted.
_WITNESSES = ("skewed", "drifting", "irregular", "sudden start", "sudden end")
_PLACES = 7  # tried on each side of the estimate
_SHARPER = 1.7  # turns the sudden kinds, which are rounded so that they can move, into true kinks
_BENEFIT = 3.0  # of the doubt, in deviance, for a kink: missing one is a large error
_DOUBT = 0.5  # the power to which the kinds' probabilities are raised, which evens them out
_FAMILY_ERROR = 1.15  # widens all limits, as no kind is quite the truth


class SmoothLimits:
    """Limits for a solution that smoothing was asked of. Positions are coordinates."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        with np.errstate(all="ignore"):
            self._posterior = Posterior.of(solution.exact)
        likelihood, modes = self._posterior.likelihood, self._posterior.modes
        odds = self._posterior.probabilities**_DOUBT
        self._shares = odds / odds.sum()
        # The noise in each bin, over the one level that the likelihood takes it to have.
        variance, _ = local_variance(solution, solution.data.design.searchsorted(self._bins))
        variance = variance * correlation(solution).inflation / likelihood.unit**2
        assumed = modes.rss / likelihood.spare
        self._noise = np.maximum(variance, likelihood.least_variance) / assumed.min()
        jacobian = likelihood.jacobian(modes.parameters) / np.sqrt(assumed)[:, None, None]
        self._inverse = np.linalg.inv(modes.hessian)
        #: By kind, parameter and bin: how the estimate responds to a unit of noise.
        self._influence = self._inverse @ jacobian

    @property
    def _bins(self) -> Array:
        likelihood = self._posterior.likelihood
        return likelihood.centre + likelihood.width * likelihood.t

    @cached_property
    def _covariance(self) -> Array:
        """The posterior's, with the part that is due to noise corrected for the actual noise."""
        extra = (self._influence * (self._noise - 1)) @ self._influence.transpose(0, 2, 1)
        return np.asarray(self._inverse + extra)

    def half_width(self, x: Array, level: float, mix: Array | None = None) -> Array:
        """For the curve's value at each x, or for some linear `mix` of those values."""
        likelihood, parameters = self._posterior.likelihood, self._posterior.modes.parameters
        integrals = likelihood.family.integrals(likelihood.place(x))
        gradients = likelihood.family.derivatives(parameters) @ integrals.T
        gradients[:, OFFSET] = 1.0
        values = parameters[:, OFFSET, None] + gradients[:, HEIGHT]
        apart = values - (self._solution.curve.at(x) - likelihood.middle) / likelihood.rise
        if mix is not None:
            gradients, apart = gradients @ mix, apart @ mix
        return np.asarray(abs(likelihood.rise) * self._spread(gradients, apart, level))

    def max_slope(self, level: float) -> tuple[float, float]:
        """The least and the greatest magnitude of the steepest slope."""
        likelihood, parameters = self._posterior.likelihood, self._posterior.modes.parameters
        unit, own = abs(likelihood.rise / likelihood.width), abs(self._solution.max_slope or 0.0)
        heights = parameters[:, HEIGHT, None]
        middle = math.log(own / unit) if self._solution.smoothed else self._shares @ heights[:, 0]
        half = self._spread(np.eye(SIZE)[None, :, [HEIGHT]], heights - middle, level)[0]
        low, high = unit * np.exp(np.clip([middle - half, middle + half], -700, 700))
        return (float(low), float(high)) if self._solution.smoothed else (min(low, own), math.inf)

    def _spread(self, gradients: Array, apart: Array, level: float) -> Array:
        variances = ((self._covariance @ gradients) * gradients).sum(1)
        error = np.sqrt(self._shares @ (np.maximum(variances, 0) + apart**2))
        return np.asarray(_FAMILY_ERROR * student(level, freedom(self._solution)) * error)

    def inflection(self, level: float) -> tuple[float, float]:
        """Every place at which some kind of curve, a kinked one included, is nearly the best."""
        likelihood, solution = self._posterior.likelihood, self._solution
        design, u = solution.data.design, likelihood.family.u
        own = float(np.arcsinh(likelihood.place(np.array(solution.inflection))))
        response = self._shares @ self._influence[:, PEAK] ** 2
        noise = math.sqrt(response @ self._noise / response.sum())
        limit = _FAMILY_ERROR * student(level, freedom(solution)) * noise
        error = math.sqrt(self._shares @ self._inverse[:, PEAK, PEAK]) * noise
        sudden = [list(KINDS).index(name) for name in _WITNESSES[-2:]]
        kinks = (self._posterior.modes.parameters[sudden, PEAK, None] + [-0.07, 0, 0.07]).ravel()
        ends = []
        for end, edge in (u[0], design[0]), (u[-1], design[-1]):
            reach = max(abs(end - own), 1e-12)
            way = math.copysign(1, end - own)
            # A kink is accepted in a narrow stretch of its own, which even steps would miss.
            steps = np.append(error * 1.7 ** np.arange(_PLACES), way * (kinks - own))
            places = own + way * np.unique([0, reach, *np.clip(steps, 0, reach)])
            excess = self._root_deviance(places, limit) - limit
            excess[0] = min(excess[0], -1e-9)
            i = np.flatnonzero(excess <= 0)[-1]
            if i == len(places) - 1:
                ends.append(float(edge))
            else:
                crossing = np.interp(0, excess[i : i + 2], places[i : i + 2])
                ends.append(float(likelihood.coordinates(crossing)))
        return ends[0], ends[1]

    def _root_deviance(self, peaks: Array, limit: float) -> Array:
        """The root of what it costs to hold the peak at each place."""
        likelihood, modes = self._posterior.likelihood, self._posterior.modes
        witnesses = {*(list(KINDS).index(name) for name in _WITNESSES), int(self._shares.argmax())}
        kinds, places = np.tile(sorted(witnesses), len(peaks)), peaks.repeat(len(witnesses))
        means, precisions = likelihood.family.priors(kinds, places)
        means[:, STEP] *= _SHARPER
        # Start from each kind's own mode, moved along the ridge of its posterior.
        ridge = self._inverse[kinds, PEAK] / self._inverse[kinds, PEAK, PEAK, None]
        start, shift = modes.parameters[kinds], places - modes.parameters[kinds, PEAK]
        start += ridge * np.clip(shift, -0.3, 0.3)[:, None]
        start[:, PEAK], start[:, STEP] = places, means[:, STEP]
        best = modes.deviance.min()
        with np.errstate(all="ignore"):
            held = likelihood.maximise(start, means, precisions, best + limit**2).deviance
        held -= _BENEFIT * (means[:, STEP] != 0)
        least = np.fmin.reduce(held.reshape(len(peaks), -1), axis=1)
        return np.asarray(np.sqrt(np.maximum(least - best, 0)))


smooth_limits = lru_cache(maxsize=1)(SmoothLimits)  # a summary asks for several in a row
