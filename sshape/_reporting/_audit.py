"""Check that a stored fit is still the fit to its stored data."""

import math

import numpy as np

from sshape._data._options import Constraint, orient
from sshape._fitting._exact import cone_of, oriented_y
from sshape._fitting._solution import Solution
from sshape._geometry._certificate import TOLERANCE, certify

_EDITED = "so it was edited after it was saved; fit the data again"


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def audit(solution: Solution) -> None:
    """Raise a `ValueError` that names what does not agree."""
    data, curve = solution.data, solution.curve
    in_order = (curve.x[1:] > curve.x[:-1]).all()
    spans = (curve.x[[0, -1]] == data.design[[0, -1]]).all()
    require(
        in_order and spans and np.isin(curve.x, data.design).all(),
        "its knots do not match its data",
    )
    # Values were stored in the caller's units, which rounds them if y is far from zero.
    tolerance = TOLERANCE + 4 * solution.rounding
    apart = np.abs(data.canonical_lengths(curve.at(data.design) - solution.levels)).max()
    require(apart <= tolerance, f"its knots do not match its fitted values, {_EDITED}")
    require(_violation(solution) <= tolerance, f"its data fail its certificate, {_EDITED}")
    require(_same_rss(solution, tolerance), f"its RSS is not that of its data, {_EDITED}")


def _violation(solution: Solution) -> float:
    data, shape, direction = solution.data, solution.shape, solution.direction
    cone = cone_of(data, Constraint(shape, direction, solution.inflection))
    fitted = orient(shape, direction).sign * data.canonical_levels(solution.levels)
    y = oriented_y(data, shape, direction)
    return float(max(vars(certify(cone, y, data.weights, fitted, solution.rounding)).values()))


def _same_rss(solution: Solution, tolerance: float) -> bool:
    data = solution.data
    if data.raised_weights:  # then the RSS is under other weights than the misfit
        return True
    slack, root = tolerance * math.sqrt(data.weights.sum()), math.sqrt(solution.misfit)
    least, most = data.total(max(root - slack, 0) ** 2), data.total((root + slack) ** 2)
    return least * (1 - TOLERANCE) <= solution.rss <= most * (1 + TOLERANCE)
