"""A file's curves as a data frame, and the list of its tables."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from sshape._data._arrays import DataFrame, FilePath, Frame
from sshape._data._axis import LARGE_INTEGER, Position, clock
from sshape._data._units import unit_in
from sshape._errors import ON_COMMAND_LINE, InputError, listed, option, require_choice
from sshape._reading import _frame
from sshape._reading._cutting._controls import Choice, Plate, Well, blank_finder, find_levels
from sshape._reading._cutting._curves import Series
from sshape._reading._cutting._grouping import conditions
from sshape._reading._cutting._joining import joined, read_plate_map
from sshape._reading._cutting._wish import advised, every_well, find, read_curves
from sshape._reading._files._grid import around
from sshape._reading._files._source import File
from sshape._reading._frame import BLANK, USE_LEVEL, USE_LOG_X, Labels, beside, distinct
from sshape._reading._layouts._scan import find_tables
from sshape._reading._names import AXES
from sshape._reading._table import Format, FormatOptions, Found, Wish, typed
from sshape._reading._values import NumberReader, as_floats

_LAYOUTS = {"columns": "in columns", "rows": "in rows", "grids": "in a grid for each time"}


def read(
    path: FilePath | Frame,
    *,
    x: str | None = None,
    y: str | Sequence[str] = (),
    weights: str | None = None,
    by: str | Sequence[str] | None = None,
    where: str | Sequence[str] | Mapping[str, object] = (),
    table: str | int | None = None,
    layout: FilePath | None = None,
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
    **file_options: Unpack[FormatOptions],
) -> DataFrame:
    """Read the curves in a file as a long table. The options are the command line's.

    Parameters
    ----------
    path : path
        A file, perhaps compressed; "-" is standard input. A data frame is read as a file is.
    x, y, weights : str, optional
        Columns, by name or by number. `y` may be a list.
    by : str or list of str, optional
        One curve for each combination of values in these columns, or in those of `layout`.
    where : str, list of str or dict
        Keep the rows or wells for which "COLUMN=VALUE" holds.
    table : str or int, optional
        One of `tables`. By default the first that holds curves.
    layout : path, optional
        A plate map, whose columns join the result.
    pool : bool
        Make one curve of replicates that stand side by side.
    x_step : float or str, optional
        The step of x, such as "15min", for a table that has no times.
    x_range : (low, high), optional
        Keep this part of each curve. Times may be written "90min" or "1:30:00".
    log_x : bool
        Check that x suits a log scale, and have `fit_table` use one.
    blank, lower, upper : optional
        As for `growth` and `fit_table`. Given here, they are sought among all wells, whichever
        are kept.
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
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, values in where.items() for value in _several(values)]
    if trials is not None and weights is not None:
        raise InputError(f"counts are weighted by their trials, so leave out {option('weights')}")
    require_choice("axis", axis or AXES[0], AXES)
    x, step, counts = (None if each is None else str(each) for each in (x, x_step, trials))
    wish = Wish(x, _several(y), weights, _several(by), log_x, step, counts, pool, keep)
    plate_map = None if layout is None else read_plate_map(os.fspath(layout))
    wish = wish._replace(where=conditions(_several(where)), plate=plate_map, x_range=x_range)
    wish, form = wish._replace(table=table, axis=axis), _format(file_options)
    file = File.at(path, form) if isinstance(path, str | os.PathLike) else File("", b"", form, path)
    with advised(file, wish):
        every, found = find(file, wish)
        curves, notes, doubts = read_curves(found, wish)
    if len(curves) == 1 and curves[0].error:
        raise InputError(curves[0].error)
    if table is None and len(every) > 1:
        others = listed([each.name for each in every if each is not found])
        listing = "`sshape show`" if ON_COMMAND_LINE.get() else "sshape.tables"
        notes.append(f"the file also has {others}; choose with {option('table')}, or see {listing}")
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)

    names = distinct([curve.name for curve in curves])
    is_named = len(every) > 1 or bool(found.parts[0].title and found.parts[0].wells)
    levels = {k: v for k, v in {"lower": lower, "upper": upper}.items() if v is not None}
    columns: dict[str, Sequence[object]] = {USE_LOG_X: [log_x or None] * len(curves)}
    if blank is not None or levels:
        every_one, wells = (list(map(_as_well, each)) for each in (every_well(found, wish), curves))
        plate = Plate(every_one)
        columns |= {USE_LEVEL[k]: find_levels(k, v, plate, wells) for k, v in levels.items()}
        if blank is not None:
            blanks = blank_finder(blank)(plate, wells)
            columns |= zip(BLANK, zip(*blanks, strict=True), strict=True)
    frame = assemble(names, curves, columns)
    frame.attrs = {
        "read": sentence(found, curves, is_named),
        "notes": notes,
        "warnings": doubts,
        "table": found.name if is_named else None,
        "x_label": curves[0].labels[0],
        "y_labels": Labels(zip(names, (curve.labels[1] for curve in curves), strict=True)),
    }
    return frame


