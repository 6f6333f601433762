"""Fit each curve of a data frame."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sshape._batch._account import account_of
from sshape._batch._faint import flag_faint_curves
from sshape._batch._jobs import map_jobs, solver_factory
from sshape._batch._table import FitTable
from sshape._data._arrays import Frame, column
from sshape._data._axis import LogAxis, Position
from sshape._data._observations import read_doses
from sshape._data._options import CHAINED, Options, direction_for_tables
from sshape._errors import InputError, as_own, option
from sshape._experiment._controls import Choice
from sshape._experiment._curves import curves_of
from sshape._experiment._experiment import Experiment
from sshape._experiment._frames import Names, split
from sshape._experiment._readings import Readings, in_floats, task_of
from sshape._experiment._settings import Needs, Settings
from sshape._inference._diagnosis import diagnose
from sshape._inference._summarising import fit_schema, summarise
from sshape._inference._summary import Result, Schema
from sshape._rendering._outcome import Outcome
from sshape._solving._backend import Backend
from sshape._solving._solver import Solver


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
    covariates: Names | None = None,
    clusters: str | None = None,
    shape_test: str | None = None,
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
    covariates, clusters : str, optional
        The columns that hold them. `covariates` may be a list.
    shape_test : {"flat", "linear", "no-inflection"}, optional
        Also test each curve against this null, as `sshape.shape_test` does.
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
    names = [covariates] if isinstance(covariates, str) else list(covariates or ())
    contents = split(frame, x, y, by, weights, log_x, trials, names, clusters)
    schema = fit_schema(level, seed, at_y, crossing, shape_test)._replace(table=contents.table)
    if shape_test is not None and (names or clusters):
        raise InputError(
            f"{option('shape_test')} takes the rows to be independent and alike, so it cannot be "
            f"combined with {option('covariates' if names else 'clusters')}"
        )
    experiment = Experiment.of_curves(contents, Settings(lower=lower, upper=upper), Needs())
    curves = [curve for curve in curves_of(experiment) if not _is_bare_control(curve)]
    solver = solver_factory(backend, backend_options)
    fitter = _Fitter(schema, solver, _log_axis(curves), names, clusters)
    results = map_jobs(partial(fitter.fit, options), curves, n_jobs, progress)
    for i, usual in _directions_of_the_flat(results).items():
        results[i] = fitter.fit(options._replace(direction=usual), curves[i])
    flag_faint_curves(results)
    account = account_of(getattr(frame, "attrs", {}), experiment, curves)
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


class _Fitter(NamedTuple):
    """What the curves of a table share."""

    schema: Schema
    solver: Callable[[], Solver]
    log_axis: LogAxis | None
    covariates: Sequence[str]
    clusters: str | None

    def fit(self, options: Options, curve: Readings) -> Result:
        """A curve has its own levels, trials and scale, and takes its other options from these."""
        of_curve = "lower", "upper", "trials", "log_x"
        shared = {name: value for name, value in options._asdict().items() if name not in of_curve}
        result = Result(curve.name, dict(curve.about), self.schema)
        try:
            axis = self.log_axis if curve.log_x else None
            task = task_of(curve, shared, axis, self.covariates, self.clusters)
            return result._replace(summary=summarise(task.solve(self.solver()), self.schema))
        except Exception as error:  # no curve's failure costs another's result
            return result._replace(error=as_own(error))


def _directions_of_the_flat(results: Sequence[Result]) -> dict[int, str]:
    """For each curve that guessed its direction from noise, that of two thirds of the others."""
    flat = []
    votes = Counter[str]()
    for i, result in enumerate(results):
        chain = result.summary.chain if result.summary else None
        if chain is None or not chain.guessed or chain.shape in CHAINED:
            continue
        if "no-signal" in diagnose(chain).flags:
            flat.append(i)
        else:
            votes[chain.lead.direction] += 1
    for direction, count in votes.items():
        if 3 * count >= 2 * votes.total():
            return dict.fromkeys(flat, direction)
    return {}
