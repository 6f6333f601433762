"""What the means of y over windows of every length show beyond doubt. All is canonical."""

import math
from functools import lru_cache

import numpy as np

from sshape._data._arrays import Array, Indices, greatest, least
from sshape._estimators._chain import Chain
from sshape._inference._noise._model import Noise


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
        self._margins = errors * strays

    def _sums(self, values: Array) -> Array:
        running = np.zeros(len(values) + 1)
        np.add.accumulate(values, out=running[1:])
        return np.asarray(running.take(self._stops) - running.take(self._starts))

    def _means(self, values: Array) -> Array:
        return np.asarray(self._sums(self._chain.data.weights * values) / self._weights)

    def climbs(self, caution: float) -> tuple[float, float]:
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
