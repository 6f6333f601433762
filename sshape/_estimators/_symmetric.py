"""The least squares S that is symmetric about its centre, from any backend's plain projections.

Beside each point stands its mirror image in the centre. The S through both is symmetric, since it
is unique. Its RSS is convex in the centre's height, but not in the centre's place.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, dot, freeze, squares
from sshape._data._canonical import CanonicalData
from sshape._errors import SolverError
from sshape._solving._backend import Projection
from sshape._solving._certificate import certify
from sshape._solving._cone import Cone
from sshape._solving._curve import CORNER, Curve, find_corners, snap_flats
from sshape._solving._solver import Solver

_SAME = 1e-12  # relative difference of two distances from the centre
_SHRINK = 4.0  # which brings differences of y within 1, as a backend expects
_BESIDE = 1e-6  # of a gap. The RSS jumps where the centre passes a point, so both sides are tried
_FIRST, _FOLLOWED = 24, 6  # candidates at each stage of the search
_IN_A_GAP, _IN_ALL = 4, 160  # the fewest candidates
_HOPEFUL = 6.0  # variances, by which a candidate that is followed may be worse than the best
_HOPELESS = 2.0  # times the least RSS so far: beyond it, a rough height will do
_ROUGH, _FINE, _BALANCED = 1e-4, 1e-6, 1e-13  # excess RSS as a share, twice; the mean residual
_SECANT_ROUNDS, _MOST_ROUNDS = 12, 130  # after the first, every other round bisects


class Mirror:
    """Canonical data and their images in one centre."""

    def __init__(self, x: Array, y: Array, weights: Array, centre: float) -> None:
        distances, self._sides = np.abs(x - centre), np.sign(x - centre)
        ordered = distances[order := distances.argsort(kind="stable")]
        is_new = np.append(True, ordered[1:] > ordered[:-1] * (1 + _SAME))
        self._groups = np.empty(len(x), np.intp)
        self._groups[order] = is_new.cumsum() - 1
        self._totals = np.asarray(np.bincount(self._groups, weights), np.float64)
        self._weights, self._skip = weights, int(ordered[0] == 0)
        self.cone = Cone(self._odd(ordered[is_new]), 0.0)
        self.weights = freeze(np.abs(self._odd(self._totals)))
        self._y, self._ones = self.fold(y), self.fold(np.ones(len(x)))

    def fold(self, values: Array) -> Array:
        """The mean at each place of the values there and the images of those opposite."""
        sums = np.bincount(self._groups, self._sides * self._weights * values)
        return self._odd(sums / self._totals / _SHRINK)

    def y(self, height: float) -> Array:
        return freeze(self._y - height * self._ones)

    def unfold(self, values: Array) -> Array:
        return np.asarray(_SHRINK * self._sides * values[self._groups - len(self._totals)])

    def _odd(self, half: Array) -> Array:
        return freeze(np.concatenate([-half[self._skip :][::-1], half]))


class Symmetric(NamedTuple):
    """A canonical fit, and its values on both sides of the centre, less the centre's height."""

    projection: Projection
    height: float
    distances: Array
    rises: Array


