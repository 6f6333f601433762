"""One unknown S, shifted along x for each curve: relative potency with no formula.

The smooth fit to all the shifted rows alternates with a step of Gauss and Newton's method in the
shifts. A run is the rows of one curve, or of one replicate of a pooled curve, and has one shift.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Mask
from sshape._data._axis import Axis, on_axis
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Known, Observations
from sshape._data._options import Constraint
from sshape._errors import InputError
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import least_squares
from sshape._estimators._smooth._choice import smooth_without_kinks
from sshape._estimators._smooth._posterior import Posterior
from sshape._inference._diagnosis import diagnose
from sshape._inference._groups import Group
from sshape._inference._summary import Result
from sshape._solving._solver import Solver

_MOST_ROUNDS = 12
_LONGEST_STEP = 0.5  # widths of the S
_LIKELY = 0.02  # the probability of a prior that counts in the errors
_SETTLED = 0.1  # standard errors, by which the shifts still move
_REFITS = 50  # about, while the shifts settle


class Run(NamedTuple):
    group: int
    x: Array
    y: Array
    weights: Array
    is_zero: Mask  # which rows are zero doses, and so stay at the far left whatever the shift


class ShiftErrors(NamedTuple):
    """The standard error of each group's mean shift."""

    from_all: Array  # less the mean of all the runs
    from_first: Array  # less the mean of the first group


class _Linearised(NamedTuple):
    """The shared S at each row, in units in which its rise and its width are 1."""

    t: Array
    shares: Array  # of the rise
    slopes: Array
    residuals: Array
    weights: Array  # inverse variances


class _Covariance(NamedTuple):
    """That of the shifts, as ``diag(diagonal) - factors @ core @ factors.T``."""

    diagonal: Array
    factors: Array
    core: Array


class _Departures(NamedTuple):
    """How each run's width and levels differ from those of the shared S."""

    sizes: Array
    covariances: Array
    df: float


