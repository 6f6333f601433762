"""Intervals for a smooth fit, from the posterior that it is the mean of."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from sshape._data._arrays import Array
from sshape._estimators._smooth._layout import HEIGHT, OFFSET, PEAK
from sshape._estimators._smooth._posterior import posterior_of
from sshape._estimators._transition import Transition
from sshape._inference import _calibration as tuned
from sshape._inference._intervals._confidence import student
from sshape._inference._intervals._peak_profile import peak_limits
from sshape._inference._noise._model import Noise

_NEGLIGIBLE = 0.01  # of the largest variance
_FINER = 4  # places to a piece of the curve, at which the limits are followed


class SmoothLimits:
    """For a transition that smoothing was asked of. Positions are coordinates."""

    def __init__(self, fit: Transition, noise: Noise) -> None:
        self._fit = fit
        with np.errstate(all="ignore"):
            self._posterior = posterior_of(fit.exact, noise)
        likelihood, modes, self._inverse, _, probabilities = self._posterior
        self._shares = (evened := probabilities ** (1 / tuned.PRIOR_DOUBT)) / evened.sum()
        actual, self._df = likelihood.errors(fit, noise, modes.parameters[probabilities.argmax()])
        assumed, jacobian = modes.rss / likelihood.rows, likelihood.jacobian(modes.parameters)
        # By prior, parameter and bin: how the estimate responds to a unit of noise.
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
        step = len(self._at_knots) - 1
        shared = self._at_knots[:, ::step] @ ends
        variances = self._at_knots.diagonal() - 2 * shared + shared[::step] @ ends
        half = np.interp(x, self._fit.curve.x, np.sqrt(np.maximum(variances, 0)))
        half = np.asarray(half * self._margin(level))
        return half, half

    def spread(self, x: Array, weights: Array, level: float) -> float:
        """The margin of a weighted sum of the curve's values."""
        (i, shares), size = self._fit.curve.shares(x), len(self._at_knots)
        own = np.bincount(i, weights * (1 - shares), size) + np.bincount(
            i + 1, weights * shares, size
        )
        return math.sqrt(max(own @ self._at_knots @ own, 0)) * self._margin(level)

    def errors(self) -> Iterator[Array]:
        """Independent ways in which the knots may be off, by a standard error: Cholesky's."""
        left, rise = self._at_knots, abs(float(self._posterior.likelihood.rise))
        enough = _NEGLIGIBLE * left.diagonal().max()
        while (variance := left.diagonal().max()) > enough:
            column = left[left.diagonal().argmax()] / math.sqrt(variance)
            left = left - column * column[:, None]
            yield column * rise

    def critical(self, level: float) -> float:
        """The standard errors in a margin."""
        return student(level, self._df)

    def _margin(self, level: float) -> float:
        """Of a value whose variance is 1 in the family's units."""
        return student(level, self._df) * abs(float(self._posterior.likelihood.rise))

    def places(self, where: float) -> Array:
        """Enough places to follow the limits by straight lines, with `where` among them."""
        grid = self._grid
        return np.concatenate(
            [grid[: grid.searchsorted(where)], [where], grid[grid.searchsorted(where, "right") :]]
        )

    @cached_property
    def _grid(self) -> Array:
        knots = self._fit.curve.x
        return np.interp(
            np.arange(_FINER * (len(knots) - 1) + 1) / _FINER, np.arange(len(knots)), knots
        )

    @cached_property
    def _at_knots(self) -> Array:
        """The covariance of the curve's values: within each prior, and from how far it is off."""
        likelihood, parameters = self._posterior.likelihood, self._posterior.modes.parameters
        x, y, _ = self._fit.curve
        gradients = likelihood.family.derivatives(parameters, likelihood.place(x))[1]
        values = parameters[:, OFFSET, None] + gradients[:, HEIGHT]
        apart = values - (y - likelihood.middle) / likelihood.rise
        moves = (self._shares[:, None, None] * self._covariance) @ gradients
        # Kind by prior: one large product would wake BLAS's threads, and round by their number.
        within = (gradients.transpose(0, 2, 1) @ moves).sum(0)
        return np.asarray(within + (apart.T * self._shares) @ apart)

    def max_slope(self, level: float) -> tuple[float, float]:
        """The least and the greatest magnitude of the steepest slope."""
        likelihood, heights = (
            self._posterior.likelihood,
            self._posterior.modes.parameters[:, HEIGHT],
        )
        unit, own = abs(likelihood.rise / likelihood.width), abs(self._fit.max_slope or 0.0)
        middle = math.log(own / unit) if self._fit.smoothed else self._shares @ heights
        variances = np.maximum(self._covariance[:, HEIGHT, HEIGHT], 0) + (heights - middle) ** 2
        half = tuned.FAMILY_ERROR * student(level, self._df) * math.sqrt(self._shares @ variances)
        low, high = (unit * math.exp(min(middle + way * half, 700)) for way in (-1, 1))
        return (float(low), float(high)) if self._fit.smoothed else (min(low, own), math.inf)

    def inflection(self, level: float) -> tuple[float, float]:
        """Every place at which some prior, a kinked one included, is nearly the best."""
        likelihood, design = self._posterior.likelihood, self._fit.data.design
        places = np.array([design[0], self._fit.inflection, design[-1]])
        first, own, last = np.arcsinh(likelihood.place(places)).tolist()
        limit = tuned.FAMILY_ERROR * student(level, self._df) * self._peak_noise
        error = math.sqrt(self._shares @ self._inverse[:, PEAK, PEAK]) * self._peak_noise
        found = peak_limits(self._posterior, own, (first, last), error, limit)
        low, high = np.where(found == [first, last], places[::2], likelihood.coordinates(found))
        return float(low), float(high)


smooth_limits = lru_cache(maxsize=4)(SmoothLimits)  # a summary asks for several in a row
