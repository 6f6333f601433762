"""Algorithm 2 along the two kinds of line segment on which it takes near-constant time a pivot.

`advance` lowers each new point from the extrapolated curve to its y. `meet` pulls the ends of
two sides together. Both stop after `budget` steps and can be resumed, so that Python can make
room in their arrays and notice Ctrl-C.
"""

import numpy as np

from sshape_primal_dual._jit import ZERO, Record, Records, entry, inline, record_type
from sshape_primal_dual._knots import Side, measure, pivot, place, resting_value, settle
from sshape_primal_dual._moments import Moments, store
from sshape_primal_dual._tree import close_blocks

#: The error allowed in a fitted value when two sides are tested for joining up.
JOIN_TOLERANCE = 1e-12

#: What the fit to the points up to each index was like.
PREFIX = record_type([("rss", "f8"), ("end", "f8"), ("slope", "f8"), ("logged", "i8")])
PROGRESS = record_type(
    [
        ("done", "i8"),  # points whose prefix is recorded
        ("count", "i8"),  # knots
        ("logged", "i8"),  # entries in the journal: the indices that entered or left
        ("rss", "f8"),  # of the points before the last knot, with that knot at `level`
        ("level", "f8"),
    ]
)


@entry
def advance(
    points: Records,
    tree: Records,
    stack: Records,
    knots: Records,
    increasing: bool,
    progress: Records,
    prefixes: Records,
    journal: Records,
    stop: int,
    budget: int,
) -> None:
    """Fit every prefix up to `stop` points. A step adds at most one knot and one entry."""
    side, state = Side(points, tree, stack, knots, increasing), progress[0]
    for _ in range(budget):
        if state.count == 0 or knots[state.count - 1].index < state.done:
            if state.done >= stop:
                return
            journal[state.logged], changed = state.done, state.count
            _append(side, state)
            pivoted = state.count
        else:
            last = knots[state.count - 1]
            target = resting_value(last)
            _lower(state, last, max(target, min(last.floor, state.level)))
            if not last.floor > target:
                _record(side, state, prefixes[state.done])
                continue
            journal[state.logged] = last.floor_index
            changed, state.count = pivot(side, state.count)
            pivoted = changed
        state.logged += 1
        settle(side, changed, state.count, pivoted)


@inline
def _append(side: Side, state: Record) -> None:
    """Make the next point the last knot. The floor of that knot is the extrapolated curve."""
    if state.done % 4 == 0:
        close_blocks(side.points, side.tree, state.done)
    knot = side.knots[state.count]
    place(knot, state.done, side.points[state.done])
    gap = knot.x - side.points[max(state.done - 1, 0)].x
    store(knot, Moments(0.0, gap, 0.0, 0.0, 0.0, 0.0))
    state.count, state.level = state.count + 1, np.inf


@inline
def _record(side: Side, state: Record, prefix: Record) -> None:
    """The last knot has come to rest, so its point is done."""
    last = side.knots[state.count - 1]
    state.rss += last.w * (state.level - last.y) ** 2
    prefix.rss, prefix.end, prefix.logged = state.rss, state.level, state.logged
    prefix.slope = _end_slope(side, state.count, state.level)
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
    knots, value, slope = side.knots, end, -np.inf
    for k in range(count - 1, 0, -1):
        value = knots[k].offset + knots[k].gain * value
        chord = (end - value - JOIN_TOLERANCE) / (knots[count - 1].x - knots[k - 1].x)
        if chord <= slope:
            break
        slope = chord
    return max(slope, 0.0) if side.increasing else slope


@entry
def replay(journal: Records, logged: int, is_knot: Records) -> int:
    """Mark the knots after so many entries of the journal, and count them."""
    count = 0
    for i in range(len(is_knot)):
        is_knot[i] = False
    for i in range(logged):
        is_knot[journal[i]] = not is_knot[journal[i]]
        count += 1 if is_knot[journal[i]] else -1
    return count


@entry
def rebuild(
    points: Records,
    tree: Records,
    stack: Records,
    knots: Records,
    increasing: bool,
    is_knot: Records,
    tip: float,
) -> int:
    """Solve afresh on the marked knots, and a weightless one at `tip` if that is beyond them."""
    side, count = Side(points, tree, stack, knots, increasing), 0
    for i in range(len(is_knot)):
        if is_knot[i]:
            place(knots[count], i, points[i])
            count += 1
    if tip > knots[count - 1].x:
        extra = knots[count]
        extra.index, extra.x, extra.y, extra.w = len(is_knot), tip, 0.0, 0.0
        count += 1
    for k in range(count):
        measure(side, k)
    settle(side, ZERO, count, count)
    return count


@entry
def meet(left: Side, right: Side, counts: Records, budget: int) -> float:
    """Pull two ends with the same growing force until the left is no higher than the right.

    The right side is upside down, so both are lowered. Returns the value at which they meet,
    infinity if they need no pull, or NaN if the budget ran out.
    """
    for _ in range(budget):
        a, b = left.knots[counts[0] - 1], right.knots[counts[1] - 1]
        a_stiffness, a_pull = a.stiffness + a.w, a.pull + a.w * a.y
        b_stiffness, b_pull = b.stiffness + b.w, b.pull + b.w * b.y
        if a_stiffness == 0.0 or b_stiffness == 0.0:  # a weightless end first falls in line
            lower_left = a_stiffness == 0.0
            if (a.floor if lower_left else b.floor) == -np.inf:
                return np.inf
        else:
            level: float = (a_pull - b_pull) / (a_stiffness + b_stiffness)
            if a.floor <= level and b.floor <= -level:
                return level if a_pull * b_stiffness + b_pull * a_stiffness > 0.0 else np.inf
            a_first = a_pull - a_stiffness * a.floor <= b_pull - b_stiffness * b.floor
            lower_left = a.floor > level and (a_first or b.floor <= -level)
        side, which = (left, 0) if lower_left else (right, 1)
        changed, counts[which] = pivot(side, counts[which])
        settle(side, changed, counts[which], changed)
    return np.nan


@entry
def trace(knots: Records, count: int, end: float, points: Records, fitted: Records) -> None:
    """Write the fitted values, from the last knot's value `end` (infinity: let it rest)."""
    last = knots[count - 1]
    value = end
    if end == np.inf:
        value = resting_value(last) if last.stiffness + last.w > 0.0 else 0.0
    for k in range(count - 1, -1, -1):
        knot = knots[k]
        if knot.index < len(fitted):
            fitted[knot.index] = value
        before = knot.offset + knot.gain * value
        start = knots[k - 1].index + 1 if k else 0
        left = knots[k - 1].x if k else -np.inf
        slope = (value - before) / (knot.x - left)
        for i in range(start, knot.index):
            fitted[i] = before + slope * (points[i].x - left) if k else value
        value = before
