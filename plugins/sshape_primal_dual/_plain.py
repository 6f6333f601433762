"""SeqConReg in plain NumPy, step by step as in Feng, Chen, Han, Carroll and Samworth (2022).

This is for reading, and the tests hold the compiled solver to it. Each pivot solves a dense least
squares problem afresh, so it suits a few hundred points. x must increase, and x and y be near 1.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_ROUNDING = 1e-12


def fit(x: Array, y: Array, weights: Array) -> tuple[int, Array]:
    """Algorithm 1: the index of the inflection point, and the least squares S."""
    n = len(x)
    lefts = list(convex_prefixes(x, y, weights))
    # Turned through half a circle, an increasing concave curve is increasing and convex.
    rights = [-z[::-1] for z in convex_prefixes(-x[::-1], -y[::-1], weights[::-1])][::-1]

    candidates = {}
    for j in range(n - 1):
        if y[j] > y[j + 1]:  # Step I: the data must not fall across the split
            continue
        joined = np.append(lefts[j], rights[j + 1])
        slopes = np.append(np.diff(joined) / np.diff(x), 0.0)
        if slopes[j] >= slopes[j + 1] - _ROUNDING:  # Step II: the two sides must join up
            candidates[j] = joined
    candidates[n - 1] = lefts[-1]  # the convex fit needs no split

    # Step III: the first of those with the least RSS.
    errors = {j: np.sqrt(weights @ (y - z) ** 2) for j, z in candidates.items()}
    best = min(j for j, error in errors.items() if error <= min(errors.values()) + _ROUNDING)
    return best, candidates[best]


def convex_prefixes(x: Array, y: Array, weights: Array) -> Iterator[Array]:
    """The increasing convex fit to the first 1, 2, ... points, each found from the one before."""
    fitted = y[:1]
    knots = np.array([True])
    yield fitted
    for j in range(1, len(x)):
        slope = (fitted[-1] - fitted[-2]) / (x[j - 1] - x[j - 2]) if j > 1 else 0.0
        ahead = fitted[-1] + slope * (x[j] - x[j - 1])
        if y[j] >= ahead:  # the curve bends up to meet the new point, and nothing else moves
            fitted = np.append(fitted, y[j])
            knots = np.append(knots, True)
        else:  # were the new point on the curve, the fit would be known; lower it from there
            start = np.append(y[:j], ahead)
            part = slice(j + 1)
            fitted, knots = _follow(x[part], start, y[part], weights[part], np.append(knots, False))
        yield fitted


def _follow(x: Array, start: Array, stop: Array, weights: Array, knots: Mask) -> tuple[Array, Mask]:
    """Algorithm 2: the fit to `stop` and its knots, given the knots of the fit to `start`.

    Every increasing convex curve is a constant plus positive multiples of hinges. `knots` says
    which of these generators are in use. While they stay the same, all is linear in the data.
    """
    generators = np.column_stack([np.ones(len(x)), np.maximum(x[:, None] - x[:-1], 0)])
    generators /= generators[-1]
    while True:
        (_, before), (fitted, after) = (
            _solve(generators, v, weights, knots) for v in (start, stop)
        )
        # Step II: how far along the segment each variable that is heading below zero gets there.
        falling = np.flatnonzero(after[1:] < -_ROUNDING) + 1
        if not falling.size:  # Step III: none does, so this basis is optimal at the end
            return fitted, knots
        room = np.maximum(before[falling], 0)
        reached = room / (room - after[falling])
        # Step IV: the first of them leaves or enters. Of several at once, the last does.
        pivot = falling[reached <= reached.min() + _ROUNDING][-1]
        knots[pivot] = not knots[pivot]
        start = start + reached.min() * (stop - start)


def _solve(generators: Array, y: Array, weights: Array, knots: Mask) -> tuple[Array, Array]:
    """The regression on the generators in use, and the mixed primal and dual variables.

    A knot's variable is its bend. Any other's is the residuals' pull against a bend there. The
    regression is the convex fit if, the constant aside, none of them is negative.
    """
    roots = np.sqrt(weights)
    basis = generators[:, knots]
    bends = np.linalg.lstsq(basis * roots[:, None], y * roots)[0]
    fitted = basis @ bends
    variables = (weights * (fitted - y)) @ generators
    variables[knots] = bends
    return fitted, variables
