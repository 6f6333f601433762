"""A problem that has been checked, and the choice of estimator for it."""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from sshape._data._axis import Column
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Observations, read_observations
from sshape._data._options import INFLECTED, Constraint, Options, resolve_direction
from sshape._dispatch._solver import Solver
from sshape._errors import InputError
from sshape._fitting._exact import fit_exact, runs_the_other_way
from sshape._fitting._rise_fall import fit_rise_fall
from sshape._fitting._robust import without_wild_rows
from sshape._fitting._smooth._choice import smooth
from sshape._fitting._solution import Solution, Yardstick


class Task(NamedTuple):
    """Data, and what to fit to them."""

    data: CanonicalData
    constraint: Constraint
    options: Options

    @classmethod
    def read(cls, x: Column, y: Column, weights: Column | None, options: Options) -> Self:
        """Check the caller's arguments."""
        observations = read_observations(x, y, weights, options)
        direction = resolve_direction(options.shape, options.direction)
        fixed = None if options.inflection is None else _read_inflection(observations, options)
        return cls(
            CanonicalData(observations), Constraint(options.shape, direction, fixed), options
        )

    def solve(self, solver: Solver, yardstick: Yardstick | None = None) -> Solution:
        solution = least_squares(self.data, self.constraint, solver)
        if self.options.robust:
            estimate = partial(least_squares, constraint=self.constraint, solver=solver)
            solution = without_wild_rows(solution, estimate)
            if solution.data is self.data:  # none were wild, which is a finding too
                solution = replace(solution, data=self.data.without(np.empty(0, np.intp)))
        solution.yardstick = yardstick
        return smooth(solution) if self.options.smooth else solution

    def check_direction(self, solution: Solution) -> Solution:
        """Warn if the caller left the direction at its default, and the data go against it."""
        assumed = self.options.direction is None and solution.direction == "increasing"
        if assumed and not solution.phases and runs_the_other_way(solution.exact):
            warnings.warn(
                "the data decrease, but the default direction is 'increasing'; "
                "pass direction='decreasing' or 'auto'",
                stacklevel=3,
            )
        return solution


def least_squares(data: CanonicalData, constraint: Constraint, solver: Solver) -> Solution:
    """The exact fit of any shape."""
    return (fit_rise_fall if constraint.shape == "rise-fall" else fit_exact)(
        data, constraint, solver
    )


def _read_inflection(observations: Observations, options: Options) -> float:
    if options.shape not in INFLECTED:
        raise InputError(
            f"inflection cannot be fixed for shape {options.shape!r}; "
            f"leave it out, or choose from {', '.join(map(repr, INFLECTED))}"
        )
    axis, x = observations.axis, observations.x
    located = axis.locate("inflection", options.inflection)
    low, high = float(np.nanmin(x)), float(np.nanmax(x))
    if located.ndim or not low - 4 * math.ulp(low) <= located <= high + 4 * math.ulp(high):
        raise InputError(
            f"inflection={options.inflection!r} is not a point in the range of x; "
            f"pass one value from {axis.scalar(low)} to {axis.scalar(high)}"
        )
    return float(located)
