"""Algorithm 2 along the line segment on which it takes near-constant time a pivot.

`advance` lowers each new point from the extrapolated curve to its y. It stops after `budget`
steps and can be resumed, so that Python can make room in its arrays and notice Ctrl-C.
"""

import numpy as np

from sshape_primal_dual._jit import Record, Records, entry, inline, part, record_type
from sshape_primal_dual._pivots._knots import (
    SINKS,
    Side,
    bound,
    pivot,
    place,
    resting_value,
    settle,
)
from sshape_primal_dual._pivots._leap import land, landing, last_misplaced, misplaced, take_off
from sshape_primal_dual._pivots._margins import BLOCKS_A_PIVOT, TALLY
from sshape_primal_dual._pivots._moments import Moments, store
from sshape_primal_dual._pivots._tree import close_blocks

#: The error allowed in a fitted value when two sides are tested for joining up.
JOIN_TOLERANCE = 1e-12
#: The steps over which their effort is averaged.
MEMORY = 16

#: What the fit to the points up to a wanted one was like.
PREFIX = record_type([("rss", "f8"), ("end", "f8"), ("slope", "f8"), ("logged", "i8")])
PROGRESS = record_type(
    [
        ("kept", "i8"),  # prefixes that are recorded
        ("done", "i8"),  # points that are fitted
        ("count", "i8"),  # knots
        ("logged", "i8"),  # entries in the journal: the indices that entered or left
        ("began", "i8"),  # that number, when the present step or leap began
        ("tallied", "i8"),  # and the blocks that long searches had opened by then
        ("pivoted", "i8"),  # the first record that the leap, or the last pivot, changed
        ("leaping", "i8"),
        ("closed", "i8"),  # the point up to which the tree is filled in
        ("stone", "i8"),  # the first stone that may lie ahead
        ("reach", "i8"),  # the points to pass over in one leap
        ("inner", "i8"),  # the last knot but one, when the last leap took off
        ("patience", "i8"),  # the pivots after which a leap is given up
        ("walk_until", "i8"),  # the point before which there are no leaps
        ("effort", "f8"),  # the pivots that a step has lately taken
        ("rss", "f8"),  # of the points before the last knot, with that knot at `level`
        ("level", "f8"),
    ]
)


@entry
def advance(
    points: Records,
    trees: Records,
    stack: Records,
    knots: Records,
    increasing: bool,
    progress: Records,
    footholds: Records,
    stones: Records,
    wanted: Records,
    prefixes: Records,
    journals: Records,
    budget: int,
) -> None:
    """Fit the prefixes that end at the `wanted` points, for each row of `points`.

    A step of the budget adds at most one knot and four entries, and long searches use it up too.
    The rows share `knots`, so only a single row can be resumed.
    """
    for row in range(len(points)):
        side = Side(points[row], trees[row], stack, knots, increasing)
        state = progress[row]
        journal = journals[row]
        most_blocks = stack[TALLY].start + BLOCKS_A_PIVOT * budget
        for _ in range(budget):
            if stack[TALLY].start > most_blocks:
                break
            if state.count == 0 or knots[state.count - 1].index < state.done:
                if state.kept == len(wanted):
                    break
                _begin(side, state, journal, landing(state, footholds, stones, wanted[state.kept]))
                changed = min(state.pivoted, state.count - 1)
            elif state.leaping and state.logged > state.began + state.patience:
                break
            else:
                index = _mend(side, state) if state.leaping else _sink(side, state)
                if index < 0:
                    _finish(side, state, wanted, prefixes[row])
                    continue
                journal[state.logged] = index
                changed, state.count = pivot(side, state.count, index)
                state.pivoted = min(changed, state.pivoted) if state.leaping else changed
                state.logged += 1
            settle(side, changed, state.count)
            bound(side, state.count, state.pivoted, SINKS)


@part
def _begin(side: Side, state: Record, journal: Records, index: int) -> None:
    """Leap to a point, or make the next the last knot, whose floor is the extrapolated curve."""
    state.began = state.logged
    state.tallied = side.stack[TALLY].start
    while state.closed + 8 <= index:
        state.closed += 8
        close_blocks(side.points, side.tree, state.closed)
    if index > state.done:
        take_off(side, state, journal, index)
    else:
        knot = side.knots[state.count]
        journal[state.logged] = index
        place(knot, index, side.points[index])
        store(knot, Moments(0.0, knot.x - side.points[max(index - 1, 0)].x, 0.0, 0.0, 0.0, 0.0))
        state.count = state.count + 1
        state.logged = state.logged + 1
        state.level = np.inf
        state.pivoted = state.count


@part
def _mend(side: Side, state: Record) -> int:
    value = resting_value(side.knots[state.count - 1])
    index = misplaced(side, state.count, state.pivoted, value)
    return last_misplaced(side, state, value, index) if index >= 0 else index


@inline
def _sink(side: Side, state: Record) -> int:
    """Lower the last knot until it rests, or to its floor. Return the pivot there, or -1."""
    last = side.knots[state.count - 1]
    target = resting_value(last)
    _lower(state, last, max(target, min(last.floor, state.level)))
    return int(last.floor_index) if last.floor > target else -1


@part
def _finish(side: Side, state: Record, wanted: Records, prefixes: Records) -> None:
    """The last knot has come to rest, so its point is done."""
    if state.leaping:
        land(side, state)
    else:
        searches = (side.stack[TALLY].start - state.tallied) / BLOCKS_A_PIVOT
        pivots = state.logged - state.began - 1 + searches
        state.effort += (pivots - state.effort) / MEMORY
    last = side.knots[state.count - 1]
    state.rss += last.w * (state.level - last.y) ** 2
    if state.done == wanted[state.kept]:
        prefix = prefixes[state.kept]
        prefix.rss = state.rss
        prefix.end = state.level
        prefix.logged = state.logged
        prefix.slope = _end_slope(side, state.count, state.level)
        state.kept += 1
    state.done += 1


@inline
def _lower(state: Record, last: Record, level: float) -> None:
    """The RSS grows by the work done against the earlier points, a sum of positive terms."""
    if last.stiffness > 0.0:
        before = max(last.pull - last.stiffness * state.level, 0.0)
        after = max(last.pull - last.stiffness * level, before)
        state.rss += (after - before) * (after + before) / last.stiffness
    state.level = level


@inline
def _end_slope(side: Side, count: int, end: float) -> float:
    """The slope that the curve surely has at its end, however short its last segments are."""
    knots = side.knots
    value = end
    slope = -np.inf
    for k in range(count - 1, 0, -1):
        value = knots[k].offset + knots[k].gain * value
        chord = (end - value - JOIN_TOLERANCE) / (knots[count - 1].x - knots[k - 1].x)
        if chord <= slope:
            break
        slope = chord
    return max(slope, 0.0) if side.increasing else slope
