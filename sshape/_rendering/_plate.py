"""A plate: the curve in each well, or one estimate as its colour."""

import datetime as dt
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from matplotlib import cm, colormaps, colors
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sshape._data._arrays import Array, Pair
from sshape._data._axis import Axis, LogAxis, on_axis
from sshape._errors import InputError, listed
from sshape._experiment._wells import are_wells, place, row_letter
from sshape._inference._summary import Result
from sshape._rendering import _axes
from sshape._rendering._axes import Places, extent, shared_labels, shortened
from sshape._rendering._picture import STYLES, Picture
from sshape._rendering._records import rows_of
from sshape._rendering._terminal import printable
from sshape._rendering._wording import Wording

_FEWEST_WELLS = 6
_TINTS = {
    "no-signal": "#E6E6E6",
    "reverses": "#FCE8D2",
    "poor-fit": "#F8D7E3",
    "outliers": "#FBF3BF",
    "off-levels": "#EAD9F2",
    "below-blank": "#EAD9F2",
    "open-end": "#DDEBF7",
    "open-start": "#DFF1E4",
    "correlated-noise": "#F3EFFA",
}
_INSET, _TOP = 0.05, 0.3  # margins, as shares of a well


def plate_places(names: Sequence[str]) -> Places | None:
    """Each well's row and column, if the curves are wells that fill enough of a plate."""
    places = [at for name in names if (at := place(name))]
    if len(set(places)) < max(len(names), _FEWEST_WELLS) or not are_wells(names):
        return None
    rows, columns = (max(each) - min(each) + 1 for each in zip(*places, strict=True))
    return places if 6 * len(places) >= rows * columns and rows > 1 else None


def draw_wells(ax: Axes, places: Places, labelled: bool, **look: Any) -> None:
    """Make each place a unit square, with row A at the top."""
    squares = np.array(places)[:, None, ::-1] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    ax.add_collection(PolyCollection(list(squares), **look))
    rows, columns = extent(places)
    ax.set(xlim=(columns.start, columns.stop), ylim=(rows.stop, rows.start))
    ax.set_xticks([c + 0.5 for c in columns if labelled], [str(c + 1) for c in columns if labelled])
    ax.set_yticks([r + 0.5 for r in rows if labelled], [row_letter(r) for r in rows if labelled])
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)


def short(value: float) -> str:
    """Three digits, without an exponent where whole numbers are as brief."""
    return f"{value:.0f}" if 999 < abs(value) < 1e7 else f"{value:.3g}"


def draw(figure: Figure, pictures: Mapping[str, Picture | None], places: Places) -> None:
    """All wells share one pair of axes, because matplotlib takes seconds to make a hundred."""
    rows, columns = map(len, extent(places))
    side = float(np.clip(14 / columns, 0.85, 1.6))  # inches
    width, height = max(side * columns, 8) + 0.6, 0.85 * side * rows + 1.3
    figure.set(size_inches=(width, height), layout_engine="none")
    ax = figure.add_axes((0.4 / width, 0.5 / height, 1 - 0.6 / width, 1 - 1.3 / height))
    scale = _Scale([picture for picture in pictures.values() if picture])
    parts, leading = dict[tuple[str, str], list[Array]](), []
    for (name, picture), (row, column) in zip(pictures.items(), places, strict=True):
        _write_in(ax, name, picture, (column, row), side)
        leading.append(next((flag for flag in _TINTS if picture and flag in picture.flags), ""))
        if picture:
            for role, x, y, label in picture.in_small:
                inside = scale.inside(picture, x, y) + np.array([column, row])
                parts.setdefault((role, label), []).append(inside)
    tints = [_TINTS.get(flag, "white") for flag in leading]
    draw_wells(ax, places, True, facecolors=tints, edgecolors="0.75", lw=0.5)
    keys = [_draw_all(ax, *key, pieces) for key, pieces in parts.items()]
    keys += [Patch(fc=tint, ec="0.75", label=f) for f, tint in _TINTS.items() if f in leading]
    keys, across = [key for key in keys if not key.get_label().startswith("_")], round(width / 1.7)
    figure.legend(handles=keys, loc="upper center", ncols=across, frameon=False, fontsize=9)
    caption = scale.caption(*shared_labels(pictures.values()))
    figure.text(0.5, 0.15 / height, caption, ha="center", size=9, wrap=True, parse_math=False)


