"""The quadratic programme for every cone on the same data."""

import warnings
from functools import cache

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from sshape import Cone, InputError, SolverError

Array = NDArray[np.float64]

# The answer is polished, so OSQP need not go far. Its own polishing prints to the terminal.
_OSQP = {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iter": 4000, "polishing": False}
# Every cone holds the constants and the objective is bounded, so infeasibility is a false alarm.
_OSQP |= {"eps_prim_inf": 1e-15, "eps_dual_inf": 1e-15}
#: The statuses that come with a point. At an iteration limit, that is still a fair start.
_USABLE = (cp.OPTIMAL, cp.OPTIMAL_INACCURATE, cp.USER_LIMIT)

_solvers = cache(cp.installed_solvers)


def installed(solver: object) -> str:
    """cvxpy's name for a solver, if it is installed."""
    name = str(solver).upper()
    if name not in _solvers():
        raise InputError(f"solver={solver!r} is not installed; choose from {', '.join(_solvers())}")
    return name


class Programme:
    """Fitted values and slopes are both variables, and the cone is in the parameters.

    Constraints on the slopes have coefficients of at most 1 however x is spaced. On the values
    alone they are so badly scaled that OSQP does not converge for random x.
    """

    def __init__(self, x: Array, y: Array, weights: Array) -> None:
        self._data = x, y, weights
        gaps = np.diff(x)
        self._values = values = cp.Variable(len(x))
        slopes = cp.Variable(len(gaps))
        self._own, self._behind, self._ahead = (cp.Parameter(len(gaps)) for _ in range(3))
        padded = cp.hstack([np.zeros(1), slopes, np.zeros(1)])
        slack = (
            cp.multiply(self._own, slopes)
            - cp.multiply(self._behind, padded[:-2])
            - cp.multiply(self._ahead, padded[2:])
            + (1 - self._own)
        )
        weights = weights / weights.mean()
        objective = weights @ cp.square(values) / 2 - (weights * y) @ values
        rises = cp.diff(values) == cp.multiply(gaps, slopes)
        self._problem = cp.Problem(cp.Minimize(objective), [slack >= 0, rises])

    def is_for(self, x: Array, y: Array, weights: Array) -> bool:
        return all(a is b for a, b in zip(self._data, (x, y, weights), strict=True))

    def solve(self, cone: Cone, solver: str) -> Array:
        """The projection, to the solver's tolerance."""
        self._set(cone)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            try:
                self._solve(solver)
            except cp.SolverError as error:
                raise SolverError(f"{solver} failed: {error}") from error
        if self._problem.status not in _USABLE or self._values.value is None:
            raise SolverError(f"{solver} ended with status {self._problem.status!r}")
        return np.asarray(self._values.value, np.float64)

    def _solve(self, solver: str) -> None:
        """The steps of ``Problem.solve``, between which OSQP's own status can be seen."""
        data, chain, inverse = self._problem.get_problem_data(solver, solver_opts={})
        options = dict(_OSQP) if solver == cp.OSQP else {}
        result = chain.solve_via_data(self._problem, data, warm_start=True, solver_opts=options)
        if solver == cp.OSQP and result.info.status == "interrupted":
            raise KeyboardInterrupt  # OSQP takes over Ctrl-C while it runs
        self._problem.unpack_results(result, chain, inverse)

    def _set(self, cone: Cone) -> None:
        """Each slope is at least a mix of its neighbours, set by the side of the inflection."""
        x = cone.x
        in_use = np.ones(len(x) - 1, dtype=bool)
        behind = ahead = np.zeros(len(in_use))
        if cone.inflection is not None:
            behind = np.clip((cone.inflection - x[:-1]) / np.diff(x), 0, 1)
            ahead = np.clip((x[1:] - cone.inflection) / np.diff(x), 0, 1)
        if not cone.increasing:
            in_use[0] &= behind[0] == 0
            in_use[-1] &= ahead[-1] == 0
        self._own.value = in_use.astype(float)
        self._behind.value = np.where(in_use, behind, 0.0)
        self._ahead.value = np.where(in_use, ahead, 0.0)
