"""The least squares S that is symmetric about its centre, from any backend's plain projections.

Beside each point stands its mirror image in the centre. The S through both is symmetric, since it
is unique. Its RSS is convex in the centre's height, but not in the centre's place.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Pair, dot, freeze, squares
from sshape._data._canonical import CanonicalData
from sshape._errors import SolverError
from sshape._solving._backend import Projection
from sshape._solving._certificate import certify
from sshape._solving._cone import Cone
from sshape._solving._curve import CORNER, Curve, find_corners, snap_flats
from sshape._solving._solver import Solver

_SAME = 1e-12  # relative difference of two distances from the centre
_SHRINK = 4.0  # which brings differences of y within 1, as a backend expects

# The search for the centre's place.
_BESIDE = 1e-6  # of a gap. The RSS jumps where the centre passes a point, so both sides are tried
_FIRST_CANDIDATES = 24  # that are tried on the coarsest grid
_FEWEST_FOLLOWED = 6  # from each grid to the next finer one
_FEWEST_IN_A_GAP = 4  # candidates on the finest grid
_FEWEST_IN_ALL = 160  # likewise
_HOPEFUL = 6.0  # variances, by which a candidate that is followed may be worse than the best

# The search for its height.
_ROUGH = 1e-4  # of the RSS: the excess that is allowed while candidates are compared
_FINE = 1e-6  # and while the best are polished
_HOPELESS = 2.0  # times the least RSS so far: beyond it, a rougher height will do
_BALANCED = 1e-13  # the mean residual of an exact fit
_SECANT_ROUNDS = 12  # after these, every other round bisects
_MOST_ROUNDS = 130


class Mirror:
    """Canonical data and their images in one centre. Positions are distances from that centre."""

    def __init__(self, x: Array, y: Array, weights: Array, centre: float) -> None:
        """Gather the points by their distance from the centre, and add the mirror images."""
        distances = np.abs(x - centre)
        order = distances.argsort(kind="stable")
        ordered = distances[order]
        is_new = np.append(True, ordered[1:] > ordered[:-1] * (1 + _SAME))
        self._groups = np.empty(len(x), np.intp)  # of points that are equally far away
        self._groups[order] = is_new.cumsum() - 1
        self._totals = np.asarray(np.bincount(self._groups, weights), np.float64)
        self._sides = np.sign(x - centre)
        self._weights = weights
        self._has_point_at_centre = bool(ordered[0] == 0)

        self.cone = Cone(self._with_images(ordered[is_new]), 0.0)
        self.weights = freeze(np.abs(self._with_images(self._totals)))
        self._folded_y = self.fold(y)
        self._folded_ones = self.fold(np.ones(len(x)))

    def fold(self, values: Array) -> Array:
        """The mean at each place of the values there and the images of those opposite."""
        sums = np.bincount(self._groups, self._sides * self._weights * values)
        return self._with_images(sums / self._totals / _SHRINK)

    def y(self, height: float) -> Array:
        """The folded data, if the centre has this height."""
        return freeze(self._folded_y - height * self._folded_ones)

    def unfold(self, values: Array) -> Array:
        """Folded values, back at the points of the data."""
        right_half = values[-len(self._totals) :]
        return np.asarray(_SHRINK * self._sides * right_half[self._groups])

    def _with_images(self, right_half: Array) -> Array:
        reflected = right_half[1:] if self._has_point_at_centre else right_half
        return freeze(np.concatenate([-reflected[::-1], right_half]))


class Symmetric(NamedTuple):
    """A canonical fit, and its values on both sides of the centre, less the centre's height."""

    projection: Projection
    height: float
    distances: Array
    rises: Array


