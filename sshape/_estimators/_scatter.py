"""What the residuals of a fit show: how far they scatter, and how alike neighbours are."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, wraps
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from sshape._data._arrays import Array, Indices, dot, freeze, greatest, span
from sshape._data._canonical import CanonicalData
from sshape._solving._curve import Curve
from sshape._solving._search import unimodal

Key = TypeVar("Key")
Value = TypeVar("Value")
_NEIGHBOURS = 15  # points from which the local scatter is estimated, if there are twice as many
_LOCAL_MEAN = np.full(_NEIGHBOURS, 1 / _NEIGHBOURS)
_SHOW_BUMPS = 20  # points, among which a bend of the curve makes only a small bump
#: The slopes that are weighed, and their log odds beforehand: even noise is as likely as the rest.
_SLOPES = np.array([-5, -3.8, -2.9, -2.2, -1.6, -1.1, 0, 1.1, 1.6, 2.2, 2.9, 3.8, 5])
_LOG_ODDS = np.where(_SLOPES == 0, 0.0, -1.6 - 0.4 * np.abs(_SLOPES))
_GROWTH = 2 * np.tanh(_SLOPES / 2)[:, None]  # of the standard deviation
_AT_START = 1 - _GROWTH / 2
_TAILS = 8.0  # degrees of freedom of the errors' t, so that no outlier sets the variance slope
_MOST_SQUARES = 2000  # a sample of so many shows the variance slope well enough
_FEWEST_POINTS = 20
_TRIED = np.linspace(0, 0.97, 40)[:, None]
_FEWEST_WAVES = 10  # errors that wander more slowly than this through the data are the curve
_SUSPECTED = 1.5  # standard errors


class Fitted:
    """What one transition and a whole chain have in common."""

    data: CanonicalData

    if TYPE_CHECKING:

        @property
        def levels(self) -> Array: ...  # the fitted value at each design point
        @property
        def misfit(self) -> float: ...  # the canonical RSS, without the spread within ties
        @property
        def curve(self) -> Curve: ...
        @property
        def free_values(self) -> float: ...  # how many values the curve was free to choose

    @property
    def residuals(self) -> Array:
        """The canonical residual at each design point."""
        return self.data.y - self.data.canonical_levels(self.levels)

    @property
    def rounding(self) -> float:
        """The canonical error that the levels have from being in the caller's units."""
        return self.data.canonical_length(4 * math.ulp(greatest(np.abs(self.levels))))

    @property
    def change(self) -> float:
        """The canonical distance from the lowest fitted value to the highest."""
        return self.data.canonical_length(span(self.levels))

    @cached_property
    def fitted(self) -> Array:
        """One value for each of the caller's rows: NaN if incomplete, the curve if weightless."""
        rows, kept = self.data.observations, self.data.by_row(self.levels)
        if rows.used is None:
            return freeze(kept)
        fitted = self.curve.at(np.where(np.isnan(rows.y), np.nan, rows.x))
        if rows.weights is not None:
            fitted[np.isnan(rows.weights)] = np.nan
        fitted[rows.used] = kept
        return freeze(fitted)


def remembered(function: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """Keep a function's value for as long as its fit lives. The value must not refer to the fit."""
    known: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    @wraps(function)
    def recall(fit: Key) -> Value:
        if fit not in known:
            known[fit] = function(fit)
        return known[fit]

    return recall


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


def variance_slope(squares: Array, dfs: Array, shares: Array) -> float:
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


class Correlation(NamedTuple):
    lag_one: float = 0.0
    significance: float = 0.0  # in standard errors
    inflation: float = 1.0  # of the variance of a fitted value; 1 unless correlation is suspected
    hidden: float = 1.0  # the variance of the errors, over that of the residuals that are left

    def between(self, sizes: Indices) -> Array:
        """The covariances of runs of so many points, each run's sum over the root of its size."""
        rho, stops = self.lag_one, np.cumsum(sizes)
        reach, gaps = (1 - rho**sizes) / (1 - rho), (stops - sizes)[:, None] - stops + 1
        sums = np.outer(reach, reach) * np.exp(math.log(rho) * np.maximum(gaps, gaps.T).clip(0))
        np.fill_diagonal(sums, (sizes * (1 + rho) - 2 * rho * reach) / (1 - rho))
        return np.asarray(self.hidden * sums / np.sqrt(np.outer(sizes, sizes)))


def correlation(fit: Fitted, relative: Array) -> Correlation:
    """`relative` is the standard deviation at each design point, but for its weight.

    The errors are taken to follow an autoregression of order one. A fit with p free values takes
    the p slowest waves out of them, so this is the correlation that suits the other waves.
    """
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