class Centres:
    """The fits about each centre. The default backend seeks the best, so that all agree on it."""

    def __init__(self, x: Array, y: Array, weights: Array) -> None:
        self._x, self._y, self._weights, self._total = x, y, weights, float(weights.sum())
        self._solver, self._height, self._stiffness = Solver(), 0.0, 0.5
        self.tried: dict[float, float] = {}

    def fit(self, centre: float, solver: Solver | None = None, excess: float = 0.0) -> Symmetric:
        """The secant method finds the height at which the residuals sum to zero."""
        mirror, low, high, last = Mirror(self._x, self._y, self._weights, centre), -4.0, 4.0, None
        best = min(self.tried.values(), default=math.inf)
        for count in range(_MOST_ROUNDS):
            height = self._height
            found = (solver or self._solver).project(mirror.cone, mirror.y(height), mirror.weights)
            fitted = height + mirror.unfold(found.fitted)
            pull = dot(self._weights, self._y - fitted) / self._total
            rss = squares(self._y, self._weights, fitted)
            if last and height != last[0]:
                secant = (last[1] - pull) / (height - last[0])
                self._stiffness = min(max(secant, 1e-3 * self._stiffness, 1e-16), 1)
            allowed = excess and max(excess * rss, (rss - _HOPELESS * best) / 3)
            if abs(pull) <= _BALANCED or self._total * pull**2 <= allowed * self._stiffness:
                proof, rises = found.certificate, _SHRINK * found.fitted
                proof = replace(proof, slackness=max(proof.slackness, abs(pull)))
                return Symmetric(Projection(fitted, rss, proof), height, mirror.cone.x, rises)
            low, high = (height, high) if pull > 0 else (low, height)
            last, step = (height, pull), height + pull / self._stiffness
            is_trusted = low < step < high and (count < _SECANT_ROUNDS or count % 2)
            self._height = step if is_trusted else (low + high) / 2
        raise SolverError("no height of the centre balances the residuals; try another backend")

    def rss(self, centre: float, excess: float = _ROUGH) -> float:
        if centre not in self.tried or excess < _ROUGH:
            self.tried[centre] = self.fit(centre, None, excess).projection.rss
        return self.tried[centre]

    def search(self) -> float:
        """Follow the hopeful candidates by ever finer steps, and polish the best few."""
        from scipy.optimize import minimize_scalar

        x = self._x
        if len(x) == 1:
            return x.item(0)
        count = min(max(_IN_A_GAP, _IN_ALL // len(x)), _FIRST)
        shares = np.linspace(_BESIDE, 1 - _BESIDE, count)
        places = (x[:-1, None] + np.diff(x)[:, None] * shares).ravel()
        last, step = len(places) - 1, 2 ** max(math.ceil(math.log2(len(places) / _FIRST)), 0)
        coarse, middle = [*range(0, last, step), last], count * np.sum(self._y < 0)
        outwards = [i for i in coarse if i >= middle] + [i for i in coarse if i < middle][::-1]
        found = {i: self.rss(places.item(i)) for i in outwards}
        while step := step // 2:
            hopeful = self._hopeful(found)
            near = {min(max(j, 0), last) for i in hopeful for j in (i - step, i + step)}
            found |= {i: self.rss(places.item(i)) for i in sorted(near)}
        dips = []
        for i in self._hopeful(found):
            beside = [j for j in (i - 1, i, i + 1) if j // count == i // count]
            if found[i] <= min(found.get(j, math.inf) for j in beside):
                dips.append(places[[beside[0], beside[-1]]])
        for rank, (start, stop) in enumerate(dips[: max(_IN_ALL // len(x), 1)]):
            minimize_scalar(
                lambda share, a=start, b=stop: self.rss(float(a + share * (b - a)), _FINE),
                bounds=(0, 1),
                options={"xatol": 0.03 if rank else 1e-3},
            )
        return min(self.tried, key=self.tried.__getitem__)

    def _hopeful(self, found: dict[int, float]) -> list[int]:
        count = max(_FOLLOWED, _IN_A_GAP * _IN_ALL // len(self._x))
        ranked = sorted(found, key=found.__getitem__)[:count]
        return [i for i in ranked if found[i] <= found[ranked[0]] * (1 + _HOPEFUL / len(self._x))]


def curve_of(data: CanonicalData, centre: float, found: Symmetric, sign: float) -> Curve:
    """Its corners include the centre, and the images of those on the other side."""
    centre = min(max(centre, data.design[0]), data.design[-1])
    x, y = found.distances + data.place(centre), found.height + found.rises
    is_image = (x > data.x[0]) & (x < data.x[-1]) & (found.distances != 0)
    # A point's own value stands, wherever its place was rounded to that of an image.
    x = np.concatenate([data.design, [centre], np.interp(x[is_image], data.x, data.design)])
    x, kept = np.unique(x, return_index=True)
    y = np.concatenate([found.projection.fitted, [found.height], y[is_image]])[kept]
    corners = find_corners(np.interp(x, data.design, data.x), y := np.maximum.accumulate(y), CORNER)
    corners = np.union1d(corners, x.searchsorted(centre))
    return Curve(freeze(x[corners]), freeze(data.levels(sign * snap_flats(y[corners], CORNER))))


def violation(
    data: CanonicalData, y: Array, fitted: Array, centre: float, height: float, rounding: float
) -> float:
    """How far a stored fit is from the projection about its centre."""
    mirror = Mirror(data.x, y, data.weights, centre)
    folded = mirror.fold(fitted - height)
    proof = certify(mirror.cone, mirror.y(height), mirror.weights, folded, rounding)
    lopsided = np.abs(height + mirror.unfold(folded) - fitted).max()
    pull = dot(data.weights, y - fitted) / data.weights.sum()
    return float(max(*vars(proof).values(), lopsided, abs(pull)))
