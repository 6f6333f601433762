"""One unknown S, shifted along x for each curve: relative potency with no formula."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array
from sshape._data._axis import Axis, on_axis
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Known, Observations
from sshape._data._options import Constraint
from sshape._errors import InputError
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import least_squares
from sshape._estimators._smooth._choice import rounded
from sshape._estimators._smooth._posterior import Posterior
from sshape._inference._diagnosis import diagnose
from sshape._inference._groups import Group
from sshape._inference._summary import Result
from sshape._solving._solver import Solver

_MOST_ROUNDS = 12
_LONGEST = 0.5  # widths of the S, in one step
_LIKELY = 0.02  # the probability of a prior that counts in the errors
_SETTLED = 0.1  # standard errors, by which the shifts still move
_REFITS = 50  # about, while the shifts settle


class Run(NamedTuple):
    """The rows of one curve, or of one replicate of a pooled curve."""

    group: int
    x: Array
    y: Array
    weights: Array
    is_zero: Array  # which rows are zero doses, and so stay at the far left whatever the shift


class Tangent(NamedTuple):
    """The shared S at each row, in units in which its rise and its width are 1."""

    places: Array
    made: Array  # the share of the rise
    slopes: Array
    residuals: Array
    weights: Array  # inverse variances


class Covariance(NamedTuple):
    """That of the shifts, as ``diag(diagonal) - factors @ core @ factors.T``."""

    diagonal: Array
    factors: Array
    core: Array


class SharedCurve:
    """The fit to all curves once they are slid together. Shifts are in the order of `owners`."""

    def __init__(self, groups: Sequence[Group], axis: Axis) -> None:
        curves = [(i, curve) for i, group in enumerate(groups) for curve in group.curves]
        chains = [c.summary.chain for _, c in curves if c.summary and c.summary.chain]
        turns = any(diagnose(chain).meaningless or chain.curve.is_flat for chain in chains)
        if turns or len({chain.lead.direction for chain in chains}) > 1:
            raise InputError("some curves rise and others fall, so they cannot be parallel")
        self._first, self._axis, self._known = chains[0], axis, _common_levels(chains)
        self._inflation = float(np.mean([chain.noise.correlation.inflation for chain in chains]))
        self.runs: list[Run] = []
        #: The curve that each run is from.
        self.curves: list[Result] = []
        for (group, curve), chain in zip(curves, chains, strict=True):
            runs = list(self._runs(group, chain))
            self.runs += runs
            self.curves += [curve] * len(runs)
        #: The group of each run.
        self.owners = np.array([run.group for run in self.runs])
        self._sizes = np.bincount(self.owners, minlength=len(groups)).clip(1)
        self._rows = np.repeat(np.arange(len(self.runs)), [len(run.x) for run in self.runs])
        _, *columns = zip(*self.runs, strict=True)
        self._x, self._y, self._weights, self._is_zero = map(np.concatenate, columns)
        self.shifts = self._first_shifts()
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            self.chain, self._tangent, posterior = self._fit()
            step, self._covariance = self._step(posterior)
            if not rounds_left or (step**2 < _SETTLED**2 * self._covariance.diagonal).all():
                break
            self.shifts += step

    @property
    def df(self) -> float:
        """Of the estimate of the noise."""
        return self.chain.noise.along(self.chain).df

    def errors(self) -> Any:
        """Of each group's mean shift: from that of all the runs, and from the first group's."""
        diagonal, factors, core = self._covariance
        own, runs, means = self._means(diagonal), len(diagonal), self._means(factors)
        from_all = own / self._sizes + (diagonal.mean() - 2 * own) / runs
        from_first = own / self._sizes + own[0] / self._sizes[0]
        apart = np.array([means - factors.mean(axis=0), means - means[0]])
        return np.sqrt((np.array([from_all, from_first]) - np.vecdot(apart @ core, apart)).clip(0))

    def p_parallel(self) -> Array:
        """Whether each group differs from the first in its width, or in a level that is not known.

        Each curve's departure from the shared S is found by regression. With replicates, a
        difference must also stand out from the way that they differ among themselves.
        """
        from scipy.special import fdtrc

        departures, covariances, df = self._departures()
        means, own, size = self._means(departures), self._means(covariances), departures.shape[1]
        if replicates := len(departures) - len(np.unique(self.owners)):
            noise = np.median(np.diagonal(covariances, 0, 1, 2), axis=0)
            usual = noise + np.array([tuned.RUN_WIDTH_SD, *[tuned.RUN_LEVEL_SD] * (size - 1)]) ** 2
            seen = np.sum((departures - means[self.owners]) ** 2, axis=0)
            strength = replicates + tuned.USUAL_RUNS
            own += np.diag(((seen + tuned.USUAL_RUNS * usual) / strength - noise).clip(0))
            df = min(df, size * strength)
        own /= self._sizes[:, None, None]
        apart = means - means[0]
        statistics = np.vecdot(apart, np.linalg.solve(own + own[0], apart[..., None])[..., 0])
        return np.asarray(fdtrc(size, df, statistics / size))

    def _means(self, values: Array) -> Array:
        """Over the runs of each group."""
        sums = np.zeros((len(self._sizes), *values.shape[1:]))
        np.add.at(sums, self.owners, values)
        return np.asarray((sums.T / self._sizes).T)

    def _runs(self, group: int, chain: Chain) -> Iterator[Run]:
        rows = chain.data.observations
        x, y, weights = rows.kept()
        if rows.known[:2] != self._known[:2]:  # each plate has its own controls
            lower, upper, *_ = rows.known
            y = (y - (lower or 0.0)) / ((upper or 0.0) - (lower or 0.0))
        weights = np.ones(len(x)) if weights is None else weights
        is_zero = x == getattr(rows.axis, "zero", None)
        labels = np.zeros(len(x)) if rows.replicates is None else rows.replicates[rows.used_rows()]
        for own in (labels == label for label in np.unique(labels)):
            if not is_zero[own].all():
                along = on_axis(self._axis, rows.axis, x[own])
                yield Run(group, along, y[own], weights[own], is_zero[own])

    def _first_shifts(self) -> Array:
        """Line the curves up where they pass a level that they all reach."""
        solver, monotone = self._solver(), Constraint("monotone", "auto")
        lines = [least_squares(self._data(*u[1:4]), monotone, solver).curve for u in self.runs]
        bottoms, tops = np.array([(line.y.min(), line.y.max()) for line in lines]).T
        level = (np.median(bottoms) + tops.min()) / 2
        if level < bottoms.max():
            level = (bottoms.max() + np.median(tops)) / 2
        nearest = (line.inverse(np.clip([level], line.y.min(), line.y.max()))[0] for line in lines)
        places = np.fromiter(nearest, float)
        return np.asarray(places - places.mean())

    def _solver(self) -> Solver:
        return self._first.solver().for_repeats(sum(len(u.x) for u in self.runs), _REFITS)

    def _data(self, x: Array, y: Array, weights: Array) -> CanonicalData:
        axis, labels = self._axis, self._first.data.observations.labels
        return CanonicalData(Observations(axis, labels, x, y, weights, None, None, self._known))

    def _fit(self) -> tuple[Chain, Tangent, Posterior]:
        """Fit the curves as they are shifted.

        No kink is allowed: shifts could put one in a gap, and so hide a difference in shape.
        """
        x = self._x - self.shifts[self._rows]
        x[self._is_zero] = x[~self._is_zero].min() - 1
        data = self._data(x, self._y, self._weights)
        found = rounded(least_squares(data, Constraint("s", "auto"), self._solver()))
        if found is None:
            raise InputError("the curves share no smooth S, so they cannot be compared by shifts")
        chain, posterior = found
        noise, curve, likelihood = chain.noise, chain.curve, posterior.likelihood
        fitted, df = curve.at(x), data.count - chain.free_values
        variance = noise.along(chain).size.mean() * self._inflation
        if not noise.binomial:  # the shifts took some of the scatter too
            variance *= max(df, 1) / max(df - len(self.runs) + 1, 1)
        tangent = Tangent(
            likelihood.place(x),
            (fitted - curve.y[0]) / (curve.y[-1] - curve.y[0]),
            curve.slope(x) * likelihood.width / likelihood.rise * ~self._is_zero,
            (self._y - fitted) / likelihood.rise,
            data.row_weights * (likelihood.unit / noise.relative(fitted)) ** 2 / variance,
        )
        return chain, tangent, posterior

    def _step(self, posterior: Posterior) -> tuple[Array, Covariance]:
        """Gauss and Newton's step in the shifts, and their covariance."""
        places, _, slopes, residuals, weights = self._tangent
        likelihood, modes, _, precisions, probabilities = posterior
        own, pull = self._sums(slopes * slopes), -self._sums(slopes * residuals)
        # What a change of the S itself could do instead is no evidence for a shift.
        rows, priors = [], np.flatnonzero(probabilities > _LIKELY)
        for prior in priors:
            gradients = likelihood.family.derivatives(modes.parameters[[prior]], places)[1][0]
            shared = np.array([self._sums(slopes * row) for row in gradients])
            hessian = (gradients * weights) @ gradients.T + np.diag(precisions[prior])
            share = probabilities[prior] / probabilities[priors].sum()
            rows.append(math.sqrt(share) * np.linalg.solve(np.linalg.cholesky(hessian), shared))
        # Woodbury's inverse of the information. Its last row holds the mean shift.
        factors = np.vstack([*rows, np.full(len(own), math.sqrt(own.mean() / len(own)))]).T
        diagonal, width = 1 / (own + 1e-7 * own.mean()), likelihood.width
        scaled, signs = factors * diagonal[:, None], [-1] * (factors.shape[1] - 1) + [1]
        core = np.linalg.inv(np.diag(signs) + factors.T @ scaled)
        step = np.clip(diagonal * pull - scaled @ core @ (pull @ scaled), -_LONGEST, _LONGEST)
        return (step - step.mean()) * width, Covariance(diagonal * width**2, scaled * width, core)

    def _sums(self, values: Array) -> Array:
        """Weighted, over the rows of each run."""
        return np.asarray(np.bincount(self._rows, self._tangent.weights * values), float)

    def _departures(self) -> tuple[Array, Array, float]:
        """Each curve's own width and levels beside the shared ones, and their covariances."""
        t, made, slopes, residuals, weights = self._tangent
        ends = zip((1 - made, made), self.chain.lead.known_ends, strict=True)
        columns = [slopes, slopes * t, *(level for level, known in ends if known is None)]
        pulls = np.array([self._sums(residuals * column) for column in columns]).T
        normal = np.array([[self._sums(a * b) for a in columns] for b in columns]).T
        # A vague prior keeps a curve that shows only a part of the S from having no answer.
        inverses = np.linalg.inv(normal + np.eye(len(columns)) / 4)
        departures = np.einsum("ijk,ik->ij", inverses, pulls)
        df = max(len(t) - self.chain.free_values - pulls.size + len(columns), 1)
        variance = (weights @ residuals**2 - np.sum(departures * pulls)) / df * self._inflation
        if self.chain.noise.binomial:
            variance, df = (max(variance, 1 / self.chain.noise.size**2), max(df, self.df))
        return departures[:, 1:], max(variance, 1e-6) * inverses[:, 1:, 1:], df


def _common_levels(chains: Sequence[Chain]) -> Known:
    known = {chain.data.observations.known for chain in chains}
    if len(known) == 1:
        return known.pop()
    if any(None in each[:2] or each.trials for each in known):
        raise InputError("the curves have different known levels; give both, or the same for all")
    return Known(0.0, 1.0)
