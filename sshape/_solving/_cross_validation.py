"""Solve one problem with several backends, and compare their fits."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple
from weakref import WeakSet

import numpy as np

from sshape._data._arrays import Array, finite, freeze
from sshape._data._options import INFLECTED
from sshape._errors import InputError, SolverError, SShapeError, TooSlowError
from sshape._estimators._chain import Chain
from sshape._estimators._exact import oriented_y
from sshape._estimators._least_squares import least_squares
from sshape._problem import ShapeConstrainedProblem
from sshape._rendering._terminal import aligned
from sshape._solving import _registry
from sshape._solving._backend import Backend
from sshape._solving._cone import REPAIRS, Cone
from sshape._solving._solver import Solver, StrictSolver

_SAME_RSS = 1e-9  # root mean square residuals this close, over the spread of y, are equal
_SAME_CURVE = 1e-6  # of the spread of y
_NOTABLE_REPAIR = (
    1e-3  # of the spread of y: if `polish` moves an answer further, the report says so
)
_MOST_POINTS = 200_000  # in all the projections that `least_rss` is held to
_PASSING = ("ok", "tie", "skipped")
_FORMATS = {
    "backend": "",
    "status": "",
    "rss": ".12g",
    "difference": ".1e",
    "inflection": "",
    "primal": ".1e",
    "dual": ".1e",
    "slackness": ".1e",
    "seconds": ".3f",
}
_warmed_up: WeakSet[type[Backend]] = WeakSet()
Problem = ShapeConstrainedProblem


@dataclass(frozen=True)
class Row:
    """One backend's result. Its estimates are None if it gave no fit."""

    backend: str
    status: str  # "ok", "tie", "worse", "failed" or "skipped"
    seconds: float
    rss: float | None = None
    difference: float | None = None  # the largest, from the best fit, in the units of y
    inflection: float | str | None = None
    primal: float | None = None
    dual: float | None = None
    slackness: float | None = None
    message: str | None = None


@dataclass(frozen=True)
class Report:
    """The result of `cross_validate`. ``str(report)`` is a table of its `rows`.

    Examples
    --------
    >>> problem = sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5])
    >>> report = sshape.cross_validate(problem, ["primal-dual", "active-set"])
    >>> [row.status for row in report.rows]
    ['ok', 'ok']
    """

    rows: tuple[Row, ...]

    @property
    def ok(self) -> bool:
        """Whether some backend solved the problem, and none failed or found a worse fit."""
        statuses = [row.status for row in self.rows]
        is_solved = "ok" in statuses or "tie" in statuses
        return is_solved and all(status in _PASSING for status in statuses)

    def to_dict(self) -> dict[str, Any]:
        """The report as strict JSON values."""
        return {"ok": self.ok, "backends": [asdict(row) for row in self.rows]}

    def __str__(self) -> str:
        header = ["RSS" if name == "rss" else name for name in _FORMATS]
        cells = (
            ["-" if row[key] is None else format(row[key], form) for key, form in _FORMATS.items()]
            for row in map(asdict, self.rows)
        )
        return "\n".join([aligned(header, cells), *(r.message for r in self.rows if r.message)])


def cross_validate(problem: Problem, backends: Iterable[str | Backend] | None = None) -> Report:
    """Solve a problem with each backend, and compare every fit with the best.

    A certificate shows that a fit is best for its own inflection point; agreement between
    independent backends is the check that no other point is better. So a backend that is named
    alone is compared with a built-in one. No backend stands in for another here, and each one's
    optional methods are held to its projections.

    Parameters
    ----------
    problem : ShapeConstrainedProblem
    backends : iterable of str or Backend, optional
        By default all, except any for which the problem is too large; those are "skipped".

    Examples
    --------
    >>> problem = sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5])
    >>> sshape.cross_validate(problem, ["primal-dual", "active-set"]).ok
    True
    """
    if not isinstance(problem, ShapeConstrainedProblem):
        raise InputError(f"problem is a {type(problem).__name__}; pass a ShapeConstrainedProblem")
    named = [backends] if isinstance(backends, str | Backend) else backends
    chosen = [_registry.find_backend(b) for b in (_registry.backends() if named is None else named)]
    if not chosen:
        raise InputError("backends is empty; name at least one, or pass None for all")
    return compare_backends(problem, chosen, may_skip=named is None)


def compare_backends(
    problem: Problem,
    backends: list[Backend],
    may_skip: bool = False,
    most_repair: float = math.inf,
) -> Report:
    """A row for each backend, against the best fit that any of them found.

    A backend that declines the problem for its size fails, unless it `may_skip`. So does one whose
    answers `Cone.polish` had to move by more than `most_repair` on average.
    """
    attempts = [attempt(problem, backend, most_repair) for backend in backends]
    fits = [each.outcome for each in attempts if isinstance(each.outcome, Chain)]
    is_alone = len({backend.name for backend in backends}) == 1
    if fits and is_alone:
        second_opinion = attempt(problem, reference_for(backends[0])).outcome
        if isinstance(second_opinion, Chain):
            fits.insert(0, second_opinion)  # so that it settles a tie
    least = min(map(_root_mean_square, fits), default=0.0)
    best = [chain for chain in fits if _root_mean_square(chain) <= least + _SAME_RSS]
    rows = []
    for backend, (outcome, seconds, largest_repair) in zip(backends, attempts, strict=True):
        if isinstance(outcome, Chain):
            rows.append(_row_of(outcome, best[0], seconds, largest_repair))
        else:
            status = "skipped" if may_skip and isinstance(outcome, TooSlowError) else "failed"
            rows.append(Row(backend.name, status, seconds, message=str(outcome)))
    return Report(tuple(rows))


