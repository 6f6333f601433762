"""The scatter that a badly suited curve cannot inflate, and how it changes with the level."""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._inference._noise._fitted import Fitted, remembered
from sshape._solving._cones._isotonic import unimodal

_NEIGHBOURS = 15  # points from which the local scatter is estimated, if there are twice as many
_LOCAL_MEAN = np.full(_NEIGHBOURS, 1 / _NEIGHBOURS)
_SHOW_BUMPS = 20  # points, among which a bend of the curve makes only a small bump
#: The slopes that are weighed, and their log odds beforehand: even noise is as likely as the rest.
_SLOPES = np.array([-5, -3.8, -2.9, -2.2, -1.6, -1.1, 0, 1.1, 1.6, 2.2, 2.9, 3.8, 5])
_LOG_ODDS = np.where(_SLOPES == 0, 0.0, -1.6 - 0.4 * np.abs(_SLOPES))
_GROWTH = 2 * np.tanh(_SLOPES / 2)[:, None]  # of the standard deviation
_AT_START = 1 - _GROWTH / 2
_TAILS = (
    8.0  # degrees of freedom of the Student's t by which an outlier cannot set the variance slope
)
_MOST_SQUARES = 2000  # a sample of so many shows the variance slope well enough


class Scatter(NamedTuple):
    """Canonical weighted squares, each worth some degrees of freedom, and their fitted levels."""

    squares: Array
    dfs: Array
    levels: Array
    in_order: int = 0  # so many of the first belong to the inner design points, one to each

    def along(self, squares: Array, usual: float, rows: float) -> Array:
        """The variance at each design point, given `squares` with their variance slope taken out.

        With few points it is the same at all, and leans on so many `rows` of the `usual` one.
        """
        if self.in_order + 2 < 2 * _NEIGHBOURS:
            return np.asarray((squares.sum() + rows * usual) / (self.dfs.sum() + rows))
        own = squares[: self.in_order]
        local = np.convolve(own, _LOCAL_MEAN, "valid")
        nearest = np.arange(self.in_order + 2) - (_NEIGHBOURS // 2 + 1)
        return np.asarray(np.maximum(local.take(nearest, mode="clip"), own.sum() / len(own)))


@remembered
def scatter_of(fit: Fitted) -> Scatter:
    """From how far points lie from their neighbours, and replicates from each other."""
    data, in_order = fit.data, 0
    weights, residuals, levels = data.weights, fit.residuals, fit.levels
    if len(weights) >= _SHOW_BUMPS:
        bumps = residuals[1:-1] - (residuals[:-2] + residuals[2:]) / 2
        squares = bumps**2 / (1 / weights[1:-1] + (1 / weights[:-2] + 1 / weights[2:]) / 4)
        parts, in_order = [(squares, np.ones(len(squares)), levels[1:-1])], len(squares)
    else:  # too few for that, so the curve is the freest one that turns at most once
        loose = unimodal(data.y, weights)
        pools = np.concatenate([[0], (loose[1:] != loose[:-1]).cumsum()])
        squares = weights * (data.y - loose) ** 2
        parts = [(squares, 1 - weights / np.bincount(pools, weights)[pools], levels)]
        if squares.sum() > 2 * fit.misfit:  # as when the fit is a chain that turns more often
            residual_df = np.full(len(weights), max(1 - fit.free_values / len(weights), 0))
            parts = [(weights * residuals**2, residual_df, levels)]
    if data.groups is not None:
        apart = data.canonical_levels(data.observations.kept()[1]) - data.y[data.groups]
        shares = data.row_weights / weights[data.groups]
        parts.append((data.row_weights * apart**2, 1 - shares, levels[data.groups]))
    squares, dfs, levels = map(np.concatenate, zip(*parts, strict=True))
    return Scatter(squares, dfs, levels, in_order)


def find_variance_slope(squares: Array, dfs: Array, shares: Array) -> float:
    """The posterior mean of the log of the standard deviation at share 1 over that at share 0.

    In between, the standard deviation is linear in the share of the change that has been made.
    """
    used = (dfs > 1e-6).nonzero()[0]
    if len(used) > _MOST_SQUARES:  # sorted, so that the order of the rows cannot matter
        used = used[np.lexsort([squares[used], shares[used]])][:: len(used) // _MOST_SQUARES + 1]
    squares, dfs = squares[used], dfs[used]
    if len(used) < 3 or not np.count_nonzero(squares):
        return 0.0
    shapes = (_AT_START + _GROWTH * shares[used]) ** 2  # by variance slope and square
    ratios, total = squares / dfs / shapes, dfs.sum()
    # The variance under each variance slope, times _TAILS.
    sizes, weights = ratios.dot(dfs * (_TAILS / total)), dfs * ((_TAILS + 1) / total)
    for _ in range(4):
        sizes *= (ratios / (ratios + sizes[:, None])).dot(weights)
    misfits = np.log1p(ratios / sizes[:, None]).dot(weights) + np.log(sizes)
    odds = _LOG_ODDS - (total * misfits + np.log(shapes).dot(dfs)) / 2
    odds = np.exp(odds - odds[odds.argmax()])
    return float(odds.dot(_SLOPES) / odds.sum())
