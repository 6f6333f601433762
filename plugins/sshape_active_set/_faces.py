"""Least squares on the faces of a cone. A face is named by the points at which it may bend."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sshape import Cone

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_NOISE = 2e-15  # a mean residual this small is rounding error
_RIDGE = 1e-14  # keeps the normal equations definite under any weights; refinement undoes it


class Face(NamedTuple):
    """The least squares fit on some generators, which may have negative amounts."""

    support: Mask
    amounts: Array
    fitted: Array
    piece: Indices  # of each point, counting from 0 before the first node
    nodes: Indices


class Faces(Protocol):
    def fit(self, support: Mask) -> Face:
        """The fit on these generators."""

    def entering(self, face: Face) -> Mask:
        """The generator in each piece that lowers the RSS fastest, where one does."""


class Staircases:
    """Faces of the cone of increasing curves: generator i is a step up just before point i."""

    def __init__(self, cone: Cone, y: Array, weights: Array) -> None:
        self._y = y
        self._weights = weights

    def fit(self, support: Mask) -> Face:
        support = np.append(False, support[1:])
        piece = np.cumsum(support, dtype=np.intp)
        nodes = np.flatnonzero(support)
        totals = np.bincount(piece, self._weights)
        means = np.bincount(piece, self._weights * self._y) / totals
        means += np.bincount(piece, self._weights * (self._y - means[piece])) / totals
        fitted = means[piece]
        return Face(support, np.diff(fitted, prepend=fitted[0]), fitted, piece, nodes)

    def entering(self, face: Face) -> Mask:
        force = self._weights * (self._y - face.fitted)
        gain = force - _sums_so_far(force, face.piece)
        return _best_of_each(gain, gain > _noise(self._weights, face.piece), face.piece)


class BrokenLines:
    """Faces of a convex-concave cone. In the basis of hat functions they are tridiagonal."""

    def __init__(self, cone: Cone, y: Array, weights: Array) -> None:
        self._x = cone.x
        self._y = y
        self._weights = weights
        self._grid, turn = cone.grid
        to_turn = turn - np.arange(len(y))
        self._sign = np.sign(to_turn)  # of the bends that the cone allows
        if not cone.increasing:
            self._sign[[0, -1]] = 0
        self._always = self._sign == 0
        # A free curve's value at the turn has no bound, so a bend beside it can help much with a
        # gain that is lost in rounding. Those bends are tried before giving up.
        self._last_resort = (np.abs(to_turn) == 1) & ~self._always & (not cone.increasing)

    def fit(self, support: Mask) -> Face:
        """The least squares broken line whose corners are the `support`.

        In the basis of hat functions the normal equations are tridiagonal. They are solved again
        for the residuals, which refines the answer where x are close together.
        """
        from scipy.linalg.lapack import dpttrf, dpttrs

        support = support & ~self._always
        nodes = np.flatnonzero(support | self._always)
        places = self._grid[nodes]
        size = len(nodes) + 2
        piece = places.searchsorted(self._x, "right")
        rise, fall = self._distances(places, piece)
        # Each point is shared between two hats. A spare one at each end takes no share.
        inner = (piece > 0) & (piece < len(nodes))
        up = np.where(inner, rise / (rise + fall), piece == 0)
        down = np.where(inner, fall / (rise + fall), piece > 0)
        following = piece + 1
        w_up = self._weights * up
        w_down = self._weights * down

        def gather(on_down: Array, on_up: Array) -> Array:
            return np.add(np.bincount(piece, on_down, size), np.bincount(following, on_up, size))

        diagonal = gather(w_down * down, w_up * up) * (1 + _RIDGE)
        diagonal[0] = diagonal[-1] = 1.0
        factors = dpttrf(diagonal, np.bincount(piece, w_down * up, size - 1))[:2]
        values = np.zeros(size)
        residuals = self._y
        for _ in range(3):
            change = dpttrs(*factors, gather(w_down * residuals, w_up * residuals))[0]
            values += change
            fitted = values[piece] * down + values[following] * up
            residuals = self._y - fitted
            if np.abs(change).max() < 1e-10:
                break

        slopes = np.zeros(size - 1)
        slopes[1:-1] = (values[2:-1] - values[1:-2]) / (places[1:] - places[:-1])
        amounts = np.zeros(len(fitted))
        amounts[nodes] = self._sign[nodes] * (slopes[1:] - slopes[:-1])
        return Face(support, amounts, fitted, piece, nodes)

    def entering(self, face: Face) -> Mask:
        """The knots to add next: in each straight piece, the one whose kink helps the fit most."""
        piece = face.piece
        force = self._weights * (self._y - face.fitted)
        rise, fall = self._distances(self._grid[face.nodes], piece)
        before = _sums_so_far(force * rise, piece)
        backwards = len(face.nodes) - piece[::-1]
        after = _sums_so_far((force * fall)[::-1], backwards)[::-1]
        # The residuals' product with the tent of height rise * fall that peaks at each point.
        gain = -self._sign * (before * fall + (after - force * fall) * rise)
        helps = gain > _noise(self._weights, piece) * rise * fall
        helps[face.nodes] = False
        if not helps.any():
            return np.where(face.support, False, self._last_resort)
        return _best_of_each(gain, helps, piece)

    def _distances(self, places: Array, piece: Indices) -> tuple[Array, Array]:
        """From each point to the nodes on its two sides; 1 where the curve is level instead."""
        padded = np.concatenate([places[:1], places, places[-1:]])
        rise = np.where(piece > 0, self._x - padded[piece], 1.0)
        return rise, np.where(piece < len(places), padded[piece + 1] - self._x, 1.0)


def _noise(weights: Array, piece: Indices) -> Array:
    return np.asarray(_NOISE * np.bincount(piece, weights)[piece], np.float64)


def _sums_so_far(values: Array, piece: Indices) -> Array:
    """Running sums that restart in each piece.

    An extra term after each piece takes its total away, so large sums never swamp small ones.
    """
    sizes = np.bincount(piece)
    resets = np.cumsum(sizes + 1)
    slots = np.arange(1, len(values) + 1) + piece
    terms = np.zeros(resets[-1] + 1)
    terms[slots] = values
    terms[resets] = -np.bincount(piece, values)
    running = np.cumsum(terms)
    sums: Array = running[slots] - running[resets - sizes - 1][piece]
    return sums


def _best_of_each(gain: Array, helps: Mask, piece: Indices) -> Mask:
    chosen = np.zeros(len(gain), dtype=bool)
    if helps.any():
        candidates = np.flatnonzero(helps)
        gain = gain[candidates]
        piece = piece[candidates]
        best = np.zeros(piece[-1] + 1)
        np.maximum.at(best, piece, gain)
        tops = np.flatnonzero(gain == best[piece])
        chosen[candidates[tops[np.append(True, np.diff(piece[tops]) > 0)]]] = True
    return chosen
