"""Evidence of the noise that holds even where the curve suits the data badly.

It comes from how far each point lies from its neighbours, and replicates from each other.
"""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._estimators._fitted import Fitted, remembered
from sshape._solving._search import unimodal

_NEIGHBOURS = 15  # points from which the local scatter is estimated, if there are twice as many
_LOCAL_MEAN = np.full(_NEIGHBOURS, 1 / _NEIGHBOURS)
_FEWEST_FOR_DIFFERENCES = 20  # points, among which a bend of the curve hardly shows in them

#: The variance slopes that are weighed. Beforehand, even noise is as likely as all the others.
_SLOPES = np.array([-5, -3.8, -2.9, -2.2, -1.6, -1.1, 0, 1.1, 1.6, 2.2, 2.9, 3.8, 5])
_PRIOR_LOG_ODDS = np.where(_SLOPES == 0, 0.0, -1.6 - 0.4 * np.abs(_SLOPES))
_SD_GROWTH = 2 * np.tanh(_SLOPES / 2)[:, None]  # from the lowest level to the highest
_SD_AT_LOWEST = 1 - _SD_GROWTH / 2
_TAIL_DF = 8.0  # of the errors' t distribution, so that no outlier sets the variance slope
_MOST_SQUARES = 2000  # a sample of so many shows the variance slope well enough


class Scatter(NamedTuple):
    """Canonical weighted squares, each worth some degrees of freedom, and their fitted levels."""

    squares: Array
    dfs: Array
    levels: Array
    #: So many of the first squares are second differences, one for each inner design point.
    differences: int = 0

    def local_variances(self, squares: Array, usual: float, usual_rows: float) -> Array:
        """The variance at each design point, given `squares` with their variance slope taken out.

        With few points it is the same at all, and leans on a `usual` one, worth so many rows.
        """
        points = self.differences + 2
        if points < 2 * _NEIGHBOURS:
            return np.asarray((squares.sum() + usual_rows * usual) / (self.dfs.sum() + usual_rows))
        in_order = squares[: self.differences]
        running_means = np.convolve(in_order, _LOCAL_MEAN, "valid")
        nearest = np.arange(points) - (_NEIGHBOURS // 2 + 1)
        overall = in_order.sum() / len(in_order)
        return np.asarray(np.maximum(running_means.take(nearest, mode="clip"), overall))


@remembered
def scatter_of(fit: Fitted) -> Scatter:
    """That between design points, and then that among any replicates."""
    if len(fit.data.x) >= _FEWEST_FOR_DIFFERENCES:
        between = _from_second_differences(fit)
    else:
        between = _about_a_unimodal_fit(fit)
    if fit.data.groups is None:
        return between
    within = _among_replicates(fit)
    return Scatter(
        np.concatenate([between.squares, within.squares]),
        np.concatenate([between.dfs, within.dfs]),
        np.concatenate([between.levels, within.levels]),
        between.differences,
    )


def _from_second_differences(fit: Fitted) -> Scatter:
    """How far each residual lies from the mean of its two neighbours, as Gasser et al. (1986)."""
    weights = fit.data.weights
    residuals = fit.residuals
    differences = residuals[1:-1] - (residuals[:-2] + residuals[2:]) / 2
    variances = 1 / weights[1:-1] + (1 / weights[:-2] + 1 / weights[2:]) / 4
    squares = differences**2 / variances
    return Scatter(squares, np.ones(len(squares)), fit.levels[1:-1], len(squares))


def _about_a_unimodal_fit(fit: Fitted) -> Scatter:
    """The residuals of the freest curve that turns at most once."""
    weights = fit.data.weights
    freest = unimodal(fit.data.y, weights)
    squares = weights * (fit.data.y - freest) ** 2
    if squares.sum() > 2 * fit.misfit:  # as when the fit is a chain that turns more often
        df_of_each = max(1 - fit.free_values / len(weights), 0)
        return Scatter(weights * fit.residuals**2, np.full(len(weights), df_of_each), fit.levels)
    pools = np.concatenate([[0], (freest[1:] != freest[:-1]).cumsum()])
    leverages = weights / np.bincount(pools, weights)[pools]
    return Scatter(squares, 1 - leverages, fit.levels)


def _among_replicates(fit: Fitted) -> Scatter:
    """How far each row lies from the mean of the rows that have its x."""
    data = fit.data
    deviations = data.canonical_levels(data.observations.kept().y) - data.by_row(data.y)
    leverages = data.row_weights / data.by_row(data.weights)
    return Scatter(data.row_weights * deviations**2, 1 - leverages, data.by_row(fit.levels))


def variance_slope(squares: Array, dfs: Array, shares: Array) -> float:
    """The posterior mean of the log of the standard deviation at share 1 over that at share 0.

    In between, the standard deviation is linear in the share of the change that has been made.
    The errors follow Student's t, whose scale is fitted for each slope by the EM algorithm.
    """
    used = (dfs > 1e-6).nonzero()[0]
    if len(used) > _MOST_SQUARES:
        in_order = used[np.lexsort([squares[used], shares[used]])]  # whatever order the rows had
        used = in_order[:: len(used) // _MOST_SQUARES + 1]
    squares = squares[used]
    dfs = dfs[used]
    if len(used) < 3 or not np.count_nonzero(squares):
        return 0.0

    # Each of these has a row for each slope, and a column for each square.
    relative_variances = (_SD_AT_LOWEST + _SD_GROWTH * shares[used]) ** 2
    standardised = squares / dfs / relative_variances
    total_df = dfs.sum()
    weights = dfs * ((_TAIL_DF + 1) / total_df)
    scales = standardised.dot(dfs * (_TAIL_DF / total_df))  # each times _TAIL_DF
    for _ in range(4):
        scales *= (standardised / (standardised + scales[:, None])).dot(weights)

    mean_deviances = np.log1p(standardised / scales[:, None]).dot(weights) + np.log(scales)
    deviances = total_df * mean_deviances + np.log(relative_variances).dot(dfs)
    log_odds = _PRIOR_LOG_ODDS - deviances / 2
    odds = np.exp(log_odds - log_odds[log_odds.argmax()])
    return float(odds.dot(_SLOPES) / odds.sum())
