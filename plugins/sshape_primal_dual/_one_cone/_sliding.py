"""The least RSS as the inflection point slides along the design.

Both sides end on a knot at the inflection point, and share its value. Moving that knot is a leap
for each of them, after which a few pivots make the fit optimal again.
"""

import numpy as np

from sshape_primal_dual._jit import Records, entry, part
from sshape_primal_dual._pivots._knots import SINKS, Side, bound, measure, pivot, place, settle
from sshape_primal_dual._pivots._leap import misplaced, rss_before

_MOST_PIVOTS = 5000  # at one place, which is then left to a projection


@entry
def slide(
    left: Side, right: Side, counts: Records, pivoted: Records, places: Records, rss: Records
) -> None:
    """Write the RSS at each of some inner points, or NaN. `pivoted` is as for `bound`, by side."""
    last = len(left.points) - 1
    for i in range(len(places)):
        counts[0] = _move_end(left, counts[0], places[i])
        counts[1] = _move_end(right, counts[1], last - places[i])
        pivoted[0] = min(pivoted[0], counts[0] - 1)
        pivoted[1] = min(pivoted[1], counts[1] - 1)
        rss[i] = np.nan
        for _ in range(_MOST_PIVOTS):
            left_end = left.knots[counts[0] - 1]
            right_end = right.knots[counts[1] - 1]
            pull = left_end.pull + left_end.w * left_end.y - right_end.pull
            level = pull / (left_end.stiffness + left_end.w + right_end.stiffness)
            if not _pivot_once(left, right, counts, pivoted, level):
                convex = rss_before(left, counts[0] - 1, level)
                concave = rss_before(right, counts[1] - 1, -level)
                rss[i] = max(convex + concave + left_end.w * (level - left_end.y) ** 2, 0.0)
                pivoted[0] = counts[0]
                pivoted[1] = counts[1]
                break


@part
def _pivot_once(left: Side, right: Side, counts: Records, pivoted: Records, level: float) -> bool:
    """Whether a pivot was due, on either side."""
    for end in range(2):
        side = right if end else left
        bound(side, counts[end], pivoted[end], SINKS)
        index = misplaced(side, counts[end], pivoted[end], -level if end else level)
        if index >= 0:
            changed, counts[end] = pivot(side, counts[end], index)
            pivoted[end] = min(pivoted[end], changed)
            settle(side, changed, counts[end])
            return True
    return False


@part
def _move_end(side: Side, count: int, index: int) -> int:
    """Replace the last knot, and any that are not before `index`, with one there."""
    # A knot at the first point may be fixed.
    k = count - 1 if side.knots[count - 1].index else count
    while k and side.knots[k - 1].index >= index:
        k -= 1
    place(side.knots[k], index, side.points[index])
    measure(side, k)
    settle(side, k, k + 1)
    return k + 1
