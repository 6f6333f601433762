"""A confidence interval for an exact fit's inflection point, by inverting the profile.

The statistic at m is (least RSS with the inflection at m - least RSS) / variance. Its critical
value is simulated on the user's design and weights in the least favourable case that we know: the
true inflection point is at the very end of a long straight stretch, as after a lag phase.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sshape._data._arrays import Array, Indices, Mask, freeze
from sshape._data._canonical import CanonicalData
from sshape._dispatch._solver import Solver
from sshape._fitting._correlation import correlation
from sshape._fitting._exact import oriented_y
from sshape._fitting._solution import Solution
from sshape._geometry._cone import Cone
from sshape._geometry._curve import CORNER, find_corners
from sshape._geometry._search import tie_limit
from sshape._inference._noise import LEAST_FREEDOM, freedom

_EXCEEDANCES = 20  # simulated statistics above the critical value
_MOST_POINTS = 2000  # a larger design is simulated on bins
_GROWTH = 0.9  # of the critical value with the log of the number of points; 0.8 was measured at 95%
_SCAN = 1000  # candidates in one pass of the search for an end
_HALVINGS = 10


def interval(solution: Solution, level: float, seed: int) -> tuple[float, float]:
    """The coordinates of the interval's ends."""
    data = solution.data
    x, weights = freeze(data.x), freeze(data.weights)
    variance = (solution.misfit + data.within) / freedom(solution)
    variance *= correlation(solution).inflation
    if len(x) < 3 or math.isinf(variance):
        return float(data.design[0]), float(data.design[-1])
    design = data if len(x) <= _MOST_POINTS else data.binned(_MOST_POINTS)
    critical = _critical_value(
        design.x.tobytes(), design.weights.tobytes(), data.count, level, seed
    )
    critical += _GROWTH * math.log(len(x) / len(design.x))
    limit = solution.misfit + (critical * variance if variance else 0.0)
    limit = tie_limit(limit, float(weights.sum()))

    y = oriented_y(data, solution.shape, solution.direction)
    solver, increasing = Solver(), solution.direction != "free"

    def accepted(m: float) -> bool:
        return solver.project(Cone(x, m, increasing), y, weights).rss <= limit

    def each_accepted(places: Indices) -> Mask:
        return solver.least_rss(x, y, weights, places, increasing) <= limit

    best = int(data.design.searchsorted(solution.inflection or 0.0))
    low, high = (
        float(data.design[end])
        if accepted(x[end])
        else _end(accepted, data, *_last_gap(each_accepted, end, best))
        for end in (0, len(x) - 1)
    )
    return low, high


def _last_gap(accepted: Callable[[Indices], Mask], outer: int, inner: int) -> tuple[int, int]:
    """Walk in by ever finer steps. Return the last rejected candidate and the first accepted."""
    while abs(inner - outer) > 1:
        places = (
            np.linspace(outer, inner, min(abs(inner - outer), _SCAN) + 1).round().astype(np.intp)
        )
        way = 1 if outer < inner else -1
        first = np.append(accepted(places[1:-1][::way])[::way], True).argmax()
        outer, inner = places[first : first + 2].tolist()
    return outer, inner


def _end(accepted: Callable[[float], bool], data: CanonicalData, outer: int, inner: int) -> float:
    """The outermost accepted point of a gap, as a coordinate."""
    x, design = data.x, data.design
    # A curve that has its inflection inside a gap also has it all the way to one end of the gap.
    # So no gap between rejected candidates matters, and in this one bisection finds the boundary.
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        low, high = (
            (share, high) if accepted(x[inner] + share * (x[outer] - x[inner])) else (low, share)
        )
    return float(design[inner] + high * (design[outer] - design[inner]))


@lru_cache(maxsize=4)  # the curves of a plate share their design
def _critical_value(design: bytes, weighting: bytes, rows: int, level: float, seed: int) -> float:
    x, weights = np.frombuffer(design), np.frombuffer(weighting)
    random = np.random.default_rng(seed)
    runs = math.ceil(max(_EXCEEDANCES / (1 - level), 400))
    statistics = sorted(_simulate(x, weights, rows, random) for _ in range(runs))
    return statistics[min(math.ceil(level * (runs + 1)), runs) - 1]


def _simulate(x: Array, weights: Array, rows: int, random: np.random.Generator) -> float:
    """One statistic. On a steep line monotonicity never binds, and the line itself cancels."""
    truth = x[random.choice([0, -1])]
    for _ in range(100):  # as in a real fit, there is no statistic without residuals to spare
        noise = random.standard_normal(len(x)) / np.sqrt(weights)
        scale = float(np.abs(noise).max())
        y, solver = freeze(noise / scale), Solver()
        _, best = solver.search(x, y, weights, False)
        spare = rows - len(find_corners(x, best.fitted, CORNER))
        if spare >= LEAST_FREEDOM:
            within = random.chisquare(rows - len(x)) / scale**2 if rows > len(x) else 0.0
            at_truth = solver.project(Cone(x, truth, False), y, weights)
            return (at_truth.rss - best.rss) * spare / (best.rss + within)
    return math.inf
