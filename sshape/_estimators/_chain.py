"""A fit: one or more transitions, each on its own stretch of x."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, freeze
from sshape._data._canonical import CanonicalData
from sshape._data._options import CHAINED
from sshape._estimators._transition import Pair, Transition
from sshape._inference import _calibration as tuned
from sshape._inference._noise._fitted import Fitted
from sshape._inference._noise._model import Noise, estimate_noise
from sshape._solving._backends._solver import Solver
from sshape._solving._cones._certificate import Certificate
from sshape._solving._cones._curve import Curve
from sshape._solving._cones._search import squares


class Yardstick(NamedTuple):
    """A large curve of the same batch: how much it changes, and its value nearest to zero."""

    change: float
    baseline: float

    def share(self, fit: Fitted) -> float:
        """A fit's change over this one, up to 1; and 1 if they cannot be compared."""
        means = np.sort(fit.data.levels(fit.data.y))
        trimmed = len(means) // 20
        own = max(np.ptp(fit.levels), means[-1 - trimmed] - means[trimmed])
        comparable = max(-means[0], means[-1]) > self.baseline / tuned.ANOTHER_QUANTITY
        return float(own / self.change) if comparable and own < self.change else 1.0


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
    yardstick: Yardstick | None = None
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

    @cached_property
    def lead(self) -> Transition:
        """The transition that the inflection, crossings and rate are taken from."""
        if self.shape != "auto":
            return self.transitions[0]
        willing = [each for each in self.transitions if self.wanted in (None, each.direction)]
        whole = [each for each in willing if each.is_steepest_inside and not self._is_cut_off(each)]
        return (whole or willing or self.transitions)[0]

    def _is_cut_off(self, part: Transition) -> bool:
        """Whether it is steepest so near an end of the data that noise alone put that inside."""
        start, stop = part.inflection_range or (0.0, 0.0)
        room = min(start - self.data.design[0], self.data.design[-1] - stop)
        return bool(room < tuned.ROOM * (part.curve.crossing(0.75) - part.curve.crossing(0.25)))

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
