"""One term of an additive model: the best curve of its shape, a line, or nothing."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, dot, freeze
from sshape._data._axis import Labelled
from sshape._data._canonical import CanonicalData
from sshape._data._observations import read_observations
from sshape._data._options import CHAINED, DIRECTIONS, SYMMETRIC, Options
from sshape._errors import require_choice
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import least_squares
from sshape._estimators._smooth._choice import smooth
from sshape._estimators._transition import Transition
from sshape._solving._curve import Curve
from sshape._solving._solver import Solver

LINEAR = "linear"
_COST_OF_A_CORNER = 3  # free values, since the corners of a broken line were sought


class Term(NamedTuple):
    """What was asked of one feature."""

    name: str
    shape: str
    direction: str
    is_smooth: bool
    solver: Solver

    @property
    def options(self) -> Options:
        """A line is made as an S. A shape that cannot choose its direction has none."""
        require_choice("shape", self.shape, [*DIRECTIONS, LINEAR])
        shape = "s" if self.shape == LINEAR else self.shape
        is_free = self.direction == "auto" and "auto" not in DIRECTIONS[shape]
        return Options(shape, None if is_free else self.direction)

    def data(self, x: Array, y: Array, weights: Array) -> CanonicalData:
        labelled = Labelled(x, self.name), Labelled(y, "effect")
        return CanonicalData(read_observations(*labelled, weights, self.options))

    def fit(self, data: CanonicalData, rival: Chain | None, insist: bool) -> Chain:
        """The candidate with the least AIC, centred. With `insist`, even a jump is smoothed."""
        _, y, weights = data.observations.kept()
        assert weights is not None
        shares = weights / weights.sum()
        candidates = [*self._candidates(data, insist), *filter(None, [rival])]
        return _centred(min(candidates, key=lambda chain: _aic(chain, y, shares)), shares)

    def _candidates(self, data: CanonicalData, insist: bool) -> Iterator[Chain]:
        """A smooth term may also be a line or nothing, as a weak feature supports no more."""
        exact = least_squares(data, self.options.constraint(None), self.solver)
        can_smooth = exact.lead.direction != "free" and self.shape not in ("monotone", SYMMETRIC)
        is_linear = self.shape == LINEAR
        if len(data.x) < 2 or not (is_linear or (self.is_smooth and can_smooth)):
            yield exact
            return
        if self.shape not in CHAINED:
            x = data.x - np.average(data.x, weights=data.weights)
            slope = dot(data.weights * x, data.y) / dot(data.weights * x, x)
            allowed = {"increasing": slope > 0, "decreasing": slope < 0}.get(self.direction, True)
            if allowed:
                yield _line(exact, slope * x[[0, -1]])
            if not (allowed and is_linear):
                yield _line(exact, np.zeros(2))
        if not is_linear:
            yield smooth(exact, insist)


def _line(exact: Chain, ends: Array) -> Chain:
    """The line between two canonical values, as a smoothing of an exact fit."""
    data = exact.data
    curve = Curve(freeze(data.design[[0, -1]]), freeze(data.levels(ends)), np.zeros(1))
    line = exact.lead.smoothed_as(curve, data.design.item(0), free_values=2 if ends.any() else 1)
    if ends.any():
        line.direction = "increasing" if ends[1] > ends[0] else "decreasing"
    return exact.smoothed_as([line])


def _aic(chain: Chain, y: Array, shares: Array) -> float:
    """Akaike's criterion, with the variance unknown and any shift in y free."""
    residuals = y - chain.fitted
    variance = max(float(shares @ (residuals - shares @ residuals) ** 2), 1e-300)
    values = chain.free_values if chain.lead.smoothed else _COST_OF_A_CORNER * chain.free_values
    return len(y) * math.log(variance) + tuned.TERM_PENALTY * values


def _centred(chain: Chain, shares: Array) -> Chain:
    """With a weighted mean of zero, which a least squares fit to centred data has already."""
    if not chain.source:
        return chain
    mean = float(shares @ chain.fitted)

    def lowered(data: CanonicalData) -> CanonicalData:
        return data.with_y(data.observations.y - mean)

    def moved(transition: Transition) -> Transition:
        source = moved(transition.source) if transition.source else None
        return replace(
            transition,
            data=source.data if source else lowered(transition.data),
            levels=transition.levels - mean,
            given_curve=transition.curve._replace(y=freeze(transition.curve.y - mean)),
            source=source,
        )

    transitions = list(map(moved, chain.transitions))
    data = lowered(chain.data) if len(transitions) > 1 else transitions[0].data
    exact = replace(chain.source, data=data, transitions=[each.exact for each in transitions])
    return replace(chain, data=data, transitions=transitions, source=exact)
