"""One culture: the level that it grows from, and its rate and lag."""

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import Self

import numpy as np

import sshape
from sshape.assay import Estimate, Findings, Layer, Note, Readings
from sshape_assays._common import Array, running_median, scatter
from sshape_assays._spurts import FEWEST, SEEN, Logs, Spurt, steepest

_UNSURE_BLANK = 0.002  # of the rise: the least error of a blank that was not given as a number
_BELOW = 2.0  # errors of the blank, by which a well that starts below it surely does
_EARLY = 0.4  # of the rise; up to here, growth is nearly exponential
_LEEWAY = 1.5  # for the error of a scatter that is seen in few readings
_SPURT = math.log(1.5)  # a smaller rise beside a larger one is drift, and no phase of growth
_BEND = 0.02  # of the rate, by which a stretch's slope falls short of the tangent's


@dataclass
class Culture:
    """Its readings in order of time, less any drift of the blank."""

    t: Array
    y: Array
    fitted: Array
    blank: float | None
    blank_spread: float | None  # None for a level that the user gave
    time_unit: str | None
    floor: float  # the standard deviation of the lowest readings

    @classmethod
    def of(cls, curve: Readings, fitted: Array, blank: float | None) -> Self:
        order = np.lexsort([curve.y, curve.x])
        t, y, fitted = curve.x[order], curve.y[order], fitted[order]
        is_low = np.argsort(np.argsort(running_median(y), kind="stable")) < max(len(y) // 4, 8)
        steps = np.diff(np.unique(y))
        floor = max(scatter(y, is_low), steps.min() / 12**0.5 if 0 < len(steps) < len(y) - 1 else 0)
        if (above := y - (blank or 0.0)).min() > 0:  # then some of that is a share of the density
            low, high = (scatter(np.log(above), rows) for rows in (is_low, y >= np.median(y)))
            own = math.sqrt(max(low**2 - (_LEEWAY * high) ** 2, 0))
            floor = min(floor, own * float(np.median(above[is_low]))) if low else floor
        spread = curve.blank.spread if curve.blank and curve.blank.wells else None
        return cls(t, y, fitted, blank, spread, curve.time_unit, floor)

    @property
    def top(self) -> float:
        return float(self.fitted.max())

    @property
    def rise(self) -> float:
        return float(np.max(self.fitted - np.minimum.accumulate(self.fitted)))

    @property
    def start(self) -> float:
        """The level of the first readings."""
        first = self.y[self.t <= self.t[min(2, len(self.t) - 1)]]
        return float(min(np.median(first), max(self.fitted[0], self.y[0])))

    def measure(self, found: Findings, assay: sshape.Assay) -> None:
        """Add the blank, and the rate and lag of the whole run and of each phase."""
        is_given = self.blank is not None and self.blank_spread is None
        noise = self.floor if is_given else max(self.floor, _UNSURE_BLANK * self.rise)
        doubt = math.hypot(noise / 1.5, self.blank_spread or 0.0)
        inoculum = 0.0 if self.blank is None else self.start - self.blank
        found.flags += ["below-blank"] if inoculum < -_BELOW * doubt else []
        # Where the inoculum is lost in the blank's error, only the well can say where zero is.
        is_seen, zero = inoculum > SEEN * doubt, self.blank
        if not is_seen:
            lowest = self.blank - doubt if self.blank is not None and not found.flags else 0.0
            zero = self._baseline(min(lowest, self.start - doubt))
        found.estimates |= {"blank": Estimate(zero if self.blank is None else self.blank)}
        found.estimates["lag"] = Estimate()
        if zero is None:
            advice = f"give it with {assay.spell('blank', 0.09)}"
            reason = f"the culture grows from the first reading, so it shows no blank; {advice}"
            found.estimates["max_growth_rate"] = Estimate(reason="no blank")
            found.notes.append(Note("no rate without a blank", reason))
            return
        if self.blank is not None and not is_seen:
            reason = f"it grows exponentially from {zero:.4g}, which stands in for the blank"
            found.notes.append(Note("own baseline", reason, in_table=False))
        logs = Logs.of(self.t, self.y - zero, noise if is_seen else 2 * noise)
        if (spikes := logs.spikes()).any():
            times = ", ".join(f"{t:.4g}" for t in logs.t[spikes][:10])
            found.notes.append(
                Note(f"{spikes.sum()} left out of the rate", f"spikes, at {times}", False)
            )
        self._add_spurts(found, logs.rows(~spikes), zero, is_seen, assay.level)

    def _add_spurts(
        self, found: Findings, logs: Logs, zero: float, is_seen: bool, level: float
    ) -> None:
        spurts, errors = self._spurts(found, logs), NormalDist().inv_cdf((1 + level) / 2)
        if not spurts:
            reason = f"the rise has fewer than {FEWEST} readings above the noise"
            found.notes.append(Note("no rate", reason))
            return
        found.phases = [
            Findings(_rise_at(found.fit, spurt.time), _rates(spurt, errors)) for spurt in spurts
        ]
        best = max(spurts, key=lambda spurt: spurt.rate)
        found.estimates |= _rates(best, errors)
        lag = _lag(spurts[0], logs, errors)
        if not is_seen:
            unseen = "the inoculum cannot be told from the blank"
            lag = Estimate(reason="it needs a known blank" if self.blank is None else unseen)
        found.estimates["lag"] = found.phases[0].estimates["lag"] = lag
        found.notes += [Note("no lag", lag.reason, in_table=False)] if lag.reason else []
        found.caption = f"{best.rate:.3g}" + (f"/{self.time_unit}" if self.time_unit else "")
        t = np.linspace(self.t[0], self.t[-1], 400)
        tangent = zero + np.exp(np.minimum(best.height + best.rate * (t - best.time), 700))
        found.layers = [Layer.mark(best.time, f"fastest growth at {best.time:.3g}")]
        found.layers += [
            Layer.mark(s.time, "another phase's", "other mark") for s in spurts if s is not best
        ]
        found.layers.append(Layer("guide", t, tangent, "growth at that rate"))

    def _spurts(self, found: Findings, logs: Logs) -> list[Spurt]:
        """The steepest stretch of each rise that is large enough to be growth."""
        cuts = [-math.inf, *(rise.knots[0][0] for rise in _rises(found.fit)[1:]), math.inf]
        parts = [logs.rows((logs.t >= a) & (logs.t < b)) for a, b in pairwise(cuts)]
        sizes = [np.max(p.z - np.minimum.accumulate(p.z), initial=0) for p in parts]
        large = (p for p, size in zip(parts, sizes, strict=True) if size >= min(_SPURT, max(sizes)))
        return [spurt for spurt in map(steepest, large) if spurt]

    def _baseline(self, lowest: float) -> float | None:
        """The level, from `lowest` up to the start, above which early growth is exponential."""
        made = np.maximum.accumulate(self.fitted - self.fitted[0]) / self.rise
        first, early = np.interp([_EARLY / 4, _EARLY], made, self.t) - self.t[0]
        if self.blank is None and first < early / 3:  # a line would take a quarter of the time
            return None
        count = int(np.argmax(made > _EARLY))
        t, y, start = self.t[:count], self.y[:count], self.start
        if len(np.unique(t)) < 5 or lowest >= start:
            return max(min(lowest, start), start - 0.02 * self.rise)
        # Growth slows as the culture fills up, and the misfit of that model grows with it.
        grown = np.maximum(running_median(y) - start, 0) / self.rise
        weights = np.hypot(max(self.floor / self.rise, 1e-4), 0.035 * grown) ** -2
        rates = np.geomspace(0.5, 200, 120)[:, None]
        rises = np.exp(rates * (t - t[-1]) / (t[-1] - t[0]))
        rises /= 1 + rises * _EARLY / (1 - _EARLY)
        centred, y = rises - (rises @ weights)[:, None] / weights.sum(), (y - start) / self.rise
        sizes = centred @ (weights * y) / (centred**2 @ weights)
        levels = (y - sizes[:, None] * rises) @ weights / weights.sum()
        best = np.argmin((y - levels[:, None] - sizes[:, None] * rises) ** 2 @ weights)
        return float(np.clip(start + levels[best] * self.rise, lowest, start + self.floor))


def _rises(fit: sshape.Fit | None) -> list[sshape.Fit]:
    phases = (fit.phases or [fit]) if fit else []
    return [each for each in phases if each and each.direction == "increasing"]


def _rise_at(fit: sshape.Fit | None, time: float) -> sshape.Fit | None:
    return next((rise for rise in reversed(_rises(fit)) if rise.knots[0][0] <= time), fit)


def _rates(spurt: Spurt, errors: float) -> dict[str, Estimate]:
    low = spurt.rate * math.exp(-errors * spurt.error / spurt.rate)
    high = spurt.rate * (1 + _BEND) + errors * spurt.error
    rate = Estimate(spurt.rate, (low, high))
    return {
        "max_growth_rate": rate,
        "doubling_time": rate.map(lambda rate: math.log(2) / rate if rate else math.inf, True),
        "fastest_at": Estimate(spurt.time),
    }


def _lag(spurt: Spurt, logs: Logs, errors: float) -> Estimate:
    """When the line leaves the level of the readings that come well before that."""
    lag, count = spurt.time, 1
    for _ in range(3):
        weights = logs.sd[:count] ** -2
        lag = spurt.time - (spurt.height - np.average(logs.z[:count], weights=weights)) / spurt.rate
        count = max(int(np.sum(logs.t <= min(lag - 2 / spurt.rate, (lag + logs.t[0]) / 2))), 1)
    lever = (spurt.time - lag) * math.hypot(spurt.error, _BEND * spurt.rate / 2)
    error = math.hypot(weights.sum() ** -0.5, spurt.height_error, lever) / spurt.rate
    if lag < max(np.unique(logs.t)[1], logs.t[0] + errors * error):
        return Estimate(reason="growth was under way at the first readings")
    return Estimate(float(lag), (float(lag - errors * error), float(lag + errors * error)))
