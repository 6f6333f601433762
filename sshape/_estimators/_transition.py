"""One S on one stretch of x: a least squares broken line, or a smooth curve."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sshape._data._arrays import Array, Pair, freeze, greatest, squares
from sshape._data._canonical import CanonicalData
from sshape._data._options import SYMMETRIC, orient
from sshape._errors import InputError
from sshape._estimators._fitted import Fitted
from sshape._solving._certificate import Certificate
from sshape._solving._curve import CORNER, Curve, find_corners, snap_flats


@dataclass(eq=False)
class Transition(Fitted):
    """A shape that bends one way counts as half of an S. Positions are coordinates."""

    data: CanonicalData
    shape: str
    direction: str
    inflection: float | None
    fixed: bool  # whether the caller chose the inflection point
    levels: Array = field()
    rss: float
    misfit: float = field()
    certificate: Certificate | None
    given_curve: Curve | None = None  # if it is not simply the broken line through `levels`
    kept_because: str | None = None  # why it is not smooth, if that was asked for
    alone: bool = True  # whether no other transition of its chain goes the same way
    source: "Transition | None" = None  # the least squares one, if this one is smooth
    smooth_values: float = 0.0  # and then its effective number of parameters

    @property
    def smoothed(self) -> bool:
        return self.source is not None

    @property
    def exact(self) -> "Transition":
        """The least squares transition that this one is, or was made from."""
        return self.source or self

    def smoothed_as(self, curve: Curve, inflection: float, free_values: float) -> "Transition":
        """An S with a continuous slope, made from this least squares one."""
        data = self.data
        levels = curve.at(data.design)
        misfit = squares(data.y, data.weights, data.canonical_levels(levels))
        return Transition(
            data,
            self.shape,
            self.direction,
            inflection,
            self.fixed,
            levels,
            rss=data.rss(levels, misfit),
            misfit=misfit,
            certificate=None,
            given_curve=curve,
            alone=self.alone,
            source=self,
            smooth_values=free_values,
        )

    @cached_property
    def curve(self) -> Curve:
        """The broken line through the fitted values, with only the corners that it needs."""
        if self.given_curve is not None:
            return self.given_curve
        data = self.data
        tolerance = CORNER + self.rounding
        rises = data.canonical_lengths(self.levels - self.levels[0])
        corners = find_corners(data.x, rises, tolerance)
        levels = snap_flats(self.levels[corners], data.length(tolerance))
        return Curve(freeze(data.design[corners]), freeze(levels))

    @property
    def free_values(self) -> float:
        if self.smoothed:
            return self.smooth_values
        if self.shape != SYMMETRIC or self.inflection is None:
            return self.curve.parameters
        # One side of a symmetric curve settles the other.
        x, y, _ = self.curve
        before = len(np.unique(y[x <= self.inflection]))
        after = len(np.unique(y[x >= self.inflection]))
        return min(1 + max(before, after), len(self.data.x))

    @cached_property
    def inflection_range(self) -> Pair | None:
        """The ends of the steepest piece."""
        if self.inflection is None:
            return None
        if self.shape == SYMMETRIC or self.smoothed:
            return self.inflection, self.inflection
        x, y, _ = self.curve
        if len(x) == 1:
            return float(x[0]), float(x[0])
        sign = orient(self.shape, self.direction).sign
        rises = sign * self.data.canonical_lengths(y[1:] - y[:-1])
        runs = x[1:] - x[:-1]
        steepest = (rises / (runs / greatest(runs))).argmax()
        if self.fixed:
            return float(x[steepest]), float(x[steepest + 1])
        return self.inflection, max(self.inflection, float(x[steepest + 1]))

    @property
    def is_steepest_inside(self) -> bool:
        """Whether its steepest piece touches neither end of the data. A flat one has none."""
        if self.inflection_range is None or self.curve.is_flat:
            return False
        start, stop = self.inflection_range
        return bool(self.curve.x[0] < start <= stop < self.curve.x[-1])

    @cached_property
    def max_slope(self) -> float | None:
        """The steepest slope, if smoothing was asked for."""
        if self.inflection_range is None or not (self.smoothed or self.kept_because):
            return None
        middle = sum(self.inflection_range) / 2
        return float(self.curve.slope(np.array(middle)))

    @property
    def known_ends(self) -> tuple[float | None, float | None]:
        """The levels from which and to which it is known to go."""
        known = self.data.observations.known
        if not self.alone:
            return None, None
        if self.direction == "decreasing":
            return known.upper, known.lower
        return known.lower, known.upper

    @property
    def ends(self) -> Pair:
        """The levels between which its crossings are measured: the known ones, or else its own."""
        start, stop = self.known_ends
        y = self.curve.y
        return float(y[0] if start is None else start), float(y[-1] if stop is None else stop)

    def level_at(self, share: float) -> float:
        """The level at which it has made a share of its change."""
        start, stop = self.ends
        return (1 - share) * start + share * stop

    @property
    def has_crossings(self) -> bool:
        start, stop = self.ends
        return start != stop and (self.direction != "free" or self.curve.is_monotone)

    def crossing(self, share: float) -> float:
        """Where it has made a share of its change; NaN if it never has."""
        start, stop = self.ends
        if self.known_ends != (None, None) and start != stop:
            if self.curve.is_flat:
                return math.nan
            return float(self.curve.inverse(np.array([self.level_at(share)]))[0])
        if self.curve.is_flat:
            raise InputError("the fitted curve is flat, so it has no crossings")
        if self.direction == "free" and not self.curve.is_monotone:
            raise InputError(
                "the fitted curve both rises and falls, so it has no crossings; "
                "fit a shape that is increasing or decreasing"
            )
        return self.curve.crossing(share)
