"""A culture's readings in order of time: how noisy they are, and what they start from."""

import math
from typing import NamedTuple, Self

import numpy as np

from sshape._chains._chain import Chain
from sshape._data._arrays import Array

_FIRST = 10  # readings, whose own scatter limits the noise that is put down to the start
_LEEWAY = 2.5  # as the scatter of so few is unsure
_LEAST_SHARE = 0.003  # of a reading: no instrument is steadier
_EARLY = 0.4  # of the rise; up to here, growth is nearly exponential


class Readings(NamedTuple):
    t: Array
    y: Array
    fitted: Array
    floor: float  # the standard deviation at the lowest level
    share: float  # and what it gains with each unit of growth

    @classmethod
    def of(cls, fit: Chain, blank: float) -> Self:
        data, noise = fit.data, fit.noise
        t, y, _ = data.observations.kept()
        order = np.argsort(t, kind="stable")
        t, y, fitted = t[order], y[order], data.by_row(fit.levels)[order]
        # The scatter between neighbours, since a shape that suits badly adds nothing to that.
        variances = noise.scatter(fit) * data.weights / noise.relative(fit.levels) ** 2
        middle = max(float(data.lengths(np.sqrt(np.median(variances)))), noise.floor)
        low, high = middle * noise.relative(np.array([noise.lowest, noise.highest]))
        # Counts that span decades are far steadier at first than any share of their change.
        if len(first := y[:_FIRST] - blank) > 3 and first.min() > 0:
            scatter = np.median(np.abs(np.diff(np.log(first), 3))) / 0.675 / math.sqrt(20)
            low = (
                min(low, _LEEWAY * max(scatter, _LEAST_SHARE) * np.median(first[:3]))
                if scatter
                else low
            )
        share = max((high - low) / (noise.highest - noise.lowest), _LEAST_SHARE)
        return cls(t, y, fitted, float(low), float(share))

    def deviation(self, grown: Array) -> Array:
        """The standard deviation of a reading so far above the lowest."""
        return np.asarray(self.floor + self.share * np.maximum(grown, 0))

    def between(self, start: float, stop: float) -> Self:
        inside = (self.t >= start) & (self.t <= stop)
        return self._replace(t=self.t[inside], y=self.y[inside], fitted=self.fitted[inside])

    @property
    def start(self) -> float:
        """The level of the first readings."""
        first = self.y[self.t <= self.t[min(2, len(self.t) - 1)]]
        return float(min(np.median(first), max(self.fitted[0], self.y[0])))

    def baseline(self, lowest: float) -> float:
        """The level, from `lowest` up to the start, above which early growth is exponential."""
        height = self.fitted[-1] - self.fitted[0]
        early = self.fitted <= self.fitted[0] + _EARLY * height
        t, y, fitted = self.t[early], self.y[early], self.fitted[early]
        if len(np.unique(t)) < 5 or lowest >= fitted[0]:
            return float(max(min(lowest, fitted[0]), fitted[0] - 0.02 * height))
        # Growth slows as the culture fills up, and the misfit of that model grows with it.
        weights = np.hypot(self.deviation(fitted - fitted[0]), 0.03 * (fitted - fitted[0])) ** -2
        rates = np.geomspace(0.5, 200, 120)[:, None]
        rises = np.exp(rates * (t - t[-1]) / (t[-1] - t[0]))
        rises /= 1 + rises * _EARLY / (1 - _EARLY)
        centred = rises - (rises @ weights)[:, None] / weights.sum()
        sizes = centred @ (weights * y) / (centred**2 @ weights)
        levels = (y - sizes[:, None] * rises) @ weights / weights.sum()
        misfits = (y - levels[:, None] - sizes[:, None] * rises) ** 2 @ weights
        return float(np.clip(levels[misfits.argmin()], lowest, fitted[0] + self.floor))
