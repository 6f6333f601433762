"""The problem that callers state, the one-call way to solve it, and its profile."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sshape._data._arrays import Array, Document, freeze
from sshape._data._axis import Column, Position
from sshape._data._canonical import CanonicalData
from sshape._data._confidence import read_seed
from sshape._data._covariates import Table
from sshape._data._options import INFLECTED, OPPOSITE, Options, Trials, orient
from sshape._errors import require_choice
from sshape._estimators._bounded import bounded
from sshape._estimators._exact import oriented_y
from sshape._fit import Fit
from sshape._inference._shape_tests import ShapeTest, run_shape_test
from sshape._inference._summary import Layer
from sshape._rendering._picture import Picture
from sshape._solving._backend import Backend
from sshape._solving._solver import SEARCHES_FOR_REFITS, Solver
from sshape._storage._describing import describe_data, describe_task
from sshape._storage._restoring import restore_data
from sshape._task import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Profile:
    """The least RSS (`rss`) with the inflection point at each distinct x (`x`).

    Examples
    --------
    >>> sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5]).profile().x
    array([0., 1., 2., 3.])
    """

    x: NDArray[Any]
    rss: Array
    _data: CanonicalData = field(repr=False)

    def __getstate__(self) -> Document:
        return describe_data(self._data) | {"rss": self.rss}

    def __setstate__(self, state: Document) -> None:
        document = state["_sample"].describe() if "_sample" in state else state  # release 0.1
        data = restore_data(document, "the pickled profile")
        x = data.observations.axis.decode(freeze(data.design))
        vars(self).update(x=x, rss=freeze(state["rss"]), _data=data)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the profile and mark its minimum.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Examples
        --------
        >>> ax = sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5]).profile().plot()
        """
        from sshape._rendering._plots._axes import draw_in_full

        x = self._data.design
        rows = self._data.observations
        best = [self.rss.argmin()]
        layers = [Layer("fit", x, self.rss), Layer("point", x[best], self.rss[best], "minimum")]
        labels = rows.labels[0], "least RSS with the inflection here"
        return draw_in_full(ax, Picture(rows.axis, labels, layers))


