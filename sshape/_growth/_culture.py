"""One culture's figures, from a smooth S through the logarithm of its density."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._data._options import Options
from sshape._dispatch._solver import Solver
from sshape._errors import InputError
from sshape._fitting._smooth._choice import smooth
from sshape._fitting._solution import Solution
from sshape._fitting._task import Task
from sshape._growth._rise import Readings, Rise
from sshape._inference import _intervals
from sshape._inference._intervals import Pair
from sshape._inference._noise import student

_SEEN = 3.0  # standard deviations above the blank, from which a density has a useful logarithm
_CLEAR = 8.0  # and from which its slope is not that of the blank's error
_UNSURE_BLANK = 0.002  # of the rise: the least error of a blank that was not given as a number
_FEWEST = 5  # times within the rise


class Medium(NamedTuple):
    """What a well without cells reads, and by how much wells differ in that."""

    level: float
    spread: float | None = None  # None for a level that the user gave


@dataclass
class Culture:
    """Times are coordinates, and densities are above the blank."""

    blank: float
    capacity: float | None = None
    area: float | None = None
    rate: float | None = None
    fastest: float | None = None  # when the rate is reached
    lag: float | None = None
    logs: Solution | None = None  # the fit to log density, above `zero`
    zero: float = 0.0
    intervals: dict[str, Pair] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def tangent(self, t: Array) -> Array:
        """The readings that growth at the largest rate would give."""
        if self.logs is None or self.rate is None or self.fastest is None:
            return np.full(len(t), np.nan)
        through = self.logs.curve.at(np.array(self.fastest))
        return np.asarray(
            self.zero + np.exp(np.minimum(through + self.rate * (t - self.fastest), 700))
        )


def measure(rise: Rise, medium: Medium | None, level: float | None, solver: Solver) -> Culture:
    """Without a `medium`, the blank is the level from which the culture grows exponentially."""
    if rise.is_empty:
        return Culture(medium.level if medium else float(np.median(rise.whole.levels)))
    readings = Readings.of(rise.part)
    height, noise = float(np.ptp(readings.fitted)), readings.floor
    if medium is None or medium.spread is not None:
        noise = max(noise, _UNSURE_BLANK * height)
    doubt = math.hypot(noise / 1.5, (medium and medium.spread) or 0.0)
    # Where the inoculum is lost in the blank's error, only the well itself can say where zero is.
    is_seen = medium is not None and readings.start - medium.level > _SEEN * doubt
    lowest = min(medium.level - doubt if medium else 0.0, readings.start - doubt)
    zero = medium.level if medium and is_seen else readings.baseline(lowest)

    culture = Culture(medium.level if medium else zero, zero=zero)
    if rise.part.levels[-1] <= culture.blank:
        culture.notes.append("no figures: the readings stay below the blank")
        return culture
    culture.logs = _fit_logs(readings, zero, noise, is_seen, solver)
    _measure_size(culture, rise, readings, level)
    if culture.logs is None:
        culture.notes.append(f"no rate: the rise has fewer than {_FEWEST} readings above the noise")
        return culture
    _measure_rate(culture, culture.logs, noise, level)
    if not is_seen:
        cause = "the inoculum cannot be told from the blank" if medium else "it needs a known blank"
        culture.notes.append(f"no lag: {cause}")
    else:
        _measure_lag(culture, culture.logs, doubt, level)
    return culture


def _fit_logs(
    readings: Readings, zero: float, noise: float, is_seen: bool, solver: Solver
) -> Solution | None:
    """Weighted least squares on the log scale, in which no reading's own logarithm is taken.

    Each is expanded about its fitted value instead, so that one near or below the blank is only
    a noisy reading. The exact fit is refitted to the result, and the last fit is smoothed.
    """
    first = readings.fitted - zero
    used = is_seen | (first > _SEEN * noise)
    if is_seen:
        first = np.maximum(first, (readings.start - zero) / 2)
    t, y, density = readings.t[used], readings.y[used] - zero, first[used]
    if len(np.unique(t)) < _FEWEST:
        return None
    extra = noise**2 - readings.floor**2
    options = Options(inflection=None if is_seen else t[0])  # no lag is in sight, if none is seen
    for _ in range(2):
        weights = density**2 / (readings.variance(density + zero) + extra)
        logs = np.log(density) + np.clip(y / density - 1, -1.5, 1.5)
        fit = Task.read(t, logs, weights, options).solve(solver)
        density = np.exp(fit.fitted)
    return None if fit.curve.is_flat else smooth(fit, insist=True)


def _measure_size(culture: Culture, rise: Rise, readings: Readings, level: float | None) -> None:
    data, logs = rise.whole.data, culture.logs
    top = culture.zero + math.exp(logs.curve.y[-1]) if logs else float(readings.fitted[-1])
    culture.capacity = top - culture.blank
    means, gaps = data.levels(data.y), np.diff(data.design)
    widths = (np.append(gaps, 0) + np.append(0, gaps)) / 2
    culture.area = float(widths @ (means - culture.blank))
    if level is None or logs is None:
        return
    counts = np.ones(len(means)) if data.groups is None else np.bincount(data.groups)
    half = student(level, len(means)) * math.sqrt(widths**2 @ (readings.variance(means) / counts))
    culture.intervals["area"] = culture.area - half, culture.area + half
    with suppress(InputError):  # too few readings
        ends = (
            np.exp(_intervals.band(logs, logs.curve.x[-1:], level)) + culture.zero - culture.blank
        )
        culture.intervals["capacity"] = float(ends[0, 0]), float(ends[1, 0])


def _measure_rate(culture: Culture, logs: Solution, noise: float, level: float | None) -> None:
    curve = logs.curve
    if logs.smoothed:
        clear = curve.inverse(np.array([min(math.log(_CLEAR * noise), curve.y[[0, -1]].mean())]))
        culture.fastest = float(np.fmax(logs.inflection or 0.0, clear[0]))
        culture.rate = float(curve.slope(np.array(culture.fastest)))
    else:  # the logarithms lie on straight lines, or the smooth fit failed
        start, culture.fastest, stop = map(curve.crossing, (0.25, 0.5, 0.75))
        culture.rate = float(np.ptp(curve.y)) / 2 / (stop - start)
    if level is not None and logs.smoothed:
        with suppress(InputError):
            low, high = _intervals.max_slope(logs, level)
            share = culture.rate / (logs.max_slope or math.nan)
            culture.intervals["rate"] = low * share, high


def _measure_lag(culture: Culture, logs: Solution, doubt: float, level: float | None) -> None:
    """Where the tangent of fastest growth meets the starting level."""
    curve, rate, fastest = logs.curve, culture.rate or math.nan, culture.fastest or 0.0
    climbed = float(curve.at(np.array(fastest)) - curve.y[0])
    lag, (first, second) = fastest - climbed / rate, logs.data.design[:2]
    if lag < max(second, first + _SEEN * doubt / math.exp(curve.y[0]) / rate):
        culture.notes.append("no lag: growth was under way at the first readings")
        return
    culture.lag = lag
    if level is not None and "rate" in culture.intervals:
        low, high = _intervals.band(logs, curve.x[:1], level)
        start = float(high[0] - low[0]) / 2 / rate
        early, late = (
            math.hypot(start, climbed * (1 / end - 1 / rate)) for end in culture.intervals["rate"]
        )
        culture.intervals["lag"] = max(lag - early, first), lag + late
