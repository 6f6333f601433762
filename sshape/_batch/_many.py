"""Fit many curves, in parallel through joblib."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._batch._jobs import map_jobs, solver_factory
from sshape._batch._peers import yardstick
from sshape._data._arrays import Array, column, greatest, least, unmask
from sshape._data._axis import Column, Position
from sshape._data._observations import Trials
from sshape._data._options import Options
from sshape._errors import InputError, SShapeError, TooSlowError, as_own
from sshape._estimators._chain import Chain, Yardstick
from sshape._estimators._exact_rows import fit_each
from sshape._estimators._task import Task
from sshape._fit import Fit
from sshape._solving._backends._backend import Backend
from sshape._solving._backends._solver import Solver
from sshape._solving._cones._row_certificates import MOST_POINTS_IN_ROWS

_BATCH = 20_000  # points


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
    trials: Trials | None = None,
    lower: float | str | None = None,
    upper: float | str | None = None,
    transitions: int | None = None,
    cumulative: bool = False,
    backend: str | Backend | None = None,
    **backend_options: object,
) -> list[Fit | SShapeError]:
    """Fit each row of `curves` against the same x.

    Parameters
    ----------
    x, shape, direction, inflection, nan_policy, log_x, smooth, robust
        As for `ShapeConstrainedProblem`.
    lower, upper, transitions, cumulative
        Likewise.
    backend, **backend_options
        As for `ShapeConstrainedProblem.solve`.
    curves : 2-D array_like
        One curve a row.
    n_jobs : int, optional
        As in joblib, whose ``parallel_config`` chooses processes, threads or a Dask cluster.
    weights, trials : array_like, optional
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
    each = list(
        zip(_by_curve("weights", weights, rows), _by_curve("trials", trials, rows), strict=True)
    )
    own_weights = trials is not None or any(own is not weights for own, _ in each[:1])
    length = len(column("x", x)[0])
    if rows and all(len(row) != length for row in rows):
        raise InputError(
            f"x has length {length} but each curve has length {len(rows[0])}; pass one curve a row"
        )
    template = Task.read(x, np.zeros(length), None if own_weights else weights, options)
    solver = solver_factory(backend, backend_options)
    large, pairs = yardstick(rows if trials is None else []), list(zip(rows, each, strict=True))
    one = partial(_fit_one, x, options, None if own_weights else template, solver, large)
    is_plain = options._replace(direction=None, nan_policy="raise", log_x=False) == Options()
    if own_weights or not is_plain or length > MOST_POINTS_IN_ROWS or not solver().takes_batches:
        chains = list(map_jobs(one, pairs, n_jobs))
    else:  # compiled code then does most of the work, and threads save copying the results
        size = _BATCH // length
        batches = [rows[i : i + size] for i in range(0, len(rows), size)]
        work = map_jobs(partial(_fit_batch, template, solver, large), batches, n_jobs, threads=True)
        found = (chain for batch in work for chain in batch)
        chains = [chain or one(pair) for chain, pair in zip(found, pairs, strict=True)]
    return [Fit(each) if isinstance(each, Chain) else each for each in chains]


def _by_curve(name: str, values: Any, rows: list[Any]) -> list[Any]:
    """Values that all curves share, or one row of them for each."""
    if values is None or unmask(name, values)[0].shape[1:] in ((), (1,)):
        return [values] * len(rows)
    if len(each := _rows(name, values)) != len(rows):
        raise InputError(f"{name} has {len(each)} rows but curves has {len(rows)}; pass one each")
    return each


def _fit_batch(
    template: Task, solver: Callable[[], Solver], large: Yardstick | None, rows: list[Any]
) -> list[Chain | None]:
    """A row that is out of the ordinary in any way has None, and is left to `_fit_one`."""
    shape, chains = template.data.observations.x.shape, list[Chain | None]([None] * len(rows))
    plain = np.flatnonzero([_is_array(row) and row.shape == shape for row in rows])
    ys = np.array([rows[i] for i in plain], np.float64).reshape(-1, *shape)
    ordinary = np.abs(ys).max(axis=1) < 1e300  # and so finite
    if ordinary.any():
        worker = solver()
        found = fit_each(template.data, ys[ordinary], template.constraint.direction, worker)
        for i, part in zip(plain[ordinary].tolist(), found, strict=True):
            if part:
                chain = Chain(part.data, "s", (part,), worker.name, solver, yardstick=large)
                chains[i] = template.check_direction(chain)
    return chains


def _is_array(y: Any) -> bool:
    return type(y) is np.ndarray and y.dtype.kind in "fiub"


def _fit_one(
    x: Column,
    options: Options,
    template: Task | None,
    solver: Callable[[], Solver],
    large: Yardstick | None,
    curve: tuple[Any, tuple[Column | None, Trials | None]],
) -> Chain | SShapeError:
    y, (weights, trials) = curve
    try:
        if (
            template
            and _is_array(y)
            and y.shape == template.data.observations.x.shape
            and _finite(y)
        ):
            task = template._replace(data=template.data.with_y(y.astype(np.float64)))
        else:
            task = Task.read(x, y, weights, options, trials)
        return task.check_direction(task.solve(solver(), large))
    except TooSlowError:
        raise
    except Warning:  # which the caller has made an error
        raise
    except Exception as error:  # no curve's failure costs another's result
        return as_own(error)


def _finite(y: Array) -> bool:
    return math.isfinite(least(y)) and math.isfinite(greatest(y))


def _rows(name: str, table: Any) -> list[Any]:
    if isinstance(table, list | tuple) and all(hasattr(row, "__len__") for row in table):
        return list(table)  # as they are, so that one of the wrong length is one bad curve
    array, mask = unmask(name, table)
    if array.ndim != 2:
        raise InputError(f"{name} has shape {array.shape}; pass a 2-D array, one curve a row")
    return list(array if mask is None else table)
