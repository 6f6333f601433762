"""Lawson and Hanson's active set method, which turns a nearly right projection into the exact one.

A node is a point at which the fit may bend, or for a monotone fit step up.
"""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Mask
from sshape._errors import SolverError

ROUNDING = 4e-15  # a mean residual this small asks for no correction


class Grid(NamedTuple):
    """Where the members of a cone can bend, as `Cone.grid` says."""

    places: Array
    turn: int
    increasing: bool


def project_from(x: Array, grid: Grid | None, y: Array, weights: Array, is_slack: Mask) -> Array:
    """The projection of y, from a guess at which constraints are slack. No grid means monotone."""
    space = _Space(x, grid, y, weights)
    is_free = np.zeros(len(y), dtype=bool)
    is_free[space.signs != 0] = is_slack
    was_released = np.zeros(len(y), dtype=bool)  # which keeps rounding from making a cycle
    bends = np.zeros(len(y))
    for _ in range(100 + 10 * len(y)):
        fitted, wanted = space.solve(is_free)
        negative = np.flatnonzero(is_free & (wanted <= 0))
        if len(negative):  # go as far towards this fit as the cone allows
            room = np.maximum(bends[negative], 0.0)
            shares = room / np.maximum(room - wanted[negative], np.finfo(float).tiny)
            bends += shares.min() * (wanted - bends)
            is_free[negative[shares == shares.min()]] = False
            continue
        if np.any(was_released & is_free):  # the last release held, so all others get a new try
            was_released[:] = False

        bends = wanted
        forces, masses = space.sums_under_tents(
            is_free, np.array([weights * (y - fitted), weights])
        )
        gains = -space.signs * forces
        gains[is_free | was_released | (gains <= ROUNDING * masses)] = 0.0
        if not gains.any():
            return fitted
        best = gains.argmax()
        is_free[best] = was_released[best] = True
    raise SolverError("polishing the solver's answer did not settle")


class _Space:
    """One local function for each point: a tent up to the nodes around it, or a stair."""

    def __init__(self, x: Array, grid: Grid | None, y: Array, weights: Array) -> None:
        self._x = x
        self._y = y
        self._weights = weights
        self._has_stairs = grid is None
        self._places, turn, is_increasing = grid or Grid(x, 0, True)
        #: How the constraint at each point answers a drop there; 0 where there is none.
        self.signs = -np.ones(len(y))
        self.signs[:turn] = 1
        self.signs[turn] = 0
        if not is_increasing:
            self.signs[[0, -1]] = 0

    def solve(self, is_free: Mask) -> tuple[Array, Array]:
        """The least squares fit that bends only where it is free to, and its bend at each point."""
        nodes = np.flatnonzero(is_free | (self.signs == 0))
        bends = np.zeros(len(is_free))
        if self._has_stairs:
            sums, totals = np.add.reduceat([self._weights * self._y, self._weights], nodes, axis=1)
            means = sums / totals
            bends[nodes[1:]] = np.diff(means)
            return np.repeat(means, np.diff(nodes, append=len(is_free))), bends

        places = self._places[nodes]
        basis = self._tents(places)
        root_weights = np.sqrt(self._weights)
        q, r = np.linalg.qr(root_weights[:, None] * basis)
        values = np.zeros(len(nodes))
        for _ in range(2):  # the second round refines the first
            values += np.linalg.solve(r, q.T @ (root_weights * (self._y - basis @ values)))
        slopes = np.diff(values) / np.diff(places)
        bends[nodes] = self.signs[nodes] * np.diff(slopes, prepend=0, append=0)
        return basis @ values, bends

    def sums_under_tents(self, is_free: Mask, rows: Array) -> Array:
        """The product of each row with the local function of each point that is not a node."""
        nodes = np.concatenate([[-np.inf], self._places[is_free | (self.signs == 0)], [np.inf]])
        starts = self._x.searchsorted(nodes[:-1], "right")
        stops = self._x.searchsorted(nodes[1:], "left")
        sums = np.zeros_like(rows)
        for i in np.flatnonzero(starts < stops):
            piece = slice(starts[i], stops[i])
            x = self._x[piece]
            values = rows[:, piece]
            # Beyond the outermost nodes a tent stays level.
            from_left = x - nodes[i] if i else 1.0
            to_right = 1.0 if self._has_stairs or i == len(starts) - 1 else nodes[i + 1] - x
            sums[:, piece] = (values * to_right)[:, ::-1].cumsum(axis=1)[:, ::-1] / to_right
            if not self._has_stairs:
                sums[:, piece] += (values * from_left).cumsum(axis=1) / from_left - values
        return sums

    def _tents(self, places: Array) -> Array:
        """A column for each node, which is 1 there and 0 at the others."""
        x = self._x[:, None]
        before = np.append(-np.inf, places[:-1])
        after = np.append(places[1:], np.inf)
        with np.errstate(invalid="ignore"):  # inf / inf: the tent stays level on that side
            heights = np.fmin((x - before) / (places - before), 1.0)
            heights = np.fmin(heights, (after - x) / (after - places))
        return np.asarray(np.maximum(heights, 0.0))
