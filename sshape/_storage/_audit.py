"""Check that a stored fit is still the fit to its stored data."""

import math

import numpy as np

from sshape._data._options import SYMMETRIC, Constraint, orient
from sshape._estimators import _symmetric
from sshape._estimators._chain import Transition
from sshape._estimators._exact import cone_of, oriented_y
from sshape._solving._certificate import TOLERANCE, certify_between
from sshape._solving._curve import Curve

_EDITED = "so it was edited after it was saved; fit the data again"


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def audit(fit: Transition) -> None:
    """Raise a `ValueError` that names what does not agree."""
    data, curve = fit.data, fit.curve
    in_order = (curve.x[1:] > curve.x[:-1]).all()
    spans = (curve.x[[0, -1]] == data.design[[0, -1]]).all()
    at_points = fit.shape == SYMMETRIC or np.isin(curve.x, data.design).all()
    require(in_order and spans and at_points, "its knots do not match its data")
    # Values were stored in the caller's units, which rounds them if y is far from zero.
    tolerance = TOLERANCE + 4 * fit.rounding
    apart = np.abs(data.canonical_lengths(curve.at(data.design) - fit.levels)).max()
    require(apart <= tolerance, f"its knots do not match its fitted values, {_EDITED}")
    require(_violation(fit) <= tolerance, f"its data fail its certificate, {_EDITED}")
    audit_rss(fit, fit.rss)


def audit_smooth_curve(curve: Curve, inflection: float, exact: Transition) -> None:
    x, y, bends = curve
    whole = bends is not None and len(x) == len(y) == len(bends) + 1
    require(whole and np.isfinite(y).all(), "values are missing from its smooth curve")
    spans = (x[1:] > x[:-1]).all() and (x[[0, -1]] == exact.data.design[[0, -1]]).all()
    require(spans and inflection in x, "its smooth curve does not match its data")
    outwards = np.where(x[:-1] < inflection, 1, -1) * np.asarray(bends)
    is_s = curve.is_monotone and ((outwards >= 0) & (outwards <= 1)).all()
    require(is_s, f"its smooth curve is not an S, {_EDITED}")


def _violation(fit: Transition) -> float:
    data, shape, direction = fit.data, fit.shape, fit.direction
    cone = cone_of(data, Constraint(shape, direction, fit.inflection))
    sign, y = orient(shape, direction).sign, oriented_y(data, shape, direction)
    fitted = sign * data.canonical_levels(fit.levels)
    if shape == SYMMETRIC:
        centre = np.array(fit.inflection)
        height = sign * float(data.canonical_levels(fit.curve.at(centre)))
        place = data.place(float(centre))
        return _symmetric.violation(data, y, fitted, place, height, fit.rounding)
    proof = certify_between(cone, y, data.weights, fitted, data.bounds(sign), fit.rounding)
    return float(max(vars(proof).values()))


def audit_rss(fit: Transition, rss: float) -> None:
    data, tolerance = fit.data, TOLERANCE + 4 * fit.rounding
    if data.raised_weights:  # then the RSS is under other weights than the misfit
        return
    slack, root = tolerance * math.sqrt(data.weights.sum()), math.sqrt(fit.misfit)
    least, most = data.total(max(root - slack, 0) ** 2), data.total((root + slack) ** 2)
    agrees = least * (1 - TOLERANCE) <= rss <= most * (1 + TOLERANCE)
    require(agrees, f"its RSS is not that of its data, {_EDITED}")