def _draw_all(ax: Axes, role: str, label: str, pieces: Sequence[Array]) -> Any:
    """One layer of every well at once, broken by gaps."""
    style = STYLES[role]
    if style.shade:
        ax.add_collection(PolyCollection(pieces[1:], color=style.colour, alpha=style.shade, lw=0))
        return _axes.draw_layer(ax, role, pieces[0][:, 0], pieces[0][:, 1], 0, label)
    x, y = np.concatenate([np.vstack([piece, [np.nan, np.nan]]) for piece in pieces]).T
    line = _axes.draw_layer(ax, role, x, y, 1.6 if role == "data" else 0, label)
    line.set_linewidth(0.6 * line.get_linewidth())
    return line


def _write_in(ax: Axes, name: str, picture: Picture | None, corner: Pair, side: float) -> None:
    """The name, any caption and the flags go above the curve."""
    style: dict[str, Any] = {"size": 6.5 + 2 * (side - 0.85), "va": "top", "parse_math": False}
    (column, row), flags = corner, picture.flags if picture else ["no fit"]
    said = ", ".join(flags)
    said = said if len(said) <= 19 * side else f"{flags[0]} +{len(flags) - 1}".removesuffix(" +0")
    ax.text(column + 0.04, row + 0.04, f"{name}\n{said}", color="0.25", **style)
    if picture and picture.caption:
        ax.text(column + 0.97, row + 0.04, printable(picture.caption), ha="right", **style)


class _Scale:
    """The ranges of x and y that every well shows."""

    def __init__(self, pictures: Sequence[Picture]) -> None:
        self._axis, extents = pictures[0].axis, [picture.extent for picture in pictures]
        ends = [on_axis(self._axis, p.axis, x) for p, (x, _) in zip(pictures, extents, strict=True)]
        heights = [y for _, y in extents]
        self._ends, self._heights = (np.array([np.min(v), np.max(v)]) for v in (ends, heights))

    def inside(self, picture: Picture, x: Array, y: Array) -> Array:
        across = np.interp(on_axis(self._axis, picture.axis, x), self._ends, [_INSET, 1 - _INSET])
        return np.column_stack([across, np.interp(y, self._heights, [1 - _INSET, _TOP])])

    def caption(self, x_label: str, y_label: str) -> str:
        start, stop = map(short if type(self._axis) is Axis else self._axis.text, self._ends)
        scale = ", on a log scale" if isinstance(self._axis, LogAxis) else ""
        y_label = "readings" if y_label == "value" else y_label
        low, high = map(short, self._heights)
        along = f"{x_label} from {start} to {stop}{scale}"
        return f"Each well shows {y_label} from {low} to {high}, against {along}."


def heat_map(figure: Figure, results: Sequence[Result], name: str) -> None:
    values, unit = _values(results, name)
    wells = plate_places([result.name for result in results])
    places = wells or _axes.grid_places(len(results))
    rows, columns = map(len, extent(places))
    side = float(np.clip(10 / columns, 0.5, 0.9)) if wells else 1.3  # inches
    size = max(side * columns + 1.8, 6.5), max(0.75 * side * rows + 1.3, 3)
    figure.set_size_inches(size)
    ax = figure.add_subplot()
    known = values[np.isfinite(values)]
    axis = next(r.summary.axis for r in results if r.summary)
    is_log = isinstance(axis, LogAxis) and 0 < 20 * known.min() < known.max()
    norm = (colors.LogNorm if is_log else colors.Normalize)(known.min(), known.max())
    shades = cm.ScalarMappable(norm, colormaps["viridis"].with_extremes(bad="0.9"))
    fills = shades.to_rgba(np.ma.masked_invalid(values))
    draw_wells(ax, places, bool(wells), facecolors=fills, edgecolors="white")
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
