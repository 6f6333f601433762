"""The steepest line through a window of logarithms, with the window's size chosen from the data.

A short window follows noise, and a long one averages the fast phase away. So the window is the
shortest in which the culture grows enough, and whose slope is known well enough.
"""

from typing import NamedTuple, Self

import numpy as np

from sshape_assays._common import Array, Mask, running_median
from sshape_assays._growth._noise import Noise

FEWEST = 4  # readings in a window
_SEEN = 3.0  # standard deviations above the blank, from which a density has a useful logarithm
_PRECISION = 0.04  # of the slope: the standard error that a window must reach
_LEAST_GROWTH = 1.2  # natural logarithms that it must span, or else
_SHARE_OF_GROWTH = 0.45  # this share of all that the culture grows
_CAUTION = 2.0  # standard errors, by which a window's slope is marked down
_LONGER = 1.2  # each size of window is about so many times the last


class Logs(NamedTuple):
    """The logarithms of a culture's density, in order of time, with their standard deviations."""

    t: Array
    z: Array
    sd: Array

    @classmethod
    def of(cls, t: Array, density: Array, noise: Noise) -> Self:
        """Those that stand clear of the noise."""
        usual = running_median(density)
        is_seen = (usual > _SEEN * noise.floor) & (density > usual / _SEEN) & (usual > 0)
        return cls(t[is_seen], np.log(density[is_seen]), noise.relative(usual[is_seen]))

    def rows(self, chosen: Mask) -> Self:
        return type(self)(self.t[chosen], self.z[chosen], self.sd[chosen])

    @property
    def growth(self) -> float:
        """The largest rise from any reading to a later one."""
        calm = running_median(self.z)
        return float(np.max(calm - np.minimum.accumulate(calm), initial=0))


class Tangent(NamedTuple):
    """A line through a window of logarithms."""

    rate: float
    error: float  # the standard one, of the rate
    time: float  # the weighted middle of the window
    height: float  # the logarithm then
    height_error: float
    start: float  # the first time in the window
    stop: float


def steepest(logs: Logs, blank_error: float) -> Tangent | None:
    """The culture's fastest growth; None if it has too few readings, or never surely grows.

    An error in the blank tilts a window by its share of the density there, which counts against
    the windows that lie low.
    """
    times = np.unique(logs.t)
    wanted = min(_LEAST_GROWTH, _SHARE_OF_GROWTH * logs.growth)
    best = None
    best_merit = 0.0
    for size in _sizes(len(times)):
        windows = _lines(logs, times[: 1 - size], times[size - 1 :])
        tilts = blank_error * np.exp(-windows.height)
        errors = np.hypot(windows.error, tilts * windows.rate)
        merits = windows.rate - _CAUTION * errors
        i = int(np.nan_to_num(merits, nan=-np.inf).argmax())
        tangent = Tangent(*(float(values[i]) for values in windows))
        grows_enough = tangent.rate * (tangent.stop - tangent.start) >= wanted
        if grows_enough and tangent.error <= _PRECISION * tangent.rate:
            return tangent
        if merits[i] > best_merit and (grows_enough or best is None):
            best = tangent
            best_merit = merits[i] if grows_enough else 0.0
    return best


def _sizes(readings: int) -> list[int]:
    sizes = [FEWEST]
    while sizes[-1] <= readings:
        sizes.append(max(sizes[-1] + 1, round(_LONGER * sizes[-1])))
    return sizes[:-1]


class _Lines(NamedTuple):
    """The fields of a `Tangent`, for many windows."""

    rate: Array
    error: Array
    time: Array
    height: Array
    height_error: Array
    start: Array
    stop: Array


def _lines(logs: Logs, starts: Array, stops: Array) -> _Lines:
    """The weighted least squares line in each window, from running sums."""
    span = np.ptp(logs.t)
    t = (logs.t - logs.t.mean()) / span
    z = logs.z - logs.z.mean()
    weights = logs.sd**-2
    first = np.searchsorted(logs.t, starts)
    last = np.searchsorted(logs.t, stops, side="right")

    def total(values: Array | float) -> Array:
        sums = np.append(0, np.cumsum(weights * values))
        return np.asarray(sums[last] - sums[first])

    weight = total(1.0)
    mean_t = total(t) / weight
    mean_z = total(z) / weight
    spread = np.maximum(total(t * t) - weight * mean_t**2, 1e-300)
    slope = (total(t * z) - weight * mean_t * mean_z) / spread
    # A window that is rougher than the noise, or bent, is that much less sure.
    misfit = (total(z * z) - weight * mean_z**2 - slope**2 * spread) / (last - first - 2)
    error = np.sqrt(np.maximum(misfit, 1) / spread)
    time = logs.t.mean() + span * mean_t
    return _Lines(slope / span, error / span, time, logs.z.mean() + mean_z, weight**-0.5, starts, stops)
