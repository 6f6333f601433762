"""The paper's estimator: the reflections and choices between the data and the backend."""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, dot, freeze
from sshape._data._canonical import CanonicalData, levels_of_each
from sshape._data._options import INFLECTED, OPPOSITE, SYMMETRIC, Constraint, orient
from sshape._estimators._between import between
from sshape._estimators._chain import Transition
from sshape._estimators._symmetric import Centres, curve_of
from sshape._solving._cone import Cone
from sshape._solving._curve import Curve
from sshape._solving._search import squares, tie_limit
from sshape._solving._solver import Projection, Solver


class _Candidate(NamedTuple):
    direction: str
    inflection: float | None
    projection: Projection
    curve: Curve | None = None


def fit_exact(data: CanonicalData, constraint: Constraint, solver: Solver) -> Transition:
    """Find the least squares fit."""
    find = _better_direction if constraint.direction == "auto" else _one_direction
    direction, inflection, best, curve = find(data, constraint, solver)
    levels = data.levels(
        best.fitted if orient(constraint.shape, direction).sign > 0 else -best.fitted
    )
    if (bounds := data.observations.known.bounds()) != (-np.inf, np.inf):
        levels = levels.clip(*bounds)  # the change of units may have rounded past one
    return Transition(
        data=data,
        shape=constraint.shape,
        direction=direction,
        inflection=inflection,
        fixed=constraint.inflection is not None,
        levels=levels,
        rss=data.rss(levels, best.rss),
        misfit=best.rss,
        certificate=best.certificate,
        given_curve=curve,
    )


def oriented_y(data: CanonicalData, shape: str, direction: str) -> Array:
    """Canonical y, turned over if the shape needs it."""
    return freeze(data.y if orient(shape, direction).sign > 0 else -data.y)


def cone_of(data: CanonicalData, constraint: Constraint) -> Cone:
    """The one cone of a shape that has no inflection point, or a fixed one."""
    x, (_, increasing, end) = freeze(data.x), orient(constraint.shape, constraint.direction)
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


def _trend(data: CanonicalData) -> tuple[float, float]:
    """Sums for the regression of y on the rank of x, which suits any spacing of x."""
    weights = data.weights
    rank = np.arange(len(weights), dtype=np.float64)
    rank -= dot(weights, rank) / np.add.reduce(weights)
    return dot(weights * rank, data.y), squares(rank, weights, 0.0)


def _one_direction(data: CanonicalData, constraint: Constraint, solver: Solver) -> _Candidate:
    shape, direction, inflection, _ = constraint
    sign = orient(shape, direction).sign
    y, weights = oriented_y(data, shape, direction), freeze(data.weights)
    if shape == SYMMETRIC:
        centres = Centres(data.x, y, weights)
        if inflection is None:
            inflection = float(np.interp(centres.search(), data.x, data.design))
        centres.fit(centre := data.place(inflection))  # which leaves a slow backend one projection
        found = centres.fit(centre, solver)
        curve = curve_of(data, inflection, found, sign)
        return _Candidate(direction, inflection, found.projection, curve)
    bounded = between(solver, data.bounds(sign))
    if shape in INFLECTED and inflection is None:
        j, best = bounded.search(freeze(data.x), y, weights, direction != "free")
        return _Candidate(direction, data.design.item(j), best)
    return _Candidate(direction, inflection, bounded.project(cone_of(data, constraint), y, weights))


def _better_direction(data: CanonicalData, constraint: Constraint, solver: Solver) -> _Candidate:
    """Fit the likelier direction, and the other unless its monotone fit is already worse."""
    total = float(data.weights.sum())
    likelier = "increasing" if _trend(data)[0] >= 0 else "decreasing"
    other = OPPOSITE[likelier]
    first = _one_direction(data, constraint._replace(direction=likelier), solver)
    if constraint.shape != "monotone":
        bound = _one_direction(data, Constraint("monotone", other), solver)
        if bound.projection.rss > tie_limit(first.projection.rss, total):
            return first
    second = _one_direction(data, constraint._replace(direction=other), solver)
    up, down = (first, second) if other == "decreasing" else (second, first)
    return up if up.projection.rss <= tie_limit(down.projection.rss, total) else down


def fit_each(
    template: CanonicalData, ys: Array, direction: str, solver: Solver
) -> list[Transition | None]:
    """Fit each row of `ys`. A row has None if it needs `fit_exact` after all."""
    datas, canonical = template.with_each(ys)
    if direction != "auto":
        return _each_in_one_direction(datas, canonical, direction, solver)
    total = float(template.weights.sum())
    ups, downs = (_each_in_one_direction(datas, canonical, way, solver) for way in OPPOSITE)
    return [
        up and down and (up if up.misfit <= tie_limit(down.misfit, total) else down)
        for up, down in zip(ups, downs, strict=True)
    ]


def _each_in_one_direction(
    datas: list[CanonicalData], canonical: Array, direction: str, solver: Solver
) -> list[Transition | None]:
    first, sign = datas[0], orient("s", direction).sign
    ys = freeze((sign * canonical).ravel()).reshape(canonical.shape)
    found = solver.search_many(freeze(first.x), ys, freeze(first.weights))
    if found is None:
        return [None] * len(datas)
    rows = zip(
        datas,
        first.design[found.places].tolist(),
        levels_of_each(datas, sign * found.fitted),
        found.rss,
        found.certificates,
        strict=True,
    )
    return [
        Transition(
            data=data,
            shape="s",
            direction=direction,
            inflection=inflection,
            fixed=False,
            levels=levels,
            rss=data.rss(levels, misfit),
            misfit=misfit,
            certificate=certificate,
        )
        if certificate
        else None
        for data, inflection, levels, misfit, certificate in rows
    ]
