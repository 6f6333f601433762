"""Several pictures in one figure, with a panel for each."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sshape._experiment._wells import are_wells
from sshape._rendering._picture import Picture
from sshape._rendering._places import extent, grid_places
from sshape._rendering._plots._axes import SMALL_FONT, draw, draw_in_full, set_y_range, shortened
from sshape._rendering._styles import RED
from sshape._rendering._terminal import printable

Pictures = Mapping[str, Picture | None]  # by name; None for a curve that failed
MIXED_LABEL = "value"  # of y, if the curves have different ones
_PANEL_WIDTH = 1.8  # inches
_PANEL_HEIGHT = 1.45
_TITLE_LETTERS = 19  # that fit in that width
_ALIKE = 0.02  # of the largest curve: if most are smaller, they are hardly of one quantity


def draw_each(figure: Figure, pictures: Pictures) -> None:
    """One picture in full, or a small panel for each of several."""
    drawable = [picture for picture in pictures.values() if picture]
    if len(pictures) == len(drawable) == 1:
        figure.set_size_inches(6.8, 4.8)
        draw_in_full(figure.add_subplot(), drawable[0])
        return

    usual_top = float(np.median([picture.extent[1, 1] for picture in drawable]))
    handles: dict[str, Artist] = {}
    for picture, ax in zip(pictures.values(), add_panels(figure, list(pictures)), strict=True):
        if picture:
            handles |= draw(ax, picture, small=True)
            write_flags(ax, picture.flags)
            _write_caption(ax, picture, usual_top)
        else:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "no fit", ha="center", va="center", color="0.4")
    label_panels(figure, pictures)
    figure.legend(handles.values(), handles, loc="upper center", ncols=4, frameon=False, fontsize=9)


def draw_in_rows(figure: Figure, pictures: Sequence[Picture]) -> None:
    """A few pictures in full."""
    places = grid_places(len(pictures))
    rows, columns = map(len, extent(places))
    figure.set_size_inches(1 + 5.6 * columns, 4.8 * rows)
    grid = figure.add_gridspec(rows, columns)
    for picture, place in zip(pictures, places, strict=True):
        draw_in_full(figure.add_subplot(grid[place]), picture)


def add_panels(figure: Figure, titles: Sequence[str]) -> list[Axes]:
    """Size the figure, and add titled axes. A few panels are drawn larger than many."""
    places = grid_places(len(titles))
    rows, columns = map(len, extent(places))
    zoom = max(1, 4.5 / columns)
    width = _PANEL_WIDTH * zoom * columns + 0.9
    height = _PANEL_HEIGHT * zoom * rows + 1.5
    figure.set(size_inches=(width, height), layout_engine="none")
    # Fixed margins, because automatic layout takes many seconds for a hundred panels.
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.9 / width,
        right=1 - 0.2 / width,
        bottom=0.75 / height,
        top=1 - 0.9 / height,
        wspace=0.4 / zoom,
        hspace=0.7 / zoom,
    )
    axes = [figure.add_subplot(grid[place]) for place in places]
    for ax, title in zip(axes, titles, strict=True):
        _write_title(ax, title, round(_TITLE_LETTERS * zoom))
    return axes


def label_panels(figure: Figure, pictures: Pictures) -> None:
    """Name the axes once. Panels of one quantity share their range, to be compared by eye."""
    x_label, y_label = shared_labels(pictures.values())
    axes = [ax for ax in figure.axes if ax.axison]
    limits = np.array([ax.get_ylim() for ax in axes])
    sizes = np.abs(limits).max(axis=1)
    are_alike = y_label != MIXED_LABEL and np.median(sizes) > _ALIKE * sizes.max()
    if are_alike or are_wells(pictures) or axes[0].get_yscale() == "log":
        for ax in axes:
            set_y_range(ax, limits.min(), limits.max(), small=True)
    width, height = figure.get_size_inches()
    figure.supxlabel(x_label, y=0.12 / height, parse_math=False)
    figure.supylabel(y_label, x=0.12 / width, parse_math=False)


def shared_labels(pictures: Iterable[Picture | None]) -> tuple[str, str]:
    """Those of x and of y."""
    x_labels, y_labels = zip(*(picture.labels for picture in pictures if picture), strict=True)
    y_label = y_labels[0] if len(set(y_labels)) == 1 else MIXED_LABEL
    return printable(x_labels[0]), printable(y_label)


def write_flags(ax: Axes, flags: Iterable[str]) -> None:
    """Down the right side of a small panel, where they hide no data."""
    text = ax.text(1.01, 0.5, "\n".join(flags), transform=ax.transAxes)
    text.set(size=SMALL_FONT, color=RED, rotation=-90, va="center")


def _write_title(ax: Axes, title: str, letters: int) -> None:
    """One that is too long takes two lines."""
    lines = textwrap.wrap(printable(title), letters)
    if len(lines) > 1:
        lines = [lines[0], shortened(" ".join(lines[1:]), letters)]
    font_size = SMALL_FONT if len(lines) > 1 else 9
    ax.set_title("\n".join(lines), fontsize=font_size, y=1, pad=3, parse_math=False)


def _write_caption(ax: Axes, picture: Picture, usual_top: float) -> None:
    """On the right: at the top if the curve ends low, and otherwise at the bottom."""
    fitted = picture.having("fit")[0].y
    falls = len(fitted) and fitted[0] - fitted[-1] > np.ptp(picture.extent[1]) / 3
    ends_low = not len(fitted) or falls or fitted[-1] < usual_top / 2
    text = ax.text(0.98, 0.88 if ends_low else 0.03, printable(picture.caption))
    text.set(transform=ax.transAxes, ha="right", size=SMALL_FONT, parse_math=False)
