"""The growth of every culture of a table."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sshape._batch._any_frame import Frame
from sshape._batch._cultures import Timed, blanks_of, in_hours, refuse_weights
from sshape._batch._curve_table import CurveTable
from sshape._batch._frames import Names, split
from sshape._batch._jobs import map_curves, solver_factory
from sshape._batch._results import Keys, Result
from sshape._batch._yardstick import yardstick
from sshape._data._options import Options
from sshape._dispatch._solver import Solver
from sshape._errors import SShapeError
from sshape._fitting._solution import Yardstick
from sshape._growth import _report
from sshape._growth._culture import Medium, measure
from sshape._growth._rise import Rise
from sshape._inference._noise import read_level
from sshape._output._printable import printable
from sshape._tables._blank import AUTO, Blank
from sshape._tables._controls import Choice
from sshape._tables._read import read


class GrowthTable(CurveTable):
    """What `growth` returns. ``table[name]`` is one culture's figures, as a dict.

    It has the methods of `FitTable`.

    Examples
    --------
    >>> hours = np.arange(49) / 2
    >>> table = sshape.growth({"x": hours, "A1": 1 / (1 + 999 * np.exp(-0.7 * hours))}, blank=0)
    >>> round(table["A1"]["doubling_time"], 1)
    1.0
    """

    def __init__(self, results: Sequence[Result], assumed: str) -> None:
        super().__init__(results)
        self._assumed = assumed

    def __getitem__(self, name: object) -> dict[str, Any]:
        return self._find(name)[0].record()

    def to_dict(self) -> dict[str, Any]:
        """As for `FitTable`, with a sentence under "blank" that says what the blank was.

        Examples
        --------
        >>> sshape.growth({"x": [0, 1, 2, 3], "a": [0.1] * 4}, blank=0.1).to_dict()["blank"]
        '0.1, as given'
        """
        return super().to_dict() | {"blank": self._assumed.removeprefix("blank: ")}

    def summary(self) -> str:
        """One culture in full, or a row for each of many, and what the blank was.

        Examples
        --------
        >>> print(sshape.growth({"x": [0, 1, 2, 3], "a": [0.1] * 4}, blank=0.1).summary())
        a
        flag           no-signal: ...
        """
        first, *others = self._results.values()
        if others or not isinstance(first.summary, _report.GrowthSummary):
            return f"{self._as_text(_report.cells, _report.ADVICE)}\n\n{printable(self._assumed)}"
        return (
            f"{printable(first.name)}\n{_report.describe(first.summary, printable(self._assumed))}"
        )


def growth(
    source: Frame | str | os.PathLike[str],
    x: str = "x",
    y: Names = "y",
    by: Names | None = None,
    *,
    blank: Choice | None = None,
    robust: bool = False,
    level: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> GrowthTable:
    """The largest specific growth rate, doubling time, lag, capacity and area of each culture.

    Parameters
    ----------
    source : DataFrame or path
        Densities over time, as for `fit_table`; or a file that `read` needs no options for.
    x, y, by
        As for `fit_table`. Times are turned into hours if their type or name gives their unit.
    blank : float, str or list of str, optional
        What a well without cells reads, or the wells to take that from: "H11,H12", a block such
        as "H1:H12", or "COLUMN=VALUE". By default, or with "auto", the wells that did not grow;
        failing those, the level from which each culture grows exponentially.
    robust : bool
        Set wild readings aside.
    level : float, optional
        Add confidence intervals at this level.
    n_jobs, progress
        As for `fit_table`.

    Returns
    -------
    GrowthTable

    Examples
    --------
    >>> hours = np.arange(49) / 2
    >>> plate = {"hours": hours, "A1": 0.1 + 1 / (1 + 999 * np.exp(-0.7 * hours)), "A2": [0.1] * 49}
    >>> table = sshape.growth(plate, "hours", blank="A2").to_frame()
    >>> table[["name", "flags", "max_growth_rate", "capacity"]].round(1)
      name      flags  max_growth_rate  capacity
    0   A1                         0.7       1.0
    1   A2  no-signal              NaN       NaN
    """
    if isinstance(source, str | os.PathLike):
        blank, ys = AUTO if blank is None else blank, () if y == "y" else y
        frame: Frame = read(source, x=None if x == "x" else x, y=ys, by=by, blank=blank)
        x, y, by, blank = "x", "y", None, None
    else:
        frame = source
    level = None if level is None else read_level(level)
    curves, table, columns = split(frame, x, y, by, None, False)
    refuse_weights(curves, columns)
    timed = list(map(in_hours, curves))
    blanks = blanks_of([each.curve for each in timed], blank)
    keys, options = Keys(_report.FIELDS, (), table), Options(nan_policy="omit", robust=robust)
    large = yardstick(curve.y.values for curve in curves)
    one = partial(_measure, keys, options, level, solver_factory(None, {}), large)
    results = map_curves(one, list(zip(timed, blanks, strict=True)), n_jobs, progress)
    return GrowthTable(results, "blank: " + "; ".join(dict.fromkeys(map(_origin, blanks))))


def _origin(blank: Blank) -> str:
    """A sentence that says what the blank is."""
    caution = "The growth rate depends on the blank, so give it if you know it"
    if blank.origin == "none":
        return f"assumed to be the level from which each culture grows exponentially. {caution}"
    level = f"{np.median(blank.levels):.4g}"
    if blank.origin == "assumed":
        return f"assumed to be {level}, the median of {blank.wells}. {caution}"
    return (
        f"{level}, as given" if blank.origin == "given" else f"{level}, the median of {blank.wells}"
    )


def _measure(
    keys: Keys,
    options: Options,
    level: float | None,
    solver: Callable[[], Solver],
    large: Yardstick | None,
    culture: tuple[Timed, Blank],
) -> Result:
    (curve, unit, _), blank = culture
    medium = None
    if blank.origin != "none":
        medium = Medium(float(np.median(blank.levels)), blank.spread if blank.wells else None)
    try:
        rise = Rise.of(
            curve.task(options).solve(solver(), large),
            medium.level if blank.origin != "assumed" and medium else 0.0,
            solver(),
        )
        found = measure(rise, medium, level, solver())
    except SShapeError as error:
        return Result(curve.name, curve.about, keys, error=error)
    if blank.origin in ("none", "assumed") and not rise.is_empty:
        found.notes.append(_report.ASSUMED)
    return Result(curve.name, curve.about, keys, _report.summarise(rise, found, unit, level))
