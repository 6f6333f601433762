"""Brute force from the definitions, in 200-digit arithmetic. It shares nothing with sshape.

Every candidate inflection point gets its own list of linear constraints and its own dense solve.
"""

from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np

ZERO = Decimal("1e-120")  # of the largest y
SLACK = Decimal("1e-60")


class Candidate(NamedTuple):
    rss: float
    direction: str
    inflection: float | None
    fitted: np.ndarray  # at the rows of positive weight


def candidates(
    x, y, weights=None, shape="s", direction=None, inflection=None, lower=None, upper=None
):
    """The best fit in every cone of a problem, in the order in which ties are broken."""
    weights = np.ones(len(x)) if weights is None else np.asarray(weights, float)
    x, y, weights = (np.asarray(a, float)[weights > 0] for a in (x, y, weights))
    direction = direction or ("increasing" if shape in ("s", "monotone") else "free")
    found = []
    for way in ["increasing", "decreasing"] if direction == "auto" else [direction]:
        sign = -1 if way == "decreasing" or shape == "concave-convex" else 1
        if shape in ("convex", "concave"):
            points = [x.max() if (shape == "convex") == (sign > 0) else x.min()]
        elif shape == "monotone":
            points = [None]
        else:
            points = np.unique(x) if inflection is None else [np.clip(inflection, x.min(), x.max())]
        for m in points:
            levels = [None if level is None else sign * level for level in (lower, upper)][::sign]
            fitted, rss = project(x, sign * y, weights, m, way != "free", *levels)
            found.append(Candidate(rss, way, m, sign * fitted))
    return found


def least_rss(x, y, **options):
    return min(candidate.rss for candidate in candidates(x, y, **options))


def project(x, y, weights, m, increasing, low=None, high=None):
    """The least squares fit and its RSS, for one inflection point. x may repeat."""
    design, group = np.unique(x, return_inverse=True)
    with localcontext(prec=200):
        y, weights = _exact(y), _exact(weights)
        mass = np.array([weights[group == i].sum() for i in range(len(design))])
        mean = np.array([(weights * y)[group == i].sum() for i in range(len(design))]) / mass
        rows = _constraints(_exact(design), None if m is None else Decimal(float(m)), increasing)
        unit, limits = np.array([_exact(row) for row in np.eye(len(design))]), [0] * len(rows)
        if low is not None:
            rows, limits = [*rows, unit[0]], [*limits, Decimal(float(low))]
        if high is not None:
            rows, limits = [*rows, -unit[-1]], [*limits, -Decimal(float(high))]
        fitted = mean
        if rows:
            rows, zero = np.array(rows), ZERO * max(np.abs(y).max(), *map(abs, limits))
            # With both levels the rows are dependent, and a trace of slack keeps them solvable.
            matrix = (rows / mass) @ rows.T + np.diag(
                [SLACK * (None not in (low, high))] * len(rows)
            )
            fitted = mean + _multipliers(matrix, rows @ mean - limits, zero) @ rows / mass
        return fitted[group].astype(float), float((weights * (y - fitted[group]) ** 2).sum())


def _exact(values):
    return np.array([Decimal(float(value)) for value in values])


def _constraints(x, m, increasing):
    """Rows a with a @ z >= 0, one for each gap between points."""
    unit = np.array([_exact(row) for row in np.eye(len(x))])
    slopes = {i: (unit[i + 1] - unit[i]) / (x[i + 1] - x[i]) for i in range(len(x) - 1)}
    if m is None:
        return list(slopes.values())
    if increasing:
        slopes |= {-1: 0, len(x) - 1: 0}
    rows = []
    for i in range(len(x) - 1):
        # The slope before the gap runs on up to m, and the slope after it runs back to m.
        cut = min(max(m, x[i]), x[i + 1])
        parts = [(j, run) for j, run in [(i - 1, cut - x[i]), (i + 1, x[i + 1] - cut)] if run]
        if all(j in slopes for j, _ in parts):
            rows.append(unit[i + 1] - unit[i] - sum(slopes[j] * run for j, run in parts))
    return rows


def _multipliers(matrix, offset, zero):
    """The u >= 0 with matrix @ u + offset >= 0 and no slack where u > 0, by Murty's rule."""
    tight = np.zeros(len(offset), dtype=bool)
    while True:
        u = offset * 0
        u[tight] = _solve(matrix[np.ix_(tight, tight)], -offset[tight])
        wrong = np.where(tight, u, matrix @ u + offset) < -zero
        if not wrong.any():
            return u
        tight[wrong.argmax()] ^= True


def _solve(matrix, vector):
    for i in range(len(vector)):
        for j in np.flatnonzero(matrix[i + 1 :, i]) + i + 1:
            factor = matrix[j, i] / matrix[i, i]
            matrix[j, i:] -= factor * matrix[i, i:]
            vector[j] -= factor * vector[i]
    for i in reversed(range(len(vector))):
        vector[i] = (vector[i] - sum(matrix[i, i + 1 :] * vector[i + 1 :])) / matrix[i, i]
    return vector
