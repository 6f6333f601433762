"""Algorithm 2 along one more line segment: pull the ends of two sides together."""

import numpy as np

from sshape_primal_dual._jit import Records, entry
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
        a = left.knots[counts[0] - 1]
        b = right.knots[counts[1] - 1]
        a_stiffness = a.stiffness + a.w
        a_pull = a.pull + a.w * a.y
        b_stiffness = b.stiffness + b.w
        b_pull = b.pull + b.w * b.y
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
        changed, counts[which] = pivot(side, counts[which], (a if lower_left else b).floor_index)
        settle(side, changed, counts[which])
        bound(side, counts[which], changed, SINKS)
    return np.nan
