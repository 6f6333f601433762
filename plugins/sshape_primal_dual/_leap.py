"""Pass over points whose own prefixes nobody needs.

The last knot is moved ahead at once. That leaves the basis wrong in a few places, and pivots mend
it until the last knot rests between its floor and its ceiling, which proves the fit optimal.
"""

import math

from sshape_primal_dual._jit import Record, Records, kernel, part
from sshape_primal_dual._knots import RISES, Side, bound, measure, place, resting_value
from sshape_primal_dual._tree import squares

SHORTEST_REACH = 16  # points
_DETOUR = 256  # points that a leap may add to its reach, to land on a stone
_PRICE = 40.0  # of a leap, in the pivots of steps
_EASY, _HARD = 24, 64  # pivots in one leap, at which the next may be longer or must be shorter


@part
def landing(state: Record, stones: Records, wanted: int) -> int:
    """The next point to fit on the way to a `wanted` one: `done` itself, if steps are cheaper.

    `stones` are good places to land. On periodic data they are in phase, so their fits are alike.
    """
    index: int = state.done + state.reach
    while stones[state.stone] < index:
        state.stone += 1
    if stones[state.stone] < index + _DETOUR:
        index = stones[state.stone]
    index = min(index, wanted)
    is_worth_it = state.done > 1 and (index - state.done) * state.effort > _PRICE
    return index if state.reach and is_worth_it else state.done


@part
def take_off(side: Side, state: Record, journal: Records, index: int) -> None:
    last = side.knots[state.count - 1]
    journal[state.logged], journal[state.logged + 1] = last.index, index
    place(last, index, side.points[index])
    measure(side, state.count - 1)
    state.logged, state.pivoted, state.leaping = state.logged + 2, state.count - 1, True


@part
def misplaced(side: Side, count: int, pivoted: int, value: float) -> int:
    """A point that must enter or leave for the last knot to have a value; -1 if there is none."""
    last = side.knots[count - 1]
    if last.floor > value:
        return int(last.floor_index)
    bound(side, count, pivoted, RISES)
    return int(last.ceiling_index) if last.ceiling < value else -1


@part
def land(side: Side, state: Record) -> None:
    """Take up the RSS again, and let the cost of this leap decide on the next."""
    last = side.knots[state.count - 1]
    length, pivots = last.index - state.done, state.logged - state.began
    if pivots < _EASY and length >= state.reach:
        state.reach *= 2
    elif pivots > _HARD:
        state.reach = max(min(length, state.reach) // 2, SHORTEST_REACH)
    if pivots > length * state.effort / 4:  # steps might be cheaper, so soon try them again
        state.effort *= 0.9
    state.level, state.done, state.leaping = resting_value(last), last.index, False
    state.rss = rss_before(side, state.count - 1, state.level)


@kernel
def rss_before(side: Side, last: int, value: float) -> float:
    """The RSS of the points before a knot that has a value, as a sum of positive terms."""
    knots, first = side.knots, last
    while first >= 0 and math.isnan(knots[first].rss):
        knots[first].value, value = value, knots[first].offset + knots[first].gain * value
        first -= 1
    total = 0.0
    if first >= 0:  # the RSS to its left is known at another value, and is a parabola
        knot = knots[first]
        force = knot.stiffness * (value + knot.value) - 2.0 * knot.pull
        total = knot.rss + (value - knot.value) * force
    for k in range(first + 1, last + 1):
        knot, after = knots[k], knots[k - 1].index if k else -1
        if k:
            total += knots[k - 1].w * (value - knots[k - 1].y) ** 2
        total += squares(side.points, side.tree, after, knot.index, value, knot.value)
        knot.rss, value = total, knot.value
    return total
