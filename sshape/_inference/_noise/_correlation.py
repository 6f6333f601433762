"""How alike neighbouring errors are, judged from the residuals of a fit.

The errors are taken to follow an autoregression of order one. A fit with p free values takes the p
slowest waves out of them, so its residuals look less correlated than the errors are. We therefore
find the correlation that would leave what is seen among the remaining waves.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, dot
from sshape._inference._noise._fitted import Fitted

_FEWEST_POINTS = 20
_TRIED = np.linspace(0, 0.97, 40)[:, None]
_FEWEST_WAVES = 10  # errors that wander more slowly than this through the data are the curve
_SUSPECTED = 1.5  # standard errors


class Correlation(NamedTuple):
    lag_one: float = 0.0
    significance: float = 0.0  # in standard errors
    inflation: float = 1.0  # of the variance of a fitted value; 1 unless correlation is suspected
    hidden: float = 1.0  # the variance of the errors, over that of the residuals that are left

    def between(self, sizes: Indices) -> Array:
        """The covariances of runs of so many points, each run's sum over the root of its size."""
        if self.inflation == 1:
            return np.eye(len(sizes))
        rho, stops = self.lag_one, np.cumsum(sizes)
        reach, gaps = (1 - rho**sizes) / (1 - rho), (stops - sizes)[:, None] - stops + 1
        sums = np.outer(reach, reach) * np.exp(
            math.log(rho) * np.maximum(np.maximum(gaps, gaps.T), 0)
        )
        np.fill_diagonal(sums, (sizes * (1 + rho) - 2 * rho * reach) / (1 - rho))
        return np.asarray(self.hidden * sums / np.sqrt(np.outer(sizes, sizes)))


def correlation(fit: Fitted, relative: Array) -> Correlation:
    """`relative` is the standard deviation at each design point, but for its weight."""
    data, n = fit.data, len(fit.data.design)
    if n < _FEWEST_POINTS:
        return Correlation()
    plain = fit.residuals
    residuals = plain * np.sqrt(data.weights) / relative
    # Where a fit passes through its points, it has used a value for each and left nothing to see.
    left = np.count_nonzero(np.abs(plain) > 1e-9 + fit.rounding)
    if left < _FEWEST_POINTS / 2:
        return Correlation()
    total, taken = dot(residuals, residuals), min(max(1 - (n - fit.free_values) / left, 0), 0.6)
    seen = dot(residuals[1:], residuals[:-1]) / total
    cosines, expected = _left_by(taken)
    # Where the noise is uneven, a few large residuals make most of the sum.
    products = residuals[1:] * residuals[:-1] / total
    error = math.sqrt(max(dot(products, products), 0.9 / left))
    significance = float(seen - expected[0]) / error
    lag_one = min(float(np.interp(seen, expected, _TRIED[:, 0])), 1 - _FEWEST_WAVES / n)
    if significance < _SUSPECTED:
        return Correlation(lag_one, significance)
    slow = 1 / (1 - 2 * lag_one * math.cos(np.pi * taken / 4) + lag_one**2)
    rest = np.mean(1 / (1 - 2 * lag_one * cosines + lag_one**2))
    inflation, hidden = max(float(slow / rest), 1.0), float(1 / (1 - lag_one**2) / rest)
    return Correlation(lag_one, significance, inflation, hidden)


@lru_cache(maxsize=256)  # the curves of a table share their number of points
def _left_by(taken: float) -> tuple[Array, Array]:
    """The cosines of the waves that a fit leaves, and what each correlation leaves in them."""
    cosines = np.cos(np.pi * (taken + (1 - taken) * (np.arange(200) + 0.5) / 200))
    spectra = 1 / (1 - 2 * _TRIED * cosines + _TRIED**2)
    return cosines, spectra @ cosines / spectra.sum(1)
