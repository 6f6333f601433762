"""The rising part of a culture's readings: where it is, how noisy, and what it starts from."""

import math
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._data._options import Constraint
from sshape._dispatch._solver import Solver
from sshape._fitting._solution import Solution
from sshape._fitting._task import least_squares
from sshape._inference._flags import FLAGS, Diagnosis, diagnose

_LEAST_GROWTH = 0.1  # of the readings' own size
_NEGLIGIBLE = 0.05  # of the rise of a large curve of the plate
_STEADIEST = 1e-4  # of the rise: the least noise that readings are taken to have
_FIRST = 10  # readings
_EARLY = 0.4  # of the rise; up to here, growth is nearly exponential


class Rise(NamedTuple):
    whole: Solution  # of all the readings: an S, or a rise and fall if they turn back
    diagnosis: Diagnosis

    @classmethod
    def of(cls, fit: Solution, blank: float, solver: Solver) -> "Rise":
        """From an increasing S that was fitted to the readings."""
        diagnosis = diagnose(fit)
        if "reverses" in diagnosis.flags or "poor-fit" in diagnosis.flags:
            turning = least_squares(fit.data, Constraint("rise-fall", "increasing"), solver)
            fit = turning if "reverses" in diagnosis.flags or _falls(turning) else fit
        levels = fit.first_phase.levels
        change = levels[-1] - levels[0]
        noise = fit.data.lengths(np.sqrt(fit.misfit / fit.data.weights.sum()))
        if (
            change <= max(_LEAST_GROWTH * abs(levels[-1] - blank), 4 * noise)
            or "no-signal" in diagnosis.flags
        ):
            return cls(fit, Diagnosis(("no-signal",), meaningless=True))
        raised = {*diagnosis.flags}
        if fit.phases:  # what matters is how the rise itself fits
            raised = {"reverses", *diagnose(fit.first_phase).flags} - {"open-end", "no-signal"}
        flags = tuple(flag for flag in FLAGS if flag in raised)
        return cls(fit, Diagnosis(flags, wild=diagnosis.wild))

    @property
    def part(self) -> Solution:
        return self.whole.first_phase

    @property
    def is_empty(self) -> bool:
        return self.diagnosis.meaningless


def _falls(turning: Solution) -> bool:
    levels = turning.levels
    return bool(levels.max() - levels[-1] > _NEGLIGIBLE * np.ptp(levels))


class Readings(NamedTuple):
    """The rows of a rise in order of time, with a first fit and the model of their noise."""

    t: Array
    y: Array
    fitted: Array
    floor: float  # the standard deviation at the starting level
    share: float  # and what it gains with each unit of growth

    @classmethod
    def of(cls, rise: Solution) -> "Readings":
        t, y, _ = rise.data.observations.kept()
        order = np.argsort(t, kind="stable")
        t, y = t[order], y[order]
        fitted = rise.curve.at(t)
        grown, height = fitted - fitted[0], fitted[-1] - fitted[0]
        squares = ((y - fitted) / height) ** 2 / max(1 - 1.5 * rise.free_values / len(y), 0.25)
        # Readings are rounded, and no instrument is perfectly steady.
        steps = np.diff(np.unique(y))
        rounding = steps.min() / math.sqrt(12) / height if len(steps) + 1 < len(y) else 0.0
        squares += max(rounding, _STEADIEST) ** 2
        # The likeliest ratio of the noise at the top to that at the start.
        ratios = np.append(0.0, np.geomspace(0.5, 100, 24))
        shapes = 1 + np.outer(ratios, grown / height) ** 2
        floors = (squares / shapes).mean(axis=1)
        best = int(np.argmin(np.log(floors) + np.log(shapes).mean(axis=1)))
        floor = math.sqrt(floors[best])
        # Where the S suits badly, its misfit would pass for noise in the first readings too.
        bumps = np.diff(y[: max(int(np.sum(grown < 0.05 * height)), _FIRST)], 2)
        scatter = math.sqrt(np.mean(bumps**2) / 6) if len(y) >= _FIRST else math.inf
        most = max(2.5 * scatter, height * max(rounding, _STEADIEST))
        return cls(
            t,
            y,
            fitted,
            min(floor * height, most),
            floor * max(ratios[best], floor * height > most),
        )

    def variance(self, levels: Array) -> Array:
        return np.asarray(self.floor**2 + (self.share * (levels - self.fitted[0])) ** 2)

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
        weights = 1 / (self.variance(fitted) + (0.03 * (fitted - fitted[0])) ** 2)
        rates = np.geomspace(0.5, 200, 120)[:, None]
        rises = np.exp(rates * (t - t[-1]) / (t[-1] - t[0]))
        rises /= 1 + rises * _EARLY / (1 - _EARLY)
        centred = rises - (rises @ weights)[:, None] / weights.sum()
        sizes = centred @ (weights * y) / (centred**2 @ weights)
        levels = (y - sizes[:, None] * rises) @ weights / weights.sum()
        misfits = (y - levels[:, None] - sizes[:, None] * rises) ** 2 @ weights
        return float(np.clip(levels[misfits.argmin()], lowest, fitted[0] + self.floor))
