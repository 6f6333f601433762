"""A tree of aligned blocks of 8, 32, 128, ... points.

The block of `size_of(level)` points from `start` covers the interval from ``x[start]`` to the first
x after it. Level 0 is a single point, which needs no record.

Short data have no tree, but None, and are summed point by point. Numba then compiles none of the
rest.
"""

import math

import numpy as np

from sshape_primal_dual._jit import Record, Records, inline, kernel, part, record_type
from sshape_primal_dual._pivots._moments import MOMENT_FIELDS, Moments, join, load, store

SMALLEST_BLOCK = 8
POINT = record_type([("x", "f8"), ("y", "f8"), ("w", "f8")])
BLOCK = record_type(
    [
        *MOMENT_FIELDS,
        # The rest is NaN until `examined` is asked for it. This is the RSS about the best line.
        ("misfit", "f8"),
        # Every tent in the block has its centre of mass between two positions, `near` and `far`
        # from the block's start, where a line of reference has the values `near_y` and `far_y`.
        *[(name, "f8") for name in ("near", "far", "near_y", "far_y")],
        # A share u of the way along, the margin of the residuals from that line is at least
        # -dip and -arch_dip u (1 - u); that of unit residuals is at most arch u (1 - u).
        *[(name, "f8") for name in ("dip", "arch_dip", "arch")],
        # A search found no negative margin here under the line with these values at `near` and
        # `far`, with these margins at the block's ends.
        *[(name, "f8") for name in ("clear_near", "clear_far", "clear_first", "clear_last")],
    ]
)


