"""From a solver's approximate answer to the exact projection.

Least squares on the bends that the answer has, then Lawson and Hanson's corrections, one bend at
a time, for the few that it misjudged.
"""

import numpy as np

from sshape._data._arrays import Array, Mask
from sshape._errors import InputError, SolverError
from sshape._solving._certificate import certify
from sshape._solving._cone import Cone
from sshape._solving._search import squares

_ROUNDING = 4e-15  # a mean residual this small asks for no correction
_LEAST_SPREAD = 1e-3  # a solver is no more precise on a stretch where canonical y hardly varies


def polish(cone: Cone, z: Array, y: Array, weights: Array, near: float) -> Array:
    z, y, weights = (np.asarray(each, np.float64) for each in (z, y, weights))
    if not y.shape == weights.shape == z.shape == cone.x.shape:
        raise InputError(f"z, y and weights must each have the cone's {len(cone.x)} values")
    if not np.isfinite(z).all():
        raise SolverError("z has NaN or infinity, so it cannot be polished")
    size, weights = float(np.abs(y).max()) or 1.0, weights / weights.sum()
    z, y = z / size, y / size
    bends = cone.constraints @ z
    # The constraints that z breaks show how far off those that it just meets may be.
    fitted = _project_from(cone, y, weights, bends > -bends.min(initial=-_ROUNDING))
    distance = squares(z, weights, fitted) ** 0.5
    if distance > near * (np.ptp(y) + _LEAST_SPREAD / min(size, 1.0)):
        raise SolverError(
            f"z is not near the projection: it is off by {distance * size:.2g} where y spans "
            f"{np.ptp(y) * size:.2g}; let the solver run longer"
        )
    if not certify(cone, y * min(size, 1.0), weights, fitted * min(size, 1.0)).ok:
        raise SolverError("z could not be polished to a fit that passes the KKT certificate")
    return fitted * size


def _project_from(cone: Cone, y: Array, weights: Array, slack: Mask) -> Array:
    """The projection of y, starting from a guess at the slack rows of ``cone.constraints``."""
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
