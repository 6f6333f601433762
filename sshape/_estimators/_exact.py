"""The paper's estimator: the reflections, choices and known levels between data and backend."""

import math

import numpy as np

from sshape._data._arrays import Array, Indices, Pair, dot, freeze, squares
from sshape._data._canonical import CanonicalData, levels_of_each
from sshape._data._options import INFLECTED, OPPOSITE, SYMMETRIC, Constraint, orient
from sshape._errors import SolverError
from sshape._estimators._chain import Transition
from sshape._estimators._symmetric import Centres, curve_of
from sshape._solving._backend import Projection
from sshape._solving._certificate import RISE_ALLOWANCE, certify_between, holding
from sshape._solving._cone import Cone
from sshape._solving._search import tie_limit
from sshape._solving._solver import Searched, Solver

_STIFFNESS = 64  # of the spring at an end, over the total weight; each round gains at least that
_SETTLED = 1e-14
_MOST_ROUNDS = 40
_ROUNDING = 1e-11  # of a sum of squares, by which a lower bound may be too high


def fit_exact(data: CanonicalData, constraint: Constraint, solver: Solver) -> Transition:
    """Find the least squares fit."""
    if constraint.direction == "auto":
        return _better_direction(data, constraint, solver)
    shape, direction, inflection, _ = constraint
    sign, y, curve = orient(shape, direction).sign, oriented_y(data, shape, direction), None
    bounded = between(solver, data.bounds(sign))
    if shape == SYMMETRIC:
        centres = Centres(data.x, y, data.weights)
        if inflection is None:
            inflection = float(np.interp(centres.search(), data.x, data.design))
        centres.fit(centre := data.place(inflection))  # which leaves a slow backend one projection
        found = centres.fit(centre, solver)
        best, curve = found.projection, curve_of(data, inflection, found, sign)
    elif shape in INFLECTED and inflection is None:
        j, best = bounded.search(data.x, y, data.weights, direction != "free")
        inflection = data.design.item(j)
    else:
        best = bounded.project(cone_of(data, shape, direction, inflection), y, data.weights)
    levels = data.levels(best.fitted if sign > 0 else -best.fitted)
    if (bounds := data.observations.known.bounds()) != (-np.inf, np.inf):
        levels = levels.clip(*bounds)  # the change of units may have rounded past one
    statement = data, shape, direction, inflection, constraint.inflection is not None
    rss = data.rss(levels, best.rss)
    return Transition(*statement, levels, rss, best.rss, best.certificate, curve)


def oriented_y(data: CanonicalData, shape: str, direction: str) -> Array:
    """Canonical y, turned over if the shape needs it."""
    return freeze(data.y if orient(shape, direction).sign > 0 else -data.y)


def cone_of(data: CanonicalData, shape: str, direction: str, inflection: float | None) -> Cone:
    """The one cone of a shape that has no inflection point, or a fixed one."""
    x, (_, increasing, end) = data.x, orient(shape, direction)
    if inflection is not None:
        return Cone(x, data.place(inflection), increasing)
    return Cone(x, None if end is None else x[end], increasing)


def runs_the_other_way(fit: Transition) -> bool:
    """Whether a falling trend is both significant and far better than an increasing fit."""
    y, weights = fit.data.y, fit.data.weights
    spread = dot(weights * y, y)
    if len(y) < 3 or fit.misfit <= spread / 2:
        return False
    covariance, variance = _trend(fit.data)
    explained = covariance**2 / variance
    significant = explained * (len(y) - 2) > 16 * (spread - explained)
    return covariance < 0 and significant and fit.misfit > spread - explained / 2


def _trend(data: CanonicalData) -> Pair:
    """Sums for the regression of y on the rank of x, which suits any spacing of x."""
    weights = data.weights
    rank = np.arange(len(weights), dtype=np.float64)
    rank -= dot(weights, rank) / np.add.reduce(weights)
    return dot(weights * rank, data.y), squares(rank, weights, 0.0)


def _better_direction(data: CanonicalData, constraint: Constraint, solver: Solver) -> Transition:
    """Fit the likelier direction, and the other unless its monotone fit is already worse."""
    likelier = "increasing" if _trend(data)[0] >= 0 else "decreasing"
    other, sign = OPPOSITE[likelier], -orient("s", likelier).sign
    first = fit_exact(data, constraint._replace(direction=likelier), solver)
    if constraint.shape != "monotone":
        bounded, y = between(solver, data.bounds(sign)), freeze(sign * data.y)
        least = bounded.project(Cone(data.x, None), y, data.weights).rss
        if least > tie_limit(first.misfit, float(data.weights.sum())):
            return first
    second = fit_exact(data, constraint._replace(direction=other), solver)
    return _better(first, second) if other == "decreasing" else _better(second, first)


def _better(up: Transition, down: Transition) -> Transition:
    return up if up.misfit <= tie_limit(down.misfit, float(up.data.weights.sum())) else down


def fit_each(
    template: CanonicalData, ys: Array, direction: str, solver: Solver
) -> list[Transition | None]:
    """The S for each row of `ys`, or None if it needs `fit_exact` after all.

    There is as little Python for each as can be, since that is also what threads wait for.
    """
    datas, canonical = template.with_each(ys)

    def going(way: str) -> list[Transition | None]:
        sign = orient("s", way).sign
        turned = freeze((sign * canonical).ravel()).reshape(canonical.shape)
        if (found := solver.search_many(template.x, turned, template.weights)) is None:
            return [None] * len(datas)
        places, each = template.design[found[0]].tolist(), levels_of_each(datas, sign * found[1])
        rows = zip(datas, places, each, *found[2:], strict=True)
        return [
            Transition(data, "s", way, m, False, z, data.rss(z, rss), rss, proof) if proof else None
            for data, m, z, rss, proof in rows
        ]

    if direction != "auto":
        return going(direction)
    pairs = zip(*map(going, OPPOSITE), strict=True)
    return [up and down and _better(up, down) for up, down in pairs]


class Between:
    """A solver whose increasing fits stay within canonical bounds, which may be infinite.

    Such a curve stays between two levels if its ends do, and the method of multipliers finds the
    forces that hold them. With those taken off the data, the plain RSS at every other inflection
    point is a lower bound on its bounded one.
    """

    def __init__(self, solver: Solver, bounds: Pair) -> None:
        self._solver, self._bounds = solver, bounds

    def project(self, cone: Cone, y: Array, weights: Array) -> Projection:
        plain = self._solver.project(cone, y, weights)
        return plain if self._allows(plain.fitted) else self._hold(cone, y, weights, plain.fitted)

    def search(self, x: Array, y: Array, weights: Array, increasing: bool) -> Searched:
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