def tables(path: FilePath, **file_options: Unpack[FormatOptions]) -> list[dict[str, Any]]:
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
        "points", "curves" and "notes". If it cannot be read without options, "error" says which it
        needs.

    Examples
    --------
    >>> block = "t,a\\n0,1\\n1,2\\n2,3\\n"
    >>> _ = Path("reads.csv").write_text(f"OD\\n{block}\\nGFP\\n{block}")
    >>> [(table["name"], table["curves"]) for table in sshape.tables("reads.csv")]
    [('OD', ['a']), ('GFP', ['a'])]
    """
    file = File.at(path, _format(file_options))
    with advised(file, Wish()):
        return [_contents(file, found) for found in find_tables(file, Wish())]


def _format(options: FormatOptions) -> Format:
    if unknown := options.keys() - set(Format._fields):
        raise TypeError(f"{min(unknown)!r} is not an option for reading files")
    return Format(**options)


def _several(names: object) -> list[str]:
    if names is None:
        return []
    return list(map(str, names)) if isinstance(names, list | tuple | set) else [str(names)]


def _as_well(curve: Series) -> Well:
    # A curve's well is a column of a long table, and a part of its name in a wide one.
    about = {"well": curve.well, **curve.about} if curve.group and curve.well else curve.about
    trials = curve.weights if curve.counted else None
    y = curve.y if trials is None else curve.y / np.maximum(trials, 1)
    return Well(curve.name, about, curve.family, as_floats(curve.x), y)


def sentence(found: Found, curves: Sequence[Series], named: bool) -> str:
    """What was read, in one line."""
    table, names = found.parts[0], [curve.name for curve in curves]
    sizes = {len(curve.y) for curve in curves}
    which = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    sheet = "hidden sheet" if found.hidden else "sheet"
    places = [f"{sheet} {table.sheet!r}"] if table.sheet else []
    places += [f"table {found.name!r}"] if named and found.name != table.sheet else []
    source = f"{', '.join(places)}: " if places else ""
    reach = f" from {ends[0]} to {ends[1]}" if (ends := _ends(curves)) else ""
    count = f"{len(names):,} curves" if names[1:] else "1 curve"
    points = f"of {'up to ' if len(sizes) > 1 else ''}{max(sizes):,} points"
    along = f"x is {curves[0].labels[0]!r}{reach}"
    return f"read {source}{count} ({which}) {_LAYOUTS[table.layout]}, {points}; {along}"


def _contents(file: File, found: Found) -> dict[str, Any]:
    """One table, as strict JSON values."""
    table, block = found.parts[0], around(part.block for part in found.parts)
    columns = [part.name(i) for part in found.parts for i in range(len(part.names))]
    record: dict[str, Any] = {"name": found.name, "sheet": table.sheet or None}
    record |= {"layout": table.layout, "columns": list(dict.fromkeys(columns))}
    record |= {"x": None, "x_unit": None, "x_range": None, "points": table.length}
    record |= {"curves": [], "notes": [], "error": None, "cells": block and str(block)}
    try:
        with advised(file, Wish(table=found.name)):
            curves, notes, doubts = read_curves(found, Wish())
    except InputError as error:
        return record | {"error": str(error)}
    unit = unit_in(label := curves[0].labels[0])
    return record | {
        "x": label,
        "x_unit": "h:mm:ss" if curves[0].x.dtype.kind == "m" else unit and unit.symbol,
        "x_range": _ends(curves),
        "points": max(len(curve.y) for curve in curves),
        "curves": distinct([curve.name for curve in curves]),
        "notes": doubts + notes,
    }


def _ends(curves: Sequence[Series]) -> list[str] | None:
    import pandas as pd

    known = pd.concat(pd.Series(curve.x) for curve in curves[:100]).dropna()
    if known.empty:
        return None
    ends = known.min(), known.max()
    if known.dtype.kind == "m":
        return [clock(end / np.timedelta64(1, "s")) for end in ends]
    return [f"{end:.10g}" if known.dtype.kind == "f" else str(end) for end in ends]


def assemble(names: list[str], curves: list[Series], settings: Mapping[str, Any]) -> DataFrame:
    """`settings` have a value or an array for each curve. A column of None is left out."""
    import pandas as pd

    owners = np.repeat(np.arange(len(curves)), [len(curve.y) for curve in curves])

    def spread(values: Any) -> Any:
        is_by_row = isinstance(values[0], np.ndarray)
        return joined(values) if is_by_row else pd.Series(values).array.take(owners)

    columns = {_frame.CURVE: spread(names), "x": joined([curve.x for curve in curves])}
    columns["y"] = joined([curve.y for curve in curves])
    weights = _frame.TRIALS if curves[0].counted else _frame.WEIGHTS
    marker = _frame.USE_TRIALS if curves[0].counted else _frame.USE_WEIGHTS
    if is_weighted := curves[0].weights is not None:
        columns[weights] = joined([curve.weights for curve in curves])
    if any(curve.error for curve in curves):
        columns[_frame.UNREADABLE] = spread([curve.error for curve in curves])
    ours = _frame.WEIGHTS, *_frame.SETTINGS
    for key in dict.fromkeys(key for curve in curves for key in curve.about):
        if any(cells := [str(curve.about.get(key) or "") for curve in curves]):
            columns[beside(key, [*columns, *ours])] = spread(_native(cells))
    for key in curves[0].kept:
        cells = list(joined([curve.kept[key] for curve in curves]))
        columns[beside(key, [*columns, *ours])] = _native(cells)
    label = curves[0].labels[0]
    if unit_in(label) and curves[0].x.dtype.kind not in "mM":
        columns.setdefault(label, columns["x"].copy())
    more = {**settings, marker: [is_weighted or None] * len(curves)}
    more[_frame.STARTED] = [curve.started for curve in curves]
    if any(curve.replicates is not None and len(set(curve.replicates)) > 1 for curve in curves):
        more[_frame.REPLICATE] = [np.broadcast_to(c.replicates, len(c.y)) for c in curves]
    columns |= {k: spread(each) for k, each in more.items() if any(v is not None for v in each)}
    return pd.DataFrame(columns, copy=False)


def _native(cells: list[str]) -> Any:
    """Numbers if that loses nothing, as it would from 007 or 5%, and else the text."""
    import pandas as pd

    text = [cell or None for cell in cells]
    if any(cell.endswith("%") or (cell[:2].isdecimal() and cell[0] == "0") for cell in cells):
        return text
    try:
        data, faults, unit = NumberReader(typed("", cells, Format())).read(0)
    except InputError:
        return text
    is_lossy = any(np.array(text)[np.isnan(data)]) or (np.abs(data) > LARGE_INTEGER).any()
    if faults or unit or is_lossy:
        return text
    return pd.array(data, "Int64") if all(c.isdecimal() for c in cells if c) else data
