"""Fit every curve of a data frame."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from sshape._batch._curve_table import CurveTable, said_of
from sshape._batch._frames import CurveData, Names, split
from sshape._batch._jobs import map_curves, solver_factory
from sshape._batch._levels import with_levels
from sshape._batch._results import Keys, Result
from sshape._batch._yardstick import yardstick
from sshape._chains._chain import Yardstick
from sshape._data._axis import Position
from sshape._data._frames import Frame
from sshape._data._options import Options, direction_for_tables
from sshape._data._units import without_unit
from sshape._dispatch._backend import Backend
from sshape._dispatch._solver import Solver
from sshape._errors import SShapeError
from sshape._fit import Fit
from sshape._output._printable import printable
from sshape._reporting import _text
from sshape._reporting._figure import Request
from sshape._reporting._fit_summary import FitSummary, summarise
from sshape._tables._cutting._controls import Choice


class FitTable(CurveTable):
    """The fits that `fit_table` returns. ``table[name]`` is one curve's `Fit`.

    Iterating gives the names of all curves. Looking up one that failed raises its error.

    Examples
    --------
    >>> frame = {"x": [0, 1, 2, 3], "a": [0, 1, 4, 5], "b": [None] * 4}
    >>> table = sshape.fit_table(frame, y=["a", "b"])
    >>> list(table), table["a"].inflection, list(table.errors)
    (['a', 'b'], 1.0, ['b'])
    """

    def __init__(
        self, results: Sequence[Result], request: Request, automatic: bool, said: Sequence[str]
    ) -> None:
        super().__init__(results)
        self._request, self._automatic, self._said = request, automatic, said

    def __getitem__(self, name: object) -> Fit:
        return Fit(self._find(name)[1].chain)

    def __getstate__(self) -> dict[str, Any]:
        results = self._results.values()
        curves = [(r.name, r.about, r.keys.table, r.error or self[r.name]) for r in results]
        return {
            "curves": curves,
            "request": self._request._asdict(),
            "automatic": self._automatic,
            "said": self._said,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._request, self._automatic = Request(**state["request"]), state["automatic"]
        self._results, self._said = {}, state.get("said", ())
        for name, about, table, outcome in state["curves"]:
            result = Result(name, about, Keys(FitSummary, self._request, table))
            if isinstance(outcome, Fit):
                self._results[name] = result._replace(
                    summary=summarise(outcome._chain, self._request)
                )
            else:
                self._results[name] = result._replace(error=outcome)

    def summary(self) -> str:
        """One curve in full, or a row for each of many, as the command line prints them.

        Examples
        --------
        >>> print(sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).summary())
        a against x
        curve         increasing S (direction chosen from the data)
        ...
        """
        first, *others = self._results.values()
        if others or first.summary is None:
            return self._as_text()
        x_label, y_label = first.summary.chain.data.observations.labels
        group = "" if first.name in (y_label, without_unit(y_label)) else f"{first.name}: "
        title = printable(f"{group}{y_label} against {x_label}")
        return f"{title}\n{_text.describe(first.summary, self._automatic)}"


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
        Known levels, or the control curves to take them from, named as for `growth`'s blank.
    shape, direction, transitions, inflection, nan_policy, log_x, smooth, robust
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
    request = Request.checked(level, seed, at_y, crossing)
    curves, table, _ = split(frame, x, y, by, weights, log_x, trials)
    curves, solver = with_levels(curves, lower, upper), solver_factory(backend, backend_options)
    large = yardstick(curve.y.values for curve in curves if curve.trials is None)
    one = partial(_fit_one, options, request, Keys(FitSummary, request, table), solver, large)
    results = map_curves(one, curves, n_jobs, progress)
    return FitTable(results, request, direction == "auto" and shape != "auto", said_of(frame))


def _fit_one(
    options: Options,
    request: Request,
    keys: Keys,
    solver: Callable[[], Solver],
    large: Yardstick | None,
    curve: CurveData,
) -> Result:
    try:
        chain = curve.task(options).solve(solver(), large)
        return Result(curve.name, curve.about, keys, summarise(chain, request))
    except SShapeError as error:
        return Result(curve.name, curve.about, keys, error=error)
