"""Algorithm 2 in its general form: the projection of any line segment onto one cone.

A general direction moves every primal and dual variable, so a pivot costs O(n): one tridiagonal
solve and some running sums. `_steps` and `_one_cone` have two directions that cost far less.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sshape import Cone, InputError, SolverError
from sshape_primal_dual._backend import Array, PrimalDual

_ROUNDING = 1e-14


def project_segment(
    cone: Cone, start: ArrayLike, stop: ArrayLike, weights: ArrayLike | None = None
) -> Iterator[tuple[float, Array]]:
    """Follow the projection of ``(1 - t) * start + t * stop`` from t = 0 to 1.

    Yields
    ------
    t, projection
        At 0, at each pivot, and at 1. In between, the projection is linear in t.

    Examples
    --------
    >>> increasing = Cone(np.array([0.0, 1.0]), inflection=None)
    >>> [(t, z.tolist()) for t, z in project_segment(increasing, [0, 1], [1, 0])]
    [(0.0, [0.0, 1.0]), (0.5, [0.5, 0.5]), (1.0, [0.5, 0.5])]
    """
    n = len(cone.x)
    start = np.asarray(start, float)
    stop = np.asarray(stop, float)
    weights = np.ones(n) if weights is None else np.asarray(weights, float)
    for values in start, stop, weights:
        if values.shape != (n,) or not np.isfinite(values).all() or not (weights > 0).all():
            raise InputError(
                f"start, stop and weights must each be {n} finite numbers, weights positive"
            )

    ends = np.column_stack([start, stop])
    centre = float(ends.mean())
    scale = float(np.abs(ends - centre).max()) or 1.0
    bases = _Bases(cone, (ends - centre) / scale, weights / weights.sum())
    return ((t, centre + scale * fitted) for t, fitted in _follow(bases))


def _follow(bases: "_Bases") -> Iterator[tuple[float, Array]]:
    """With fixed knots each variable is linear in t. The first to reach zero makes the pivot."""
    first = PrimalDual().project(bases.cone, bases.ends[:, 0], bases.weights)
    is_knot = bases.knots_of(first)
    t = 0.0
    pivot = -1
    yield t, first
    for _ in range(1000 * (len(is_knot) + 10)):
        fits, variables = bases.solve(is_knot)
        at_start, at_stop = variables.T
        crossing = np.flatnonzero(at_stop < np.where(is_knot, 0.0, -_ROUNDING))
        crossing = crossing[crossing != pivot]  # which rounding could send straight back
        if not len(crossing):
            yield 1.0, fits[:, 1]
            return

        heights = np.maximum(at_start[crossing], 0.0)
        times = np.maximum(heights / (heights - at_stop[crossing]), t)
        soonest = float(times.min())
        pivot = crossing[times == soonest][-1]  # rule IV': of several at once, the largest index
        if t < soonest < 1:
            t = soonest
            yield t, fits @ [1 - t, t]
        is_knot[pivot] = not is_knot[pivot]
    raise SolverError("the projection of the segment did not end")


class _Bases:
    """Fits to both ends of the segment on any knots, with their primal and dual variables."""

    def __init__(self, cone: Cone, ends: Array, weights: Array) -> None:
        self.cone = cone
        self.ends = ends
        self.weights = weights
        self._grid, self._turn = (cone.x, 0) if cone.inflection is None else cone.grid
        self._fixed = np.zeros(len(weights), dtype=bool)  # nodes that carry no constraint
        self._fixed[[self._turn] if cone.increasing else [0, self._turn, -1]] = True

    def knots_of(self, fitted: Array) -> NDArray[np.bool_]:
        active = np.zeros(len(fitted), dtype=bool)
        active[~self._fixed] = self.cone.constraints @ fitted > _ROUNDING
        return active

    def solve(self, active: NDArray[np.bool_]) -> tuple[Array, Array]:
        """The two fits, and each point's variable: its bend if a knot, and its margin if not."""
        from scipy.sparse.linalg import splu

        nodes = np.flatnonzero(active | self._fixed)
        basis = self._basis(nodes)
        weights = self.weights[:, None]
        normal = splu((basis.T @ basis.multiply(weights)).tocsc())
        values = normal.solve(basis.T @ (weights * self.ends))
        residuals = self.ends - basis @ values
        values += normal.solve(basis.T @ (weights * residuals))  # one step of refinement
        fits = basis @ values

        variables = self._margins(nodes, weights * (self.ends - fits))
        bends = np.diff(values, axis=0, prepend=0)
        if self.cone.inflection is not None:
            slopes = bends[1:] / np.diff(self._grid[nodes])[:, None]
            bends = np.diff(slopes, axis=0, prepend=0, append=0)
            bends[nodes > self._turn] *= -1
        variables[nodes] = bends
        variables[self._fixed] = 0.0
        return fits, variables

    def _basis(self, nodes: NDArray[np.intp]) -> Any:
        """Hat functions on the nodes, or for the increasing cone, stairs between them."""
        from scipy import sparse

        places = self._grid[nodes]
        rows = np.arange(len(self.weights))
        x = np.clip(self.cone.x, places[0], places[-1])
        left = places.searchsorted(x, "right") - 1
        right = np.minimum(left + 1, len(nodes) - 1)
        share = np.zeros(len(x))
        if self.cone.inflection is not None:
            np.divide(x - places[left], places[right] - places[left], share, where=right > left)
        entries = np.append(1 - share, share), (np.tile(rows, 2), np.append(left, right))
        return sparse.csr_array(entries, shape=(len(x), len(nodes)))

    def _margins(self, nodes: NDArray[np.intp], force: Array) -> Array:
        """The residuals' product with the dent of depth 1 that the cone allows at each point."""
        if self.cone.inflection is None:
            return -np.cumsum(force[::-1], axis=0)[::-1]
        x = self.cone.x[:, None]
        places = self._grid[nodes]
        margins = np.zeros_like(force)
        edges = [0, *self.cone.x.searchsorted(places, "right"), len(x)]
        for k in range(len(nodes) + 1):
            piece = slice(edges[k], edges[k + 1])
            rise = x[piece] - places[k - 1] if k else 1.0
            fall = places[k] - x[piece] if k < len(nodes) else 1.0
            before = np.cumsum(force[piece] * rise, axis=0)
            after = np.cumsum((force[piece] * fall)[::-1], axis=0)[::-1]
            with np.errstate(invalid="ignore"):  # at the piece's own node, which has no margin
                margins[piece] = before / rise + after / fall - force[piece]
        margins[self._turn :] *= -1
        return margins
