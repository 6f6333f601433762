"""Limits for the curve of an exact fit, and for its inflection point."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Mask, Pair, freeze
from sshape._data._canonical import CanonicalData
from sshape._data._options import orient
from sshape._estimators._chain import Transition
from sshape._estimators._exact import oriented_y
from sshape._estimators._noise import LEAST_FREEDOM, Noise, student
from sshape._estimators._symmetric import Centres
from sshape._solving._cone import Cone
from sshape._solving._curve import CORNER, find_corners
from sshape._solving._search import tie_limit
from sshape._solving._solver import Solver

_PLATEAU = 0.1  # of the change: a piece that stays so near to an end level is a plateau
_NEAR = 6  # design points
_SHARES = np.concatenate([[1e-9], np.arange(1, 12) / 12, [1 - 1e-9]])  # of a gap
_EXCEEDANCES = 20  # simulated statistics above the critical value
_LEAST_RUNS = 400
_MOST_POINTS = 2000  # a larger design is simulated on bins
_SCAN = 1000  # candidates in one pass of the search for an end
_HALVINGS = 10
_MANY_ROWS = 1000  # stand for a variance that is known


class ExactLimits:
    """Positions are coordinates, and margins are in the caller's units.

    The error at x, times the root of the weight on the straight piece around x, over the noise, has
    nearly one distribution for any smooth curve. In a gap, the shape says where the curve can be.
    """

    def __init__(self, fit: Transition, noise: Noise) -> None:
        self._fit, self._noise = fit, noise

    def margins(self, x: Array, level: float, ends: Array) -> tuple[Array, Array]:
        """How far below and above the curve may be, less these multiples of its two ends."""
        half = _half_width(self._fit, self._noise, x, level)
        may_jump = _is_in_steepest_gap(self._fit, x)
        below, above = _unknown(self._fit, x, half * may_jump)
        if ends.any():
            at_ends = _half_width(self._fit, self._noise, self._fit.curve.x[[0, -1]], level)
            half = np.hypot(half, math.hypot(*(ends * at_ends)))
        # At a jump the curve is at the very edge of what is unknown, so the noise adds in full.
        return (
            np.where(may_jump, half + below, np.hypot(half, below)),
            np.where(may_jump, half + above, np.hypot(half, above)),
        )

    def places(self, where: float) -> Array:
        """Enough places to follow the limits by straight lines, most closely near `where`."""
        design = self._fit.data.design
        i = int(design.searchsorted(where))
        near = design[max(i - _NEAR, 0) : i + _NEAR]
        inside = near[:-1, None] + np.diff(near)[:, None] * _SHARES
        return np.union1d(np.append(design, where), inside)


def piece_weight(fit: Transition, x: Array) -> Array:
    """The canonical weight of the straight piece at each x; at a corner, the heavier of two."""
    data, corners = fit.data, fit.curve.x
    at = data.design.searchsorted(corners)
    if len(at) == 1:
        return np.full(x.shape, data.weights[0])
    totals = np.add.reduceat(data.weights[:-1], at[:-1]) + data.weights[at[1:]]
    sides = (totals[corners[1:-1].searchsorted(x, side)] for side in ("left", "right"))
    return np.asarray(np.maximum(*sides))


def _critical_values(fit: Transition, x: Array, level: float) -> Array:
    """The simulated quantile of the error at each x, over that of the mean of its piece.

    Curvature holds a fit in place. Where the true curve is straight, as it is about its inflection
    point, the fit swings further. That is allowed for on every piece but those of the plateaus,
    and those which only join two neighbouring points.
    """
    from scipy.special import ndtri

    def quantile(table: tuple[float, ...]) -> float:
        tabulated = ndtri((1 + np.array(tuned.LEVELS)) / 2)
        return float(np.interp(ndtri((1 + level) / 2), tabulated, table))

    curve = fit.curve
    if fit.shape == "monotone" or curve.is_flat:
        return np.full(x.shape, quantile(tuned.MONOTONE_QUANTILES))
    heights = (curve.y - curve.y.min()) / np.ptp(curve.y)
    is_low = np.maximum(heights[1:], heights[:-1]) < _PLATEAU
    is_high = np.minimum(heights[1:], heights[:-1]) > 1 - _PLATEAU
    is_long = np.diff(fit.data.design.searchsorted(curve.x)) > 1
    # A kink is rounded off by the piece at its foot, so a plateau ends one piece early.
    is_outer = np.pad(is_low | is_high, 1, constant_values=True)
    is_plateau = is_outer[:-2] & is_outer[1:-1] & is_outer[2:]
    may_be_straight = is_long & ~is_plateau
    by_piece = np.where(
        may_be_straight, quantile(tuned.STRAIGHT_QUANTILES), quantile(tuned.CURVED_QUANTILES)
    )
    return np.asarray(by_piece[curve.piece(x)])


def _half_width(fit: Transition, noise: Noise, x: Array, level: float) -> Array:
    """The margin that the noise alone calls for at each x, in the caller's units."""
    from scipy.special import ndtri

    normal = ndtri((1 + level) / 2)
    critical = _critical_values(fit, x, level)
    variance, df = noise.near(fit, fit.data.design.searchsorted(x))
    # A value has the noise of its own place, and some of that along its straight piece.
    own, curve = (np.interp(x, fit.data.design, noise.relative(fit.levels) ** 2)), fit.curve
    ends = noise.relative(curve.y[np.minimum(curve.piece(x)[..., None] + [0, 1], len(curve.y) - 1)])
    relative = np.sqrt(np.maximum(own, np.mean(ends**2, axis=-1)))
    deviation = np.sqrt(variance * noise.correlation.inflation) * relative
    # With few distinct x a piece is little more than its two ends, and the error is that of
    # ordinary regression on the corners, which is then the larger.
    spread = np.maximum(critical / np.sqrt(piece_weight(fit, x)), normal * _error(fit, x))
    return fit.data.lengths(student(level, df) / normal * deviation * spread)


