"""What a backend sees: sorted distinct x, positive weights, numbers near 1."""

import math
import warnings
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sshape._data._arrays import Array, Indices, Pair, dot, freeze, greatest, least
from sshape._data._observations import Known, Observations
from sshape._errors import InputError

_SAME_X = 4 * 2.0**-52  # relative gap that counts as rounding error
_SMALLEST_GAP = 1e-60  # of the range of x; squares of smaller gaps would come near underflow
SMALLEST_WEIGHT = 1e-16  # of the largest; a lighter row would vanish from every sum
LARGEST = 1e307  # beyond this, differences may overflow
_ONE = np.ones(1).tobytes()
Scalar = TypeVar("Scalar", bound=np.generic)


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
        self.x = freeze(_scaled(self.design - self._x_origin, -self._x_power))

        if weights is None:
            self._weight_power = 0
            weights = np.frombuffer(_ONE * len(x))  # read-only, with no copy
        else:
            self._weight_power = _power(weights.max())
            weights = freeze(np.maximum(np.ldexp(weights, -self._weight_power), SMALLEST_WEIGHT))
        self.weights = self.row_weights = weights
        if self.groups is not None:
            self.weights = freeze(np.asarray(np.bincount(self.groups, weights), np.float64))
        self._take(observations, y)

    def with_y(self, y: Array) -> "CanonicalData":
        """The same design and weights with other responses, which must all be finite."""
        twin = self._copy()
        used = self.observations.used
        twin._take(self.observations._replace(y=y), y if used is None else y[used])
        return twin

    def adjusted_by(self, step: Array) -> "CanonicalData":
        """The same data after a step in the covariates' coefficients."""
        rows = self.observations
        assert rows.covariates is not None
        twin = self.with_y(rows.y - rows.covariates._replace(coefficients=step).effects)
        covariates = rows.covariates._replace(coefficients=rows.covariates.coefficients + step)
        twin.observations = twin.observations._replace(covariates=covariates)
        return twin

    def with_each(self, ys: Array) -> tuple[list["CanonicalData"], Array]:
        """`with_y` for each row, and their canonical y stacked. Most of the work is shared."""
        rows = self.observations
        is_plain = self.groups is None and rows.used is None
        if not is_plain or np.abs(ys).max() > LARGEST:
            twins = [self.with_y(y) for y in ys]
            return twins, np.array([twin.y for twin in twins])

        canonical, origins, powers = _centre_rows(ys, self.row_weights)
        canonical = freeze(canonical.ravel()).reshape(ys.shape)
        axis, labels, x, _, *others = rows
        twins = []
        for y, canonical_y, origin, power in zip(ys, canonical, origins, powers, strict=True):
            twin = self._copy()
            twin.observations = Observations._make((axis, labels, x, y, *others))
            twin.y = canonical_y
            twin._y_origin = origin
            twin._y_power = power
            twins.append(twin)
        return twins, canonical

    def _copy(self) -> "CanonicalData":
        """As `copy.copy`, in a fifth of the time."""
        twin = object.__new__(CanonicalData)
        twin.__dict__.update(self.__dict__)
        return twin

    def without(self, outliers: Indices) -> "CanonicalData":
        """The same data with some of the caller's rows set aside."""
        return CanonicalData(self.observations.without(outliers))

    def part(self, start: int, stop: int) -> "CanonicalData":
        """The rows at some of the design points, as data of their own."""
        groups = self.by_row(np.arange(len(self.x)))
        is_inside = (groups >= start) & (groups < stop)
        _, y, weights = self.observations.kept()
        if weights is not None:
            weights = weights[is_inside]
        replicates = self.observations.replicates
        if replicates is not None:
            replicates = replicates[self.observations.used_rows()][is_inside]
        return self._of(self.design[groups[is_inside]], y[is_inside], weights, replicates)

    def binned(self, bins: int) -> "CanonicalData":
        """The means of so many runs of neighbouring design points."""
        starts = np.linspace(0, len(self.x), bins, endpoint=False).astype(np.intp)
        totals = np.add.reduceat(self.weights, starts)
        mean_x = np.add.reduceat(self.weights * self.x, starts) / totals
        mean_y = np.add.reduceat(self.weights * self.y, starts) / totals
        coordinates = np.ldexp(mean_x, self._x_power) + self._x_origin
        return self._of(coordinates, self.levels(mean_y), np.ldexp(totals, self._weight_power))

    def _of(
        self, x: Array, y: Array, weights: Array | None, replicates: Indices | None = None
    ) -> "CanonicalData":
        """Other rows of the same kind."""
        rows = self.observations
        return CanonicalData(
            Observations(rows.axis, rows.labels, x, y, weights, None, None, rows.known, replicates)
        )

    def by_row(self, values: NDArray[Scalar]) -> NDArray[Scalar]:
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

    def knowing(self, known: Known) -> "CanonicalData":
        """The same data, with other knowledge of them."""
        twin = self._copy()
        twin.observations = self.observations._replace(known=known)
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
        """Set the canonical y from that of the used rows."""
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
        return _scaled(canonical, self._y_power)

    def levels(self, canonical: Array) -> Array:
        """Canonical values of y, in the caller's units."""
        return self.lengths(canonical) + self._y_origin

    def length(self, canonical: float) -> float:
        return float(np.ldexp(canonical, self._y_power))

    def canonical_length(self, length: float) -> float:
        return float(np.ldexp(length, -self._y_power))

    def canonical_lengths(self, lengths: Array) -> Array:
        """Differences of y in the caller's units, made canonical."""
        return _scaled(lengths, -self._y_power)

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


