"""Where to cut the data into the transitions of a chain, and which way each goes.

Gap k has k points before it. The RSS of the first S never falls as k grows, and grows by at least
the monotone RSS of the points that are added; likewise for the second. So each gap that is tried
gives a lower bound for the others, and most need no fit.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, freeze, span
from sshape._data._canonical import CanonicalData
from sshape._data._options import MOST_TRANSITIONS
from sshape._estimators._chain import Transition
from sshape._estimators._exact import between
from sshape._solving._search import prefixes, tie_limit
from sshape._solving._solver import Solver

_RETREAT = 0.7
SIGNS = (1.0, -1.0)
_FEW = 12  # points, up to which every gap and both directions are tried
_SPARE_CUTS = 3  # beyond that, so many more are tried than the longest chain has transitions
_OUTLINE = 15  # points for each of those, at which the slope is judged
_SWING = 0.3  # of the range
_BLUR = np.array([1, 4, 6, 4, 1]) / 16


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
                beats = bounds < self.beating(tried[best])
                live = live[np.where(live > best, bounds <= limit, beats)]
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
    flat = x[apart <= apart.min() + tuned.FLAT_TOLERANCE * smaller]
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


class Plan(NamedTuple):
    """Transition i covers the design points from ``edges[i]`` up to ``edges[i + 1]``."""

    rss: float
    edges: tuple[int, ...]
    signs: tuple[float, ...]


def rise_and_fall(stretches: Stretches, signs: tuple[float, ...]) -> Plan:
    """Of equally good gaps the last is taken, so the first S is as long as it can be."""
    n, plans = len(stretches.data.x), list[Plan]()
    for sign in signs:
        limit = stretches.beating(plans[0].rss) if plans else np.inf
        found = stretches.best_gap(0, n, (sign, -sign), np.arange(1, n + 1), limit)
        if found and found[1] < limit:
            gap, rss = found
            both = Plan(rss, (0, gap, n), (sign, -sign))
            plans.append(both if gap < n else Plan(rss, (0, n), (sign,)))
    return plans[-1]


class Sketches:
    """The best chains whose cuts are among a few likely ones, by dynamic programming."""

    def __init__(self, stretches: Stretches, most: int) -> None:
        self._stretches, data = stretches, stretches.data
        self._n = n = len(data.x)
        self._cuts, self._outline = list(range(1, n)), None
        if n > _FEW:
            self._cuts, self._outline = _valleys(data, most)
        self._best = cache(self._search)

    def of(self, count: int) -> Plan:
        return self._best(count, self._n)

    def _search(self, count: int, stop: int) -> Plan:
        starts = [0] if count == 1 else [cut for cut in self._cuts[count - 2 :] if cut < stop]
        best = Plan(np.inf, (), ())
        for start in starts[::-1]:
            before = self._best(count - 1, start) if start else Plan(0.0, (0,), ())
            for sign in self._signs(start, stop) if before.rss < best.rss else ():
                rss = before.rss + self._stretches.rss(start, stop, sign)
                if tie_limit(rss, self._stretches.total) < best.rss:
                    best = Plan(rss, (*before.edges, stop), (*before.signs, sign))
        return best

    def _signs(self, start: int, stop: int) -> tuple[float, ...]:
        if self._outline is None or stop - start == self._n:
            return SIGNS
        return (1.0,) if self._outline[stop - 1] >= self._outline[start] else (-1.0,)


def polished(stretches: Stretches, plan: Plan) -> Plan:
    """Move each cut to the best of all gaps, until none moves.

    Two transitions may also change their directions, so they are the best of all chains of two.
    """
    edges, signs = list(plan.edges), list(plan.signs)
    waiting = list(range(1, len(signs)))
    while waiting:
        i = waiting.pop(0)
        start, stop, own = edges[i - 1], edges[i + 1], (signs[i - 1], signs[i])
        rss = stretches.rss(start, edges[i], own[0]) + stretches.rss(edges[i], stop, own[1])
        others = [pair for pair in product(SIGNS, SIGNS) if pair != own and len(signs) == 2]
        for pair in own, *others:
            limit = stretches.beating(rss)
            found = stretches.best_gap(start, stop, pair, np.arange(start + 1, stop), limit)
            if found and found[1] < limit:
                (edges[i], rss), signs[i - 1 : i + 1] = found, pair
                waiting += [j for j in (i - 1, i + 1) if 0 < j < len(signs) and j not in waiting]
    rss = sum(stretches.rss(*ends, sign) for ends, sign in zip(pairwise(edges), signs, strict=True))
    return Plan(rss, tuple(edges), tuple(signs))


def swings(data: CanonicalData) -> int:
    """How often the outline of the data plainly rises or falls."""
    y = _outline(data, MOST_TRANSITIONS)[2].tolist()
    count, way, low, high, least = 0, 0, y[0], y[0], _SWING * (max(y) - min(y))
    for value in y:
        low, high = min(low, value), max(high, value)
        if (way <= 0 and value > low + least) or (way >= 0 and value < high - least):
            count, way, low, high = count + 1, -way or (1 if value > low else -1), value, value
    return count


def _outline(data: CanonicalData, most: int) -> tuple[Indices, Array, Array]:
    """The first point of each bin, and the blurred means of x and y."""
    n = len(data.x)
    starts: Indices = np.linspace(0, n, min(n, _OUTLINE * most), endpoint=False).astype(np.intp)
    totals = np.add.reduceat(data.weights, starts)
    x, y = (
        np.convolve(np.pad(means, 2, "reflect", reflect_type="odd"), _BLUR, "valid")
        for means in (np.add.reduceat(data.weights * v, starts) / totals for v in (data.x, data.y))
    )
    return starts, x, y


def _valleys(data: CanonicalData, most: int) -> tuple[list[int], Array]:
    """The flattest gaps that have much change on both sides, and the outline of the data."""
    n, (starts, x, y) = len(data.x), _outline(data, most)
    slopes = np.abs(np.diff(y)) / np.maximum(np.diff(x), 1e-300)
    lowest = (slopes[1:-1] <= slopes[:-2]) & (slopes[1:-1] < slopes[2:])
    gaps: list[int] = (np.flatnonzero(lowest) + 1).tolist()
    while len(gaps) > most + _SPARE_CUTS:  # merge the smallest change with a neighbour
        i = int(np.abs(np.diff(y[[0, *gaps, -1]])).argmin())
        gaps.remove(max(gaps[max(i - 1, 0) : i + 1], key=slopes.item))
    cuts = {int(starts[gap + 1]) for gap in gaps}
    while len(cuts) < min(most, n - 1):  # enough for the longest chain, and for kinks
        start, stop = max(pairwise([0, *sorted(cuts), n]), key=lambda ends: ends[1] - ends[0])
        cuts.add((start + stop) // 2)
    return sorted(cuts), np.interp(data.x, x, y)
