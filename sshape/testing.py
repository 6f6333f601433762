"""A conformance suite and hypothesis strategies for the authors of backends.

Install ``sshape[testing]``, and call `check_backend` in a test.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from sshape._data._arrays import Array
from sshape._data._options import CHAINED, DIRECTIONS, INFLECTED, SYMMETRIC
from sshape._solving._backend import Backend
from sshape._solving._conformance import size_limit, trials, untried
from sshape._solving._cross_validation import Problem, cross_validate, reference_for
from sshape._solving._registry import find_backend

try:
    from hypothesis import HealthCheck, given, settings
    from hypothesis import strategies as st
except ImportError as _error:
    raise ImportError(
        "sshape.testing needs hypothesis; install sshape with the 'testing' extra"
    ) from _error

__all__ = ["assert_agreement", "check_backend", "problem_arguments", "problems"]

_ONE_PHASE = [shape for shape in DIRECTIONS if shape not in (*CHAINED, SYMMETRIC)]


def assert_agreement(problem: Problem, backends: Iterable[str | Backend] | None = None) -> None:
    """Assert that every backend passes the KKT certificate, and all reach the same RSS.

    Parameters
    ----------
    problem : ShapeConstrainedProblem
    backends : list, optional
        Names or instances; by default all that are registered.

    Examples
    --------
    >>> problem = sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5])
    >>> sshape.testing.assert_agreement(problem, ["primal-dual", "active-set"])
    """
    report = cross_validate(problem, backends)
    if not report.ok:
        raise AssertionError(f"the backends do not agree on {problem}:\n{report}")


def check_backend(
    backend: str | Backend,
    *,
    max_examples: int = 100,
    extreme: bool = False,
    derandomize: bool = True,
) -> None:
    """Raise an `AssertionError` unless a backend finds the same fits as the built-in ones.

    It is tried first on fixed hard problems, where it must also break ties in the same way, on a
    large batch and in several threads; and then on generated problems, of which a failure shows
    the smallest that hypothesis could find. No problem exceeds the backend's own limits. A line is
    printed if they kept something from being tried, or if `Cone.polish` moved an answer far.

    Parameters
    ----------
    backend : str or Backend
        A registered name, or an instance, which need not be registered.
    max_examples : int
        How many problems to generate.
    extreme : bool
        Also use badly spaced x and weights; see `problem_arguments`.
    derandomize : bool
        Generate the same problems on every run.

    Examples
    --------
    >>> sshape.testing.check_backend("active-set", max_examples=3)
    """
    tested = find_backend(backend)
    remarks = untried([tested])
    for trial in trials([tested], extreme):
        (row,) = (report := trial.run()).rows
        if row.status != "ok":
            is_tie = row.status == "tie"
            rule = "\nof equal fits, the first inflection point must win" if is_tie else ""
            raise AssertionError(
                f"backend {tested.name!r} fails on {trial.name!r}:\n{report}{rule}"
            )
        if row.message:
            remarks.append(f"on {trial.name!r}, {row.message}")

    @settings(
        max_examples=max_examples,
        derandomize=derandomize,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(problem_arguments(max_size=min(12, size_limit([tested])), extreme=extreme))
    def agrees(arguments: dict[str, Any]) -> None:
        assert_agreement(Problem(**arguments), [reference_for(tested), tested])

    agrees()
    for remark in remarks:
        print(remark)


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


def problems(*, max_size: int = 12, extreme: bool = False) -> st.SearchStrategy[Problem]:
    """The problems that `problem_arguments` describes.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(sshape.testing.problems(), bool).solve().certificate.ok
    True
    """
    arguments = problem_arguments(max_size=max_size, extreme=extreme)
    return arguments.map(lambda given: Problem(**given))


def _vectors(n: int, elements: st.SearchStrategy[Any]) -> st.SearchStrategy[Array]:
    return st.lists(elements, min_size=n, max_size=n).map(lambda v: np.array(v, dtype=float))


# Building a strategy takes longer than drawing from it, so these are kept.
@cache
def _positions(n: int, extreme: bool) -> st.SearchStrategy[Array]:
    """Values of x: shuffled, tied, tiny or like a clock's; if `extreme`, also badly spaced."""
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
