"""What the means of y over windows of every length show beyond doubt. All is canonical."""

import math

import numpy as np

from sshape._data._arrays import Array
from sshape._fitting._robust import USUAL_NOISE, USUAL_ROWS
from sshape._fitting._solution import Solution
from sshape._geometry._isotonic import unimodal

_NEIGHBOURS = 15  # points from which the local noise is estimated


class Windows:
    """Runs of 1, 2, 4, ... neighbouring design points, with the margin of error of their means."""

    def __init__(self, solution: Solution) -> None:
        data, n = solution.data, len(solution.data.y)
        self._solution = solution
        #: The variance of each design point's mean.
        self.variances = _variances(solution)
        sizes = 2 ** np.arange(max(int(math.log2(n / 1.5)), 1))
        self._starts = np.concatenate([np.arange(n + 1 - size) for size in sizes])
        lengths = np.repeat(sizes, n + 1 - sizes)
        self._stops = self._starts + lengths
        self._weights = np.maximum(self._sums(data.weights), data.weights.min())
        errors = np.sqrt(np.abs(self._sums(self.variances * data.weights**2))) / self._weights
        # The more windows of a length there are, the further the most extreme of them strays.
        self._margins = errors * np.sqrt(2 * np.log(n / lengths))

    def _sums(self, values: Array) -> Array:
        running = np.append(0.0, np.cumsum(values))
        return np.asarray(running[self._stops] - running[self._starts])

    def _means(self, values: Array) -> Array:
        return np.asarray(self._sums(self._solution.data.weights * values) / self._weights)

    def climb(self, sign: float, caution: float) -> tuple[float, int]:
        """How far ``sign * y`` surely climbs from one window to a later one, and where it ends."""
        means, margins = sign * self._means(self._solution.data.y), caution * self._margins
        lowest = np.full(len(self.variances) + 1, np.inf)
        np.minimum.at(lowest, self._stops, means + margins)
        climbs = means - margins - np.minimum.accumulate(lowest)[self._starts]
        return max(float(climbs.max()), 0.0), int(self._starts[climbs.argmax()])

    def departure(self, caution: float) -> float:
        """How far the data surely lie from the fit in some window."""
        return float(
            (np.abs(self._means(self._solution.residuals)) - caution * self._margins).max()
        )


def _variances(solution: Solution) -> Array:
    """Estimates that a departure from the shape does not inflate."""
    data, n = solution.data, len(solution.data.y)
    y, weights, residuals = data.y, data.weights, solution.residuals
    if n >= 2 * _NEIGHBOURS:
        bumps = residuals[1:-1] - (residuals[:-2] + residuals[2:]) / 2
        squares = bumps**2 / (1 / weights[1:-1] + (1 / weights[:-2] + 1 / weights[2:]) / 4)
        local = np.convolve(squares, np.ones(_NEIGHBOURS) / _NEIGHBOURS, "valid")
        padded = np.pad(local, _NEIGHBOURS // 2 + 1, "edge")
        return np.asarray(np.maximum(padded, squares.mean()) / weights)
    rss, levels = min(unimodal(y, weights), unimodal(-y, weights))
    usual = (USUAL_NOISE * np.ptp(y)) ** 2 * float(np.median(data.row_weights))
    return np.asarray(
        (rss + data.within + USUAL_ROWS * usual) / (data.count - levels + USUAL_ROWS) / weights
    )
