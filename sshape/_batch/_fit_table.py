"""Fit every curve of a data frame."""

from collections.abc import Callable
from functools import partial

from numpy.typing import ArrayLike

from sshape._batch._frames import CurveData, Frame, Names, split
from sshape._batch._jobs import map_jobs, solver_factory
from sshape._batch._results import Result
from sshape._batch._table import FitTable
from sshape._batch._yardstick import yardstick
from sshape._data._axis import Position
from sshape._data._options import Options, direction_for_tables
from sshape._dispatch._backend import Backend
from sshape._dispatch._solver import Solver
from sshape._errors import InputError, SShapeError
from sshape._fitting._solution import Yardstick
from sshape._fitting._task import Task
from sshape._output._progress import with_progress
from sshape._reporting._summary import Request, summarise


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
    level: float | None = None,
    seed: int = 0,
    at_y: ArrayLike = (),
    n_jobs: int | None = None,
    progress: bool = False,
    backend: str | Backend | None = None,
    **backend_options: object,
) -> FitTable:
    """Fit each curve of a long or a wide table.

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
    shape, direction, inflection, nan_policy, log_x, smooth, robust
        As for `ShapeConstrainedProblem`. As on the command line, each curve's direction is by
        default chosen from its data, and incomplete rows are left out.
    level, seed, at_y
        As for `Fit.to_dict`.
    n_jobs : int, optional
        As for `fit_many`.
    progress : bool
        Show a progress bar, if standard error is a terminal.
    backend, **backend_options
        As for `ShapeConstrainedProblem.solve`.

    Returns
    -------
    FitTable
        A curve that cannot be fitted is kept with its error, and loses no other.

    Examples
    --------
    >>> frame = {"strain": list("aaaabbbb"), "x": [0, 1, 2, 3] * 2, "y": [0, 1, 4, 5, 9, 9, 7, 1]}
    >>> sshape.fit_table(frame, by="strain").to_frame()[["name", "direction", "x50"]]
      name   direction       x50
    0    a  increasing  1.500000
    1    b  decreasing  2.333333
    """
    direction = direction_for_tables(shape, direction)
    options, request = Options.among(locals()), Request.checked(level, seed, at_y)
    curves = split(frame, x, y, by, weights, log_x)
    solver = solver_factory(backend, backend_options)
    one = partial(_fit_one, options, request, solver, yardstick(curve.y.values for curve in curves))
    work = map_jobs(one, curves, n_jobs, streamed=progress)
    results = list(with_progress(work, len(curves), "fitting") if progress else work)
    return FitTable(results, request, direction == "auto")


def _fit_one(
    options: Options,
    request: Request,
    solver: Callable[[], Solver],
    large: Yardstick | None,
    curve: CurveData,
) -> Result:
    try:
        if curve.error:
            raise InputError(curve.error)
        solution = Task.read(curve.x, curve.y, curve.weights, options).solve(solver(), large)
        return Result(curve.name, curve.about, summarise(solution, request))
    except SShapeError as error:
        return Result(curve.name, curve.about, error=error)
