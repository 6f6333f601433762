"""Intervals for a smooth fit, from the posterior that it is the mean of."""

import math
from functools import cached_property, lru_cache

import numpy as np

from sshape._chains._noise import Noise
from sshape._chains._transition import Transition
from sshape._data._arrays import Array
from sshape._fitting._smooth._family import KINDS
from sshape._fitting._smooth._layout import HEIGHT, OFFSET, PEAK, SIZE, STEP
from sshape._fitting._smooth._posterior import posterior_of
from sshape._inference._confidence import student

#: The kinds under which a place for the inflection point may be accepted.
_WITNESSES = ("skewed", "drifting", "irregular", "sudden start", "sudden end")
_PLACES = 7  # tried on each side of the estimate
_SHARPER = 1.7  # turns the sudden kinds, which are rounded so that they can move, into true kinks
_BENEFIT = 3.0  # of the doubt, in deviance, for a kink: missing one is a large error
_DOUBT = 0.5  # the power to which the kinds' probabilities are raised, which evens them out
_FAMILY_ERROR = 1.15  # widens the limits of the peak, as no kind is quite the truth
_GRID = 400  # places at which the limits are followed


class SmoothLimits:
    """For a transition that smoothing was asked of. Positions are coordinates."""

    def __init__(self, fit: Transition, noise: Noise) -> None:
        self._fit = fit
        with np.errstate(all="ignore"):
            self._posterior = posterior_of(fit.exact, noise)
        likelihood, modes, self._inverse, _, probabilities = self._posterior
        self._shares = probabilities**_DOUBT / np.sum(probabilities**_DOUBT)
        # The noise in each bin, and the one level that the likelihood of each kind takes it to
        # have.
        bins = likelihood.centre + likelihood.width * likelihood.t
        variance, self._freedom = noise.near(fit, fit.data.design.searchsorted(bins))
        variance, assumed = variance / likelihood.unit**2, modes.rss / likelihood.rows
        deviations = np.sqrt(np.maximum(variance, likelihood.least_variance))
        sizes = np.diff(np.append(likelihood.starts, len(fit.data.design)))
        actual = noise.correlation.between(sizes) * np.outer(deviations, deviations)
        # By kind, parameter and bin: how the estimate responds to a unit of noise.
        jacobian = likelihood.family.derivatives(modes.parameters, likelihood.t)[1]
        influence = self._inverse @ (
            jacobian * np.sqrt(likelihood.weights / assumed[:, None, None])
        )
        seen, taken = (
            each @ influence.transpose(0, 2, 1) for each in (influence @ actual, influence)
        )
        seen /= assumed[:, None, None]
        #: The posterior's, with the part that is due to noise corrected for the actual noise.
        self._covariance = self._inverse + seen - taken
        self._peak_noise = math.sqrt(
            self._shares @ seen[:, PEAK, PEAK] / (self._shares @ taken[:, PEAK, PEAK])
        )

    def margins(self, x: Array, level: float, ends: Array) -> tuple[Array, Array]:
        """How far below and above the curve may be, less these multiples of its two ends."""
        errors = self._at_knots - self._at_knots[:, :, [0, -1]] @ ends[:, None]
        half = np.interp(x, self._fit.curve.x, self._spread(errors, level))
        half = np.asarray(half * abs(self._posterior.likelihood.rise))
        return half, half

    def spread(self, x: Array, weights: Array, level: float) -> float:
        """The margin of a weighted sum of the curve's values."""
        half = self._spread(self._errors(x) @ weights[:, None], level)
        return float(half[0] * abs(self._posterior.likelihood.rise))

    def places(self, where: float) -> Array:
        """Enough places to follow the limits by straight lines, with `where` among them."""
        knots = self._fit.curve.x
        between = np.interp(np.linspace(0, len(knots) - 1, _GRID), np.arange(len(knots)), knots)
        return np.union1d(between, where)

    @cached_property
    def _at_knots(self) -> Array:
        return self._errors(self._fit.curve.x)

    def _errors(self, x: Array) -> Array:
        """By kind and place: the value's gradient, and last how far that kind is from the fit."""
        likelihood, parameters = self._posterior.likelihood, self._posterior.modes.parameters
        gradients = likelihood.family.derivatives(parameters, likelihood.place(x))[1]
        values = parameters[:, OFFSET, None] + gradients[:, HEIGHT]
        apart = values - (self._fit.curve.at(x) - likelihood.middle) / likelihood.rise
        return np.concatenate([gradients, apart[:, None]], axis=1)

    def max_slope(self, level: float) -> tuple[float, float]:
        """The least and the greatest magnitude of the steepest slope."""
        likelihood, parameters = self._posterior.likelihood, self._posterior.modes.parameters
        unit, own = abs(likelihood.rise / likelihood.width), abs(self._fit.max_slope or 0.0)
        heights, errors = parameters[:, HEIGHT], np.zeros((len(parameters), SIZE + 1, 1))
        middle = math.log(own / unit) if self._fit.smoothed else self._shares @ heights
        errors[:, HEIGHT], errors[:, SIZE, 0] = 1.0, heights - middle
        half = _FAMILY_ERROR * self._spread(errors, level)[0]
        low, high = unit * np.exp(np.clip([middle - half, middle + half], -700, 700))
        return (float(low), float(high)) if self._fit.smoothed else (min(low, own), math.inf)

    def _spread(self, errors: Array, level: float) -> Array:
        gradients, apart = errors[:, :SIZE], errors[:, SIZE]
        variances = ((self._covariance @ gradients) * gradients).sum(1)
        error = np.sqrt(self._shares @ (np.maximum(variances, 0) + apart**2))
        return np.asarray(student(level, self._freedom) * error)

    def inflection(self, level: float) -> tuple[float, float]:
        """Every place at which some kind of curve, a kinked one included, is nearly the best."""
        likelihood, fit = self._posterior.likelihood, self._fit
        design = fit.data.design[[0, -1]]
        u = np.arcsinh(likelihood.place(design))
        own = float(np.arcsinh(likelihood.place(np.array(fit.inflection))))
        noise = self._peak_noise
        limit = _FAMILY_ERROR * student(level, self._freedom) * noise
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
            held = likelihood.maximise(
                start,
                means,
                precisions,
                best + likelihood.rows * math.log1p(limit**2 / likelihood.rows),
            ).deviance
        held -= _BENEFIT * (means[:, STEP] != 0)
        least = np.fmin.reduce(held.reshape(len(peaks), -1), axis=1)
        # A deviance is the logarithm of an RSS, and Student's t is for the RSS itself.
        excess = np.clip((least - best) / likelihood.rows, 0, 50)
        return np.asarray(np.sqrt(likelihood.rows * np.expm1(excess)))


smooth_limits = lru_cache(maxsize=4)(SmoothLimits)  # a summary asks for several in a row
