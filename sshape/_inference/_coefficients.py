"""The errors of the covariates' coefficients, and what those do to the curve."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Mask
from sshape._data._confidence import student
from sshape._estimators._chain import Chain
from sshape._estimators._fitted import remembered
from sshape._estimators._partially_linear import Residualised, residualised
from sshape._inference._jackknife import folds, refitted_alike

#: A corner was sought, and so takes more than one degree of freedom (Meyer and Woodroofe, 2000).
_DF_OF_A_CORNER = 1.5
_MOST_FOLDS = 50


class Coefficient(NamedTuple):
    name: str
    estimate: float
    se: float
    low: float
    high: float
    p: float


class _Covariance(NamedTuple):
    matrix: Array
    df: float


def coefficients(chain: Chain, level: float) -> list[Coefficient]:
    """Each with Student's interval and test. A fit with no covariates has none."""
    from scipy.special import stdtr

    covariates = chain.data.observations.covariates
    if covariates is None:
        return []
    covariance = _covariance(chain.exact)
    estimates = covariates.coefficients
    errors = np.sqrt(np.diag(covariance.matrix))
    margins = student(level, covariance.df) * errors
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * stdtr(covariance.df, -np.abs(estimates / errors))
    columns = np.array([estimates, errors, estimates - margins, estimates + margins, p_values])
    rows = zip(covariates.names, columns.T.tolist(), strict=True)
    return [Coefficient(name, *numbers) for name, numbers in rows]


@lru_cache(maxsize=2)  # a summary asks for each estimate
def with_other_coefficients(chain: Chain) -> list[Chain]:
    """The same fit with β moved by one standard error, in each of its independent directions."""
    if chain.data.observations.covariates is None:
        return []
    covariance = _covariance(chain.exact).matrix
    errors = np.sqrt(np.diag(covariance)).clip(1e-300)
    variances, directions = np.linalg.eigh(covariance / errors / errors[:, None])
    steps = (directions * np.sqrt(variances.clip(0))).T * errors
    return [refitted_alike(chain, chain.data.adjusted_by(step)) for step in steps]


def margin_from_coefficients(chain: Chain, changes: Array, level: float) -> Array:
    """That of some values, from their changes in each of the fits `with_other_coefficients`."""
    standard_errors = np.sqrt(np.nansum(np.square(changes), axis=0))
    return np.asarray(student(level, _covariance(chain.exact).df) * standard_errors)


@remembered
def _covariance(exact: Chain) -> _Covariance:
    """That of the regression on the covariates and the curve's corners."""
    rows = exact.data.observations
    regression = residualised(exact.data, exact.curve)
    if rows.replicates is not None:
        left_out = folds(rows.replicates[rows.used_rows()], _MOST_FOLDS)
        if left_out:
            return _by_jackknife(regression, left_out)

    # The noise may change along the curve, while the fit's weights do not: hence a sandwich.
    covariates, residuals = regression
    relative_sds = exact.noise.relative(exact.data.by_row(exact.levels))
    parameters = _DF_OF_A_CORNER * exact.free_values + covariates.shape[1]
    df = max(exact.data.count - parameters, 1.0)
    sd = math.hypot(*(residuals / relative_sds)) / math.sqrt(df)
    scales = np.abs(covariates).max(axis=0).clip(1e-300)
    influence = np.linalg.pinv(covariates / scales) / scales[:, None] * relative_sds * sd
    return _Covariance(influence @ influence.T, df)


def _by_jackknife(regression: Residualised, left_out: list[Mask]) -> _Covariance:
    """Leave out each cluster in turn."""
    covariates, residuals = regression
    changes = np.array(
        [Residualised(covariates[~fold], residuals[~fold]).coefficients() for fold in left_out]
    )
    count = len(left_out)
    return _Covariance((count - 1) / count * changes.T @ changes, count - 1)
