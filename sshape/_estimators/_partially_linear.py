"""Least squares for y = f(x) + Zβ, where f has a shape.

For any β the best f is an exact fit, so the RSS is a function of β alone. Near a fit it is that of
a linear regression on Z and on the fit's own corners, which gives Newton's step. With a fixed
inflection point that function is convex, and its minimum is found exactly. With a free one, each
step searches all inflection points exactly, but the minimum over β may be only a local one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._data._canonical import CanonicalData
from sshape._estimators._chain import Chain
from sshape._estimators._corners import CornerRegression
from sshape._solving._curve import Curve

_MOST_STEPS = 200
_MOST_HALVINGS = 12
_SETTLED = 1e-13  # of the RSS: a gain that is not worth another step


class Residualised(NamedTuple):
    """What a curve's corners leave of the covariates and of y, in each row that is used.

    Both are multiplied by the root of the row's canonical weight.
    """

    covariates: Array
    y: Array

    def coefficients(self) -> Array:
        """Those of the regression of the one on the other."""
        scales = np.abs(self.covariates).max(axis=0).clip(1e-300)
        return np.asarray(np.linalg.lstsq(self.covariates / scales, self.y)[0] / scales)


def fit_partially_linear(data: CanonicalData, fit_curve: Callable[[CanonicalData], Chain]) -> Chain:
    """The fit to y - Zβ at the best β, which its data then hold."""
    start = residualised(data, _flexible_curve(data)).coefficients()
    chain = fit_curve(data.adjusted_by(start))
    for _ in range(_MOST_STEPS):
        step = residualised(chain.data, chain.curve).coefficients()
        better = _line_search(chain, step, fit_curve)
        if better is None:
            break
        chain = better
    return chain


def residualised(data: CanonicalData, curve: Curve) -> Residualised:
    """Regress the covariates and y on the corners of a broken line."""
    rows = data.observations
    assert rows.covariates is not None
    x, y, _ = rows.kept()
    columns = np.column_stack([rows.covariates.matrix[rows.used_rows()], y])
    columns -= columns[0]  # so that no large mean is rounded
    residuals = CornerRegression(curve, x, data.row_weights).residuals(columns)
    residuals *= np.sqrt(data.row_weights)[:, None]
    return Residualised(residuals[:, :-1], residuals[:, -1])


def _flexible_curve(data: CanonicalData) -> Curve:
    """Corners at quantiles of x. With them the first β is already near the best."""
    points = len(data.design)
    count = min(points, round(2 * data.count ** (1 / 4)))
    corners = data.design[np.linspace(0, points - 1, count).round().astype(np.intp)]
    return Curve(corners, np.arange(count, dtype=np.float64))


def _line_search(
    chain: Chain, step: Array, fit_curve: Callable[[CanonicalData], Chain]
) -> Chain | None:
    """The fit after a step in β, which is halved until the RSS falls. None if it does not."""
    for _ in range(_MOST_HALVINGS):
        moved = fit_curve(chain.data.adjusted_by(step))
        if moved.rss < chain.rss * (1 - _SETTLED):
            return moved
        if moved.rss <= chain.rss * (1 + _SETTLED):
            break
        step = step / 2
    return None
