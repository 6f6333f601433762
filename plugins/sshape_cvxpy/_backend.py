"""The backend. It imports cvxpy at its first fit, not when plugins are discovered."""

import copy
import threading
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from sshape import Backend, Cone

if TYPE_CHECKING:
    from sshape_cvxpy._programme import Programme

Array = NDArray[np.float64]

# cvxpy numbers its variables with a global counter, and 1.7 compiles in a global mode.
_ONE_AT_A_TIME = threading.Lock()


class Cvxpy(Backend):
    """One quadratic programme for each candidate, polished to the exact fit.

    Its option ``solver`` names any installed cvxpy solver for quadratic programmes.
    """

    name = "cvxpy"
    max_points = 2_000
    max_search_points = 1_000

    def __init__(self) -> None:
        self._remembers = False
        self._last: Programme | None = None

    def fresh(self) -> Self:
        twin = copy.copy(self)
        twin._remembers = True
        return twin

    def project(self, cone: Cone, y: Array, weights: Array, solver: str = "OSQP") -> Array:
        """Solve the quadratic programme, which is reused for the same data, and make it exact."""
        from sshape_cvxpy._programme import Programme, installed

        solver = installed(solver)
        if len(y) == 1:
            return y.copy()
        programme = self._last
        with _ONE_AT_A_TIME:
            if programme is None or not programme.is_for(cone.x, y, weights):
                programme = Programme(cone.x, y, weights)
                self._last = programme if self._remembers else None
            values = programme.solve(cone, solver)
        # On x that spans many decades, OSQP can meet its tolerances far from the answer.
        return cone.polish(values, y, weights, near=np.inf)

    def search(
        self, x: Array, y: Array, weights: Array, *, increasing: bool, **options: Any
    ) -> tuple[int, Array]:
        # The cones of scan-all share one compiled programme; each split would need two of its own.
        return super().search(x, y, weights, increasing=increasing, strategy="scan-all", **options)
