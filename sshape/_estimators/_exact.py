"""The paper's estimator: the reflections and choices that lie between the data and a backend."""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, dot, freeze, squares
from sshape._data._canonical import CanonicalData, levels_of_each
from sshape._data._options import INFLECTED, OPPOSITE, SYMMETRIC, Constraint, orient
from sshape._estimators._bounded import bounded
from sshape._estimators._symmetric import Centres, curve_of
from sshape._estimators._transition import Transition
from sshape._solving._cone import Cone
from sshape._solving._search import tie_limit
from sshape._solving._solver import Solver

_CLEAR_TREND = 16  # its F statistic, which is four standard errors


class _Trend(NamedTuple):
    """The sums of the regression of y on the rank of x, which suits any spacing of x."""

    cross_product: float
    rank_squares: float


def fit_exact(data: CanonicalData, constraint: Constraint, solver: Solver) -> Transition:
    """Find the least squares fit of one shape."""
    shape, direction, inflection, _ = constraint
    if direction == "auto":
        return _better_direction(data, constraint, solver)
    sign = orient(shape, direction).sign
    y = oriented_y(data, shape, direction)
    within_levels = bounded(solver, data.bounds(sign))

    curve = None
    if shape == SYMMETRIC:
        centres = Centres(data.x, y, data.weights)
        if inflection is None:
            inflection = float(np.interp(centres.search(), data.x, data.design))
        centre = data.place(inflection)
        centres.fit(centre)  # finds the height, which leaves a slow backend one projection
        symmetric = centres.fit(centre, solver)
        best = symmetric.projection
        curve = curve_of(data, inflection, symmetric, sign)
    elif shape in INFLECTED and inflection is None:
        place, best = within_levels.search(data.x, y, data.weights, direction != "free")
        inflection = data.design.item(place)
    else:
        best = within_levels.project(cone_of(data, shape, direction, inflection), y, data.weights)

    levels = data.levels(best.fitted if sign > 0 else -best.fitted)
    bounds = data.observations.known.bounds()
    if bounds != (-np.inf, np.inf):
        levels = levels.clip(*bounds)  # the change of units may have rounded past one
    return Transition(
        data,
        shape,
        direction,
        inflection,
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


def cone_of(data: CanonicalData, shape: str, direction: str, inflection: float | None) -> Cone:
    """The one cone of a shape that has no inflection point, or a fixed one."""
    orientation = orient(shape, direction)
    if inflection is not None:
        return Cone(data.x, data.place(inflection), orientation.increasing)
    at_an_end = None if orientation.end is None else data.x[orientation.end]
    return Cone(data.x, at_an_end, orientation.increasing)


def runs_the_other_way(fit: Transition) -> bool:
    """Whether a falling trend is both significant and far better than an increasing fit."""
    y = fit.data.y
    total = dot(fit.data.weights * y, y)
    if len(y) < 3 or fit.misfit <= total / 2:
        return False
    trend = _trend(fit.data)
    explained = trend.cross_product**2 / trend.rank_squares
    is_significant = explained * (len(y) - 2) > _CLEAR_TREND * (total - explained)
    return trend.cross_product < 0 and is_significant and fit.misfit > total - explained / 2


def _trend(data: CanonicalData) -> _Trend:
    weights = data.weights
    ranks = np.arange(len(weights), dtype=np.float64)
    ranks -= dot(weights, ranks) / np.add.reduce(weights)
    return _Trend(dot(weights * ranks, data.y), squares(ranks, weights, 0.0))


def _better_direction(data: CanonicalData, constraint: Constraint, solver: Solver) -> Transition:
    """Fit the likelier direction, and the other unless even its monotone fit is worse."""
    likelier = "increasing" if _trend(data).cross_product >= 0 else "decreasing"
    other = OPPOSITE[likelier]
    first = fit_exact(data, constraint._replace(direction=likelier), solver)
    if constraint.shape != "monotone":
        sign = orient("s", other).sign
        within_levels = bounded(solver, data.bounds(sign))
        monotone = within_levels.project(Cone(data.x, None), freeze(sign * data.y), data.weights)
        if monotone.rss > tie_limit(first.misfit, float(data.weights.sum())):
            return first
    second = fit_exact(data, constraint._replace(direction=other), solver)
    return _better(first, second) if likelier == "increasing" else _better(second, first)


def _better(rising: Transition, falling: Transition) -> Transition:
    """A tie goes to the rising one."""
    limit = tie_limit(falling.misfit, float(rising.data.weights.sum()))
    return rising if rising.misfit <= limit else falling


def fit_each(
    template: CanonicalData, ys: Array, direction: str, solver: Solver
) -> list[Transition | None]:
    """The S for each row of `ys`, or None where it needs `fit_exact` after all.

    There is as little Python for each as can be, since that is also what threads wait for.
    """
    datas, canonical = template.with_each(ys)
    if direction != "auto":
        return _fit_each_going(datas, canonical, direction, solver)
    risings = _fit_each_going(datas, canonical, "increasing", solver)
    fallings = _fit_each_going(datas, canonical, "decreasing", solver)
    pairs = zip(risings, fallings, strict=True)
    return [rising and falling and _better(rising, falling) for rising, falling in pairs]


def _fit_each_going(
    datas: list[CanonicalData], canonical: Array, direction: str, solver: Solver
) -> list[Transition | None]:
    """One search for a batch of curves. A fit that has no certificate is None."""
    template = datas[0]
    sign = orient("s", direction).sign
    oriented = freeze((sign * canonical).ravel()).reshape(canonical.shape)
    found = solver.search_many(template.x, oriented, template.weights)
    if found is None:
        return [None] * len(datas)

    inflections = template.design[found.places].tolist()
    each_levels = levels_of_each(datas, sign * found.fitted)
    rows = zip(datas, inflections, each_levels, found.rss, found.certificates, strict=True)
    fits: list[Transition | None] = []
    for data, inflection, levels, misfit, certificate in rows:
        rss = data.rss(levels, misfit)
        fit = Transition(data, "s", direction, inflection, False, levels, rss, misfit, certificate)
        fits.append(fit if certificate else None)
    return fits
