"""Fit many curves, in parallel through joblib."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._batch._jobs import map_jobs, solver_factory
from sshape._batch._yardstick import yardstick
from sshape._data._arrays import Array, column, unmask
from sshape._data._axis import Column, Position
from sshape._data._options import Options
from sshape._dispatch._backend import Backend
from sshape._dispatch._solver import Solver
from sshape._errors import InputError, SShapeError, TooSlowError
from sshape._fit import Fit
from sshape._fitting._solution import Solution, Yardstick
from sshape._fitting._task import Task


def fit_many(
    x: Column,
    curves: ArrayLike | Sequence[Column],
    *,
    n_jobs: int | None = None,
    weights: Column | None = None,
    shape: str = "s",
    direction: str | None = None,
    inflection: Position | None = None,
    nan_policy: str = "raise",
    log_x: bool = False,
    smooth: bool = False,
    robust: bool = False,
    backend: str | Backend | None = None,
    **backend_options: object,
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
    options = Options.among(locals())
    rows = _rows("curves", curves)
    own_weights = weights is not None and unmask("weights", weights)[0].shape[1:] not in ((), (1,))
    each = _rows("weights", weights) if own_weights else [weights] * len(rows)
    if len(each) != len(rows):
        raise InputError(f"weights has {len(each)} rows but curves has {len(rows)}; pass one each")
    length = len(column("x", x)[0])
    if rows and all(len(row) != length for row in rows):
        raise InputError(
            f"x has length {length} but each curve has length {len(rows[0])}; pass one curve a row"
        )
    template = Task.read(x, np.zeros(length), None if own_weights else weights, options)
    solver = solver_factory(backend, backend_options)
    one = partial(_fit_one, x, options, None if own_weights else template, solver, yardstick(rows))
    solutions = map_jobs(one, list(zip(rows, each, strict=True)), n_jobs)
    return [Fit(each) if isinstance(each, Solution) else each for each in solutions]


def _fit_one(
    x: Column,
    options: Options,
    template: Task | None,
    solver: Callable[[], Solver],
    large: Yardstick | None,
    curve: tuple[Any, Column | None],
) -> Solution | SShapeError:
    y, weights = curve
    try:
        plain = type(y) is np.ndarray and y.dtype.kind in "fiub"
        if template and plain and y.shape == template.data.observations.x.shape and _finite(y):
            task = template._replace(data=template.data.with_y(y.astype(np.float64)))
        else:
            task = Task.read(x, y, weights, options)
        return task.check_direction(task.solve(solver(), large))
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
