"""The dual ratio test: how high may a segment's right end rise before it needs another knot?

The margin at a point l of a segment is the product of the weighted residuals with the tent that
peaks at l. The fit is dual feasible while no margin is negative. The segment's line depends on
one number, the value t at its right end, so each margin is ``fixed - t * rate``, and the rate is
positive by the paper's sign lemma. The search finds the least ``fixed / rate``.
"""

from typing import NamedTuple

from sshape_primal_dual._jit import ZERO, Record, Records, inline, kernel, part, record_type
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
    if tree is None:
        return _scan(points, stack, line, span, best)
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
        block = stack[top]
        stop = block.start + size_of(block.level)
        span = Span(block.start, stop, block.fixed, block.rate, block.end_fixed, block.end_rate)
    if opened > _LONG_SEARCH:
        stack[TALLY].start += opened
        _remember_clear_blocks(points, tree, stack, line, whole, best)
    return best


@part
def _remember_clear_blocks(
    points: Records, tree: Records, stack: Records, line: Line, span: Span, best: Event
) -> None:
    """On periodic data a margin can be zero in every period, where no general bound is tight.

    The same line will come again, so its blocks keep what a long search has shown.
    """
    count, _ = _open(points, tree, stack, ZERO, line, span, best)
    for i in range(count):
        if _may_dip(points, tree, stack[i], line, best.value):
            block = block_at(tree, stack[i].start, stack[i].level)
            seen = _under(points, block, stack[i], line, best.value)
            block.clear_near, block.clear_far, block.clear_first, block.clear_last = seen


@inline
def _scan(points: Records, stack: Records, line: Line, span: Span, best: Event) -> Event:
    """Try every point of a span. This is `_open` for blocks of one point."""
    fixed = span.fixed
    rate = span.rate
    for i in range(span.start, span.stop):
        point = points[i]
        up = (point.x - line.left) * line.per_length
        down = (line.right - point.x) * line.per_length
        force = point.w * (point.y - line.offset * down + SAG)
        force_rate = point.w * (up + line.gain * down)
        parts = stack[i - span.start]
        parts.fixed = fixed * down
        parts.rate = rate * down
        parts.end_fixed = force * (line.right - point.x)
        parts.end_rate = force_rate * (line.right - point.x)
        fixed += force * (point.x - line.left)
        rate += force_rate * (point.x - line.left)

    fixed_after = rate_after = 0.0
    for i in range(span.stop - 1, span.start - 1, -1):
        parts = stack[i - span.start]
        fixed_after += parts.end_fixed
        rate_after += parts.end_rate
        up = (points[i].x - line.left) * line.per_length
        best = _earlier(best, parts.fixed + up * fixed_after, parts.rate + up * rate_after, i)
    return best


@inline
def _earlier(best: Event, fixed: float, rate: float, point: int) -> Event:
    """The event at which a point's margin reaches zero, if that comes before the best so far."""
    if rate > 0.0 and fixed <= best.value * rate:
        value = fixed / rate
        if value < best.value or point > best.point:
            return Event(value, point)
    return best


@inline
def _open(
    points: Records, tree: Records, stack: Records, top: int, line: Line, span: Span, best: Event
) -> tuple[int, Event]:
    """Push the largest blocks inside a span, and try the first point of each as the event.

    A margin has a part from the points before it and a part from those after it. Each is summed
    from its own end of the span, so neither comes from a difference of large sums.
    """
    first_x = points[span.start].x
    last_x = points[span.stop].x
    bottom = top

    # From the left: each block keeps the part from before it, and what it adds to those after.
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
        # The block's weighted residuals act as a force at its mean of x, and a twist about that.
        force = block.weight * (block.mean - line.offset * down + SAG)
        force_rate = block.weight * (up + line.gain * down)
        twist = block.cross + block.spread * line.offset * line.per_length
        twist_rate = block.spread * (1.0 - line.gain) * line.per_length
        from_first = near - first_x + block.lead
        to_last = last_x - far + block.lag

        pushed = stack[top]
        pushed.start = start
        pushed.level = level
        pushed.fixed = fixed
        pushed.rate = rate
        pushed.end_fixed = force * to_last - twist
        pushed.end_rate = force_rate * to_last - twist_rate
        fixed += force * from_first + twist
        rate += force_rate * from_first + twist_rate
        top += 1
        start = stop

    # From the right: add the part from after it, which gives the margins at its two ends.
    per_length = 1.0 / (last_x - first_x)
    fixed = next_fixed = span.end_fixed
    rate = next_rate = span.end_rate
    for i in range(top - 1, bottom - 1, -1):
        pushed = stack[i]
        fixed += pushed.end_fixed
        rate += pushed.end_rate
        up = (points[pushed.start].x - first_x) * per_length
        down = (last_x - points[pushed.start].x) * per_length
        pushed.end_fixed = next_fixed
        pushed.end_rate = next_rate
        pushed.fixed = next_fixed = down * pushed.fixed + up * fixed
        pushed.rate = next_rate = down * pushed.rate + up * rate
        best = _earlier(best, next_fixed, next_rate, pushed.start)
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
    if short * abs(short) <= 4.0 * first * last:
        return False
    if min(first, last) >= block.dip + lost / 4:
        return False
    lost = block.arch * max(near - block.clear_near - SAG, far - block.clear_far - SAG, 0.0)
    first += SAG * span.rate
    last += SAG * span.end_rate
    return not min(first - block.clear_first, last - block.clear_last) >= lost / 4
