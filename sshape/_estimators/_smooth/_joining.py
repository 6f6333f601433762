"""Stretch the smooth transitions of a chain so that they meet, and stay between known levels."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sshape._data._arrays import Array, Mask, Pair, freeze
from sshape._estimators._chain import Chain
from sshape._estimators._transition import Transition
from sshape._solving._curve import Curve


def joined(exact: Chain, transitions: Sequence[Transition]) -> list[Transition]:
    """Least squares in the levels at the joins. A transition that is not smooth stays as it is.

    Each curve is continued to the middle of the gaps beside it, where it meets its neighbours.
    """
    designs = [transition.data.design for transition in transitions]
    middles = [before[-1] / 2 + after[0] / 2 for before, after in pairwise(designs)]
    joins = np.array([designs[0][0], *middles, designs[-1][-1]])
    old_ends = np.array([each.curve.at(joins[i : i + 2]) for i, each in enumerate(transitions)])
    levels = np.append(old_ends[:, 0], old_ends[-1, 1])
    is_held = np.zeros(len(joins), bool)
    is_held[0] = transitions[0].known_ends[0] is not None
    is_held[-1] = transitions[-1].known_ends[1] is not None

    # Each fitted value is a weighted mean of the levels at the two joins around it.
    basis = np.zeros((len(exact.data.x), len(joins)))
    start = 0
    for i, transition in enumerate(transitions):
        stop = start + len(transition.levels)
        if transition.smoothed:
            shares = (transition.levels - old_ends[i, 0]) / (old_ends[i, 1] - old_ends[i, 0])
            basis[start:stop, i] = 1 - shares
            basis[start:stop, i + 1] = shares
        else:
            levels[i : i + 2] = transition.curve.y[[0, -1]]
            is_held[i : i + 2] = True
        start = stop

    bounds = exact.data.observations.known.bounds(exact.noise.binomial)
    levels = _best_levels(exact, basis, levels, is_held, bounds)
    return [
        _stretched(each, old_ends[i], levels[i : i + 2], bounds) if each.smoothed else each
        for i, each in enumerate(transitions)
    ]


def _best_levels(exact: Chain, basis: Array, levels: Array, is_held: Mask, bounds: Pair) -> Array:
    """A level that would pass a known one is held there, and the others are found again."""
    data = exact.data
    root_weights = np.sqrt(data.weights) / exact.noise.relative(exact.levels)
    while True:
        levels = levels.clip(*bounds)
        if is_held.all():
            return levels
        residuals = root_weights * (data.y - basis @ data.canonical_levels(levels))
        free_columns = root_weights * basis[:, ~is_held].T
        normal = free_columns @ free_columns.T
        normal.flat[:: len(normal) + 1] *= 1 + 1e-13  # so that no weights can make it singular
        steps = np.linalg.solve(normal, free_columns @ residuals)
        levels[~is_held] += data.lengths(np.asarray(steps, float))
        is_outside = (levels < bounds[0]) | (levels > bounds[1])
        if not is_outside.any():
            return levels
        is_held = is_held | is_outside


def _stretched(smooth: Transition, old_ends: Array, new_ends: Array, bounds: Pair) -> Transition:
    stretch = (new_ends[1] - new_ends[0]) / (old_ends[1] - old_ends[0])
    if not stretch > 0:  # it is too small to reach its neighbours without turning over
        new_ends = old_ends
        stretch = 1.0
    x, y, bends = smooth.curve
    y = (new_ends[0] + stretch * (y - old_ends[0])).clip(*bounds)
    curve = Curve(x, freeze(y), bends)
    return smooth.exact.smoothed_as(curve, smooth.inflection or 0.0, smooth.free_values)
