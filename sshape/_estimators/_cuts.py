"""Where to cut the data between two transitions of a chain, by branch and bound.

Gap k has k points before it. The RSS of the first S never falls as k grows, and grows by at least
the monotone RSS of the points that are added; likewise for the second. So each gap that is tried
gives a lower bound for the others, and most need no fit.
"""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, freeze, span
from sshape._data._canonical import CanonicalData
from sshape._estimators._bounded import bounded
from sshape._estimators._transition import Transition
from sshape._solving._search import prefix_rss, tie_limit
from sshape._solving._solver import Solver

SIGNS = (1.0, -1.0)  # of a rising S, and of a falling one
_RETREAT = 0.7  # of a move that costs too much, which is tried next


class Plan(NamedTuple):
    """Transition i covers the design points from ``edges[i]`` up to ``edges[i + 1]``."""

    rss: float
    edges: tuple[int, ...]
    signs: tuple[float, ...]


class Cut(NamedTuple):
    """A gap, and the RSS of the two transitions that meet there."""

    gap: int
    rss: float


class Stretches:
    """The canonical RSS of an S on any run of design points."""

    def __init__(self, data: CanonicalData, solver: Solver) -> None:
        self.data = data
        self.total_weight = float(data.weights.sum())
        self._solvers = {sign: bounded(solver, data.bounds(sign)) for sign in SIGNS}
        self._known: dict[tuple[int, int, float], float] = {}

    def rss(self, start: int, stop: int, sign: float) -> float:
        if start == stop:
            return 0.0
        if (start, stop, sign) not in self._known:
            x = freeze(self.data.x[start:stop])
            y = freeze(sign * self.data.y[start:stop])
            weights = freeze(self.data.weights[start:stop])
            _, fit = self._solvers[sign].search(x, y, weights, True)
            self._known[start, stop, sign] = fit.rss
        return self._known[start, stop, sign]

    def rss_of_pair(self, start: int, gap: int, stop: int, signs: Sequence[float]) -> float:
        return self.rss(start, gap, signs[0]) + self.rss(gap, stop, signs[1])

    def best_cut(
        self, start: int, stop: int, signs: Sequence[float], gaps: Indices, limit: float = math.inf
    ) -> Cut | None:
        """The last of the best among some gaps; None if its RSS exceeds `limit`."""
        bounds = _Bounds(self.data.y[start:stop], self.data.weights[start:stop], signs)
        candidates = gaps - start
        candidates = candidates[bounds.at(candidates) <= limit]
        tried: dict[int, float] = {}
        best = None
        while candidates.size:
            gap = _next_gap(candidates, tried, bounds)
            bounds.before[gap] = self.rss(start, start + gap, signs[0])
            if bounds.before[gap] + bounds.after[gap] <= limit:  # or else it is ruled out already
                bounds.after[gap] = self.rss(start + gap, stop, signs[1])
            tried[gap] = float(bounds.before[gap] + bounds.after[gap])
            limit = min(limit, tie_limit(tried[gap], self.total_weight))
            best = max((each for each, rss in tried.items() if rss <= limit), default=None)

            candidates = candidates[(candidates != gap) & (bounds.at(candidates) <= limit)]
            bounds.spread_from(gap, _between_tried(candidates, gap, tried))
            is_hopeful = bounds.at(candidates) <= limit
            if best is not None:  # a later gap wins if it ties, and an earlier one must be better
                is_better = bounds.at(candidates) < self.beating(tried[best])
                is_hopeful = np.where(candidates > best, is_hopeful, is_better)
            candidates = candidates[is_hopeful]
        return None if best is None else Cut(start + best, tried[best])

    def towards(self, goal: int, edges: list[int], signs: Sequence[float], slack: float) -> int:
        """The gap nearest to a `goal` that is as good as the middle edge, but for some slack."""
        start, present, stop = edges
        gap = min(max(goal, start + 1), stop - 1)
        while gap != present:
            allowed = self.rss_of_pair(start, present, stop, signs) + slack
            if self.rss_of_pair(start, gap, stop, signs) <= tie_limit(allowed, self.total_weight):
                break
            gap = present + int((gap - present) * _RETREAT)
        return gap

    def beating(self, rss: float) -> float:
        """The RSS below which another fit is better, and does not merely tie."""
        tolerance = math.sqrt(tie_limit(0.0, self.total_weight))
        return max(math.sqrt(rss) - tolerance, 0.0) ** 2


class _Bounds:
    """For each gap, lower bounds on the RSS of the S before it and of the S after it."""

    def __init__(self, y: Array, weights: Array, signs: Sequence[float]) -> None:
        # Each of these rises towards the gap.
        self._first_y = signs[0] * y
        self._second_y = -signs[1] * y
        self._weights = weights
        self.before = prefix_rss(self._first_y, weights)
        self.after = prefix_rss(self._second_y[::-1], weights[::-1])[::-1]

    def at(self, gaps: Indices) -> Array:
        return np.asarray(self.before[gaps] + self.after[gaps])

    def spread_from(self, gap: int, candidates: Indices) -> None:
        """Raise the bounds of some candidates, now that those at one gap are known."""
        if not len(candidates):
            return
        last = max(candidates[-1], gap)
        added = prefix_rss(self._first_y[gap:last], self._weights[gap:last])
        ahead = self.before[gap : last + 1]
        np.maximum(ahead, self.before[gap] + added, out=ahead)

        first = min(candidates[0], gap)
        added = prefix_rss(self._second_y[first:gap][::-1], self._weights[first:gap][::-1])[::-1]
        behind = self.after[first : gap + 1]
        np.maximum(behind, self.after[gap] + added, out=behind)


