"""Pass over points whose own prefixes nobody needs.

The last knot is moved ahead at once. That leaves the basis wrong in a few places, and pivots mend
it until the last knot rests between its floor and its ceiling, which proves the fit optimal.
"""

import math

from sshape_primal_dual._jit import Record, Records, inline, kernel, part
from sshape_primal_dual._pivots._knots import (
    RISES,
    Side,
    bound,
    entering,
    measure,
    pivot,
    place,
    resting_value,
    straightening,
)
from sshape_primal_dual._pivots._margins import TALLY, Event
from sshape_primal_dual._pivots._steps import log
from sshape_primal_dual._pivots._tree import squares

SHORTEST_REACH = 16  # points
_DETOUR = 256  # points that are gone further, to find a foothold or a stone
_PRICE = 64.0  # of a leap, in the pivots of steps
_PERIODIC = 8.0  # pivots a step, which only a periodic pattern takes
_LONGEST_REACH = 4096  # points
_DEAR = 32  # blocks opened for each point passed over
_WARY_REACH = 512  # points, to which dear leaps are cut back
_LAST_KNOTS = 8  # those that are mended from right to left


@part
def landing(state: Record, footholds: Records, stones: Records, wanted: int) -> int:
    """The next point to fit on the way to a `wanted` one: `done` itself, if steps are cheaper.

    Leaps go from a foothold, which is any promising split, to a stone, which is the likeliest of
    its run. On periodic data those are in phase, so that their fits are alike.
    """
    here: int = state.done
    while stones[state.stone] < here:
        state.stone += 1
    i = state.stone
    index = here + state.reach
    has_footing = footholds[here - 1] or stones[i] > here + _DETOUR
    if here < state.walk_until or not has_footing or not _pays(state, wanted - here):
        return here
    while stones[i] < min(index, wanted):
        i += 1
    index = min(stones[i] if stones[i] < index + _DETOUR else index, wanted)
    return index if _pays(state, index - here) else here


@inline
def _pays(state: Record, length: int) -> bool:
    """Whether steps over so many points would cost more than a leap."""
    return bool((length + SHORTEST_REACH) * state.effort > _PRICE)


@part
def take_off(side: Side, state: Record, journal: Records, index: int) -> None:
    """Move the last knot to a point. One right before it only let the end go free, and leaves."""
    knots = side.knots
    length = index + 1 - state.done
    log(state, journal, state.done - 1)
    log(state, journal, index)
    if state.count > 2 and knots[state.count - 2].index == state.done - 2:
        log(state, journal, state.done - 2)
        state.count -= 1
    place(knots[state.count - 1], index, side.points[index])
    measure(side, state.count - 1)
    state.pivoted = state.count - 1
    state.leaping = True
    inner = knots[max(state.count - 2, 0)].index
    has_moved_on = state.inner < inner < index
    state.inner = inner
    if has_moved_on and state.effort > _PERIODIC and length >= SHORTEST_REACH:
        # On periodic data the knot before keeps up with the end, so it is put there at once.
        log(state, journal, inner + length)
        _, state.count = pivot(side, state.count, inner + length)


@part
def misplaced(side: Side, count: int, pivoted: int, value: float) -> int:
    """A point that must enter or leave for the last knot to have a value; -1 if there is none."""
    last = side.knots[count - 1]
    if last.floor > value:
        return int(last.floor_index)
    bound(side, count, pivoted, RISES)
    return int(last.ceiling_index) if last.ceiling < value else -1


@part
def last_misplaced(side: Side, state: Record, value: float, index: int) -> int:
    """The last of the points that are misplaced, if `index` is one and is near the end.

    A kink may have far to go along periodic data, and the knots to its left change with its phase.
    If it is moved first, they are mended once, and not at every period on its way.
    """
    knots = side.knots
    k = state.count - 1
    if index < knots[max(k - _LAST_KNOTS, 0)].index:  # left any longer, it would be dear to mend
        return index
    while k and knots[k].index > index:
        if straightening(side, k) > value:
            return int(knots[k - 1].index)
        # Tilting a segment favours its left end. One that a kink is moving into is lifted evenly.
        before = knots[k].offset + knots[k].gain * value
        gain = 1.0 if knots[k].index <= state.inner else knots[k].gain
        event = entering(side, k, before - gain * value, gain, Event(value, -1))
        if event.value < value:
            return event.point
        value = before
        k -= 1
    return index


@part
def land(side: Side, state: Record) -> None:
    """Take up the RSS again, and let the cost of this leap decide on the next."""
    last = side.knots[state.count - 1]
    length = last.index - state.done
    pivots = state.logged - state.began
    is_dear = side.stack[TALLY].start - state.tallied > _DEAR * (length + SHORTEST_REACH)
    if is_dear and pivots < length:  # each new knot searched the rest of the way: that is quadratic
        state.reach = max(state.reach // 2, min(state.reach, _WARY_REACH))
    elif length >= state.reach:
        state.reach = min(2 * state.reach, _LONGEST_REACH)
    if is_dear:  # a step out of phase would be dearer still, so the shortest leap must pay
        state.effort = max(state.effort, _PRICE / SHORTEST_REACH)
    elif pivots > (length + SHORTEST_REACH) * state.effort / 2:
        state.effort *= 0.9  # steps might be cheaper, so soon try them again
    state.level = resting_value(last)
    state.done = last.index
    state.leaping = False
    state.rss = rss_before(side, state.count - 1, state.level)


@kernel
def rss_before(side: Side, last: int, value: float) -> float:
    """The RSS of the points before a knot that has a value, as a sum of positive terms."""
    knots = side.knots
    first = last
    while first >= 0 and math.isnan(knots[first].rss):
        knots[first].value = value
        value = knots[first].offset + knots[first].gain * value
        first -= 1
    total = 0.0
    if first >= 0:  # the RSS to its left is known at another value, and is a parabola
        knot = knots[first]
        force = knot.stiffness * (value + knot.value) - 2.0 * knot.pull
        total = knot.rss + (value - knot.value) * force
    for k in range(first + 1, last + 1):
        knot = knots[k]
        after = knots[k - 1].index if k else -1
        if k:
            total += knots[k - 1].w * (value - knots[k - 1].y) ** 2
        total += squares(side.points, side.tree, after, knot.index, value, knot.value)
        knot.rss = total
        value = knot.value
    return total
