"""How alike neighbouring errors are, judged from the residuals of a fit.

The errors are taken to follow an autoregression of order one. A fit with p free values takes the p
slowest waves out of them, so its residuals look less correlated than the errors are. We therefore
find the correlation that would leave what is seen among the remaining waves.
"""

import math
from typing import NamedTuple

import numpy as np

from sshape._chains._fitted import Fitted
from sshape._data._arrays import Array, dot

_FEWEST_POINTS = 20
_TRIED = np.linspace(0, 0.97, 40)[:, None]
_SUSPECTED = 1.5  # standard errors


class Correlation(NamedTuple):
    lag_one: float = 0.0
    significance: float = 0.0  # in standard errors
    inflation: float = 1.0  # of the variance of a fitted value; 1 unless correlation is suspected


def correlation(fit: Fitted, relative: Array) -> Correlation:
    """`relative` is the standard deviation at each design point, but for its weight."""
    data, n = fit.data, len(fit.data.design)
    if n < _FEWEST_POINTS:
        return Correlation()
    residuals = fit.residuals * np.sqrt(data.weights) / relative
    # Where a fit passes through its points, it has used a value for each and left nothing to see.
    left = np.count_nonzero(np.abs(fit.residuals) > 1e-9 + fit.rounding)
    if left < _FEWEST_POINTS / 2:
        return Correlation()
    total, taken = dot(residuals, residuals), np.clip(1 - (n - fit.free_values) / left, 0, 0.6)
    seen = dot(residuals[1:], residuals[:-1]) / total
    cosines = np.cos(np.pi * (taken + (1 - taken) * (np.arange(200) + 0.5) / 200))
    spectra = 1 / (1 - 2 * _TRIED * cosines + _TRIED**2)
    expected = spectra @ cosines / spectra.sum(1)
    # Where the noise is uneven, a few large residuals make most of the sum.
    products = residuals[1:] * residuals[:-1] / total
    error = math.sqrt(max(dot(products, products), 0.9 / left))
    significance = float(seen - expected[0]) / error
    lag_one = float(np.interp(seen, expected, _TRIED[:, 0]))
    if significance < _SUSPECTED:
        return Correlation(lag_one, significance)
    slow = 1 / (1 - 2 * lag_one * math.cos(np.pi * taken / 4) + lag_one**2)
    rest = np.mean(1 / (1 - 2 * lag_one * cosines + lag_one**2))
    return Correlation(lag_one, significance, max(float(slow / rest), 1.0))
