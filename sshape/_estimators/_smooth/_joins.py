"""Shift and stretch smooth transitions to fit the data, so that each starts where the last ends."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sshape._data._arrays import Array, Mask, freeze
from sshape._estimators._chain import Chain
from sshape._estimators._transition import Pair, SmoothTransition, Transition
from sshape._solving._cones._curve import Curve


def joined(exact: Chain, parts: Sequence[Transition]) -> list[Transition]:
    """Least squares in the levels at the joins. A transition that is not smooth stays as it is."""
    data, count = exact.data, len(parts)
    gaps = (a.data.design[-1] / 2 + b.data.design[0] / 2 for a, b in pairwise(parts))
    joins = np.array([parts[0].data.design[0], *gaps, parts[-1].data.design[-1]])
    # Each curve is continued to the middle of the gaps beside it, where it meets its neighbours.
    reached = np.array([part.curve.at(joins[i : i + 2]) for i, part in enumerate(parts)])
    levels, held = np.array([*reached[:, 0], reached[-1, 1]]), np.zeros(count + 1, bool)
    held[0], held[-1] = parts[0].known_ends[0] is not None, parts[-1].known_ends[1] is not None
    basis, start = np.zeros((len(data.x), count + 1)), 0
    for i, part in enumerate(parts):
        rows = slice(start, start := start + len(part.levels))
        if part.smoothed:
            made = (part.levels - reached[i, 0]) / (reached[i, 1] - reached[i, 0])
            basis[rows, i], basis[rows, i + 1] = 1 - made, made
        else:
            levels[i : i + 2], held[i : i + 2] = part.curve.y[[0, -1]], True
    bounds = data.observations.known.bounds(exact.noise.binomial)
    levels = _least_squares(exact, basis, levels, held, bounds)
    return [
        _stretched(part, reached[i], levels[i : i + 2], bounds) if part.smoothed else part
        for i, part in enumerate(parts)
    ]


def _least_squares(exact: Chain, basis: Array, levels: Array, held: Mask, bounds: Pair) -> Array:
    """A level that would pass a known one is held there, and the others are found again."""
    data = exact.data
    roots = np.sqrt(data.weights) / exact.noise.relative(exact.levels)
    while True:
        levels = levels.clip(*bounds)
        if held.all():
            return levels
        rest = roots * (data.y - basis @ data.canonical_levels(levels))
        steps = np.linalg.lstsq(roots[:, None] * basis[:, ~held], rest)[0]
        levels[~held] += data.lengths(np.asarray(steps, float))
        if not (outside := (levels < bounds[0]) | (levels > bounds[1])).any():
            return levels
        held = held | outside


def _stretched(part: Transition, old: Array, new: Array, bounds: Pair) -> Transition:
    stretch, (x, y, bends) = (new[1] - new[0]) / (old[1] - old[0]), part.curve
    if not stretch > 0:  # it is too small to reach its neighbours without turning over
        new, stretch = old, 1.0
    y = (new[0] + stretch * (y - old[0])).clip(*bounds)
    curve = Curve(x, freeze(y), bends)
    return SmoothTransition(part.exact, curve, part.inflection or 0.0, part.free_values)
