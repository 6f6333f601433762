"""Intervals for a smooth fit, from the posterior that it is the mean of."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Pair, greatest
from sshape._estimators._chain import Transition
from sshape._estimators._noise import Noise, student
from sshape._estimators._smooth import HEIGHT, OFFSET, PEAK, STEP
from sshape._estimators._smooth._family import PRIORS
from sshape._estimators._smooth._posterior import FAR_OFF, Posterior, Race, posterior_of

Roots = dict[float, float]  # the root deviance at each place that was tried
_NEGLIGIBLE = 0.01  # of the largest variance
_CUBIC_TERMS = 4
_FINER = 4  # places to a piece of the curve, at which the limits are followed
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


class SmoothLimits:
    """For a transition that smoothing was asked of. Positions are coordinates."""

    def __init__(self, fit: Transition, noise: Noise) -> None:
        self._fit = fit
        with np.errstate(all="ignore"):
            self._posterior = posterior_of(fit.exact, noise)
        likelihood, modes, self._inverse, _, probabilities = self._posterior
        self._shares = (evened := probabilities ** (1 / tuned.PRIOR_TEMPERATURE)) / evened.sum()
        actual, self._df = likelihood.errors(fit, noise, modes.parameters[probabilities.argmax()])
        self._actual_variances = actual
        assumed = modes.rss[:, None, None] / likelihood.rows
        jacobian = likelihood.jacobian(modes.parameters)
        # By prior, parameter and bin: how the estimate responds to a unit of noise.
        influence = self._inverse / np.sqrt(assumed) @ (jacobian * np.sqrt(likelihood.weights))
        seen = (influence * actual if actual.ndim == 1 else influence @ actual) / assumed
        #: The posterior's, with the part that is due to noise corrected for the actual noise.
        self._covariance = self._inverse + (seen - influence) @ influence.mT
        of_peak = np.vecdot([seen[:, PEAK], influence[:, PEAK]], influence[:, PEAK]) @ self._shares
        self._peak_noise = math.sqrt(of_peak[0] / of_peak[1])

    def margins(self, x: Array, level: float, ends: Array) -> tuple[Array, Array]:
        """How far below and above the curve may be, less these multiples of its two ends."""
        variances, with_ends = self._variances
        shared = ends @ with_ends
        variances = variances - 2 * shared + (ends[0] * shared[0] + ends[1] * shared[-1])
        half = np.interp(x, self._fit.curve.x, np.sqrt(np.maximum(variances, 0)))
        half = np.asarray(half * self._margin(level))
        return half, half

    def spread(self, x: Array, weights: Array, level: float) -> float:
        """The margin of a weighted sum of the curve's values."""
        (i, shares), (left, right) = self._fit.curve.shares(x), self._factors
        parts = np.concatenate([weights * (1 - shares), weights * shares])
        own = np.bincount(np.concatenate([i, i + 1]), parts, left.shape[1])
        return math.sqrt(max(float((left @ own) @ (right @ own)), 0)) * self._margin(level)

    def errors(self) -> Array:
        """Independent ways in which the knots may be off, by a standard error: Cholesky's."""
        (left, right), (variances, _) = self._factors, self._variances
        found, enough = np.empty((len(variances),) * 2), _NEGLIGIBLE * greatest(variances)
        count = 0
        while (variance := variances.item(i := variances.argmax())) > enough:
            column = left[:, i].dot(right) - found[:count, i].dot(found[:count])
            found[count] = column = column / math.sqrt(variance)
            variances, count = variances - column * column, count + 1
        return found[:count] * abs(float(self._posterior.likelihood.rise))

    def critical(self, level: float) -> float:
        """The standard errors in a margin."""
        return student(level, self._df)

    def _margin(self, level: float) -> float:
        """Of a value whose variance is 1 in the family's units."""
        return student(level, self._df) * abs(float(self._posterior.likelihood.rise))

    def places(self, where: float) -> Array:
        """Enough places to follow the limits by straight lines, with `where` among them."""
        grid = self._grid
        before, after = grid.searchsorted(where), grid.searchsorted(where, "right")
        return np.concatenate([grid[:before], [where], grid[after:]])

    @cached_property
    def _grid(self) -> Array:
        knots, count = self._fit.curve.x, len(self._fit.curve.x)
        return np.interp(np.arange(_FINER * (count - 1) + 1) / _FINER, np.arange(count), knots)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """The covariance of the knots is left.T @ right: within each prior, and from its offset.

        So large a product would wake BLAS's threads, and round by their number.
        """
        likelihood, parameters = self._posterior.likelihood, self._posterior.modes.parameters
        x, y, _ = self._fit.curve
        gradients = likelihood.family.derivatives(parameters, likelihood.place(x))[1]
        values = parameters[:, OFFSET, None] + gradients[:, HEIGHT]
        apart = values - (y - likelihood.middle) / likelihood.rise
        left = np.concatenate([gradients, apart[:, None]], 1)
        right = np.concatenate([self._covariance @ gradients, apart[:, None]], 1)
        return left.reshape(-1, len(x)), (right * self._shares[:, None, None]).reshape(-1, len(x))

    @cached_property
    def _variances(self) -> tuple[Array, Array]:
        """Those of the knots, and their covariances with the two ends."""
        left, right = self._factors
        return np.einsum("ij,ij->j", left, right), left[:, :: left.shape[1] - 1].T @ right

    def max_slope(self, level: float) -> Pair:
        """The least and the greatest magnitude of the steepest slope."""
        likelihood, modes, *_ = self._posterior
        heights = modes.parameters[:, HEIGHT]
        unit, own = abs(likelihood.rise / likelihood.width), abs(self._fit.max_slope or 0.0)
        middle = math.log(own / unit) if self._fit.smoothed else self._shares @ heights
        variances = np.maximum(self._covariance[:, HEIGHT, HEIGHT], 0) + (heights - middle) ** 2
        half = (
            tuned.MODEL_ERROR_FACTOR
            * student(level, self._df)
            * math.sqrt(self._shares @ variances)
        )
        low, high = (unit * math.exp(min(middle + way * half, 700)) for way in (-1, 1))
        return (float(low), float(high)) if self._fit.smoothed else (min(low, own), math.inf)

    def inflection(self, level: float) -> Pair:
        """Every place at which some prior, a kinked one included, is nearly the best."""
        likelihood, design = self._posterior.likelihood, self._fit.data.design
        if self._may_be_straight(level):
            return float(design[0]), float(design[-1])
        places = np.array([design[0], self._fit.inflection, design[-1]])
        first, own, last = np.arcsinh(likelihood.place(places)).tolist()
        limit = tuned.MODEL_ERROR_FACTOR * student(level, self._df) * self._peak_noise
        error = math.sqrt(self._shares @ self._inverse[:, PEAK, PEAK]) * self._peak_noise
        found = peak_limits(self._posterior, own, (first, last), error, limit)
        low, high = np.where(found == [first, last], places[::2], likelihood.coordinates(found))
        return float(low), float(high)

    def _may_be_straight(self, level: float) -> bool:
        """Whether the data are a straight line, by Wald's test of a cubic's two curved terms.

        A line has its inflection anywhere, but none of the priors can be quite straight.
        """
        from scipy.special import fdtri

        likelihood = self._posterior.likelihood
        if len(likelihood.t) < _CUBIC_TERMS:
            return True
        roots = np.sqrt(likelihood.weights)
        spread = np.interp(likelihood.t, likelihood.t[[0, -1]], [-1, 1])
        basis = likelihood.as_observed(np.vander(spread, _CUBIC_TERMS, increasing=True).T)
        curved = np.linalg.qr((basis * roots).T)[0].T[2:]
        coefficients = curved @ (likelihood.y * roots)
        variances = self._actual_variances
        covariance = (curved * variances if variances.ndim == 1 else curved @ variances) @ curved.T
        statistic = coefficients @ np.linalg.lstsq(covariance, coefficients)[0] / 2
        return bool(statistic <= fdtri(2, self._df, level))


