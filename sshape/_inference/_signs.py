"""The tests behind the flags: for a signal, and for data of another kind than was assumed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Pair, greatest, least, span, squares
from sshape._data._options import Constraint
from sshape._estimators._chain import Chain
from sshape._estimators._events import are_small_counts, event_size, extra_margin
from sshape._estimators._least_squares import least_squares
from sshape._estimators._noise import LEAST_FREEDOM, Noise
from sshape._estimators._robust import running_median
from sshape._inference._natural_response import levels_off_inside
from sshape._solving._search import unimodal
from sshape._solving._solver import Solver

_MANY_POINTS = 30  # from which on windows find a signal that the shape misses
_TOO_FEW_ROWS = 5  # no test has power on so few
_FEWEST_ROWS = 30
_FEWEST_STRAYS = 4
_NEIGHBOURS = 15


class Windows:
    """Runs of 1, 2, 4, ... neighbouring design points, with the margin of error of their means."""

    def __init__(self, chain: Chain, noise: Noise | None = None) -> None:
        data, n = chain.data, len(chain.data.y)
        self._chain = chain
        #: The variance of each design point's mean.
        self.variances = (noise or chain.noise).scatter(chain)
        self._starts, self._stops, strays = _runs(n)
        self._weights = np.maximum(self._sums(data.weights), least(data.weights))
        errors = np.sqrt(np.abs(self._sums(self.variances * data.weights**2))) / self._weights
        event = event_size(data, chain.noise) / self._weights
        self._margins = errors * strays + extra_margin(event, strays)

    def _sums(self, values: Array) -> Array:
        running = np.zeros(len(values) + 1)
        np.add.accumulate(values, out=running[1:])
        return np.asarray(running.take(self._stops) - running.take(self._starts))

    def _means(self, values: Array) -> Array:
        return np.asarray(self._sums(self._chain.data.weights * values) / self._weights)

    def climbs(self, caution: float) -> Pair:
        """How far y surely climbs from one window to a later one, and how far it surely falls."""
        means, margins = self._means(self._chain.data.y), caution * self._margins
        low, high = means - margins, means + margins
        return self._climb(low, high), self._climb(-high, -low)

    def _climb(self, low: Array, high: Array) -> float:
        lowest = np.full(len(self.variances) + 1, np.inf)
        np.minimum.at(lowest, self._stops, high)
        return max(greatest(low - np.minimum.accumulate(lowest).take(self._starts)), 0.0)

    def above(self, values: Array, caution: float, either_way: bool = False) -> float:
        """How far the mean of some values surely lies above zero in some window."""
        means = self._means(values)
        return greatest((np.abs(means) if either_way else means) - caution * self._margins)


@lru_cache(maxsize=8)  # the curves of a table share their number of points
def _runs(n: int) -> tuple[Indices, Indices, Array]:
    """The more windows of a length there are, the further the most extreme of them strays."""
    sizes = 2 ** np.arange(max(int(math.log2(n / 1.5)), 1))
    starts = np.concatenate([np.arange(n + 1 - size) for size in sizes])
    lengths = np.repeat(sizes, n + 1 - sizes)
    return starts, starts + lengths, np.sqrt(2 * np.log(n / lengths))


def has_signal(exact: Chain, clean: Chain) -> bool:
    """`clean` is the fit without outliers."""
    n, trimmed = len(clean.data.y), clean.data.observations.outliers is not None
    # The free values that an S, and any curve that turns once, were seen to take from pure noise.
    of_an_s, of_a_turn = 1 + 0.6 * math.log(n), 2.3 * math.log(len(exact.data.y) + 1)
    chance = (
        tuned.SIGNAL_SIGNIFICANCE / tuned.TRIMMING_PENALTY if trimmed else tuned.SIGNAL_SIGNIFICANCE
    )
    if _explains(clean, clean.misfit, of_an_s + of_a_turn * (len(clean.transitions) - 1), chance):
        return True
    if n >= _MANY_POINTS:  # with no signal there are no levels for the noise to follow
        windows = Windows(clean, replace(clean.noise, variance_slope=0.0))
        return max(windows.climbs(tuned.CLIMB_MARGINS)) > 0
    y, weights = exact.data.y, exact.data.weights
    misfit = squares(y, weights, unimodal(y, weights))
    return _explains(exact, misfit, of_a_turn, tuned.SIGNAL_SIGNIFICANCE / 2)


def _explains(chain: Chain, misfit: float, values: float, chance: float) -> bool:
    """Whether a shape that is worth so many free values explains more than it would of noise."""
    from scipy.special import betaincinv

    data, noise = chain.data, chain.noise
    gain, left = squares(data.y, data.weights, 0.0) - misfit, misfit + data.within
    df = max(data.count - 1 - values, 1.0)
    if noise.binomial:  # the variance is that at the proportion of all the trials
        df, level = noise.df, data.levels(0 * data.y[0])
        left = df * noise.canonical(data, noise.size) * float(noise.relative(level)) ** 2
    elif data.count <= _TOO_FEW_ROWS:
        return gain > tuned.FEW_ROWS_R_SQUARED * (gain + left)
    return bool(gain > betaincinv(values / 2, df / 2, 1 - chance) * (gain + left))


def is_one_sided(fit: Chain, clean: Chain) -> bool:
    """Whether the residuals about a `clean` fit, outliers and all, have one long tail."""
    rows, change = fit.data.observations, span(clean.levels)
    if fit.data.count < _FEWEST_ROWS or fit.noise.binomial or not change:
        return False
    places = np.append(rows.used_rows(), rows.set_aside)
    places = places[np.lexsort([rows.y[places], rows.x[places]])]
    levels = clean.curve.at(rows.x[places].clip(*clean.curve.x[[0, -1]]))
    left = (rows.y[places] - levels) / change
    left -= running_median(left, _NEIGHBOURS)
    tail, ordered = max(round(tuned.SKEWED_TAIL * len(left)), _FEWEST_STRAYS), np.sort(left)
    if max(-ordered[tail - 1], ordered[-tail]) <= tuned.LEAST_OUTLIER:
        return False
    inner = np.sort(left / clean.noise.relative(levels))[2:-2]
    skewness = np.mean(inner**3) / np.mean(inner**2) ** 1.5
    if skewness > 0 and are_small_counts(clean.data, clean.noise):
        return False
    return bool(abs(skewness) > tuned.LEAST_SKEWNESS + 5 / len(left) ** 0.5)


def is_asymmetric(fit: Chain) -> bool:
    """Whether any S fits so much better that symmetric data would do so one time in twenty."""
    from scipy.special import fdtri

    plain = least_squares(fit.data, Constraint("s", fit.lead.direction), Solver())
    noise, df = plain.noise, tuned.ASYMMETRY_DF * plain.free_values
    gains = fit.data.weights * (fit.residuals**2 - plain.residuals**2)
    gain = np.sum(gains / noise.relative(plain.levels) ** 2)
    if noise.correlation.significance > tuned.CORRELATION_Z:
        gain /= noise.correlation.inflation
    limit = df * fdtri(df, max(noise.df, 1), 0.95) * noise.canonical(fit.data, noise.size)
    least = (tuned.LEAST_MISFIT / 10 * fit.change) ** 2 * fit.data.weights.sum()
    return bool(gain > limit and gains.sum() > least and noise.df >= LEAST_FREEDOM)


def ends_short_of_counts(exact: Chain, free: Chain) -> Iterator[tuple[str, int]]:
    """The flag and the end, wherever a proportion ends clearly inside an assumed 0 or 1."""
    known = exact.data.observations.known
    if not known.trials or len(exact.transitions) > 1 or free.curve.is_flat:
        return
    bottom = 0 if exact.lead.direction == "increasing" else -1
    ends = ("background", 0, known.lower, bottom), ("ceiling", 1, known.upper, -1 - bottom)
    for flag, level, assumed, end in ends:
        is_inside = assumed == level and abs(free.levels[end] - level) > tuned.LEAST_BACKGROUND
        if is_inside and levels_off_inside(free, at_upper_level=level == 1):
            yield flag, end
