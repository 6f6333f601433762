"""One curve in full, or a panel for each of several."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._reading._text._names import are_wells
from sshape._rendering._output._printable import printable
from sshape._rendering._pictures import _axes
from sshape._rendering._pictures._picture import Picture
from sshape._rendering._pictures._wells import extent, grid_places, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL = 1.8, 1.45  # inches
_ALIKE = 0.02  # of the largest curve: if most are smaller, they are hardly of one quantity


def draw(figure: "Figure", pictures: Mapping[str, Picture | None]) -> None:
    first, *others = pictures.values()
    if first and not others:
        figure.set(size_inches=(6.8, 4.8), layout_engine="constrained")
        _axes.draw_in_full(figure.add_subplot(), first)
        return
    legend: dict[str, Any] = {}
    tallest = np.median([each.extent[1, 1] for each in pictures.values() if each])
    for picture, ax in zip(pictures.values(), panels(figure, list(pictures)), strict=True):
        if picture:
            legend |= _axes.draw(ax, picture, small=True)
            _axes.write_flags(ax, picture.flags)
            place: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "size": 8}
            place["parse_math"] = False
            ends_low = picture.having("fit")[0].y[-1:].sum() < max(
                picture.extent[1].mean(), tallest / 2
            )
            ax.text(0.98, 0.88 if ends_low else 0.03, printable(picture.caption), **place)
        else:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "no fit", ha="center", va="center", color="0.4")
    label_panels(figure, pictures)
    figure.legend(legend.values(), legend, loc="upper center", ncols=4, frameon=False, fontsize=9)


def draw_in_rows(figure: "Figure", pictures: Sequence[Picture]) -> None:
    """A few pictures in full."""
    rows, columns = map(len, extent(places := grid_places(len(pictures))))
    figure.set(size_inches=(1 + 5.6 * columns, 4.8 * rows), layout_engine="constrained")
    grid = figure.add_gridspec(rows, columns)
    for picture, place in zip(pictures, places, strict=True):
        _axes.draw_in_full(figure.add_subplot(grid[place]), picture)


def panels(figure: "Figure", titles: Sequence[str]) -> list["Axes"]:
    """Size the figure, and add titled axes. A title that is too long takes two lines."""
    places = grid_places(len(titles))
    rows, columns = map(len, extent(places))
    zoom = max(1, 4.5 / columns)
    width, height = _PANEL[0] * zoom * columns + 0.9, _PANEL[1] * zoom * rows + 1.5
    figure.set_size_inches(width, height)
    # Fixed margins, because automatic layout takes many seconds for a hundred panels.
    margins: dict[str, Any] = {"left": 0.9 / width, "right": 1 - 0.2 / width, "wspace": 0.4 / zoom}
    margins |= {"bottom": 0.75 / height, "top": 1 - 0.9 / height, "hspace": 0.7 / zoom}
    grid, letters = figure.add_gridspec(rows, columns, **margins), round(19 * zoom)
    axes = [figure.add_subplot(grid[place]) for place in places]
    for ax, title in zip(axes, titles, strict=True):
        first, *rest = textwrap.wrap(printable(title), letters) or [""]
        lines = f"{first}\n{shortened(' '.join(rest), letters)}" if rest else first
        ax.set_title(lines, fontsize=8 if rest else 9, y=1, pad=3, parse_math=False)
    return axes


def label_panels(figure: "Figure", pictures: Mapping[str, Picture | None]) -> None:
    """Name the axes once. Panels of one quantity share their range, to be compared by eye."""
    width, height = figure.get_size_inches()
    x_label, y_label = shared_labels(pictures.values())
    axes = [ax for ax in figure.axes if ax.axison]
    lows, highs = np.array([ax.get_ylim() for ax in axes]).T
    sizes = np.abs([lows, highs]).max(axis=0)
    if are_wells(pictures) or (y_label != "value" and np.median(sizes) > _ALIKE * sizes.max()):
        for ax in axes:
            ax.set_ylim(lows.min(), highs.max())
    figure.supxlabel(x_label, y=0.12 / height, parse_math=False)
    figure.supylabel(y_label, x=0.12 / width, parse_math=False)


def shared_labels(pictures: Iterable[Picture | None]) -> tuple[str, str]:
    labels = [picture.labels for picture in pictures if picture]
    y_label = labels[0][1] if len({y for _, y in labels}) == 1 else "value"
    return printable(labels[0][0]), printable(y_label)
