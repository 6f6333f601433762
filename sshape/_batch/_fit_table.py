"""Fit many curves: those of a data frame, or the rows of an array."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sshape._batch._faint import flag_faint_curves
from sshape._batch._jobs import map_jobs, solver_factory
from sshape._batch._table import FitTable, account_of
from sshape._data._arrays import Frame, column, unmask
from sshape._data._axis import Column, LogAxis, Position
from sshape._data._observations import read_doses
from sshape._data._options import CHAINED, Options, Trials, direction_for_tables
from sshape._errors import InputError, SShapeError, TooSlowError, as_own
from sshape._estimators._chain import Chain
from sshape._estimators._exact import fit_each
from sshape._experiment._controls import Choice
from sshape._experiment._curves import curves_of
from sshape._experiment._experiment import Experiment
from sshape._experiment._frames import Names, split
from sshape._experiment._readings import Readings, in_floats, task_of
from sshape._experiment._settings import Needs, Settings
from sshape._fit import Fit
from sshape._inference._diagnosis import diagnose
from sshape._inference._summarising import fit_schema, summarise
from sshape._inference._summary import Result, Schema
from sshape._rendering._picture import Outcome
from sshape._solving._backend import Backend
from sshape._solving._certificate import MOST_POINTS_IN_ROWS
from sshape._solving._solver import Solver
from sshape._task import Task

_BATCH = 20_000  # points


class _Fitter(NamedTuple):
    """What the curves of a batch share."""

    solver: Callable[[], Solver]
    template: Task | None = None  # for any y, if they share their weights too


def fit_table(
    frame: Frame,
    x: str = "x",
    y: Names = "y",
    by: Names | None = None,
    *,
    weights: str | None = None,
    shape: str = "s",
    direction: str | None = None,
    inflection: Position | None = None,
    nan_policy: str = "omit",
    log_x: bool | None = None,
    smooth: bool = False,
    robust: bool = False,
    trials: str | float | None = None,
    lower: Choice | None = None,
    upper: Choice | None = None,
    transitions: int | None = None,
    cumulative: bool = False,
    level: float | None = None,
    seed: int = 0,
    at_y: ArrayLike = (),
    crossing: ArrayLike = (),
    n_jobs: int | None = None,
    progress: bool = False,
    backend: str | Backend | None = None,
    **backend_options: object,
) -> FitTable:
    """Fit each curve of a long or a wide table. One that fails keeps its error, and loses no other.

    Parameters
    ----------
    frame : DataFrame
        From `read`, pandas, polars or pyarrow, or a dict of columns.
    x : str
        The column of x.
    y : str or list of str
        One curve is fitted to each. If the frame has no column "y", the default is every
        other numeric column.
    by : str or list of str, optional
        One curve is fitted to each combination of values. By default the column "curve", if any.
    weights : str, optional
        The column of weights.
    trials : str or int, optional
        The column of trials, or their number, if y counts successes.
    lower, upper : float, str or list of str, optional
        Known levels, "free", or control curves to take them from, named as for `read`.
    shape, direction, transitions, inflection, nan_policy, log_x, smooth, robust, cumulative
        As for `ShapeConstrainedProblem`. As on the command line, each curve's direction is by
        default chosen from its data, and incomplete rows are left out.
    level, seed, at_y, crossing
        As for `Fit.to_dict`.
    n_jobs : int, optional
        As for `fit_many`.
    progress : bool
        Show a progress bar, if standard error is a terminal.
    backend, **backend_options
        As for `ShapeConstrainedProblem.solve`.

    Examples
    --------
    >>> frame = {"strain": list("aaaabbbb"), "x": [0, 1, 2, 3] * 2, "y": [0, 1, 4, 5, 9, 9, 7, 1]}
    >>> sshape.fit_table(frame, by="strain").to_frame()[["name", "direction", "x50"]]
      name   direction       x50
    0    a  increasing  1.500000
    1    b  decreasing  2.333333
    """
    direction = direction_for_tables(shape, direction)
    numbers = {k: v for k, v in {"lower": lower, "upper": upper}.items() if isinstance(v, Real)}
    options = Options.among(locals() | {"lower": None, "upper": None} | numbers)
    schema = fit_schema(level, seed, at_y, crossing)
    contents = split(frame, x, y, by, weights, log_x, trials)
    experiment = Experiment.of_curves(contents, Settings(lower=lower, upper=upper), Needs())
    curves = [curve for curve in curves_of(experiment) if not _is_bare_control(curve)]
    solver = solver_factory(backend, backend_options)
    one = partial(_fit_one, schema._replace(table=contents.table), solver, _log_axis(curves))
    results = map_jobs(partial(one, options), curves, n_jobs, progress)
    chains = [result.summary.chain if result.summary else None for result in results]
    for i, usual in directions_of_the_flat(chains).items():
        results[i] = one(options._replace(direction=usual), curves[i])
    flag_faint_curves(results)
    account = account_of(frame)._replace(design=experiment.design_rows())
    return FitTable(Outcome(results, account, direction == "auto" and shape != "auto"))


def _is_bare_control(curve: Readings) -> bool:
    """Whether it only holds wells that were read once, at no dose or at one."""
    if curve.role == "sample":
        return False
    x = in_floats(curve, times=True).x
    return len(np.unique(x[np.isfinite(x)])) < 2 and not curve.error


def _log_axis(curves: Sequence[Readings]) -> LogAxis | None:
    """The one that curves on a log scale share, so that a dose of zero has one place."""
    doses = []
    for curve in curves:
        if curve.log_x:
            x, mask = column(curve.labels[0], curve.x)
            doses.append(read_doses(curve.labels[0], x if mask is None else x[~mask]))
    return LogAxis.of(curves[0].labels[0], np.concatenate(doses)) if doses else None


def _fit_one(
    schema: Schema,
    solver: Callable[[], Solver],
    log_axis: LogAxis | None,
    options: Options,
    curve: Readings,
) -> Result:
    own = "lower", "upper", "trials", "log_x"
    shared = {name: value for name, value in options._asdict().items() if name not in own}
    try:
        chain = task_of(curve, shared, log_axis if curve.log_x else None).solve(solver())
        return Result(curve.name, dict(curve.about), schema, summarise(chain, schema))
    except Exception as error:  # no curve's failure costs another's result
        return Result(curve.name, dict(curve.about), schema, error=as_own(error))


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
    options, rows = Options.among(locals())._replace(trials=None), _rows("curves", curves)
    weighted, counted = _by_curve("weights", weights, rows), _by_curve("trials", trials, rows)
    each = list(zip(rows, weighted, counted, strict=True))
    own_weights = trials is not None or any(own is not weights for own in weighted[:1])
    length = len(column("x", x)[0])
    if rows and all(len(row) != length for row in rows):
        lengths = f"x has length {length} but each curve has length {len(rows[0])}"
        raise InputError(f"{lengths}; pass one curve a row")
    template = Task.read(x, np.zeros(length), None if own_weights else weights, options)
    solver = solver_factory(backend, backend_options)
    fitter = _Fitter(solver, None if own_weights else template)
    one = partial(_fit_row, x, options, fitter)
    is_plain = options._replace(direction=None, nan_policy="raise", log_x=False) == Options()
    if own_weights or not is_plain or length > MOST_POINTS_IN_ROWS or not solver().takes_batches:
        chains = map_jobs(one, each, n_jobs)
    else:  # compiled code then does most of the work, and threads save copying the results
        size = _BATCH // length
        batches = [rows[i : i + size] for i in range(0, len(rows), size)]
        work = map_jobs(partial(_fit_batch, template, fitter), batches, n_jobs, threads=True)
        found = (chain for batch in work for chain in batch)
        chains = [chain or one(own) for chain, own in zip(found, each, strict=True)]
    return [Fit(each) if isinstance(each, Chain) else each for each in chains]


def _by_curve(name: str, values: Any, rows: list[Any]) -> list[Any]:
    """Values that all curves share, or one row of them for each."""
    if values is None or unmask(name, values)[0].shape[1:] in ((), (1,)):
        return [values] * len(rows)
    if len(each := _rows(name, values)) != len(rows):
        raise InputError(f"{name} has {len(each)} rows but curves has {len(rows)}; pass one each")
    return each


def _fit_batch(template: Task, fitter: _Fitter, rows: list[Any]) -> list[Chain | None]:
    """A row that is out of the ordinary in any way has None, and is left to `_fit_row`."""
    shape, chains = template.data.observations.x.shape, list[Chain | None]([None] * len(rows))
    solver = fitter.solver
    plain = np.flatnonzero([_suits(template, row) for row in rows])
    ys = np.array([rows[i] for i in plain], np.float64).reshape(-1, *shape)
    ordinary = np.abs(ys).max(axis=1) < 1e300  # and so finite
    if ordinary.any():
        worker = solver()
        found = fit_each(template.data, ys[ordinary], template.constraint.direction, worker)
        for i, part in zip(plain[ordinary].tolist(), found, strict=True):
            if part:
                chain = Chain(part.data, "s", (part,), worker.name, solver)
                chains[i] = template.check_direction(chain)
    return chains


def _suits(template: Task, y: Any) -> bool:
    is_array = type(y) is np.ndarray and y.dtype.kind in "fiub"
    return is_array and y.shape == template.data.observations.x.shape


def _fit_row(x: Column, options: Options, fitter: _Fitter, curve: Any) -> Chain | SShapeError:
    (solver, template), (y, weights, trials) = fitter, curve
    try:
        if template and _suits(template, y) and np.isfinite(y).all():
            task = template._replace(data=template.data.with_y(y.astype(np.float64)))
        else:
            task = Task.read(x, y, weights, options._replace(trials=trials))
        return task.check_direction(task.solve(solver()))
    except (TooSlowError, Warning):  # the second is one that the caller has made an error
        raise
    except Exception as error:  # no curve's failure costs another's result
        return as_own(error)


def _rows(name: str, table: Any) -> list[Any]:
    if isinstance(table, list | tuple) and all(hasattr(row, "__len__") for row in table):
        return list(table)  # as they are, so that one of the wrong length is one bad curve
    array, mask = unmask(name, table)
    if array.ndim != 2:
        raise InputError(f"{name} has shape {array.shape}; pass a 2-D array, one curve a row")
    return list(array if mask is None else table)


def directions_of_the_flat(chains: Sequence[Chain | None]) -> dict[int, str]:
    """The curves that guessed their direction from noise, and that of two thirds of the others."""
    guessed = {i: c for i, c in enumerate(chains) if c and c.guessed and c.shape not in CHAINED}
    flat = [i for i, chain in guessed.items() if "no-signal" in diagnose(chain).flags]
    ways = Counter(guessed[i].lead.direction for i in guessed.keys() - flat)
    usual = [way for way, count in ways.items() if 3 * count >= 2 * ways.total()]
    return {i: way for way in usual for i in flat}
