"""How alike neighbouring errors are, as an autoregression of order one."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, dot
from sshape._estimators._fitted import Fitted

_FEWEST_POINTS = 20
_CANDIDATES = np.linspace(0, 0.97, 40)  # the correlations among which the estimate is interpolated
_FEWEST_WAVES = 10  # errors that wander more slowly than this through the data are the curve
_SUSPECTED = 1.5  # standard errors, from which a correlation is allowed for
_MOST_ABSORBED = 0.6  # of the waves, that a fit is taken to absorb
_FREQUENCIES = 200  # at which a spectrum is evaluated


class Correlation(NamedTuple):
    """That of the errors, and what follows from it."""

    lag_one: float = 0.0
    significance: float = 0.0  # in standard errors
    inflation: float = 1.0  # of the variance of a fitted value; 1 unless correlation is suspected
    hidden: float = 1.0  # the variance of the errors, over that of the residuals that are left

    def between(self, sizes: Indices) -> Array:
        """The covariances of runs of so many points, each run's sum over the root of its size."""
        rho = self.lag_one
        stops = np.cumsum(sizes)
        starts = stops - sizes
        lags = starts[:, None] - stops + 1  # from the last point of one run to the next one's first
        lags = np.maximum(lags, lags.T).clip(0)
        geometric_sums = (1 - rho**sizes) / (1 - rho)
        of_sums = np.outer(geometric_sums, geometric_sums) * np.exp(math.log(rho) * lags)
        np.fill_diagonal(of_sums, (sizes * (1 + rho) - 2 * rho * geometric_sums) / (1 - rho))
        return np.asarray(self.hidden * of_sums / np.sqrt(np.outer(sizes, sizes)))


def estimate_correlation(fit: Fitted, relative_sd: Array) -> Correlation:
    """From the residuals' autocorrelation at lag one, corrected for what the fit has absorbed.

    A fit with p free values takes the p slowest waves out of the errors. The estimate is the
    correlation under which the other waves would have the autocorrelation that was seen.
    `relative_sd` is the standard deviation at each design point, but for its weight.
    """
    points = len(fit.data.design)
    if points < _FEWEST_POINTS:
        return Correlation()
    residuals = fit.residuals
    # Where a fit passes through its points, it has used a value for each and left nothing to see.
    informative = np.count_nonzero(np.abs(residuals) > 1e-9 + fit.rounding)
    if informative < _FEWEST_POINTS / 2:
        return Correlation()

    standardised = residuals * np.sqrt(fit.data.weights) / relative_sd
    total = dot(standardised, standardised)
    seen = dot(standardised[1:], standardised[:-1]) / total
    remaining = (points - fit.free_values) / int(informative)
    absorbed = min(max(1 - remaining, 0), _MOST_ABSORBED)
    cosines, expected = _remaining_waves(absorbed)
    lag_one = float(np.interp(seen, expected, _CANDIDATES))
    lag_one = min(lag_one, 1 - _FEWEST_WAVES / points)

    # Where the noise is uneven, a few large residuals make most of the sum, and so of its error.
    products = standardised[1:] * standardised[:-1] / total
    standard_error = math.sqrt(max(dot(products, products), 0.9 / informative))
    significance = float(seen - expected[0]) / standard_error
    if significance < _SUSPECTED:
        return Correlation(lag_one, significance)

    power_of_absorbed = 1 / (1 - 2 * lag_one * math.cos(np.pi * absorbed / 4) + lag_one**2)
    power_of_remaining = np.mean(1 / (1 - 2 * lag_one * cosines + lag_one**2))
    inflation = max(float(power_of_absorbed / power_of_remaining), 1.0)
    hidden = float(1 / (1 - lag_one**2) / power_of_remaining)
    return Correlation(lag_one, significance, inflation, hidden)


@lru_cache(maxsize=256)  # the curves of a table share their number of points
def _remaining_waves(absorbed: float) -> tuple[Array, Array]:
    """The cosines of the frequencies that a fit leaves, and each candidate's correlation there."""
    frequencies = absorbed + (1 - absorbed) * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES
    cosines = np.cos(np.pi * frequencies)
    rho = _CANDIDATES[:, None]
    spectra = 1 / (1 - 2 * rho * cosines + rho**2)
    return cosines, spectra @ cosines / spectra.sum(1)
