"""Fit every curve of a data frame."""

from collections.abc import Callable
from functools import partial
from numbers import Real

from numpy.typing import ArrayLike

from sshape._batch._frames import CurveData, Names, split
from sshape._batch._jobs import map_curves, solver_factory
from sshape._batch._levels import with_levels
from sshape._batch._peers import directions_of_the_flat, yardstick
from sshape._batch._table import FitTable, said_of
from sshape._data._axis import Position
from sshape._data._frames import Frame
from sshape._data._options import Options, direction_for_tables
from sshape._errors import as_own
from sshape._estimators._chain import Yardstick
from sshape._inference._estimates._fits import fit_schema, summarise
from sshape._inference._estimates._summary import Result, Schema
from sshape._reading._cutting._controls import Choice
from sshape._solving._backends._backend import Backend
from sshape._solving._backends._solver import Solver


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
    trials : str or int, optional
        The column of trials, or their number, if y counts successes.
    lower, upper : float, str or list of str, optional
        Known levels, "free", or control curves to take them from, named as for `growth`'s blank.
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
    numbers = {k: v for k, v in {"lower": lower, "upper": upper}.items() if isinstance(v, Real)}
    options = Options.among(locals() | {"lower": None, "upper": None} | numbers)
    schema = fit_schema(level, seed, at_y, crossing)
    curves, table, _ = split(frame, x, y, by, weights, log_x, trials)
    curves, solver = with_levels(curves, lower, upper), solver_factory(backend, backend_options)
    large = yardstick(curve.y.values for curve in curves if curve.trials is None)
    one = partial(_fit_one, schema._replace(table=table), solver, large)
    results = map_curves(partial(one, options), curves, n_jobs, progress)
    chains = [result.summary.chain if result.summary else None for result in results]
    for i, way in directions_of_the_flat(chains).items():
        results[i] = one(options._replace(direction=way), curves[i])
    return FitTable(results, said_of(frame), direction == "auto" and shape != "auto")


def _fit_one(
    schema: Schema,
    solver: Callable[[], Solver],
    large: Yardstick | None,
    options: Options,
    curve: CurveData,
) -> Result:
    try:
        chain = curve.task(options).solve(solver(), large)
        return Result(curve.name, curve.about, schema, summarise(chain, schema))
    except Exception as error:  # no curve's failure costs another's result
        return Result(curve.name, curve.about, schema, error=as_own(error))
