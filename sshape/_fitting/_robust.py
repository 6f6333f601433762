"""Find wild rows, and fit the others.

Residuals alone cannot find them, because a fit can pass through a wild first or last point. So
running medians, which keep every trend and jump, name suspects. Each is then judged by how much it
would add to the RSS of a fit without any of them.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sshape._data._arrays import Array, Indices, Mask
from sshape._data._canonical import CanonicalData
from sshape._fitting._solution import Solution

Estimator = Callable[[CanonicalData], Solution]

_FEWEST_ROWS = 6
_MOST_WILD = 0.3  # of the rows
_SMALLEST = 0.05  # of the change in y; a row that is nearer to the curve than this does no harm
_GROSS = 0.4  # of the change; a row so far off needs less proof
_FALSE_ALARMS = 0.004  # the chance that clean data lose a row
_FEW = 16  # suspects, up to which each gets a fit of its own
#: Before the data are seen, the noise is taken to be this share of the change, on the strength of
#: this many rows. With few rows an S can pass through nearly all, and then nothing else is known.
USUAL_NOISE, USUAL_ROWS = 0.03, 3


def without_wild_rows(solution: Solution, estimate: Estimator) -> Solution:
    """The fit that sets wild rows aside. `solution` is the fit to all of them."""
    data = solution.data
    if data.count < _FEWEST_ROWS:
        return solution
    rows = _SortedRows(data)
    aside = rows.suspects()
    while aside.size:
        clean = estimate(data.without(rows.places[aside]))
        wild = rows.judge(aside, clean, estimate)
        if wild.all():
            return clean
        aside = aside[wild]
    return solution


class _SortedRows:
    """The rows in order of x, in canonical units."""

    def __init__(self, data: CanonicalData) -> None:
        x, y, _ = data.observations.kept()
        order = np.arange(len(x)) if data.groups is None else np.argsort(data.groups, kind="stable")
        self._data, self.places = data, data.observations.used_rows()[order]
        self._groups = order if data.groups is None else data.groups[order]
        self._x, self._y = x[order], data.canonical_levels(y[order])
        self._roots = np.sqrt(data.row_weights[order] / np.median(data.row_weights))
        self._medians = _running_median(self._y, 7 if len(x) >= 20 else 5 if len(x) >= 14 else 3)
        self._change = float(np.ptp(self._medians))

    def suspects(self) -> Indices:
        y, n = self._y, len(self._y)
        apart = np.abs(y - self._medians) * self._roots
        # The distance of a row from the middle of its neighbours has 1.22 times the noise.
        bumps = np.abs(y[1:-1] - (y[:-2] + y[2:]) / 2) * self._roots[1:-1]
        noise = np.quantile(bumps, 0.3) / (1.22 * 0.385) if n >= 14 else 0.0
        least = max(_SMALLEST * self._change, noise * max(2.5, math.sqrt(2 * math.log(n))), 1e-9)
        # A wild row makes its neighbour look wild too, so with few rows each gets its own trial.
        if n < 14:
            apart[1:-1] = np.where(apart[1:-1] > least, apart[1:-1] + bumps, 0)
        found = np.flatnonzero(apart > least)
        return np.sort(found[np.argsort(-apart[found], kind="stable")[: int(_MOST_WILD * n)]])

    def judge(self, aside: Indices, clean: Solution, estimate: Estimator) -> Mask:
        """Which of the rows that were set aside for a `clean` fit are wild."""
        from scipy.special import stdtrit

        data, n = self._data, len(self._y)
        residuals = (self._y - data.canonical_levels(clean.curve.at(self._x))) * self._roots
        others = np.delete(residuals, aside)
        spare = max(len(others) - clean.free_values, 0)
        variance = (others @ others + USUAL_ROWS * (USUAL_NOISE * self._change) ** 2) / (
            spare + USUAL_ROWS
        )
        # Where the noise is larger, or the shape does not suit, so are the neighbours' residuals.
        width = min(len(others), 21)
        starts = np.clip(aside - np.arange(len(aside)) - width // 2, 0, len(others) - width)
        nearby = (sliding_window_view(others, width)[starts] ** 2).mean(axis=1)
        critical = -stdtrit(spare + USUAL_ROWS + 2, _FALSE_ALARMS / (2 * n))
        least = np.maximum(
            critical**2 * np.maximum(variance, nearby), (_SMALLEST * self._change) ** 2
        )

        costs = residuals[aside] ** 2
        gross = costs > (_GROSS * self._change) ** 2
        least = np.where(gross, np.minimum(least, 10 * np.maximum(variance, nearby)), least)
        # A fit bends most readily at its ends and where it is steepest.
        levers = np.array([0, n - 1, np.searchsorted(self._x, clean.inflection or self._x[0])])
        reach = np.abs(aside[:, None] - levers).min(axis=1)
        beyond = (self._x[aside] < clean.curve.x[0]) | (self._x[aside] > clean.curve.x[-1])
        on_trial = (reach <= 3) | (n <= 4 * _FEW)
        for i in np.flatnonzero(on_trial & ((costs > least) | beyond)):
            with_it = estimate(data.without(self.places[np.delete(aside, i)]))
            errors = (self._y - data.canonical_levels(with_it.curve.at(self._x))) * self._roots
            errors = np.delete(errors, np.delete(aside, i))
            costs[i] = errors @ errors - others @ others
        wild = costs > least
        # Replicates at an end that are all far off, on one side, may show where the curve goes.
        sizes = np.bincount(self._groups)
        votes = np.bincount(self._groups[aside], np.sign(residuals[aside]) * wild, len(sizes))
        agree = (np.abs(votes) == sizes) & (sizes > 1)
        agree[1:-1] = False
        return np.asarray(wild & ~agree[self._groups[aside]])


def _running_median(y: Array, width: int) -> Array:
    """Near each end, the median of the nearest whole window."""
    medians = np.sort(sliding_window_view(y, width), axis=1)[:, width // 2]
    return np.concatenate(
        [medians[:1].repeat(width // 2), medians, medians[-1:].repeat(width // 2)]
    )
