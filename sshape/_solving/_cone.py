"""The convex cones onto which backends project, and the polishing of a nearly right answer."""

from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from sshape._data._arrays import Array, Mask, squares
from sshape._errors import InputError, SolverError
from sshape._solving._certificate import certify

_ROUNDING = 4e-15  # a mean residual this small asks for no correction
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
        m, x = self.inflection, self.x
        if m is None and not self.increasing:
            raise InputError("a cone needs an inflection point, or increasing=True")
        if m is not None and not x[0] <= m <= x[-1]:
            raise InputError(f"inflection={m} is outside x; pass {x[0]} to {x[-1]}")

    @property
    def constraints(self) -> Any:
        """The sparse banded matrix A for which the cone is ``A @ z >= 0``.

        Its rows are independent, and the largest magnitude in each is 1.
        """
        from scipy import sparse

        n, gaps = len(self.x), np.diff(self.x)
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
        back, own, front = behind / padded[:-2], 1 / gaps, ahead / padded[2:]
        bands = np.column_stack([back, -back - own, own + front, -front])[keep]
        bands /= np.abs(bands).max(axis=1, keepdims=True)
        rows, offsets = np.nonzero(bands)
        columns = np.flatnonzero(keep)[rows] + offsets - 1
        return sparse.csr_array((bands[rows, offsets], (rows, columns)), shape=(len(bands), n))

    @property
    def generators(self) -> Array:
        """The dense matrix G for which the cone is ``G @ c`` with ``c >= 0``.

        Its columns are constants, steps and ramps of height 1. It takes O(n²) memory.
        """
        x, m = self.x[:, None], self.inflection
        columns = [np.ones_like(x), -np.ones_like(x)]
        if m is None:
            return np.hstack([*columns, x > self.x[:-1]])
        before, after = self.x[self.x < m], self.x[self.x > m]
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
        m, x = self.inflection, self.x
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
        size, weights = float(np.abs(y).max()) or 1.0, weights / weights.sum()
        z, y = z / size, y / size
        bends = self.constraints @ z
        # The constraints that z breaks show how far off those that it just meets may be.
        fitted = _project_from(self, y, weights, bends > -bends.min(initial=-_ROUNDING))
        distance = squares(z, weights, fitted) ** 0.5
        spread = float(np.ptp(y)) + _LEAST_SPREAD / min(size, 1.0)
        if (repairs := REPAIRS.get()) is not None:
            repairs.append(distance / spread)
        if distance > near * spread:
            raise SolverError(
                f"z is not near the projection: it is off by {distance * size:.2g} where y spans "
                f"{np.ptp(y) * size:.2g}; let the solver run longer"
            )
        if not certify(self, y * min(size, 1.0), weights, fitted * min(size, 1.0)).ok:
            raise SolverError("z could not be polished to a fit that passes the KKT certificate")
        return fitted * size


def _ramp(x: Array, start: Array | float, stop: Array | float) -> Array:
    return np.asarray(np.clip((x - start) / (stop - start), 0, 1))


def _project_from(cone: Cone, y: Array, weights: Array, slack: Mask) -> Array:
    """The projection of y, starting from a guess at the slack rows of ``cone.constraints``.

    Least squares on those bends, and then Lawson and Hanson's corrections, one bend at a time.
    """
    space = _Space(cone, y, weights)
    free, amounts = np.zeros(len(y), dtype=bool), np.zeros(len(y))
    free[space.sign != 0] = slack
    barred = np.zeros(len(y), dtype=bool)
    for _ in range(100 + 10 * len(y)):
        fitted, wanted = space.solve(free)
        negative = np.flatnonzero(free & (wanted <= 0))
        if len(negative):  # go as far towards this fit as the cone allows
            held = np.maximum(amounts[negative], 0.0)
            reach = held / np.maximum(held - wanted[negative], np.finfo(float).tiny)
            amounts += reach.min() * (wanted - amounts)
            free[negative[reach == reach.min()]] = False
            continue
        if np.any(barred & free):  # the last release held, so all others are worth a new try
            barred[:] = False
        amounts = wanted
        force, mass = space.sums_under_tents(free, np.array([weights * (y - fitted), weights]))
        gain = -space.sign * force
        gain[free | barred | (gain <= _ROUNDING * mass)] = 0.0
        if not gain.any():
            return fitted
        release = gain.argmax()
        free[release] = barred[release] = True
    raise SolverError("polishing the solver's answer did not settle")


class _Space:
    """One local function for each point: a tent up to the nodes around it, or a stair."""

    def __init__(self, cone: Cone, y: Array, weights: Array) -> None:
        self._x, self._y, self._weights = cone.x, y, weights
        self._stairs = cone.inflection is None
        #: How the constraint at each point answers a drop there; 0 where there is none.
        self.sign = -np.ones(len(y))
        self._grid, turn = (cone.x, 0) if self._stairs else cone.grid
        self.sign[:turn], self.sign[turn] = 1, 0
        if not cone.increasing:
            self.sign[[0, -1]] = 0

    def solve(self, free: Mask) -> tuple[Array, Array]:
        """The fit that bends only where `free`, and the slack of its constraints."""
        nodes = np.flatnonzero(free | (self.sign == 0))
        places, amounts = self._grid[nodes], np.zeros(len(free))
        if self._stairs:
            totals = np.add.reduceat([self._weights * self._y, self._weights], nodes, axis=1)
            values = totals[0] / totals[1]
            amounts[nodes[1:]] = np.diff(values)
            return np.repeat(values, np.diff(nodes, append=len(free))), amounts
        basis, root = self._tents(places), np.sqrt(self._weights)
        q, r = np.linalg.qr(root[:, None] * basis)
        values = np.zeros(len(nodes))
        for _ in range(2):
            values += np.linalg.solve(r, q.T @ (root * (self._y - basis @ values)))
        slopes = np.diff(values) / np.diff(places)
        amounts[nodes] = self.sign[nodes] * np.diff(slopes, prepend=0, append=0)
        return basis @ values, amounts

    def sums_under_tents(self, free: Mask, rows: Array) -> Array:
        """The product of each row with the local function of each point that is not a node."""
        places = np.concatenate([[-np.inf], self._grid[free | (self.sign == 0)], [np.inf]])
        starts = self._x.searchsorted(places[:-1], "right")
        stops = self._x.searchsorted(places[1:], "left")
        sums = np.zeros_like(rows)
        for i in np.flatnonzero(starts < stops):
            piece = slice(starts[i], stops[i])
            x, own = self._x[piece], rows[:, piece]
            rise = x - places[i] if i else 1.0
            fall = 1.0 if self._stairs or i == len(starts) - 1 else places[i + 1] - x
            sums[:, piece] = (own * fall)[:, ::-1].cumsum(axis=1)[:, ::-1] / fall
            if not self._stairs:
                sums[:, piece] += (own * rise).cumsum(axis=1) / rise - own
        return sums

    def _tents(self, places: Array) -> Array:
        x = self._x[:, None]
        before, after = np.append(-np.inf, places[:-1]), np.append(places[1:], np.inf)
        with np.errstate(invalid="ignore"):  # inf / inf: the tent stays level on that side
            heights = np.fmin((x - before) / (places - before), 1.0)
            heights = np.fmin(heights, (after - x) / (after - places))
        return np.asarray(np.maximum(heights, 0.0))
