"""Algorithm 1's choices: which splits may join up, and which of those that do is the first best."""

import math

import numpy as np

from sshape_primal_dual._homotopy import JOIN_TOLERANCE
from sshape_primal_dual._jit import Records, entry
from sshape_primal_dual._sweep import Array, Indices

_RAMPS = 6
_RUN = 64  # splits
_NEARLY = 1e-9  # the overlap up to which a split is kept, as its bounds have rounding errors


@entry
def flat_fit(points: Records) -> tuple[float, float, float]:
    """The total weight, the mean, and the RSS about it."""
    total = moment = rss = 0.0
    for i in range(len(points)):
        total, moment = total + points[i].w, moment + points[i].w * points[i].y
    for i in range(len(points)):
        rss += points[i].w * (points[i].y - moment / total) ** 2
    return total, moment / total, rss


def least_ends(points: Records) -> Array:
    """For each prefix, a lower bound on the last value of its increasing convex fit.

    The residuals have no positive product with a ramp that rises to the last point, and the fit is
    highest there. So it ends no lower than the mean of y weighted by any such ramp. Ramp k starts
    afresh every 4^(k + 1) points, at other places than the rest.
    """
    ends = np.empty(len(points))
    _ramp_means(points, np.empty((3, _RAMPS)), ends)
    return ends


@entry
def _ramp_means(points: Records, ramps: Records, ends: Records) -> None:
    origins, sums, totals = ramps[0], ramps[1], ramps[2]
    for k in range(_RAMPS):
        origins[k], sums[k], totals[k] = points[0].x, 0.0, 0.0
    for i in range(len(points)):
        x, y, w = points[i].x, points[i].y, points[i].w
        end = y
        for k in range(_RAMPS):
            if i & ((4 << 2 * k) - 1) == 2 << 2 * k:
                origins[k], sums[k], totals[k] = points[i - 1].x, 0.0, 0.0
            sums[k] += w * (x - origins[k]) * y
            totals[k] += w * (x - origins[k])
            if sums[k] > end * totals[k]:
                end = sums[k] / totals[k]
        ends[i] = end


def promising(y: Array, left: Array, right: Array) -> tuple[Indices, Indices]:
    """From the `least_ends` of both sides: the splits that may join up, and the likeliest ones."""
    overlaps = np.add(left[:-1], right[-2::-1], out=left[:-1])
    splits = np.flatnonzero(overlaps <= _NEARLY)
    # In periodic data two phases can be equally likely. The lower y then picks the same each time.
    scores = right[: len(overlaps) // _RUN * _RUN]
    scores[:], some = np.inf, splits[splits < len(scores)]
    scores[some] = overlaps[some] + y[some] / 4
    likeliest = scores.reshape(-1, _RUN).argmin(axis=1) + np.arange(0, len(scores), _RUN)
    return splits, likeliest[scores[likeliest] < np.inf]


@entry
def rss_of_splits(
    points: Records, splits: Records, left: Records, right: Records, rss: Records
) -> None:
    """The RSS of each split, from its two sides; infinite unless they join up."""
    for i in range(len(splits)):
        convex, concave, j = left[i], right[len(splits) - 1 - i], splits[i]
        overlap = convex.end + concave.end + concave.slope * (points[j + 1].x - points[j].x)
        rss[i] = convex.rss + concave.rss if overlap <= JOIN_TOLERANCE else math.inf
