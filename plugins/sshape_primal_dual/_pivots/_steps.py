"""Algorithm 2 along the line segment on which it takes near-constant time a pivot.

A step adds one point to a convex fit. The point starts on the extrapolated curve and sinks to its
y. Whenever the last knot meets its floor on the way, a point enters the basis or leaves it.
"""

import numpy as np

from sshape_primal_dual._jit import Record, Records, inline, record_type
from sshape_primal_dual._pivots._knots import Side, place, resting_value
from sshape_primal_dual._pivots._moments import Moments, store

#: The error allowed in a fitted value when two sides are tested for joining up.
JOIN_TOLERANCE = 1e-12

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
        ("stone", "i8"),  # the first of the places to land that may lie ahead
        ("reach", "i8"),  # the points to pass over in one leap
        ("inner", "i8"),  # the last knot but one, when the last leap took off
        ("patience", "i8"),  # the pivots after which a leap is given up
        ("walk_until", "i8"),  # the point before which there are no leaps
        ("effort", "f8"),  # the pivots that a step has lately taken
        ("rss", "f8"),  # of the points before the last knot, with that knot at `level`
        ("level", "f8"),
    ]
)


@inline
def add_point(side: Side, state: Record, journal: Records) -> None:
    """Make the next point the last knot, whose floor is then the extrapolated curve."""
    index = state.done
    knot = side.knots[state.count]
    place(knot, index, side.points[index])
    gap = knot.x - side.points[max(index - 1, 0)].x
    store(knot, Moments(0.0, gap, 0.0, 0.0, 0.0, 0.0))  # no point lies inside its segment
    log(state, journal, index)
    state.count += 1
    state.pivoted = state.count
    state.level = np.inf


@inline
def log(state: Record, journal: Records, index: int) -> None:
    """Note that a point has entered the basis, or left it."""
    journal[state.logged] = index
    state.logged += 1


@inline
def sink(side: Side, state: Record) -> int:
    """Lower the last knot until it rests, or to its floor. Return the pivot there, or -1."""
    last = side.knots[state.count - 1]
    resting = resting_value(last)
    level = max(resting, min(last.floor, state.level))
    if last.stiffness > 0.0:
        # The RSS grows by the work done against the earlier points, a sum of positive terms.
        force_before = max(last.pull - last.stiffness * state.level, 0.0)
        force_after = max(last.pull - last.stiffness * level, force_before)
        state.rss += (force_after - force_before) * (force_after + force_before) / last.stiffness
    state.level = level
    return int(last.floor_index) if last.floor > resting else -1


@inline
def finish_point(side: Side, state: Record) -> None:
    """The last knot has come to rest, so its own residual is known."""
    last = side.knots[state.count - 1]
    state.rss += last.w * (state.level - last.y) ** 2
    state.done += 1


@inline
def record_prefix(side: Side, state: Record, prefix: Record) -> None:
    prefix.rss = state.rss
    prefix.end = state.level
    prefix.logged = state.logged
    prefix.slope = _end_slope(side, state.count, state.level)


@inline
def _end_slope(side: Side, count: int, end: float) -> float:
    """The slope that the curve surely has at its end, however short its last segments are.

    It is that of the steepest chord from a knot to the end, once the tolerance is taken off.
    """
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
