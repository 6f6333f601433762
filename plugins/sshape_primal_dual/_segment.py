"""Algorithm 2 in its general form: the projection of any line segment onto one cone.

A general direction moves every primal and dual variable, so a pivot costs O(n): one tridiagonal
solve and some running sums. `_homotopy` has the two special directions that cost far less.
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
    given = [
        np.asarray(a, float) for a in (start, stop, np.ones(n) if weights is None else weights)
    ]
    if any(a.shape != (n,) or not np.isfinite(a).all() for a in given) or given[2].min() <= 0:
        raise InputError(
            f"start, stop and weights must each be {n} finite numbers, weights positive"
        )
    ends = np.column_stack(given[:2])
    centre = float(ends.mean())
    scale = float(np.abs(ends - centre).max()) or 1.0
    path = _follow(_Bases(cone, (ends - centre) / scale, given[2] / given[2].sum()))
    return ((t, centre + scale * fitted) for t, fitted in path)


def _follow(bases: "_Bases") -> Iterator[tuple[float, Array]]:
    first = PrimalDual().project(bases.cone, bases.ends[:, 0], bases.weights)
    active = bases.knots_of(first)
    t = 0.0
    last = -1
    yield t, first
    for _ in range(1000 * (len(active) + 10)):
        fits, variables = bases.solve(active)
        due = np.flatnonzero(variables[:, 1] < np.where(active, 0.0, -_ROUNDING))
        due = due[due != last]
        if not len(due):
            yield 1.0, fits[:, 1]
            return
        at_start = np.maximum(variables[due, 0], 0.0)
        times = np.maximum(at_start / (at_start - variables[due, 1]), t)
        last = due[times == times.min()][-1]  # rule IV': of several at once, the largest index
        if t < times.min() < 1:
            t = float(times.min())
            yield t, fits @ [1 - t, t]
        active[last] ^= True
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
        values += normal.solve(basis.T @ (weights * (self.ends - basis @ values)))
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