smooth_limits = lru_cache(maxsize=4)(SmoothLimits)  # a summary asks for several in a row


def peak_limits(posterior: Posterior, own: float, ends: Pair, error: float, limit: float) -> Array:
    """The outermost places, from `own` towards each end, whose root deviance is within a limit."""
    kinks = np.clip(posterior.modes.parameters[_SUDDEN, PEAK, None] + _KINK, *ends).ravel()
    at_kinks = _root_deviance(posterior, _SUDDEN.repeat(len(_KINK))[:, None], kinks, limit)
    kinked = dict(zip(kinks.tolist(), at_kinks.tolist(), strict=True))
    hopeful = _SUDDEN[at_kinks.reshape(len(_SUDDEN), -1).min(1) < _HOPELESS * limit]
    witnesses = [*{*_SMOOTH, *hopeful, posterior.probabilities.argmax()}]
    sides = {-1: {own: 0.0}, 1: {own: 0.0}}

    def try_out(ways: list[int], steps: Sequence[float]) -> None:
        tried = [*{(w, sorted([own + w * error * s, *ends])[1]): 0 for w in ways for s in steps}]
        if not tried:
            return
        places = np.array([place for _, place in tried])
        roots = _root_deviance(posterior, np.array([witnesses] * len(tried)), places, limit)
        for (way, place), root in zip(tried, roots.tolist(), strict=True):
            sides[way].setdefault(place, root)

    for steps in _ROUNDS:
        open_ways = [way for way, end in zip(sides, ends, strict=True) if end not in sides[way]]
        try_out([way for way in open_ways if _may_go_on(sides[way], kinked, way, limit)], steps)
    try_out([w for w in sides if sum(root <= limit for root in sides[w].values()) == 1], [_NEAR])
    return np.array([_outermost(side, kinked, way, limit) for way, side in sides.items()])


