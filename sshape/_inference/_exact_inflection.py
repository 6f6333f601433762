"""The interval for an exact fit's inflection point: the places whose least RSS is near the best."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Mask, Pair, freeze
from sshape._data._confidence import student
from sshape._estimators._exact import oriented_y
from sshape._estimators._noise import LEAST_RESIDUAL_DF, Noise
from sshape._estimators._symmetric import Centres
from sshape._estimators._transition import Transition
from sshape._solving._cone import Cone
from sshape._solving._curve import CORNER, find_corners
from sshape._solving._search import tie_limit
from sshape._solving._solver import Solver

_EXCEEDANCES = 20  # simulated statistics above the critical value
_LEAST_RUNS = 400
_MOST_DRAWS = 100  # for one statistic
_MOST_POINTS = 2000  # a larger design is simulated on bins
_SCAN = 1000  # candidates in one pass of the search for an end
_HALVINGS = 10
_MANY_ROWS = 1000  # stand for a variance that is known


def inflection_limits(
    fit: Transition, noise: Noise, solver: Solver, level: float, seed: int
) -> Pair:
    """Known levels are left out of account, since they could only narrow the interval."""
    data = fit.data
    x = data.x
    if len(x) < 3:
        return float(data.design[0]), float(data.design[-1])
    y = oriented_y(data, fit.shape, fit.direction)
    is_increasing = fit.direction != "free"
    solver = solver.for_repeats(len(x), _LEAST_RUNS)
    critical = _critical_value_for(fit, noise, solver, level, seed)
    variance = _variance_near_inflection(fit, noise)
    allowance = critical * variance if variance else 0.0
    limit = tie_limit(fit.misfit + allowance, float(data.weights.sum()))

    def is_accepted(place: float) -> bool:
        return solver.project(Cone(x, place, is_increasing), y, data.weights).rss <= limit

    def are_accepted(points: Indices) -> Mask:
        return solver.least_rss(x, y, data.weights, points, is_increasing) <= limit

    def limit_towards(end: int) -> float:
        if is_accepted(x[end]):
            return float(data.design[end])
        best = int(data.design.searchsorted(fit.inflection or 0.0))
        outer, inner = _outermost_gap(are_accepted, end, best)
        # A curve that has its inflection inside a gap also has it all the way to one end of that
        # gap. So no gap between rejected points matters, and in this one bisection will do.
        share = _bisect(lambda share: is_accepted(x[inner] + share * (x[outer] - x[inner])), 0, 1)
        return float(data.design[inner] + share * (data.design[outer] - data.design[inner]))

    return limit_towards(0), limit_towards(len(x) - 1)


def centre_limits(fit: Transition, noise: Noise, level: float) -> Pair:
    """The same for a symmetric fit, whose profile is so nearly a formula's that t serves."""
    data = fit.data
    critical = tuned.CENTRE_ERROR_FACTOR * student(level, max(noise.df, LEAST_RESIDUAL_DF))
    allowance = critical**2 * _variance_near_inflection(fit, noise)
    limit = tie_limit(fit.misfit + allowance, float(data.weights.sum()))
    centres = Centres(data.x, oriented_y(data, fit.shape, fit.direction), data.weights)
    centres.search()
    accepted = [centre for centre, rss in centres.tried.items() if rss <= limit]
    accepted.append(data.place(fit.inflection or 0.0))

    def limit_between(inner: float, end: float) -> float:
        beyond = [centre for centre in centres.tried if (centre - inner) * (end - inner) > 0]
        outer = min(beyond, key=lambda centre: abs(centre - inner), default=end)
        boundary = _bisect(lambda centre: centres.rss(centre) <= limit, inner, outer)
        return float(np.interp(boundary, data.x, data.design))

    return limit_between(min(accepted), data.x[0]), limit_between(max(accepted), data.x[-1])


