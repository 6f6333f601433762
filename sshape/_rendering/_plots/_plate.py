"""A plate, with the curve in each well."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis, on_axis
from sshape._experiment._wells import row_letter
from sshape._inference._summary import Layer
from sshape._rendering._picture import Picture
from sshape._rendering._places import Places, extent
from sshape._rendering._plots._axes import draw_layer, drawn
from sshape._rendering._plots._panels import MIXED_LABEL, Pictures, shared_labels
from sshape._rendering._styles import STYLES
from sshape._rendering._terminal import printable

#: A well takes the tint of the first of these flags that it has.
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
_MARGIN = 0.05  # of a well, around its curve
_TOP_MARGIN = 0.3  # which holds its name
_SMALLEST_WELL = 0.85  # inches
_LETTERS_AN_INCH = 19


def draw_wells(ax: Axes, places: Places, labelled: bool) -> PolyCollection:
    """Make each place a unit square, with row A at the top, and return the squares to be styled."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    squares = PolyCollection([corners + np.array([column, row]) for row, column in places])
    ax.add_collection(squares)
    rows, columns = extent(places)
    ax.set(xlim=(columns.start, columns.stop), ylim=(rows.stop, rows.start), xticks=[], yticks=[])
    if labelled:
        ax.set_xticks(np.add(columns, 0.5), [str(column + 1) for column in columns])
        ax.set_yticks(np.add(rows, 0.5), list(map(row_letter, rows)))
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    return squares


def short(value: float) -> str:
    """Three digits, without an exponent where whole numbers are as brief."""
    return f"{value:.0f}" if 999 < abs(value) < 1e7 else f"{value:.3g}"


def draw_plate(figure: Figure, pictures: Pictures, places: Places) -> None:
    """All wells share one pair of axes, because Matplotlib takes seconds to make a hundred."""
    rows, columns = map(len, extent(places))
    side = float(np.clip(14 / columns, _SMALLEST_WELL, 1.6))  # inches
    width = max(side * columns, 8) + 0.6
    height = 0.85 * side * rows + 1.3
    figure.set(size_inches=(width, height), layout_engine="none")
    ax = figure.add_axes((0.4 / width, 0.5 / height, 1 - 0.6 / width, 1 - 1.3 / height))

    leading_flags = list(map(_leading_flag, pictures.values()))
    tints = [_TINTS.get(flag, "white") for flag in leading_flags]
    draw_wells(ax, places, labelled=True).set(facecolor=tints, edgecolor="0.75", linewidth=0.5)

    scale = _WellScale([picture for picture in pictures.values() if picture])
    pieces: dict[tuple[str, str], list[Array]] = {}  # by their role and label
    for (name, picture), (row, column) in zip(pictures.items(), places, strict=True):
        _write_in_well(ax, name, picture, row, column, side)
        if picture:
            for layer in picture.in_small:
                points = scale.inside_well(picture, layer) + np.array([column, row])
                pieces.setdefault((layer.role, layer.label), []).append(points)

    handles = []
    for (role, label), its_pieces in pieces.items():
        handle = _draw_all(ax, role, label, its_pieces)
        if label:
            handles.append(handle)
    for flag, tint in _TINTS.items():
        if flag in leading_flags:
            handles.append(Patch(facecolor=tint, edgecolor="0.75", label=flag))
    across = round(width / 1.7)
    figure.legend(handles=handles, loc="upper center", ncols=across, frameon=False, fontsize=9)
    caption = scale.caption(*shared_labels(pictures.values()))
    figure.text(0.5, 0.15 / height, caption, ha="center", size=9, wrap=True, parse_math=False)


def _leading_flag(picture: Picture | None) -> str:
    return next((flag for flag in _TINTS if picture and flag in picture.flags), "")


def _draw_all(ax: Axes, role: str, label: str, pieces: Sequence[Array]) -> Artist:
    """One layer of every well at once, as shaded areas or as one line that is broken by gaps."""
    style = STYLES[role]
    if style.shade:
        ax.add_collection(PolyCollection(pieces, color=style.colour, alpha=style.shade, lw=0))
        return Patch(color=style.colour, alpha=style.shade, lw=0, label=label)
    gap = [np.nan, np.nan]
    x, y = np.concatenate([np.vstack([piece, gap]) for piece in pieces]).T
    line = draw_layer(ax, Layer(role, x, y, label), marker_size=1.6 if role == "data" else 0)
    line.update({"linewidth": 1.0 if role == "fit" else 0.6})
    return line


def _write_in_well(
    ax: Axes, name: str, picture: Picture | None, row: int, column: int, side: float
) -> None:
    """The name, any caption and the flags go above the curve."""
    flags = picture.flags if picture else ["no fit"]
    remark = ", ".join(flags)
    if len(remark) > _LETTERS_AN_INCH * side and len(flags) > 1:
        remark = f"{flags[0]} +{len(flags) - 1}"
    texts = [ax.text(column + 0.04, row + 0.04, f"{name}\n{remark}", color="0.25")]
    if picture and picture.caption:
        texts.append(ax.text(column + 0.97, row + 0.04, printable(picture.caption), ha="right"))
    for text in texts:
        text.set(size=6.5 + 2 * (side - _SMALLEST_WELL), va="top", parse_math=False)


class _WellScale:
    """The ranges of x and y that every well shows."""

    def __init__(self, pictures: Sequence[Picture]) -> None:
        self._axis = pictures[0].axis
        self._y_axis = pictures[0].y_axis
        x_ends = []
        y_ends = []
        for picture in pictures:
            x, y = picture.extent
            x_ends.append(on_axis(self._axis, picture.axis, x))
            y_ends.append(y)
        self._x_range = np.array([np.min(x_ends), np.max(x_ends)])
        self._y_range = np.array([np.min(y_ends), np.max(y_ends)])

    def inside_well(self, picture: Picture, layer: Layer) -> Array:
        """Its points in a unit square, whose y runs downwards."""
        x = on_axis(self._axis, picture.axis, layer.x)
        across = np.interp(x, self._x_range, [_MARGIN, 1 - _MARGIN])
        down = np.interp(layer.y, self._y_range, [1 - _MARGIN, _TOP_MARGIN])
        return np.column_stack([across, down])

    def caption(self, x_label: str, y_label: str) -> str:
        start, stop = map(short if type(self._axis) is Axis else self._axis.text, self._x_range)
        low, high = map(short, drawn(self._y_axis, self._y_range))
        y_label = "readings" if y_label == MIXED_LABEL else y_label
        up = f"{y_label} from {low} to {high}{_if_logarithmic(self._y_axis)}"
        along = f"{x_label} from {start} to {stop}{_if_logarithmic(self._axis)}"
        return f"Each well shows {up}, against {along}."


def _if_logarithmic(axis: Axis) -> str:
    return ", on a log scale" if isinstance(axis, LogAxis) else ""
