"""Exact fits that stay between known levels, from any backend's plain projections.

An increasing curve stays between two levels if its two ends do. The method of multipliers finds the
forces that hold those ends. With the forces taken off the data, the plain RSS at every other
inflection point is a lower bound on its bounded one, so most points need no bounded fit.
"""

import math

import numpy as np

from sshape._data._arrays import Array, Indices, Mask, Pair, freeze, squares
from sshape._errors import SolverError
from sshape._solving._backend import Projection
from sshape._solving._certificate import RISE_ALLOWANCE, certify_between, holding_forces
from sshape._solving._cone import Cone
from sshape._solving._search import tie_limit
from sshape._solving._solver import Searched, Solver

_STIFFNESS = 64  # of the spring at an end, over the total weight; each round gains at least that
_SETTLED = 1e-14
_MOST_ROUNDS = 40
_ROUNDING = 1e-11  # of a sum of squares, by which a lower bound may be too high
_ENDS = [0, -1]
_OUTWARDS = np.array([-1.0, 1.0])  # at each of them


class BoundedSolver:
    """A solver whose increasing fits stay within canonical bounds, of which one may be infinite."""

    def __init__(self, solver: Solver, bounds: Pair) -> None:
        self._solver = solver
        self._bounds = bounds

    def project(self, cone: Cone, y: Array, weights: Array) -> Projection:
        """The best bounded fit in one cone."""
        plain = self._solver.project(cone, y, weights)
        if self._allows(plain.fitted):
            return plain
        return self._hold_ends(cone, y, weights, plain.fitted)

    def search(self, x: Array, y: Array, weights: Array, increasing: bool) -> Searched:
        """The first inflection point with the best bounded fit, and that fit."""
        place, plain = self._solver.search(x, y, weights, increasing)
        if self._allows(plain.fitted):
            return place, plain
        if level := self._level_fit(x, y, weights):
            return 0, level

        total_weight = float(weights.sum())
        slack = 1e-15 * total_weight
        lower_bounds = np.zeros(len(x))
        tried = {place: self._hold_ends(Cone(x, x.item(place)), y, weights, plain.fitted)}
        while True:
            limit = tie_limit(min(fit.rss for fit in tried.values()), total_weight)
            best = min(each for each, fit in tried.items() if fit.rss <= limit)
            if place == best:
                from_best = self._lower_bounds(x, y, weights, tried[best])
                lower_bounds = np.maximum(lower_bounds, from_best)
            lower_bounds[list(tried)] = math.inf
            # An earlier point wins if it ties with the best, and a later one must beat it.
            later = lower_bounds[best + 1 :]
            later[later >= tried[best].rss - slack] = math.inf
            if lower_bounds.min() > limit + slack:
                return best, tried[best]
            place = int(np.argmax(lower_bounds <= lower_bounds.min() + slack))
            tried[place] = self.project(Cone(x, x.item(place)), y, weights)

    def least_rss(
        self, x: Array, y: Array, weights: Array, places: Indices, increasing: bool
    ) -> Array:
        """The bounded RSS with the inflection at each of some design points."""
        return np.array([self.project(Cone(x, x.item(j)), y, weights).rss for j in places])

    def _allows(self, fitted: Array) -> bool:
        low, high = self._bounds
        return bool(low <= fitted[0] and fitted[-1] <= high)

    def _level_fit(self, x: Array, y: Array, weights: Array) -> Projection | None:
        """Data that lie beyond a bound have a constant fit, for which every candidate ties."""
        fitted = self._solver.project(Cone(x, None), y, weights).fitted.clip(*self._bounds)
        if fitted[0] != fitted[-1]:
            return None
        certificate = certify_between(Cone(x, x.item(0)), y, weights, fitted, self._bounds, 0.0)
        if not certificate.ok:
            return None
        return Projection(fitted, squares(y, weights, fitted), certificate)

    def _lower_bounds(self, x: Array, y: Array, weights: Array, fit: Projection) -> Array:
        """Lagrange's lower bounds on the RSS at each inflection point, by one fit's forces."""
        forces = holding_forces(y, weights, fit.fitted, self._bounds, RISE_ALLOWANCE)
        relieved = y - forces / weights
        scale = _scale_of(relieved)
        everywhere = np.arange(len(x))
        plain = self._solver.least_rss(x, freeze(relieved / scale), weights, everywhere, True)
        of_this_fit = squares(relieved, weights, fit.fitted)
        # Forces on a light end move it far, and the difference of two large sums is rounded.
        rounding = _ROUNDING * of_this_fit if of_this_fit > 100 * fit.rss else 0.0
        return np.asarray(plain * scale**2 - of_this_fit + fit.rss - rounding)

    def _hold_ends(self, cone: Cone, y: Array, weights: Array, fitted: Array) -> Projection:
        """Tie each end that strays to a spring, and move its anchor until the end rests."""
        bounds = np.array(self._bounds)
        stretches = np.zeros(2)
        is_tied = _OUTWARDS * (fitted[_ENDS] - bounds) > 0
        for _ in range(_MOST_ROUNDS if len(y) > 1 else 0):
            anchors = bounds - _OUTWARDS * stretches
            pulled, heavier = _with_springs(y, weights, anchors, is_tied)
            scale = _scale_of(pulled)
            scaled_weights = freeze(heavier / _scale_of(heavier))
            projection = self._solver.project(cone, freeze(pulled / scale), scaled_weights)
            fitted = scale * projection.fitted

            overshoots = _OUTWARDS * (fitted[_ENDS] - bounds)
            errors = np.where(is_tied, np.abs(overshoots), overshoots)
            if (errors <= _SETTLED * scale).all():
                break
            stretches = np.where(is_tied, np.maximum(stretches + overshoots, 0), 0)
            is_tied = (stretches > 0) | (overshoots > 0)

        fitted = np.clip(fitted, *bounds)
        certificate = certify_between(cone, y, weights, fitted, self._bounds, 0.0)
        if not certificate.ok:
            raise SolverError(
                f"backend {self._solver.name!r} found no fit between the known levels that passes "
                "the KKT certificate; check the levels, or try another backend"
            )
        return Projection(fitted, squares(y, weights, fitted), certificate)


def bounded(solver: Solver, bounds: Pair) -> Solver | BoundedSolver:
    """A solver that keeps within these bounds, if there are any."""
    return solver if bounds == (-math.inf, math.inf) else BoundedSolver(solver, bounds)


def _with_springs(y: Array, weights: Array, anchors: Array, is_tied: Mask) -> tuple[Array, Array]:
    """A spring is one more reading at an end, of great weight. Return merged y and weights."""
    stiffness = _STIFFNESS * float(weights.sum())
    pulled = y.copy()
    heavier = weights.copy()
    for end, anchor in zip(np.compress(is_tied, _ENDS), anchors[is_tied], strict=True):
        heavier[end] += stiffness
        pulled[end] += (anchor - y[end]) * stiffness / heavier[end]
    return pulled, heavier


def _scale_of(values: Array) -> float:
    """The power of two that brings some values within 1, as a backend expects."""
    _, power = math.frexp(float(np.abs(values).max()))
    return math.ldexp(1.0, max(power, 0))
