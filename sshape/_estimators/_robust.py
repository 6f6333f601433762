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
_SHOW_NOISE = 14  # rows, from which on their differences show the noise before anything is fitted
_LOW_QUANTILE = 0.3  # of those differences, which outliers and bends leave alone
_LOW_QUANTILE_AT_UNIT_NOISE = 1.22 * 0.385
_NEIGHBOURS = 21  # rows whose residuals show where the shape suits badly
_ALL_REFITTED = 64  # rows, up to which each suspect gets a fit of its own
_LEVERAGE_REACH = 3  # rows; beyond that, only those so near to where a fit bends readily do


def find_outliers(chain: Chain, estimate: Estimator) -> tuple[Indices, Chain]:
    """The positions of the outliers, and the fit without them. `chain` is the fit to all."""
    data = chain.data
    are_single_trials = chain.noise.binomial and chain.noise.weight <= data.count
    if data.count >= _FEWEST_ROWS and not are_single_trials:
        rows = _SortedRows(chain)
        suspects = rows.suspects()
        while suspects.size:
            clean = estimate(data.without(rows.places[suspects]))
            are_outliers = rows.judge(suspects, clean, estimate)
            if are_outliers.all():
                return np.sort(rows.places[suspects]), clean
            suspects = suspects[are_outliers]
    return np.empty(0, np.intp), chain