def reference_for(backend: Backend) -> Backend:
    """A built-in backend other than this one."""
    is_default = backend.name == _registry.DEFAULT_BACKEND
    return _registry.find_backend("active-set" if is_default else None)


class Attempt(NamedTuple):
    """What one backend made of one problem."""

    outcome: Chain | SShapeError
    seconds: float
    largest_repair: float = 0.0  # by `Cone.polish`, over the spread of y


def attempt(problem: Problem, backend: Backend, most_repair: float = math.inf) -> Attempt:
    """Solve a problem with no stand-in, and hold the backend's shortcuts to its projections."""
    if type(backend) not in _warmed_up:  # keeps most imports and compilation out of the time
        _warmed_up.add(type(backend))
        with suppress(SShapeError):
            Problem([0, 1], [0, 1])._task.solve(StrictSolver(backend))
    task = problem._task
    repairs: list[float] = []
    recording = REPAIRS.set(repairs)
    start = time.perf_counter()
    try:
        solver = StrictSolver(backend)
        chain = least_squares(task.data, task.constraint, solver)
        seconds = time.perf_counter() - start
        _check_shortcuts(solver, chain)
        _check_repairs(solver, repairs, most_repair)
    except SShapeError as error:
        return Attempt(error, time.perf_counter() - start)
    finally:
        REPAIRS.reset(recording)
    return Attempt(chain, seconds, max(repairs, default=0.0))


def _root_mean_square(chain: Chain) -> float:
    return math.sqrt(chain.misfit / chain.data.weights.sum())


def _row_of(chain: Chain, best: Chain, seconds: float, largest_repair: float) -> Row:
    """How one backend's fit compares with the best."""
    data = chain.data
    inflection = chain.lead.inflection
    difference = np.abs(chain.levels - best.levels).max()
    is_same_curve = data.canonical_lengths(difference) <= _SAME_CURVE
    status = "ok" if is_same_curve and inflection == best.lead.inflection else "tie"
    message = None
    if _root_mean_square(chain) > _root_mean_square(best) + _SAME_RSS:
        status = "worse"
        message = f"backend {chain.backend!r} found a worse fit than {best.backend!r}"
    elif largest_repair > _NOTABLE_REPAIR:
        message = (
            f"polish moved an answer of backend {chain.backend!r} by {largest_repair:.1%} of the "
            "spread of y"
        )
    return Row(
        chain.backend,
        status,
        seconds,
        rss=finite(chain.rss),
        difference=finite(difference),
        inflection=None if inflection is None else data.observations.axis.plain(inflection),
        message=message,
        **(asdict(chain.certificate) if chain.certificate else {}),
    )


def _check_repairs(solver: Solver, repairs: list[float], most_repair: float) -> None:
    """`Cone.polish` is an exact solver itself, so it can hide one that is simply wrong."""
    if repairs and np.mean(repairs) > most_repair:
        raise SolverError(
            f"backend {solver.name!r}: polish had to move its answers by {np.mean(repairs):.1%} of "
            f"the spread of y on average, where {most_repair:.1%} passes; the fits are then "
            "polish's own, so mend the solver or let it run longer"
        )


def _check_shortcuts(solver: Solver, chain: Chain) -> None:
    """A backend's optional methods must agree with the long way, wherever it searched."""
    for transition in chain.transitions:
        if transition.shape in INFLECTED and not transition.fixed:
            data = transition.data
            y = oriented_y(data, transition.shape, transition.direction)
            _check_least_rss(solver, data.x, y, data.weights, transition.direction != "free")
            rows = freeze(np.concatenate([y, -y[::-1], y])).reshape(3, -1)
            check_search_many(solver, solver, data.x, rows, data.weights)


def _check_least_rss(solver: Solver, x: Array, y: Array, weights: Array, increasing: bool) -> None:
    count = min(len(x), _MOST_POINTS // len(x) + 6)
    places = np.linspace(0, len(x) - 1, count).round().astype(np.intp)
    quick = solver.quick_rss(x, y, weights, places, increasing)
    for j, rss in zip(places[~np.isnan(quick)], quick[~np.isnan(quick)], strict=True):
        certified = solver.project(Cone(x, x.item(j), increasing), y, weights).rss
        if abs(rss - certified) > _SAME_RSS * weights.sum():
            raise SolverError(
                f"backend {solver.name!r}: least_rss gives {rss:.9g} at index {j}, "
                f"where its projection has {certified:.9g}"
            )


def check_search_many(solver: Solver, judge: Solver, x: Array, rows: Array, weights: Array) -> None:
    """Raise unless each row of a batch gets the inflection that the `judge` finds for it alone."""
    found = solver.search_many(x, rows, weights)
    if found is None:
        return
    for number, (row, place) in enumerate(zip(rows, found[0], strict=True)):
        best, _ = judge.search(x, row, weights, True)
        if place != best:
            raise SolverError(
                f"backend {solver.name!r}: search_many gives index {place} for row {number} of "
                f"{len(rows)}, and search gives {best}"
            )
