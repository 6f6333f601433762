"""One figure of every curve, as colours on the plate."""

import datetime as dt
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import LogAxis
from sshape._errors import InputError
from sshape._inference._estimates._summary import Result
from sshape._reading._table import listed
from sshape._rendering._output._printable import printable
from sshape._rendering._pictures._wells import (
    dress_as_plate,
    extent,
    grid_places,
    plate_places,
    short,
    shortened,
)
from sshape._rendering._records import rows_of
from sshape._rendering._wording import Wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(figure: "Figure", results: Sequence[Result], name: str) -> None:
    from matplotlib import colormaps, colors
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import PolyCollection

    values, unit = _values(results, name)
    wells = plate_places([result.name for result in results])
    places = wells or grid_places(len(results))
    rows, columns = map(len, extent(places))
    side = float(np.clip(10 / columns, 0.5, 0.9)) if wells else 1.3  # inches
    size = max(side * columns + 1.8, 6.5), max(0.75 * side * rows + 1.3, 3)
    figure.set(size_inches=size, layout_engine="constrained")
    ax = figure.add_subplot()
    dress_as_plate(ax, places, labelled=bool(wells))

    known = values[np.isfinite(values)]
    axis = next(r.summary.axis for r in results if r.summary)
    is_log = isinstance(axis, LogAxis) and 0 < 20 * known.min() < known.max()
    norm = (colors.LogNorm if is_log else colors.Normalize)(known.min(), known.max())
    shades = ScalarMappable(norm, colormaps["viridis"].with_extremes(bad="0.9"))
    fills = shades.to_rgba(np.ma.masked_invalid(values))
    squares = np.array(places)[:, None, ::-1] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    ax.add_collection(PolyCollection(list(squares), facecolors=fills, edgecolors="white"))
    style: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}
    for result, (row, column), value, fill in zip(results, places, values, fills, strict=True):
        flagged = "*" if result.summary and result.summary.flags else ""
        text = "-" if np.isnan(value) else short(value) + flagged
        text = text if wells else f"{shortened(result.name, 18)}\n{text}"
        ink = "white" if np.dot(fill[:3], [0.3, 0.6, 0.1]) < 0.5 else "black"
        ax.text(column + 0.5, row + 0.5, text, color=ink, size=7 if side < 0.6 else 9, **style)
    figure.colorbar(shades, ax=ax).set_label(printable(name) + unit, parse_math=False)
    ax.set_xlabel("*  has a flag: see the table        -  has no such figure", size=9)


def _values(results: Sequence[Result], name: str) -> tuple[Array, str]:
    """The figure of each curve, NaN where it has none; and its unit, if that needs saying."""
    rows = rows_of(results, native=True)
    figures = [key for key in max(rows, key=len) if any(_is_figure(row.get(key)) for row in rows)]
    if name not in figures:
        raise InputError(f"no curve has a figure named {name!r}; choose from {listed(figures, 30)}")
    cells = [row.get(name) for row in rows]
    first = next(result.summary for result in results if result.summary)
    declared = [each for each in first.schema.quantities if name.startswith(each.key)]
    quantity = max(declared, key=lambda each: len(each.key), default=None)
    known: list[Any] = [cell for cell in cells if _is_figure(cell)]
    if isinstance(known[0], Real):
        unit = quantity and Wording.of(first).symbol(quantity.dimension)
        values = np.array([cell if _is_figure(cell) else np.nan for cell in cells], float)
        return values, f" [{unit}]" if unit else ""
    start: Any = min(known) if isinstance(known[0], dt.date) else dt.timedelta()
    hours = [np.nan if cell is None else (cell - start) / dt.timedelta(hours=1) for cell in cells]
    return np.array(hours), f" [h after {start}]" if start else " [h]"


def _is_figure(cell: object) -> bool:
    return isinstance(cell, Real | dt.date | dt.timedelta) and not isinstance(cell, bool)