class ShapeConstrainedProblem:
    """Least squares regression of y on x, over all curves of one shape.

    Parameters
    ----------
    x : array_like
        Numbers, dates or durations, in any order, with or without repeats.
    y : array_like
        One number for each x.
    weights : array_like, optional
        Non-negative, and ideally inverse to the variance of each y.
    trials : int or array_like, optional
        y counts successes out of this many. The curve is then a proportion from 0 to 1.
    shape : str
        "s", "convex", "concave", "monotone", "convex-concave" or "concave-convex". "symmetric" is
        an S that is so about its inflection point. "rise-fall" is an S up and an S down; if it is
        "decreasing", down and up. "auto" is a chain of as many S as the data show, up to 24.
    direction : {"increasing", "decreasing", "auto", "free"}, optional
        The shapes with "convex" or "concave" are free by default, and the others increasing.
        "auto" keeps the better of increasing and decreasing. For the shape "auto", it says which
        transition gives the estimates.
    transitions : int, optional
        For the shape "auto", exactly this many.
    lower, upper : float or "free", optional
        Known levels. The curve stays between them, and crossings are measured between them.
        With `trials` they are 0 and 1, unless the counts clearly level off inside one of those.
        "free" has a level estimated in any case.
    cumulative : bool
        y is a running total of events, so its errors add up.
    covariates : DataFrame, dict or array_like, optional
        Columns Z that enter linearly, as y = f(x) + Zβ. Text and categories are factors, whose
        first level is the baseline. The curve is f, and `Fit.coefficients` has β.
    clusters : array_like, optional
        A label for each row, such as its subject. Intervals then treat the cluster as the unit.
    inflection : optional
        Fix the inflection point, anywhere in the range of x.
    nan_policy : {"raise", "omit"}
        What to do with rows that have a NaN. Masked rows are always left out.
    log_x : bool
        Fit against log10 x, and report x in its own units. A zero dose is placed one decade
        below the lowest other.
    smooth : bool
        Return `Fit.smooth` of the least squares fit.
    robust : bool
        Set outliers aside, and name them in `Fit.outliers`.

    Examples
    --------
    >>> ShapeConstrainedProblem([0, 1, 2, 3, 4], [0.0, 0.1, 0.4, 0.9, 1.0]).solve().inflection_range
    (2.0, 3.0)
    """

    def __init__(
        self,
        x: Column,
        y: Column,
        *,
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
    ) -> None:
        self._task = Task.read(x, y, weights, Options.among(locals()), covariates, clusters)

    def __repr__(self) -> str:
        data = self._task.data
        shape, direction, fixed, _ = self._task.constraint
        extra = "" if fixed is None else f", inflection={data.observations.axis.scalar(fixed)!r}"
        return f"ShapeConstrainedProblem(<{data.count} rows>, {shape=}, {direction=}{extra})"

    def __getstate__(self) -> Document:
        return describe_task(self._task)

    def __setstate__(self, state: Document) -> None:
        if "_model" in state:  # from release 0.1
            state = state["_model"].describe(state["_assumed_increasing"])
        data = restore_data(state, "the pickled problem")
        options = Options.among(state)
        self._task = Task(data, options.constraint(state["inflection"]), options)

    def solve(self, backend: str | Backend | None = None, **backend_options: object) -> Fit:
        """Find the least squares fit.

        Parameters
        ----------
        backend : str or Backend, optional
            One of `sshape.backends()`; "primal-dual" by default.
        **backend_options
            The backend's own options, and ``strategy="scan-selected"`` or ``"scan-all"`` to run
            one of the core's searches on its projections.

        Raises
        ------
        SolverError
            If the backend's answer fails the KKT certificate.

        Examples
        --------
        >>> problem = sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5])
        >>> problem.solve("active-set").inflection
        1.0
        """
        task = self._task
        return Fit(task.check_direction(task.solve(Solver(backend, **backend_options))))

    def profile(self, backend: str | Backend | None = None, **backend_options: object) -> Profile:
        """The exact least RSS with the inflection point at each distinct x.

        With `robust`, it is that of the rows which are kept, and with covariates it is at their
        fitted coefficients. With the direction "auto", each place takes its better one.

        Parameters
        ----------
        backend, **backend_options
            As for `ShapeConstrainedProblem.solve`.

        Examples
        --------
        >>> sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5]).profile().rss.round(2)
        array([0.67, 0.  , 0.  , 0.67])
        """
        task = self._task
        solver = Solver(backend, **backend_options)
        data = task.data
        if task.options.robust or data.observations.covariates is not None:
            data = task.solve_exactly(solver).data
        shape, direction, *_ = task.constraint
        when = " for a profile, which needs one inflection point"
        require_choice("shape", shape, INFLECTED, when)
        x = data.x
        solver.check_search_size(len(x), SEARCHES_FOR_REFITS)
        least = np.full(len(x), np.inf)
        for each in OPPOSITE if direction == "auto" else [direction]:
            y = oriented_y(data, shape, each)
            within_levels = bounded(solver, data.bounds(orient(shape, each).sign))
            rss = within_levels.least_rss(x, y, data.weights, np.arange(len(x)), each != "free")
            least = np.minimum(least, rss)
        totals = freeze(np.array([data.total(rss) for rss in least.tolist()]))
        return Profile(data.observations.axis.decode(freeze(data.design)), totals, data)


def fit(
    x: Column,
    y: Column,
    *,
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
) -> Fit:
    """Make a `ShapeConstrainedProblem` and solve it.

    Parameters
    ----------
    x, y, weights, shape, direction, inflection, nan_policy, log_x
        As for `ShapeConstrainedProblem`.
    smooth, robust, trials, lower, upper, transitions, cumulative, covariates, clusters
        Likewise.
    backend, **backend_options
        As for `ShapeConstrainedProblem.solve`.

    Examples
    --------
    >>> result = fit([0, 1, 2, 3, 4], [0.0, 0.1, 0.4, 0.9, 1.0])
    >>> result.inflection, round(result.crossing(0.5), 6)
    (2.0, 2.2)
    """
    task = Task.read(x, y, weights, Options.among(locals()), covariates, clusters)
    return Fit(task.check_direction(task.solve(Solver(backend, **backend_options))))


def shape_test(
    x: Column,
    y: Column,
    null: str = "no-inflection",
    *,
    weights: Column | None = None,
    log_x: bool = False,
    nan_policy: str = "raise",
    seed: int = 0,
    backend: str | Backend | None = None,
) -> ShapeTest:
    """Test a simpler shape against an S that rises or falls. The rows must be independent.

    Parameters
    ----------
    x, y, weights, log_x, nan_policy
        As for `ShapeConstrainedProblem`.
    null : {"flat", "linear", "no-inflection"}
        Rejecting these shows a trend, a bend, and an inflection point.
    seed : int
        Of the bootstrap that gives the p-value.
    backend : str or Backend, optional

    Examples
    --------
    >>> x, y = sshape.datasets.sample("sine", 100)
    >>> sshape.shape_test(x, y, null="linear").pvalue < 0.01
    True
    """
    task = Task.read(x, y, weights, Options.among(locals()))
    return run_shape_test(task.data, null, Solver(backend), read_seed(seed))
