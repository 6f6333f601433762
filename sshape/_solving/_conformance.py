"""The fixed trials that a backend must pass, which `check_backend` and `sshape check` share."""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import CodeType, FrameType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sshape._data._arrays import freeze
from sshape._errors import SolverError, SShapeError
from sshape._solving import _hard_problems
from sshape._solving._backend import Backend
from sshape._solving._cross_validation import (
    Attempt,
    Problem,
    Report,
    Row,
    attempt,
    check_search_many,
    compare_backends,
    reference_for,
)
from sshape._solving._hard_problems import USUAL_SIZE
from sshape._solving._solver import StrictSolver

if TYPE_CHECKING:
    from _typeshed import TraceFunction

LONG_SIZE = 300
_DECEPTIVE_PROBLEMS = 4
_MOST_REPAIR = 0.005  # of the spread of y, by which `Cone.polish` may move answers on average
_BATCH_ROWS = 300  # more than a byte can count, and than a usual block holds
_SHORT_SIZE = 16  # points, in a curve of that batch or of the threads
_THREADS = 4
_PROBLEMS_IN_THREADS = 12
_PAUSE = 2e-4  # seconds
_PAUSES_A_LINE = 5


class Trial(NamedTuple):
    """One thing to try, and how to try it."""

    name: str
    run: Callable[[], Report]


def size_limit(backends: list[Backend]) -> int:
    """The most points that every one of some backends accepts, up to the longest that we try."""
    limits = [limit for each in backends for limit in (each.max_points, each.max_search_points)]
    return min([LONG_SIZE, *filter(None, limits)])


def untried(backends: list[Backend]) -> list[str]:
    """Sentences on what the backends' own limits keep out of the trials."""
    return [
        f"backend {each.name!r} accepts at most {size_limit([each])} points, so problems of up to "
        f"{LONG_SIZE} were cut to that size, and longer ones were not tried"
        for each in backends
        if size_limit([each]) < LONG_SIZE
    ]


def trials(backends: list[Backend], extreme: bool) -> Iterator[Trial]:
    """Hard problems within the backends' limits, then a large batch, and then threads.

    On the `extreme` problems a solver may lean on `Cone.polish` as much as it needs to.
    """
    longest = size_limit(backends)
    usual = min(USUAL_SIZE, longest)
    problems = _hard_problems.everyday_problems(usual) | _hard_problems.long_problems(longest)
    if any(type(each).search is not Backend.search for each in backends):
        problems |= _hard_problems.deceptive_problems(longest, _DECEPTIVE_PROBLEMS)
    for name, problem in problems.items():
        yield Trial(name, partial(compare_backends, problem, backends, most_repair=_MOST_REPAIR))
    if extreme:
        for name, problem in _hard_problems.extreme_problems(usual).items():
            yield Trial(name, partial(compare_backends, problem, backends))
    short = min(_SHORT_SIZE, longest)
    yield Trial("a large batch", partial(_try_each, _check_batch, backends, short))
    yield Trial("several threads", partial(_try_each, _check_threads, backends, short))


def _try_each(check: Callable[[Backend, int], None], backends: list[Backend], n: int) -> Report:
    """A row for each backend, which has failed if the `check` raises."""
    rows = []
    for backend in backends:
        start = time.perf_counter()
        try:
            check(backend, n)
            rows.append(Row(backend.name, "ok", time.perf_counter() - start))
        except SShapeError as error:
            seconds = time.perf_counter() - start
            rows.append(Row(backend.name, "failed", seconds, message=str(error)))
    return Report(tuple(rows))


def _check_batch(backend: Backend, n: int) -> None:
    """Every row of a batch of different curves must get its own best inflection point."""
    random = np.random.default_rng(0)
    x = freeze(np.linspace(0, 1, n))
    weights = freeze(random.uniform(0.2, 1, n))
    middles = random.uniform(0, 1, (_BATCH_ROWS, 1))
    curves = np.tanh(8 * (x - middles)) / 2 + random.uniform(-0.2, 0.2, (_BATCH_ROWS, n))
    rows = freeze(curves.ravel()).reshape(curves.shape)
    judge = StrictSolver(reference_for(backend))
    check_search_many(StrictSolver(backend), judge, x, rows, weights)


def _check_threads(backend: Backend, n: int) -> None:
    """Problems of one size, solved at the same time, must get the fits that they get alone."""
    x = np.linspace(0, 1, n)
    noise = np.random.default_rng(0).normal(0, 0.2, (_PROBLEMS_IN_THREADS, n))
    problems = [Problem(x, x + errors, direction="increasing") for errors in noise]
    # A solver's own changes to the warning filters are not safe in threads.
    with warnings.catch_warnings(), ThreadPoolExecutor(_THREADS) as pool:
        attempts = list(pool.map(partial(_attempt_with_pauses, backend), problems))
    for problem, (outcome, *_) in zip(problems, attempts, strict=True):
        if isinstance(outcome, SShapeError):
            fault = str(outcome)
        elif outcome.lead.inflection != problem.solve(reference_for(backend)).inflection:
            fault = "it found another inflection point"
        else:
            continue
        raise SolverError(
            f"backend {backend.name!r} is wrong when threads share it; keep all state in the "
            f"object that `fresh` returns ({fault})"
        )


def _attempt_with_pauses(backend: Backend, problem: Problem) -> Attempt:
    """Let the other threads run between the lines of the backend's own modules.

    Left to itself, Python changes threads so seldom that a short race would hardly ever show.
    """
    modules = {kind.__module__ for kind in type(backend).__mro__} - {Backend.__module__}
    visits: Counter[tuple[CodeType, int]] = Counter()

    def pause(frame: FrameType, event: str, argument: object) -> "TraceFunction | None":
        if frame.f_globals.get("__name__") not in modules:
            return None
        line = frame.f_code, frame.f_lineno
        visits[line] += 1
        if visits[line] <= _PAUSES_A_LINE:
            time.sleep(_PAUSE)
        return pause

    tracer = sys.gettrace()
    sys.settrace(pause)
    try:
        return attempt(problem, backend)
    finally:
        sys.settrace(tracer)
