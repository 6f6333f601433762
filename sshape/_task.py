"""A problem that has been checked, and the choice of estimator for it."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from sshape._data._axis import Column
from sshape._data._canonical import CanonicalData
from sshape._data._covariates import Table
from sshape._data._observations import Observations, known_from, read_observations
from sshape._data._options import CENTRED, CHAINED, FREE, INFLECTED, Constraint, Options
from sshape._errors import InputError, listed
from sshape._estimators._chain import Chain
from sshape._estimators._exact import runs_the_other_way
from sshape._estimators._least_squares import least_squares
from sshape._estimators._partially_linear import fit_partially_linear
from sshape._estimators._robust import find_outliers
from sshape._estimators._smooth._choice import smooth
from sshape._inference._diagnosis import diagnose
from sshape._solving._solver import SEARCHES_FOR_REFITS, Solver


class Task(NamedTuple):
    """Data, and what to fit to them."""

    data: CanonicalData
    constraint: Constraint
    options: Options

    @classmethod
    def read(
        cls,
        x: Column,
        y: Column,
        weights: Column | None,
        options: Options,
        covariates: Table | None = None,
        clusters: Column | None = None,
        runs: Iterable[object] | None = None,
    ) -> Self:
        """Check the caller's arguments. `runs` says which replicate each row is from."""
        observations = read_observations(x, y, weights, options, covariates, clusters)
        if clusters is None:
            observations = observations.pooled_from(runs)
        fixed = None if options.inflection is None else _read_inflection(observations, options)
        return cls(CanonicalData(observations), options.constraint(fixed), options)

    def solve(self, solver: Solver) -> Chain:
        """The fit that the options ask for."""
        chain = self.solve_exactly(solver)
        chain.guessed = self.constraint.direction == "auto"
        if freed := self._levels_to_estimate(chain):
            levels: dict[str, Any] = dict.fromkeys(freed, FREE)
            options = self.options._replace(**levels)
            data = self.data.knowing(known_from(options, self.data.observations.known.trials))
            return self._replace(data=data, options=options).solve(solver)
        return smooth(chain) if self.options.smooth else chain

    def _levels_to_estimate(self, chain: Chain) -> list[str]:
        """Those which counts were only assumed to have, 0 or 1, and which the data contradict."""
        if not self.data.observations.known.trials:
            return []
        flags = diagnose(chain).flags
        is_contradicted = {
            "lower": self.options.lower is None and "background" in flags,
            "upper": self.options.upper is None and "ceiling" in flags,
        }
        return [level for level, is_so in is_contradicted.items() if is_so]

    def solve_exactly(self, solver: Solver) -> Chain:
        """The least squares fit, without any outliers if it is to be robust."""
        searches = self.constraint.shape in INFLECTED and self.constraint.inflection is None
        is_bounded = self.data.bounds(1.0) != (-math.inf, math.inf)
        if searches and (self.options.robust or is_bounded):
            solver.check_search_size(len(self.data.x), SEARCHES_FOR_REFITS)
        estimate = partial(least_squares, constraint=self.constraint, solver=solver)
        has_covariates = self.data.observations.covariates is not None
        chain = fit_partially_linear(self.data, estimate) if has_covariates else estimate(self.data)
        if not self.options.robust:
            return chain
        outliers, clean = find_outliers(chain, estimate)
        if not outliers.size:  # that is a finding too, which the data keep
            return replace(chain, data=chain.data.without(outliers))
        return fit_partially_linear(clean.data, estimate) if has_covariates else clean

    def check_direction(self, chain: Chain) -> Chain:
        """Warn if the caller left the direction at its default, and the data go against it."""
        first = chain.exact.transitions[0]
        assumed = self.options.direction is None and first.direction == "increasing"
        if assumed and chain.shape not in CHAINED and runs_the_other_way(first):
            warnings.warn(
                "the data decrease, but the default direction is 'increasing'; "
                "pass direction='decreasing' or 'auto'",
                stacklevel=3,
            )
        return chain


def _read_inflection(observations: Observations, options: Options) -> float:
    """The coordinate of an inflection that the user fixed. It must lie in the range of x."""
    if options.shape not in CENTRED:
        raise InputError(
            f"inflection cannot be fixed for shape {options.shape!r}; "
            f"leave it out, or choose from {listed(CENTRED)}"
        )
    axis = observations.axis
    located = axis.locate("inflection", options.inflection)
    low = float(np.nanmin(observations.x))
    high = float(np.nanmax(observations.x))
    if located.ndim or not low - 4 * math.ulp(low) <= located <= high + 4 * math.ulp(high):
        raise InputError(
            f"inflection={options.inflection!r} is not a point in the range of x; "
            f"pass one value from {axis.scalar(low)} to {axis.scalar(high)}"
        )
    return float(located)
