"""SeqConReg: Algorithm 1 on top of two sweeps, one from each end.

The first two sweeps fit the sides of a few splits, the marks. A split between two marks is convex
up to the first, concave from the second, and monotone between, which bounds its RSS from below.
Further sweeps go over the stretches whose bound could still win, the most hopeful first.
"""

import numpy as np

from sshape import Backend
from sshape_primal_dual._one_cone._fixed import project
from sshape_primal_dual._one_cone._isotonic import rss_between
from sshape_primal_dual._splits._joining import Contenders, contenders_of, fit_sides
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
        splits = pair.splits
        if len(splits):
            marks = _marks(pair.stones if len(pair.stones) else splits, len(data.x))
            first = pair.start(marks)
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
    _, firsts = np.unique(candidates * _MARKS // n, return_index=True)
    return candidates[firsts]


def _branch_and_bound(pair: Pair, first: Sweeps, total: float) -> Array:
    """The RSS of every split that could win or tie. That of most others is left infinite."""
    marks = first[0].wanted
    within = _within(pair, np.concatenate([[0], marks + 1, [len(pair.courses[0].points)]]))
    rss = np.full(len(pair.splits), np.inf)
    at_marks = pair.splits.searchsorted(marks)
    contenders = contenders_of(pair)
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
        needed = hopeful.max(), len(marks) - hopeful.min()
        short_ends = [end for end in range(2) if stops[end] < needed[end]]
        if short_ends:
            for end in short_ends:
                stops[end] += _ROUND
        else:
            untried[hopeful] = False
            most *= 4
            _try(pair, contenders.only(np.isin(stretches, hopeful)), first, rss, total)


def _try(pair: Pair, contenders: Contenders, first: Sweeps, rss: Array, total: float) -> None:
    """Write the RSS of those that could win. If they are many, some first serve as closer marks."""

    def fit(some: Contenders) -> Sweeps:
        sweeps = fit_sides(pair, some, after=first)
        rss[pair.splits.searchsorted(sweeps[0].wanted)] = _rss(sweeps)
        return sweeps

    period = contenders.period()  # before marks are taken out, which would give a false one
    if len(contenders.splits) >= _MANY and pair.courses[0].increasing:
        is_mark = contenders.likeliest(_RUN)
        closer = fit(contenders.only(is_mark))
        # The two outer stretches are long, but hold few contenders, which are simply tried.
        within = np.zeros(len(closer[0].wanted) + 1)
        within[1:-1] = _within(pair, closer[0].wanted + 1)
        is_hopeful = _bounds(closer, within) <= _limit(rss.min(), total)
        stretches = closer[0].wanted.searchsorted(contenders.splits, "right")
        contenders = contenders.only(is_hopeful[stretches] & ~is_mark)
    for some in contenders.by_phase(period):
        fit(some)


def _within(pair: Pair, edges: Indices) -> Array:
    """The least RSS of the points from each edge up to the next. Each thread takes half of them."""
    course = pair.courses[0]
    if not course.increasing or len(edges) < 2:
        return np.zeros(max(len(edges) - 1, 0))
    middle = len(edges) // 2
    halves = edges[: middle + 1], edges[middle:]
    return np.concatenate(pair.both(lambda end: rss_between(course.points, halves[end])))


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
    """That of the split after point j."""
    sweeps = pair.sweep(np.array([j]), after=first)
    fitted = np.empty(len(pair.courses[0].points))
    sides = fitted[: j + 1], fitted[j + 1 :]
    pair.both(lambda end: sweeps[end].fit(sides[end]))
    fitted[j + 1 :] = -sides[1][::-1]  # turned back
    return fitted
