"""Algorithm 2 along one more line segment: pull the ends of two sides together."""

import numpy as np

from sshape_primal_dual._jit import Record, Records, entry, part
from sshape_primal_dual._pivots._knots import SINKS, Side, bound, measure, pivot, settle
from sshape_primal_dual._pivots._margins import BLOCKS_A_PIVOT, TALLY


@entry
def add_tip(side: Side, count: int, tip: float) -> int:
    """Add a weightless knot at `tip` if that is beyond the last, and return the count."""
    last = side.knots[count - 1]
    if not tip > last.x:
        return count
    extra = side.knots[count]
    extra.index = last.index + 1
    extra.x = tip
    extra.y = 0.0
    extra.w = 0.0
    measure(side, count)
    settle(side, count, count + 1)
    return count + 1


@entry
def meet(left: Side, right: Side, counts: Records, budget: int) -> float:
    """Pull two ends with the same growing force until the left is no higher than the right.

    The right side is upside down, so both are lowered. Returns the value at which they meet,
    infinity if they need no pull, or NaN if the budget ran out.
    """
    bound(left, counts[0], counts[0], SINKS)
    bound(right, counts[1], counts[1], SINKS)
    searched = left.stack[TALLY].start + right.stack[TALLY].start
    for _ in range(budget):
        if left.stack[TALLY].start + right.stack[TALLY].start > searched + BLOCKS_A_PIVOT * budget:
            break
        ends = left.knots[counts[0] - 1], right.knots[counts[1] - 1]
        which, level = _next_to_pivot(ends[0], ends[1])
        if which < 0:
            return level
        side = right if which else left
        changed, counts[which] = pivot(side, counts[which], ends[which].floor_index)
        settle(side, changed, counts[which])
        bound(side, counts[which], changed, SINKS)
    return np.nan


@part
def _next_to_pivot(left: Record, right: Record) -> tuple[int, float]:
    """Which end meets its floor first, 0 or 1. If neither does, -1 and the result of `meet`."""
    left_stiffness = left.stiffness + left.w
    left_pull = left.pull + left.w * left.y
    right_stiffness = right.stiffness + right.w
    right_pull = right.pull + right.w * right.y
    if left_stiffness == 0.0:  # a weightless end first falls in line
        return -1 if left.floor == -np.inf else 0, np.inf
    if right_stiffness == 0.0:
        return -1 if right.floor == -np.inf else 1, np.inf

    level = (left_pull - right_pull) / (left_stiffness + right_stiffness)
    left_is_stopped = left.floor > level
    right_is_stopped = right.floor > -level
    if not (left_is_stopped or right_is_stopped):
        overlap_at_rest = left_pull * right_stiffness + right_pull * left_stiffness > 0.0
        return -1, level if overlap_at_rest else np.inf
    # These are the forces that take each end down to its floor.
    left_force = left_pull - left_stiffness * left.floor
    right_force = right_pull - right_stiffness * right.floor
    is_left = left_is_stopped and (left_force <= right_force or not right_is_stopped)
    return 0 if is_left else 1, level