def empty_tree(n: int) -> Records:
    return np.empty(n // 6 + 2, BLOCK)


@inline
def size_of(level: int) -> int:
    """2 · 4^level points, but 1 at level 0."""
    return 2 << (2 * level) if level else 1


@inline
def block_at(tree: Records, start: int, level: int) -> Record:
    """Levels lie one after another, the highest first. Each takes a quarter of the next's room."""
    first_of_level = len(tree) >> (2 * level)
    place_in_level = start >> (2 * level + 1)  # start / size_of(level)
    return tree[first_of_level + place_in_level]


@inline
def widest_level(start: int, room: int) -> int:
    """The level of the largest block that begins at `start` and has at most `room` points."""
    level = 0
    size = SMALLEST_BLOCK
    while size <= room and start & (size - 1) == 0:
        level += 1
        size *= 4
    return level


@inline
def moments_at(points: Records, tree: Records, start: int, level: int) -> Moments:
    if level:
        return load(block_at(tree, start, level))
    point = points[start]
    return Moments(point.w, 0.0, points[start + 1].x - point.x, point.y, 0.0, 0.0)


@kernel
def between(points: Records, tree: Records, after: int, before: int, end: float) -> Moments:
    """The points strictly between two indices, on the interval from ``x[after]`` to `end`.

    An `after` of -1 means from the first point on.
    """
    origin = points[max(after, 0)].x
    start = after + 1
    last = before - 1
    if start > last:
        return Moments(0.0, end - origin, 0.0, 0.0, 0.0, 0.0)
    if tree is None:
        return _summed(points, start, before, origin, end)
    total = Moments(0.0, points[start].x - origin, 0.0, 0.0, 0.0, 0.0)
    while start < last:
        level = widest_level(start, last - start)
        total = join(total, moments_at(points, tree, start, level))
        start += size_of(level)
    point = points[last]
    return join(total, Moments(point.w, 0.0, end - point.x, point.y, 0.0, 0.0))


@inline
def _summed(points: Records, start: int, stop: int, origin: float, end: float) -> Moments:
    """The weighted moments of some points, by the corrected two-pass algorithm.

    The first pass finds the means. The second sums the products of the deviations dx and dy from
    them. Each dx is one subtraction, so points that cluster near the mean keep their digits.

    The means are rounded, so Σw dx and Σw dy are not quite zero. The last step allows for that:
    spread = Σw dx² - (Σw dx)² / Σw, and cross = Σw dx dy - (Σw dx)(Σw dy) / Σw.
    """
    first_x = points[start].x
    weight = sum_from_first = sum_y = sum_to_end = 0.0
    for i in range(start, stop):
        point = points[i]
        weight += point.w
        sum_from_first += point.w * (point.x - first_x)
        sum_y += point.w * point.y
        sum_to_end += point.w * (end - point.x)
    first_to_mean = sum_from_first / weight
    mean_x = first_x + first_to_mean
    mean_y = sum_y / weight

    sum_dx = sum_dy = spread = cross = 0.0
    for i in range(start, stop):
        point = points[i]
        dx = point.x - mean_x
        dy = point.y - mean_y
        sum_dx += point.w * dx
        sum_dy += point.w * dy
        spread += point.w * dx * dx
        cross += point.w * dx * dy
    mean_dx = sum_dx / weight
    spread -= mean_dx * sum_dx
    cross -= mean_dx * sum_dy

    lead = first_x - origin + first_to_mean  # from the left end of the interval to the mean
    lag = sum_to_end / weight  # and from there to its right end
    return Moments(weight, lead, lag, mean_y, spread, cross)


@part
def squares(
    points: Records, tree: Records, after: int, before: int, left: float, right: float
) -> float:
    """The RSS of the points strictly between two indices, about the line with those end values."""
    origin = points[max(after, 0)].x
    start = after + 1
    total = 0.0
    slope = (right - left) / (points[before].x - origin)
    while start < before:
        level = widest_level(start, before - start)
        point = points[start]
        height = left + slope * (point.x - origin)
        if level:
            block = examined(points, tree, start, level)
            total += block.misfit + block.weight * (block.mean - height - slope * block.lead) ** 2
            total += block.spread * (block.cross / block.spread - slope) ** 2
        else:
            total += point.w * (point.y - height) ** 2
        start += size_of(level)
    return total


@kernel
def close_blocks(points: Records, tree: Records, stop: int) -> None:
    """Fill in every block whose interval ends at point `stop`."""
    if tree is None:
        return
    for level in range(1, widest_level(stop, stop) + 1):
        start = stop - size_of(level)
        total = Moments(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        for child in range(start, stop, size_of(level - 1)):
            total = join(total, moments_at(points, tree, child, level - 1))
        block = block_at(tree, start, level)
        store(block, total)
        block.misfit = np.nan


@inline
def examined(points: Records, tree: Records, start: int, level: int) -> Record:
    """A block with all its fields. They take a pass over its points, and most are never needed."""
    block = block_at(tree, start, level)
    if math.isnan(block.misfit):
        _examine(points, block, start, start + size_of(level))
    return block


@kernel
def _examine(points: Records, block: Record, start: int, stop: int) -> None:
    """Fill in a block's misfit and the bounds on its margins. No search has cleared it yet."""
    block.clear_near = block.clear_far = block.clear_first = block.clear_last = np.inf
    misfit = 0.0
    slope = block.cross / block.spread
    for i in range(start, stop):
        along = points[i].x - points[start].x - block.lead
        misfit += points[i].w * (points[i].y - block.mean - slope * along) ** 2
    block.misfit = misfit
    _measure_margins(points, block, start, stop)


@part
def _measure_margins(points: Records, block: Record, start: int, stop: int) -> None:
    """A margin is zero at both ends of its interval, and each point bends it by its force."""
    origin = points[start].x
    end = points[stop].x
    level, slope = _reference(points, block, start, stop)
    block.near = max(block.lead - block.spread / (block.weight * block.lag), 0.0)
    block.far = block.lead + min(block.spread / (block.weight * block.lead), block.lag)
    block.near_y = level + slope * (block.near - block.lead)
    block.far_y = level + slope * (block.far - block.lead)
    unit_slope = block.weight * block.lag / (end - origin)
    twist = (block.cross - slope * block.spread) / (end - origin)
    margin_slope = unit_slope * (block.mean - level) - twist
    margin = unit_margin = dip = arch_dip = arch = 0.0
    for i in range(start, stop - 1):
        point = points[i]
        x = points[i + 1].x
        margin_slope -= point.w * (point.y - level - slope * (point.x - origin - block.lead))
        unit_slope -= point.w
        margin += margin_slope * (x - point.x)
        unit_margin += unit_slope * (x - point.x)
        per_arch = 1.0 / ((x - origin) * (end - x))
        dip = max(dip, -margin)
        arch_dip = max(arch_dip, -margin * per_arch)
        arch = max(arch, unit_margin * per_arch)
    square = (end - origin) ** 2
    block.dip = dip
    block.arch_dip = arch_dip * square
    block.arch = arch * square


@part
def _reference(points: Records, block: Record, start: int, stop: int) -> tuple[float, float]:
    """The value at the mean of x, and the slope, of a line whose residuals have small margins.

    Any line gives valid bounds. Fading the ends out of its fit keeps them tight on periodic data.
    """
    origin = points[start].x
    per_length = 1.0 / (block.lead + block.lag)
    total = sum_x = sum_y = sum_xx = sum_xy = 0.0
    for i in range(start, stop):
        point = points[i]
        u = (point.x - origin) * per_length
        w = point.w * (u * (1.0 - u)) ** 2
        x = point.x - origin - block.lead
        y = point.y - block.mean
        total += w
        sum_x += w * x
        sum_y += w * y
        sum_xx += w * x * x
        sum_xy += w * x * y
    spread = sum_xx - sum_x * sum_x / total
    if not spread > 1e-3 * total * block.spread / block.weight:
        return block.mean, block.cross / block.spread
    slope = (sum_xy - sum_x * sum_y / total) / spread
    return block.mean + (sum_y - slope * sum_x) / total, slope
