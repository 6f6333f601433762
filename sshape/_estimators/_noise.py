"""How a reading scatters about the curve: its variance at each level, and its correlation.

The smooth fit, the flags, the search for outliers, every interval and growth take it from here.
docs/method.md describes the method.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Pair, greatest, least, number_between, span
from sshape._data._canonical import CanonicalData
from sshape._errors import InputError
from sshape._estimators import _residuals
from sshape._estimators._residuals import Correlation, Fitted, scatter_of

_ENOUGH_ROWS = 4  # to spare, from which on they speak for themselves
_LEAST_RESIDUAL_DF = 0.25  # of the rows
_STEADIEST = 1e-4  # of the change: the least noise that readings are taken to have
_SHARES = np.array([0.0, 1.0])
_UNEVEN = math.log(2)  # a variance slope that is worth a name
_FEWEST_NEIGHBOURS = 30  # rows from which the noise near one place is estimated
_KNOWN = 1000.0  # degrees of freedom of a variance that need not be estimated
USUAL_LEVEL = 0.95
LEAST_FREEDOM = 3  # of the residuals, for an interval


class Variance(NamedTuple):
    """A canonical variance, and its degrees of freedom."""

    size: Array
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
    correlation: Correlation = Correlation()  # noqa: RUF009

    @property
    def kind(self) -> str:
        if self.binomial:
            return "binomial"
        if abs(self.variance_slope) < _UNEVEN:
            return "even"
        return "growing" if self.variance_slope > 0 else "falling"

    def relative(self, levels: Array) -> Array:
        """The standard deviation at some levels, in units of `size`."""
        if self.binomial:  # a proportion that was seen to be 0 or 1 is only near that
            doubt = 1 / (2 + self.weight / 4)
            chance = doubt + (1 - 2 * doubt) * np.clip(levels, 0, 1)
            return np.asarray(np.sqrt(chance * (1 - chance)))
        growth = math.tanh(self.variance_slope / 2)
        shares = (levels - self.lowest) / (self.highest - self.lowest or math.inf)
        return np.asarray(np.interp(shares, _SHARES, np.array([1 - growth, 1 + growth])))

    def canonical(self, data: CanonicalData, size: float) -> float:
        """A `size` as the canonical variance at unit weight, where `relative` is 1."""
        weight = data.canonical_weight(1.0 if self.binomial else self.weight)
        return float(np.square(data.canonical_length(size)) * weight)

    def near(self, fit: Fitted, places: Indices) -> Variance:
        """`along` a curve, at some of its design points."""
        sizes, df = self.along(fit)
        return Variance(np.asarray(sizes.take(places, mode="clip")), df)

    @lru_cache(maxsize=2)  # noqa: B019 (a summary asks at several places in a row)
    def along(self, fit: Fitted) -> Variance:
        """In units of `relative` squared, with what the curve misses. Many rows make it local."""
        data, n, points = fit.data, fit.data.count, len(fit.data.design)
        if self.binomial:  # a smooth curve shows an excess that the exact one passes through
            dispersion, df = max(self.dispersion(fit), (self.size**2, self.df))
            return Variance(np.full(points, dispersion * self.canonical(data, 1.0)), df)
        width = min(n, max(_FEWEST_NEIGHBOURS, round(n ** (2 / 3))))
        if width == n:
            return self._pooled(data, np.full(points, self.squares(fit).sum()), _residual_df(fit))
        # A window of whole groups, so that the order of the rows cannot matter.
        after = data.by_row(np.arange(1, points + 1))
        firsts, sums = np.bincount(after).cumsum(), np.bincount(after, self.squares(fit)).cumsum()
        first = np.minimum(np.maximum((firsts[:-1] + firsts[1:] - width) // 2, 0), n - width)
        start, stop = firsts.searchsorted(first, "right") - 1, firsts.searchsorted(first + width)
        means = (sums[stop] - sums[start]) / (firsts[stop] - firsts[start])
        return self._pooled(data, means * width, _residual_df(fit) * width / n)

    def belief(self, data: CanonicalData, residual_df: float) -> Variance:
        """What is known of the variance apart from the residuals."""
        if self.binomial:
            return Variance(np.array(self.canonical(data, self.size)), self.df)
        usual = self.canonical(data, tuned.USUAL_NOISE * (self.highest - self.lowest))
        return Variance(np.array(usual), max(_ENOUGH_ROWS - residual_df, 0))

    def scatter(self, fit: Fitted) -> Array:
        """The canonical variance of each design point's mean, however badly the curve suits."""
        data, seen = fit.data, scatter_of(fit)
        relative = self.relative(fit.levels) ** 2
        squares = seen.squares / self.relative(seen.levels) ** 2
        if self.binomial:
            dispersion, _ = self._over_binomial(data, squares.sum(), seen.dfs.sum())
            return np.asarray(dispersion * self.canonical(data, 1.0) * relative / data.weights)
        usual = (tuned.USUAL_NOISE * span(data.y)) ** 2 * data.canonical_weight(self.weight)
        return np.asarray(
            seen.along(squares, usual, tuned.USUAL_NOISE_ROWS) * relative / data.weights
        )

    def dispersion(self, fit: Fitted) -> Pair:
        """The variance of counts about a curve over the binomial one, and its `df`."""
        levels = np.clip(fit.data.by_row(fit.levels), 0, 1)
        telling = np.sum(levels * (1 - levels) / self.relative(levels) ** 2)  # none tell at 0 or 1
        residual_df = telling * max(1 - fit.free_values / fit.data.count, 0)
        return self._over_binomial(fit.data, self.squares(fit).sum(), residual_df)

    def _over_binomial(self, data: CanonicalData, sums: float, residual_df: float) -> Pair:
        rows = residual_df + tuned.BINOMIAL_ROWS
        dispersion = float(sums / self.canonical(data, 1.0) + tuned.BINOMIAL_ROWS) / rows
        if dispersion <= 1 or self.weight <= data.count:  # one trial has no excess
            return 1.0, _KNOWN
        # Only the excess is unsure.
        return dispersion, min(rows * (dispersion / (dispersion - 1)) ** 2, _KNOWN)

    def squares(self, fit: Fitted) -> Array:
        """Each row's weighted squared residual, as it would be halfway."""
        data, levels = fit.data, fit.data.by_row(fit.levels)
        residuals = data.canonical_lengths(data.observations.kept()[1] - levels)
        return np.asarray(data.row_weights * (residuals / self.relative(levels)) ** 2)

    def _pooled(self, data: CanonicalData, sums: Array, residual_df: float) -> Variance:
        usual, rows = self.belief(data, residual_df)
        least = self.canonical(data, self.floor)
        size = np.maximum((sums + rows * usual) / (residual_df + rows), least)
        # Under a variance slope, only the rows near one end tell of the noise there.
        return Variance(size, (residual_df + rows) / (1 + math.tanh(self.variance_slope / 2) ** 2))


