"""A sample and a shape: the reflections and choices between the data and the backend."""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, dot, freeze
from sshape._data._canonical import Sample
from sshape._data._shapes import INFLECTED, orient
from sshape._dispatch._solver import Projection, Session
from sshape._fitting._solution import Estimate
from sshape._geometry._cone import Cone
from sshape._geometry._search import squares, tie_limit

_OPPOSITE = {"increasing": "decreasing", "decreasing": "increasing"}


class _Candidate(NamedTuple):
    direction: str
    inflection: float | None
    projection: Projection


class Model(NamedTuple):
    """A validated problem. `inflection` is a coordinate, if it is fixed."""

    sample: Sample
    shape: str
    direction: str
    inflection: float | None

    def solve(self, session: Session) -> Estimate:
        """Find the least squares fit."""
        if self.direction == "auto":
            direction, inflection, best = self._better_direction(session)
        else:
            direction, inflection, best = self._solve(session, self.direction)
        sample, sign = self.sample, orient(self.shape, direction).sign
        levels = sample.levels(best.fitted if sign > 0 else -best.fitted)
        return Estimate(
            sample=sample,
            shape=self.shape,
            direction=direction,
            backend=session.name,
            inflection=inflection,
            fixed=self.inflection is not None,
            levels=levels,
            rss=sample.rss(levels, best.rss),
            misfit=best.rss,
            certificate=best.certificate,
        )

    def oriented_y(self, direction: str) -> Array:
        """Canonical y, turned over if the shape needs it."""
        y = self.sample.y
        return freeze(y if orient(self.shape, direction).sign > 0 else -y)

    def runs_the_other_way(self, estimate: Estimate) -> bool:
        """Whether a falling trend is both significant and far better than an increasing fit."""
        sample = self.sample
        y, weights = sample.y, sample.weights
        spread = dot(weights * y, y)
        if len(y) < 3 or estimate.misfit <= spread / 2:
            return False
        covariance, variance = self._trend()
        explained = covariance**2 / variance
        significant = explained * (len(y) - 2) > 16 * (spread - explained)
        return covariance < 0 and significant and estimate.misfit > spread - explained / 2

    def _trend(self) -> tuple[float, float]:
        """Sums for the regression of y on the rank of x, which suits any spacing of x."""
        weights = self.sample.weights
        rank = np.arange(len(weights), dtype=np.float64)
        rank -= dot(weights, rank) / np.add.reduce(weights)
        return dot(weights * rank, self.sample.y), squares(rank, weights, 0.0)

    def _solve(self, session: Session, direction: str) -> _Candidate:
        sample, y = self.sample, self.oriented_y(direction)
        x, weights = freeze(sample.x), freeze(sample.weights)
        _, increasing, end = orient(self.shape, direction)
        if self.shape in INFLECTED and self.inflection is None:
            j, best = session.search(x, y, weights, increasing)
            return _Candidate(direction, sample.design.item(j), best)
        if self.inflection is not None:
            cone = Cone(x, sample.place(self.inflection), increasing)
        else:
            cone = Cone(x, None if end is None else x[end], increasing)
        return _Candidate(direction, self.inflection, session.project(cone, y, weights))

    def _better_direction(self, session: Session) -> _Candidate:
        """Fit the likelier direction, and the other unless its monotone fit is already worse."""
        total = float(self.sample.weights.sum())
        first = self._solve(session, "increasing" if self._trend()[0] >= 0 else "decreasing")
        other = _OPPOSITE[first.direction]
        if self.shape != "monotone":
            bound = Model(self.sample, "monotone", other, None)._solve(session, other)
            if bound.projection.rss > tie_limit(first.projection.rss, total):
                return first
        second = self._solve(session, other)
        up, down = (first, second) if other == "decreasing" else (second, first)
        return up if up.projection.rss <= tie_limit(down.projection.rss, total) else down
