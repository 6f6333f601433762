"""Solve a problem with several backends, and compare; and the problems that break solvers."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any
from weakref import WeakSet

import numpy as np

from sshape import datasets
from sshape._data._arrays import Array, finite, freeze
from sshape._data._options import INFLECTED
from sshape._errors import InputError, SolverError, SShapeError, TooSlowError
from sshape._estimators._chain import Chain
from sshape._estimators._exact import oriented_y
from sshape._estimators._least_squares import least_squares
from sshape._estimators._task import Task
from sshape._problem import ShapeConstrainedProblem
from sshape._rendering._terminal import aligned
from sshape._solving import _registry
from sshape._solving._backend import Backend
from sshape._solving._cone import Cone
from sshape._solving._solver import Solver, StrictSolver

_SAME_RSS = 1e-9  # root mean square residuals this close, over the spread of y, are equal
_SAME_CURVE = 1e-6  # of the spread of y
_PASSING = ("ok", "tie", "skipped")
_FORMATS = {"backend": "", "status": "", "rss": ".12g", "difference": ".1e", "inflection": ""}
_FORMATS |= {"primal": ".1e", "dual": ".1e", "slackness": ".1e", "seconds": ".3f"}
_warmed_up: WeakSet[type[Backend]] = WeakSet()
_MOST_POINTS = 200_000  # in all the projections that `least_rss` is held to
Problem = ShapeConstrainedProblem
_LONG = 300  # points, among which a search that skips candidates must miss the best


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
        return "ok" in statuses and all(status in _PASSING for status in statuses)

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
    outcomes = [_attempt(problem._task, backend) for backend in chosen]
    fits = [outcome for outcome, _ in outcomes if isinstance(outcome, Chain)]
    if len({backend.name for backend in chosen}) == 1 and fits:
        second, _ = _attempt(problem._task, reference_for(chosen[0]))
        fits += [second] if isinstance(second, Chain) else []
    least = min(map(_distance, fits), default=0.0)
    best = [chain for chain in fits if _distance(chain) <= least + _SAME_RSS]
    rows = []
    for backend, (outcome, seconds) in zip(chosen, outcomes, strict=True):
        if isinstance(outcome, Chain):
            rows.append(_compare(outcome, best[0], seconds))
        else:
            status = "skipped" if named is None and isinstance(outcome, TooSlowError) else "failed"
            rows.append(Row(backend.name, status, seconds, message=str(outcome)))
    return Report(tuple(rows))


def reference_for(backend: Backend) -> Backend:
    """A built-in backend other than this one."""
    is_default = backend.name == _registry.DEFAULT_BACKEND
    return _registry.find_backend("active-set" if is_default else None)


def _attempt(task: Task, backend: Backend) -> tuple[Chain | SShapeError, float]:
    if type(backend) not in _warmed_up:  # keeps most imports and compilation out of the time
        _warmed_up.add(type(backend))
        with suppress(SShapeError):
            Problem([0, 1], [0, 1])._task.solve(StrictSolver(backend))
    start = time.perf_counter()
    try:
        solver = StrictSolver(backend)
        chain = least_squares(task.data, task.constraint, solver)
        seconds = time.perf_counter() - start
        for part in (each for each in chain.transitions if each.shape in INFLECTED):
            if not part.fixed:  # then its optional methods must agree with the long way
                x, y = part.data.x, oriented_y(part.data, part.shape, part.direction)
                _check_least_rss(solver, x, y, part.data.weights, part.direction != "free")
                _check_search_many(solver, x, y, part.data.weights)
    except SShapeError as error:
        return error, time.perf_counter() - start
    return chain, seconds


def _distance(chain: Chain) -> float:
    return math.sqrt(chain.misfit / chain.data.weights.sum())


def _compare(chain: Chain, best: Chain, seconds: float) -> Row:
    data, inflection = chain.data, chain.lead.inflection
    difference = np.abs(chain.levels - best.levels).max()
    same = data.canonical_lengths(difference) <= _SAME_CURVE and inflection == best.lead.inflection
    status, message = "ok" if same else "tie", None
    if _distance(chain) > _distance(best) + _SAME_RSS:
        status = "worse"
        message = f"backend {chain.backend!r} found a worse fit than {best.backend!r}"
    place = None if inflection is None else data.observations.axis.plain(inflection)
    proof = asdict(chain.certificate) if chain.certificate else {}
    found = finite(chain.rss), finite(difference), place
    return Row(chain.backend, status, seconds, *found, **proof, message=message)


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


def _check_search_many(solver: Solver, x: Array, y: Array, weights: Array) -> None:
    rows = freeze(np.concatenate([y, -y[::-1], y])).reshape(3, -1)
    found = solver.search_many(x, rows, weights)
    for row, place in zip(rows, found[0], strict=True) if found else ():
        best, _ = solver.search(x, row, weights, True)
        if place != best:
            said = f"search_many gives index {place}, and search {best}"
            raise SolverError(f"backend {solver.name!r}: {said}")


def hard_problems(backends: Iterable[Backend], extreme: bool = True) -> dict[str, Problem]:
    """The problems by name, as long as all the backends allow.

    The extreme ones are beyond most general-purpose solvers.
    """
    random = np.random.default_rng(0)
    n = 40
    x, y = datasets.sample("sine", n, seed=random)
    clean, noise = datasets.signal("sine", x), random.standard_normal(n)
    two_rises = np.tanh(30 * (x - 0.2)) + 1.5 * np.tanh(30 * (x - 0.75)) + 0.05 * noise
    problems = {
        "noisy S": Problem(x, y),
        "noiseless S": Problem(x, clean),
        "straight line": Problem(x, x),
        "constant": Problem(x, np.ones(n)),
        "pure noise": Problem(x, noise, direction="auto"),
        "wrong way": Problem(x, -y, direction="increasing"),
        "two rises": Problem(x, two_rises),
        "two optima": Problem([0, 1, 2, 3], [0, 1, 1, 2]),
        "step": Problem(x, x > 0.4),
        "0/1 responses": Problem(x, random.random(n) < x),
        "rounded": Problem(x, np.round(2 * y)),
        "low outlier": Problem(x, np.append(x[:-1] ** 2, -1000), direction="increasing"),
        "random x": Problem(np.sort(random.random(n)), y),
        "repeated x": Problem(np.round(x, 1), y),
        "uneven weights": Problem(x, y, weights=10 ** random.uniform(-2, 2, n)),
        "Unix times, tiny y": Problem(1.7e9 + 60 * np.arange(n), 1e-12 * y),
        "fixed inflection": Problem(x, y, inflection=0.2),
        "convex-concave": Problem(x, np.sin(-6 * x) + 0.1 * noise, shape="convex-concave"),
        "convex": Problem(x, np.abs(y), shape="convex"),
        "concave, decreasing": Problem(x, -y, shape="concave", direction="decreasing"),
        "monotone": Problem(x, y, shape="monotone"),
        "rise and fall": Problem(x[::3], np.sin(3 * x[::3]) + 0.1 * noise[::3], shape="rise-fall"),
        "one point": Problem([1], [2]),
        "two points": Problem([1, 2], [2, 1], direction="increasing"),
    }
    n_long = min([_LONG, *(b.max_search_points or b.max_points or _LONG for b in backends)])
    many, scatter = np.linspace(0, 1, n_long), random.standard_normal(n_long)
    jump = np.tanh(n_long * (many - 0.3779))
    problems["long, with a jump"] = Problem(many, many + jump + 0.02 * scatter)
    problems["long and noisy"] = Problem(many, datasets.signal("sine", many) + 0.1 * scatter)
    if extreme:
        clusters = np.sort(random.integers(5, size=n) + 1e-9 * random.random(n))
        problems["clustered x"] = Problem(clusters, y)
        problems["ten decades of x"] = Problem(np.logspace(-10, 0, n), y)
    return problems
