"""A confidence interval for an exact fit's inflection point, by inverting the profile.

The statistic at m is (least RSS with the inflection at m - least RSS) / variance. Its critical
value is simulated on the user's design and weights in the least favourable case that we know: the
true inflection point is at the very end of a long straight stretch, as after a lag phase.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sshape._data._arrays import Array, freeze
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
_LARGE = 25_000  # points, beyond which the runs are fewer, down to a quarter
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
    critical = _critical_value(x.tobytes(), weights.tobytes(), data.count, level, seed)
    limit = solution.misfit + (critical * variance if variance else 0.0)
    limit = tie_limit(limit, float(weights.sum()))

    y = oriented_y(data, solution.shape, solution.direction)
    solver, increasing = Solver(), solution.direction != "free"

    def accepted(m: float) -> bool:
        return solver.project(Cone(x, m, increasing), y, weights).rss <= limit

    best = int(data.design.searchsorted(solution.inflection))
    return _end(accepted, data, 0, best), _end(accepted, data, len(x) - 1, best)


def _end(accepted: Callable[[float], bool], data: CanonicalData, outer: int, inner: int) -> float:
    """The outermost accepted point from `inner` to `outer`, as a coordinate."""
    x, design = data.x, data.design
    if accepted(x[outer]):
        return float(design[outer])
    while abs(inner - outer) > 1:  # walk in to the first accepted candidate, in ever finer steps
        steps = min(abs(inner - outer), _SCAN)
        for j in np.linspace(outer, inner, steps + 1)[1:-1].round().astype(int).tolist():
            if accepted(x[j]):
                inner = j
                break
            outer = j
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
    runs = math.ceil(max(_EXCEEDANCES / (1 - level), 400) / min(max(len(x) / _LARGE, 1), 4))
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
