"""How a reading scatters about the curve: its variance at each level, and its correlation.

The smooth fit, the flags, the search for outliers and every interval take it from here.
docs/method.md describes the method.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, greatest, least, span
from sshape._data._canonical import CanonicalData
from sshape._estimators._correlation import Correlation, estimate_correlation
from sshape._estimators._fitted import Fitted
from sshape._estimators._scatter import scatter_of, variance_slope

LEAST_RESIDUAL_DF = 3  # for an interval
_ENOUGH_DF = 4  # of the residuals, from which on no belief is mixed in
_LEAST_DF_OF_A_ROW = 0.25
_LEAST_NOISE = 1e-4  # of the change
_UNEVEN = math.log(2)  # a variance slope that is worth a name
_FEWEST_NEIGHBOURS = 30  # rows from which the noise near one place is estimated
_KNOWN_DF = 1000.0  # stands for a variance that need not be estimated
_ENDS = np.array([0.0, 1.0])


class Variance(NamedTuple):
    """A canonical variance, and its degrees of freedom."""

    size: Array
    df: float


class Dispersion(NamedTuple):
    """The variance of counts over the binomial one, and its degrees of freedom."""

    ratio: float
    df: float


@dataclass(frozen=True)
class Noise:
    """It is in the caller's units, so that it also serves a part of the data, or their bins."""

    binomial: bool
    lowest: float  # fitted level
    highest: float
    variance_slope: float  # the log of the standard deviation at the highest over the lowest
    weight: float  # of a typical row; for counts, their total
    size: float = 0.0  # that row's standard deviation halfway; for counts, over the binomial one
    floor: float = 0.0  # the least that it can be
    df: float = 0.0
    correlation: Correlation = Correlation()  # noqa: RUF009 (it is immutable)

    @property
    def kind(self) -> str:
        if self.binomial:
            return "binomial"
        if abs(self.variance_slope) < _UNEVEN:
            return "even"
        return "growing" if self.variance_slope > 0 else "falling"

    def relative(self, levels: Array) -> Array:
        """The standard deviation at some levels, in units of `size`."""
        if self.binomial:
            # A proportion that was seen to be 0 or 1 is only near that.
            shrinkage = 1 / (2 + self.weight / 4)
            chance = shrinkage + (1 - 2 * shrinkage) * np.clip(levels, 0, 1)
            return np.asarray(np.sqrt(chance * (1 - chance)))
        growth = math.tanh(self.variance_slope / 2)
        shares = (levels - self.lowest) / (self.highest - self.lowest or math.inf)
        return np.asarray(np.interp(shares, _ENDS, np.array([1 - growth, 1 + growth])))

    def canonical(self, data: CanonicalData, size: float) -> float:
        """A `size` as the canonical variance at unit weight, where `relative` is 1."""
        weight = data.canonical_weight(1.0 if self.binomial else self.weight)
        return float(np.square(data.canonical_length(size)) * weight)

    def near(self, fit: Fitted, places: Indices) -> Variance:
        """`along` a curve, at some of its design points."""
        variance = self.along(fit)
        return Variance(np.asarray(variance.size.take(places, mode="clip")), variance.df)

    @lru_cache(maxsize=2)  # noqa: B019 (a summary asks at several places in a row)
    def along(self, fit: Fitted) -> Variance:
        """The residual variance at each design point, in units of `relative` squared.

        It includes whatever the curve misses. Given enough rows, it is that of the nearest ones.
        """
        data = fit.data
        points = len(data.design)
        if self.binomial:  # a smooth curve shows an excess that the exact one passes through
            dispersion = max(self.dispersion(fit), Dispersion(self.size**2, self.df))
            variance = dispersion.ratio * self.canonical(data, 1.0)
            return Variance(np.full(points, variance), dispersion.df)

        squares = self.squares(fit)
        neighbours = max(_FEWEST_NEIGHBOURS, round(data.count ** (2 / 3)))
        if neighbours >= data.count:
            return self.pooled(data, np.full(points, squares.sum()), _residual_df(fit))
        local_sums = _local_means(data, squares, neighbours) * neighbours
        return self.pooled(data, local_sums, _residual_df(fit) * neighbours / data.count)

    def belief(self, data: CanonicalData, residual_df: float) -> Variance:
        """What is known of the variance apart from the residuals."""
        if self.binomial:
            return Variance(np.array(self.canonical(data, self.size)), self.df)
        usual = self.canonical(data, tuned.USUAL_NOISE * (self.highest - self.lowest))
        return Variance(np.array(usual), max(_ENOUGH_DF - residual_df, 0))

    def pooled(self, data: CanonicalData, sums: Array, residual_df: float) -> Variance:
        """The variance that sums of squares give, together with the `belief`."""
        belief = self.belief(data, residual_df)
        df = residual_df + belief.df
        variance = (sums + belief.df * belief.size) / df
        variance = np.maximum(variance, self.canonical(data, self.floor))
        # Under a variance slope, only the rows near one end tell of the noise there.
        return Variance(variance, df / (1 + math.tanh(self.variance_slope / 2) ** 2))

    def scatter(self, fit: Fitted) -> Array:
        """The canonical variance of each design point's mean, however badly the curve suits."""
        data = fit.data
        scatter = scatter_of(fit)
        squares = scatter.squares / self.relative(scatter.levels) ** 2
        if self.binomial:
            dispersion = self._dispersion_of(data, squares.sum(), scatter.dfs.sum())
            variances = np.asarray(dispersion.ratio * self.canonical(data, 1.0))
        else:
            usual = (tuned.USUAL_NOISE * span(data.y)) ** 2 * data.canonical_weight(self.weight)
            variances = scatter.local_variances(squares, usual, tuned.USUAL_NOISE_ROWS)
        return np.asarray(variances * self.relative(fit.levels) ** 2 / data.weights)

    def dispersion(self, fit: Fitted) -> Dispersion:
        """That of counts about a curve: Pearson's statistic over its degrees of freedom."""
        chances = np.clip(fit.data.by_row(fit.levels), 0, 1)
        # A row whose chance is 0 or 1 cannot scatter, and so counts for nothing.
        rows = np.sum(chances * (1 - chances) / self.relative(chances) ** 2)
        residual_df = rows * max(1 - fit.free_values / fit.data.count, 0)
        return self._dispersion_of(fit.data, self.squares(fit).sum(), residual_df)

    def squares(self, fit: Fitted) -> Array:
        """Each row's weighted squared residual, as it would be halfway up the curve."""
        data = fit.data
        levels = data.by_row(fit.levels)
        residuals = data.canonical_lengths(data.observations.kept().y - levels)
        return np.asarray(data.row_weights * (residuals / self.relative(levels)) ** 2)

    def _dispersion_of(self, data: CanonicalData, sums: float, residual_df: float) -> Dispersion:
        df = residual_df + tuned.BINOMIAL_ROWS
        ratio = float(sums / self.canonical(data, 1.0) + tuned.BINOMIAL_ROWS) / df
        are_single_trials = self.weight <= data.count  # which can have no excess
        if ratio <= 1 or are_single_trials:
            return Dispersion(1.0, _KNOWN_DF)
        # Satterthwaite's degrees of freedom, since only the excess is unsure.
        return Dispersion(ratio, min(df * (ratio / (ratio - 1)) ** 2, _KNOWN_DF))