class _SortedRows:
    """The rows in order of x, in canonical units. A suspect is an index among them."""

    def __init__(self, chain: Chain) -> None:
        data = self._data = chain.data
        self._noise = chain.noise
        x, y, weights = data.observations.kept()
        groups = data.by_row(np.arange(len(data.x)))
        order = np.lexsort((data.row_weights, y, groups))  # whatever order the rows came in
        #: The position of each among the caller's rows.
        self.places = data.observations.used_rows()[order]
        self._groups = groups[order]
        self._x = x[order]
        self._y = data.canonical_levels(y[order])
        self._typical_weight = 1.0 if weights is None else float(np.median(data.row_weights))
        self._weights = data.row_weights[order] / self._typical_weight
        width = next(width for rows, width in _WIDTHS.items() if len(x) >= rows)
        self._medians = running_median(self._y, width)
        self._change = span(self._medians)

    def suspects(self) -> Indices:
        """The rows that lie further from their running median than noise would put them."""
        y = self._y
        scales = self._scales(self._noise, self._data.levels(self._medians))
        distances = np.abs(y - self._medians)
        differences = np.abs(y[1:-1] - (y[:-2] + y[2:]) / 2)
        limits = self._reach_of_noise(differences, scales)

        # The worst row may have passed for uneven noise, so it is held to even noise too.
        worst = (distances**2 * self._weights).argmax()
        if_even = self._reach_of_noise(differences, np.sqrt(self._weights))
        limits[worst] = min(limits[worst], if_even[worst])
        harmless = max(tuned.LEAST_OUTLIER * self._change, 1e-9)
        suspects = np.flatnonzero(distances > limits.clip(harmless))
        if not suspects.size:
            return suspects

        if len(y) < _SHOW_NOISE:  # an outlier's neighbour looks like one too, but less sharply
            distances[1:-1] += differences
        worst_first = np.argsort(-(distances * scales)[suspects], kind="stable")
        return np.sort(suspects[worst_first[: int(_MOST_OUTLIERS * len(y))]])

    def judge(self, suspects: Indices, clean: Chain, estimate: Estimator) -> Mask:
        """Which of the rows that were set aside for a `clean` fit are outliers."""
        levels = clean.curve.at(self._x)
        residuals = self._y - self._data.canonical_levels(levels)
        # Outliers overstate uneven noise, and leaving sound ones out understates it.
        slope = (clean.noise.variance_slope + self._noise.variance_slope) / 2
        scales = self._scales(replace(clean.noise, variance_slope=slope), levels)
        of_others = np.delete(residuals * scales, suspects)
        least_costs = self._least_costs(suspects, residuals, scales, clean)

        # A row's cost is its squared residual, unless the fit would bend towards it.
        costs = (residuals * scales)[suspects] ** 2
        x = self._x[suspects]
        is_beyond = (x < clean.curve.x[0]) | (x > clean.curve.x[-1])
        needs_refit = self._have_leverage(suspects, clean) & ((costs > least_costs) | is_beyond)
        for i in np.flatnonzero(needs_refit):
            still_aside = np.delete(suspects, i)
            with_it = estimate(self._data.without(self.places[still_aside]))
            errors = (self._y - self._data.canonical_levels(with_it.curve.at(self._x))) * scales
            errors = np.delete(errors, still_aside)
            costs[i] = errors @ errors - of_others @ of_others

        are_outliers = costs > least_costs
        if not np.count_nonzero(are_outliers):
            return are_outliers
        sides = np.where(are_outliers, np.sign(residuals[suspects]), 0)
        return np.asarray(are_outliers & ~self._agree_at_an_end(suspects, sides))

    def _scales(self, noise: Noise, levels: Array) -> Array:
        """What makes each row's error comparable with that of a typical row halfway."""
        return np.asarray(np.sqrt(self._weights) / noise.relative(levels))

    def _reach_of_noise(self, differences: Array, scales: Array) -> Array:
        """How far from its median noise alone can put each row, by the second `differences`."""
        rows = len(self._y)
        if rows < _SHOW_NOISE:
            return np.zeros(rows)
        rank = int(_LOW_QUANTILE * (rows - 2))
        sd = np.partition(differences * scales[1:-1], rank)[rank] / _LOW_QUANTILE_AT_UNIT_NOISE
        # A little beyond the furthest of the sound rows, and so still short of what `judge` asks.
        furthest = math.sqrt(3 * math.log(rows / 3))
        return np.asarray(sd * furthest / scales)

    def _have_leverage(self, suspects: Indices, clean: Chain) -> Mask:
        """A fit bends most readily at its ends and where it is steepest."""
        rows = len(self._y)
        inflections = [t.inflection for t in clean.transitions if t.inflection is not None]
        levers = np.array([0, rows - 1, *np.searchsorted(self._x, inflections)])
        nearest = np.abs(suspects[:, None] - levers).min(axis=1)
        return np.asarray((nearest <= _LEVERAGE_REACH) | (rows <= _ALL_REFITTED))

    def _agree_at_an_end(self, suspects: Indices, sides: Array) -> Mask:
        """Replicates at an end that are all far off, on one side, may show where the curve goes."""
        sizes = np.bincount(self._groups)
        votes = np.bincount(self._groups[suspects], sides, len(sizes))
        are_unanimous = (np.abs(votes) == sizes) & (sizes > 1)
        are_unanimous[1:-1] = False
        return np.asarray(are_unanimous[self._groups[suspects]])

    def _least_costs(
        self, suspects: Indices, residuals: Array, scales: Array, clean: Chain
    ) -> Array:
        """What each suspect must add to the RSS: Bonferroni's limit of a studentised residual."""
        from scipy.special import stdtrit

        rows = len(self._y)
        of_others = np.delete(residuals * scales, suspects)
        df = max(len(of_others) - clean.free_values, 0)
        tail = tuned.OUTLIER_SIGNIFICANCE / (2 * rows)
        critical = stdtrit(df + tuned.USUAL_NOISE_ROWS + 2, tail) ** 2
        is_far = np.abs(residuals[suspects]) > tuned.FAR_OUTLIER * self._change
        critical = np.where(is_far, min(critical, tuned.FAR_OUTLIER_COST + df), critical)
        least = critical * self._variances_near(suspects, of_others, df)

        harmless = (tuned.LEAST_OUTLIER * self._change * scales[suspects]) ** 2
        least = np.maximum(least, harmless)
        # Among rare events, one more or less is no outlier.
        weights = self._typical_weight * self._weights[suspects]
        event = event_size(self._data, clean.noise) / weights
        for_events = extra_margin(event, math.sqrt(2 * math.log(rows)))
        return np.asarray((np.sqrt(least) + for_events * scales[suspects]) ** 2)

    def _variances_near(self, suspects: Indices, of_others: Array, df: float) -> Array:
        """That of the other residuals, or of the nearest if the shape suits those worse."""
        believed = tuned.USUAL_NOISE_ROWS * (tuned.USUAL_NOISE * self._change) ** 2
        variance = float(of_others @ of_others + believed) / (df + tuned.USUAL_NOISE_ROWS)
        if self._noise.binomial:
            binomial = self._noise.canonical(self._data, 1.0) / self._typical_weight
            variance = max(variance, binomial)
        width = min(len(of_others), _NEIGHBOURS)
        among_others = suspects - np.arange(len(suspects))
        starts = (among_others - width // 2).clip(0, len(of_others) - width)
        nearby = np.mean(_windows(of_others, width)[starts] ** 2, axis=1)
        return np.asarray(np.maximum(variance, nearby))


def running_median(y: Array, width: int) -> Array:
    """Near each end, the median of the nearest whole window."""
    medians = np.sort(_windows(y, width))[:, width // 2]
    centred = np.arange(len(y)) - width // 2
    return np.asarray(medians.take(centred, mode="clip"))


def _windows(values: Array, width: int) -> Array:
    """As `sliding_window_view`, whose checks take longer than the median of a short curve."""
    values = np.ascontiguousarray(values)
    shape = len(values) - width + 1, width
    return np.ndarray(shape, values.dtype, buffer=values, strides=values.strides * 2)
