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
_ROUND = 6  # marks between two looks at the bounds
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
            first, bounds = _first_pass(pair, marks, total if prune else np.inf)
            rss = _further_passes(pair, splits, first, bounds, total if prune else np.inf)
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


def _first_pass(pair: Pair, marks: Indices, total: float) -> tuple[Sweeps, Array]:
    """Sweep the marks while they could win. Return the sweeps, and each stretch's lower bound."""
    sweeps, course = pair.start(marks), pair.courses[0]
    edges = np.concatenate([[0], marks + 1, [len(course.points)]])
    within = rss_between(course.points, edges) if course.increasing else np.zeros(len(marks) + 1)
    ahead = np.cumsum(within[::-1])[-2::-1], np.cumsum(within)[-2::-1]
    stops = [min(len(marks) // 2 + _ROUND, len(marks))] * 2
    while any(sweep.kept < stop for sweep, stop in zip(sweeps, stops, strict=True)):
        pair.reach(sweeps, stops)
        limit = _limit(_rss(sweeps).min(), total)
        for end, sweep in enumerate(sweeps):
            if sweep.prefixes["rss"][sweep.kept - 1] + ahead[end][sweep.kept - 1] <= limit:
                stops[end] = min(sweep.kept + _ROUND, len(marks))
    sides = [np.append(0.0, sweep.prefixes["rss"]) for sweep in sweeps]
    for side, sweep in zip(sides, sweeps, strict=True):
        side[sweep.kept + 1 :] = np.inf  # these are hopeless
    return sweeps, sides[0] + within + sides[1][::-1]


def _further_passes(
    pair: Pair, splits: Indices, first: Sweeps, bounds: Array, total: float
) -> Array:
    """The RSS of every split that could win or tie. That of most others is left infinite."""
    rss, edges = np.full(len(splits), np.inf), splits.searchsorted(first[0].wanted)
    rss[edges] = _rss(first)
    sizes = np.diff(edges, prepend=0, append=len(splits))
    untried, most = sizes > 0, _FIRST_STRETCHES
    while True:
        limit = _limit(rss.min(), total)
        hopeful = np.flatnonzero(untried & (bounds <= limit))
        if not len(hopeful):
            return rss
        if most == _FIRST_STRETCHES or np.isinf(limit):
            hopeful, most = hopeful[np.argsort(bounds[hopeful], kind="stable")[:most]], 4 * most
        untried[hopeful] = False
        chosen = np.repeat(np.isin(np.arange(len(sizes)), hopeful), sizes)
        rss[chosen] = _rss(pair.sweep(splits[chosen], after=first))


def _limit(least: float, total: float) -> float:
    """Twice the allowance for ties, since the bounds have rounding errors of their own."""
    return Backend.tie_limit(Backend.tie_limit(least, total), total)


def _rss(sweeps: Sweeps) -> Array:
    """Of each wanted split; infinite unless both sweeps have passed it, and its sides join up."""
    (left, right), count = sweeps, len(sweeps[0].wanted)
    rss, both = np.full(count, np.inf), slice(count - right.kept, left.kept)
    sides = left.prefixes[both], right.prefixes[count - left.kept :]
    rss_of_splits(left.course.points, left.wanted[both], *sides, rss[both])
    return rss


def _fit(pair: Pair, j: int, first: Sweeps) -> Array:
    sweeps, fitted = pair.sweep(np.array([j]), after=first), np.empty(len(pair.courses[0].points))
    pair.both(lambda end: sweeps[end].fit(fitted[j + 1 :] if end else fitted[: j + 1]))
    fitted[j + 1 :] = -fitted[:j:-1]
    return fitted
