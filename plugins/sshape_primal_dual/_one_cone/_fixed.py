"""Fits with a given inflection point, from two sweeps that meet there."""

import math

import numpy as np

from sshape_primal_dual._one_cone._meeting import add_tip, meet
from sshape_primal_dual._one_cone._sliding import slide
from sshape_primal_dual._pivots._knots import KNOT
from sshape_primal_dual._sweeps._basis import trace
from sshape_primal_dual._sweeps._pair import Data, Pair
from sshape_primal_dual._sweeps._sweep import Array, Indices, Sweep

_BATCH = 500  # places between returns to Python


def project(data: Data, inflection: float) -> Array:
    """The best fit whose convex part passes below the rest at `inflection`."""
    n = len(data.x)
    fitted = np.empty(len(data.x))
    size = int(data.x.searchsorted(inflection, "right"))
    with Pair(data) as pair:
        if inflection in (data.x[0], data.x[-1]):  # one side is all there is
            sweep = Sweep(pair.courses[size < n], np.array([n - 1]))
            while not sweep.kept:
                sweep.step(1)
            sweep.fit(fitted)
            return -fitted[::-1] if size < n else fitted
        left, right = pair.sweep(np.array([size - 1]))
    a, a_count = left.basis(0)
    b, b_count = right.basis(0)
    counts = np.array([add_tip(a, a_count, inflection), add_tip(b, b_count, -inflection)])
    level = math.nan
    steps = 0
    while math.isnan(level):
        pair.watch.look(size, steps)
        a = left.side(left.with_room(a.knots, counts[0]))
        b = right.side(right.with_room(b.knots, counts[1]))
        level = meet(a, b, counts, left.budget)
        steps = steps + left.budget
    trace(a.knots, counts[0], level, a.points, fitted[:size])
    trace(b.knots, counts[1], level if math.isinf(level) else -level, b.points, fitted[size:])
    fitted[size:] = -fitted[: size - 1 : -1]
    return fitted


def least_rss(data: Data, places: Indices) -> Array:
    """The RSS with the inflection at each of some inner points, which are in order."""
    # The sweeps give a first basis, and fill in the trees as far as they will be needed.
    with Pair(data) as pair:
        left, right = pair.sweep(np.array([places[0] - 1, places[-1]]))
    sides = []
    counts = np.empty(2, np.intp)
    rss = np.empty(len(places))
    for end, (side, count) in enumerate([left.basis(0), right.basis(1)]):
        knots = np.empty(len(data.x) + 1, KNOT)
        knots[:count] = side.knots[:count]
        counts[end] = count
        sides.append(side._replace(knots=knots))
    pivoted = counts.copy()
    for batch in (slice(start, start + _BATCH) for start in range(0, len(places), _BATCH)):
        pair.watch.look(places.item(batch.start))
        slide(sides[0], sides[1], counts, pivoted, places[batch], rss[batch])
    return rss
