"""The steepest line through a window of logarithms, with the window's size chosen from the data.

A short window follows noise, and a long one averages the fast phase away. So windows of all sizes
compete, if the culture grows enough in them, and the one with the highest lower limit wins.
"""

from typing import NamedTuple, Self

import numpy as np

from sshape_assays._common import Array, Indices, Mask, running_median
from sshape_assays._growth._noise import Noise

FEWEST = 4  # readings in a window
_USUAL_FEWEST = 5  # unless the whole rise has hardly more
_SEEN = 3.0  # standard deviations above the blank, from which a density has a useful logarithm
_ROUGHNESS = 0.02  # of a density: cultures depart from any line by this much, whatever the reader
_LEAST_GROWTH = 1.0  # natural logarithms that a window must span, or else
_SHARE_OF_GROWTH = 0.5  # this share of all that the culture grows
_CAUTION = 4.0  # standard errors, by which a window's slope is marked down
_TILT = 3.0  # likewise, of the blank. No search can pick a lucky blank, so fewer will do
_MOST_SHORTFALL = 0.05  # of a rate, that is made up for the bend in its window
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
    """The culture's fastest growth; None if it has too few readings, or never grows.

    An error in the blank tilts a window by its share of the density there, which counts against
    the windows that lie low.
    """
    firsts, lasts = _windows(logs)
    if not len(firsts):
        return None
    lines = _lines(logs, firsts, lasts)
    tilts = lines.rate * blank_error * np.exp(-lines.height)
    lower_limits = lines.rate - np.hypot(_CAUTION * lines.error, _TILT * tilts)
    best = int(np.nan_to_num(lower_limits, nan=-np.inf).argmax())
    if not lower_limits[best] > 0:
        return None
    line = Tangent(*(float(values[best]) for values in lines))
    return line._replace(rate=line.rate + _shortfall(logs, line))


def _shortfall(logs: Logs, line: Tangent) -> float:
    """How much shallower than the tangent a line is, for lying across a bend.

    That grows with the square of the window's length, so a longer window shows it (Richardson's
    extrapolation). Beside a corner the longer one loses far more, so there is a limit.
    """
    length = line.stop - line.start
    longer = logs.rows((logs.t >= line.start - length / 4) & (logs.t <= line.stop + length / 4))
    (rate,) = _lines(longer, np.array([0]), np.array([len(longer.t) - 1])).rate
    more_loss = max((np.ptp(longer.t) / length) ** 2 - 1, 0.5)
    return float(np.clip((line.rate - rate) / more_loss, 0, _MOST_SHORTFALL * line.rate))


def _windows(logs: Logs) -> tuple[Indices, Indices]:
    """The first and the last row of each window in which the culture grows enough.

    Only growth that lasts counts, so a hump that falls back again makes no window of its own.
    """
    _, starts, counts = np.unique(logs.t, return_index=True, return_counts=True)
    if len(starts) < FEWEST:
        return starts[:0], starts[:0]
    stops = starts + counts - 1
    sizes = _sizes(len(starts))
    firsts = np.concatenate([starts[: 1 - size] for size in sizes])
    lasts = np.concatenate([stops[size - 1 :] for size in sizes])

    calm = running_median(logs.z)
    top = int(np.argmax(calm - np.minimum.accumulate(calm)))
    lasting = calm.copy()
    lasting[: top + 1] = np.minimum.accumulate(calm[top::-1])[::-1]
    gains = lasting[lasts] - calm[firsts]
    is_enough = gains >= min(_LEAST_GROWTH, _SHARE_OF_GROWTH * gains.max())
    return firsts[is_enough], lasts[is_enough]


def _sizes(readings: int) -> list[int]:
    sizes = [_USUAL_FEWEST if readings > 2 * _USUAL_FEWEST else FEWEST]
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


def _lines(logs: Logs, firsts: Indices, lasts: Indices) -> _Lines:
    """The weighted least squares line in each window, from running sums."""
    span = np.ptp(logs.t)
    t = (logs.t - logs.t.mean()) / span
    z = logs.z - logs.z.mean()
    weights = 1 / (logs.sd**2 + (_ROUGHNESS * min(logs.growth, _LEAST_GROWTH)) ** 2)

    def total(values: Array | float) -> Array:
        sums = np.append(0, np.cumsum(weights * values))
        return np.asarray(sums[lasts + 1] - sums[firsts])

    weight = total(1.0)
    mean_t = total(t) / weight
    mean_z = total(z) / weight
    spread = np.maximum(total(t * t) - weight * mean_t**2, 1e-300)
    slope = (total(t * z) - weight * mean_t * mean_z) / spread
    # A window that is rougher than the noise, or bent, is that much less sure.
    misfit = (total(z * z) - weight * mean_z**2 - slope**2 * spread) / (lasts - firsts - 1)
    error = np.sqrt(np.maximum(misfit, 1) / spread)
    return _Lines(
        rate=slope / span,
        error=error / span,
        time=logs.t.mean() + span * mean_t,
        height=logs.z.mean() + mean_z,
        height_error=weight**-0.5,
        start=logs.t[firsts],
        stop=logs.t[lasts],
    )