class Centres:
    """The fits about each centre. The default backend seeks the best, so that all agree on it."""

    def __init__(self, x: Array, y: Array, weights: Array) -> None:
        self._x = x
        self._y = y
        self._weights = weights
        self._total_weight = float(weights.sum())
        self._solver = Solver()
        # Each fit starts from the last one's height, and from how the mean residual answered that.
        self._height = 0.0
        self._stiffness = 0.5
        #: The RSS at each centre that was tried.
        self.tried: dict[float, float] = {}

    def fit(self, centre: float, solver: Solver | None = None, excess: float = 0.0) -> Symmetric:
        """The secant method finds the height at which the mean residual is zero.

        It stops sooner if the RSS may exceed the least by a share `excess`.
        """
        solver = solver or self._solver
        mirror = Mirror(self._x, self._y, self._weights, centre)
        best_rss = min(self.tried.values(), default=math.inf)
        low = -_SHRINK
        high = _SHRINK
        last_height = last_mean = None
        for count in range(_MOST_ROUNDS):
            height = self._height
            folded = solver.project(mirror.cone, mirror.y(height), mirror.weights)
            fitted = height + mirror.unfold(folded.fitted)
            mean = dot(self._weights, self._y - fitted) / self._total_weight
            rss = squares(self._y, self._weights, fitted)
            if last_height is not None and last_mean is not None and height != last_height:
                secant = (last_mean - mean) / (height - last_height)
                self._stiffness = min(max(secant, 1e-3 * self._stiffness, 1e-16), 1)

            allowed = max(excess * rss, (rss - _HOPELESS * best_rss) / 3) if excess else 0.0
            is_near_enough = self._total_weight * mean**2 <= allowed * self._stiffness
            if abs(mean) <= _BALANCED or is_near_enough:
                slackness = max(folded.certificate.slackness, abs(mean))
                certificate = replace(folded.certificate, slackness=slackness)
                projection = Projection(fitted, rss, certificate)
                return Symmetric(projection, height, mirror.cone.x, _SHRINK * folded.fitted)

            if mean > 0:
                low = height
            else:
                high = height
            last_height = height
            last_mean = mean
            by_secant = height + mean / self._stiffness
            is_trusted = low < by_secant < high and (count < _SECANT_ROUNDS or count % 2)
            self._height = by_secant if is_trusted else (low + high) / 2
        raise SolverError("no height of the centre balances the residuals; try another backend")

    def rss(self, centre: float, excess: float = _ROUGH) -> float:
        if centre not in self.tried or excess < _ROUGH:
            self.tried[centre] = self.fit(centre, None, excess).projection.rss
        return self.tried[centre]

    def search(self) -> float:
        """The best centre: follow hopeful candidates over ever finer grids, and polish a few."""
        x = self._x
        if len(x) == 1:
            return x.item(0)
        in_a_gap = min(max(_FEWEST_IN_A_GAP, _FEWEST_IN_ALL // len(x)), _FIRST_CANDIDATES)
        shares = np.linspace(_BESIDE, 1 - _BESIDE, in_a_gap)
        candidates = (x[:-1, None] + np.diff(x)[:, None] * shares).ravel()
        rss = self._search_grids(candidates, likeliest=in_a_gap * int(np.sum(self._y < 0)))

        brackets = []
        for i in self._hopeful(rss):
            in_its_gap = [j for j in (i - 1, i, i + 1) if j // in_a_gap == i // in_a_gap]
            if rss[i] <= min(rss.get(j, math.inf) for j in in_its_gap):
                brackets.append((candidates[in_its_gap[0]], candidates[in_its_gap[-1]]))
        for rank, bracket in enumerate(brackets[: max(_FEWEST_IN_ALL // len(x), 1)]):
            self._polish(bracket, tolerance=0.03 if rank else 1e-3)
        return min(self.tried, key=self.tried.__getitem__)

    def _search_grids(self, candidates: Array, likeliest: int) -> dict[int, float]:
        """The RSS of the candidates that were tried, by their index."""
        last = len(candidates) - 1
        step = 2 ** max(math.ceil(math.log2(len(candidates) / _FIRST_CANDIDATES)), 0)
        coarse = [*range(0, last, step), last]
        upwards = [i for i in coarse if i >= likeliest]
        downwards = [i for i in reversed(coarse) if i < likeliest]
        rss = {i: self.rss(candidates.item(i)) for i in upwards + downwards}
        while step := step // 2:
            neighbours = {j for i in self._hopeful(rss) for j in (i - step, i + step)}
            for i in sorted({min(max(j, 0), last) for j in neighbours}):
                rss[i] = self.rss(candidates.item(i))
        return rss

    def _hopeful(self, rss: dict[int, float]) -> list[int]:
        """The best few candidates, if their RSS is within a few variances of the least.

        The variance is the least RSS over the number of points. A small problem follows more
        candidates, since each costs less and its RSS is rougher.
        """
        points = len(self._x)
        count = max(_FEWEST_FOLLOWED, _FEWEST_IN_A_GAP * _FEWEST_IN_ALL // points)
        ranked = sorted(rss, key=rss.__getitem__)[:count]
        highest = rss[ranked[0]] * (1 + _HOPEFUL / points)
        return [i for i in ranked if rss[i] <= highest]

    def _polish(self, bracket: Pair, tolerance: float) -> None:
        """Brent's method within a bracket. What it finds is among those `tried`."""
        from scipy.optimize import minimize_scalar

        start, stop = bracket
        minimize_scalar(
            lambda share: self.rss(float(start + share * (stop - start)), _FINE),
            bounds=(0, 1),
            options={"xatol": tolerance},
        )


def curve_of(data: CanonicalData, centre: float, fit: Symmetric, sign: float) -> Curve:
    """Its corners include the centre, and the images of those on the other side."""
    centre = min(max(centre, data.design[0]), data.design[-1])
    image_x = fit.distances + data.place(centre)
    is_inside = (image_x > data.x[0]) & (image_x < data.x[-1]) & (fit.distances != 0)
    image_x = np.interp(image_x[is_inside], data.x, data.design)
    image_y = fit.height + fit.rises[is_inside]

    # A point's own value stands, wherever its place was rounded to that of an image.
    x, firsts = np.unique(np.concatenate([data.design, [centre], image_x]), return_index=True)
    y = np.concatenate([fit.projection.fitted, [fit.height], image_y])[firsts]
    y = np.maximum.accumulate(y)
    corners = find_corners(np.interp(x, data.design, data.x), y, CORNER)
    corners = np.union1d(corners, x.searchsorted(centre))
    levels = data.levels(sign * snap_flats(y[corners], CORNER))
    return Curve(freeze(x[corners]), freeze(levels))


def violation(
    data: CanonicalData, y: Array, fitted: Array, centre: float, height: float, rounding: float
) -> float:
    """How far a stored fit is from the projection about its centre."""
    mirror = Mirror(data.x, y, data.weights, centre)
    folded = mirror.fold(fitted - height)
    certificate = certify(mirror.cone, mirror.y(height), mirror.weights, folded, rounding)
    asymmetry = np.abs(height + mirror.unfold(folded) - fitted).max()
    mean_residual = dot(data.weights, y - fitted) / data.weights.sum()
    return float(max(*vars(certificate).values(), asymmetry, abs(mean_residual)))
