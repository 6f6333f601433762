"""A solved problem in the caller's units of y, with x as coordinates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Array, freeze
from sshape._data._canonical import CanonicalData
from sshape._data._options import orient
from sshape._errors import InputError
from sshape._geometry._certificate import Certificate
from sshape._geometry._curve import CORNER, Curve, find_corners, snap_flats
from sshape._geometry._search import squares


class Smoothing(NamedTuple):
    """What came of smoothing an exact fit."""

    exact: "Solution"
    kept_because: str | None = None  # if the exact fit was kept
    free_values: float = 0.0  # the effective number of parameters, if it was not


class Yardstick(NamedTuple):
    """A large curve of the same batch: how much it changes, and its value nearest to zero."""

    change: float
    baseline: float


@dataclass(eq=False)
class Solution:
    """What `Fit` shows, and what plots, intervals and files are made from."""

    data: CanonicalData
    shape: str
    direction: str
    backend: str
    inflection: float | None
    fixed: bool  # whether the caller chose the inflection point
    levels: Array  # the fitted value at each design point
    rss: float
    misfit: float  # the canonical RSS, which neither overflows nor counts spread within ties
    certificate: Certificate | None  # only a least squares fit has one
    given_curve: Curve | None = None  # if it is not simply the broken line through `levels`
    smoothing: Smoothing | None = None  # if that was asked for
    phases: tuple["Solution", ...] = ()  # of a rise and fall
    yardstick: Yardstick | None = None

    @property
    def first_phase(self) -> "Solution":
        """What the inflection, crossings and rate are taken from."""
        return self.phases[0] if self.phases else self

    @property
    def peak(self) -> tuple[float, float] | None:
        """The turning point of a rise and fall."""
        if not self.phases:
            return None
        x, y, _ = self.curve
        i = y.argmax() if self.direction == "increasing" else y.argmin()
        return float(x[i]), float(y[i])

    def with_curve(self, curve: Curve, **changes: Any) -> "Solution":
        """A fit to the same data that is not the least squares one."""
        data, levels = self.data, curve.at(self.data.design)
        misfit = squares(data.y, data.weights, data.canonical_levels(levels))
        changes |= {"levels": levels, "misfit": misfit, "rss": data.rss(levels, misfit)}
        return replace(self, certificate=None, given_curve=curve, **changes)

    @property
    def smoothed(self) -> bool:
        return self.smoothing is not None and self.smoothing.kept_because is None

    @property
    def exact(self) -> "Solution":
        """The least squares fit that this one was made from, which may be itself."""
        return self.smoothing.exact if self.smoothing else self

    @property
    def free_values(self) -> float:
        """How many values the curve was free to choose."""
        smoothing = self.smoothing
        return smoothing.free_values if smoothing and self.smoothed else self.curve.parameters

    @property
    def residuals(self) -> Array:
        """The canonical residual at each design point."""
        return self.data.y - self.data.canonical_levels(self.levels)

    @property
    def max_slope(self) -> float | None:
        """The steepest slope, if smoothing was asked for."""
        if self.smoothing is None or self.inflection_range is None:
            return None
        return float(self.first_phase.curve.slope(np.array(self.inflection_range).mean()))

    @property
    def rounding(self) -> float:
        """The canonical error that the levels have from being in the caller's units."""
        return float(self.data.canonical_lengths(4 * np.spacing(np.abs(self.levels).max())))

    @cached_property
    def curve(self) -> Curve:
        if self.given_curve is not None:
            return self.given_curve
        data = self.data
        shape = data.canonical_lengths(self.levels - self.levels[0])
        corners = find_corners(data.x, shape, CORNER + self.rounding)
        tolerance = float(data.lengths(np.array(CORNER + self.rounding)))
        levels = snap_flats(self.levels[corners], tolerance)
        return Curve(freeze(data.design[corners]), freeze(levels))

    @cached_property
    def fitted(self) -> Array:
        """One value for each of the caller's rows: NaN if incomplete, the curve if weightless."""
        rows, groups = self.data.observations, self.data.groups
        kept = self.levels if groups is None else self.levels[groups]
        if rows.used is None:
            return freeze(kept)
        fitted = self.curve.at(np.where(np.isnan(rows.y), np.nan, rows.x))
        if rows.weights is not None:
            fitted[np.isnan(rows.weights)] = np.nan
        fitted[rows.used] = kept
        return freeze(fitted)

    @cached_property
    def inflection_range(self) -> tuple[float, float] | None:
        """The ends of the steepest piece."""
        if self.phases:
            return self.first_phase.inflection_range
        if self.inflection is None:
            return None
        if self.smoothed:
            return self.inflection, self.inflection
        x, y, _ = self.curve
        if len(x) == 1:
            return float(x[0]), float(x[0])
        rises = orient(self.shape, self.direction).sign * self.data.canonical_lengths(np.diff(y))
        i = int(np.argmax(rises / (np.diff(x) / np.diff(x).max())))
        if self.fixed:
            return float(x[i]), float(x[i + 1])
        return self.inflection, max(self.inflection, float(x[i + 1]))

    def crossing(self, fraction: float) -> float:
        """The coordinate at which the curve has made a fraction of its change."""
        if self.phases:
            return self.first_phase.crossing(fraction)
        if self.curve.is_flat:
            raise InputError("the fitted curve is flat, so it has no crossings")
        if self.direction == "free" and not self.curve.is_monotone:
            raise InputError(
                "the fitted curve both rises and falls, so it has no crossings; "
                "fit a shape that is increasing or decreasing"
            )
        return self.curve.crossing(fraction)
