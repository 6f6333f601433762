"""Intervals for a smooth fit, from the posterior that it is the mean of."""

import math
from functools import cached_property, lru_cache

import numpy as np

from sshape._chains._noise import Noise
from sshape._chains._transition import Transition
from sshape._data._arrays import Array
from sshape._fitting._smooth._layout import HEIGHT, OFFSET, PEAK, SIZE
from sshape._fitting._smooth._posterior import posterior_of
from sshape._inference._confidence import student
from sshape._inference._peak_profile import peak_limits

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
        # Only the knots that bracket some x are needed.
        knots = self._fit.curve.x
        first, last = self._fit.curve.piece(
            np.array([x.min(initial=np.inf), x.max(initial=-np.inf)])
        )
        near = slice(None) if np.isnan(x).any() or first > last else slice(first, last + 2)
        errors = self._at_knots[:, :, near] - self._at_knots[:, :, [0, -1]] @ ends[:, None]
        half = np.interp(x, knots[near], self._spread(errors, level))
        half = np.asarray(half * abs(self._posterior.likelihood.rise))
        return half, half

    def spread(self, x: Array, weights: Array, level: float) -> float:
        """The margin of a weighted sum of the curve's values."""
        half = self._spread(self._errors(x) @ weights[:, None], level)
        return float(half[0] * abs(self._posterior.likelihood.rise))

    def places(self, where: float) -> Array:
        """Enough places to follow the limits by straight lines, with `where` among them."""
        grid = self._grid
        return np.concatenate(
            [grid[: grid.searchsorted(where)], [where], grid[grid.searchsorted(where, "right") :]]
        )

    @cached_property
    def _grid(self) -> Array:
        knots = self._fit.curve.x
        return np.unique(
            np.interp(np.linspace(0, len(knots) - 1, _GRID), np.arange(len(knots)), knots)
        )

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
        variances = np.einsum("kpi,kpi->ki", self._covariance @ gradients, gradients)
        error = np.sqrt(self._shares @ (np.maximum(variances, 0) + apart**2))
        return np.asarray(student(level, self._freedom) * error)

    def inflection(self, level: float) -> tuple[float, float]:
        """Every place at which some kind of curve, a kinked one included, is nearly the best."""
        likelihood, design = self._posterior.likelihood, self._fit.data.design
        places = np.array([design[0], self._fit.inflection, design[-1]])
        first, own, last = np.arcsinh(likelihood.place(places)).tolist()
        limit = _FAMILY_ERROR * student(level, self._freedom) * self._peak_noise
        error = math.sqrt(self._shares @ self._inverse[:, PEAK, PEAK]) * self._peak_noise
        found = peak_limits(self._posterior, own, (first, last), error, limit)
        low, high = np.where(found == [first, last], places[::2], likelihood.coordinates(found))
        return float(low), float(high)


smooth_limits = lru_cache(maxsize=4)(SmoothLimits)  # a summary asks for several in a row
