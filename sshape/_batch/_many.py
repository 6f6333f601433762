"""Fit many curves, in parallel through joblib."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sshape._data._arrays import Array, column, unmask
from sshape._dispatch._backend import Backend
from sshape._dispatch._registry import find_backend
from sshape._dispatch._solver import Session
from sshape._errors import InputError, SShapeError, TooSlowError
from sshape._fit import Fit
from sshape._problem import ShapeConstrainedProblem

Task = TypeVar("Task")
Result = TypeVar("Result")
_LARGEST_CHUNK = 250


def fit_many(
    x: Any,
    curves: Any,
    *,
    n_jobs: int | None = None,
    weights: Any = None,
    shape: str = "s",
    direction: str | None = None,
    inflection: Any = None,
    nan_policy: str = "raise",
    backend: str | Backend | None = None,
    **backend_options: Any,
) -> list[Fit | SShapeError]:
    """Fit each row of `curves` against the same x.

    Parameters
    ----------
    curves : 2-D array_like
        One curve a row.
    n_jobs : int, optional
        As in joblib, whose ``parallel_config`` chooses processes, threads or a Dask cluster.
    weights : array_like, optional
        One for each x, or one row for each curve. The other parameters are those of `sshape.fit`.

    Returns
    -------
    list
        For each curve its `Fit`, or the error that it raised: a bad curve loses no other.
        What is wrong for all of them, such as x or an option, is raised.

    Examples
    --------
    >>> first, second = fit_many([0, 1, 2, 3], [[0, 1, 4, 5], [0, None, 4, 5]])
    >>> first.inflection, type(second).__name__
    (1.0, 'InputError')
    """
    rows = _rows("curves", curves)
    own_weights = weights is not None and unmask("weights", weights)[0].shape[1:] not in ((), (1,))
    each = _rows("weights", weights) if own_weights else [weights] * len(rows)
    if len(each) != len(rows):
        raise InputError(f"weights has {len(each)} rows but curves has {len(rows)}; pass one each")
    statement: dict[str, Any] = {"shape": shape, "direction": direction, "inflection": inflection}
    problem = partial(ShapeConstrainedProblem, x=x, nan_policy=nan_policy, **statement)
    length = len(column("x", x)[0])
    if rows and all(len(row) != length for row in rows):
        raise InputError(
            f"x has length {length} but each curve has length {len(rows[0])}; pass one curve a row"
        )
    template = problem(y=np.zeros(length), weights=None if own_weights else weights)
    Session(backend, **backend_options)
    # Workers get the backend itself, so they need not have its plugin registered.
    session = partial(Session, find_backend(backend), **backend_options)
    one = partial(_fit_one, problem, None if own_weights else template, session)
    return list(map_jobs(one, list(zip(rows, each, strict=True)), n_jobs))


def map_jobs(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_jobs: int | None,
    streamed: bool = False,
) -> Iterator[Result]:
    """Yield `function` of each task, in order. If `streamed`, do so as soon as each is done."""
    from joblib import Parallel, delayed, effective_n_jobs

    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise InputError(f"n_jobs={n_jobs!r} is not valid; pass a count, or -1 for all processors")
    workers = effective_n_jobs(n_jobs)
    if workers == 1:
        yield from map(function, tasks)
        return
    size = min(max(len(tasks) // (8 * workers), 1), _LARGEST_CHUNK)
    chunks = (tasks[i : i + size] for i in range(0, len(tasks), size))
    parallel = Parallel(n_jobs, return_as="generator" if streamed else "list")
    for results in parallel(delayed(_map)(function, chunk) for chunk in chunks):
        yield from results


def _map(function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    return [function(task) for task in tasks]


def _fit_one(
    problem: Callable[..., ShapeConstrainedProblem],
    template: ShapeConstrainedProblem | None,
    session: Callable[[], Session],
    curve: tuple[Any, Any],
) -> Fit | SShapeError:
    y, weights = curve
    try:
        plain = type(y) is np.ndarray and y.dtype.kind in "fiub"
        if template and plain and y.shape == template._model.sample.rows.x.shape and _finite(y):
            return template._solve(session(), y.astype(np.float64))  # x is prepared only once
        return problem(y=y, weights=weights)._solve(session())
    except TooSlowError:
        raise
    except SShapeError as error:
        return error


def _finite(y: Array) -> bool:
    return math.isfinite(y.item(y.argmin())) and math.isfinite(y.item(y.argmax()))


def _rows(name: str, table: Any) -> list[Any]:
    if isinstance(table, list | tuple) and all(hasattr(row, "__len__") for row in table):
        return list(table)  # as they are, so that one of the wrong length is one bad curve
    array, mask = unmask(name, table)
    if array.ndim != 2:
        raise InputError(f"{name} has shape {array.shape}; pass a 2-D array, one curve a row")
    return list(array if mask is None else table)
