"""Say what the tables of a file hold."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sshape._data._time_axis import clock
from sshape._data._units import unit_in
from sshape._errors import InputError
from sshape._reading._cutting._curves import Series
from sshape._reading._cutting._wish import Picked
from sshape._reading._files._block import around
from sshape._reading._frame import distinct
from sshape._reading._table import Found

_LAYOUTS = {"columns": "in columns", "rows": "in rows", "grids": "in a grid for each time"}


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
    return (
        f"read {source}{len(names):,} curve{'s' * (len(names) > 1)} ({which}) "
        f"{_LAYOUTS[table.layout]}, of {'up to ' * (len(sizes) > 1)}{max(sizes):,} points; "
        f"x is {curves[0].labels[0]!r}{reach}"
    )


def contents(found: Found, pick: Callable[[], Picked]) -> dict[str, Any]:
    """One table, as strict JSON values."""
    table = found.parts[0]
    columns = [part.name(i) for part in found.parts for i in range(len(part.names))]
    record: dict[str, Any] = {"name": found.name, "sheet": table.sheet or None}
    record |= {"layout": table.layout, "columns": list(dict.fromkeys(columns))}
    block = around(part.block for part in found.parts)
    cells = {"cells": block and str(block)}
    record |= {"x": None, "x_unit": None, "x_range": None, "points": len(table.row_numbers)}
    try:
        curves, notes, doubts = pick()
    except InputError as error:
        return record | {"curves": [], "notes": [], "error": str(error)} | cells
    label = curves[0].labels[0]
    unit = unit_in(label)
    return record | {
        "x": label,
        "x_unit": "h:mm:ss" if curves[0].x.dtype.kind == "m" else unit and unit.symbol,
        "x_range": _ends(curves),
        "points": max(len(curve.y) for curve in curves),
        "curves": distinct([curve.name for curve in curves]),
        "notes": doubts + notes,
        "error": None,
        **cells,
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
