"""The dual ratio test: how high may a segment's right end rise before it needs another knot?

The margin at a point l of a segment is the product of the weighted residuals with the tent that
peaks at l. The fit is dual feasible while no margin is negative. The segment's line depends on
one number, the value t at its right end, so each margin is ``fixed - t * rate``, and the rate is
positive by the paper's sign lemma. The search finds the least ``fixed / rate``.
"""

from typing import NamedTuple

from sshape_primal_dual._jit import ZERO, Record, Records, inline, kernel, record_type
from sshape_primal_dual._pivots._tree import block_at, examined, moments_at, size_of, widest_level

#: The line is taken to be this much lower, so that rounding error alone asks for no knot.
SAG = 4e-15

SPAN = record_type(
    [("start", "i8"), ("level", "i8")]
    + [(name, "f8") for name in ("fixed", "rate", "end_fixed", "end_rate")]
)
#: At most 6 spans a level cover a segment, opening them adds 4, and single points twice that.
STACK_SIZE = 256
#: The record that is left over counts the blocks that long searches open, as a measure of effort.
TALLY = STACK_SIZE - 1
BLOCKS_A_PIVOT = 4  # that take as long to open
_LONG_SEARCH = 24  # blocks opened


class Event(NamedTuple):
    """The value of a knot at which a point becomes a knot, or ceases to be one."""

    value: float
    point: int


class Line(NamedTuple):
    """From ``offset + gain * t`` at `left` to t at `right`."""

    left: float
    right: float
    per_length: float
    offset: float
    gain: float


class Span(NamedTuple):
    """The points from `start` up to `stop`, with the margins at those two."""

    start: int
    stop: int
    fixed: float
    rate: float
    end_fixed: float
    end_rate: float


@kernel
def first_to_enter(
    points: Records, tree: Records, stack: Records, line: Line, span: Span, best: Event
) -> Event:
    """The lowest event in `span`, or `best` if that is lower. Ties go to the larger index."""
    whole = span
    top = ZERO
    opened = 0
    while True:
        top, best = _open(points, tree, stack, top, line, span, best)
        opened += 1
        while top and not _may_dip(points, tree, stack[top - 1], line, best.value):
            top -= 1
        if not top:
            break
        top -= 1
        it = stack[top]
        stop = it.start + size_of(it.level)
        span = Span(it.start, stop, it.fixed, it.rate, it.end_fixed, it.end_rate)
    if opened > _LONG_SEARCH:
        stack[TALLY].start += opened
        # On periodic data a margin can be zero in every period, where no general bound is tight
        # enough. The same line will come again, so its blocks keep what this search has shown.
        for i in range(_open(points, tree, stack, ZERO, line, whole, best)[0]):
            if _may_dip(points, tree, stack[i], line, best.value):
                block = block_at(tree, stack[i].start, stack[i].level)
                seen = _under(points, block, stack[i], line, best.value)
                block.clear_near, block.clear_far, block.clear_first, block.clear_last = seen
    return best


@inline
def _open(
    points: Records, tree: Records, stack: Records, top: int, line: Line, span: Span, best: Event
) -> tuple[int, Event]:
    """Push the largest blocks inside a span, and try the first point of each as the event.

    A margin has a part from the points before it and a part from those after it. Each is summed
    from its own end of the span, so neither comes from a difference of large sums.
    """
    first = points[span.start].x
    last = points[span.stop].x
    bottom = top
    start = span.start
    fixed = span.fixed
    rate = span.rate
    while start < span.stop:
        level = widest_level(start, min(span.stop - start, span.stop - span.start - 1))
        stop = start + size_of(level)
        block = moments_at(points, tree, start, level)
        near = points[start].x
        far = points[stop].x
        up = (near - line.left + block.lead) * line.per_length
        down = (line.right - far + block.lag) * line.per_length
        force = block.weight * (block.mean - line.offset * down + SAG)
        force_rate = block.weight * (up + line.gain * down)
        twist = block.cross + block.spread * line.offset * line.per_length
        twist_rate = block.spread * (1.0 - line.gain) * line.per_length
        before = near - first + block.lead
        after = last - far + block.lag
        it = stack[top]
        it.start = start
        it.level = level
        it.fixed = fixed
        it.rate = rate
        it.end_fixed = force * after - twist
        it.end_rate = force_rate * after - twist_rate
        fixed += force * before + twist
        rate += force_rate * before + twist_rate
        top = top + 1
        start = stop

    per_length = 1.0 / (last - first)
    fixed = span.end_fixed
    rate = span.end_rate
    next_fixed = fixed
    next_rate = rate
    for i in range(top - 1, bottom - 1, -1):
        it = stack[i]
        fixed = fixed + it.end_fixed
        rate = rate + it.end_rate
        up = (points[it.start].x - first) * per_length
        down = (last - points[it.start].x) * per_length
        it.end_fixed = next_fixed
        it.end_rate = next_rate
        next_fixed = down * it.fixed + up * fixed
        next_rate = down * it.rate + up * rate
        it.fixed = next_fixed
        it.rate = next_rate
        if next_rate > 0.0 and next_fixed <= best.value * next_rate:
            value = next_fixed / next_rate
            if value < best.value or it.start > best.point:
                best = Event(value, it.start)
    return top, best


@inline
def _under(
    points: Records, block: Record, span: Record, line: Line, t: float
) -> tuple[float, float, float, float]:
    """The line's values at a block's `near` and `far`, and the margins at the block's ends."""
    left = line.offset + line.gain * t
    slope = (t - left) * line.per_length
    base = left + slope * (points[span.start].x - line.left) - SAG
    first = span.fixed - t * span.rate
    last = span.end_fixed - t * span.end_rate
    return base + slope * block.near, base + slope * block.far, max(first, 0.0), max(last, 0.0)


@inline
def _may_dip(points: Records, tree: Records, span: Record, line: Line, t: float) -> bool:
    """Whether all three lower bounds on the margins inside a block leave room for a negative one.

    Each is the chord between the margins at the ends, plus the block's own margin under a line
    of reference, less what is lost where the fitted line is higher than that.
    """
    if span.level == 0:
        return False
    block = examined(points, tree, span.start, span.level)
    near, far, first, last = _under(points, block, span, line, t)
    lost = block.arch * max(near - block.near_y, far - block.far_y, 0.0)
    # (1 - u) first + u last - c u (1 - u) is never negative if c <= (sqrt(first) + sqrt(last))².
    short = block.arch_dip + lost - first - last
    if short * abs(short) <= 4.0 * first * last or min(first, last) >= block.dip + lost / 4:
        return False
    lost = block.arch * max(near - block.clear_near - SAG, far - block.clear_far - SAG, 0.0)
    first = first + SAG * span.rate
    last = last + SAG * span.end_rate
    return not min(first - block.clear_first, last - block.clear_last) >= lost / 4
