"""One fitted standard curve: its noise, its standards' recovery, and its limits of quantitation.

It rests on the standards and blanks alone, so no sample changes what another reads.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

import sshape
from sshape.assay import Readings
from sshape_assays._common import Array, mean_responses

#: ICH M10, for ligand binding assays: of accuracy and of precision.
TOLERANCE = 0.20
_TOLERANCE_AT_ENDS = 0.25
_FLOORS = 0.02, 0.06, 0.2, 0.6, 4.0  # of the range: signals below this have much the same noise
_USUAL_FLOOR = 0.1
_USUAL_CV = 0.03  # that is believed of standards which lie exactly on their curve
_FITTED_VALUES = 4  # that a smooth S uses up
_FURTHEST = 3  # decades, over which a standard is carried along the tangent


class Noise(NamedTuple):
    """The standard deviation of a reading is in proportion to the signal above `origin`."""

    origin: float
    size: float
    df: int

    @classmethod
    def of(cls, standards: Readings) -> Self:
        """The likeliest, from the scatter of the replicates."""
        _, groups = np.unique(standards.x, return_inverse=True)
        _, means = mean_responses(standards)
        levels = means[groups]
        dfs = 1 - 1 / np.bincount(groups)[groups]
        span = max(float(np.ptp(means)), 1e-9 * float(np.abs(means).max())) or 1.0

        def with_floor(floor: float) -> tuple[float, Self]:
            origin = min(float(standards.y.min()), 0) - floor * span
            squares = float(np.sum(((standards.y - levels) / (levels - origin)) ** 2))
            size = math.sqrt(squares / max(dfs.sum(), 1))
            surprise = math.log(floor / _USUAL_FLOOR) ** 2 / 4
            if size:
                surprise += float(dfs @ np.log((levels - origin) * size))
            return surprise, cls(origin, size, round(dfs.sum()))

        return min(map(with_floor, _FLOORS))[1]

    def with_misfit(self, fit: sshape.Fit) -> Self:
        """The scatter about the curve has the replicates' in it, and more degrees of freedom."""
        residuals = fit.residuals / (fit.fitted - self.origin)
        df = max(len(residuals) - _FITTED_VALUES, 1)
        if self.size and self.df >= df:
            return self
        return self._replace(size=math.hypot(*residuals) / math.sqrt(df) or _USUAL_CV, df=df)

    def sd(self, signal: float) -> float:
        return self.size * abs(signal - self.origin)


class Recovery(NamedTuple):
    """One standard, read back from the curve."""

    nominal: float
    wells: int
    recovered: float
    cv: float  # that the mean of its wells would have

    @property
    def error(self) -> float:
        """The larger of its bias and its CV; infinite if it cannot be read at all."""
        errors = abs(self.recovered / self.nominal - 1), self.cv
        return math.inf if np.isnan(errors).any() else max(errors)


@dataclass
class Calibration:
    standards: Readings  # up to any hook
    fit: sshape.Fit
    noise: Noise
    #: If the signal turns back at the highest standards: where it gets to. Any stronger signal may
    #: be from either side of the turn.
    hook: float | None = None

    @classmethod
    def of(cls, curve: Readings) -> Self:
        standards = curve.complete()
        calibration = cls._fitted(standards)
        if "reverses" not in calibration.fit.flags:
            return calibration
        concentrations, means = mean_responses(standards)
        top = int(np.abs(means - means[0]).argmax())
        if not 3 <= top < len(means) - 1:
            return calibration
        rising = cls._fitted(standards.rows(standards.x <= concentrations[top]))
        return replace(rising, hook=float(means[-1]))

    @classmethod
    def _fitted(cls, standards: Readings) -> Self:
        noise = Noise.of(standards)
        levels = np.interp(standards.x, *mean_responses(standards))
        weights = ((levels.max() - noise.origin) / (levels - noise.origin)) ** 2
        standards = replace(standards, weights=weights)
        fit = standards.fit()
        return cls(standards, fit, noise.with_misfit(fit))

    @property
    def sign(self) -> int:
        """1 if the signal rises with the concentration, and -1 in a competitive assay."""
        return 1 if self.fit.direction == "increasing" else -1

    @cached_property
    def range(self) -> Array:
        """The lowest standard above zero, and the highest."""
        return self.standards.x[self.standards.x > 0][[0, -1]]

    def concentration(self, signal: float) -> float:
        """Beyond the standards it follows the tangent, which serves only to judge their scatter."""
        ends = self.fit.predict(self.range)
        if self.sign * ends[0] <= self.sign * signal <= self.sign * ends[1]:
            return float(np.clip(self.fit.inverse(signal), *self.range))
        end = int(self.sign * signal > self.sign * ends[1])
        slope = float(self.fit.slope(self.range[end])) or math.nan
        decades = np.clip((signal - ends[end]) / slope, -_FURTHEST, _FURTHEST)
        return float(self.range[end] * 10**decades)

    @cached_property
    def recoveries(self) -> list[Recovery]:
        recoveries = []
        for nominal, signal in zip(*mean_responses(self.standards), strict=True):
            if nominal > 0:
                wells = int(np.sum(self.standards.x == nominal))
                slope = abs(float(self.fit.slope(nominal))) or math.nan
                cv = math.log(10) * self.noise.sd(signal) / slope / math.sqrt(wells)
                recoveries.append(Recovery(float(nominal), wells, self.concentration(signal), cv))
        return recoveries

    @cached_property
    def limits(self) -> tuple[float, float] | None:
        """The ends of the longest run of standards that are within 20%, and 25% at its two ends."""
        errors = [each.error for each in self.recoveries]
        runs = [
            (first, last)
            for first in range(len(errors))
            for last in range(first + 1, len(errors))
            if max(errors[first], errors[last]) <= _TOLERANCE_AT_ENDS
            if max(errors[first + 1 : last], default=0) <= TOLERANCE
        ]
        if not runs:
            return None
        first, last = max(runs, key=lambda run: run[1] - run[0])
        return self.recoveries[first].nominal, self.recoveries[last].nominal
