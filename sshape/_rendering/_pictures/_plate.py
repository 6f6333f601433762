"""The curves of a plate in their wells, all to one scale.

They share one pair of axes, because matplotlib takes seconds to make a hundred.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis, on_axis
from sshape._rendering._output._printable import printable
from sshape._rendering._pictures._axes import draw_layer
from sshape._rendering._pictures._panels import shared_labels
from sshape._rendering._pictures._picture import STYLES, Picture
from sshape._rendering._pictures._wells import Places, dress_as_plate, extent, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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


def draw(figure: "Figure", pictures: Mapping[str, Picture | None], places: Places) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    rows, columns = map(len, extent(places))
    side = float(np.clip(14 / columns, 0.85, 1.6))  # inches
    width, height = max(side * columns, 8) + 0.6, 0.85 * side * rows + 1.3
    figure.set_size_inches(width, height)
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
    squares = np.array(places)[:, None, ::-1] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    tints = [_TINTS.get(flag, "white") for flag in leading]
    ax.add_collection(PolyCollection(list(squares), facecolors=tints, edgecolors="0.75", lw=0.5))
    keys = [_draw_all(ax, *key, pieces) for key, pieces in parts.items()]
    keys += [Patch(fc=tint, ec="0.75", label=f) for f, tint in _TINTS.items() if f in leading]
    dress_as_plate(ax, places)
    keys = [key for key in keys if not key.get_label().startswith("_")]
    figure.legend(
        handles=keys, loc="upper center", ncols=round(width / 1.7), frameon=False, fontsize=9
    )
    caption = scale.caption(*shared_labels(pictures.values()))
    figure.text(0.5, 0.15 / height, caption, ha="center", size=9, wrap=True, parse_math=False)


def _draw_all(ax: "Axes", role: str, label: str, pieces: Sequence[Array]) -> Any:
    """One layer of every well at once, broken by gaps."""
    from matplotlib.collections import PolyCollection

    style = STYLES[role]
    if style.shade:
        ax.add_collection(PolyCollection(pieces[1:], color=style.colour, alpha=style.shade, lw=0))
        return draw_layer(ax, role, pieces[0][:, 0], pieces[0][:, 1], 0, label)
    x, y = np.concatenate([np.vstack([piece, [np.nan, np.nan]]) for piece in pieces]).T
    line = draw_layer(ax, role, x, y, 1.6 if role == "data" else 0, label)
    line.set_linewidth(0.6 * line.get_linewidth())
    return line


def _write_in(
    ax: "Axes", name: str, picture: Picture | None, corner: tuple[int, int], side: float
) -> None:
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
        return (
            f"Each well shows {y_label} from {low} to {high}, against {x_label} from "
            f"{start} to {stop}{scale}."
        )
