"""SeqConReg: Algorithm 1 on top of two sweeps, one from each end.

A first pass fits both sides of a few splits, the marks. A split between two marks is convex up to
the first, concave from the second, and monotone between, which bounds its RSS from below. Further
passes go over the stretches whose bound could still win.
"""

import numpy as np

from sshape import Backend
from sshape_primal_dual._cones import project
from sshape_primal_dual._isotonic import rss_between
from sshape_primal_dual._pair import Data, Pair, Sweeps
from sshape_primal_dual._selection import flat_fit, rss_of_splits
from sshape_primal_dual._sweep import Array, Indices

_MARKS = 256
_FIRST_STRETCHES = 4  # tried, and then four times as many, until some split joins up


def search(data: Data, prune: bool) -> tuple[int, Array]:
    """The first best inflection point, and its fit."""
    with Pair(data) as pair:
        total, mean, flat = flat_fit(pair.courses[0].points)
        if len(data.x) == 1 or flat == 0:
            return 0, np.full(len(data.x), mean)
        splits = pair.splits if data.increasing else np.arange(len(data.x) - 1)
        if len(splits):
            marks = _marks(
                pair.stones if data.increasing and len(pair.stones) else splits, len(data.x)
            )
            first = pair.sweep(marks)
            rss = _rss_of_the_best(pair, splits, first, total if prune else np.inf)
            limit = Backend.tie_limit(min(rss.min(), flat), total)
            if flat > limit:
                j = int(splits[np.argmax(rss <= limit)])
                return j, _fit(pair, j, first)
    # A constant comes from no split, and belongs to the first point. If it only ties, that
    # point's own fit is not quite constant.
    return 0, project(data, data.x.item(0))


def _marks(candidates: Indices, n: int) -> Indices:
    """The first candidate in each of some equal stretches."""
    return candidates[np.unique(candidates * _MARKS // n, return_index=True)[1]]


def _rss_of_the_best(pair: Pair, splits: Indices, first: Sweeps, total: float) -> Array:
    """The RSS of every split that could win or tie. That of most others is left infinite."""
    left, right = first
    points, marks = left.course.points, left.wanted
    bounds = np.append(0.0, left.prefixes["rss"]) + np.append(right.prefixes["rss"][::-1], 0.0)
    if left.course.increasing:
        bounds += rss_between(points, np.concatenate([[0], marks + 1, [len(points)]]))
    rss, edges = np.full(len(splits), np.inf), splits.searchsorted(marks)
    rss[edges] = _rss(first)
    sizes = np.diff(edges, prepend=0, append=len(splits))
    untried, most = sizes > 0, _FIRST_STRETCHES
    while True:
        # Twice the allowance for ties, since the bounds have rounding errors of their own.
        limit = Backend.tie_limit(Backend.tie_limit(rss.min(), total), total)
        hopeful = np.flatnonzero(untried & (bounds <= limit))
        if not len(hopeful):
            return rss
        if most == _FIRST_STRETCHES or np.isinf(limit):
            hopeful, most = hopeful[np.argsort(bounds[hopeful], kind="stable")[:most]], 4 * most
        untried[hopeful] = False
        chosen = np.repeat(np.isin(np.arange(len(sizes)), hopeful), sizes)
        rss[chosen] = _rss(pair.sweep(splits[chosen], after=first))


def _rss(sweeps: Sweeps) -> Array:
    left, right = sweeps
    rss = np.empty(len(left.wanted))
    rss_of_splits(left.course.points, left.wanted, left.prefixes, right.prefixes, rss)
    return rss


def _fit(pair: Pair, j: int, first: Sweeps) -> Array:
    sweeps, fitted = pair.sweep(np.array([j]), after=first), np.empty(len(pair.courses[0].points))
    pair.both(lambda end: sweeps[end].fit(fitted[j + 1 :] if end else fitted[: j + 1]))
    fitted[j + 1 :] = -fitted[:j:-1]
    return fitted
