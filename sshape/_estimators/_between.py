"""The least squares fit that stays between known levels, from any backend's plain projections.

An increasing curve stays between two levels if its ends do. So there are only two constraints, and
the method of multipliers finds the forces that hold the ends. With those forces taken off the data,
the plain RSS at every other inflection point is a lower bound on its bounded one.
"""

import math

import numpy as np

from sshape._data._arrays import Array, Indices, Pair, freeze
from sshape._errors import SolverError
from sshape._solving._certificate import RISE_ALLOWANCE, certify_between, holding
from sshape._solving._cone import Cone
from sshape._solving._search import squares, tie_limit
from sshape._solving._solver import Projection, Solver

_STIFFNESS = 64  # of the spring at an end, over the total weight; each round gains at least that
_SETTLED = 1e-14
_MOST_ROUNDS = 40
_ROUNDING = 1e-11  # of a sum of squares, by which a lower bound may be too high


class Between:
    """A solver whose increasing fits stay within canonical bounds, which may be infinite."""

    def __init__(self, solver: Solver, bounds: Pair) -> None:
        self._solver, self._bounds = solver, bounds

    def project(self, cone: Cone, y: Array, weights: Array) -> Projection:
        plain = self._solver.project(cone, y, weights)
        return plain if self._allows(plain.fitted) else self._hold(cone, y, weights, plain.fitted)

    def search(
        self, x: Array, y: Array, weights: Array, increasing: bool
    ) -> tuple[int, Projection]:
        j, plain = self._solver.search(x, y, weights, increasing)
        if self._allows(plain.fitted):
            return j, plain
        # Data that lie beyond a level have a level fit, for which every candidate ties.
        level = self._solver.project(Cone(x, None), y, weights).fitted.clip(*self._bounds)
        if level[0] == level[-1]:
            proof = certify_between(Cone(x, x.item(0)), y, weights, level, self._bounds, 0.0)
            if proof.ok:
                return 0, Projection(level, squares(y, weights, level), proof)
        total, floors = float(weights.sum()), np.zeros(len(x))
        tried = {j: self._hold(Cone(x, x.item(j)), y, weights, plain.fitted)}
        while True:
            limit = tie_limit(min(each.rss for each in tried.values()), total)
            best = min(k for k, each in tried.items() if each.rss <= limit)
            if j == best:
                floors = np.maximum(floors, self._floors(x, y, weights, tried[j]))
            floors[[*tried]] = math.inf
            # An earlier point wins if it ties with the best, and a later one must beat it.
            later, slack = floors[best + 1 :], 1e-15 * total
            later[later >= tried[best].rss - slack] = math.inf
            if floors.min() > limit + slack:
                return best, tried[best]
            j = int(np.argmax(floors <= floors.min() + slack))
            tried[j] = self.project(Cone(x, x.item(j)), y, weights)

    def least_rss(
        self, x: Array, y: Array, weights: Array, places: Indices, increasing: bool
    ) -> Array:
        return np.array([self.project(Cone(x, x.item(j)), y, weights).rss for j in places])

    def _allows(self, fitted: Array) -> bool:
        return bool(self._bounds[0] <= fitted[0] and fitted[-1] <= self._bounds[1])

    def _floors(self, x: Array, y: Array, weights: Array, fit: Projection) -> Array:
        """Lagrange's lower bounds on the RSS at each inflection point, by one fit's forces."""
        held = y - holding(y, weights, fit.fitted, self._bounds, RISE_ALLOWANCE) / weights
        size = _size(held)
        plain = self._solver.least_rss(x, freeze(held / size), weights, np.arange(len(x)), True)
        own = squares(held, weights, fit.fitted)
        # Forces on a light end move it far, and the difference of two large sums is rounded.
        doubt = _ROUNDING * own if own > 100 * fit.rss else 0.0
        return np.asarray(plain * size**2 - own + fit.rss - doubt)

    def _hold(self, cone: Cone, y: Array, weights: Array, fitted: Array) -> Projection:
        """Tie each end that strays to a spring, and move the spring until the end rests."""
        bounds, ends, outwards = np.array(self._bounds), [0, -1], np.array([-1.0, 1.0])
        spring, stretch = _STIFFNESS * float(weights.sum()), np.zeros(2)
        tied = outwards * (fitted[ends] - bounds) > 0
        for _ in range(_MOST_ROUNDS if len(y) > 1 else 0):
            pulled, heavier = y.copy(), weights.copy()
            anchors = bounds - outwards * stretch
            for end, anchor in zip(np.compress(tied, ends), anchors[tied], strict=True):
                heavier[end] += spring
                pulled[end] += (anchor - y[end]) * spring / heavier[end]
            size = _size(pulled)
            scaled = freeze(pulled / size), freeze(heavier / _size(heavier))
            fitted = size * self._solver.project(cone, *scaled).fitted
            beyond = outwards * (fitted[ends] - bounds)
            settled = (np.where(tied, np.abs(beyond), beyond) <= _SETTLED * size).all()
            stretch = np.where(tied, np.maximum(stretch + beyond, 0), 0)
            if settled:
                break
            tied = (stretch > 0) | (beyond > 0)
        fitted = np.clip(fitted, *bounds)
        certificate = certify_between(cone, y, weights, fitted, self._bounds, 0.0)
        if not certificate.ok:
            raise SolverError(
                f"backend {self._solver.name!r} found no fit between the known levels that passes "
                "the KKT certificate; check the levels, or try another backend"
            )
        return Projection(fitted, squares(y, weights, fitted), certificate)


def between(solver: Solver, bounds: Pair) -> Solver | Between:
    return solver if bounds == (-math.inf, math.inf) else Between(solver, bounds)


def _size(values: Array) -> float:
    """The power of two that brings some values within 1, as a backend expects."""
    return math.ldexp(1.0, max(math.frexp(float(np.abs(values).max()))[1], 0))