def _may_go_on(side: Roots, kinks: Roots, way: int, limit: float) -> bool:
    """Unless the last place, and every kink beyond it, is clearly rejected."""
    last = [*side][-1]
    beyond = (root for place, root in kinks.items() if way * place >= way * last)
    return min(side[last], *beyond, math.inf) < _CLEARLY * limit


def _outermost(side: Roots, kinks: Roots, way: int, limit: float) -> float:
    """Kinks count only if one is accepted beyond all the other places that are."""
    reach = max(way * place for place, root in side.items() if root <= limit)
    beyond = {place: root for place, root in kinks.items() if way * place > reach}
    tried = side | beyond if any(root <= limit for root in beyond.values()) else side
    places = sorted(tried, reverse=way > 0)
    i = next(i for i, place in enumerate(places) if tried[place] <= limit)
    inside, outside = places[i], places[max(i - 1, 0)]
    return float(np.interp(limit, [tried[inside], tried[outside]], [inside, outside]))


def _root_deviance(posterior: Posterior, priors: Indices, places: Array, limit: float) -> Array:
    """The root of what it costs to hold the peak at each place, under the best of its priors."""
    likelihood, modes, covariances, _, _ = posterior
    rivals = priors.shape[1]
    priors, places = priors.ravel(), places.repeat(rivals)
    means, precisions = likelihood.family.moments(priors, places)
    means[:, STEP] *= _SHARPER
    # Start from each prior's own mode, moved along the ridge of its posterior.
    start, ridge = modes.parameters[priors], covariances[priors, PEAK]
    start += ridge * ((places - start[:, PEAK]).clip(-0.3, 0.3) / ridge[:, PEAK])[:, None]
    start[:, PEAK], start[:, STEP] = places, means[:, STEP]
    best, rows = modes.deviance.min(), likelihood.rows
    accepted = best + rows * math.log1p(limit**2 / rows)
    race = Race(rivals, float(accepted) + FAR_OFF, margin=tuned.KINK_HEAD_START)
    held = likelihood.maximise(start, (means, precisions), race).deviance
    held = held - tuned.KINK_HEAD_START * (means[:, STEP] != 0)
    held = np.fmin.reduce(held.reshape(-1, rivals), 1)
    # A deviance is the logarithm of an RSS, and Student's t is for the RSS itself.
    return np.asarray(np.sqrt(rows * np.expm1(np.fmax(np.fmin((held - best) / rows, 50), 0))))
