"""The problem that callers state, and the one-call way to solve it."""

import math
import warnings
from typing import Any

import numpy as np

from sshape._data._arrays import Array
from sshape._data._canonical import Sample
from sshape._data._observations import Rows, read_rows
from sshape._data._shapes import INFLECTED, resolve_direction
from sshape._dispatch._backend import Backend
from sshape._dispatch._solver import Session
from sshape._errors import InputError
from sshape._fit import Fit
from sshape._fitting._exact import Model
from sshape._profile import Profile, compute_profile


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
    shape : {"s", "convex", "concave", "monotone", "convex-concave", "concave-convex"}
    direction : {"increasing", "decreasing", "auto", "free"}, optional
        "s" and "monotone" are increasing by default, and the other shapes free.
        "auto" keeps the better of increasing and decreasing.
    inflection : optional
        Fix the inflection point, anywhere in the range of x.
    nan_policy : {"raise", "omit"}
        What to do with rows that have a NaN. Masked rows are always left out.

    Examples
    --------
    >>> problem = ShapeConstrainedProblem([0, 1, 2, 3, 4], [0.0, 0.1, 0.4, 0.9, 1.0])
    >>> problem.solve().inflection_range
    (2.0, 3.0)
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        *,
        weights: Any = None,
        shape: str = "s",
        direction: str | None = None,
        inflection: Any = None,
        nan_policy: str = "raise",
    ) -> None:
        resolved = resolve_direction(shape, direction)
        rows = read_rows(x, y, weights, nan_policy)
        fixed = None if inflection is None else _read_inflection(inflection, shape, rows)
        self._model = Model(Sample(rows), shape, resolved, fixed)
        self._assumed_increasing = direction is None and resolved == "increasing"

    def __repr__(self) -> str:
        sample, shape, direction, fixed = self._model
        extra = "" if fixed is None else f", inflection={sample.rows.axis.scalar(fixed)!r}"
        return (
            f"ShapeConstrainedProblem(<{sample.count} rows>, shape={shape!r}, "
            f"direction={direction!r}{extra})"
        )

    def solve(self, backend: str | Backend | None = None, **backend_options: Any) -> Fit:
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
        """
        return self._solve(Session(backend, **backend_options))

    def profile(self, backend: str | Backend | None = None, **backend_options: Any) -> Profile:
        """The exact least RSS with the inflection point at each distinct x. It takes O(n²) time."""
        return compute_profile(self._model, Session(backend, **backend_options))

    def _solve(self, session: Session, y: Array | None = None) -> Fit:
        """Solve this problem, or the same one with other finite responses."""
        model = self._model
        if y is not None:
            model = Model(model.sample.with_y(y), *model[1:])
        estimate = model.solve(session)
        if self._assumed_increasing and model.runs_the_other_way(estimate):
            warnings.warn(
                "the data decrease, but the default direction is 'increasing'; "
                "pass direction='decreasing' or 'auto'",
                stacklevel=3,
            )
        return Fit(estimate)


def fit(
    x: Any,
    y: Any,
    *,
    weights: Any = None,
    shape: str = "s",
    direction: str | None = None,
    inflection: Any = None,
    nan_policy: str = "raise",
    backend: str | Backend | None = None,
    **backend_options: Any,
) -> Fit:
    """Make a `ShapeConstrainedProblem` and solve it.

    Examples
    --------
    >>> result = fit([0, 1, 2, 3, 4], [0.0, 0.1, 0.4, 0.9, 1.0])
    >>> result.inflection, round(result.crossing(0.5), 6)
    (2.0, 2.2)
    """
    problem = ShapeConstrainedProblem(
        x,
        y,
        weights=weights,
        shape=shape,
        direction=direction,
        inflection=inflection,
        nan_policy=nan_policy,
    )
    return problem._solve(Session(backend, **backend_options))


def _read_inflection(inflection: Any, shape: str, rows: Rows) -> float:
    if shape not in INFLECTED:
        raise InputError(
            f"inflection cannot be fixed for shape {shape!r}, which has none; "
            f"leave it out, or choose from {', '.join(map(repr, INFLECTED))}"
        )
    located = rows.axis.locate("inflection", inflection)
    low, high = float(np.nanmin(rows.x)), float(np.nanmax(rows.x))
    if located.ndim or not low - 4 * math.ulp(low) <= located <= high + 4 * math.ulp(high):
        raise InputError(
            f"inflection={inflection!r} is not a point in the range of x; "
            f"pass one value from {rows.axis.scalar(low)} to {rows.axis.scalar(high)}"
        )
    return float(located)
