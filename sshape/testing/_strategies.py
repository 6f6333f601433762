"""Hypothesis strategies that reach the degenerate data which laboratories produce."""

from functools import cache
from typing import Any

import numpy as np
from hypothesis import strategies as st

from sshape._data._arrays import Array
from sshape._data._options import CHAINED, DIRECTIONS, INFLECTED, SYMMETRIC
from sshape._problem import ShapeConstrainedProblem

_ONE_PHASE = [shape for shape in DIRECTIONS if shape not in (*CHAINED, SYMMETRIC)]


@st.composite
def problem_arguments(
    draw: st.DrawFn, *, max_size: int = 12, extreme: bool = False
) -> dict[str, Any]:
    """Keyword arguments for `ShapeConstrainedProblem` or `sshape.fit`.

    They cover every shape that is a cone, every direction, fixed inflection points, one point and
    up, unsorted and repeated x, zero weights, and constant, noiseless, integer and rounded y. With
    `extreme`, x also clusters or spreads over ten decades, and weights over twelve.

    Examples
    --------
    >>> from hypothesis import find
    >>> sorted(find(sshape.testing.problem_arguments(), bool).keys() & {"x", "y"})
    ['x', 'y']
    """
    n = draw(st.integers(1, max_size))
    x = draw(_positions(n, extreme))
    shape = draw(st.sampled_from(["s", "s", *_ONE_PHASE]))
    arguments = {
        "x": x,
        "y": draw(_responses(x)),
        "weights": draw(_weights(n, extreme)),
        "shape": shape,
        "direction": draw(st.sampled_from(DIRECTIONS[shape])),
    }
    if shape in INFLECTED and draw(st.integers(0, 2)) == 2:
        a, b = (draw(st.sampled_from(x.tolist())) for _ in range(2))
        arguments["inflection"] = a + (b - a) * draw(st.integers(0, 9)) / 10
    return arguments


def problems(
    *, max_size: int = 12, extreme: bool = False
) -> st.SearchStrategy[ShapeConstrainedProblem]:
    """The problems that `problem_arguments` describes.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(sshape.testing.problems(), bool).solve().certificate.ok
    True
    """
    arguments = problem_arguments(max_size=max_size, extreme=extreme)
    return arguments.map(lambda given: ShapeConstrainedProblem(**given))


def _vectors(n: int, elements: st.SearchStrategy[Any]) -> st.SearchStrategy[Array]:
    return st.lists(elements, min_size=n, max_size=n).map(lambda v: np.array(v, dtype=float))


# Building a strategy takes longer than drawing from it, so these are kept.
@cache
def _positions(n: int, extreme: bool) -> st.SearchStrategy[Array]:
    options = [
        st.permutations(range(n)).map(lambda order: np.array(order, dtype=float)),
        _vectors(n, st.integers(0, n)),
        _vectors(n, st.integers(-500, 500)).map(lambda v: v / 1000),
        _vectors(n, st.integers(0, 100)).map(lambda v: 1.7e9 + 60 * v),
    ]
    if extreme:
        decades = _vectors(n, st.integers(-100, 0)).map(lambda v: 10 ** (v / 10))
        clusters = st.builds(
            lambda centres, offsets, power: centres + offsets * 10.0**power,
            _vectors(n, st.integers(0, 3)),
            _vectors(n, st.integers(0, 9)),
            st.integers(-10, -3),
        )
        options += [decades, decades.map(np.negative), clusters]
    return st.one_of(options)


@st.composite
def _responses(draw: st.DrawFn, x: Array) -> Array:
    n = len(x)
    t = x if draw(st.booleans()) else np.searchsorted(np.sort(x), x).astype(float)
    t = (t - t.min()) / (np.ptp(t) or 1) - draw(st.integers(0, 10)) / 10
    signals = [np.tanh(5 * t), t, t * t, 0 * t, 1.0 * (t > 0), np.abs(t)]
    y: Array = signals[draw(st.integers(0, len(signals) - 1))]
    if size := draw(st.sampled_from([0, 0, 1, 1, 0.1, 1e-3])):
        y = y + size * draw(_noise(n))
    if (decimals := draw(st.sampled_from([None, None, 0, 1]))) is not None:
        y = np.round(y, decimals)
    return -y if draw(st.booleans()) else y


@cache
def _noise(n: int) -> st.SearchStrategy[Array]:
    kinds = [st.integers(-3, 3), st.integers(0, 1), st.floats(-1, 1, allow_subnormal=False)]
    return st.one_of([_vectors(n, kind) for kind in kinds])


@cache
def _weights(n: int, extreme: bool) -> st.SearchStrategy[Array | None]:
    reach = 12 if extreme else 2
    powers = _vectors(n, st.integers(-reach, reach)).map(lambda v: 10 ** (v / 2))
    return st.none() | _vectors(n, st.integers(0, 3)).filter(np.any) | powers
