"""A confidence interval for an exact fit's inflection point, by inverting the profile.

The statistic at m is (least RSS with the inflection at m - least RSS) / variance. Its critical
value is simulated on the user's design and weights in the least favourable case that we know: the
true inflection point is at the very end of a long straight stretch, as after a lag phase.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from sshape._data._arrays import Array, Indices, Mask, Pair, freeze
from sshape._data._canonical import CanonicalData
from sshape._estimators._chain import Transition
from sshape._estimators._exact import oriented_y
from sshape._estimators._symmetric import Centres
from sshape._inference import _calibration as tuned
from sshape._inference._confidence import LEAST_FREEDOM, student
from sshape._inference._noise import Noise
from sshape._solving._cone import Cone
from sshape._solving._curve import CORNER, find_corners
from sshape._solving._search import tie_limit
from sshape._solving._solver import Solver

_EXCEEDANCES = 20  # simulated statistics above the critical value
_LEAST_RUNS = 400
_MOST_POINTS = 2000  # a larger design is simulated on bins
_SCAN = 1000  # candidates in one pass of the search for an end
_HALVINGS = 10
_MANY_ROWS = 1000  # stand for a variance that is known


def interval(fit: Transition, noise: Noise, solver: Solver, level: float, seed: int) -> Pair:
    """The coordinates of the interval's ends. Known levels could only narrow it, and are unused."""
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
    critical += tuned.CRITICAL_GROWTH * math.log(len(x) / len(design.x))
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
    critical = (tuned.CENTRE_ERROR * student(level, max(noise.df, LEAST_FREEDOM))) ** 2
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
