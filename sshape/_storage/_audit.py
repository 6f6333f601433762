"""Check that a stored fit still belongs to its data. Each check raises a `ValueError`."""

import math

import numpy as np

from sshape._data._options import SYMMETRIC, orient
from sshape._estimators import _symmetric
from sshape._estimators._exact import cone_of, oriented_y
from sshape._estimators._transition import Transition
from sshape._solving._certificate import TOLERANCE, certify_between
from sshape._solving._curve import Curve
from sshape._storage._format import require

_EDITED = "so it was edited after it was saved; fit the data again"


def audit_exact(fit: Transition) -> None:
    """Its knots, its fitted values, its certificate and its RSS must all agree."""
    data = fit.data
    curve = fit.curve
    are_at_points = fit.shape == SYMMETRIC or np.isin(curve.x, data.design).all()
    require(_spans_data(curve, fit) and are_at_points, "its knots do not match its data")
    distance = np.abs(data.canonical_lengths(curve.at(data.design) - fit.levels)).max()
    require(distance <= _tolerance(fit), f"its knots do not match its fitted values, {_EDITED}")
    require(_violation(fit) <= _tolerance(fit), f"its data fail its certificate, {_EDITED}")
    audit_rss(fit, fit.rss)


def audit_smooth_curve(curve: Curve, inflection: float, exact: Transition) -> None:
    """It must be whole, cover the data, and be an S."""
    x, y, bends = curve
    is_whole = bends is not None and len(x) == len(y) == len(bends) + 1
    require(is_whole and np.isfinite(y).all(), "values are missing from its smooth curve")
    matches = _spans_data(curve, exact) and inflection in x
    require(matches, "its smooth curve does not match its data")
    towards_inflection = np.where(x[:-1] < inflection, 1, -1) * np.asarray(bends)
    steepens_inwards = ((towards_inflection >= 0) & (towards_inflection <= 1)).all()
    require(curve.is_monotone and steepens_inwards, f"its smooth curve is not an S, {_EDITED}")


def audit_rss(fit: Transition, rss: float) -> None:
    """A stored RSS must be that of the fit's residuals."""
    data = fit.data
    if data.raised_weights:  # then the RSS is under other weights than the misfit
        return
    root = math.sqrt(fit.misfit)
    slack = _tolerance(fit) * math.sqrt(data.weights.sum())
    least = data.total(max(root - slack, 0) ** 2) * (1 - TOLERANCE)
    most = data.total((root + slack) ** 2) * (1 + TOLERANCE)
    require(least <= rss <= most, f"its RSS is not that of its data, {_EDITED}")


def _tolerance(fit: Transition) -> float:
    """Values were stored in the caller's units, which rounds them if y is far from zero."""
    return TOLERANCE + 4 * fit.rounding


def _spans_data(curve: Curve, fit: Transition) -> bool:
    is_in_order = (curve.x[1:] > curve.x[:-1]).all()
    return bool(is_in_order and (curve.x[[0, -1]] == fit.data.design[[0, -1]]).all())


def _violation(fit: Transition) -> float:
    """The worst violation of the KKT conditions."""
    data = fit.data
    sign = orient(fit.shape, fit.direction).sign
    y = oriented_y(data, fit.shape, fit.direction)
    fitted = sign * data.canonical_levels(fit.levels)
    if fit.shape == SYMMETRIC:
        # A centre among rows of no weight, beyond the others, was fitted at the nearest of those.
        centre = np.array(fit.inflection).clip(data.design[0], data.design[-1])
        height = sign * float(data.canonical_levels(fit.curve.at(centre)))
        place = data.place(float(centre))
        return _symmetric.violation(data, y, fitted, place, height, fit.rounding)
    cone = cone_of(data, fit.shape, fit.direction, fit.inflection)
    certificate = certify_between(cone, y, data.weights, fitted, data.bounds(sign), fit.rounding)
    return float(max(vars(certificate).values()))
