"""The growth of every culture of a table."""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sshape._batch._curve_table import CurveTable
from sshape._batch._frames import CurveData, Frame, Names, said_of, split
from sshape._batch._jobs import map_curves, solver_factory
from sshape._batch._results import Keys, Result
from sshape._batch._yardstick import yardstick
from sshape._data._arrays import column, floats
from sshape._data._axis import Labelled
from sshape._data._options import Options
from sshape._data._time_axis import infer_time_axis
from sshape._data._units import unit_in, with_unit, without_unit
from sshape._dispatch._solver import Solver
from sshape._errors import InputError, SShapeError
from sshape._fitting._solution import Yardstick
from sshape._growth import _report
from sshape._growth._culture import Medium, measure
from sshape._growth._rise import Rise
from sshape._inference._noise import read_level
from sshape._output._printable import printable
from sshape._tables._blank import AUTO, Blank, BlankChoice, Candidate, find_blank
from sshape._tables._read import read
from sshape._tables._table import listed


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
    blank: BlankChoice | None = None,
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
    said, level = said_of(frame), None if level is None else read_level(level)
    curves, unit = _in_hours(split(frame, x, y, by, None, False))
    if curves[0].weights is not None:
        raise InputError(
            "growth takes no weights, since it works out the noise of each reading itself; "
            "read the file without them, and drop the rows that should not count"
        )
    chosen = Blank(*said["blank"]) if said.get("blank") else None
    if blank is not None or said.get("blank") is None:
        wells = [Candidate(curve.name, curve.about, _floats(curve.y)) for curve in curves]
        chosen = find_blank(AUTO if blank is None else blank, wells)
    if chosen and chosen.grew:
        warnings.warn(f"the blank includes {listed(chosen.grew, 6)}, which grew", stacklevel=2)

    keys = Keys(_report.FIELDS, (), said.get("table"))
    options = Options(nan_policy="omit", robust=robust)
    large = yardstick(curve.y.values for curve in curves)
    one = partial(_measure, keys, options, chosen, level, unit, solver_factory(None, {}), large)
    results = map_curves(one, curves, n_jobs, progress)
    return GrowthTable(results, _origin(chosen))


def _floats(values: Labelled) -> Any:
    return floats(values.name, column(values.name, values.values)[0])


def _in_hours(curves: list[CurveData]) -> tuple[list[CurveData], str | None]:
    """Durations count from 0, and dates from the earliest. Bare numbers stay as they are."""
    label = curves[0].x.name
    arrays = [column(label, curve.x.values)[0] for curve in curves]
    axis, unit = infer_time_axis(np.concatenate(arrays), False), unit_in(label)
    if axis:
        hours = [(axis.encode(label, array) + axis.head_start) / 3600 for array in arrays]
    elif unit and unit.kind == "time":
        hours = [floats(label, array) * unit.size / 3600 for array in arrays]
    else:
        return curves, None
    if axis or (unit and unit.symbol != "h"):
        label = with_unit(without_unit(label) if axis or "[" in label else "Time", "h")
    return [c._replace(x=Labelled(x, label)) for c, x in zip(curves, hours, strict=True)], "h"


def _origin(blank: Blank | None) -> str:
    """A sentence that says what the blank is."""
    caution = "The growth rate depends on the blank; pass --blank if you know it"
    if blank is None:
        return (
            f"blank: assumed to be the level from which each culture grows exponentially. {caution}"
        )
    if blank.assumed:
        wells = f"the {len(blank.curves)} wells that did not grow"
        return f"blank: assumed to be {blank.level:.4g}, the median of {wells}. {caution}"
    source = f"the median of {listed(blank.curves, 6)}" if blank.curves else "as given"
    return f"blank: {blank.level:.4g}, {source}"


def _measure(
    keys: Keys,
    options: Options,
    blank: Blank | None,
    level: float | None,
    unit: str | None,
    solver: Callable[[], Solver],
    large: Yardstick | None,
    curve: CurveData,
) -> Result:
    try:
        task = curve.task(options)
        rise = Rise.of(task.solve(solver(), large), solver())
        medium = blank and Medium(blank.level, blank.spread if blank.curves else None)
        culture = measure(rise, medium, level, solver())
    except SShapeError as error:
        return Result(curve.name, curve.about, keys, error=error)
    if (blank is None or blank.assumed) and not rise.is_empty:
        culture.notes.append(_report.ASSUMED)
    return Result(curve.name, curve.about, keys, _report.summarise(rise, culture, unit, level))