def _is_in_steepest_gap(fit: Transition, x: Array) -> Mask:
    """Whether each x lies between the two neighbouring points where an S may have jumped."""
    if fit.inflection_range is None:
        return np.zeros(x.shape, bool)
    start, stop = fit.inflection_range
    first, last = fit.data.design.searchsorted([start, stop])
    return np.asarray((x > start) & (x < stop) & (last - first == 1))


def _unknown(fit: Transition, x: Array, margin: Array) -> tuple[Array, Array]:
    """How far below and above its chord an S through the fitted values can be at each x.

    The neighbouring chords bound it, so far as they rise by more than the noise's `margin`.
    """
    design, (sign, increasing, _) = fit.data.design, orient(fit.shape, fit.direction)
    if len(design) == 1:
        return 0 * x, 0 * x
    i = np.clip(design.searchsorted(x) - 1, 0, len(design) - 2)
    near = np.clip(i[..., None] + np.arange(-1, 3), 0, len(design) - 1)
    rises, runs = np.diff(sign * fit.levels[near]), np.diff(design[near])
    rise, share = rises[..., 1], (x - design[i]) / runs[..., 1]
    # The neighbouring chords, extended across this gap. Beyond the data a rising curve is level.
    if increasing:
        rises = np.maximum(rises - 2 * margin[..., None], 0.0)
    chords = rises * (runs[..., 1:2] / np.where(runs > 0, runs, np.inf))
    extended = np.where(runs > 0, chords, 0.0 if increasing else rise[..., None])
    behind, ahead = (rise - extended[..., side] * (fit.shape != "monotone") for side in (0, 2))
    below, above = np.maximum(behind, 0) * share, np.maximum(ahead, 0) * (1 - share)
    # Unless the gap may hold a jump, the curve must also come back to the far end of the chord.
    back, may_jump = np.maximum(np.abs(behind), np.abs(ahead)), (behind > 0) & (ahead > 0)
    below = np.where(may_jump, below, np.minimum(below, back * (1 - share)))
    above = np.where(may_jump, above, np.minimum(above, back * share))
    inside = (share > 0) & (share < 1)
    below, above = below * inside, above * inside
    return (below, above) if sign > 0 else (above, below)


