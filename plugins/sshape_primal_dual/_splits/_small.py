"""SeqConReg for curves of few points, where calls from Python would cost more than the pivots.

Three compiled calls fit a whole batch of curves, in arrays that are reused. Every split is tried.
"""

import math
import threading
from functools import lru_cache

import numpy as np

from sshape import Backend
from sshape_primal_dual._jit import Records, entry
from sshape_primal_dual._pivots._homotopy import PREFIX, PROGRESS, advance
from sshape_primal_dual._pivots._knots import KNOT
from sshape_primal_dual._pivots._margins import SPAN, STACK_SIZE
from sshape_primal_dual._pivots._tree import POINT, empty_tree
from sshape_primal_dual._sweeps._basis import rebuild, replay, trace
from sshape_primal_dual._sweeps._selection import flat_fit, rss_of_splits
from sshape_primal_dual._sweeps._sweep import BEYOND, Array, Indices

MOST_POINTS = 2000
_STEPS = 20  # a point
_TIE = math.sqrt(Backend.tie_limit(0.0, 1.0))  # between root mean squares


class _Workspace:
    """Rows 2i and 2i + 1 are curve i as seen from the left and from the right."""

    def __init__(self, curves: int, n: int) -> None:
        self.data = np.empty((2 + curves, n))
        self.points = np.empty((2 * curves, n), POINT)
        self.progress = np.zeros(2 * curves, PROGRESS)
        self.trees = np.empty((2 * curves, len(empty_tree(n))), empty_tree(0).dtype)
        self.stack = np.zeros(STACK_SIZE, SPAN)
        self.knots = np.empty(n + 1, KNOT)
        self.footholds = np.zeros(n, np.bool_)
        self.stones = np.array([BEYOND])
        self.wanted = np.arange(n)
        self.prefixes = np.empty((2 * curves, n), PREFIX)
        self.journals = np.empty((2 * curves, _STEPS * n), np.int32)
        self.is_knot = np.empty(n, np.bool_)
        self.progress["walk_until"] = n


class _Workspaces(threading.local):
    def __init__(self) -> None:
        self.of = lru_cache(maxsize=4)(_Workspace)


_workspaces = _Workspaces()


def search(x: Array, ys: Array, weights: Array, increasing: bool) -> tuple[Indices, Array] | None:
    """Each row's first best inflection point and its fit; None if the pivots outran the room."""
    own = _workspaces.of(*ys.shape)
    found = np.empty(len(ys), np.intp)
    fitted = np.empty(ys.shape)
    own.data[0] = x
    own.data[1] = weights
    own.data[2:] = ys
    _load(own.data, own.points, own.progress)
    shared = own.points, own.trees, own.stack, own.knots, increasing, own.progress
    records = own.wanted, own.prefixes, own.journals
    advance(*shared, own.footholds, own.stones, *records, own.journals.shape[1])
    is_whole = _conclude(*shared, *records, own.is_knot, own.data, _TIE, found, fitted)
    return (found, fitted) if is_whole else None


@entry
def _load(data: Array, points: Records, progress: Records) -> None:
    n = data.shape[1]
    for row in range(len(points)):
        state = progress[row]
        sign = 1.0 - 2.0 * (row % 2)
        state.kept = state.done = state.count = state.logged = state.closed = 0
        state.rss = 0.0
        for i in range(n):
            point = points[row, n - 1 - i if row % 2 else i]
            point.x = sign * data[0, i]
            point.y = sign * data[2 + row // 2, i]
            point.w = data[1, i]


@entry
def _conclude(
    points: Records,
    trees: Records,
    stack: Records,
    knots: Records,
    increasing: bool,
    progress: Records,
    wanted: Records,
    prefixes: Records,
    journals: Records,
    is_knot: Records,
    scratch: Array,
    tie: float,
    found: Records,
    fitted: Array,
) -> bool:
    n = fitted.shape[1]
    rss = scratch[0]
    values = scratch[1]
    for curve in range(len(fitted)):
        left = 2 * curve
        right = 2 * curve + 1
        if min(progress[left].kept, progress[right].kept) < n:
            return False
        rss_of_splits(points[left], wanted[: n - 1], prefixes[left], prefixes[right], rss)
        total, _, flat = flat_fit(points[left])
        least = flat
        for i in range(n - 1):
            least = min(least, rss[i])
        limit = (math.sqrt(least) + tie * math.sqrt(total)) ** 2
        j = -1
        # The concave fit to all points, with j = -1, stands in for a constant.
        while flat > limit and (j < 0 or rss[j] > limit):
            j += 1
        for row, size in (left, j + 1), (right, n - 1 - j):
            if size:
                marks = is_knot[:size]
                count = replay(journals[row], prefixes[row, size - 1].logged, marks)
                rebuild(points[row], trees[row], stack, knots, increasing, marks)
                trace(knots, count, np.inf, points[row], values[:size])
            for i in range(size):
                fitted[curve, i if row == left else n - 1 - i] = (
                    values[i] if row == left else -values[i]
                )
        found[curve] = max(j, 0)
    return True
