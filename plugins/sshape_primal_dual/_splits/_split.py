"""SeqConReg: Algorithm 1 on top of two sweeps, one from each end.

The first two sweeps fit the sides of a few splits, the marks. A split between two marks is convex
up to the first, concave from the second, and monotone between, which bounds its RSS from below.
Further sweeps go over the stretches whose bound could still win, the most hopeful first.
"""

import numpy as np

from sshape import Backend
from sshape_primal_dual._one_cone._fixed import project
from sshape_primal_dual._one_cone._isotonic import rss_between
from sshape_primal_dual._splits._joining import Contenders, race, sift
from sshape_primal_dual._sweeps._pair import Data, Pair, Sweeps
from sshape_primal_dual._sweeps._selection import flat_fit, rss_of_splits
from sshape_primal_dual._sweeps._sweep import Array, Indices, Sweep

_MARKS = 256
_MANY = 4096  # contenders, from which closer marks are worth a sweep
_RUN = 16  # contenders for each closer mark
_ROUND = 6  # marks between two looks at the bounds
_FIRST_STRETCHES = 4  # tried, and then four times as many, until some split joins up


def search(data: Data, prune: bool) -> tuple[int, Array]:
    """The first best inflection point, and its fit."""
    with Pair(data) as pair:
        total, mean, flat = flat_fit(pair.courses[0].points)
        if len(data.x) == 1 or flat == 0:
            return 0, np.full(len(data.x), mean)
        if len(splits := pair.splits):
            first = pair.start(_marks(pair.stones if len(pair.stones) else splits, len(data.x)))
            rss = _branch_and_bound(pair, first, total if prune else np.inf)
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


def _branch_and_bound(pair: Pair, first: Sweeps, total: float) -> Array:
    """The RSS of every split that could win or tie. That of most others is left infinite."""
    marks = first[0].wanted
    within = _within(first[0])
    rss = np.full(len(pair.splits), np.inf)
    at_marks = pair.splits.searchsorted(marks)
    contenders = sift(pair)
    stretches = marks.searchsorted(contenders.splits, "right")
    untried = np.bincount(stretches, minlength=len(within)) > 0
    most = _FIRST_STRETCHES
    stops = [len(marks) // 2 + _ROUND] * 2
    while True:
        pair.reach(first, [min(stop, len(marks)) for stop in stops])
        rss[at_marks] = np.minimum(rss[at_marks], _rss(first))
        bounds = _bounds(first, within)
        limit = _limit(rss.min(), total)
        hopeful = np.flatnonzero(untried & (bounds <= limit))
        if not len(hopeful):
            return rss
        if most == _FIRST_STRETCHES or np.isinf(limit):
            hopeful = hopeful[np.argsort(bounds[hopeful], kind="stable")[:most]]
        # Stretches that the first sweeps have not reached may yet be ruled out on the way there.
        short = hopeful.max() > stops[0], len(marks) - hopeful.min() > stops[1]
        if any(short):
            stops = [stop + _ROUND * is_short for stop, is_short in zip(stops, short, strict=True)]
        else:
            untried[hopeful] = False
            most = 4 * most
            _try(pair, contenders.only(np.isin(stretches, hopeful)), first, rss, total)


def _try(pair: Pair, contenders: Contenders, first: Sweeps, rss: Array, total: float) -> None:
    """Write the RSS of those that could win. If they are many, some first serve as closer marks."""

    def fit(some: Contenders) -> Sweeps:
        sweeps = race(pair, some, after=first)
        rss[pair.splits.searchsorted(sweeps[0].wanted)] = _rss(sweeps)
        return sweeps

    period = contenders.period()  # before marks are taken out, which would give a false one
    if len(contenders.splits) >= _MANY and pair.courses[0].increasing:
        is_mark = contenders.likeliest(_RUN)
        closer = fit(contenders.only(is_mark))
        is_hopeful = _bounds(closer, _within(closer[0])) <= _limit(rss.min(), total)
        stretches = closer[0].wanted.searchsorted(contenders.splits, "right")
        contenders = contenders.only(is_hopeful[stretches] & ~is_mark)
    for some in contenders.by_phase(period):
        fit(some)


def _within(sweep: Sweep) -> Array:
    """The least RSS inside each stretch between the sweep's wanted points."""
    points = sweep.course.points
    edges = sweep.wanted + 1
    if not sweep.course.increasing:
        return np.zeros(len(edges) + 1)
    return rss_between(points, np.concatenate([[0], edges, [len(points)]]))


def _bounds(sweeps: Sweeps, within: Array) -> Array:
    """On the RSS of the splits in each stretch."""
    return _before(sweeps[0], within) + within + _before(sweeps[1], within[::-1])[::-1]


def _before(sweep: Sweep, within: Array) -> Array:
    """The least RSS of the points before each stretch. Past the sweep, they are only monotone."""
    swept = np.append(0.0, sweep.prefixes["rss"][: sweep.kept])
    return np.append(swept, swept[-1] + within[sweep.kept : -1].cumsum())


def _limit(least: float, total: float) -> float:
    """Twice the allowance for ties, since the bounds have rounding errors of their own."""
    return Backend.tie_limit(Backend.tie_limit(least, total), total)


def _rss(sweeps: Sweeps) -> Array:
    """Of each wanted split; infinite unless both sweeps have passed it, and its sides join up."""
    left, right = sweeps
    count = len(sweeps[0].wanted)
    rss = np.full(count, np.inf)
    both = slice(count - right.kept, left.kept)
    sides = left.prefixes[both], right.prefixes[count - left.kept :]
    rss_of_splits(left.course.points, left.wanted[both], *sides, rss[both])
    return rss


def _fit(pair: Pair, j: int, first: Sweeps) -> Array:
    sweeps = pair.sweep(np.array([j]), after=first)
    fitted = np.empty(len(pair.courses[0].points))
    pair.both(lambda end: sweeps[end].fit(fitted[j + 1 :] if end else fitted[: j + 1]))
    fitted[j + 1 :] = -fitted[:j:-1]
    return fitted
