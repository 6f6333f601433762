"""Check that a stored fit is still the fit to its stored data."""

import math

import numpy as np

from sshape._data._options import Constraint, orient
from sshape._fitting._exact import cone_of, oriented_y
from sshape._fitting._solution import Solution
from sshape._geometry._certificate import TOLERANCE, certify
from sshape._geometry._curve import Curve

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
    audit_rss(solution)


def audit_smooth_curve(curve: Curve, inflection: float, exact: Solution) -> None:
    x, y, bends = curve
    whole = bends is not None and len(x) == len(y) == len(bends) + 1
    require(whole and np.isfinite(y).all(), "values are missing from its smooth curve")
    spans = (x[1:] > x[:-1]).all() and (x[[0, -1]] == exact.data.design[[0, -1]]).all()
    require(spans and inflection in x, "its smooth curve does not match its data")
    outwards = np.where(x[:-1] < inflection, 1, -1) * np.asarray(bends)
    is_s = curve.is_monotone and ((outwards >= 0) & (outwards <= 1)).all()
    require(is_s, f"its smooth curve is not an S, {_EDITED}")


def _violation(solution: Solution) -> float:
    data, shape, direction = solution.data, solution.shape, solution.direction
    cone = cone_of(data, Constraint(shape, direction, solution.inflection))
    fitted = orient(shape, direction).sign * data.canonical_levels(solution.levels)
    y = oriented_y(data, shape, direction)
    return float(max(vars(certify(cone, y, data.weights, fitted, solution.rounding)).values()))


def audit_rss(solution: Solution) -> None:
    data, tolerance = solution.data, TOLERANCE + 4 * solution.rounding
    if data.raised_weights:  # then the RSS is under other weights than the misfit
        return
    slack, root = tolerance * math.sqrt(data.weights.sum()), math.sqrt(solution.misfit)
    least, most = data.total(max(root - slack, 0) ** 2), data.total((root + slack) ** 2)
    agrees = least * (1 - TOLERANCE) <= solution.rss <= most * (1 + TOLERANCE)
    require(agrees, f"its RSS is not that of its data, {_EDITED}")
