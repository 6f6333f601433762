"""Algorithm 1's choices: which splits may join up, and which of those that do is the first best."""

import math

import numpy as np

from sshape_primal_dual._jit import Records, entry, inline, record_type
from sshape_primal_dual._pivots._homotopy import JOIN_TOLERANCE
from sshape_primal_dual._pivots._moments import Moments, join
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
        total = total + points[i].w
        moment = moment + points[i].w * points[i].y
    for i in range(len(points)):
        rss += points[i].w * (points[i].y - moment / total) ** 2
    return total, moment / total, rss


def least_ends(points: Records, increasing: bool, extended: bool, rising: bool) -> Array:
    """For each prefix, a lower bound on its convex fit's last value, or if `extended` on the next.

    The residuals have no positive product with a ramp that rises to the last point. So the fit ends
    no lower than the mean of y weighted by any such ramp, carried forward along the slope of the
    prefix's best line, or level if the fit is increasing. Unless `rising`, it is never carried up.
    Ramp k starts afresh every 4^(k + 1) points, at other places than the rest.
    """
    ends = np.empty(len(points))
    slopes = 0.0 if increasing else -math.inf, math.inf if rising else 0.0
    _ramp_means(points, *slopes, extended, np.zeros(_RAMPS, _RAMP), ends)
    return ends


@entry
def _ramp_means(
    points: Records, least: float, most: float, extended: bool, ramps: Records, ends: Records
) -> None:
    prefix = Moments(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    slope = 0.0
    for i in range(len(points)):
        end = points[i].y
        w = points[i].w
        gap = points[i].x - points[max(i - 1, 0)].x
        if least < most:
            prefix = join(prefix, Moments(w, gap, 0.0, points[i].y, 0.0, 0.0))
            slope = min(max(_least_slope(prefix), least), most)
        for k in range(_RAMPS):
            ramp = ramps[k]
            if i & ((4 << 2 * k) - 1) == 2 << 2 * k:
                ramp.height = ramp.total = ramp.y = ramp.lag = 0.0
            ramp.height += gap
            ramp.lag += ramp.total * gap
            ramp.total += w * ramp.height
            ramp.y += w * ramp.height * points[i].y
            if ramp.y + slope * ramp.lag > end * ramp.total:
                end = (ramp.y + slope * ramp.lag) / ramp.total
        if extended and i + 1 < len(points):
            end += slope * (points[i + 1].x - points[i].x)
        ends[i] = end


@inline
def _least_slope(prefix: Moments) -> float:
    """That of the best line, with y in error by the tolerance."""
    if prefix.spread == 0.0:
        return -math.inf
    doubt = JOIN_TOLERANCE * math.sqrt(prefix.weight * prefix.spread)
    return (prefix.cross - doubt) / prefix.spread


def promising(y: Array, left: Array, right: Array) -> tuple[Indices, Indices]:
    """From the `least_ends` of both sides: the splits that may join up, and the likeliest ones."""
    overlaps = np.add(left[:-1], right[-2::-1], out=left[:-1])
    splits = np.flatnonzero(overlaps <= NEARLY)
    # In periodic data two phases can be equally likely. The lower y then picks the same each time.
    scores = right[: len(overlaps) // _RUN * _RUN]
    some = splits[splits < len(scores)]
    scores[:] = np.inf
    scores[some] = overlaps[some] + y[some] / 4
    likeliest = least_in_runs(scores, _RUN)
    return splits, likeliest[scores[likeliest] < np.inf]


def least_in_runs(scores: Array, run: int) -> Indices:
    """Where the least score is in each run of so many. The scores must fill whole runs."""
    offsets: Indices = scores.reshape(-1, run).argmin(axis=1)
    return offsets + np.arange(0, len(scores), run)


@entry
def rss_of_splits(
    points: Records, splits: Records, left: Records, right: Records, rss: Records
) -> None:
    """The RSS of each split, from its two sides; infinite unless they join up."""
    for i in range(len(splits)):
        convex = left[i]
        concave = right[len(splits) - 1 - i]
        j = splits[i]
        overlap = convex.end + concave.end + concave.slope * (points[j + 1].x - points[j].x)
        rss[i] = convex.rss + concave.rss if overlap <= JOIN_TOLERANCE else math.inf
