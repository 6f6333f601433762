"""A multiscale test: the means of runs of 1, 2, 4, ... neighbouring points, with their margins.

It finds a departure of any width. The more windows of one length there are, the further the most
extreme of them strays by chance, so each length has a critical value of √(2 log(n / length)).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, greatest, least
from sshape._estimators._chain import Chain
from sshape._estimators._events import event_size, extra_margin
from sshape._estimators._noise import Noise


class _Runs(NamedTuple):
    starts: Indices
    stops: Indices
    critical_values: Array


class Moves(NamedTuple):
    """How far y surely climbs from one window to a later one, and how far it surely falls."""

    up: float
    down: float


class Windows:
    """The windows of one fit's data. A `caution` multiplies their margins of error."""

    def __init__(self, chain: Chain, noise: Noise | None = None) -> None:
        data = self._data = chain.data
        #: The variance of each design point's mean.
        self.variances = (noise or chain.noise).scatter(chain)
        self._starts, self._stops, critical_values = _runs(len(data.y))
        self._weights = np.maximum(self._sums(data.weights), least(data.weights))
        variances_of_sums = np.abs(self._sums(self.variances * data.weights**2))
        standard_errors = np.sqrt(variances_of_sums) / self._weights
        event = event_size(data, chain.noise) / self._weights
        self._margins = standard_errors * critical_values + extra_margin(event, critical_values)

    def moves(self, caution: float) -> Moves:
        means = self._means(self._data.y)
        lows = means - caution * self._margins
        highs = means + caution * self._margins
        return Moves(up=self._largest_climb(lows, highs), down=self._largest_climb(-highs, -lows))

    def surely_above_zero(self, values: Array, caution: float = 1.0) -> float:
        """How far the mean of some values surely lies above zero in some window."""
        return greatest(self._means(values) - caution * self._margins)

    def surely_off_zero(self, values: Array, caution: float) -> float:
        """The same, on either side of zero."""
        return greatest(np.abs(self._means(values)) - caution * self._margins)

    def _largest_climb(self, lows: Array, highs: Array) -> float:
        """From the upper limit of any window to the lower limit of one that starts after it."""
        lowest_ending_at = np.full(len(self.variances) + 1, np.inf)
        np.minimum.at(lowest_ending_at, self._stops, highs)
        lowest_before = np.minimum.accumulate(lowest_ending_at).take(self._starts)
        return max(greatest(lows - lowest_before), 0.0)

    def _sums(self, values: Array) -> Array:
        running = np.zeros(len(values) + 1)
        np.add.accumulate(values, out=running[1:])
        return np.asarray(running.take(self._stops) - running.take(self._starts))

    def _means(self, values: Array) -> Array:
        return np.asarray(self._sums(self._data.weights * values) / self._weights)


@lru_cache(maxsize=8)  # the curves of a table share their number of points
def _runs(points: int) -> _Runs:
    sizes = 2 ** np.arange(max(int(math.log2(points / 1.5)), 1))
    starts = np.concatenate([np.arange(points + 1 - size) for size in sizes])
    lengths = np.repeat(sizes, points + 1 - sizes)
    return _Runs(starts, starts + lengths, np.sqrt(2 * np.log(points / lengths)))