def estimate_noise(fit: Fitted) -> Noise:
    """The noise about a least squares fit."""
    rows = fit.data.observations
    _, y, weights = rows.kept()
    # Readings of 0 and 1 are single trials. The outliers are looked at too, since other data
    # may have only zeros left once those are set aside.
    may_be_binary = weights is None and y[0] in (0, 1)
    is_binary = may_be_binary and _is_binary(y) and _is_binary(rows.y[rows.set_aside])
    if (rows.known.trials or is_binary) and not rows.known.cumulative:
        return _noise_of_counts(fit, trials=len(y) if weights is None else float(weights.sum()))
    return _noise_of_readings(fit, 1.0 if weights is None else float(np.median(weights)))


def _is_binary(y: Array) -> bool:
    return bool(((y == 0) | (y == 1)).all())


def _noise_of_counts(fit: Fitted, trials: float) -> Noise:
    """Binomial noise, with any excess dispersion."""
    noise = Noise(True, least(fit.levels), greatest(fit.levels), variance_slope=0.0, weight=trials)
    dispersion = noise.dispersion(fit)
    return replace(noise, size=math.sqrt(dispersion.ratio), df=dispersion.df)


def _noise_of_readings(fit: Fitted, weight: float) -> Noise:
    """Its slope is found first, then its size, and then its correlation."""
    data = fit.data
    lowest = least(fit.levels)
    highest = greatest(fit.levels)
    change = highest - lowest
    rounding = _rounding_error(data.observations.kept().y)
    floor = max(_LEAST_NOISE * change, min(rounding, tuned.USUAL_NOISE * change))

    even = Noise(False, lowest, highest, 0.0, weight, floor=floor)
    slope = _variance_slope(fit, even) if change else 0.0
    sloping = Noise(False, lowest, highest, slope, weight, floor=floor)
    variance = sloping.pooled(data, sloping.squares(fit).sum(), _residual_df(fit))
    size = float(data.lengths(np.sqrt(variance.size / data.canonical_weight(weight))))
    correlation = estimate_correlation(fit, sloping.relative(fit.levels))
    return Noise(False, lowest, highest, slope, weight, size, floor, variance.df, correlation)


