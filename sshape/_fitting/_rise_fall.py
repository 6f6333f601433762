"""An S up and then an S down, each fitted to its own side of a gap between points.

Gap k has k points before it. The RSS of the first phase never falls as k grows, and grows by at
least the monotone RSS of the points that are added; likewise for the second phase. So each gap that
is tried gives a lower bound for the others, and most need no fit.
"""

import logging
import math
from collections.abc import Sequence

import numpy as np

from sshape._data._arrays import Array, Indices, freeze
from sshape._data._canonical import CanonicalData
from sshape._data._options import OPPOSITE, Constraint
from sshape._dispatch._solver import Solver
from sshape._fitting._exact import fit_exact, oriented_y
from sshape._fitting._solution import Solution
from sshape._geometry._certificate import Certificate
from sshape._geometry._curve import Curve
from sshape._geometry._isotonic import prefixes
from sshape._geometry._search import squares, tie_limit

_PATIENCE = 20_000_000  # points fitted between two reports of progress


def fit_rise_fall(data: CanonicalData, constraint: Constraint, solver: Solver) -> Solution:
    """Of equally good gaps the last is taken, so the first phase is as long as it can be."""
    direction = constraint.direction
    if direction == "auto":
        up, down = (fit_rise_fall(data, Constraint("rise-fall", way), solver) for way in OPPOSITE)
        return up if up.misfit <= tie_limit(down.misfit, float(data.weights.sum())) else down
    solver.check_search_size(len(data.x))
    k = _best_gap(data.x, oriented_y(data, "s", direction), data.weights, solver)
    sides = (data.part(0, k), direction), (data.part(k, len(data.x)), OPPOSITE[direction])
    return joined(
        data, [fit_exact(part, Constraint("s", way), solver) for part, way in sides if part]
    )


def joined(data: CanonicalData, phases: Sequence[Solution]) -> Solution:
    """The solution that is made of one or two phases, with a straight line across the gap."""
    first, curves = phases[0], [phase.curve for phase in phases]
    levels = np.concatenate([phase.levels for phase in phases])
    x, y = (freeze(np.concatenate(parts)) for parts in zip(*(c[:2] for c in curves), strict=True))
    bends = None
    if any(curve.bends is not None for curve in curves):
        each = [np.zeros(len(c.x)) if c.bends is None else np.append(c.bends, 0) for c in curves]
        bends = np.concatenate(each)[:-1]
    proofs = [list(vars(phase.certificate).values()) for phase in phases if phase.certificate]
    worst = Certificate(*np.max(proofs, axis=0).tolist()) if len(proofs) == len(phases) else None
    return Solution(
        data=data,
        shape="rise-fall",
        direction=first.direction,
        backend=first.backend,
        inflection=first.inflection,
        fixed=False,
        levels=levels,
        rss=sum(phase.rss for phase in phases),
        misfit=squares(data.y, data.weights, data.canonical_levels(levels)),
        certificate=worst,
        given_curve=Curve(x, y, bends),
        phases=tuple(phases),
    )


def _best_gap(x: Array, y: Array, weights: Array, solver: Solver) -> int:
    n, total = len(x), float(weights.sum())

    def rss(part: slice, sign: float) -> float:
        if len(x[part]) < 2:
            return 0.0
        own = freeze(x[part]), freeze(sign * y[part]), freeze(weights[part])
        return solver.search(*own, True)[1].rss

    before, after = prefixes(y, weights).rss, prefixes(y[::-1], weights[::-1]).rss[::-1]
    tried: dict[int, float] = {}
    limit = math.inf
    k, live = n - int((before + after)[:0:-1].argmin()), np.arange(1, n + 1)
    while True:
        before[k] = rss(slice(k), 1.0)
        if before[k] + after[k] <= limit:  # or else the bound already rules this gap out
            after[k] = rss(slice(k, None), -1.0)
        tried[k] = before[k] + after[k]
        limit = tie_limit(min(tried.values()), total)
        best = max(gap for gap, value in tried.items() if value <= limit)
        live = _still_possible(live[live != k], before + after, limit, best, tried[best], total)
        # What was learnt at k reaches as far as the next gaps that were tried.
        start = max((gap for gap in tried if gap < k), default=0)
        stop = min((gap for gap in tried if gap > k), default=n + 1)
        if len(near := live[(live > start) & (live < stop)]):
            ahead, behind = slice(k, max(near[-1], k)), slice(min(near[0], k), k)
            rising = before[k] + prefixes(y[ahead], weights[ahead]).rss
            falling = after[k] + prefixes(y[behind][::-1], weights[behind][::-1]).rss[::-1]
            before[k : ahead.stop + 1] = np.maximum(before[k : ahead.stop + 1], rising)
            after[behind.start : k + 1] = np.maximum(after[behind.start : k + 1], falling)
        live = _still_possible(live, before + after, limit, best, tried[best], total)
        if not live.size:
            return best
        # Halve the stretch between tried gaps that holds the lowest bound.
        stretch = np.searchsorted(sorted(tried), live)
        own = live[stretch == stretch[(before + after)[live].argmin()]]
        k = int(own[len(own) // 2])
        if len(tried) % math.ceil(_PATIENCE / n) == 0:
            logging.getLogger("sshape").info(
                f"still seeking the turning point: {len(live):,} places are left. A long level top "
                "makes this slow; fitting part of the range of x is quicker"
            )


def _still_possible(
    gaps: Indices, bounds: Array, limit: float, best: int, least: float, total: float
) -> Indices:
    """A later gap wins if it ties with the best; an earlier one must beat it."""
    to_beat = max(math.sqrt(least) - math.sqrt(tie_limit(0.0, total)), 0.0) ** 2
    return gaps[np.where(gaps > best, bounds[gaps] <= limit, bounds[gaps] < to_beat)]
