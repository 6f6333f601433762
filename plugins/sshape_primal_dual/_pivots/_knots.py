"""The basis of the primal-dual algorithm: a stack of knots, whose last is the curve's free end.

A knot's record describes the segment to its left; that of the first knot is flat. Given the knots,
everything to the left of one is an affine function of its value. So the primal and dual
constraints to its left come down to a floor and a ceiling for that value, and the ratio test of
Algorithm 2 is a look at the last knot's floor. Values are never stored, so they cannot drift.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from sshape_primal_dual._jit import Record, Records, inline, kernel, part, record_type
from sshape_primal_dual._pivots._margins import SAG, Event, Line, Span, first_to_enter
from sshape_primal_dual._pivots._moments import MOMENT_FIELDS, Moments, join, load, store
from sshape_primal_dual._pivots._tree import between

#: A knot stays while it is this far below its neighbours' chord, so each is convex in fact.
_LEAST_BEND = 1e-15
#: Moments are summed afresh at every so many indices, before rounding errors add up.
_REFRESH = 64
#: For `bound`. Given a literal, Numba would compile it once for each.
SINKS = cast(bool, np.True_)
RISES = cast(bool, np.False_)

KNOT = record_type(
    [
        *[(name, "i8") for name in ("index", "floor_index", "ceiling_index")],
        *[(name, "f8") for name in ("x", "y", "w")],
        *MOMENT_FIELDS,  # of the points strictly inside the segment
        # With value t here, the points to the left pull with force `pull - stiffness * t`,
        ("stiffness", "f8"),
        ("pull", "f8"),
        # the knot before has the value `offset + gain * t`,
        ("offset", "f8"),
        ("gain", "f8"),
        # and a pivot is due unless floor <= t <= ceiling. Each is NaN until it is needed.
        ("floor", "f8"),
        ("ceiling", "f8"),
        # With this value here, the points to the left have this RSS. It too is NaN until needed.
        ("value", "f8"),
        ("rss", "f8"),
    ]
)


class Side(NamedTuple):
    """The arrays of one convex fit."""

    points: Records
    tree: Records
    stack: Records
    knots: Records
    increasing: bool


@inline
def resting_value(knot: Record) -> float:
    """The value of the last knot in the least squares fit on the present knots."""
    value: float = (knot.pull + knot.w * knot.y) / (knot.stiffness + knot.w)
    return value


@inline
def place(knot: Record, index: int, point: Record) -> None:
    knot.index = index
    knot.x = point.x
    knot.y = point.y
    knot.w = point.w


@kernel
def measure(side: Side, k: int) -> None:
    """Take the moments of segment k from the tree."""
    knot = side.knots[k]
    after = side.knots[k - 1].index if k else -1
    store(knot, between(side.points, side.tree, after, knot.index, knot.x))


@kernel
def settle(side: Side, start: int, count: int) -> None:
    """Bring the records from `start` on up to date, given their places and moments."""
    knots = side.knots
    for k in range(start, count):
        knot = knots[k]
        knot.floor = knot.ceiling = knot.rss = np.nan
        if k == 0:
            knot.stiffness = knot.weight
            knot.pull = knot.weight * knot.mean
            knot.offset = 0.0
            knot.gain = 1.0
        else:
            _eliminate(knots[k - 1], knot)


@kernel
def bound(side: Side, count: int, pivoted: int, sinks: bool) -> None:
    """Find the last knot's floor if it `sinks`, and else its ceiling.

    As it sinks, the one before it rises, and so on: only those bounds are needed. A segment with
    no point inside has no gain, so the bounds to its left do not matter, unless a pivot has just
    made it: rounding may have put that ahead of another, which is then overdue. `pivoted` is the
    first record that a pivot has changed, or `count` if there was no pivot.
    """
    knots = side.knots
    first = count - 1
    while knots[first].gain < 0.0 or first >= max(pivoted, 1):
        if not math.isnan(knots[first - 1].ceiling if sinks else knots[first - 1].floor):
            break
        first -= 1
        sinks = not sinks
    for k in range(first, count):
        if sinks:
            _set_floor(side, k)
        else:
            _set_ceiling(side, k)
        sinks = not sinks


@inline
def _eliminate(previous: Record, knot: Record) -> None:
    """One step through the tridiagonal normal equations, with no cancellation in the pivot.

    With the value t at `knot`, the best value of the previous one is ``offset + gain * t``. Put
    back into the RSS, that leaves a parabola in t, whose curvature is the stiffness. `down` and
    `up` are the two knots' hat functions at the mean x of the points between them.
    """
    stiffness = previous.stiffness + previous.w
    pull = previous.pull + previous.w * previous.y
    per_length = 1.0 / (knot.x - previous.x)
    down = knot.lag * per_length
    up = knot.lead * per_length
    spread = knot.spread * per_length * per_length
    cross = knot.cross * per_length
    weight = knot.weight
    mean = knot.mean
    scale = 1.0 / (stiffness + weight * down * down + spread)
    knot.offset = (pull + weight * down * mean - cross) * scale
    knot.gain = min((spread - weight * down * up) * scale, 0.0)
    knot.stiffness = (stiffness * (weight * up * up + spread) + weight * spread) * scale
    knot.pull = scale * (
        weight * (up * (stiffness * mean - down * pull) + spread * mean + down * cross)
        + spread * pull
        + stiffness * cross
    )


@inline
def straightening(side: Side, k: int) -> float:
    """The value of knot k at which the one before it ceases to bend."""
    if k == 1 and not side.increasing:
        return -np.inf
    knot = side.knots[k]
    previous = side.knots[k - 1]
    ratio = (knot.x - previous.x) / (previous.x - side.knots[k - 2].x) if k > 1 else 0.0
    # The knot before is straight when it lies on the chord of its neighbours, which is linear in t.
    lever = 1.0 + ratio * (1.0 - previous.gain)
    straight = lever * knot.offset - ratio * previous.offset + _LEAST_BEND * (1.0 + ratio)
    value: float = straight / (1.0 - lever * knot.gain)
    return value


@inline
def _set_floor(side: Side, k: int) -> None:
    """Lowering a knot straightens the one before it, and lifts that towards its ceiling."""
    knot = side.knots[k]
    knot.floor = -np.inf
    if k == 0:
        return
    previous = side.knots[k - 1]
    knot.floor = straightening(side, k)
    knot.floor_index = previous.index
    if knot.gain < 0.0:
        lifted = (previous.ceiling - knot.offset) / knot.gain
        if lifted > knot.floor:  # rule IV': a tie goes to the larger index
            knot.floor = lifted
            knot.floor_index = previous.ceiling_index
    elif knot.offset > previous.ceiling:
        knot.floor = np.inf
        knot.floor_index = previous.ceiling_index


@part
def _set_ceiling(side: Side, k: int) -> None:
    """Raising a knot uses up its segment's margins, and sinks the one before towards its floor."""
    knot = side.knots[k]
    best = Event(np.inf, -1)
    if k:
        previous = side.knots[k - 1]
        if knot.gain < 0.0:
            best = Event((previous.floor - knot.offset) / knot.gain, previous.floor_index)
        elif knot.offset < previous.floor:
            best = Event(-np.inf, previous.floor_index)
    knot.ceiling, knot.ceiling_index = entering(side, k, knot.offset, knot.gain, best)


