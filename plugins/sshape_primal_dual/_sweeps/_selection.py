"""Algorithm 1's choices: which splits may join up, and which of those that do is the first best."""

import math

import numpy as np

from sshape_primal_dual._jit import Record, Records, entry, inline, record_type
from sshape_primal_dual._pivots._moments import Moments, join
from sshape_primal_dual._pivots._steps import JOIN_TOLERANCE
from sshape_primal_dual._sweeps._sweep import Array, Indices

#: Its latest height, and its products with 1, with y, and with the distance to the latest point.
_RAMP = record_type([(name, "f8") for name in ("height", "total", "y", "lag")])
_RAMPS = 6
_RUN = 64  # splits
#: The overlap up to which a split is kept, as its bounds have rounding errors.
NEARLY = 1e-9


@entry
def flat_fit(points: Records) -> tuple[float, float, float]:
    """The total weight, the mean, and the RSS about it."""
    total = moment = rss = 0.0
    for i in range(len(points)):
        total += points[i].w
        moment += points[i].w * points[i].y
    for i in range(len(points)):
        rss += points[i].w * (points[i].y - moment / total) ** 2
    return total, moment / total, rss


def find_least_ends(points: Records, increasing: bool, extended: bool, out: Array) -> None:
    """Two lower bounds on each prefix's last value, or if `extended` on its line's next value.

    The residuals have no positive product with a ramp that rises to the last point. So the fit ends
    no lower than the mean of y weighted by any such ramp, carried forward along the slope of the
    prefix's best line. Ramp k starts afresh every 4^(k + 1) points, at other places than the rest.

    The first row of `out` is cautious: it is never carried up, and so rules out no whole plateau.
    """
    gentlest = 0.0 if increasing else -math.inf
    _ramp_means(points, gentlest, extended, np.zeros(_RAMPS, _RAMP), out[0], out[1])


@entry
def _ramp_means(
    points: Records, gentlest: float, extended: bool, ramps: Records, cautious: Array, sharp: Array
) -> None:
    """Write both bounds of `find_least_ends`, in one pass.

    Each ramp keeps its height, its total weight, and the weighted sums of y and of the lag in x
    behind the last point. Its bound is the mean of y, plus the slope times the mean lag.
    """
    prefix = Moments(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(len(points)):
        y = points[i].y
        w = points[i].w
        gap = points[i].x - points[max(i - 1, 0)].x
        prefix = join(prefix, Moments(w, gap, 0.0, y, 0.0, 0.0))
        slope = max(_least_slope(prefix), gentlest)
        cautious_slope = min(slope, 0.0)

        cautious_end = sharp_end = y
        for k in range(_RAMPS):
            ramp = ramps[k]
            period = 4 << (2 * k)
            if i & (period - 1) == period // 2:
                ramp.height = ramp.total = ramp.y = ramp.lag = 0.0
            height = ramp.height = ramp.height + gap
            lag = ramp.lag = ramp.lag + ramp.total * gap
            total = ramp.total = ramp.total + w * height
            sum_y = ramp.y = ramp.y + w * height * y
            per_total = 1.0 / total
            cautious_end = _higher(cautious_end, (sum_y + cautious_slope * lag) * per_total)
            sharp_end = _higher(sharp_end, (sum_y + slope * lag) * per_total)
        if extended and i + 1 < len(points):
            next_gap = points[i + 1].x - points[i].x
            cautious_end += cautious_slope * next_gap
            sharp_end += slope * next_gap
        cautious[i] = cautious_end
        sharp[i] = sharp_end


@inline
def _higher(end: float, other: float) -> float:
    """As `max`, but the first point's NaN is passed over, and no branch is mispredicted."""
    return other if other > end else end


@inline
def _least_slope(prefix: Moments) -> float:
    """That of the best line, with y in error by the tolerance."""
    if prefix.spread == 0.0:
        return -math.inf
    error = JOIN_TOLERANCE * math.sqrt(prefix.weight * prefix.spread)
    return (prefix.cross - error) / prefix.spread


def promising(y: Array, left: Array, right: Array) -> tuple[Indices, Indices]:
    """The splits that may join up, and the likeliest in each run. It overwrites the least ends."""
    overlaps = np.add(left[:-1], right[-2::-1], out=left[:-1])
    splits = np.flatnonzero(overlaps <= NEARLY)
    scores = right[: len(overlaps) // _RUN * _RUN]
    scored = splits[splits < len(scores)]
    scores[:] = np.inf
    # In periodic data two phases can be equally likely. The lower y then picks the same each time.
    scores[scored] = overlaps[scored] + y[scored] / 4
    likeliest = least_in_runs(scores, _RUN)
    return splits, likeliest[scores[likeliest] < np.inf]


def least_in_runs(scores: Array, run: int) -> Indices:
    """Where the least score is in each run of so many. The scores must fill whole runs."""
    offsets: Indices = scores.reshape(-1, run).argmin(axis=1)
    return offsets + np.arange(0, len(scores), run)


@inline
def rss_of_split(points: Records, j: int, convex: Record, concave: Record) -> float:
    """That of the split after point j, from its two sides; infinite unless they join up.

    They do if the concave side, which is upside down, passes above point j when it is extended.
    """
    overlap = convex.end + concave.end + concave.slope * (points[j + 1].x - points[j].x)
    return float(convex.rss + concave.rss) if overlap <= JOIN_TOLERANCE else math.inf


@entry
def rss_of_splits(
    points: Records, splits: Records, left: Records, right: Records, rss: Records
) -> None:
    """The `right` sides come in the opposite order."""
    for i in range(len(splits)):
        rss[i] = rss_of_split(points, splits[i], left[i], right[len(splits) - 1 - i])
