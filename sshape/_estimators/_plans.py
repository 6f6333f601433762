"""Where the transitions of a chain lie, and which way each goes."""

from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._data._canonical import CanonicalData
from sshape._data._options import MOST_TRANSITIONS
from sshape._estimators._cuts import Stretches
from sshape._solving._cones._search import tie_limit

SIGNS = (1.0, -1.0)
_FEW = 12  # points, up to which every gap and both directions are tried
_SPARE_CUTS = 3  # beyond that, so many more are tried than the longest chain has transitions
_OUTLINE = 15  # points for each of those, at which the slope is judged
_SWING = 0.3  # of the range
_BLUR = np.array([1, 4, 6, 4, 1]) / 16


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
            plans.append(
                Plan(rss, (0, gap, n), (sign, -sign)) if gap < n else Plan(rss, (0, n), (sign,))
            )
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
