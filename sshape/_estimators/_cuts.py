"""The best place to cut some points into two S, each of a given direction.

Gap k has k points before it. The RSS of the first S never falls as k grows, and grows by at least
the monotone RSS of the points that are added; likewise for the second. So each gap that is tried
gives a lower bound for the others, and most need no fit.
"""

import math
from collections.abc import Sequence

import numpy as np

from sshape._data._arrays import Array, Indices, freeze, span
from sshape._data._canonical import CanonicalData
from sshape._estimators._between import between
from sshape._estimators._transition import Transition
from sshape._inference import _calibration as tuned
from sshape._solving._backends._solver import Solver
from sshape._solving._cones._isotonic import prefixes
from sshape._solving._cones._search import tie_limit

_RETREAT = 0.7


class Stretches:
    """The canonical RSS of an S on any run of design points. A sign of -1 is a falling S."""

    def __init__(self, data: CanonicalData, solver: Solver) -> None:
        self.data, self.total = data, float(data.weights.sum())
        self._solvers = {sign: between(solver, data.bounds(sign)) for sign in (1.0, -1.0)}
        self._known: dict[tuple[int, int, float], float] = {}

    def rss(self, start: int, stop: int, sign: float) -> float:
        if (start, stop, sign) not in self._known:
            data, part = self.data, slice(start, stop)
            own = freeze(data.x[part]), freeze(sign * data.y[part]), freeze(data.weights[part])
            found = self._solvers[sign].search(*own, True)[1].rss if start < stop else 0.0
            self._known[start, stop, sign] = found
        return self._known[start, stop, sign]

    def best_gap(
        self, start: int, stop: int, signs: Sequence[float], live: Indices, limit: float = math.inf
    ) -> tuple[int, float] | None:
        """The last of the best among the `live` gaps, and its RSS; None if that exceeds `limit`."""
        y, weights, n = self.data.y[start:stop], self.data.weights[start:stop], stop - start
        first, second = signs[0] * y, -signs[1] * y  # each rises towards the gap
        before, after = prefixes(first, weights), prefixes(second[::-1], weights[::-1])[::-1]
        tried: dict[int, float] = {}
        live = live - start
        live, best = live[(before + after)[live] <= limit], None
        while live.size:
            k = _next_gap(live, tried, before + after)
            before[k] = self.rss(start, start + k, signs[0])
            if before[k] + after[k] <= limit:  # or else the bound already rules this gap out
                after[k] = self.rss(start + k, stop, signs[1])
            tried[k] = float(before[k] + after[k])
            limit = min(limit, tie_limit(tried[k], self.total))
            best = max((gap for gap, rss in tried.items() if rss <= limit), default=None)
            # What was learnt at k reaches as far as the next gaps that were tried.
            live = live[(live != k) & ((before + after)[live] <= limit)]
            left = max((gap for gap in tried if gap < k), default=-1)
            right = min((gap for gap in tried if gap > k), default=n + 1)
            if len(near := live[(live > left) & (live < right)]):
                ahead, behind = slice(k, max(near[-1], k)), slice(min(near[0], k), k)
                grown = before[k] + prefixes(first[ahead], weights[ahead])
                before[k : ahead.stop + 1] = np.maximum(before[k : ahead.stop + 1], grown)
                grown = after[k] + prefixes(second[behind][::-1], weights[behind][::-1])[::-1]
                after[behind.start : k + 1] = np.maximum(after[behind.start : k + 1], grown)
            bounds = (before + after)[live]
            if best is None:
                live = live[bounds <= limit]
            else:  # a later gap wins if it ties with the best, and an earlier one must beat it
                live = live[
                    np.where(live > best, bounds <= limit, bounds < self.beating(tried[best]))
                ]
        return None if best is None else (start + best, tried[best])

    def towards(self, goal: int, edges: list[int], signs: Sequence[float], slack: float) -> int:
        """The gap nearest to a `goal` that is as good as the middle edge, but for some slack."""
        start, own, stop = edges

        def rss(gap: int) -> float:
            return self.rss(start, gap, signs[0]) + self.rss(gap, stop, signs[1])

        gap = min(max(goal, start + 1), stop - 1)
        while gap != own and rss(gap) > tie_limit(rss(own) + slack, self.total):
            gap = own + int((gap - own) * _RETREAT)
        return gap

    def beating(self, rss: float) -> float:
        """The RSS below which another fit is better, and does not merely tie."""
        return max(math.sqrt(rss) - math.sqrt(tie_limit(0.0, self.total)), 0.0) ** 2


def flat_between(first: Transition, second: Transition) -> int:
    """The gap in the middle of the flat between two transitions, whichever way x runs."""
    data, own = first.data, len(first.levels)
    x, y = np.append(data.design, second.data.design), np.append(first.levels, second.levels)
    if first.curve.is_flat or second.curve.is_flat:
        return own
    start = min(int(x.searchsorted(first.curve.crossing(0.5), "right")), own) - 1
    stop = max(int(x.searchsorted(second.curve.crossing(0.5))), own) + 1
    x, y = x[start:stop], y[start:stop]
    if first.direction == second.direction:
        reach = len(x) // 6 + 1
        i = (np.abs(y[reach:] - y[:-reach]) / (x[reach:] - x[:-reach])).argmin()
        level = y[i] / 2 + y[i + reach] / 2
    else:
        level = y.max() if first.direction == "increasing" else y.min()
    apart, smaller = np.abs(y - level), min(span(first.levels), span(second.levels))
    flat = x[apart <= apart.min() + tuned.FLAT * smaller]
    away = np.abs(x[1:] / 2 + x[:-1] / 2 - flat[0] / 2 - flat[-1] / 2)
    near = np.flatnonzero(away <= away.min() + (x[-1] - x[0]) * 1e-6)  # on both sides of a point
    readings = np.append(data.levels(data.y), second.data.levels(second.data.y))[start:stop]
    return start + 1 + int(near[np.abs(np.diff(readings))[near].argmin()])


def _next_gap(live: Indices, tried: dict[int, float], bounds: Array) -> int:
    """At first the most hopeful. Then halve the stretch between tried gaps that holds it."""
    if not tried:
        return int(live[::-1][bounds[live][::-1].argmin()])
    stretch = np.searchsorted(sorted(tried), live)
    own = live[stretch == stretch[bounds[live].argmin()]]
    return int(own[len(own) // 2])
