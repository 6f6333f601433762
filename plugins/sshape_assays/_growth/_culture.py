"""One culture's readings: how far it rose, and the level from which it grows exponentially."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sshape.assay import Readings
from sshape_assays._common import Array, running_median, scatter
from sshape_assays._growth._noise import Noise, rounding_error

_BEYOND_NOISE = 6  # standard deviations, which the noise of a flat well may span
_CLEAR_RISE = 4  # and which they may span once spikes are taken out
_LEAST_GROWTH = 0.1  # of the density that is reached; less is drift
_WARMING = 0.2  # of the run, within which a plate has warmed up
_MOST_CREEP = 0.2  # of a reading, by which it may creep as the plate warms
_EARLY = 0.02, 0.4  # the shares of the rise between which growth is nearly exponential
_MISFIT = 0.015  # of the growth so far: the error of a logistic curve as a model of that stretch
_FEWEST_EARLY = 5  # readings in it


class Baseline(NamedTuple):
    level: float
    error: float


@dataclass
class Culture:
    """A well's readings in order of time, less any drift of its blank."""

    t: Array
    y: Array

    @classmethod
    def of(cls, well: Readings) -> Self:
        rows = well.complete()
        return cls(rows.x, rows.y)

    @cached_property
    def calm(self) -> Array:
        """The readings without spikes of one or two."""
        if len(self.y) < 5:
            return self.y
        from numpy.lib.stride_tricks import sliding_window_view

        middle = np.median(sliding_window_view(self.y, 5), axis=1)
        ends = running_median(self.y)
        return np.concatenate([ends[:2], middle, ends[-2:]])

    @cached_property
    def _noise(self) -> Noise:
        return Noise.of(self.y)

    @cached_property
    def _risen(self) -> Array:
        """How far each reading lies above the lowest before it."""
        return self.calm - np.minimum.accumulate(self.calm)

    @property
    def rise(self) -> float:
        return float(self._risen.max(initial=0))

    @property
    def top(self) -> float:
        return float(self.calm[self._risen.argmax()])

    @cached_property
    def start(self) -> float:
        """The level from which it rose: that of its first readings, or a lower one soon after."""
        before = self.calm[: self._risen.argmax() + 1]
        starts_level = np.ptp(self.y[:3]) < 4 * self.scatter
        first = float(np.median(self.y[:3]) if starts_level else self.calm[0])
        return min(first, float(before.min()) + self.scatter)

    @cached_property
    def scatter(self) -> float:
        """The standard deviation of its lower readings."""
        of_lower = scatter(self.y, self.calm <= np.quantile(self.calm, 0.25))
        return max(min(of_lower, self._noise.floor * 3), rounding_error(self.y))

    @property
    def warm_at(self) -> float:
        """The time by which its plate has warmed up."""
        return float(self.t[0] + _WARMING * np.ptp(self.t))

    @cached_property
    def growing(self) -> Self:
        """The readings up to a little after the top."""
        end = int(np.argmax(self._risen >= 0.95 * self.rise)) + 4
        return type(self)(self.t[:end], self.y[:end])

    @cached_property
    def least_rise(self) -> float:
        """The smallest that can be told from the noise of its first readings."""
        return _CLEAR_RISE * math.hypot(self._noise.floor, self._noise.share * self.start)

    def has_risen(self, blank: float | None) -> bool:
        """Whether it rose beyond its noise, its drift, and the creep of a plate that warms up."""
        density = abs(self.top - (blank or 0.0))
        if self.rise <= max(self.least_rise, _LEAST_GROWTH * density):
            return False
        is_warming = self.t <= self.warm_at
        after = self.calm[np.flatnonzero(is_warming)[-1] :]
        later_rise = np.max(after - np.minimum.accumulate(after))
        medium = abs(self.top) if blank is None else min(abs(self.top), 2 * abs(blank))
        is_creep = self.rise < _MOST_CREEP * medium and later_rise < self.rise / 2
        return not is_creep

    @cached_property
    def baseline(self) -> Baseline | None:
        """The level above which its early growth is exponential; None if no such growth is seen.

        Logistic curves of many rates are fitted to the stretch after any lag. The level is their
        mean, by likelihood. A gradual lag looks just like a higher level, so the true blank may be
        lower than this, but hardly higher.
        """
        made = np.maximum.accumulate(self._risen) / (self.rise or 1)
        first, last = (int(np.argmax(made > share)) for share in _EARLY)
        quarter = np.interp(_EARLY[1] / 4, made, self.t) - self.t[0]
        if quarter < (self.t[last] - self.t[0]) / 3:  # a straight line would take a quarter
            return None
        first = max(min(first, last - _FEWEST_EARLY), 0)
        t = self.t[first:last]
        if len(np.unique(t)) < _FEWEST_EARLY:
            return Baseline(self.start, _EARLY[0] * self.rise)

        y = (self.calm[first:last] - self.start) / self.rise
        weights = np.hypot(max(self.scatter / self.rise, 1e-4), _MISFIT * y.clip(0)) ** -2
        exponentials = np.exp(np.geomspace(0.5, 200, 400)[:, None] * (t - t[-1]) / np.ptp(t))
        logistics = exponentials / (1 + exponentials * y[-1] / max(1 - y[-1], 0.1))
        centred = logistics - (logistics @ weights)[:, None] / weights.sum()
        sizes = centred @ (weights * y) / (centred**2 @ weights)
        levels = (y - sizes[:, None] * logistics) @ weights / weights.sum()
        deviances = (y - levels[:, None] - sizes[:, None] * logistics) ** 2 @ weights
        dispersion = max(deviances.min() / (len(t) - 3), 1)
        likelihoods = np.exp(-(deviances - deviances.min()) / dispersion / 2)
        level = np.average(levels, weights=likelihoods)
        variance = (
            np.average((levels - level) ** 2, weights=likelihoods) + dispersion / weights.sum()
        )
        reading = self.start + min(level, 0) * self.rise
        error = math.sqrt(variance) * self.rise
        if reading < 0 and self.start > _BEYOND_NOISE * self.scatter:
            # Growth that has slowed early points to a level that no positive signal can have.
            return Baseline(0.0, min(error, self.start / 2))
        return Baseline(float(reading), error)
