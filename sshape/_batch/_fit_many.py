"""Fit each row of an array against the same x."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sshape._batch._jobs import map_jobs, solver_factory
from sshape._data._arrays import column, unmask
from sshape._data._axis import Column, Position
from sshape._data._covariates import Table
from sshape._data._options import Options, Trials
from sshape._errors import InputError, SShapeError, TooSlowError, as_own
from sshape._estimators._chain import Chain
from sshape._estimators._exact import fit_each
from sshape._fit import Fit
from sshape._solving._backend import Backend
from sshape._solving._certificate import MOST_POINTS_IN_ROWS
from sshape._solving._solver import Solver
from sshape._task import Task

_BATCH = 20_000  # points


class _Curve(NamedTuple):
    """One row of each of the caller's arrays, not yet checked."""

    y: Column
    weights: Column | None
    trials: Trials | None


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
    covariates: Table | None = None,
    clusters: Column | None = None,
    backend: str | Backend | None = None,
    **backend_options: object,
) -> list[Fit | SShapeError]:
    """Fit each row of `curves` against the same x.

    Parameters
    ----------
    x, shape, direction, inflection, nan_policy, log_x, smooth, robust
        As for `ShapeConstrainedProblem`.
    lower, upper, transitions, cumulative, covariates, clusters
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
    options = Options.among(locals())._replace(trials=None)
    ys = _rows("curves", curves)
    each_weights = _for_each_curve("weights", weights, len(ys))
    each_trials = _for_each_curve("trials", trials, len(ys))
    each = list(map(_Curve, ys, each_weights, each_trials))
    length = len(column("x", x)[0])
    if ys and all(len(y) != length for y in ys):
        lengths = f"x has length {length} but each curve has length {len(ys[0])}"
        raise InputError(f"{lengths}; pass one curve a row")

    shares_weights = trials is None and all(row is weights for row in each_weights[:1])
    read = partial(Task.read, x, covariates=covariates, clusters=clusters)
    template = read(np.zeros(length), weights if shares_weights else None, options)
    solver = solver_factory(backend, backend_options)
    fit_one = partial(_fit_one, read, options, template if shares_weights else None, solver)

    is_plain = options._replace(direction=None, nan_policy="raise", log_x=False) == Options()
    is_plain = is_plain and shares_weights and covariates is None
    if is_plain and length <= MOST_POINTS_IN_ROWS and solver().takes_batches:
        # Compiled code then does most of the work, and threads save copying the results.
        size = _BATCH // length
        batches = [ys[i : i + size] for i in range(0, len(ys), size)]
        fitted = map_jobs(partial(_fit_batch, template, solver), batches, n_jobs, threads=True)
        in_batches = (chain for batch in fitted for chain in batch)
        chains = [chain or fit_one(curve) for chain, curve in zip(in_batches, each, strict=True)]
    else:
        chains = map_jobs(fit_one, each, n_jobs)
    return [Fit(chain) if isinstance(chain, Chain) else chain for chain in chains]


def _rows(name: str, table: Any) -> list[Any]:
    """The rows of a table, as they are, so that one of the wrong length is one bad curve."""
    if isinstance(table, list | tuple) and all(hasattr(row, "__len__") for row in table):
        return list(table)
    array, mask = unmask(name, table)
    if array.ndim != 2:
        raise InputError(f"{name} has shape {array.shape}; pass a 2-D array, one curve a row")
    return list(array if mask is None else table)


def _for_each_curve(name: str, values: object, curves: int) -> list[Any]:
    """From values that all curves share, or from one row of them for each."""
    if values is None or unmask(name, values)[0].shape[1:] in ((), (1,)):
        return [values] * curves
    rows = _rows(name, values)
    if len(rows) != curves:
        raise InputError(f"{name} has {len(rows)} rows but curves has {curves}; pass one each")
    return rows


def _fit_batch(
    template: Task, solver: Callable[[], Solver], ys: list[Column]
) -> list[Chain | None]:
    """A row that is out of the ordinary in any way has None, and is left to `_fit_one`."""
    places = np.flatnonzero([_suits(template, y) for y in ys])
    table = np.array([ys[i] for i in places], np.float64)
    table = table.reshape(-1, len(template.data.observations.x))
    is_finite = np.abs(table).max(axis=1) < 1e300
    chains: list[Chain | None] = [None] * len(ys)
    if not is_finite.any():
        return chains
    worker = solver()
    fits = fit_each(template.data, table[is_finite], template.constraint.direction, worker)
    for i, fit in zip(places[is_finite].tolist(), fits, strict=True):
        if fit:
            chains[i] = template.check_direction(Chain(fit.data, "s", (fit,), worker.name, solver))
    return chains


def _suits(template: Task, y: object) -> bool:
    """Whether it is an array of numbers, with one for each x."""
    shape = template.data.observations.x.shape
    return type(y) is np.ndarray and y.dtype.kind in "fiub" and y.shape == shape


def _fit_one(
    read: Callable[[Column, Column | None, Options], Task],
    options: Options,
    template: Task | None,
    solver: Callable[[], Solver],
    curve: _Curve,
) -> Chain | SShapeError:
    """An ordinary row takes the place of the `template`'s y, which spares checking x again."""
    try:
        if template and _suits(template, curve.y) and np.isfinite(np.asarray(curve.y)).all():
            task = template._replace(data=template.data.with_y(np.array(curve.y, np.float64)))
        else:
            task = read(curve.y, curve.weights, options._replace(trials=curve.trials))
        return task.check_direction(task.solve(solver()))
    except (TooSlowError, Warning):  # the second is one that the caller has made an error
        raise
    except Exception as error:  # no curve's failure costs another's result
        return as_own(error)
