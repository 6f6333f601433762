"""Convex fits to some prefixes of the data, in one pass from the left."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sshape_primal_dual._jit import Record, Records
from sshape_primal_dual._pivots._advance import MEMORY, advance
from sshape_primal_dual._pivots._knots import KNOT, Side
from sshape_primal_dual._pivots._leap import SHORTEST_REACH
from sshape_primal_dual._pivots._margins import BLOCKS_A_PIVOT, SPAN, STACK_SIZE, TALLY
from sshape_primal_dual._pivots._steps import PREFIX, PROGRESS
from sshape_primal_dual._pivots._tree import POINT
from sshape_primal_dual._sweeps._basis import rebuild, replay, trace
from sshape_primal_dual._sweeps._watch import Watch

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

BEYOND = 1 << 62  # all indices
_BUDGET = 1 << 15  # steps between returns to Python
_LOST = 2.0  # pivots for each point of the data, after which a leap is given up
_DEAR_STEP = 1 << 14  # pivots, after which a step is given up
_FIRST_EFFORT = 1.0  # pivots a step


def pack(x: Array, y: Array, weights: Array, turned: bool = False) -> Records:
    """Turned through half a circle, a concave suffix is a convex prefix."""
    points = np.empty(len(x), POINT)
    rows = points[::-1] if turned else points
    for name, values in ("x", x), ("y", y):
        np.multiply(values, -1.0 if turned else 1.0, out=rows[name])
    rows["w"] = weights
    return points


class Course(NamedTuple):
    """The data as seen from one end, and what all sweeps from that end share."""

    points: Records
    tree: Records
    footholds: NDArray[np.bool_]  # the points from which a leap may take off
    stones: Indices  # those on which it had best land, and then `BEYOND`
    increasing: bool
    leaps: bool
    watch: Watch


class Sweep:
    """A resumable pass. It records the prefixes that end at `wanted` points, and can redo them."""

    def __init__(self, course: Course, wanted: Indices, after: "Sweep | None" = None) -> None:
        """It takes up from the last prefix before its own that the sweep `after` recorded."""
        self.course = course
        self.wanted = wanted
        self.prefixes = np.empty(len(wanted), PREFIX)
        self.budget = min(8 * len(course.points), _BUDGET)
        self._stack = np.zeros(STACK_SIZE, SPAN)
        self._progress = state = np.zeros(1, PROGRESS)
        self._knots = np.empty(0, KNOT)
        self.journal = np.empty(0, np.int32)
        state["reach"] = SHORTEST_REACH
        state["effort"] = _FIRST_EFFORT
        state["patience"] = math.ceil(_LOST * len(course.points))
        state["walk_until"] = 2 if course.leaps else len(course.points)
        if after:
            self._take_up_from(after)
        #: Where it began, and the last place from which it has started again.
        self._origin = state[["done", "logged", "rss"]].item()
        self._retried_from = -1

    def _take_up_from(self, other: "Sweep") -> None:
        state = self._progress
        state[["closed", "effort"]] = other._progress[["closed", "effort"]]
        which = int(other.wanted[: other.kept].searchsorted(self.wanted[0])) - 1
        if which < 0:
            return
        side, count = other.basis(which)
        self._knots = side.knots
        self.journal = side.knots["index"][:count].astype(np.int32)
        state["count"] = state["logged"] = count
        state["done"] = other.wanted[which] + 1
        state["rss"] = other.prefixes["rss"][which]

    @property
    def kept(self) -> int:
        """How many of the wanted prefixes are recorded."""
        return int(self._progress.item()[0])

    def step(self, stop: int) -> None:
        """Work towards the first `stop` wanted prefixes for some milliseconds."""
        if self.kept >= stop:
            return
        self._reconsider(self._progress[0])
        _, done, count, logged, *_ = self._progress.item()
        self.course.watch.look(done, logged)
        self._knots = self.with_room(self._knots, count)
        self.journal = _grown(self.journal, logged, logged + 4 * self.budget)
        advance(
            self.side(self._knots),
            self._progress,
            self.course.footholds,
            self.course.stones,
            self.wanted[:stop],
            self.prefixes,
            self.journal,
            self.budget,
        )

    def retain(self, which: NDArray[np.bool_]) -> None:
        """Give up the other wanted prefixes."""
        self._progress["kept"] = np.count_nonzero(which[: self.kept])
        self.wanted = self.wanted[which]
        self.prefixes = self.prefixes[which]

    def _reconsider(self, state: Record) -> None:
        """Give up the leap or the step that is under way, if it has cost too much."""
        pivots = state["logged"] - state["began"]
        searches = (self._stack["start"][TALLY] - state["tallied"]) / BLOCKS_A_PIVOT
        if state["leaping"] and pivots > state["patience"]:
            self._leap_less(state)
        elif pivots + searches > _DEAR_STEP and self._chose_to_step(state):
            self._leap_instead(state, pivots + searches)

    def _chose_to_step(self, state: Record) -> bool:
        """Whether a step is under way at a point from which it might have leapt."""
        return bool(state["walk_until"] <= state["done"] == self._last_knot(state))

    def _last_knot(self, state: Record) -> int:
        return int(self._knots["index"][state["count"] - 1])

    def _leap_less(self, state: Record) -> None:
        """Undo a lost leap, and try a shorter one. In the end walk, which is proved to arrive."""
        if state["reach"] == SHORTEST_REACH:
            state["walk_until"] = self._last_knot(state) + 1
        state["reach"] = SHORTEST_REACH
        state["leaping"] = False
        self._go_back(state, state["done"], state["began"], state["rss"])

    def _leap_instead(self, state: Record, effort: float) -> None:
        """Steps have led out of phase. Start again from the last recorded prefix, but only once."""
        done, logged, rss = self._origin
        if kept := self.kept:
            prefix = self.prefixes[kept - 1]
            done = self.wanted[kept - 1] + 1
            logged = prefix["logged"]
            rss = prefix["rss"]
        if done > self._retried_from:
            self._retried_from = done
            state["effort"] = effort / MEMORY
            state["stone"] = 0
            self._go_back(state, done, logged, rss)

    def _go_back(self, state: Record, done: int, logged: int, rss: float) -> None:
        side, state["count"] = self._replayed(done, logged)
        self._knots = side.knots
        state["done"] = done
        state["logged"] = logged
        state["rss"] = rss

    def basis(self, which: int) -> tuple[Side, int]:
        """The knots of the fit to a wanted prefix, solved afresh, and their number."""
        return self._replayed(self.wanted[which] + 1, self.prefixes["logged"][which])

    def _replayed(self, size: int, logged: int) -> tuple[Side, int]:
        is_knot = np.empty(size, np.bool_)
        count = replay(self.journal, logged, is_knot)
        side = self.side(np.empty(count + 1, KNOT))
        rebuild(side, is_knot)
        return side, count

    def fit(self, out: Array) -> None:
        """Write the fit to the first wanted prefix."""
        side, count = self.basis(0)
        trace(side.knots, count, math.inf, side.points, out)

    def side(self, knots: Records) -> Side:
        course = self.course
        return Side(course.points, course.tree, self._stack, knots, course.increasing)

    def with_room(self, knots: Records, count: int) -> Records:
        return _grown(knots, count, min(count + self.budget, len(self.course.points) + 1))


def _grown(array: Records, used: int, needed: int) -> Records:
    """With room for so many. Records are copied as bytes, which is many times faster."""
    if len(array) >= needed:
        return array
    larger = np.empty(max(needed, 2 * len(array)), array.dtype)
    larger[:used].view(np.uint8)[:] = array[:used].view(np.uint8)
    return larger