def estimate_noise(fit: Fitted) -> Noise:
    """The noise about a least squares fit."""
    data, seen = fit.data, scatter_of(fit)
    _, y, weights = data.observations.kept()
    known, ends = data.observations.known, (least(fit.levels), greatest(fit.levels))
    are_single_trials = weights is None and y[0] in (0, 1) and ((y == 0) | (y == 1)).all()
    if (known.trials or are_single_trials) and not known.cumulative:
        total = len(y) if weights is None else float(weights.sum())
        noise = Noise(True, *ends, variance_slope=0.0, weight=total)
        dispersion, df = noise.dispersion(fit)
        return replace(noise, size=math.sqrt(dispersion), df=df)

    weight, change = 1.0 if weights is None else float(np.median(weights)), ends[1] - ends[0]
    floor = max(_STEADIEST * change, min(_resolution(y), tuned.USUAL_NOISE * change))
    variance_slope = 0.0
    if change:
        squares = seen.squares + seen.dfs * Noise(False, *ends, 0.0, weight).canonical(data, floor)
        worth, shares = np.ones(len(squares)), (seen.levels - ends[0]) / change
        worth[: seen.in_order] = 0.5  # bumps share their points
        variance_slope = _residuals.variance_slope(worth * squares, worth * seen.dfs, shares)
    noise = Noise(False, *ends, variance_slope, weight, floor=floor)
    size, df = noise._pooled(data, noise.squares(fit).sum(), _residual_df(fit))
    size = data.lengths(np.sqrt(size / data.canonical_weight(weight)))
    found = _residuals.correlation(fit, noise.relative(fit.levels))
    return Noise(False, *ends, variance_slope, weight, float(size), floor, df, found)


def _residual_df(fit: Fitted) -> float:
    """The residuals' degrees of freedom. That an S passes through many points is evidence too."""
    return max(fit.data.count - fit.free_values, _LEAST_RESIDUAL_DF * fit.data.count)


def _resolution(y: Array) -> float:
    """The standard deviation of the rounding that equal readings show."""
    ordered = np.sort(y)
    steps = ordered[1:] - ordered[:-1]
    rounded = 0 < np.count_nonzero(steps) < len(steps)
    return least(steps[steps > 0]) / math.sqrt(12) if rounded else 0.0


def read_level(level: object) -> float:
    """Check a confidence level."""
    return number_between("level", level, 0.5, 0.999)


def read_seed(seed: object) -> int:
    """Check the seed of a simulation."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"{seed=} is not valid; pass a non-negative integer")
    return int(seed)


@lru_cache(maxsize=64)
def student(level: float, df: float) -> float:
    """The two-sided critical value of Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))
