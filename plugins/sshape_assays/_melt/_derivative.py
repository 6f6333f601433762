"""The smoothed derivative of a melt, and its peaks. They only have to find the transitions."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from sshape.assay import Readings
from sshape_assays._common import Array, running_median

_GRID = 160  # temperatures at which the derivative is judged
_BLUR = 1 / 50  # of the range of temperatures: the standard deviation of the kernel
_CLEAR = 8.0  # standard deviations of the derivative, by which a peak stands out
_ABOVE_USUAL = 6.5  # the same, by which it lies above the median slope
_SMALLEST = 0.02  # of the signal's own range: a smaller change is a ripple of its baseline
_SHARP = 0.25  # of the range of temperatures: the width of a peak that shows its own direction
#: A second difference of the blurred slope, two kernels apart, has this times its deviation; and
#: the 40% quantile of a normal error's size is 0.524 of its deviation.
_SD_PER_QUANTILE = 1 / (2.7 * 0.524)


class Peak(NamedTuple):
    """Of the derivative, turned so that it points up. Places are temperatures."""

    top: float
    start: float
    stop: float
    base: float  # the slope that it stands on
    height: float  # above that
    size: float  # of the change that it makes, above that slope
    width: float  # at half its height
    is_sharp: bool  # whether it is narrow, and the signal really moves its way there


class Derivative:
    """Local lines under a Gaussian kernel, on an even grid of temperatures."""

    def __init__(self, curve: Readings) -> None:
        count = min(len(np.unique(curve.x)), _GRID)
        shares = (curve.x - curve.x[0]) / np.ptp(curve.x)
        bins = np.minimum((shares * count).astype(int), count - 1)
        sizes = np.bincount(bins)
        places = np.bincount(bins, shares)[sizes > 0] / sizes[sizes > 0]
        levels = np.bincount(bins, running_median(curve.y))[sizes > 0] / sizes[sizes > 0]
        to_values, to_slopes = _smoothers(places.tobytes(), count)
        self.x = np.linspace(curve.x[0], curve.x[-1], count)
        self.y: Array = to_values @ levels
        self.slope: Array = to_slopes @ levels / np.ptp(curve.x)

    @cached_property
    def noise(self) -> float:
        """The slope's standard deviation, from its wiggles, which count wandering errors too."""
        lag = max(round(2 * _BLUR * len(self.x)), 1)
        wiggles = self.slope[2 * lag :] - 2 * self.slope[lag:-lag] + self.slope[: -2 * lag]
        return _SD_PER_QUANTILE * float(np.quantile(np.abs(wiggles), 0.4))

    def slope_at(self, temperature: float) -> float:
        return float(np.interp(temperature, self.x, self.slope))

    def peaks(self, sign: int) -> list[Peak]:
        """The rises (1) or the falls (-1) that stand clear of the noise, the largest first."""
        # A local line is much less sure at an end, where a wiggle would pass for a valley.
        edge = round(_BLUR * len(self.x))
        inner = np.arange(len(self.x)).clip(edge, len(self.x) - 1 - edge)
        slope = sign * self.slope[inner]
        least = max(_CLEAR * self.noise, 1e-9 * np.abs(slope).max())
        # A wiggle is prominent by the dip beside it, so a peak must also clear the usual slope.
        lowest = np.median(slope) + _ABOVE_USUAL * self.noise
        step = self.x[1] - self.x[0]
        peaks = []
        for top in _local_maxima(slope, lowest):
            base = _base_of(slope, top)
            height = slope[top] - base
            if height < least:
                continue
            left, right = _where_it_falls_to(slope, top, base + height / 2)
            width = (right - left) * step
            size = float(np.sum(slope[int(left) : int(right) + 2] - base) * step)
            at_base = np.flatnonzero(slope <= base + 1e-9 * height)
            start = self.x[max(at_base[at_base < top], default=0)]
            stop = self.x[min(at_base[at_base > top], default=-1)]
            is_sharp = width < _SHARP * np.ptp(self.x) and slope[top] > height / 4
            if size > _SMALLEST * np.ptp(self.y):
                peaks.append(Peak(self.x[top], start, stop, base, height, size, width, is_sharp))
        return sorted(peaks, key=lambda peak: -peak.size)

    def own_sign(self) -> int:
        """The direction of the melt, if the curve has a sharp transition to show it; or else 0.

        A dye's signal rises as the protein melts, and falls as it then aggregates. So a rise from
        the baseline that a fall follows is the melt, however large the fall.
        """
        rises = [peak for peak in self.peaks(1) if peak.is_sharp]
        falls = [peak for peak in self.peaks(-1) if peak.is_sharp]
        if not rises or not falls:
            return 1 if rises else -1 if falls else 0
        rise = rises[0]
        is_from_rest = rise.base < rise.height
        is_followed = any(fall.top > rise.top for fall in falls)
        return 1 if (is_from_rest and is_followed) or rise.size >= falls[0].size else -1


# SciPy's `find_peaks` does these three things too, but takes a second to import.


def _local_maxima(values: Array, lowest: float) -> list[int]:
    """Those that reach a level. A flat top counts once, at its middle."""
    moves = np.flatnonzero(np.diff(values))
    rises = np.diff(values)[moves] > 0
    turns = np.flatnonzero(rises[:-1] & ~rises[1:])
    tops = (moves[turns] + 1 + moves[turns + 1]) // 2
    return list(tops[values[tops] >= lowest].tolist())


def _base_of(values: Array, top: int) -> float:
    """The higher of the two valleys between a peak and the next higher ground, or the ends."""
    valleys = []
    for outwards in values[top::-1], values[top:]:
        higher = np.flatnonzero(outwards > values[top])
        valleys.append(outwards[: higher[0] if len(higher) else None].min())
    return float(max(valleys))


def _where_it_falls_to(values: Array, top: int, level: float) -> tuple[float, float]:
    """The fractional index on each side of a peak at which it first comes down to a level."""
    distances = []
    for outwards in values[top::-1], values[top:]:
        below = int((outwards <= level).argmax())
        overshoot = (level - outwards[below]) / (outwards[below - 1] - outwards[below])
        distances.append(below - overshoot)
    return top - distances[0], top + distances[1]


@lru_cache(maxsize=8)  # the wells of a plate share their temperatures
def _smoothers(places_as_bytes: bytes, count: int) -> tuple[Array, Array]:
    """The matrices that give local lines' values and slopes from readings at x in [0, 1]."""
    places = np.frombuffer(places_as_bytes)
    grid = np.linspace(0, 1, count)
    distances = ((places - grid[:, None]) / max(_BLUR, 0.8 / count)) ** 2
    weights = np.exp(-(distances - distances.min(axis=1, keepdims=True)) / 2) + 1e-9
    weights /= weights.sum(axis=1, keepdims=True)
    centres = weights @ places
    across = places - centres[:, None]
    to_slopes = weights * across / np.sum(weights * across**2, axis=1, keepdims=True)
    return weights + to_slopes * (grid - centres)[:, None], to_slopes
