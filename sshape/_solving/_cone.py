"""The convex cones onto which backends project."""

from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sshape._data._arrays import Array, squares
from sshape._errors import InputError, SolverError
from sshape._solving._certificate import certify
from sshape._solving._polishing import ROUNDING, Grid, project_from

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LEAST_SPREAD = 1e-3  # a solver is no more precise on a stretch where canonical y hardly varies

#: While a backend is being checked: how far `polish` moved each answer, over the spread of y.
REPAIRS: ContextVar[list[float] | None] = ContextVar("repairs", default=None)


@dataclass(frozen=True, eq=False, slots=True)
class Cone:
    """The values at `x` of all curves that are convex up to `inflection` and concave beyond it.

    Attributes
    ----------
    x : ndarray
        Strictly increasing positions.
    inflection : float or None
        Anywhere from ``x[0]`` (concave curves) to ``x[-1]`` (convex curves). A curve may jump
        upwards there. None lifts the constraint on curvature: the cone of increasing curves.
    increasing : bool
        Whether the curves must also be non-decreasing.

    Examples
    --------
    >>> convex = Cone(np.array([0.0, 1.0, 2.0]), inflection=2.0, increasing=False)
    >>> convex.constraints.toarray()
    array([[ 0.5, -1. ,  0.5]])
    """

    x: Array
    inflection: float | None
    increasing: bool = True

    def __post_init__(self) -> None:
        m = self.inflection
        x = self.x
        if m is None and not self.increasing:
            raise InputError("a cone needs an inflection point, or increasing=True")
        if m is not None and not x[0] <= m <= x[-1]:
            raise InputError(f"inflection={m} is outside x; pass {x[0]} to {x[-1]}")

    @property
    def constraints(self) -> "csr_array":
        """The sparse banded matrix A for which the cone is ``A @ z >= 0``.

        Its rows are independent, and the largest magnitude in each is 1.
        """
        from scipy import sparse

        n = len(self.x)
        gaps = np.diff(self.x)
        # Row i says: slope[i] >= behind[i] * slope[i - 1] + ahead[i] * slope[i + 1].
        behind = ahead = np.zeros(n - 1)
        if self.inflection is not None:
            behind = np.clip((self.inflection - self.x[:-1]) / gaps, 0, 1)
            ahead = np.clip((self.x[1:] - self.inflection) / gaps, 0, 1)
        # Beyond the ends the slope is zero if the curve increases, and minus infinity if not.
        keep = np.ones(n - 1, dtype=bool)
        if not self.increasing:
            keep[:1] &= behind[:1] == 0
            keep[-1:] &= ahead[-1:] == 0
        padded = np.concatenate([[np.inf], gaps, [np.inf]])
        of_previous = behind / padded[:-2]
        of_this = 1 / gaps
        of_next = ahead / padded[2:]
        bands = np.column_stack([of_previous, -of_previous - of_this, of_this + of_next, -of_next])
        bands = bands[keep]
        bands /= np.abs(bands).max(axis=1, keepdims=True)
        rows, offsets = np.nonzero(bands)
        columns = np.flatnonzero(keep)[rows] + offsets - 1
        return sparse.csr_array((bands[rows, offsets], (rows, columns)), shape=(len(bands), n))

    @property
    def generators(self) -> Array:
        """The dense matrix G for which the cone is ``G @ c`` with ``c >= 0``.

        Its columns are constants, steps and ramps of height 1. It takes O(n²) memory.
        """
        x = self.x[:, None]
        m = self.inflection
        columns = [np.ones_like(x), -np.ones_like(x)]
        if m is None:
            return np.hstack([*columns, x > self.x[:-1]])
        before = self.x[self.x < m]
        after = self.x[self.x > m]
        columns += [_ramp(x, before, m), _ramp(x, m, after)]
        if not self.increasing:
            # Ramps from the ends, so that no member needs large multiples that cancel.
            columns += [-_ramp(x, x[0], np.append(before, m)[1:])]
            columns += [-_ramp(x, np.append(m, after)[:-1], x[-1])]
        return np.hstack(columns)

    @property
    def grid(self) -> tuple[Array, int]:
        """The places where a member can bend, and the index among them of the inflection point.

        They are `x`, with the point nearest to the inflection point moved onto it. The cone's
        members are the broken lines on this grid, constant beyond it, that bend upwards before
        that index and downwards after it. Unless the cone is increasing, the bends at the
        grid's two ends are free. The cone of increasing curves has no grid.
        """
        m = self.inflection
        x = self.x
        if m is None:
            raise InputError("the cone of increasing curves has no grid")
        if not self.increasing and x[0] < m < x[-1]:
            # A lone point on one side is not constrained at all.
            m = min(max(m, x[1]), x[-2])
        turn = min(int(x.searchsorted(m)), len(x) - 1)
        if turn and m - x[turn - 1] < x[turn] - m:
            turn -= 1
        places = x.copy()
        places[turn] = m
        return places, turn

    def polish(self, z: Array, y: Array, weights: Array, *, near: float = 0.05) -> Array:
        """The exact projection of y, from an iterative solver's nearly right answer.

        It raises `SolverError` if `z` was not near, which means that the solver is at fault.

        Parameters
        ----------
        z, y, weights : ndarray
            One of each for each x.
        near : float
            The largest root mean square error of `z`, as a share of the spread of y.

        Examples
        --------
        >>> convex = Cone(np.array([0.0, 1.0, 2.0]), inflection=2.0)
        >>> convex.polish(np.array([0.33, 0.83, 1.34]), np.array([0, 1.5, 1]), np.ones(3))
        array([0.33333333, 0.83333333, 1.33333333])
        """
        z, y, weights = (np.asarray(each, np.float64) for each in (z, y, weights))
        if not y.shape == weights.shape == z.shape == self.x.shape:
            raise InputError(f"z, y and weights must each have the cone's {len(self.x)} values")
        if not np.isfinite(z).all():
            raise SolverError("z has NaN or infinity, so it cannot be polished")
        scale = float(np.abs(y).max()) or 1.0
        z = z / scale
        y = y / scale
        weights = weights / weights.sum()

        # The constraints that z breaks show how far off those that it just meets may be.
        bends = self.constraints @ z
        is_slack = bends > -bends.min(initial=-ROUNDING)
        grid = None if self.inflection is None else Grid(*self.grid, self.increasing)
        fitted = project_from(self.x, grid, y, weights, is_slack)

        distance = squares(z, weights, fitted) ** 0.5
        shrinkage = min(scale, 1.0)
        spread = float(np.ptp(y)) + _LEAST_SPREAD / shrinkage
        if (repairs := REPAIRS.get()) is not None:
            repairs.append(distance / spread)
        if distance > near * spread:
            raise SolverError(
                f"z is not near the projection: it is off by {distance * scale:.2g} where y spans "
                f"{np.ptp(y) * scale:.2g}; let the solver run longer"
            )
        if not certify(self, y * shrinkage, weights, fitted * shrinkage).ok:
            raise SolverError("z could not be polished to a fit that passes the KKT certificate")
        return fitted * scale


def _ramp(x: Array, start: Array | float, stop: Array | float) -> Array:
    return np.asarray(np.clip((x - start) / (stop - start), 0, 1))
