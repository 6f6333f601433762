"""The phases of growth, from a smooth chain through the logarithm of density."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sshape._chains._chain import Chain
from sshape._chains._transition import Pair
from sshape._data._arrays import Array
from sshape._data._options import Constraint, Options
from sshape._dispatch._solver import Solver
from sshape._fitting._exact import fit_exact
from sshape._fitting._robust import running_median
from sshape._fitting._smooth._choice import smooth
from sshape._fitting._task import Task
from sshape._growth._readings import Readings
from sshape._inference._intervals import limits

SEEN = 3.0  # standard deviations above the blank, from which a density has a useful logarithm
FEWEST = 5  # times with such a density
_CLEAR = 8.0  # standard deviations, from which its slope is not that of the blank's error
_SUPPORT = 5.0  # and by which the logarithm must rise while a rate is measured
_STEPS = 2  # between readings, which that must also take: a cusp inside one was never measured
_SPURT = math.log(1.5)  # a smaller rise beside a larger one is drift, and no phase of growth
_FAMILY_ERROR = 1.15  # widens the limits, as no smooth curve is quite the truth


class Spurt(NamedTuple):
    """One rise of the logarithm, and the stretch of time over which it is steepest."""

    logs: Chain
    stretch: Array

    @property
    def fastest(self) -> float:
        return float(self.stretch.mean())

    @property
    def height(self) -> float:
        """The logarithm then."""
        return float(self.logs.curve.at(self.stretch).mean())

    @property
    def rate(self) -> float:
        return float(np.diff(self.logs.curve.at(self.stretch)).item() / np.ptp(self.stretch))

    @property
    def lag(self) -> float:
        """When growth at that rate would have left the starting level."""
        return self.fastest - (self.height - float(self.logs.curve.y[0])) / self.rate

    def rate_interval(self, level: float) -> Pair:
        """The curve may also be as steep as its tangent, within reason."""
        error = self._margin(np.array([0, -1, 1]) / np.ptp(self.stretch), level) / self.rate
        tangent = float(self.logs.curve.slope(np.array(self.fastest))) / self.rate - 1
        above = math.hypot(error, min(max(tangent, 0), error))
        return self.rate * math.exp(-min(error, 700)), self.rate * math.exp(min(above, 700))

    def lag_interval(self, level: float) -> Pair:
        lever = (self.fastest - self.lag) / np.ptp(self.stretch)
        half = self._margin(np.array([1, -0.5 - lever, -0.5 + lever]), level) / self.rate
        return max(self.lag - half, float(self.logs.curve.x[0])), self.lag + half

    def _margin(self, weights: Array, level: float) -> float:
        """Of a sum of the logarithms at the start, and at the two ends of the stretch."""
        x = np.append(self.logs.curve.x[0], self.stretch)
        return _FAMILY_ERROR * limits(self.logs, self.logs.lead).spread(x, weights, level)


def fit_logs(
    readings: Readings, zero: float, noise: float, is_seen: bool, solver: Solver
) -> Chain | None:
    """Each reading is weighed by the density about it, so one near the blank is merely noisy."""
    if len(readings.t) < FEWEST:
        return None
    density = running_median(readings.y, 5 if len(readings.t) >= 30 else 3) - zero
    used = (density > SEEN * noise) | is_seen
    if len(np.unique(readings.t[used])) < FEWEST:
        return None
    # At the ends the medians lag behind, and without doubt where the readings span decades.
    density = np.clip(density, (readings.y - zero) / 2, None)[used].clip(noise)
    weights = (density / _deviation(readings, density + zero, noise)) ** 2
    logs = np.log(np.maximum(readings.y[used] - zero, np.minimum(density / 3, SEEN * noise)))
    options = Options(shape="auto", direction="increasing", robust=True)
    chain = Task.read(readings.t[used], logs, weights, options).solve(solver)
    first, *others = chain.transitions
    if not is_seen and first.direction == "increasing":  # no lag is in sight, so it only slows
        first = fit_exact(first.data, Constraint("s", "increasing", first.data.design[0]), solver)
    return smooth(replace(chain, transitions=(first, *others)), insist=True)


def find_spurts(
    logs: Chain, readings: Readings, zero: float, noise: float, is_seen: bool
) -> list[Spurt]:
    rising = [p for p in logs.phases if p.lead.direction == "increasing" and np.ptp(p.curve.y) > 0]
    least = min(_SPURT, max((np.ptp(phase.curve.y) for phase in rising), default=0.0))
    spurts = []
    for phase in (each for each in rising if np.ptp(each.curve.y) >= least):
        curve, design = phase.curve, phase.data.design
        starts = np.union1d(curve.x, np.linspace(curve.x[0], curve.x[-1], 100))
        heights = curve.at(starts)
        density = np.exp(heights)
        # The noise of the logarithm there, as the weights have it and as its residuals show it.
        errors = _deviation(readings, density + zero, noise) / density
        errors *= logs.noise.size * logs.noise.relative(heights) * math.sqrt(logs.noise.weight)
        needed = np.minimum(_SUPPORT * errors, np.ptp(curve.y) / 2)
        places = np.arange(len(design))
        later = np.interp(np.interp(starts, design, places) + _STEPS, places, design, right=np.inf)
        stops = np.maximum(later, np.interp(heights + needed, heights, starts, right=np.inf))
        fair = np.isfinite(stops)
        if not is_seen:
            fair &= heights >= min(math.log(_CLEAR * noise), curve.y[[0, -1]].mean())
        stretches = np.column_stack([starts, stops])[fair] if fair.any() else curve.x[None, [0, -1]]
        rates = np.diff(curve.at(stretches)) / np.diff(stretches)
        spurts.append(Spurt(phase, stretches[rates.argmax()]))
    return spurts


def _deviation(readings: Readings, levels: Array, noise: float) -> Array:
    return readings.deviation(levels - readings.y.min()) + (noise - readings.floor)
