"""A fit: a chain of one or more transitions, each an S on its own stretch of x."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Pair, freeze, greatest, squares
from sshape._data._canonical import CanonicalData
from sshape._data._options import CHAINED, SYMMETRIC, orient
from sshape._errors import InputError
from sshape._estimators._noise import LEAST_FREEDOM, Noise, estimate_noise
from sshape._estimators._residuals import Fitted
from sshape._solving._certificate import Certificate
from sshape._solving._curve import CORNER, Curve, find_corners, snap_flats
from sshape._solving._solver import Solver

TOO_FEW = "too few points to estimate the noise"
_FEWEST_STEPS = 4  # of a running total
_FEWEST_FOR_SMOOTH = 6  # rows; its priors stand in for the residuals that it lacks


@dataclass(eq=False)
class Transition(Fitted):
    """A least squares broken line, or a smooth curve. Shapes that bend one way are half an S."""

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
        return self.source or self

    def smoothed_as(self, curve: Curve, inflection: float, values: float) -> "Transition":
        """An S with a continuous slope, made from this least squares one."""
        data, levels = self.data, curve.at(self.data.design)
        misfit = squares(data.y, data.weights, data.canonical_levels(levels))
        statement = data, self.shape, self.direction, inflection, self.fixed
        found = levels, data.rss(levels, misfit), misfit, None, curve
        return Transition(*statement, *found, alone=self.alone, source=self, smooth_values=values)

    @cached_property
    def curve(self) -> Curve:
        if self.given_curve is not None:
            return self.given_curve
        data = self.data
        shape = data.canonical_lengths(self.levels - self.levels[0])
        corners = find_corners(data.x, shape, tolerance := CORNER + self.rounding)
        levels = snap_flats(self.levels[corners], data.length(tolerance))
        return Curve(freeze(data.design[corners]), freeze(levels))

    @property
    def free_values(self) -> float:
        if self.smoothed:
            return self.smooth_values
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
        if self.shape == SYMMETRIC or self.smoothed:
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

    @property
    def has_crossings(self) -> bool:
        return self.ends[0] != self.ends[1] and (self.direction != "free" or self.curve.is_monotone)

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


class Context(NamedTuple):
    """What a phase knows of the chain that it is a part of."""

    noise: Noise
    follows: bool  # whether another transition comes before it
    precedes: bool


@dataclass(eq=False)
class Chain(Fitted):
    """What `Fit` shows, and what plots, intervals and files are made from."""

    data: CanonicalData
    shape: str
    transitions: Sequence[Transition]
    backend: str
    solver: Callable[[], Solver]  # the caller's, for whatever must be fitted later
    wanted: str | None = None  # the direction of the transition that gives the estimates
    context: Context | None = None
    guessed: bool = False  # whether the data chose the direction, which they cannot if flat
    source: "Chain | None" = None  # the least squares chain, if smoothing was asked for

    @property
    def exact(self) -> "Chain":
        return self.source or self

    def smoothed_as(self, transitions: Sequence[Transition]) -> "Chain":
        return replace(self, transitions=tuple(transitions), source=self)

    @cached_property
    def noise(self) -> Noise:
        if self.context:
            return self.context.noise
        return self.source.noise if self.source else estimate_noise(self)

    @property
    def possible(self) -> Pair:
        """The least and the greatest value that the curve can have, anywhere."""
        return self.data.observations.known.bounds(bool(self.source) and self.noise.binomial)

    def too_few(self, part: Transition | None = None) -> str | None:
        """Why a transition, by default the leading one, can have no intervals."""
        fit = part or self.lead
        rows, used, asked = fit.data.count, fit.free_values, fit.smoothed or fit.kept_because
        if fit.data.observations.known.cumulative:
            steps = 0 if fit.curve.is_flat else np.count_nonzero(np.diff(fit.data.y))
            return None if steps >= _FEWEST_STEPS else f"a total must change {_FEWEST_STEPS} times"
        can_smooth = rows >= _FEWEST_FOR_SMOOTH and fit.shape == "s"
        if self.noise.binomial or round(rows - used) >= LEAST_FREEDOM or (asked and can_smooth):
            return None  # counts show their own noise
        need = f"an interval needs {LEAST_FREEDOM} rows more than that"
        remedy = "; the smooth fit needs fewer" if can_smooth else ""
        return f"the curve has {used:.2g} free values for {rows} rows, and {need}{remedy}"

    def require_freedom(self, part: Transition | None = None) -> None:
        if reason := self.too_few(part):
            raise InputError(f"{TOO_FEW}: {reason}")

    @cached_property
    def lead(self) -> Transition:
        """The transition that the inflection, crossings and rate are taken from."""
        if self.shape != "auto":
            return self.transitions[0]
        willing = [each for each in self.transitions if self.wanted in (None, each.direction)]
        whole = [each for each in willing if each.is_steepest_inside and not self._is_cut_off(each)]
        return (whole or willing or self.transitions)[0]

    @property
    def inflection(self) -> float | None:
        """That of the leading transition, if it has one.

        A smooth line, or a smooth curve that bends one way, is made as an S that turns at one end.
        """
        is_line = self.lead.smoothed and self.lead.free_values <= 2 == len(self.lead.curve.x)
        return None if is_line or self.shape in ("convex", "concave") else self.lead.inflection

    def _is_cut_off(self, part: Transition) -> bool:
        """Whether it is steepest so near an end of the data that noise alone put that inside."""
        start, stop = part.inflection_range or (0.0, 0.0)
        room = min(start - self.data.design[0], self.data.design[-1] - stop)
        return bool(
            room
            < tuned.WHOLE_TRANSITION_ROOM * (part.curve.crossing(0.75) - part.curve.crossing(0.25))
        )

    @cached_property
    def phases(self) -> "tuple[Chain, ...]":
        """Each transition as a fit of its own, if the shape is one that may have several."""
        if self.shape not in CHAINED:
            return ()
        if self.source:
            pairs = zip(self.source.phases, self.transitions, strict=True)
            return tuple(phase.smoothed_as([each]) for phase, each in pairs)
        last = len(self.transitions) - 1
        return tuple(
            Chain(each.data, "s", (each,), self.backend, self.solver, context=context)
            for i, each in enumerate(self.transitions)
            for context in [Context(self.noise, i > 0, i < last)]
        )

    @property
    def peak(self) -> Pair | None:
        """The turning point of a rise and fall, or the one that ends the leading transition."""
        ways = [each.direction for each in self.transitions]
        turns = len(set(ways[self.transitions.index(self.lead) :])) > 1
        if self.shape != "rise-fall" and not turns:
            return None
        x, y, _ = self.curve
        heights = y if self.lead.direction == "increasing" else -y
        i = np.where(x >= self.lead.curve.x[0], heights, -np.inf).argmax()
        return float(x[i]), float(y[i])

    @cached_property
    def levels(self) -> Array:
        first, *others = (each.levels for each in self.transitions)
        return np.concatenate([first, *others]) if others else first

    @cached_property
    def curve(self) -> Curve:
        """The transitions, with a straight line across each gap between them."""
        curves = [each.curve for each in self.transitions]
        if len(curves) == 1:
            return curves[0]
        x, y = (freeze(np.concatenate([curve[i] for curve in curves])) for i in (0, 1))
        if all(curve.bends is None for curve in curves):
            return Curve(x, y)
        bends = [np.zeros(len(c.x)) if c.bends is None else np.append(c.bends, 0) for c in curves]
        return Curve(x, y, np.concatenate(bends)[:-1])

    @cached_property
    def misfit(self) -> float:
        if self.transitions[0].data is self.data:
            return self.transitions[0].misfit
        return squares(self.residuals, self.data.weights, 0.0)

    @property
    def rss(self) -> float:
        return sum(each.rss for each in self.transitions)

    @property
    def free_values(self) -> float:
        return sum(each.free_values for each in self.transitions)

    @property
    def certificate(self) -> Certificate | None:
        """The worst of each violation, if every transition is a least squares one."""
        proofs = [vars(each.certificate).values() for each in self.transitions if each.certificate]
        if len(proofs) < len(self.transitions):
            return None
        return Certificate(*map(max, zip(*proofs, strict=True)))
