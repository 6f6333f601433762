"""The rate of each phase of a culture's growth, and the lag before the first."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sshape.assay import Estimate
from sshape_assays._common import Array, running_median
from sshape_assays._growth._blanks import Background
from sshape_assays._growth._culture import Culture
from sshape_assays._growth._noise import Noise, find_spikes
from sshape_assays._growth._rates import Logs, Tangent, steepest

_A_PHASE = math.log(1.5)  # a smaller rise beside a larger one is drift, and no phase of growth
_BEND = 0.025  # of the rate, by which a window's bend may be misjudged either way
_MOST_CROWDING = 0.3
_CHOICE = 1.2  # by which choosing the window widens the error of its slope
_SEEN = 2.5  # standard deviations, by which an inoculum must stand above the blank to show a lag
_LOW = 0.1  # of the rise, below which a spell of growth that comes to a halt is creep
_HALT = 0.2  # of that spell's rate
_MOST_CREEP = math.log(10)


class Phases:
    """A culture above its background. `cuts` are the times at which a new rise starts."""

    def __init__(self, culture: Culture, background: Background, cuts: Sequence[float]) -> None:
        self._culture = culture
        self._background = background
        self._noise = Noise.of(culture.growing.y - background.level)
        logs = Logs.of(culture.t, culture.y - background.level, self._noise)
        self.spikes: Array = logs.t[find_spikes(*logs)]
        self._logs = self._logs_above(background.level)
        self.tangents = self._tangents(cuts)

    def _logs_above(self, level: float) -> Logs:
        is_kept = ~np.isin(self._culture.t, self.spikes)
        return Logs.of(self._culture.t[is_kept], self._culture.y[is_kept] - level, self._noise)

    def _tangents(self, cuts: Sequence[float]) -> list[Tangent]:
        """The steepest of the whole run, and that of each other rise that is a phase of growth.

        A rise that seems faster than the steepest was too brief to win, and is no phase.
        """
        logs = self._after_any_creep(self._logs)
        fastest = steepest(logs, self._background.error)
        if fastest is None:
            return []
        tangents = []
        for start, stop in pairwise([-math.inf, *cuts, math.inf]):
            part = logs.rows((logs.t >= start) & (logs.t < stop))
            if start <= fastest.time < stop:
                tangents.append(fastest)
            elif part.growth >= _A_PHASE:
                tangent = steepest(part, self._background.error)
                if tangent and tangent.rate < fastest.rate:
                    tangents.append(tangent)
        return tangents

    def _after_any_creep(self, logs: Logs) -> Logs:
        """A small rise that halts, long before the culture has grown much, is the plate warming."""
        first = steepest(logs, self._background.error)
        calm = running_median(logs.z)
        low = math.log(_LOW * self._culture.rise) if self._culture.rise else -math.inf
        if first is None or first.height > low or not (calm > low).any():
            return logs
        is_between = (logs.t >= first.stop) & (logs.t <= logs.t[np.argmax(calm > low)])
        t = logs.t[is_between]
        duration = 2 / first.rate  # in which it would have grown sevenfold
        starts = t[t + duration <= t.max(initial=-math.inf)]
        gains = np.interp(starts + duration, logs.t, calm) - np.interp(starts, logs.t, calm)
        halts = starts[gains < _HALT * first.rate * duration]
        if not len(halts) or np.interp(halts[0], logs.t, calm) - calm[0] > _MOST_CREEP:
            return logs
        return logs.rows(logs.t >= halts[0])

    def rate(self, tangent: Tangent, errors: float) -> Estimate:
        """Its interval has so many standard `errors`, and every blank that is possible."""
        margin = errors * _CHOICE * tangent.error / tangent.rate
        rates = [tangent.rate]
        background = self._background
        for level in {background.lowest, background.highest} - {background.level}:
            logs = self._logs_above(level)
            reach = 2 * (tangent.stop - tangent.start)
            near = logs.rows(
                (logs.t >= tangent.start - reach / 2) & (logs.t <= tangent.stop + reach)
            )
            if other := steepest(near, background.error):
                rates.append(other.rate)
        # Unless a lag was seen, growth may have been faster before the window. A logistic culture
        # has slowed by the share of its capacity that it has reached.
        shows_lag = self.lag(errors).value is not None
        crowding = math.exp(tangent.height) / (self._culture.top - background.level)
        shortfall = _BEND if shows_lag else float(np.clip(crowding, _BEND, _MOST_CROWDING))
        low = min(rates) * math.exp(-margin - _BEND)
        high = max(rates) * (1 + shortfall + margin)
        return Estimate(tangent.rate, (low, high))

    def lag(self, errors: float) -> Estimate:
        """When the first tangent leaves the level of the readings that come well before that."""
        background = self._background
        inoculum = self._culture.start - background.level
        if background.is_own:
            return Estimate(reason="it needs a known blank")
        # A few readings that span decades say little of the noise at the bottom, but for the first.
        floor = min(self._noise.floor, 1.5 * float(np.ptp(self._culture.y[:3])))
        is_seen = inoculum > _SEEN * math.hypot(floor, background.error)
        if not is_seen or not len(self._logs.t):
            return Estimate(reason="the inoculum cannot be told from the blank")

        tangent = self.tangents[0]
        t = self._culture.t
        density = self._culture.calm - background.level
        count = 1
        for _ in range(3):
            level = float(np.mean(density[:count])) if density[:count].mean() > 0 else inoculum
            lag = tangent.time - (tangent.height - math.log(level)) / tangent.rate
            well_before = min(lag - 2 / tangent.rate, (lag + t[0]) / 2)
            count = max(int(np.sum(t <= well_before)), 1)
        of_start = float(self._noise.relative(np.array(level))) / math.sqrt(count)
        of_slope = (tangent.time - lag) * math.hypot(_CHOICE * tangent.error, _BEND * tangent.rate)
        error = (
            math.hypot(of_start, tangent.height_error, of_slope, background.error / level)
            / tangent.rate
        )
        if lag < max(np.unique(t)[1], t[0] + errors * error):
            return Estimate(reason="growth was under way at the first readings")
        return Estimate(float(lag), (float(lag - errors * error), float(lag + errors * error)))
