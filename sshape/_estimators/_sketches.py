"""A first plan for a chain of several transitions, cut only where the data's outline is flat."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._data._canonical import CanonicalData
from sshape._data._options import MOST_TRANSITIONS
from sshape._estimators._cuts import SIGNS, Plan, Stretches
from sshape._solving._search import tie_limit

_FEW_POINTS = 12  # up to which every gap and both directions are tried
_SPARE_CUTS = 3  # beyond that, so many more are tried than the longest chain has transitions
_BINS_FOR_EACH = 15  # of those transitions, in the outline
_SWING = 0.3  # of the range: a plain rise or fall
_BLUR = np.array([1, 4, 6, 4, 1]) / 16


class _Outline(NamedTuple):
    """The blurred means of the data in bins."""

    starts: Indices  # the first point of each bin
    x: Array
    y: Array


class Sketches:
    """The best chains whose cuts are among a few likely ones, by dynamic programming."""

    def __init__(self, stretches: Stretches, most_transitions: int) -> None:
        data = stretches.data
        self._stretches = stretches
        self._points = len(data.x)
        self._cuts = list(range(1, self._points))
        self._heights: Array | None = None  # of the outline, at each point
        if self._points > _FEW_POINTS:
            outline = _outline_of(data, most_transitions)
            self._cuts = _likely_cuts(outline, self._points, most_transitions)
            self._heights = np.interp(data.x, outline.x, outline.y)
        self._best = cache(self._search)

    def of(self, count: int) -> Plan:
        """The best plan with so many transitions."""
        return self._best(count, self._points)

    def _search(self, count: int, stop: int) -> Plan:
        """The best plan for the points before `stop`, by where its last transition starts."""
        starts = [0] if count == 1 else [cut for cut in self._cuts[count - 2 :] if cut < stop]
        best = Plan(np.inf, (), ())
        for start in reversed(starts):
            before = self._best(count - 1, start) if start else Plan(0.0, (0,), ())
            if not before.rss < best.rss:
                continue
            for sign in self._likely_signs(start, stop):
                rss = before.rss + self._stretches.rss(start, stop, sign)
                if tie_limit(rss, self._stretches.total_weight) < best.rss:
                    best = Plan(rss, (*before.edges, stop), (*before.signs, sign))
        return best

    def _likely_signs(self, start: int, stop: int) -> tuple[float, ...]:
        if self._heights is None or stop - start == self._points:
            return SIGNS
        return (1.0,) if self._heights[stop - 1] >= self._heights[start] else (-1.0,)


def count_swings(data: CanonicalData) -> int:
    """How often the outline of the data plainly rises or falls."""
    heights = _outline_of(data, MOST_TRANSITIONS).y.tolist()
    least = _SWING * (max(heights) - min(heights))
    count = 0
    sign = 0  # of the last swing
    low = high = heights[0]  # since then
    for height in heights:
        low = min(low, height)
        high = max(high, height)
        has_risen = sign <= 0 and height > low + least
        has_fallen = sign >= 0 and height < high - least
        if has_risen or has_fallen:
            count += 1
            sign = 1 if has_risen else -1
            low = high = height
    return count


def _outline_of(data: CanonicalData, most_transitions: int) -> _Outline:
    points = len(data.x)
    bins = min(points, _BINS_FOR_EACH * most_transitions)
    starts: Indices = np.linspace(0, points, bins, endpoint=False).astype(np.intp)
    totals = np.add.reduceat(data.weights, starts)

    def blurred_means(values: Array) -> Array:
        means = np.add.reduceat(data.weights * values, starts) / totals
        return np.convolve(np.pad(means, 2, "reflect", reflect_type="odd"), _BLUR, "valid")

    return _Outline(starts, blurred_means(data.x), blurred_means(data.y))


def _likely_cuts(outline: _Outline, points: int, most_transitions: int) -> list[int]:
    """The flattest gaps that have much change on both sides."""
    slopes = np.abs(np.diff(outline.y)) / np.maximum(np.diff(outline.x), 1e-300)
    is_valley = (slopes[1:-1] <= slopes[:-2]) & (slopes[1:-1] < slopes[2:])
    valleys: list[int] = (np.flatnonzero(is_valley) + 1).tolist()
    while len(valleys) > most_transitions + _SPARE_CUTS:
        # Merge the smallest change with a neighbour, across the steeper of the valleys beside it.
        changes = np.abs(np.diff(outline.y[[0, *valleys, -1]]))
        smallest = int(changes.argmin())
        beside = valleys[max(smallest - 1, 0) : smallest + 1]
        valleys.remove(max(beside, key=slopes.item))

    cuts = {int(outline.starts[valley + 1]) for valley in valleys}
    while len(cuts) < min(most_transitions, points - 1):
        # The longest chain needs more, and so do kinks: halve the longest stretch.
        stretches = pairwise([0, *sorted(cuts), points])
        start, stop = max(stretches, key=lambda ends: ends[1] - ends[0])
        cuts.add((start + stop) // 2)
    return sorted(cuts)
