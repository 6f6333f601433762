"""Find outliers, and fit the others.

Residuals alone cannot find them, because a fit can pass through a stray first or last point. So
running medians, which keep every trend and jump, name suspects. Each is then judged by how much it
would add to the RSS of a fit without any of them.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Mask, span
from sshape._data._canonical import CanonicalData
from sshape._estimators._chain import Chain
from sshape._estimators._events import event_size, extra_margin
from sshape._estimators._noise import Noise

Estimator = Callable[[CanonicalData], Chain]

_FEWEST_ROWS = 6  # among fewer, nothing can be called an outlier
_MOST_OUTLIERS = 0.3  # of the rows; more than that are a second population, and not slips
#: The width of the running median from so many rows on. It must be short beside the rise.
_WIDTHS = {2000: 15, 20: 7, 14: 5, 0: 3}
_SHOW_NOISE = 14  # rows, from which on their bumps show the noise before anything is fitted
_CALM = 0.3  # the quantile of the bumps that is used, which outliers and bends leave alone
_CALM_BUMP = 1.22 * 0.385  # that quantile at unit noise
_NEIGHBOURS = 21  # rows whose residuals show where the shape suits badly
_ALL_ON_TRIAL = 64  # rows, up to which each suspect gets a fit of its own
_LEVER = 3  # rows; beyond that, only those so near to where a fit bends readily do


def find_outliers(chain: Chain, estimate: Estimator) -> tuple[Indices, Chain]:
    """The positions of the outliers, and the fit without them. `chain` is the fit to all."""
    data, noise = chain.data, chain.noise
    if data.count >= _FEWEST_ROWS and not (noise.binomial and noise.weight <= data.count):
        rows = _SortedRows(chain)
        aside = rows.suspects()
        while aside.size:
            clean = estimate(data.without(rows.places[aside]))
            outliers = rows.judge(aside, clean, estimate)
            if outliers.all():
                return np.sort(rows.places[aside]), clean
            aside = aside[outliers]
    return np.empty(0, np.intp), chain


class _SortedRows:
    """The rows in order of x, in canonical units."""

    def __init__(self, chain: Chain) -> None:
        data, self._noise = chain.data, chain.noise
        x, y, weights = data.observations.kept()
        groups = data.by_row(np.arange(len(data.x)))
        order = np.lexsort((data.row_weights, y, groups))  # whatever order the rows came in
        self._data, self.places = data, data.observations.used_rows()[order]
        self._groups, self._x, self._y = groups[order], x[order], data.canonical_levels(y[order])
        self._typical = 1.0 if weights is None else float(np.median(data.row_weights))
        self._weights = data.row_weights[order] / self._typical
        width = next(width for rows, width in _WIDTHS.items() if len(x) >= rows)
        self._medians = running_median(self._y, width)
        self._change = span(self._medians)

    def _roots(self, noise: Noise, levels: Array) -> Array:
        """What makes each row's error comparable with that of a typical row halfway."""
        return np.asarray(np.sqrt(self._weights) / noise.relative(levels))

    def suspects(self) -> Indices:
        y, n = self._y, len(self._y)
        roots = self._roots(self._noise, self._data.levels(self._medians))
        apart, bumps = np.abs(y - self._medians), np.abs(y[1:-1] - (y[:-2] + y[2:]) / 2)

        # A little beyond the furthest of n sound rows, and so still short of what `judge` asks.
        strays = math.sqrt(3 * math.log(n / 3))

        def doubt(roots: Array) -> Array:
            """How far from its median noise alone can put each row."""
            rank = int(_CALM * (n - 2))
            noise = np.partition(bumps * roots[1:-1], rank)[rank] / _CALM_BUMP * (n >= _SHOW_NOISE)
            return np.asarray(noise * strays / roots)

        # The worst row may have passed for uneven noise, so it is held to even noise too.
        least, worst = doubt(roots), (apart**2 * self._weights).argmax()
        least[worst] = min(least[worst], doubt(np.sqrt(self._weights))[worst])
        found = np.flatnonzero(apart > least.clip(max(tuned.LEAST_OUTLIER * self._change, 1e-9)))
        if not found.size:
            return found
        if n < _SHOW_NOISE:  # an outlier's neighbour looks like one too, but has a smaller bump
            apart[1:-1] += bumps
        worst_first = np.argsort(-(apart * roots)[found], kind="stable")
        return np.sort(found[worst_first[: int(_MOST_OUTLIERS * n)]])

    def judge(self, aside: Indices, clean: Chain, estimate: Estimator) -> Mask:
        """Which of the rows that were set aside for a `clean` fit are outliers."""
        data, n, levels = self._data, len(self._y), clean.curve.at(self._x)
        # Outliers overstate uneven noise, and leaving sound ones out understates it.
        slope = (clean.noise.variance_slope + self._noise.variance_slope) / 2
        noise = replace(clean.noise, variance_slope=slope)
        roots, apart = self._roots(noise, levels), self._y - data.canonical_levels(levels)
        others = np.delete(apart * roots, aside)
        least = self._least_cost(aside, others, clean, np.abs(apart[aside]))
        least = np.maximum(least, (tuned.LEAST_OUTLIER * self._change * roots[aside]) ** 2)
        event = event_size(data, clean.noise) / (self._typical * self._weights[aside])
        rare = extra_margin(event, _normal_limit(n))
        least = (np.sqrt(least) + rare * roots[aside]) ** 2
        costs = (apart * roots)[aside] ** 2

        # A fit bends most readily at its ends and where it is steepest.
        bends = [each.inflection for each in clean.transitions if each.inflection is not None]
        levers = np.array([0, n - 1, *np.searchsorted(self._x, bends)])
        on_trial = (np.abs(aside[:, None] - levers).min(axis=1) <= _LEVER) | (n <= _ALL_ON_TRIAL)
        beyond = (self._x[aside] < clean.curve.x[0]) | (self._x[aside] > clean.curve.x[-1])
        for i in np.flatnonzero(on_trial & ((costs > least) | beyond)):
            with_it = estimate(data.without(self.places[np.delete(aside, i)]))
            errors = (self._y - data.canonical_levels(with_it.curve.at(self._x))) * roots
            errors = np.delete(errors, np.delete(aside, i))
            costs[i] = errors @ errors - others @ others
        if not np.count_nonzero(outliers := costs > least):
            return outliers

        # Replicates at an end that are all far off, on one side, may show where the curve goes.
        sizes = np.bincount(self._groups)
        votes = np.bincount(self._groups[aside], np.sign(apart[aside]) * outliers, len(sizes))
        agree = (np.abs(votes) == sizes) & (sizes > 1)
        agree[1:-1] = False
        return np.asarray(outliers & ~agree[self._groups[aside]])

    def _least_cost(self, aside: Indices, others: Array, clean: Chain, apart: Array) -> Array:
        """What a suspect must add to the RSS, given the residuals of the `others`."""
        from scipy.special import stdtrit

        df = max(len(others) - clean.free_values, 0)
        usual = (tuned.USUAL_NOISE * self._change) ** 2
        variance = float(others @ others + tuned.USUAL_NOISE_ROWS * usual) / (
            df + tuned.USUAL_NOISE_ROWS
        )
        if self._noise.binomial:
            variance = max(variance, self._noise.canonical(self._data, 1.0) / self._typical)
        # Where the noise is larger, or the shape does not suit, so are the neighbours' residuals.
        width = min(len(others), _NEIGHBOURS)
        starts = aside - np.arange(len(aside)) - width // 2
        nearby = np.mean(_windows(others, width)[starts.clip(0, len(others) - width)] ** 2, axis=1)
        proof = (
            stdtrit(
                df + tuned.USUAL_NOISE_ROWS + 2, tuned.OUTLIER_SIGNIFICANCE / (2 * len(self._y))
            )
            ** 2
        )
        is_far = apart > tuned.FAR_OUTLIER * self._change
        proof = np.where(is_far, min(proof, tuned.FAR_OUTLIER_COST + df), proof)
        return np.asarray(proof * np.maximum(variance, nearby))


def _normal_limit(n: int) -> float:
    """The standard errors to which normal noise takes the furthest of n rows."""
    return math.sqrt(2 * math.log(n))


def running_median(y: Array, width: int) -> Array:
    """Near each end, the median of the nearest whole window."""
    medians = np.sort(_windows(y, width))[:, width // 2]
    return np.asarray(medians.take(np.arange(-(width // 2), len(y) - width // 2), mode="clip"))


def _windows(values: Array, width: int) -> Array:
    """As `sliding_window_view`, whose checks take longer than the median of a short curve."""
    values = np.ascontiguousarray(values)
    return np.ndarray((len(values) - width + 1, width), values.dtype, values, 0, values.strides * 2)
