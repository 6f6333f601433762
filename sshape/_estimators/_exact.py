"""The paper's estimator: the reflections and choices between the data and the backend."""

import numpy as np

from sshape._data._arrays import Array, Pair, dot, freeze
from sshape._data._canonical import CanonicalData, levels_of_each
from sshape._data._options import INFLECTED, OPPOSITE, SYMMETRIC, Constraint, orient
from sshape._estimators._between import between
from sshape._estimators._chain import Transition
from sshape._estimators._symmetric import Centres, curve_of
from sshape._solving._cone import Cone
from sshape._solving._search import squares, tie_limit
from sshape._solving._solver import Solver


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
        best = bounded.project(cone_of(data, constraint), y, data.weights)
    levels = data.levels(best.fitted if sign > 0 else -best.fitted)
    if (bounds := data.observations.known.bounds()) != (-np.inf, np.inf):
        levels = levels.clip(*bounds)  # the change of units may have rounded past one
    statement = data, shape, direction, inflection, constraint.inflection is not None
    rss = data.rss(levels, best.rss)
    return Transition(*statement, levels, rss, best.rss, best.certificate, curve)


def oriented_y(data: CanonicalData, shape: str, direction: str) -> Array:
    """Canonical y, turned over if the shape needs it."""
    return freeze(data.y if orient(shape, direction).sign > 0 else -data.y)


def cone_of(data: CanonicalData, constraint: Constraint) -> Cone:
    """The one cone of a shape that has no inflection point, or a fixed one."""
    x, (_, increasing, end) = data.x, orient(constraint.shape, constraint.direction)
    if constraint.inflection is not None:
        return Cone(x, data.place(constraint.inflection), increasing)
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
        places = template.design[found.places].tolist()
        each = levels_of_each(datas, sign * found.fitted)
        rows = zip(datas, places, each, found.rss, found.certificates, strict=True)
        return [
            Transition(data, "s", way, m, False, z, data.rss(z, rss), rss, proof) if proof else None
            for data, m, z, rss, proof in rows
        ]

    if direction != "auto":
        return going(direction)
    pairs = zip(*map(going, OPPOSITE), strict=True)
    return [up and down and _better(up, down) for up, down in pairs]
