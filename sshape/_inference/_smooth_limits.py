"""Intervals for a smooth fit, from the posterior that it is the mean of.

The variance of any value has two parts: that within each prior, by Laplace's approximation, and
that of the priors' curves about their mean.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Pair, greatest
from sshape._data._confidence import student
from sshape._estimators._noise import Noise
from sshape._estimators._smooth import HEIGHT, OFFSET, PEAK
from sshape._estimators._smooth._posterior import posterior_of
from sshape._estimators._transition import Transition
from sshape._inference._peak_profile import peak_limits
from sshape._solving._curve import Curve

_NEGLIGIBLE = 0.01  # of the largest variance
_CUBIC_TERMS = 4
_FINER = 4  # places to a piece of the curve, at which the limits are followed


class _Factors(NamedTuple):
    """The covariance of the curve's knots is ``left.T @ right``.

    It is never multiplied out: so large a product would wake BLAS's threads, and its rounding would
    depend on their number.
    """

    left: Array
    right: Array


class SmoothLimits:
    """For a transition that smoothing was asked of. Positions are coordinates."""

    def __init__(self, fit: Transition, noise: Noise) -> None:
        """Find the covariance of the parameters under each prior, and each prior's share."""
        self._fit = fit
        with np.errstate(all="ignore"):
            posterior = posterior_of(fit.exact, noise)
        likelihood = posterior.likelihood
        self._posterior = posterior
        self._likelihood = likelihood
        modes = posterior.modes
        tempered = posterior.probabilities ** (1 / tuned.PRIOR_TEMPERATURE)
        self._shares = tempered / tempered.sum()
        likeliest = modes.parameters[posterior.probabilities.argmax()]
        self._actual_variance, self._df = likelihood.actual_variance(fit, noise, likeliest)

        # The posterior assumes even, independent noise. The part of its covariance that is due to
        # noise is replaced by the sandwich with the actual noise.
        assumed_variances = modes.rss[:, None, None] / likelihood.df
        weighted_jacobian = likelihood.jacobian(modes.parameters) * np.sqrt(likelihood.weights)
        influence = posterior.covariances / np.sqrt(assumed_variances) @ weighted_jacobian
        actual = self._times_actual_variance(influence) / assumed_variances
        self._covariances = posterior.covariances + (actual - influence) @ influence.mT

        of_peak = influence[:, PEAK]
        actual_of_peak = np.vecdot(actual[:, PEAK], of_peak) @ self._shares
        assumed_of_peak = np.vecdot(of_peak, of_peak) @ self._shares
        #: The actual standard error of the peak's place, over the assumed one.
        self._peak_inflation = math.sqrt(actual_of_peak / assumed_of_peak)

    def critical(self, level: float) -> float:
        """The number of standard errors in a margin."""
        return student(level, self._df)

    def margins(self, x: Array, level: float, end_weights: Array) -> tuple[Array, Array]:
        """How far below and above the curve may be, less these multiples of its two ends."""
        with_ends = end_weights @ self._covariances_with_ends
        of_ends = end_weights[0] * with_ends[0] + end_weights[1] * with_ends[-1]
        variances = self._variances - 2 * with_ends + of_ends
        sds = np.interp(x, self._fit.curve.x, np.sqrt(np.maximum(variances, 0)))
        margins = np.asarray(sds * self._unit_margin(level))
        return margins, margins

    def slope_margins(self, x: Array, level: float, less_chord: bool = False) -> Array:
        """How far the slope may be off; or the slope less that of the chord between the ends."""
        likelihood = self._likelihood
        curve = self._fit.curve
        parameters = self._posterior.modes.parameters
        t = likelihood.place(curve.x)
        of_slopes, of_ends = likelihood.family.derivatives(parameters, t[[0, -1]])
        # The knots lie among the family's nodes, between which a slope is straight.
        nodes = Curve(likelihood.family.t, np.zeros(0))
        before, shares = nodes.shares(t)
        gradients = (1 - shares) * of_slopes[..., before] + shares * of_slopes[..., before + 1]
        slopes = curve.slope(curve.x)
        if less_chord:
            gradients -= np.diff(of_ends) / (t[-1] - t[0])
            slopes = slopes - (curve.y[-1] - curve.y[0]) / (curve.x[-1] - curve.x[0])

        within_priors = np.sum(gradients * (self._covariances @ gradients), axis=1)
        between_priors = (gradients[:, HEIGHT] - slopes * likelihood.width / likelihood.rise) ** 2
        sds = np.sqrt(np.maximum(self._shares @ (within_priors + between_priors), 0))
        unit = tuned.MODEL_ERROR_FACTOR * self._unit_margin(level) / likelihood.width
        return np.asarray(np.interp(x, curve.x, sds) * unit)

    def margin_of_sum(self, x: Array, weights: Array, level: float) -> float:
        """The margin of a weighted sum of the curve's values at some x."""
        left, right = self._factors
        pieces, shares = self._fit.curve.shares(x)
        knots = np.concatenate([pieces, pieces + 1])
        parts = np.concatenate([weights * (1 - shares), weights * shares])
        of_knots = np.bincount(knots, parts, left.shape[1])
        variance = float((left @ of_knots) @ (right @ of_knots))
        return math.sqrt(max(variance, 0)) * self._unit_margin(level)

    def independent_errors(self) -> Array:
        """Ways in which the knots may be off by a standard error, by Cholesky's pivoted method."""
        left, right = self._factors
        remaining = self._variances
        negligible = _NEGLIGIBLE * greatest(remaining)
        errors = np.empty((len(remaining), len(remaining)))
        count = 0
        while remaining.item(pivot := remaining.argmax()) > negligible:
            explained = errors[:count, pivot].dot(errors[:count])
            covariances = left[:, pivot].dot(right) - explained
            errors[count] = covariances / math.sqrt(remaining.item(pivot))
            remaining = remaining - errors[count] * errors[count]
            count += 1
        return errors[:count] * abs(float(self._likelihood.rise))

    def places(self, where: float) -> Array:
        """Enough places to follow the limits by straight lines, with `where` among them."""
        grid = self._grid
        before = grid[: grid.searchsorted(where)]
        after = grid[grid.searchsorted(where, "right") :]
        return np.concatenate([before, [where], after])

    def max_slope(self, level: float) -> Pair:
        """The least and the greatest magnitude of the steepest slope, whose log is nearly normal.

        If the exact fit was kept, the true slope may be infinite.
        """
        unit = abs(self._likelihood.rise / self._likelihood.width)
        estimate = abs(self._fit.max_slope or 0.0)
        logs = self._posterior.modes.parameters[:, HEIGHT]
        middle = math.log(estimate / unit) if self._fit.smoothed else self._shares @ logs
        variances = np.maximum(self._covariances[:, HEIGHT, HEIGHT], 0) + (logs - middle) ** 2
        sd = math.sqrt(self._shares @ variances)
        margin = tuned.MODEL_ERROR_FACTOR * self.critical(level) * sd
        low = float(unit * math.exp(min(middle - margin, 700)))
        high = float(unit * math.exp(min(middle + margin, 700)))
        return (low, high) if self._fit.smoothed else (min(low, estimate), math.inf)

    def inflection(self, level: float) -> Pair:
        """Every place at which some prior, a kinked one included, is nearly the best."""
        first, last = self._fit.data.design[[0, -1]].tolist()
        if self.may_be_straight(level):  # a line has its inflection anywhere
            return first, last
        places = self._likelihood.place(np.array([first, self._fit.inflection, last]))
        first_u, estimate, last_u = np.arcsinh(places).tolist()
        limit = tuned.MODEL_ERROR_FACTOR * self.critical(level) * self._peak_inflation
        variance = self._shares @ self._posterior.covariances[:, PEAK, PEAK]
        standard_error = math.sqrt(variance) * self._peak_inflation

        limits = peak_limits(self._posterior, estimate, (first_u, last_u), standard_error, limit)
        low, high = self._likelihood.coordinates(limits).tolist()
        return first if limits[0] == first_u else low, last if limits[1] == last_u else high

    def may_be_straight(self, level: float) -> bool:
        """Whether the data are a straight line, by Wald's test of a cubic's two curved terms.

        None of the priors can be quite straight, so they cannot say.
        """
        from scipy.special import fdtri

        likelihood = self._likelihood
        if len(likelihood.t) < _CUBIC_TERMS:
            return True
        root_weights = np.sqrt(likelihood.weights)
        scaled_t = np.interp(likelihood.t, likelihood.t[[0, -1]], [-1, 1])
        powers = likelihood.as_observed(np.vander(scaled_t, _CUBIC_TERMS, increasing=True).T)
        orthonormal, _ = np.linalg.qr((powers * root_weights).T)
        curved_terms = orthonormal.T[2:]
        coefficients = curved_terms @ (likelihood.y * root_weights)
        covariance = self._times_actual_variance(curved_terms) @ curved_terms.T
        statistic = coefficients @ np.linalg.lstsq(covariance, coefficients)[0] / 2
        return bool(statistic <= fdtri(2, self._df, level))

    def _times_actual_variance(self, by_bin: Array) -> Array:
        """Multiply by the covariance matrix of the bins, of which only a diagonal may be kept."""
        variance = self._actual_variance
        return by_bin * variance if variance.ndim == 1 else by_bin @ variance

    def _unit_margin(self, level: float) -> float:
        """The margin of a value whose variance is 1 in the family's units."""
        return self.critical(level) * abs(float(self._likelihood.rise))

    @cached_property
    def _grid(self) -> Array:
        knots = self._fit.curve.x
        fractional_knots = np.arange(_FINER * (len(knots) - 1) + 1) / _FINER
        return np.interp(fractional_knots, np.arange(len(knots)), knots)

    @cached_property
    def _factors(self) -> _Factors:
        """Each prior gives a row for each parameter, and one for its distance from the mean."""
        likelihood = self._likelihood
        parameters = self._posterior.modes.parameters
        x, y, _ = self._fit.curve
        gradients = likelihood.family.derivatives(parameters, likelihood.place(x)).of_values
        values = parameters[:, OFFSET, None] + gradients[:, HEIGHT]
        distances = (values - (y - likelihood.middle) / likelihood.rise)[:, None]
        left = np.concatenate([gradients, distances], axis=1)
        right = np.concatenate([self._covariances @ gradients, distances], axis=1)
        right *= self._shares[:, None, None]
        return _Factors(left.reshape(-1, len(x)), right.reshape(-1, len(x)))

    @cached_property
    def _variances(self) -> Array:
        """Those of the knots."""
        return np.asarray(np.einsum("ij,ij->j", *self._factors))

    @cached_property
    def _covariances_with_ends(self) -> Array:
        """Those of each knot with the first one, and with the last."""
        left, right = self._factors
        return left[:, [0, -1]].T @ right


smooth_limits = lru_cache(maxsize=4)(SmoothLimits)  # a summary asks for several in a row