@part
def entering(side: Side, k: int, offset: float, gain: float, best: Event) -> Event:
    """The value t of knot k at which its segment needs a new knot, or `best` if that is lower.

    The segment starts at ``offset + gain * t``.
    """
    knot = side.knots[k]
    start = 0
    fixed = 0.0
    rate = 0.0
    if k:
        start = side.knots[k - 1].index
    else:  # the margin of a flat segment does not vanish at its left end
        fixed = knot.weight * (knot.mean + SAG) * knot.lag - knot.cross
        rate = knot.weight * knot.lag
    if knot.weight > 0.0 and best.value > -np.inf:
        left = side.points[start].x
        line = Line(left, knot.x, 1.0 / (knot.x - left), offset, gain)
        span = Span(start, knot.index, fixed, rate, 0.0, 0.0)
        best = first_to_enter(side.points, side.tree, side.stack, line, span, best)
    return best


@kernel
def pivot(side: Side, count: int, index: int) -> tuple[int, int]:
    """Let a point enter or leave; return the first record to settle, and the new count.

    At the last knot's floor, a point leaves only with an odd number of knots after it, and enters
    only with an even number. No pivot changes that number for a larger index, so such pivots
    cannot cycle, even with rounding.
    """
    knots = side.knots
    k = count - 1
    while k and knots[k - 1].index >= index:
        k -= 1
    knot = knots[k]
    if knot.index == index:
        with_own = join(load(knot), Moments(knot.w, 0.0, 0.0, knot.y, 0.0, 0.0))
        merged = join(with_own, load(knots[k + 1]))
        count -= 1
        for i in range(k, count):
            knots[i] = knots[i + 1]
        store(knots[k], merged)
        if index % _REFRESH == 0:
            measure(side, k)
    else:
        for i in range(count, k, -1):
            knots[i] = knots[i - 1]
        count += 1
        place(knots[k], index, side.points[index])
        measure(side, k)
        measure(side, k + 1)
    return k, count
