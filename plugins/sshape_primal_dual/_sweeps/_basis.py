"""Get a fit back from a sweep's journal."""

import numpy as np

from sshape_primal_dual._jit import ZERO, Records, entry
from sshape_primal_dual._pivots._knots import Side, measure, place, resting_value, settle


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
def rebuild(side: Side, is_knot: Records) -> None:
    """Solve afresh on the marked knots."""
    count = ZERO
    for i in range(len(is_knot)):
        if is_knot[i]:
            place(side.knots[count], i, side.points[i])
            measure(side, count)
            count += 1
    settle(side, ZERO, count)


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
        if k == 0:  # the first segment is flat
            for i in range(knot.index):
                fitted[i] = value
        else:
            previous = knots[k - 1]
            slope = (value - before) / (knot.x - previous.x)
            for i in range(previous.index + 1, knot.index):
                fitted[i] = before + slope * (points[i].x - previous.x)
        value = before
