"""What a backend sees: sorted distinct x, positive weights, numbers near 1."""

import math
import warnings
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sshape._data._arrays import Array, Indices, Pair, dot, freeze, greatest, least
from sshape._data._observations import Observations
from sshape._errors import InputError

_SAME_X = 4 * 2.0**-52  # relative gap that counts as rounding error
_SMALLEST_GAP = 1e-60  # of the range of x; squares of smaller gaps would come near underflow
SMALLEST_WEIGHT = 1e-16  # of the largest; a lighter row would vanish from every sum
LARGEST = 1e307  # beyond this, differences may overflow
_ONE = np.ones(1).tobytes()


class CanonicalData:
    """The canonical data, and the way back to the caller's units.

    Every scale is a power of two, and x is shifted only where that is exact, so that no gap
    between design points is rounded.
    """

    def __init__(self, observations: Observations) -> None:
        x, y, weights = observations.kept()
        self.count = len(x)
        #: The distinct x as coordinates, and each used row's place there (None: its own).
        self.design, self.groups = _distinct(x)
        self._x_origin, self._x_power = _x_units(self.design)
        self.x = freeze(np.ldexp(self.design - self._x_origin, -self._x_power))

        if weights is None:
            self._weight_power, weights = 0, np.frombuffer(_ONE * len(x))
        else:
            self._weight_power = _power(weights.max())
            weights = freeze(np.maximum(np.ldexp(weights, -self._weight_power), SMALLEST_WEIGHT))
        self.weights = self.row_weights = weights
        if self.groups is not None:
            self.weights = freeze(np.asarray(np.bincount(self.groups, weights), np.float64))
        self._take(observations, y)

    def with_y(self, y: Array) -> "CanonicalData":
        """The same design and weights with other responses, which must all be finite."""
        twin = object.__new__(CanonicalData)
        twin.__dict__.update(self.__dict__)
        used = self.observations.used
        twin._take(self.observations._replace(y=y), y if used is None else y[used])
        return twin

    def with_each(self, ys: Array) -> tuple[list["CanonicalData"], Array]:
        """`with_y` for each row, and their canonical y stacked."""
        is_plain = self.groups is None and self.observations.used is None
        if not is_plain or np.abs(ys).max() > LARGEST:
            twins = [self.with_y(y) for y in ys]
            return twins, np.array([twin.y for twin in twins])
        centred, origins, powers = _centre_rows(ys, self.row_weights)
        centred = freeze(centred.ravel()).reshape(ys.shape)
        (axis, labels, x, _, weights, _, _, known, _), twins = self.observations, []
        for y, own, origin, power in zip(ys, centred, origins, powers, strict=True):
            twin = object.__new__(CanonicalData)
            twin.__dict__.update(self.__dict__, y=own, _y_origin=origin, _y_power=power)
            twin.observations = Observations(axis, labels, x, y, weights, None, None, known)
            twins.append(twin)
        return twins, centred

    def without(self, outliers: Indices) -> "CanonicalData":
        """The same data with some of the caller's rows set aside."""
        return CanonicalData(self.observations.without(outliers))

    def part(self, start: int, stop: int) -> "CanonicalData":
        """The rows at some of the design points, as data of their own."""
        groups = np.arange(self.count) if self.groups is None else self.groups
        inside = (groups >= start) & (groups < stop)
        _, y, weights = self.observations.kept()
        weights = None if weights is None else weights[inside]
        runs = self.observations.replicates
        runs = None if runs is None else runs[self.observations.used_rows()][inside]
        return self._of(self.design[groups[inside]], y[inside], weights, runs)

    def binned(self, bins: int) -> "CanonicalData":
        """The means of so many runs of neighbouring design points."""
        starts = np.linspace(0, len(self.x), bins, endpoint=False).astype(np.intp)
        totals = np.add.reduceat(self.weights, starts)
        x, y = (np.add.reduceat(self.weights * v, starts) / totals for v in (self.x, self.y))
        places = np.ldexp(x, self._x_power) + self._x_origin
        return self._of(places, self.levels(y), np.ldexp(totals, self._weight_power), None)

    def _of(self, x: Array, y: Array, weights: Array | None, runs: Any) -> "CanonicalData":
        axis, labels, *_, known, _ = self.observations
        return CanonicalData(Observations(axis, labels, x, y, weights, None, None, known, runs))

    def by_row(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values at the design points, spread over the rows that are used."""
        return values if self.groups is None else values[self.groups]

    def canonical_weight(self, weight: float) -> float:
        return max(math.ldexp(weight, -self._weight_power), SMALLEST_WEIGHT)

    def bounds(self, sign: float) -> Pair:
        """The known levels of ``sign * y``, made canonical. One that is not known is infinite."""
        levels = self.observations.known.bounds()
        if levels == (-math.inf, math.inf):
            return levels
        low, high = sorted((sign * self.canonical_levels(np.array(levels))).tolist())
        return low, high

    def knowing(self, **known: Any) -> "CanonicalData":
        """The same data, with other values for some fields of `Known`."""
        twin = copy(self)
        rows = self.observations
        twin.observations = rows._replace(known=rows.known._replace(**known))
        return twin

    @property
    def has_zero_dose(self) -> bool:
        """Whether the first of several design points is a zero dose on a log scale."""
        zero = getattr(self.observations.axis, "zero", None)
        return len(self.x) > 1 and self.design.item(0) == zero

    def is_below_lowest_dose(self, coordinate: float) -> bool:
        """Whether a position depends on where that zero dose was put."""
        return self.has_zero_dose and bool(self.design[0] < coordinate < self.design[1])

    def _take(self, observations: Observations, y: Array) -> None:
        self.observations = observations
        y, self._y_origin, self._y_power = _centre(y, self.row_weights)
        #: The canonical sum of squares within groups of equal x, which no curve can explain.
        self.within = 0.0
        if self.groups is not None:
            y, within = _merge(y, self.row_weights, self.groups, self.weights)
            # Means can be far closer together than rows, and tolerances follow what is fitted.
            y, shift, power = _centre(y, self.weights)
            self._y_origin += math.ldexp(shift, self._y_power)
            self._y_power += power
            self.within = _times_power(within, -2 * power)
        self.y = freeze(y)

    def place(self, coordinate: float) -> float:
        """The canonical position of a coordinate, moved onto a design point that it equals."""
        coordinate = min(max(coordinate, self.design[0]), self.design[-1])
        nearest = int(np.abs(self.design - coordinate).argmin())
        if abs(self.design[nearest] - coordinate) <= _SAME_X * abs(coordinate):
            return float(self.x[nearest])
        return math.ldexp(coordinate - self._x_origin, -self._x_power)

    def lengths(self, canonical: Array) -> Array:
        """Canonical differences of y, in the caller's units."""
        return np.ldexp(canonical, self._y_power)

    def levels(self, canonical: Array) -> Array:
        """Canonical values of y, in the caller's units."""
        return self.lengths(canonical) + self._y_origin

    def length(self, canonical: float) -> float:
        return float(np.ldexp(canonical, self._y_power))

    def canonical_length(self, length: float) -> float:
        return float(np.ldexp(length, -self._y_power))

    def canonical_lengths(self, lengths: Array) -> Array:
        """Differences of y in the caller's units, made canonical."""
        return np.ldexp(lengths, -self._y_power)

    def canonical_levels(self, levels: Array) -> Array:
        """Values of y in the caller's units, made canonical."""
        return self.canonical_lengths(levels - self._y_origin)

    @property
    def raised_weights(self) -> bool:
        """Whether some weights were too small beside the others, and were raised."""
        return self.observations.weights is not None and self.row_weights.min() <= SMALLEST_WEIGHT

    def total(self, canonical_rss: float) -> float:
        """The RSS over all rows in the caller's units, given that over the canonical points."""
        return _times_power(canonical_rss + self.within, 2 * self._y_power + self._weight_power)

    def rss(self, levels: Array, canonical_rss: float) -> float:
        """The RSS of a fit under the caller's own weights, even if some had to be raised."""
        total = self.total(canonical_rss)
        if not self.raised_weights:
            return total
        _, y, weights = self.observations.kept()
        residuals = y - self.by_row(levels)
        exact = dot(np.asarray(weights) * residuals, residuals)
        if total > exact * (1 + 1e-6):
            warnings.warn(
                f"weights below {SMALLEST_WEIGHT:g} of the largest were raised to that, which "
                "affects this fit; narrow the range of the weights",
                stacklevel=5,
            )
        return exact


def levels_of_each(datas: list[CanonicalData], canonical: Array) -> Array:
    """`levels` of each row, in the units of its own data."""
    powers = np.array([data._y_power for data in datas], np.intc)
    origins = np.array([data._y_origin for data in datas])
    return np.asarray(np.ldexp(canonical, powers[:, None]) + origins[:, None])


def _power(magnitude: float) -> int:
    return math.frexp(magnitude)[1]


def _magnitude(name: str, low: float, high: float) -> float:
    if (magnitude := max(-low, high)) > LARGEST:
        raise InputError(f"{name} reaches {magnitude:g}, where differences overflow; rescale it")
    return magnitude


def _times_power(value: float, power: int) -> float:
    try:
        return math.ldexp(value, power)
    except OverflowError:
        return math.inf


def _distinct(x: Array) -> tuple[Array, Indices | None]:
    """Sort x and merge values that differ by rounding error alone."""
    first, last = x.item(0), x.item(-1)
    if np.count_nonzero(x[1:] > x[:-1] + _SAME_X * max(abs(first), abs(last))) == len(x) - 1:
        return x, None
    order = x.argsort()
    values, groups = x[order], np.empty(len(x), np.intp)
    _magnitude("x", values.item(0), values.item(-1))
    allowance = _SAME_X * np.abs(values)
    starts = np.concatenate([[True], values[1:] > values[:-1] + allowance[1:]])
    # A long chain of close values is a fine grid, not one value that was rounded in many ways.
    chain = starts.cumsum() - 1
    if np.count_nonzero(too_long := values > values[starts][chain] + 2 * allowance):
        starts[1:] |= np.isin(chain[1:], chain[too_long]) & (values[1:] > values[:-1])
        chain = starts.cumsum() - 1
    design, groups[order] = values[starts], chain
    half_gaps, half_range = design[1:] / 2 - design[:-1] / 2, design[-1] / 2 - design[0] / 2
    if half_gaps.size and half_gaps[i := half_gaps.argmin()] < _SMALLEST_GAP * half_range:
        raise InputError(
            f"x holds {design[i]:g} and {design[i + 1]:g}, which differ by less than "
            f"{_SMALLEST_GAP:g} of its range; round x, or fit against its logarithm"
        )
    return design, groups


def _x_units(design: Array) -> tuple[float, int]:
    first, last = design.item(0), design.item(-1)
    _magnitude("x", first, last)
    # Floats within a factor of two subtract exactly. Others are near zero, for their range.
    origin = first if 0 < last / 2 <= first or last <= first / 2 < 0 else 0.0
    return origin, _power(last / 2 - first / 2) + 1


def _centre(y: Array, weights: Array) -> tuple[Array, float, int]:
    """Return (y - origin) / 2**power, whose largest magnitude is from 1/2 to 1, origin, power."""
    low, high = least(y), greatest(y)
    if low == high:
        return np.zeros(len(y)), low, 0
    size = _power(_magnitude("y", low, high))  # dividing by 2**size first keeps every sum finite
    y, low, high = np.ldexp(y, -size), math.ldexp(low, -size), math.ldexp(high, -size)
    mean = min(max(dot(weights, y) / float(np.add.reduce(weights)), low), high)
    power = _power(max(high - mean, mean - low))
    y -= mean
    return np.ldexp(y, -power, out=y), math.ldexp(mean, size), size + power


def _centre_rows(ys: Array, weights: Array) -> tuple[Array, list[float], list[int]]:
    """`_centre` of each row, to the last bit."""
    low, high = ys.min(axis=1, keepdims=True), ys.max(axis=1, keepdims=True)
    size = np.frexp(np.maximum(-low, high))[1] * (low < high)
    ys, low, high = (np.ldexp(values, -size) for values in (ys, low, high))
    with np.errstate(over="ignore", invalid="ignore"):  # in a constant row, which is not scaled
        mean = np.fmin(np.fmax(np.vecdot(ys, weights)[:, None] / np.add.reduce(weights), low), high)
    power = np.frexp(np.maximum(high - mean, mean - low))[1]
    origins, powers = np.ldexp(mean, size).ravel(), (size + power).ravel()
    return np.ldexp(ys - mean, -power), origins.tolist(), powers.tolist()


def _merge(y: Array, weights: Array, groups: Indices, totals: Array) -> tuple[Array, float]:
    """The mean of each group of rows with equal x, and the sum of squares about those means."""
    means = np.bincount(groups, weights * y) / totals
    means += np.bincount(groups, weights * (y - means[groups])) / totals  # equal rows stay exact
    return means, dot(weights, (y - means[groups]) ** 2)
