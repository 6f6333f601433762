"""A solved problem in the caller's units of y, with x as coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sshape._data._arrays import Array, freeze
from sshape._data._canonical import CanonicalData
from sshape._data._options import orient
from sshape._errors import InputError
from sshape._geometry._certificate import Certificate
from sshape._geometry._curve import CORNER, Curve, find_corners, snap_flats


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
    certificate: Certificate
    given_curve: Curve | None = None  # if it is not simply the broken line through `levels`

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
        if self.inflection is None:
            return None
        x, y = self.curve
        if len(x) == 1:
            return float(x[0]), float(x[0])
        rises = orient(self.shape, self.direction).sign * self.data.canonical_lengths(np.diff(y))
        i = int(np.argmax(rises / (np.diff(x) / np.diff(x).max())))
        if self.fixed:
            return float(x[i]), float(x[i + 1])
        return self.inflection, max(self.inflection, float(x[i + 1]))

    def crossing(self, fraction: float) -> float:
        """The coordinate at which the curve has made a fraction of its change."""
        if self.curve.is_flat:
            raise InputError("the fitted curve is flat, so it has no crossings")
        if self.direction == "free" and not self.curve.is_monotone:
            raise InputError(
                "the fitted curve both rises and falls, so it has no crossings; "
                "fit a shape that is increasing or decreasing"
            )
        return self.curve.crossing(fraction)
