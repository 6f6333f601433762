"""One estimate of every curve, as the colour of its well."""

import datetime as dt
from collections.abc import Sequence
from numbers import Real

import numpy as np
from matplotlib import cm, colormaps, colors
from matplotlib.figure import Figure

from sshape._data._arrays import Array
from sshape._data._axis import LogAxis
from sshape._errors import InputError, listed
from sshape._inference._summary import Result, Summary
from sshape._rendering._places import extent, grid_places, plate_places
from sshape._rendering._plots._axes import shortened
from sshape._rendering._plots._plate import draw_wells, short
from sshape._rendering._rows import rows_of
from sshape._rendering._terminal import printable
from sshape._rendering._wording import Wording

_WIDE_RANGE = 20  # fold, over which doses are coloured by their logarithms
_LUMINANCE = 0.3, 0.6, 0.1  # of red, green and blue


def draw_heat_map(figure: Figure, results: Sequence[Result], key: str) -> None:
    """Curves that are no wells stand in a grid, with their names."""
    first = next(result.summary for result in results if result.summary)
    values, unit = _values(results, first, key)
    wells = plate_places([result.name for result in results])
    places = wells or grid_places(len(results))
    rows, columns = map(len, extent(places))
    side = float(np.clip(10 / columns, 0.5, 0.9)) if wells else 1.3  # inches
    figure.set_size_inches(max(side * columns + 1.8, 6.5), max(0.75 * side * rows + 1.3, 3))
    ax = figure.add_subplot()

    low = np.nanmin(values)
    high = np.nanmax(values)
    is_logarithmic = isinstance(first.axis, LogAxis) and 0 < _WIDE_RANGE * low < high
    norm = colors.LogNorm(low, high) if is_logarithmic else colors.Normalize(low, high)
    shades = cm.ScalarMappable(norm, colormaps["viridis"].with_extremes(bad="0.9"))
    fills = shades.to_rgba(np.ma.masked_invalid(values))
    draw_wells(ax, places, labelled=bool(wells)).set(facecolor=list(fills), edgecolor="white")

    for result, (row, column), value, fill in zip(results, places, values, fills, strict=True):
        star = "*" if result.summary and result.summary.flags else ""
        label = "-" if np.isnan(value) else short(value) + star
        if not wells:
            label = f"{shortened(result.name, 18)}\n{label}"
        text = ax.text(column + 0.5, row + 0.5, label, ha="center", va="center", parse_math=False)
        is_dark = np.dot(fill[:3], _LUMINANCE) < 0.5
        text.set(color="white" if is_dark else "black", size=7 if side < 0.6 else 9)
    figure.colorbar(shades, ax=ax).set_label(printable(key) + unit, parse_math=False)
    ax.set_xlabel("*  has a flag: see the table        -  has no such figure", size=9)


def _values(results: Sequence[Result], first: Summary, key: str) -> tuple[Array, str]:
    """That of each curve, NaN where it has none; and their unit, if that needs saying."""
    rows = rows_of(results, native=True)
    keys = [each for each in rows[0] if any(_is_figure(row[each]) for row in rows)]
    if key not in keys:
        raise InputError(f"no curve has a figure named {key!r}; choose from {listed(keys, 30)}")
    cells = [row[key] if _is_figure(row[key]) else None for row in rows]
    known = [cell for cell in cells if cell is not None]
    if isinstance(known[0], Real):
        return np.array(cells, float), _unit(first, key)

    # Times are shown in hours: durations from zero, and dates from the earliest.
    start = min(known) if isinstance(known[0], dt.date) else dt.timedelta()
    hours = [np.nan if cell is None else (cell - start) / dt.timedelta(hours=1) for cell in cells]
    return np.array(hours), f" [h after {start}]" if start else " [h]"


def _unit(summary: Summary, key: str) -> str:
    """That of the quantity whose value or limit a column holds."""
    quantities = [each for each in summary.schema.quantities if key.startswith(each.key)]
    if not quantities:
        return ""
    quantity = max(quantities, key=lambda each: len(each.key))
    symbol = Wording.of(summary).symbol(quantity.dimension)
    return f" [{symbol}]" if symbol else ""


def _is_figure(cell: object) -> bool:
    return isinstance(cell, Real | dt.date | dt.timedelta) and not isinstance(cell, bool)