def _between_tried(candidates: Indices, gap: int, tried: dict[int, float]) -> Indices:
    """What was learnt at a gap reaches only as far as the next gaps that were tried."""
    left = max((each for each in tried if each < gap), default=-math.inf)
    right = min((each for each in tried if each > gap), default=math.inf)
    return candidates[(candidates > left) & (candidates < right)]


def _next_gap(candidates: Indices, tried: dict[int, float], bounds: _Bounds) -> int:
    """At first the most hopeful. Then halve the stretch between tried gaps that holds it."""
    if not tried:
        last_first = candidates[::-1]
        return int(last_first[bounds.at(last_first).argmin()])
    stretches = np.searchsorted(sorted(tried), candidates)
    in_stretch = candidates[stretches == stretches[bounds.at(candidates).argmin()]]
    return int(in_stretch[len(in_stretch) // 2])


def rise_and_fall(stretches: Stretches, first_signs: Sequence[float]) -> Plan:
    """Of equally good gaps the last is taken, so the first S is as long as it can be."""
    points = len(stretches.data.x)
    best = Plan(math.inf, (), ())
    for sign in first_signs:
        limit = stretches.beating(best.rss)
        cut = stretches.best_cut(0, points, (sign, -sign), np.arange(1, points + 1), limit)
        if cut is None or not cut.rss < limit:
            continue
        if cut.gap < points:
            best = Plan(cut.rss, (0, cut.gap, points), (sign, -sign))
        else:  # the data never turn back
            best = Plan(cut.rss, (0, points), (sign,))
    return best


def polished(stretches: Stretches, plan: Plan) -> Plan:
    """Move each cut to the best of all gaps, until none moves.

    Two transitions may also change their directions, so they are the best of all chains of two.
    """
    edges = list(plan.edges)
    signs = list(plan.signs)
    waiting = list(range(1, len(signs)))
    while waiting:
        i = waiting.pop(0)
        start, gap, stop = edges[i - 1 : i + 2]
        pairs: list[tuple[float, ...]] = [(signs[i - 1], signs[i])]
        rss = stretches.rss_of_pair(start, gap, stop, pairs[0])
        if len(signs) == 2:
            pairs += [pair for pair in product(SIGNS, SIGNS) if pair != pairs[0]]
        for pair in pairs:
            limit = stretches.beating(rss)
            cut = stretches.best_cut(start, stop, pair, np.arange(start + 1, stop), limit)
            if cut and cut.rss < limit:
                edges[i] = cut.gap
                signs[i - 1 : i + 1] = pair
                rss = cut.rss
                waiting += [j for j in (i - 1, i + 1) if 0 < j < len(signs) and j not in waiting]
    parts = zip(pairwise(edges), signs, strict=True)
    rss = sum(stretches.rss(start, stop, sign) for (start, stop), sign in parts)
    return Plan(rss, tuple(edges), tuple(signs))


def flat_between(first: Transition, second: Transition) -> int:
    """The gap in the middle of the flat between two transitions, counted from the first's start."""
    present = len(first.levels)
    if first.curve.is_flat or second.curve.is_flat:
        return present

    # Only the points between the two 50% crossings are looked at.
    x = np.append(first.data.design, second.data.design)
    start = min(int(x.searchsorted(first.curve.crossing(0.5), "right")), present) - 1
    stop = max(int(x.searchsorted(second.curve.crossing(0.5))), present) + 1
    x = x[start:stop]
    fitted = np.append(first.levels, second.levels)[start:stop]
    readings = np.append(first.data.levels(first.data.y), second.data.levels(second.data.y))
    readings = readings[start:stop]

    if first.direction == second.direction:
        level = _flattest_level(x, fitted)
    else:
        level = fitted.max() if first.direction == "increasing" else fitted.min()
    distances = np.abs(fitted - level)
    tolerance = tuned.FLAT_TOLERANCE * min(span(first.levels), span(second.levels))
    flat = x[distances <= distances.min() + tolerance]

    # If a point lies in the very middle, the gap beside it with the smaller step is taken.
    from_middle = np.abs(x[1:] / 2 + x[:-1] / 2 - flat[0] / 2 - flat[-1] / 2)
    nearest = np.flatnonzero(from_middle <= from_middle.min() + (x[-1] - x[0]) * 1e-6)
    steps = np.abs(np.diff(readings))
    return start + 1 + int(nearest[steps[nearest].argmin()])


def _flattest_level(x: Array, y: Array) -> float:
    """The height of the flattest chord that spans a sixth of the points."""
    reach = len(x) // 6 + 1
    slopes = np.abs(y[reach:] - y[:-reach]) / (x[reach:] - x[:-reach])
    flattest = slopes.argmin()
    return float(y[flattest] / 2 + y[flattest + reach] / 2)