class SharedCurve:
    """The fit to all curves once they are slid together."""

    def __init__(self, groups: Sequence[Group], axis: Axis) -> None:
        """Fit the shared S and move the shifts in turn, until they settle."""
        members = [(i, curve) for i, group in enumerate(groups) for curve in group.curves]
        chains = [c.summary.chain for _, c in members if c.summary and c.summary.chain]
        some_turn = any(diagnose(chain).meaningless or chain.curve.is_flat for chain in chains)
        if some_turn or len({chain.lead.direction for chain in chains}) > 1:
            raise InputError("some curves rise and others fall, so they cannot be parallel")
        self._first = chains[0]
        self._axis = axis
        self._known = _common_levels(chains)
        self._inflation = float(np.mean([chain.noise.correlation.inflation for chain in chains]))

        self.runs: list[Run] = []
        #: The curve that each run is from.
        self.curves: list[Result] = []
        for (group, curve), chain in zip(members, chains, strict=True):
            for run in self._runs_of(group, chain):
                self.runs.append(run)
                self.curves.append(curve)
        self._group_of_run = np.array([run.group for run in self.runs])
        self._group_sizes = np.bincount(self._group_of_run, minlength=len(groups)).clip(1)
        self._run_of_row = np.repeat(np.arange(len(self.runs)), [len(run.x) for run in self.runs])

        #: That of each run.
        self.shifts = self._first_shifts()
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            self.chain, self._linearised, posterior = self._fit()
            step, self._covariance = self._step(posterior)
            if not rounds_left or (step**2 < _SETTLED**2 * self._covariance.diagonal).all():
                break
            self.shifts += step

    @property
    def df(self) -> float:
        """Of the estimate of the noise."""
        return self.chain.noise.along(self.chain).df

    def errors(self) -> ShiftErrors:
        """Those of each group's mean shift, from the mean of all runs and from the first group.

        The shifts have the covariance D - F C Fᵀ, where D is diagonal, so a contrast c of them has
        the variance cᵀ D c - (cᵀ F) C (cᵀ F)ᵀ.
        """
        diagonal, factors, core = self._covariance
        mean_variances = self._group_means(diagonal)
        of_means = mean_variances / self._group_sizes
        mean_factors = self._group_means(factors)

        def standard_errors(from_diagonal: Array, contrasts: Array) -> Array:
            variances = from_diagonal - np.vecdot(contrasts @ core, contrasts)
            return np.asarray(np.sqrt(variances.clip(0)))

        with_all = (diagonal.mean() - 2 * mean_variances) / len(diagonal)
        return ShiftErrors(
            from_all=standard_errors(of_means + with_all, mean_factors - factors.mean(axis=0)),
            from_first=standard_errors(of_means + of_means[0], mean_factors - mean_factors[0]),
        )

    def p_parallel(self) -> Array:
        """Wald's test of whether each group differs from the first in its width or its levels.

        With replicates, a difference must also stand out from how they differ among themselves.
        """
        from scipy.special import fdtrc

        departures, covariances, df = self._departures()
        terms = departures.shape[1]
        means = self._group_means(departures)
        of_one_run = self._group_means(covariances)
        replicate_df = len(departures) - len(np.unique(self._group_of_run))
        if replicate_df:
            of_noise = np.median(np.diagonal(covariances, 0, 1, 2), axis=0)
            usual_sds = np.array([tuned.RUN_WIDTH_SD] + [tuned.RUN_LEVEL_SD] * (terms - 1))
            believed = tuned.USUAL_RUNS * (of_noise + usual_sds**2)
            seen = np.sum((departures - means[self._group_of_run]) ** 2, axis=0)
            pooled_df = replicate_df + tuned.USUAL_RUNS
            between_runs = ((seen + believed) / pooled_df - of_noise).clip(0)
            of_one_run += np.diag(between_runs)
            df = min(df, terms * pooled_df)

        of_means = of_one_run / self._group_sizes[:, None, None]
        differences = means - means[0]
        whitened = np.linalg.solve(of_means + of_means[0], differences[..., None])[..., 0]
        return np.asarray(fdtrc(terms, df, np.vecdot(differences, whitened) / terms))

    def _group_means(self, of_runs: Array) -> Array:
        sums = np.zeros((len(self._group_sizes), *of_runs.shape[1:]))
        np.add.at(sums, self._group_of_run, of_runs)
        return np.asarray((sums.T / self._group_sizes).T)

    def _run_sums(self, of_rows: Array) -> Array:
        """Weighted."""
        return np.asarray(np.bincount(self._run_of_row, self._linearised.weights * of_rows), float)

    def _runs_of(self, group: int, chain: Chain) -> Iterator[Run]:
        """A curve's runs, on the scales of x and y that all curves share."""
        rows = chain.data.observations
        x, y, weights = rows.kept()
        lower = rows.known.lower
        upper = rows.known.upper
        if (lower, upper) != (self._known.lower, self._known.upper):  # each plate has its controls
            y = (y - (lower or 0.0)) / ((upper or 0.0) - (lower or 0.0))
        if weights is None:
            weights = np.ones(len(x))
        is_zero = x == getattr(rows.axis, "zero", None)
        labels = np.zeros(len(x)) if rows.replicates is None else rows.replicates[rows.used_rows()]
        for label in np.unique(labels):
            in_run = labels == label
            if not is_zero[in_run].all():
                shared_x = on_axis(self._axis, rows.axis, x[in_run])
                yield Run(group, shared_x, y[in_run], weights[in_run], is_zero[in_run])

    def _first_shifts(self) -> Array:
        """Line the runs up where their monotone fits pass a level that they all reach."""
        solver = self._solver()
        monotone = Constraint("monotone", "auto")
        datas = [self._data(run.x, run.y, run.weights) for run in self.runs]
        curves = [least_squares(data, monotone, solver).curve for data in datas]
        bottoms = np.array([curve.y.min() for curve in curves])
        tops = np.array([curve.y.max() for curve in curves])
        level = (np.median(bottoms) + tops.min()) / 2
        if level < bottoms.max():
            level = (bottoms.max() + np.median(tops)) / 2
        nearest_levels = np.clip(level, bottoms, tops)[:, None]
        pairs = zip(curves, nearest_levels, strict=True)
        places = np.concatenate([curve.inverse(nearest) for curve, nearest in pairs])
        return np.asarray(places - places.mean())

    def _solver(self) -> Solver:
        return self._first.solver().for_repeats(len(self._run_of_row), _REFITS)

    def _data(self, x: Array, y: Array, weights: Array) -> CanonicalData:
        labels = self._first.data.observations.labels
        rows = Observations(self._axis, labels, x, y, weights, used=None, known=self._known)
        return CanonicalData(rows)

    def _fit(self) -> tuple[Chain, _Linearised, Posterior]:
        """Fit the runs as they are shifted.

        No kink is allowed: shifts could put one in a gap, and so hide a difference in shape.
        """
        x = np.concatenate([run.x for run in self.runs]) - self.shifts[self._run_of_row]
        y = np.concatenate([run.y for run in self.runs])
        is_zero = np.concatenate([run.is_zero for run in self.runs])
        x[is_zero] = x[~is_zero].min() - 1
        data = self._data(x, y, np.concatenate([run.weights for run in self.runs]))
        found = smooth_without_kinks(least_squares(data, Constraint("s", "auto"), self._solver()))
        if found is None:
            raise InputError("the curves share no smooth S, so they cannot be compared by shifts")

        chain, posterior = found
        noise = chain.noise
        curve = chain.curve
        likelihood = posterior.likelihood
        fitted = curve.at(x)
        variance = noise.along(chain).size.mean() * self._inflation
        if not noise.binomial:  # the shifts took some of the scatter too
            df = data.count - chain.free_values
            variance *= max(df, 1) / max(df - len(self.runs) + 1, 1)
        linearised = _Linearised(
            t=likelihood.place(x),
            shares=(fitted - curve.y[0]) / (curve.y[-1] - curve.y[0]),
            slopes=np.where(is_zero, 0.0, curve.slope(x) * likelihood.width / likelihood.rise),
            residuals=(y - fitted) / likelihood.rise,
            weights=data.row_weights * (likelihood.unit / noise.relative(fitted)) ** 2 / variance,
        )
        return chain, linearised, posterior

    def _step(self, posterior: Posterior) -> tuple[Array, _Covariance]:
        """Gauss and Newton's step in the shifts, and their covariance, by Woodbury's identity.

        The information is diagonal, less what a change of the S itself could do instead, plus a
        term that holds the mean shift at zero.
        """
        slopes = self._linearised.slopes
        information = self._run_sums(slopes * slopes)
        gradient = -self._run_sums(slopes * self._linearised.residuals)
        of_the_curve = self._taken_by_the_curve(posterior)
        of_the_mean = np.full(len(information), math.sqrt(information.mean() / len(information)))
        factors = np.vstack([of_the_curve, of_the_mean]).T
        signs = [-1] * len(of_the_curve) + [1]

        diagonal = 1 / (information + 1e-7 * information.mean())
        scaled = factors * diagonal[:, None]
        core = np.linalg.inv(np.diag(signs) + factors.T @ scaled)
        step = diagonal * gradient - scaled @ core @ (gradient @ scaled)
        step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        width = posterior.likelihood.width
        return (step - step.mean()) * width, _Covariance(diagonal * width**2, scaled * width, core)

    def _taken_by_the_curve(self, posterior: Posterior) -> Array:
        """A factor F such that F.T @ F is the information on the shifts that the S could absorb."""
        t, _, slopes, _, weights = self._linearised
        family = posterior.likelihood.family
        likely = np.flatnonzero(posterior.probabilities > _LIKELY)
        rows = []
        for prior in likely:
            (gradients,) = family.derivatives(posterior.modes.parameters[[prior]], t).of_values
            with_shifts = np.array([self._run_sums(slopes * row) for row in gradients])
            hessian = (gradients * weights) @ gradients.T + np.diag(posterior.precisions[prior])
            share = posterior.probabilities[prior] / posterior.probabilities[likely].sum()
            whitened = np.linalg.solve(np.linalg.cholesky(hessian), with_shifts)
            rows.append(math.sqrt(share) * whitened)
        return np.vstack(rows)

    def _departures(self) -> _Departures:
        """Regress each run's residuals on a shift, a stretch, and each level that is not known."""
        t, shares, slopes, residuals, weights = self._linearised
        known_start, known_stop = self.chain.lead.known_ends
        columns = [slopes, slopes * t]
        if known_start is None:
            columns.append(1 - shares)
        if known_stop is None:
            columns.append(shares)
        products = np.array([self._run_sums(residuals * column) for column in columns]).T
        normal = np.array([[self._run_sums(a * b) for a in columns] for b in columns]).T
        # A vague prior keeps a run that shows only a part of the S from having no answer.
        inverses = np.linalg.inv(normal + np.eye(len(columns)) / 4)
        sizes = np.einsum("ijk,ik->ij", inverses, products)

        df = max(len(t) - self.chain.free_values - products.size + len(columns), 1)
        variance = (weights @ residuals**2 - np.sum(sizes * products)) / df * self._inflation
        if self.chain.noise.binomial:
            variance = max(variance, 1 / self.chain.noise.size**2)
            df = max(df, self.df)
        return _Departures(sizes[:, 1:], max(variance, 1e-6) * inverses[:, 1:, 1:], df)


def _common_levels(chains: Sequence[Chain]) -> Known:
    """Those that the curves share, or else 0 and 1, to which each is then scaled by its own."""
    knowns = {chain.data.observations.known for chain in chains}
    if len(knowns) == 1:
        return knowns.pop()
    if any(known.lower is None or known.upper is None or known.trials for known in knowns):
        raise InputError("the curves have different known levels; give both, or the same for all")
    return Known(0.0, 1.0)
