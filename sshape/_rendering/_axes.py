"""Draw on one pair of matplotlib axes. matplotlib itself is imported on first use."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis, TimeAxis, clock
from sshape._rendering._picture import OWN_SCALE, RED, STYLES, Picture
from sshape._rendering._terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CLOCK_STEPS = (1, 5, 15, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


def new_axes() -> "Axes":
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def draw(ax: "Axes", picture: Picture, small: bool = False) -> dict[str, Any]:
    """Draw every layer, and return a handle for each label."""
    count = sum(len(layer.x) for layer in picture.having("data"))
    size = float(np.clip((30 if small else 60) / np.sqrt(count or 1), 1, 3 if small else 5))
    frame = widened_frame(picture.extent)
    handles, twin = {}, None
    for role, x, y, label in picture.in_small if small else picture.layers:
        twin = twin or (_twin(ax, label) if role in OWN_SCALE and not small else None)
        own = twin if twin and role in OWN_SCALE else ax
        x, y = np.clip(x, *frame[0]), np.nan_to_num(y, True, np.nan, *frame[1, ::-1])
        label = printable(label)
        handles[label] = draw_layer(own, role, drawn(picture.axis, x), y, size, label)
    dress(ax, picture, small)
    ax.set(xlim=drawn(picture.axis, frame[0]), ylim=frame[1])
    return {label: handle for label, handle in handles.items() if label}


def draw_layer(ax: "Axes", role: str, x: Any, y: Array, size: float, label: str = "") -> Any:
    style = STYLES[role]
    if role == "band":  # its lower side, and then its upper side backwards
        (x, _), (low, high) = np.split(np.asarray(x), 2), np.split(y, 2)
        shade: dict[str, Any] = {"color": style.colour, "alpha": style.shade, "lw": 0}
        return ax.fill_between(x, low, high[::-1], label=label, **shade)
    if style.shade:
        return ax.fill(x, y, color=style.colour, alpha=style.shade, lw=0, label=label)[0]
    look: dict[str, Any] = {"ms": size if role == "point" else size + 3}
    look["mfc"] = "none" if role == "suspect" else style.colour
    if role == "data":
        look = {"ms": size, "mew": 0, "alpha": 0.7, "rasterized": len(y) > 5000}
    look |= {"marker": style.marker, "ls": style.line, "lw": 1.6 if role == "fit" else 1}
    return ax.plot(x, y, color=style.colour, label=label, **look)[0]


def widened_frame(extent: Array) -> Array:
    """With a margin on each side."""
    halves = extent[:, 1] / 2 - extent[:, 0] / 2
    margins = np.where(halves > 0, halves, np.abs(extent[:, 0]) + (extent[:, 0] == 0)) / 10
    return np.asarray(extent + margins[:, None] * [-1, 1])


def write_flags(ax: "Axes", flags: Iterable[str]) -> None:
    """Down the right side of a small panel, where they hide no data."""
    place: dict[str, Any] = {"transform": ax.transAxes, "rotation": -90, "va": "center"}
    ax.text(1.01, 0.5, "\n".join(flags), size=8, color=RED, **place)


def draw_in_full(ax: "Axes", picture: Picture) -> None:
    """A picture on its own, with a legend below it, where that hides no data."""
    handles = draw(ax, picture)
    ax.set_title(", ".join(picture.flags), loc="right", color=RED, fontsize="medium")
    ax.set_title(printable(picture.caption), loc="left", fontsize="medium", parse_math=False)
    where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 3}
    legend = ax.legend(handles.values(), handles, frameon=False, fontsize="small", **where)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _twin(ax: "Axes", label: str) -> "Axes":
    twin = ax.twinx()
    twin.set_ylabel(printable(label), color=STYLES["slope"].colour, parse_math=False)
    twin.spines["top"].set_visible(False)
    return twin


def drawn(axis: Axis, coordinates: Array) -> Any:
    """Positions as matplotlib takes them, which for durations is in seconds."""
    if isinstance(axis, LogAxis):
        return 10.0**coordinates
    if isinstance(axis, TimeAxis) and not axis.dates:
        return coordinates + axis.head_start
    return axis.decode(coordinates)


def dress(ax: "Axes", picture: Picture, small: bool) -> None:
    """Name the axes, and give x the ticks of its kind."""
    from matplotlib import dates, ticker

    most, (axis, labels, *_) = 3 if small else 7, picture
    design = np.unique(np.concatenate([each.x for each in picture.having("data", "fit")]))
    ax.spines[["top", "right"]].set_visible(False)
    if small:
        ax.tick_params(labelsize=8)
        ax.locator_params(axis="y", nbins=most)
    else:
        ax.set_xlabel(printable(labels[0]), parse_math=False)
        ax.set_ylabel(printable(labels[1]), parse_math=False)
    if isinstance(axis, LogAxis):
        ax.set_xscale("log")
        _tick_doses(ax, axis.zero if axis.zero in design else None, design, most)
    elif isinstance(axis, TimeAxis) and axis.dates:
        calendar: Any = dates  # untyped
        locator = calendar.AutoDateLocator(axis.tzinfo, 2 if small else 3, most + 2)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator, axis.tzinfo))
    elif isinstance(axis, TimeAxis):
        wanted = np.ptp(design) / most
        if CLOCK_STEPS[0] <= wanted <= CLOCK_STEPS[-1]:
            step = CLOCK_STEPS[int(np.searchsorted(CLOCK_STEPS, wanted))]
            ax.xaxis.set_major_locator(ticker.MultipleLocator(step))
        ax.xaxis.set_major_formatter(lambda seconds, _: clock(float(seconds)))
    elif small:
        ax.locator_params(axis="x", nbins=most)


def _tick_doses(ax: "Axes", zero: float | None, design: Array, most: int) -> None:
    """Plain numbers. A zero dose is labelled 0, with no ticks between it and the real doses."""
    doses = design if zero is None or design[-1] < zero + 0.2 else design[design > zero + 0.2]
    ticks = 10.0 ** np.arange(np.ceil(doses[0] - 0.1), doses[-1] + 0.1)
    if len(ticks) < 2:
        ticks = np.unique([float(f"{10**end:.3g}") for end in doses[[0, -1]]])
    ticks = ticks[:: 1 + len(ticks) // (most + 2)]
    names = {tick: f"{tick:g}" for tick in ticks} | ({} if zero is None else {10**zero: "0"})
    ax.set_xticks(list(names), list(names.values()))
    ax.set_xticks([], minor=True)