def _error(fit: Transition, x: Array) -> Array:
    """The standard error at unit noise if the corners had been known in advance."""
    data, curve = fit.data, fit.curve
    if len(curve.x) == 1:
        return np.full(x.shape, data.weights[0] ** -0.5)
    # Each point shares its weight between two values, and the ends of a level piece are one value.
    value = np.append(0, np.cumsum(np.diff(curve.y) != 0))

    def shares(x: Array) -> tuple[Indices, Array]:
        i = curve.piece(x)
        return value[i], (value[i + 1] - value[i]) * (x - curve.x[i]) / np.diff(curve.x)[i]

    (i, u), w, size = shares(data.design), data.weights, value[-1] + 2
    own = np.bincount(i, w * (1 - u) ** 2, size) + np.bincount(i + 1, w * u * u, size)
    link = np.bincount(i, w * u * (1 - u), size)
    own = own * (1 + 1e-12) + (own == 0)
    # The tridiagonal normal equations, eliminated from each end, give the bands of their inverse.
    left, right = own.copy(), own.copy()
    for k in range(1, size):
        left[k] -= link[k - 1] ** 2 / left[k - 1]
        right[-k - 1] -= link[-k - 1] ** 2 / right[-k]
    variance = 1 / (left + right - own)
    i, u = shares(x)
    covariance = -link[i] / left[i] * variance[i + 1]
    total = (1 - u) ** 2 * variance[i] + 2 * u * (1 - u) * covariance + u * u * variance[i + 1]
    return np.asarray(np.sqrt(np.maximum(total, 0)))


def of_inflection(fit: Transition, noise: Noise, solver: Solver, level: float, seed: int) -> Pair:
    """The places whose least RSS is near enough to the best. Known levels could only narrow it.

    The critical value is simulated on the user's design in the least favourable case that we know:
    the truth is at the very end of a long straight stretch, as after a lag phase.
    """
    data, increasing = fit.data, fit.direction != "free"
    x, y, weights = data.x, oriented_y(data, fit.shape, fit.direction), data.weights
    if len(x) < 3:
        return float(data.design[0]), float(data.design[-1])
    solver = solver.for_repeats(len(x), _LEAST_RUNS)
    best = int(data.design.searchsorted(fit.inflection or 0.0))
    variance = _variance(fit, noise)
    design = data if len(x) <= _MOST_POINTS else data.binned(_MOST_POINTS)
    rows = _MANY_ROWS + len(x) if noise.binomial else data.count
    spacing = design.x.tobytes(), design.weights.tobytes()
    critical = _critical_value(_Simulation(*spacing, rows, solver.name, solver), level, seed)
    critical += tuned.CRITICAL_VALUE_GROWTH * math.log(len(x) / len(design.x))
    limit = tie_limit(fit.misfit + (critical * variance if variance else 0.0), float(weights.sum()))

    def accepted(m: float) -> bool:
        return solver.project(Cone(x, m, increasing), y, weights).rss <= limit

    def each_accepted(places: Indices) -> Mask:
        return solver.least_rss(x, y, weights, places, increasing) <= limit

    low, high = (
        float(data.design[end])
        if accepted(x[end])
        else _end(accepted, data, *_last_gap(each_accepted, end, best))
        for end in (0, len(x) - 1)
    )
    return low, high


