"""SeqConReg for curves of few points, where calls from Python would cost more than the pivots.

One compiled call fits a whole batch of curves, by steps alone, in arrays that are reused.
"""

import math
import threading
from functools import lru_cache

import numpy as np

from sshape import Backend
from sshape_primal_dual._jit import Record, Records, entry, part
from sshape_primal_dual._pivots._knots import KNOT, SINKS, Side, bound, pivot, settle
from sshape_primal_dual._pivots._margins import SPAN, STACK_SIZE
from sshape_primal_dual._pivots._steps import (
    PREFIX,
    PROGRESS,
    add_point,
    finish_point,
    log,
    record_prefix,
    sink,
)
from sshape_primal_dual._pivots._tree import POINT, SMALLEST_BLOCK, close_blocks, empty_tree
from sshape_primal_dual._sweeps._basis import rebuild, replay, trace
from sshape_primal_dual._sweeps._selection import flat_fit, rss_of_split
from sshape_primal_dual._sweeps._sweep import Array, Indices

MOST_POINTS = 2000
_MOST_WITHOUT_A_TREE = STACK_SIZE  # points
_ENTRIES_A_POINT = 20  # for which a journal has room
_TIE = math.sqrt(Backend.tie_limit(0.0, 1.0))  # between root mean squares


class _Workspace:
    """What it has two of are for the curve as seen from the left end, and from the right."""

    def __init__(self, n: int) -> None:
        has_tree = n > _MOST_WITHOUT_A_TREE
        self.points = np.empty((2, n), POINT)
        self.trees = [empty_tree(n) if has_tree else None for _ in range(2)]
        self.stack = np.zeros(STACK_SIZE, SPAN)
        self.knots = np.empty((2, n + 1), KNOT)
        self.progress = np.zeros(2, PROGRESS)
        self.prefixes = np.empty((2, n), PREFIX)
        self.journals = np.empty((2, _ENTRIES_A_POINT * n), np.int32)
        self.is_knot = np.empty(n, np.bool_)
        self.rss = np.empty(n)


class _Workspaces(threading.local):
    def __init__(self) -> None:
        self.of = lru_cache(maxsize=4)(_Workspace)


_workspaces = _Workspaces()


def search(x: Array, ys: Array, weights: Array, increasing: bool) -> tuple[Indices, Array] | None:
    """Each row's first best inflection point and its fit; None if the pivots outran the room."""
    work = _workspaces.of(len(x))
    left_tree, right_tree = work.trees
    places = np.empty(len(ys), np.intp)
    fitted = np.empty(ys.shape)
    is_whole = _search_each(
        np.concatenate([[x, weights], ys]),  # one kind of array, so that it is compiled once
        increasing,
        work.points,
        left_tree,
        right_tree,
        work.stack,
        work.knots,
        work.progress,
        work.prefixes,
        work.journals,
        work.is_knot,
        work.rss,
        places,
        fitted,
    )
    return (places, fitted) if is_whole else None


@entry
def _search_each(
    data: Array,
    increasing: bool,
    points: Records,
    left_tree: Records,
    right_tree: Records,
    stack: Records,
    knots: Records,
    progress: Records,
    prefixes: Records,
    journals: Records,
    is_knot: Records,
    rss: Array,
    places: Indices,
    fitted: Array,
) -> bool:
    """The rows of `data` are x, the weights, and then each y."""
    left = Side(points[0], left_tree, stack, knots[0], increasing)
    right = Side(points[1], right_tree, stack, knots[1], increasing)
    for curve in range(len(fitted)):
        _load(data, curve, points)
        total, _, flat = flat_fit(left.points)
        limit = _try_splits(left, right, progress, prefixes, journals, rss, flat, total)
        if math.isnan(limit):
            return False
        # The concave fit to all points, with j = -1, stands in for a constant.
        j = -1
        if flat > limit:
            j = 0
            while rss[j] > limit:
                j += 1
        places[curve] = max(j, 0)
        _write_fit(left, right, j, prefixes, journals, is_knot, rss, fitted[curve])
    return True


@part
def _load(data: Array, curve: int, points: Records) -> None:
    """Turned through half a circle, a concave suffix is a convex prefix."""
    n = data.shape[1]
    for i in range(n):
        point = points[0, i]
        turned = points[1, n - 1 - i]
        point.x = data[0, i]
        point.y = data[2 + curve, i]
        point.w = turned.w = data[1, i]
        turned.x = -point.x
        turned.y = -point.y


@part
def _try_splits(
    left: Side,
    right: Side,
    progress: Records,
    prefixes: Records,
    journals: Records,
    rss: Array,
    flat: float,
    total_weight: float,
) -> float:
    """Write the RSS of each split that may win. Return the highest that ties, or NaN on failure.

    The side with the lower RSS takes the next step. A prefix's RSS only grows with its length, so
    a side is finished once it alone is worse than the best split so far.
    """
    n = len(rss)
    for i in range(n):
        rss[i] = np.inf
    for end in range(2):
        state = progress[end]
        state.done = state.count = state.logged = 0
        state.rss = 0.0

    limit = _tie_limit(flat, total_weight)
    while True:
        left_rss = progress[0].rss if progress[0].done < n else np.inf
        right_rss = progress[1].rss if progress[1].done < n else np.inf
        if not min(left_rss, right_rss) <= limit:
            return limit
        end = 0 if left_rss <= right_rss else 1
        size = progress[end].done + 1
        if not _step(right if end else left, progress[end], journals[end], prefixes[end, size - 1]):
            return np.nan
        if n - progress[1 - end].done <= size < n:  # the rest of the points are fitted too
            j = n - 1 - size if end else size - 1
            rss[j] = rss_of_split(left.points, j, prefixes[0, j], prefixes[1, n - 2 - j])
            limit = min(limit, _tie_limit(rss[j], total_weight))


@part
def _tie_limit(rss: float, total_weight: float) -> float:
    root = math.sqrt(rss) + _TIE * math.sqrt(total_weight)
    return root * root


@part
def _step(side: Side, state: Record, journal: Records, prefix: Record) -> bool:
    """Fit one more point, unless the journal runs out of room."""
    if state.done % SMALLEST_BLOCK == 0:
        close_blocks(side.points, side.tree, state.done)
    add_point(side, state, journal)
    changed = state.count - 1
    while state.logged + 1 < len(journal):
        settle(side, changed, state.count)
        bound(side, state.count, state.pivoted, SINKS)
        index = sink(side, state)
        if index < 0:
            finish_point(side, state)
            record_prefix(side, state, prefix)
            return True
        log(state, journal, index)
        changed, state.count = pivot(side, state.count, index)
        state.pivoted = changed
    return False


@part
def _write_fit(
    left: Side,
    right: Side,
    j: int,
    prefixes: Records,
    journals: Records,
    is_knot: Records,
    scratch: Array,
    fitted: Array,
) -> None:
    """That of the split after point j."""
    n = len(fitted)
    for end in range(2):
        side = right if end else left
        size = n - 1 - j if end else j + 1
        if size:
            count = replay(journals[end], prefixes[end, size - 1].logged, is_knot)
            rebuild(side, is_knot)
            trace(side.knots, count, np.inf, side.points, scratch if end else fitted)
    for i in range(n - 1 - j):
        fitted[n - 1 - i] = -scratch[i]
