"""The growth of every culture of a table."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sshape._batch._cultures import Well, prepare
from sshape._batch._curve_table import CurveTable, said_of
from sshape._batch._frames import Names, split
from sshape._batch._jobs import map_curves
from sshape._batch._results import Keys, Result
from sshape._batch._yardstick import yardstick
from sshape._chains._chain import Yardstick
from sshape._data._canonical import CanonicalData
from sshape._data._frames import Frame
from sshape._data._options import Options
from sshape._dispatch._solver import Solver
from sshape._errors import SShapeError
from sshape._growth._measure import Culture, Medium, measure
from sshape._growth._summary import GrowthSummary, describe_growth, restore_growth, summarise
from sshape._inference._flags import NO_SIGNAL
from sshape._inference._replicates import without_each
from sshape._output._printable import printable
from sshape._reporting import _text
from sshape._reporting._figure import Note, Request
from sshape._tables._cutting._blank import AUTO, Blank
from sshape._tables._cutting._controls import Choice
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

    def __init__(self, results: Sequence[Result], blank: str, said: Sequence[str]) -> None:
        super().__init__(results)
        self._blank, self._said = blank, [*said, f"blank: {blank}"]

    def __getstate__(self) -> dict[str, Any]:
        curves = [
            (
                name,
                about,
                keys.table,
                describe_growth(own) if isinstance(own, GrowthSummary) else error,
            )
            for name, about, keys, own, error in self._results.values()
        ]
        level = next(iter(self._results.values())).keys.request.level
        return {"curves": curves, "level": level, "blank": self._blank, "said": self._said}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_results" in state:
            state = _from_release_0_2(**state)
        request, self._blank, self._results = Request(state["level"]), state["blank"], {}
        self._said = state.get("said", [f"blank: {self._blank}"])
        for name, about, table, outcome in state["curves"]:
            failed = isinstance(outcome, SShapeError)
            found = (None, outcome) if failed else (restore_growth(outcome, request), None)
            self._results[name] = Result(name, about, Keys(GrowthSummary, request, table), *found)

    def __getitem__(self, name: object) -> dict[str, Any]:
        return self._find(name)[0].record()

    def to_dict(self) -> dict[str, Any]:
        """As for `FitTable`, with a sentence under "blank" that says what the blank was.

        Examples
        --------
        >>> sshape.growth({"x": [0, 1, 2, 3], "a": [0.1] * 4}, blank=0.1).to_dict()["blank"]
        '0.1, as given'
        """
        return super().to_dict() | {"blank": self._blank}

    def summary(self) -> str:
        """One culture in full, or a row for each of many, and what the blank was.

        Examples
        --------
        >>> print(sshape.growth({"x": [0, 1, 2, 3], "a": [0.1] * 4}, blank=0.1).summary())
        a
        blank         0.1
        flag          no-signal: ...
        """
        first, *others = self._results.values()
        if others or not first.summary:
            return f"{self._as_text()}\n\nblank: {printable(self._blank)}"
        summary = first.summary
        lines = [*_text.figure_lines(summary, 4), *_text.remarks(summary)]
        lines.append(("blank is", printable(self._blank)))
        return f"{printable(first.name)}\n{_text.as_text(lines, summary)}"


def _from_release_0_2(_results: dict[str, Any], _assumed: str) -> dict[str, Any]:
    """That release pickled its private objects, which `_legacy` stands in for."""
    old = [
        (r.name, r.about, r.keys.table, r.error or r.summary.describe()) for r in _results.values()
    ]
    level = next((r.summary.confidence for r in _results.values() if r.summary), None)
    return {"curves": old, "level": level, "blank": _assumed.removeprefix("blank: ")}


def growth(
    source: Frame | str | os.PathLike[str],
    x: str = "x",
    y: Names = "y",
    by: Names | None = None,
    *,
    blank: Choice | None = None,
    logged: str | None = None,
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
        as "H1:H12", or "COLUMN=VALUE". By default, or with "auto", the wells that are called
        blanks, or those that did not grow; failing those, the level from which each culture grows
        exponentially.
    logged : {"ln", "log2", "log10"}, optional
        The readings are already logarithms. All figures, and a blank's level, are of densities.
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
    request, (curves, table, columns) = (
        Request.checked(level, 0),
        split(frame, x, y, by, None, False),
    )
    wells = prepare(curves, columns, blank, logged)
    options = Options(shape="auto", direction="increasing", nan_policy="omit", robust=robust)
    large = yardstick(well.curve.y.values for well in wells)
    one = partial(_measure, Keys(GrowthSummary, request, table), options, large)
    said = dict.fromkeys(map(_origin, _merged([well.blank for well in wells])))
    return GrowthTable(map_curves(one, wells, n_jobs, progress), "; ".join(said), said_of(frame))


def _merged(blanks: Sequence[Blank]) -> list[Blank]:
    """One for each set of wells."""
    alike: dict[tuple[str, float], list[Blank]] = {}
    for blank in blanks:
        alike.setdefault((blank.wells or blank.origin, blank.spread), []).append(blank)
    return [
        same[0]._replace(levels=np.concatenate([b.levels for b in same])) for same in alike.values()
    ]


def _origin(blank: Blank) -> str:
    """A sentence that says what the blank is."""
    caution = "The growth rate depends on the blank, so give it if you know it"
    if blank.origin == "none":
        return f"assumed to be the level from which each culture grows exponentially. {caution}"
    low, middle, high = (f"{v:.4g}" for v in np.quantile(np.nan_to_num(blank.levels), [0, 0.5, 1]))
    if blank.origin == "given":
        return f"{middle}, as given"
    said = f"{middle}, the median of {blank.wells}" + f", which drift between {low} and {high}" * (
        low != high
    )
    return f"assumed to be {said}. {caution}" if blank.origin == "assumed" else said


def _measure(keys: Keys, options: Options, large: Yardstick | None, well: Well) -> Result:
    curve, unit, clock, blank = well
    try:
        task = curve.task(options)
        given, medium, drift = task.data.observations, None, np.zeros(len(blank.levels))
        if blank.origin != "none":
            level = float(np.median(blank.levels[given.used_rows()]))
            medium = Medium(level, blank.spread if blank.wells else None, blank.origin == "assumed")
            drift = blank.levels - level
        steady = CanonicalData(given._replace(y=given.y - drift))
        fit = task._replace(data=steady).solve(Solver(), large)
        if medium and blank.origin == "itself":
            culture = Culture(fit, NO_SIGNAL, medium.level, notes=[Note("a blank")])
        else:
            culture = measure(fit, medium)
        if blank.origin in ("none", "assumed") and culture.has_area:
            culture.notes.append(Note("blank assumed", "the growth rate depends on it", False))
        if clock and culture.has_area:
            culture.notes.append(Note("times of day", f"hours count from {clock}", False))
        others = [measure(other, medium) for other in without_each(fit) if culture.has_area]
        data = CanonicalData(fit.data.observations._replace(y=given.y))
        drifts = np.empty(len(data.design))
        drifts[data.by_row(np.arange(len(drifts)))] = drift[data.observations.used_rows()]
        return Result(
            curve.name,
            curve.about,
            keys,
            summarise(culture, data, drifts, keys.request, unit, others),
        )
    except SShapeError as error:
        return Result(curve.name, curve.about, keys, error=error)