def _scaled(values: Array, power: int) -> Array:
    """`values` times 2**power. A product is as exact as `ldexp`, and several times faster."""
    return values * 2.0**power if abs(power) < 1000 else np.ldexp(values, power)


def _power(magnitude: float) -> int:
    return math.frexp(magnitude)[1]


def _magnitude(name: str, low: float, high: float) -> float:
    """The larger of two ends' magnitudes, if it is safe."""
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
    rounding = _SAME_X * max(abs(x.item(0)), abs(x.item(-1)))
    if np.count_nonzero(x[1:] > x[:-1] + rounding) == len(x) - 1:
        return x, None

    order = x.argsort()
    values = x[order]
    _magnitude("x", values.item(0), values.item(-1))
    allowances = _SAME_X * np.abs(values)
    is_new = np.concatenate([[True], values[1:] > values[:-1] + allowances[1:]])
    runs = is_new.cumsum() - 1
    # A long run of close values is a fine grid, not one value that was rounded in many ways.
    is_too_far = values > values[is_new][runs] + 2 * allowances
    if np.count_nonzero(is_too_far):
        is_new[1:] |= np.isin(runs[1:], runs[is_too_far]) & (values[1:] > values[:-1])
        runs = is_new.cumsum() - 1
    groups = np.empty(len(x), np.intp)
    groups[order] = runs
    design = values[is_new]
    _require_usable_gaps(design)
    return design, groups


def _require_usable_gaps(design: Array) -> None:
    half_gaps = design[1:] / 2 - design[:-1] / 2
    if not half_gaps.size:
        return
    i = half_gaps.argmin()
    if half_gaps[i] < _SMALLEST_GAP * (design[-1] / 2 - design[0] / 2):
        raise InputError(
            f"x holds {design[i]:g} and {design[i + 1]:g}, which differ by less than "
            f"{_SMALLEST_GAP:g} of its range; round x, or fit against its logarithm"
        )


def _x_units(design: Array) -> tuple[float, int]:
    """The origin, and the power of two that brings the range of x to at most 1."""
    first = design.item(0)
    last = design.item(-1)
    _magnitude("x", first, last)
    # Floats within a factor of two subtract exactly. Others are near zero, for their range.
    origin = first if 0 < last / 2 <= first or last <= first / 2 < 0 else 0.0
    return origin, _power(last / 2 - first / 2) + 1


def _centre(y: Array, weights: Array) -> tuple[Array, float, int]:
    """Return (y - origin) / 2**power, whose largest magnitude is from 1/2 to 1, origin, power."""
    low = least(y)
    high = greatest(y)
    if low == high:
        return np.zeros(len(y)), low, 0
    size = _power(_magnitude("y", low, high))  # dividing by 2**size first keeps every sum finite
    y = _scaled(y, -size)
    low = math.ldexp(low, -size)
    high = math.ldexp(high, -size)
    mean = min(max(dot(weights, y) / float(np.add.reduce(weights)), low), high)
    power = _power(max(high - mean, mean - low))
    y -= mean
    y *= 2.0**-power  # which is near 1
    return y, math.ldexp(mean, size), size + power


def _centre_rows(ys: Array, weights: Array) -> tuple[Array, list[float], list[int]]:
    """`_centre` of each row, to the last bit."""
    low = ys.min(axis=1, keepdims=True)
    high = ys.max(axis=1, keepdims=True)
    _, size = np.frexp(np.maximum(-low, high))
    size = np.where(low < high, size, 0)  # a constant row is not scaled
    ys, low, high = (np.ldexp(values, -size) for values in (ys, low, high))
    with np.errstate(over="ignore", invalid="ignore"):  # and so its sum may overflow
        mean = np.vecdot(ys, weights)[:, None] / np.add.reduce(weights)
    mean = np.fmin(np.fmax(mean, low), high)
    _, power = np.frexp(np.maximum(high - mean, mean - low))
    origins = np.ldexp(mean, size).ravel().tolist()
    return np.ldexp(ys - mean, -power), origins, (size + power).ravel().tolist()


def _merge(y: Array, weights: Array, groups: Indices, totals: Array) -> tuple[Array, float]:
    """The mean of each group of rows with equal x, and the sum of squares about those means."""
    means = np.bincount(groups, weights * y) / totals
    means += np.bincount(groups, weights * (y - means[groups])) / totals  # equal rows stay exact
    return means, dot(weights, (y - means[groups]) ** 2)
