"""One S with its direction and its stretch of x, be it the least squares one or a smooth one."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sshape._data._arrays import Array, freeze, greatest
from sshape._data._canonical import CanonicalData
from sshape._data._options import SYMMETRIC, orient
from sshape._errors import InputError
from sshape._inference._noise._fitted import Fitted
from sshape._solving._cones._certificate import Certificate
from sshape._solving._cones._curve import CORNER, Curve, find_corners, snap_flats
from sshape._solving._cones._search import squares

Pair = tuple[float, float]


@dataclass(eq=False)
class Transition(Fitted):
    """A least squares broken line. Shapes that bend only one way are halves of an S."""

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

    @property
    def smoothed(self) -> bool:
        return False

    @property
    def exact(self) -> "Transition":
        """The least squares fit that this one was made from."""
        return self

    @cached_property
    def curve(self) -> Curve:
        if self.given_curve is not None:
            return self.given_curve
        data = self.data
        shape = data.canonical_lengths(self.levels - self.levels[0])
        corners = find_corners(data.x, shape, tolerance := CORNER + self.rounding)
        levels = snap_flats(self.levels[corners], float(data.lengths(np.array(tolerance))))
        return Curve(freeze(data.design[corners]), freeze(levels))

    @property
    def free_values(self) -> float:
        x, y, _ = self.curve
        if self.shape != SYMMETRIC or self.inflection is None:
            return self.curve.parameters
        sides = (y[side] for side in (x <= self.inflection, x >= self.inflection))
        return min(1 + max(len(np.unique(side)) for side in sides), len(self.data.x))

    @cached_property
    def inflection_range(self) -> Pair | None:
        """The ends of the steepest piece."""
        if self.inflection is None:
            return None
        if self.shape == SYMMETRIC:
            return self.inflection, self.inflection
        x, y, _ = self.curve
        if len(x) == 1:
            return float(x[0]), float(x[0])
        rises, runs = self.data.canonical_lengths(y[1:] - y[:-1]), x[1:] - x[:-1]
        i = (orient(self.shape, self.direction).sign * rises / (runs / greatest(runs))).argmax()
        if self.fixed:
            return float(x[i]), float(x[i + 1])
        return self.inflection, max(self.inflection, float(x[i + 1]))

    @property
    def is_steepest_inside(self) -> bool:
        ends, x = self.inflection_range, self.curve.x
        return ends is not None and bool(x[0] < ends[0] <= ends[1] < x[-1])

    @cached_property
    def max_slope(self) -> float | None:
        """The steepest slope, if smoothing was asked for."""
        if self.inflection_range is None or not (self.smoothed or self.kept_because):
            return None
        return float(self.curve.slope(np.array(sum(self.inflection_range) / 2)))

    @property
    def known_ends(self) -> tuple[float | None, float | None]:
        """The levels from which and to which it is known to go."""
        lower, upper, *_ = self.data.observations.known
        if not self.alone:
            return None, None
        return (upper, lower) if self.direction == "decreasing" else (lower, upper)

    @property
    def ends(self) -> Pair:
        """The levels between which its crossings are measured."""
        (start, stop), y = self.known_ends, self.curve.y
        return float(y[0] if start is None else start), float(y[-1] if stop is None else stop)

    def level_at(self, share: float) -> float:
        start, stop = self.ends
        return (1 - share) * start + share * stop

    def crossing(self, share: float) -> float:
        """The coordinate at which it has made a share of its change; NaN if it never has."""
        if self.known_ends != (None, None) and self.ends[0] != self.ends[1]:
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


class SmoothTransition(Transition):
    """An S with a continuous slope, made from the least squares one."""

    def __init__(self, exact: Transition, curve: Curve, inflection: float, values: float) -> None:
        data, levels = exact.data, curve.at(exact.data.design)
        misfit = squares(data.y, data.weights, data.canonical_levels(levels))
        statement = data, exact.shape, exact.direction, inflection, exact.fixed
        rss = data.rss(levels, misfit)
        super().__init__(*statement, levels, rss, misfit, None, curve, alone=exact.alone)
        self._exact, self._values = exact, values

    @property
    def smoothed(self) -> bool:
        return True

    @property
    def exact(self) -> Transition:
        return self._exact

    @property
    def free_values(self) -> float:
        return self._values

    @cached_property
    def inflection_range(self) -> Pair | None:
        return None if self.inflection is None else (self.inflection, self.inflection)
