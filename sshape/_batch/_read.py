"""The functions that read files without fitting: their curves, their tables and their design."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from sshape._data._arrays import DataFrame, Document, FilePath, Frame
from sshape._data._axis import Position, clock
from sshape._data._names import counted
from sshape._errors import InputError
from sshape._experiment import _frames
from sshape._experiment._controls import Choice
from sshape._experiment._curves import curves_of
from sshape._experiment._experiment import Experiment
from sshape._experiment._readings import Readings, joined
from sshape._experiment._settings import Needs, Settings
from sshape._experiment._sources import FileOptions, Source, formats
from sshape._experiment._tidy import Labels, frame_of, tidy_frame

Sources = Source | Sequence[Source]
_SAMPLED = 100  # curves, whose range of x is told


def read(
    path: Sources,
    *,
    x: str | None = None,
    y: str | Sequence[str] = (),
    weights: str | None = None,
    by: str | Sequence[str] | None = None,
    where: str | Sequence[str] | Mapping[str, object] = (),
    table: str | int | None = None,
    layout: Sources | None = None,
    subtract: str | None = None,
    divide: str | None = None,
    pool: bool = False,
    x_step: float | str | None = None,
    x_range: tuple[Position, Position] | None = None,
    log_x: bool = False,
    blank: Choice | None = None,
    trials: str | float | None = None,
    lower: Choice | None = None,
    upper: Choice | None = None,
    axis: str | None = None,
    keep: Sequence[str] = (),
    **file_options: Unpack[FileOptions],
) -> DataFrame:
    """Read the curves in a file as a long table. The options are the command line's.

    Parameters
    ----------
    path : path or list of paths
        Files, perhaps compressed; "-" is standard input. A data frame is read as a file is.
    x, y, weights : str, optional
        Columns, by name or by number. `y` may be a list.
    by : str or list of str, optional
        One curve for each combination of values in these columns, or in those of `layout`.
    where : str, list of str or dict
        Keep the rows or wells for which "COLUMN=VALUE" holds.
    table : str or int, optional
        One of `tables`. By default the first that holds curves.
    layout : path or data frame, optional
        What is in each well or curve; or a list of such maps. Its columns join the result.
    subtract, divide : str, optional
        Another read of the same wells: a table of the file, a column, or another file.
    pool : bool
        Make one curve of replicates that stand side by side.
    x_step : float or str, optional
        The step of x, such as "15min", for a table that has no times.
    x_range : (low, high), optional
        Keep this part of each curve. Times may be written "90min" or "1:30:00".
    log_x : bool
        Check that x suits a log scale, and have `fit_table` use one.
    blank, lower, upper : optional
        A number, or the wells to take it from: "H11,H12", a block such as "H1:H12", or
        "COLUMN=VALUE". They are sought among all wells, whichever are kept.
    trials : str or int, optional
        The column of trials, by name, or their number.
    axis : {"dose", "time", "cycle", "temperature"}, optional
        What x is. It chooses among tables and columns, and another kind of x is refused.
    keep : list of str
        Patterns for columns that are never x or y. They and any unused ones are kept row by row.
    **file_options
        `sheet`, `header`, `transpose`, `encoding`, `delimiter`, `decimal`, `date_order`, `clock`;
        and `cells`, such as "B12:M108", for only that block, within which columns are then counted.

    Returns
    -------
    pandas.DataFrame
        The columns "curve", "x" and "y", and whatever else describes a curve or changes its fit.
        If x has a unit, it also stands under its own name, and has that unit while the two agree.
        In ``attrs``, "read" says what was read, "notes" what was assumed, and "x_label" what x is.

    Examples
    --------
    >>> _ = Path("plate.txt").write_text("Well,0s,600s,1200s\\nA1,1,2,4\\nA2,1,3,9\\n")
    >>> frame = sshape.read("plate.txt", y="A2")
    >>> frame
      curve       x    y  Time [s]
    0    A2     0.0  1.0       0.0
    1    A2   600.0  3.0     600.0
    2    A2  1200.0  9.0    1200.0
    >>> frame.attrs["x_label"]
    'Time [s]'
    """
    settings = Settings.of(
        x=x,
        y=y,
        weights=weights,
        by=by,
        where=where,
        table=table,
        layout=layout,
        subtract=subtract,
        divide=divide,
        pool=pool,
        x_step=x_step,
        x_range=x_range,
        log_x=log_x,
        blank=None if blank == "auto" else blank,
        trials=trials,
        lower=lower,
        upper=upper,
        axis=axis,
        keep=keep,
        **file_options,
    )
    experiment = Experiment.read(as_sources(path), settings, Needs())
    curves = [replace(curve, log_x=log_x) for curve in curves_of(experiment)]
    return described_frame(experiment, curves)


def tables(path: FilePath, **file_options: Unpack[FileOptions]) -> list[dict[str, Any]]:
    """List the tables in a file, as ``sshape show`` does.

    Parameters
    ----------
    path : path
    **file_options
        As for `read`.

    Returns
    -------
    list of dict
        For each table its "name", "sheet", "cells", "layout", "columns", "x", "x_unit", "x_range",
        "points", "curves" and "notes"; and as "options", the arguments of `read` that leave nothing
        to be guessed. If it cannot be read without options, "error" says which it needs.

    Examples
    --------
    >>> block = "t,a\\n0,1\\n1,2\\n2,3\\n"
    >>> _ = Path("reads.csv").write_text(f"OD\\n{block}\\nGFP\\n{block}")
    >>> [(table["name"], table["curves"]) for table in sshape.tables("reads.csv")]
    [('OD', ['a']), ('GFP', ['a'])]
    """
    return formats().tables(path, Settings.of(**file_options).request.file_options)


def design(
    *paths: Sources, layout: Sources | None = None, plot: FilePath | None = None, **options: Any
) -> DataFrame:
    """Show what sshape takes each well to be, as ``sshape design`` does.

    Parameters
    ----------
    *paths : path or data frame
        The files of one experiment.
    layout : path or data frame, optional
        What is in each well or curve. The result of this function is one, and may be edited.
    plot : path, optional
        Draw each plate in this .png, .svg or .pdf file, coloured by role and by each factor.
    **options
        Those of `read`, and `untreated`, which names wells as `blank` does.

    Returns
    -------
    pandas.DataFrame
        A row for each well, or for each curve where there are no wells, with its "plate", its
        "role" and its factors.

    Examples
    --------
    >>> _ = Path("day1.csv").write_text("hours,A1,A2\\n0,1,1\\n1,2,1\\n2,4,1\\n")
    >>> sshape.design("day1.csv", layout={"well": ["A1", "A2"], "strain": ["wt", "blank"]})
      plate well    role strain
    0  day1   A1  sample     wt
    1  day1   A2   blank  blank
    """
    sources = [source for path in paths for source in as_sources(path)]
    experiment = _without_an_assay(sources, Settings.of(layout=layout, **options))
    rows = experiment.design_rows()
    if plot is not None:
        from sshape._rendering._plots._designs import draw_design
        from sshape._rendering._plots._figures import make_figure

        make_figure(plot, lambda figure: draw_design(figure, rows))
    frame = frame_of(rows)
    frame.attrs["notes"] = experiment.notes
    return frame


def _without_an_assay(sources: Sequence[Source], settings: Settings) -> Experiment:
    """An experiment for which no assay has been named."""
    needs = Needs(standards=("amount", "some concentration"), design=True, is_only_shown=True)
    frame = lone_frame(sources)
    if frame is not None and _frames.is_from_read(frame):
        return Experiment.of_curves(_frames.split(frame), settings, needs)
    try:
        return Experiment.read(sources, settings, needs)
    except InputError as refusal:
        # A plate that was read once holds no curves without a layout, but it has wells.
        request = settings.request._replace(has_layout=True)
        try:
            return Experiment.read(sources, settings._replace(request=request), needs)
        except InputError:
            raise refusal from None


def as_sources(given: Sources) -> list[Source]:
    return list(given) if isinstance(given, list | tuple) else [given]  # type: ignore[list-item]


def lone_frame(sources: Sequence[Source]) -> Frame | None:
    """The source, if there is only one and it is no file."""
    if len(sources) != 1 or isinstance(sources[0], str | os.PathLike):
        return None
    return sources[0]


def described_frame(experiment: Experiment, curves: Sequence[Readings]) -> DataFrame:
    """The tidy frame of some curves, which says in its ``attrs`` what was read."""
    attrs = description_of(experiment, curves)
    frame = tidy_frame(curves)
    frame.attrs = attrs
    return frame


def description_of(experiment: Experiment, curves: Sequence[Readings]) -> Document:
    """What was read, and what was assumed. A lone curve that could not be read is an error."""
    if len(curves) == 1 and curves[0].error:
        raise InputError(curves[0].error)
    return {
        "read": what_was_read(experiment, curves),
        "notes": experiment.notes,
        "warnings": experiment.warnings,
        "table": experiment.contents.table,
        "x_label": curves[0].labels[0],
        "y_labels": Labels((curve.name, curve.labels[1]) for curve in curves),
        "files": list(experiment.files),
        "steps": experiment.steps,
    }


def what_was_read(experiment: Experiment, curves: Sequence[Readings]) -> str:
    """In one line."""
    contents = experiment.contents
    origin = f"{contents.origin}: " if contents.origin else ""
    if len(experiment.files) > 1:
        origin = f"{len(experiment.files)} files: "
    sizes = {len(curve.y) for curve in curves}
    if sizes == {1} and curves[0].is_point:
        return f"read {origin}{counted(len(curves), 'well')}, each with one {curves[0].labels[1]!r}"
    names = curves[0].name if len(curves) == 1 else f"{curves[0].name} to {curves[-1].name}"
    arrangement = "from single wells" if contents.wells[0].is_point else contents.arrangement
    which = f"{counted(len(curves), 'curve')} ({names}) {arrangement}"
    points = f"of {'up to ' if len(sizes) > 1 else ''}{max(sizes):,} points"
    ends = ends_of_x(curves)
    reach = f" from {ends[0]} to {ends[1]}" if ends else ""
    return f"read {origin}{which}, {points}; x is {curves[0].labels[0]!r}{reach}"


def ends_of_x(curves: Sequence[Readings]) -> list[str] | None:
    """The lowest and the highest x of some curves, as text."""
    x = joined([curve.x for curve in curves[:_SAMPLED]])
    if x.dtype.kind == "f":  # which spares most commands the import of pandas
        known = x[~np.isnan(x)]
        return [f"{known.min():.10g}", f"{known.max():.10g}"] if len(known) else None
    import pandas as pd

    series = pd.Series(x).dropna()
    if series.empty:
        return None
    ends = series.min(), series.max()
    if series.dtype.kind == "m":
        return [clock(end / np.timedelta64(1, "s")) for end in ends]
    return list(map(str, ends))
