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
    size = int(data.x.searchsorted(inflection, "right"))  # of the convex part
    with Pair(data) as pair:
        if inflection in (data.x[0], data.x[-1]):
            return _one_side(pair, is_concave=size < len(data.x))
        left, right = pair.sweep(np.array([size - 1]))

    convex, convex_count = left.basis(0)
    concave, concave_count = right.basis(0)
    convex_count = add_tip(convex, convex_count, inflection)
    concave_count = add_tip(concave, concave_count, -inflection)
    counts = np.array([convex_count, concave_count])
    level = math.nan
    steps = 0
    while math.isnan(level):
        pair.watch.look(size, steps)
        convex = left.side(left.with_room(convex.knots, counts[0]))
        concave = right.side(right.with_room(concave.knots, counts[1]))
        level = meet(convex, concave, counts, left.budget)
        steps += left.budget

    fitted = np.empty(len(data.x))
    turned_level = level if math.isinf(level) else -level
    trace(convex.knots, counts[0], level, convex.points, fitted[:size])
    trace(concave.knots, counts[1], turned_level, concave.points, fitted[size:])
    fitted[size:] = -fitted[size:][::-1]  # turned back
    return fitted


def _one_side(pair: Pair, is_concave: bool) -> Array:
    """The convex or the concave fit to all the points."""
    course = pair.courses[1 if is_concave else 0]
    sweep = Sweep(course, np.array([len(course.points) - 1]))
    while not sweep.kept:
        sweep.step(1)
    fitted = np.empty(len(course.points))
    sweep.fit(fitted)
    return -fitted[::-1] if is_concave else fitted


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
    for start in range(0, len(places), _BATCH):
        batch = slice(start, start + _BATCH)
        pair.watch.look(places.item(start))
        slide(sides[0], sides[1], counts, pivoted, places[batch], rss[batch])
    return rss
