"""One unknown S, shifted along x for each curve: relative potency with no formula."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sshape._batch._comparing._groups import Group, on_axis
from sshape._batch._comparing._statistics import adjusted, difference
from sshape._chains._chain import Chain
from sshape._data._arrays import Array
from sshape._data._axis import Axis
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Known, Observations
from sshape._data._options import Constraint
from sshape._errors import InputError
from sshape._fitting._least_squares import least_squares
from sshape._fitting._smooth._choice import smooth
from sshape._fitting._smooth._posterior import posterior_of
from sshape._reporting._summary import Summary

_MOST_ROUNDS = 12
_SETTLED = 0.1  # standard errors, by which the shifts still move


class Unit(NamedTuple):
    """The rows of one curve, or of one replicate of a pooled curve."""

    group: int
    x: Array
    y: Array
    weights: Array
    is_zero: Array  # which rows are zero doses, and so stay at the far left whatever the shift


class SharedCurve:
    """The fit to all curves once they are slid together. Shifts are in the order of `owners`."""

    def __init__(self, groups: Sequence[Group], axis: Axis) -> None:
        summaries = [summary for group in groups for summary in group.summaries]
        self._first, self._axis = summaries[0].chain, axis
        self._known = _common_levels(summaries)
        self._inflation = float(np.mean([s.chain.noise.correlation.inflation for s in summaries]))
        self.units = [
            u for i, g in enumerate(groups) for s in g.summaries for u in self._units(i, s)
        ]
        #: The group of each unit.
        self.owners = np.array([unit.group for unit in self.units])
        self._rows = np.repeat(np.arange(len(self.units)), [len(unit.x) for unit in self.units])
        self._x, self._y, self._weights, self._is_zero = map(
            np.concatenate, [*zip(*self.units, strict=True)][1:]
        )
        self.shifts = self._first_shifts()
        for _ in range(_MOST_ROUNDS):
            step = self._fit()
            if (np.abs(step) < _SETTLED * np.sqrt(np.diag(self.covariance))).all():
                break
            self.shifts += step
        else:
            self._fit()

    def error(self, weights: Array) -> float:
        """The standard error of a weighted sum of the shifts."""
        return math.sqrt(max(weights @ self.covariance @ weights, 0.0))

    def p_parallel(self, group: int, tests: int) -> float:
        """Whether a group differs from the control in its width, or in a level that is not known.

        Each curve's departure from the shared S is found by regression. With replicates, a
        difference must also stand out from the way that they differ among themselves.
        """
        from scipy.special import fdtrc

        departures, covariances, freedom = self._departures
        own, control = self.owners == group, self.owners == 0
        apart = departures[own].mean(axis=0) - departures[control].mean(axis=0)
        spreads = [covariances[side].sum(axis=0) / side.sum() ** 2 for side in (own, control)]
        statistic = apart @ np.linalg.solve(sum(spreads), apart) / len(apart)
        p = adjusted(float(fdtrc(len(apart), freedom, statistic)), tests)
        if max(own.sum(), control.sum()) == 1:
            return p
        errors, unknown = np.sqrt([np.diag(spread) for spread in spreads]), np.full(2, np.nan)
        each = zip(departures[own].T, departures[control].T, errors.T, strict=True)
        return max(p, min(difference(*row, unknown, 0.95, tests * len(apart)).p for row in each))

    def _units(self, group: int, summary: Summary) -> Iterator[Unit]:
        rows = summary.chain.data.observations
        x, y, weights = rows.kept()
        if rows.known[:2] != self._known[:2]:  # each plate has its own controls
            lower, upper, _ = rows.known
            y = (y - (lower or 0.0)) / ((upper or 0.0) - (lower or 0.0))
        weights, is_zero = (
            np.ones(len(x)) if weights is None else weights,
            x == getattr(rows.axis, "zero", None),
        )
        labels = np.zeros(len(x)) if rows.replicates is None else rows.replicates[rows.used_rows()]
        for own in (labels == label for label in np.unique(labels)):
            if not is_zero[own].all():
                yield Unit(
                    group, on_axis(self._axis, summary, x[own]), y[own], weights[own], is_zero[own]
                )

    def _first_shifts(self) -> Array:
        """Line the curves up where they pass a level that they all reach."""
        lines = [
            least_squares(
                self._data(*u[1:4]), Constraint("monotone", "auto"), self._first.solver()
            ).curve
            for u in self.units
        ]
        level = (
            np.median([line.y.min() for line in lines]) / 2
            + min(line.y.max() for line in lines) / 2
        )
        if max(line.y.min() for line in lines) > level:
            level = (
                max(line.y.min() for line in lines) / 2
                + np.median([line.y.max() for line in lines]) / 2
            )
        nearest = (line.inverse(np.clip([level], line.y.min(), line.y.max()))[0] for line in lines)
        places = np.fromiter(nearest, float)
        return np.asarray(places - places.mean())

    def _data(self, x: Array, y: Array, weights: Array) -> CanonicalData:
        labels = self._first.data.observations.labels
        return CanonicalData(
            Observations(self._axis, labels, x, y, weights, None, None, self._known)
        )

    def _fit(self) -> Array:
        """Fit the curves as they are shifted, and return Gauss and Newton's step in the shifts."""
        x = self._x - self.shifts[self._rows]
        x[self._is_zero] = x[~self._is_zero].min() - 1
        exact = least_squares(
            self._data(x, self._y, self._weights), Constraint("s", "auto"), self._first.solver()
        )
        self.chain: Chain = smooth(exact, insist=True)
        if not self.chain.lead.smoothed:
            raise InputError(f"the curves share no smooth S, as {self.chain.lead.kept_because}")
        data, noise, curve = exact.data, exact.noise, self.chain.curve
        likelihood, modes, _, precisions, probabilities = posterior_of(exact.lead, noise)
        # All is in the likelihood's units, in which the rise and its width are 1.
        t, fitted = likelihood.place(x), curve.at(x)
        weights = data.row_weights / noise.relative(fitted) ** 2
        residuals = (self._y - fitted) / likelihood.rise
        slopes = curve.slope(x) * likelihood.width / likelihood.rise * ~self._is_zero
        size, freedom = noise.near(self.chain, np.arange(len(data.x)))
        spare = max(data.count - self.chain.free_values, 1) / max(
            data.count - self.chain.free_values - len(self.units) + 1, 1
        )
        weights = (
            weights
            * likelihood.unit**2
            / (size.mean() * self._inflation * (1 if noise.binomial else spare))
        )

        # What a change of the S itself could do instead is no evidence for a shift.
        own, pull = (np.bincount(self._rows, -weights * slopes * v) for v in (-slopes, residuals))
        information, kinds = np.diag(own), np.flatnonzero(probabilities > 0.02)
        for kind in kinds:
            gradients = likelihood.family.derivatives(modes.parameters[[kind]], t)[1][0]
            shared = np.array(
                [np.bincount(self._rows, weights * slopes * row) for row in gradients]
            )
            hessian = (gradients * weights) @ gradients.T + np.diag(precisions[kind])
            share = probabilities[kind] / probabilities[kinds].sum()
            information -= share * shared.T @ np.linalg.solve(hessian, shared)
        information += own.mean() / len(own) + 1e-9 * np.eye(len(own))  # which holds the mean shift
        inverse = np.linalg.inv(information)
        self.covariance: Array = inverse * likelihood.width**2
        self.freedom = freedom
        self._linear = t, fitted, slopes, residuals, weights
        step = np.clip(inverse @ pull, -0.5, 0.5)
        return np.asarray((step - step.mean()) * likelihood.width)

    @cached_property
    def _departures(self) -> tuple[Array, Array, float]:
        """Each curve's own width and levels beside the shared ones, and their covariances."""
        (t, fitted, slopes, residuals, weights), lead = self._linear, self.chain.lead
        made = (fitted - lead.curve.y[0]) / (lead.curve.y[-1] - lead.curve.y[0])
        levels = [
            v for v, end in zip((1 - made, made), lead.known_ends, strict=True) if end is None
        ]
        columns = np.array([slopes, slopes * t, *levels])
        pulls = np.array([np.bincount(self._rows, weights * residuals * c) for c in columns]).T
        normal = np.array(
            [[np.bincount(self._rows, weights * a * b) for a in columns] for b in columns]
        ).T
        # A vague prior keeps a curve that shows only a part of the S from having no answer.
        inverses = np.linalg.inv(normal + np.eye(len(columns)) / 4)
        departures = np.einsum("ijk,ik->ij", inverses, pulls)
        spare = max(len(t) - self.chain.free_values - pulls.size + len(columns), 1)
        variance = (weights @ residuals**2 - np.sum(departures * pulls)) / spare * self._inflation
        if self.chain.noise.binomial:
            variance, spare = max(variance, 1 / self.chain.noise.size**2), max(spare, self.freedom)
        return departures[:, 1:], max(variance, 1e-6) * inverses[:, 1:, 1:], spare


def _common_levels(summaries: Sequence[Summary]) -> Known:
    known = {summary.chain.data.observations.known for summary in summaries}
    if len(known) == 1:
        return known.pop()
    if any(None in each[:2] or each.trials for each in known):
        raise InputError("the curves have different known levels; give both, or the same for all")
    return Known(0.0, 1.0)