def _variance_near_inflection(fit: Transition, noise: Noise) -> float:
    """The profile is not weighted by the noise, so it has that of the stretch that decides it."""
    point = fit.data.design.searchsorted([fit.inflection or 0.0])
    middle_levels = np.quantile(fit.curve.y[[0, -1]], [0.3, 0.5, 0.7])
    relative = noise.relative(middle_levels).max()
    return float(noise.near(fit, point).size.item() * noise.correlation.inflation * relative**2)


def _outermost_gap(
    are_accepted: Callable[[Indices], Mask], outer: int, inner: int
) -> tuple[int, int]:
    """Walk in by ever finer steps. Return the last rejected point and the first accepted."""
    while abs(inner - outer) > 1:
        count = min(abs(inner - outer), _SCAN) + 1
        points = np.linspace(outer, inner, count).round().astype(np.intp)
        in_order = slice(None, None, 1 if outer < inner else -1)  # as the solver needs them
        verdicts = are_accepted(points[1:-1][in_order])[in_order]
        first = np.append(verdicts, True).argmax()
        outer, inner = points[first : first + 2].tolist()
    return outer, inner


def _bisect(is_accepted: Callable[[float], bool], inner: float, outer: float) -> float:
    """A place just beyond those that are accepted."""
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        if is_accepted(middle):
            inner = middle
        else:
            outer = middle
    return outer


@dataclass(frozen=True)
class _Design:
    """All that a critical value depends on, in a form that can be the key of a cache."""

    x: bytes
    weights: bytes
    rows: int
    backend: str
    solver: Solver = field(compare=False)


def _critical_value_for(
    fit: Transition, noise: Noise, solver: Solver, level: float, seed: int
) -> float:
    """In variances. That of a long design is extrapolated from its bins."""
    data = fit.data
    simulated = data if len(data.x) <= _MOST_POINTS else data.binned(_MOST_POINTS)
    rows = _MANY_ROWS + len(data.x) if noise.binomial else data.count
    design = _Design(simulated.x.tobytes(), simulated.weights.tobytes(), rows, solver.name, solver)
    growth = tuned.CRITICAL_VALUE_GROWTH * math.log(len(data.x) / len(simulated.x))
    return _critical_value(design, level, seed) + growth


@lru_cache(maxsize=4)  # the curves of a plate share their design
def _critical_value(design: _Design, level: float, seed: int) -> float:
    """The quantile of the F statistic, simulated in the least favourable case that we know."""
    x = np.frombuffer(design.x)
    weights = np.frombuffer(design.weights)
    random = np.random.default_rng(seed)
    runs = math.ceil(max(_EXCEEDANCES / (1 - level), _LEAST_RUNS))
    statistics = [
        _simulate(x, weights, design.rows, design.solver.again(), random) for _ in range(runs)
    ]
    rank = min(math.ceil(level * (runs + 1)), runs)
    return sorted(statistics)[rank - 1]


def _simulate(
    x: Array, weights: Array, rows: int, solver: Solver, random: np.random.Generator
) -> float:
    """One statistic, when the truth is at the very end of a long straight stretch.

    That is so after a lag phase. On a steep line monotonicity never binds, and the line itself
    cancels, so only noise need be fitted.
    """
    truth = x[random.choice([0, -1])]
    for _ in range(_MOST_DRAWS):
        noise = random.standard_normal(len(x)) / np.sqrt(weights)
        scale = float(np.abs(noise).max())
        y = freeze(noise / scale)
        _, best = solver.search(x, y, weights, False)
        df = rows - len(find_corners(x, best.fitted, CORNER))
        if df < LEAST_RESIDUAL_DF:  # as in a real fit, there is then no statistic
            continue
        among_replicates = random.chisquare(rows - len(x)) / scale**2 if rows > len(x) else 0.0
        at_truth = solver.project(Cone(x, truth, False), y, weights)
        return float((at_truth.rss - best.rss) * df / (best.rss + among_replicates))
    return math.inf
