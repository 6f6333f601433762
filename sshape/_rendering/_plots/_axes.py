"""Draw one picture on Matplotlib's axes."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis, TimeAxis
from sshape._inference._summary import Layer
from sshape._rendering._picture import Picture
from sshape._rendering._plots._ticks import keep_labels_apart, tick_log_y, tick_x
from sshape._rendering._styles import RED, SLOPE_ROLES, STYLES
from sshape._rendering._terminal import printable

SMALL_FONT = 8  # points
_MOST_DRAWN_SINGLY = 5000  # more readings than this are one image in a PDF or an SVG


def for_pyplot() -> Figure:
    import matplotlib.pyplot as plt

    return plt.figure(layout="constrained")


def draw_in_full(ax: Axes | None, picture: Picture) -> Axes:
    """A picture on its own, with a legend below it, where that hides no data."""
    ax = ax or for_pyplot().subplots()
    handles = draw(ax, picture)
    ax.set_title(", ".join(picture.flags), loc="right", color=RED, fontsize="medium")
    ax.set_title(printable(picture.caption), loc="left", fontsize="medium", parse_math=False)
    legend = ax.legend(
        handles.values(),
        handles,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.16),
        ncols=3,
        frameon=False,
        fontsize="small",
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return ax


def draw(ax: Axes, picture: Picture, small: bool = False) -> dict[str, Artist]:
    """Draw every layer, and return a handle for each label."""
    readings = sum(len(layer.x) for layer in picture.having("data"))
    size = _marker_size(readings, small)
    x_limits, y_limits = map(_with_margins, picture.extent)
    slope_axes = None
    handles = {}
    for layer in picture.in_small if small else picture.layers:
        label = printable(layer.label)
        x = drawn(picture.axis, np.clip(layer.x, *x_limits))
        if layer.role in SLOPE_ROLES and not small:
            slope_axes = slope_axes or _add_slope_axes(ax, label)
            handles[label] = draw_layer(slope_axes, Layer(layer.role, x, layer.y, label), size)
        else:
            y = np.nan_to_num(layer.y, nan=np.nan, neginf=y_limits[0], posinf=y_limits[1])
            y = drawn(picture.y_axis, y)
            handles[label] = draw_layer(ax, Layer(layer.role, x, y, label), size)
    dress(ax, picture, small)
    ax.set_xlim(*drawn(picture.axis, x_limits))
    low, high = drawn(picture.y_axis, y_limits)
    set_y_range(ax, low, high, small)
    return {label: handle for label, handle in handles.items() if label}


def draw_layer(ax: Axes, layer: Layer, marker_size: float) -> Artist:
    """One whose values are as Matplotlib takes them."""
    role, x, y, label = layer
    style = STYLES[role]
    if role == "band":
        low, high_backwards = np.split(y, 2)
        band = ax.fill_between(x[: len(low)], low, high_backwards[::-1], label=label)
        band.set(color=style.colour, alpha=style.shade, linewidth=0)
        return band
    if style.shade:
        return ax.fill(x, y, color=style.colour, alpha=style.shade, lw=0, label=label)[0]

    (line,) = ax.plot(x, y, color=style.colour, marker=style.marker, ls=style.line, label=label)
    line.set_linewidth(1.6 if role == "fit" else 1)
    line.set_markersize(marker_size if role in ("data", "point") else marker_size + 3)
    if role == "data":
        line.set(markeredgewidth=0, alpha=0.7, rasterized=len(y) > _MOST_DRAWN_SINGLY)
    elif role == "suspect":
        line.set_markerfacecolor("none")
    return line


def drawn(axis: Axis, coordinates: Array) -> NDArray[np.float64]:
    """Coordinates as Matplotlib takes them: dates as they are, and durations in seconds."""
    if isinstance(axis, LogAxis):
        return 10.0**coordinates
    if isinstance(axis, TimeAxis) and not axis.dates:
        return coordinates + axis.head_start
    return axis.decode(coordinates)


def dress(ax: Axes, picture: Picture, small: bool) -> None:
    """Name the axes, and give each the scale and the ticks of its kind."""
    ax.spines[["top", "right"]].set_visible(False)
    if isinstance(picture.y_axis, LogAxis):
        ax.set_yscale("log")
    elif small:
        ax.locator_params(axis="y", nbins=3)
    if small:
        ax.tick_params(labelsize=SMALL_FONT)
    else:
        ax.set_xlabel(printable(picture.labels[0]), parse_math=False)
        ax.set_ylabel(printable(picture.labels[1]), parse_math=False)
    design = np.unique(np.concatenate([layer.x for layer in picture.having("data", "fit")]))
    tick_x(ax, picture.axis, design, most=3 if small else 7)
    keep_labels_apart(ax, SMALL_FONT if small else 10)


def set_y_range(ax: Axes, low: float, high: float, small: bool) -> None:
    """A logarithmic y has ticks that suit its range."""
    ax.set_ylim(low, high)
    if ax.get_yscale() == "log":
        tick_log_y(ax, most=3 if small else 8)


def shortened(name: str, letters: int) -> str:
    """Its start and its end, which is often what tells names apart."""
    name = printable(name)
    if len(name) <= letters:
        return name
    return f"{name[: letters // 2]}…{name[1 - letters // 2 :]}"


def _marker_size(readings: int, small: bool) -> float:
    """In points. The more there are, the smaller they are."""
    if small:
        return float(np.clip(30 / np.sqrt(readings or 1), 1, 3))
    return float(np.clip(60 / np.sqrt(readings or 1), 1, 5))


def _with_margins(ends: Array) -> Array:
    """A range that is a tenth wider. That of a single value has a width too."""
    low, high = ends
    half_width = high / 2 - low / 2 or abs(low) or 1.0
    return np.array([low - half_width / 10, high + half_width / 10])


def _add_slope_axes(ax: Axes, label: str) -> Axes:
    twin = ax.twinx()
    twin.set_ylabel(label, color=STYLES["slope"].colour, parse_math=False)
    twin.spines["top"].set_visible(False)
    return twin
