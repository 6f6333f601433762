"""A fit: a chain of one or more transitions, each an S on its own stretch of x."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Pair, freeze, squares
from sshape._data._canonical import CanonicalData
from sshape._data._options import BENDING, CHAINED
from sshape._errors import InputError
from sshape._estimators._fitted import Fitted
from sshape._estimators._noise import LEAST_RESIDUAL_DF, Noise, estimate_noise
from sshape._estimators._transition import Transition
from sshape._solving._certificate import Certificate
from sshape._solving._curve import Curve
from sshape._solving._solver import Solver

TOO_FEW = "too few points to estimate the noise"
_FEWEST_STEPS = 4  # of a running total
_FEWEST_FOR_SMOOTH = 6  # rows; its priors stand in for the residuals that it lacks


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
        """The least squares chain that this one is, or was made from."""
        return self.source or self

    def smoothed_as(self, transitions: Sequence[Transition]) -> "Chain":
        return replace(self, transitions=tuple(transitions), source=self)

    @cached_property
    def noise(self) -> Noise:
        """That about the whole least squares chain, of which this may be a smoothing or a phase."""
        if self.context:
            return self.context.noise
        return self.source.noise if self.source else estimate_noise(self)

    @property
    def possible(self) -> Pair:
        """The least and the greatest value that the curve can have, anywhere."""
        is_share = self.source is not None and self.noise.binomial
        return self.data.observations.known.bounds(is_share)

    def too_few(self, transition: Transition | None = None) -> str | None:
        """Why a transition, by default the leading one, can have no intervals; or None."""
        fit = transition or self.lead
        if fit.data.observations.known.cumulative:
            steps = 0 if fit.curve.is_flat else np.count_nonzero(np.diff(fit.data.y))
            return None if steps >= _FEWEST_STEPS else f"a total must change {_FEWEST_STEPS} times"

        rows = fit.data.count
        if self.noise.binomial or round(rows - fit.free_values) >= LEAST_RESIDUAL_DF:
            return None
        can_smooth = rows >= _FEWEST_FOR_SMOOTH and fit.shape in ("s", *BENDING)
        if can_smooth and (fit.smoothed or fit.kept_because):
            return None
        remedy = "; the smooth fit needs fewer" if can_smooth else ""
        return (
            f"the curve has {fit.free_values:.2g} free values for {rows} rows, and an interval "
            f"needs {LEAST_RESIDUAL_DF} rows more than that{remedy}"
        )

    def require_residual_df(self, transition: Transition | None = None) -> None:
        """Raise the reason why there can be no intervals, if there is one."""
        if reason := self.too_few(transition):
            raise InputError(f"{TOO_FEW}: {reason}")

    @cached_property
    def lead(self) -> Transition:
        """The transition that gives the estimates: the first whole one in the wanted direction."""
        if self.shape != "auto":
            return self.transitions[0]
        candidates = [each for each in self.transitions if self.wanted in (None, each.direction)]
        whole = [each for each in candidates if self._is_whole(each)]
        return (whole or candidates or self.transitions)[0]

    def _is_whole(self, transition: Transition) -> bool:
        """Whether it is steepest too far inside the data for noise alone to have put that there."""
        if transition.inflection_range is None or not transition.is_steepest_inside:
            return False
        start, stop = transition.inflection_range
        room = min(start - self.data.design[0], self.data.design[-1] - stop)
        width = transition.curve.crossing(0.75) - transition.curve.crossing(0.25)
        return not room < tuned.WHOLE_TRANSITION_ROOM * width

    @property
    def inflection(self) -> float | None:
        """That of the leading transition, if it has one.

        A smooth line, or a smooth curve that bends one way, is made as an S that turns at one end.
        """
        lead = self.lead
        is_line = lead.smoothed and lead.free_values <= 2 and len(lead.curve.x) == 2
        return None if is_line or self.shape in BENDING else lead.inflection

    @cached_property
    def phases(self) -> "tuple[Chain, ...]":
        """Each transition as a fit of its own, if the shape is one that may have several."""
        if self.shape not in CHAINED:
            return ()
        if self.source:
            pairs = zip(self.source.phases, self.transitions, strict=True)
            return tuple(phase.smoothed_as([transition]) for phase, transition in pairs)
        return tuple(map(self._as_phase, self.transitions))

    def _as_phase(self, transition: Transition) -> "Chain":
        context = Context(
            self.noise,
            follows=transition is not self.transitions[0],
            precedes=transition is not self.transitions[-1],
        )
        data = transition.data
        return Chain(data, "s", (transition,), self.backend, self.solver, context=context)

    @property
    def peak(self) -> Pair | None:
        """The turning point of a rise and fall, or the one that ends the leading transition."""
        lead = self.lead
        later = self.transitions[self.transitions.index(lead) :]
        turns = any(each.direction != lead.direction for each in later)
        if self.shape != "rise-fall" and not turns:
            return None
        x, y, _ = self.curve
        heights = y if lead.direction == "increasing" else -y
        top = np.where(x >= lead.curve.x[0], heights, -np.inf).argmax()
        return float(x[top]), float(y[top])

    @cached_property
    def levels(self) -> Array:
        if len(self.transitions) == 1:
            return self.transitions[0].levels
        return np.concatenate([each.levels for each in self.transitions])

    @cached_property
    def curve(self) -> Curve:
        """The transitions, with a straight line across each gap between them."""
        curves = [each.curve for each in self.transitions]
        if len(curves) == 1:
            return curves[0]
        x = freeze(np.concatenate([curve.x for curve in curves]))
        y = freeze(np.concatenate([curve.y for curve in curves]))
        if all(curve.bends is None for curve in curves):
            return Curve(x, y)
        bends = []
        for curve in curves:
            bends += [np.zeros(len(curve.x) - 1) if curve.bends is None else curve.bends]
            bends += [np.zeros(1)]  # across the gap
        return Curve(x, y, np.concatenate(bends[:-1]))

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
        certificates = [each.certificate for each in self.transitions if each.certificate]
        if len(certificates) < len(self.transitions):
            return None
        return Certificate(
            primal=max(each.primal for each in certificates),
            dual=max(each.dual for each in certificates),
            slackness=max(each.slackness for each in certificates),
        )
