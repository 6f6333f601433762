"""Test whether a curve has a trend, a bend or an inflection, against the alternative of an S.

The statistic is the RSS under the null over that of the best S. Its distribution comes from a wild
bootstrap (Wu, 1986), which gives each row a normal error of its own size, so noise may be uneven.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, dot, freeze, squares
from sshape._data._canonical import CanonicalData
from sshape._data._options import NULLS
from sshape._errors import InputError, require_choice
from sshape._solving._cone import Cone
from sshape._solving._solver import Solver

_DRAWS = 299
_FEWEST_ROWS = 6
_BATCH = 50_000  # points that are drawn at once
_ROUNDING = 1e-24  # a canonical RSS for each unit of weight, that is as good as zero


class ShapeTest(NamedTuple):
    """What `shape_test` returns.

    Attributes
    ----------
    statistic : float
        The RSS under the null, over that of the best S. It is 1 if an S is no better.
    pvalue : float
        The chance of so large a statistic under the null. The least possible is 1/300.

    Examples
    --------
    >>> statistic, pvalue = sshape.shape_test(*sshape.datasets.sample("sine", 100))
    """

    statistic: float
    pvalue: float


def run_shape_test(data: CanonicalData, null: str, solver: Solver, seed: int) -> ShapeTest:
    """The S may rise or fall."""
    require_choice("null", null, NULLS)
    if data.count < _FEWEST_ROWS or len(data.x) < 3:
        raise InputError(f"a test of shape needs {_FEWEST_ROWS} rows, and 3 different values of x")
    solver = solver.for_repeats(len(data.x), _DRAWS)
    fits = _Fits(data, solver)
    under_null: Callable[[Array], Array] = fits.constant if null == "flat" else fits.line
    if null == "no-inflection":  # the better of these nulls is rejected only if both are
        bends = [partial(fits.one_bend, end=end) for end in (0, -1)]
        under_null = min(bends, key=lambda bend: squares(data.y, data.weights, bend(data.y)))
    rows = data.canonical_levels(data.observations.kept().y)
    (observed,) = fits.statistics(rows[None], under_null)

    null_fit = under_null(data.y)
    truth = data.by_row(_least_favourable(data.x, null_fit))
    sds = _residual_sds(data, rows, null_fit)
    # Rows take their errors in order of x and y, so that their own order cannot matter.
    ranks = np.lexsort([rows, data.by_row(data.x)]).argsort()
    random = np.random.default_rng(seed)
    batches = np.array_split(np.arange(_DRAWS), min(math.ceil(_DRAWS * len(rows) / _BATCH), _DRAWS))
    exceedances = 0
    for batch in batches:
        drawn = truth + sds * random.standard_normal((len(batch), len(rows)))[:, ranks]
        exceedances += int(np.sum(fits.statistics(drawn, under_null) >= observed * (1 - 1e-9)))
    return ShapeTest(float(observed), (exceedances + 1) / (_DRAWS + 1))


def _least_favourable(x: Array, null_fit: Array) -> Array:
    """The line that is as steep as the steepest quarter of the null's fit, to draw data from.

    An S can bend a line more freely than any curved null, and a steep line most freely of all,
    because it must not turn back. A constant or a line gives its own slope.
    """
    quarters = np.linspace(x[0], x[-1], 5)
    slopes = np.diff(np.interp(quarters, x, null_fit)) / np.diff(quarters)
    return np.asarray(slopes[np.abs(slopes).argmax()] * (x - x.mean()))


def _residual_sds(data: CanonicalData, rows: Array, fitted: Array) -> Array:
    """Each row's noise if the null is true, from its own residual and those of its neighbours."""
    squares_by_row = data.row_weights * (rows - data.by_row(fitted)) ** 2
    points = data.by_row(np.arange(len(data.x)))
    window = np.ones(min(len(data.x), 1 + 2 * round(math.sqrt(len(data.x)))))
    sums = np.convolve(np.bincount(points, squares_by_row), window, "same")
    counts = np.convolve(np.bincount(points), window, "same")
    variances = np.maximum(sums / counts, _ROUNDING)
    return np.asarray(np.sqrt(variances[points] / data.row_weights))


class _Fits:
    """Fits to any canonical responses on one design."""

    def __init__(self, data: CanonicalData, solver: Solver) -> None:
        self._data = data
        self._solver = solver
        self._weights = data.weights
        self._centred_x = data.x - np.average(data.x, weights=data.weights)

    def statistics(self, rows: Array, under_null: Callable[[Array], Array]) -> Array:
        """The statistic for each set of responses, which has a value for each row of the data."""
        data = self._data
        rows = rows / (np.abs(rows).max() or 1.0)  # as a backend expects
        points = data.by_row(np.arange(len(data.x)))
        means = np.array([np.bincount(points, data.row_weights * y) for y in rows]) / self._weights
        within = (rows - means[:, points]) ** 2 @ data.row_weights
        within += _ROUNDING * self._weights.sum()
        of_null = np.array([squares(y, self._weights, under_null(y)) for y in means])
        of_s = np.minimum(self._rss_of_rising_s(means), self._rss_of_rising_s(-means))
        return np.asarray(np.maximum((of_null + within) / (of_s + within), 1.0))

    def constant(self, y: Array) -> Array:
        return np.full(len(y), dot(self._weights, y) / self._weights.sum())

    def line(self, y: Array) -> Array:
        x = self._centred_x
        return self.constant(y) + x * (dot(self._weights * x, y) / dot(self._weights * x, x))

    def one_bend(self, y: Array, end: int) -> Array:
        """An S in the direction of the trend, with its inflection at an end: 0 or -1."""
        x = self._data.x
        sign = 1.0 if dot(self._weights * self._centred_x, y) >= 0 else -1.0
        return sign * self._solver.project(Cone(x, x[end]), freeze(sign * y), self._weights).fitted

    def _rss_of_rising_s(self, ys: Array) -> Array:
        x = self._data.x
        ys = freeze(ys.ravel()).reshape(ys.shape)
        found = self._solver.search_many(x, ys, self._weights)
        if found and all(found.certificates):
            return np.array(found.rss)
        return np.array([self._solver.search(x, y, self._weights, True)[1].rss for y in ys])
