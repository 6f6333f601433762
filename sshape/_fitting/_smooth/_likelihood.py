"""The data in the family's own units, and the most probable curve under each of several priors."""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, dot
from sshape._fitting._smooth._family import HEIGHT, NODES, OFFSET, SIZE, Family
from sshape._fitting._solution import Solution

_LEAST_NOISE = 1e-4  # of the rise; the family is no more exact than this
_SHAPE_VALUES = 4  # what any S takes from the residuals' degrees of freedom
_SETTLED = 0.02  # a gain in deviance that is not worth another step
_HOPELESS = 25.0  # a deviance this far above the best has no weight
_MOST_STEPS = 60
_DIAGONAL = np.arange(SIZE)


class Modes(NamedTuple):
    """One row for each prior."""

    parameters: Array
    deviance: Array  # -2 log posterior, with the noise level maximised out
    gradient: Array  # of the log posterior
    hessian: Array
    rss: Array


class Likelihood:
    """Binned data. t is measured as `Family` says, and y rises by 1 with its middle at 0."""

    def __init__(self, exact: Solution) -> None:
        data, curve = exact.data, exact.curve
        self.centre, self.width = _transition(exact)
        self.middle, self.rise = curve.y[0] / 2 + curve.y[-1] / 2, curve.y[-1] - curve.y[0]
        #: Canonical lengths of y in a unit of ours.
        self.unit = float(data.canonical_lengths(self.rise))
        t = self.place(data.design)
        self.family = Family(t[0], t[-1])

        #: The first design point of each bin. There are two bins between two nodes, at most.
        self.starts: Indices = np.arange(len(t))
        if len(t) > 2 * NODES:
            edges = np.interp(np.arange(2 * NODES - 2) / 2, np.arange(NODES), self.family.t)
            self.starts = np.unique(np.append(0, t.searchsorted(edges[1:]).clip(0, len(t) - 1)))
        self.weights = np.add.reduceat(data.weights, self.starts)
        self.t, y, residuals = (
            np.add.reduceat(data.weights * values, self.starts) / self.weights
            for values in (t, data.y, exact.residuals)
        )
        self.y = (y - data.canonical_levels(self.middle)) / self.unit
        scatter = max(exact.misfit - dot(self.weights * residuals, residuals), 0.0)
        #: What no curve explains: the sum of squares within the bins.
        self.within = (data.within + scatter) / self.unit**2
        self.spare = max(data.count - _SHAPE_VALUES, 1)
        self.least_variance = self.weights.sum() / data.count * _LEAST_NOISE**2
        self._floor = self.within + self.least_variance * data.count
        self._roots = np.sqrt(self.weights)
        self._integrals = self.family.integrals(self.t).T * self._roots

    def place(self, coordinates: Array) -> Array:
        """The t of some coordinates."""
        return np.asarray((coordinates - self.centre) / self.width)

    def coordinates(self, u: Array) -> Array:
        """The coordinates of some warped positions."""
        return self.centre + self.width * np.sinh(u)

    def jacobian(self, parameters: Array) -> Array:
        """By curve, parameter and bin: the weighted derivative of the fitted value."""
        derivatives = self.family.derivatives(parameters).reshape(-1, NODES)
        jacobian = (derivatives @ self._integrals).reshape(len(parameters), SIZE, -1)
        jacobian[:, OFFSET] = self._roots
        return np.asarray(jacobian)

    def maximise(
        self, start: Array, means: Array, precisions: Array, best: float = np.inf
    ) -> Modes:
        """Levenberg and Marquardt's method, for all priors at once.

        A search is dropped once it cannot come near the others, or near the deviance `best`.
        """
        modes = self._assess(start.copy(), means, precisions)
        damping, live = np.ones(len(start)), np.arange(len(start))
        for _ in range(_MOST_STEPS):
            damped, gradient = modes.hessian[live], modes.gradient[live]
            damped[:, _DIAGONAL, _DIAGONAL] += damping[live, None] * np.maximum(precisions[live], 1)
            steps = np.linalg.solve(damped, gradient[:, :, None])[:, :, 0]
            gain, best = (steps * gradient).sum(1), min(best, modes.deviance.min())
            worthwhile = (gain > _SETTLED) & (modes.deviance[live] - 30 * gain < best + _HOPELESS)
            live, steps = live[worthwhile], steps[worthwhile]
            if not live.size:
                break
            trial = self._assess(modes.parameters[live] + steps, means[live], precisions[live])
            better = trial.deviance < modes.deviance[live]
            for kept, tried in zip(modes, trial, strict=True):
                kept[live[better]] = tried[better]
            damping[live] = np.where(better, damping[live] / 4, damping[live] * 8 + 1)
        return modes

    def _assess(self, parameters: Array, means: Array, precisions: Array) -> Modes:
        jacobian, apart = self.jacobian(parameters), parameters - means
        residuals = self._roots * (self.y - parameters[:, OFFSET, None]) - jacobian[:, HEIGHT]
        rss = (residuals * residuals).sum(1) + self._floor
        scaled = jacobian * (self.spare / rss)[:, None, None]
        hessian = scaled @ jacobian.transpose(0, 2, 1)
        hessian[:, _DIAGONAL, _DIAGONAL] += precisions
        gradient = (scaled @ residuals[:, :, None])[:, :, 0] - precisions * apart
        deviance = self.spare * np.log(rss) + (precisions * apart * apart).sum(1)
        return Modes(parameters, deviance, gradient, hessian, rss)

    def log_evidence(self, modes: Modes, precisions: Array) -> Array:
        """Laplace's approximation to the probability of the data under each prior."""
        volume = np.linalg.slogdet(modes.hessian)[1] - np.log(precisions).sum(1)
        return np.asarray(-(modes.deviance + _SHAPE_VALUES * np.log(modes.rss) + volume) / 2)


def _transition(exact: Solution) -> tuple[float, float]:
    """A middle and a width, from the shortest stretches over which half of the rise is made."""
    curve = exact.curve
    made = (curve.y - curve.y[0]) / (curve.y[-1] - curve.y[0])
    crossings = np.interp(np.linspace(0.05, 0.95, 19), made, curve.x - curve.x[0])
    starts, lengths = crossings[:-10], crossings[10:] - crossings[:-10]
    shares = (lengths.min() / lengths) ** 6
    shares /= shares.sum()
    return float(curve.x[0] + shares @ (starts + lengths / 2)), 1.35 * float(shares @ lengths)