def _variance_slope(fit: Fitted, even: Noise) -> float:
    scatter = scatter_of(fit)
    squares = scatter.squares + scatter.dfs * even.canonical(fit.data, even.floor)
    worth = np.ones(len(squares))
    worth[: scatter.differences] = 0.5  # neighbouring differences share their points
    shares = (scatter.levels - even.lowest) / (even.highest - even.lowest)
    return variance_slope(worth * squares, worth * scatter.dfs, shares)


def _local_means(data: CanonicalData, values: Array, neighbours: int) -> Array:
    """For each design point, the mean of a value over so many of the nearest rows.

    A window takes all the rows of each x in it, so that the order of the rows cannot matter.
    """
    following = data.by_row(np.arange(1, len(data.design) + 1))
    rows_before = np.bincount(following).cumsum()
    sums_before = np.bincount(following, values).cumsum()
    first_rows = (rows_before[:-1] + rows_before[1:] - neighbours) // 2
    first_rows = np.minimum(np.maximum(first_rows, 0), data.count - neighbours)
    starts = rows_before.searchsorted(first_rows, "right") - 1
    stops = rows_before.searchsorted(first_rows + neighbours)
    sums = sums_before[stops] - sums_before[starts]
    return np.asarray(sums / (rows_before[stops] - rows_before[starts]))


def _residual_df(fit: Fitted) -> float:
    """The residuals' degrees of freedom. That an S passes through many points is evidence too."""
    rows = fit.data.count
    covariates = fit.data.observations.covariates
    parameters = fit.free_values + (len(covariates.coefficients) if covariates else 0)
    return max(rows - parameters, _LEAST_DF_OF_A_ROW * rows)


def _rounding_error(y: Array) -> float:
    """The standard deviation of the rounding that equal readings show: a step over √12."""
    ordered = np.sort(y)
    steps = ordered[1:] - ordered[:-1]
    is_rounded = 0 < np.count_nonzero(steps) < len(steps)
    return least(steps[steps > 0]) / math.sqrt(12) if is_rounded else 0.0
