"""The contract of a backend, as assertions."""

from collections.abc import Iterable
from typing import Any

from hypothesis import HealthCheck, given, settings

from sshape._problem import ShapeConstrainedProblem
from sshape._solving._backend import Backend
from sshape._solving._cross_validation import cross_validate, reference_for
from sshape._solving._hard_problems import hard_problems
from sshape._solving._registry import find_backend
from sshape.testing._strategies import problem_arguments


def assert_agreement(
    problem: ShapeConstrainedProblem, backends: Iterable[str | Backend] | None = None
) -> None:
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

    It is tried first on fixed hard problems, where it must also break ties in the same way, and
    then on generated ones. A failure shows the smallest problem that hypothesis could find.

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
    pair = reference_for(tested), tested
    for name, problem in hard_problems(pair, extreme).items():
        report = cross_validate(problem, pair)
        if any(row.status != "ok" for row in report.rows):
            rule = "\nof equal fits, the first inflection point must win" if report.ok else ""
            raise AssertionError(f"backend {tested.name!r} fails on {name!r}:\n{report}{rule}")

    @settings(
        max_examples=max_examples,
        derandomize=derandomize,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(problem_arguments(extreme=extreme))
    def agrees(arguments: dict[str, Any]) -> None:
        assert_agreement(ShapeConstrainedProblem(**arguments), pair)

    agrees()