def of_centre(fit: Transition, noise: Noise, level: float) -> Pair:
    """The same for a symmetric fit, whose profile is nearly that of a formula."""
    data, own = fit.data, fit.data.place(fit.inflection or 0.0)
    centres = Centres(data.x, oriented_y(data, fit.shape, fit.direction), data.weights)
    critical = (tuned.CENTRE_ERROR_FACTOR * student(level, max(noise.df, LEAST_FREEDOM))) ** 2
    limit = tie_limit(fit.misfit + critical * _variance(fit, noise), float(data.weights.sum()))
    centres.search()
    accepted = [own, *(centre for centre, rss in centres.tried.items() if rss <= limit)]
    ends = []
    for inner, edge in (min(accepted), data.x[0]), (max(accepted), data.x[-1]):
        beyond = (centre for centre in centres.tried if (centre - inner) * (edge - inner) > 0)
        outer = min(beyond, key=lambda centre: abs(centre - inner), default=edge)
        outer = _edge(lambda centre: centres.rss(centre) <= limit, inner, outer)
        ends.append(float(np.interp(outer, data.x, data.design)))
    return ends[0], ends[1]


def _variance(fit: Transition, noise: Noise) -> float:
    """The profile is not weighted by the noise, so it has that of the stretch that decides it."""
    place = fit.data.design.searchsorted([fit.inflection or 0.0])
    relative = noise.relative(np.quantile(fit.curve.y[[0, -1]], [0.3, 0.5, 0.7])).max()
    return float(noise.near(fit, place).size.item() * noise.correlation.inflation * relative**2)


def _last_gap(accepted: Callable[[Indices], Mask], outer: int, inner: int) -> tuple[int, int]:
    """Walk in by ever finer steps. Return the last rejected candidate and the first accepted."""
    while abs(inner - outer) > 1:
        count, way = min(abs(inner - outer), _SCAN) + 1, 1 if outer < inner else -1
        places = np.linspace(outer, inner, count).round().astype(np.intp)
        first = np.append(accepted(places[1:-1][::way])[::way], True).argmax()
        outer, inner = places[first : first + 2].tolist()
    return outer, inner


def _end(accepted: Callable[[float], bool], data: CanonicalData, outer: int, inner: int) -> float:
    """The outermost accepted point of a gap, as a coordinate."""
    x, design = data.x, data.design
    # A curve that has its inflection inside a gap also has it all the way to one end of the gap.
    # So no gap between rejected candidates matters, and in this one bisection finds the boundary.
    share = _edge(lambda share: accepted(x[inner] + share * (x[outer] - x[inner])), 0.0, 1.0)
    return float(design[inner] + share * (design[outer] - design[inner]))


def _edge(accepted: Callable[[float], bool], inner: float, outer: float) -> float:
    """By bisection, a place just beyond those that are accepted."""
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if accepted(middle) else (inner, middle)
    return outer


@dataclass(frozen=True)
class _Simulation:
    design: bytes
    weights: bytes
    rows: int
    backend: str
    solver: Solver = field(compare=False)


@lru_cache(maxsize=4)  # the curves of a plate share their design
def _critical_value(simulation: _Simulation, level: float, seed: int) -> float:
    x, weights = np.frombuffer(simulation.design), np.frombuffer(simulation.weights)
    rows, solver = simulation.rows, simulation.solver
    random = np.random.default_rng(seed)
    runs = math.ceil(max(_EXCEEDANCES / (1 - level), _LEAST_RUNS))
    statistics = sorted(_simulate(x, weights, rows, solver.again(), random) for _ in range(runs))
    return statistics[min(math.ceil(level * (runs + 1)), runs) - 1]


def _simulate(x: Array, weights: Array, rows: int, solver: Solver, random: Any) -> float:
    """One statistic. On a steep line monotonicity never binds, and the line itself cancels."""
    truth = x[random.choice([0, -1])]
    for _ in range(100):  # as in a real fit, there is no statistic without residuals to spare
        noise = random.standard_normal(len(x)) / np.sqrt(weights)
        scale = float(np.abs(noise).max())
        y = freeze(noise / scale)
        _, best = solver.search(x, y, weights, False)
        df = rows - len(find_corners(x, best.fitted, CORNER))
        if df >= LEAST_FREEDOM:
            within = random.chisquare(rows - len(x)) / scale**2 if rows > len(x) else 0.0
            at_truth = solver.project(Cone(x, truth, False), y, weights)
            return float((at_truth.rss - best.rss) * df / (best.rss + within))
    return math.inf
