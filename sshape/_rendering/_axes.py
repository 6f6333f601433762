"""Draw pictures on Matplotlib's axes: one in full, a panel for each, or several overlaid."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis, TimeAxis, clock
from sshape._data._names import meant
from sshape._errors import InputError, listed
from sshape._experiment._wells import are_wells
from sshape._inference._summary import Result
from sshape._rendering._picture import OWN_SCALE, RED, STYLES, Picture, picture_of
from sshape._rendering._terminal import printable

CLOCK_STEPS = (1, 5, 15, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_PANEL = 1.8, 1.45  # inches
_ALIKE = 0.02  # of the largest curve: if most are smaller, they are hardly of one quantity
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C564B")
Places = list[tuple[int, int]]


def draw(ax: Axes, picture: Picture, small: bool = False) -> dict[str, Any]:
    """Draw every layer, and return a handle for each label."""
    count = sum(len(layer.x) for layer in picture.having("data"))
    size = float(np.clip((30 if small else 60) / np.sqrt(count or 1), 1, 3 if small else 5))
    ends = picture.extent
    halves = ends[:, 1] / 2 - ends[:, 0] / 2
    margins = np.where(halves > 0, halves, np.abs(ends[:, 0]) + (ends[:, 0] == 0)) / 10
    frame = ends + margins[:, None] * [-1, 1]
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


def draw_layer(ax: Axes, role: str, x: Any, y: Array, size: float, label: str = "") -> Any:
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


def write_flags(ax: Axes, flags: Iterable[str]) -> None:
    """Down the right side of a small panel, where they hide no data."""
    place: dict[str, Any] = {"transform": ax.transAxes, "rotation": -90, "va": "center"}
    ax.text(1.01, 0.5, "\n".join(flags), size=8, color=RED, **place)


def draw_in_full(ax: Axes | None, picture: Picture) -> Axes:
    """A picture on its own, with a legend below it, where that hides no data."""
    handles = draw(ax := ax or for_pyplot().subplots(), picture)
    ax.set_title(", ".join(picture.flags), loc="right", color=RED, fontsize="medium")
    ax.set_title(printable(picture.caption), loc="left", fontsize="medium", parse_math=False)
    where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 3}
    legend = ax.legend(handles.values(), handles, frameon=False, fontsize="small", **where)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return ax


def for_pyplot() -> Figure:
    import matplotlib.pyplot as plt

    return plt.figure(layout="constrained")


def _twin(ax: Axes, label: str) -> Axes:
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


def dress(ax: Axes, picture: Picture, small: bool) -> None:
    """Name the axes, and give x the ticks of its kind."""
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


def _tick_doses(ax: Axes, zero: float | None, design: Array, most: int) -> None:
    """Plain numbers. A zero dose is labelled 0, with no ticks between it and the real doses."""
    doses = design if zero is None or design[-1] < zero + 0.2 else design[design > zero + 0.2]
    ticks = 10.0 ** np.arange(np.ceil(doses[0] - 0.1), doses[-1] + 0.1)
    if len(ticks) < 2:
        ticks = np.unique([float(f"{10**end:.3g}") for end in doses[[0, -1]]])
    ticks = ticks[:: 1 + len(ticks) // (most + 2)]
    names = {tick: f"{tick:g}" for tick in ticks} | ({} if zero is None else {10**zero: "0"})
    ax.set_xticks(list(names), list(names.values()))
    ax.set_xticks([], minor=True)


def draw_each(figure: Figure, pictures: Mapping[str, Picture | None]) -> None:
    first, *others = pictures.values()
    if first and not others:
        figure.set_size_inches(6.8, 4.8)
        draw_in_full(figure.add_subplot(), first)
        return
    legend: dict[str, Any] = {}
    tallest = np.median([each.extent[1, 1] for each in pictures.values() if each])
    for picture, ax in zip(pictures.values(), panels(figure, list(pictures)), strict=True):
        if picture:
            legend |= draw(ax, picture, small=True)
            write_flags(ax, picture.flags)
            end = picture.having("fit")[0].y[-1:].sum()
            height = 0.88 if end < max(picture.extent[1].mean(), tallest / 2) else 0.03
            place: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "size": 8}
            ax.text(0.98, height, printable(picture.caption), parse_math=False, **place)
        else:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "no fit", ha="center", va="center", color="0.4")
    label_panels(figure, pictures)
    figure.legend(legend.values(), legend, loc="upper center", ncols=4, frameon=False, fontsize=9)


def draw_in_rows(figure: Figure, pictures: Sequence[Picture]) -> None:
    """A few pictures in full."""
    rows, columns = map(len, extent(places := grid_places(len(pictures))))
    figure.set_size_inches(1 + 5.6 * columns, 4.8 * rows)
    grid = figure.add_gridspec(rows, columns)
    for picture, place in zip(pictures, places, strict=True):
        draw_in_full(figure.add_subplot(grid[place]), picture)


def panels(figure: Figure, titles: Sequence[str]) -> list[Axes]:
    """Size the figure, and add titled axes. A title that is too long takes two lines."""
    places = grid_places(len(titles))
    rows, columns = map(len, extent(places))
    zoom = max(1, 4.5 / columns)
    width, height = _PANEL[0] * zoom * columns + 0.9, _PANEL[1] * zoom * rows + 1.5
    figure.set(size_inches=(width, height), layout_engine="none")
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


def label_panels(figure: Figure, pictures: Mapping[str, Picture | None]) -> None:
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


def overlay(figure: Figure, results: Sequence[Result], column: str | None) -> None:
    """More groups than there are distinct colours get a panel each."""
    pictures = {r.name: picture_of(r.summary) for r in results if r.summary}
    keys, groups = list(results[0].about), dict[str, list[Picture]]()
    if column is not None and not meant(column, keys):
        known = listed(keys) or "no such columns"
        raise InputError(f"cannot overlay by {column!r}; the curves have {known}")
    for name, about, *_ in (result for result in results if result.summary):
        label = name if column is None else about[meant(column, keys)[0]]
        groups.setdefault("(blank)" if label is None else str(label), []).append(pictures[name])
    if column is not None and len(groups) > len(COLOURS):
        for ax, members in zip(panels(figure, list(groups)), groups.values(), strict=True):
            for i, picture in enumerate(members):
                _draw(ax, [picture], COLOURS[i % len(COLOURS)], "-", small=True)
            write_flags(ax, {flag: 0 for picture in members for flag in picture.flags})
        label_panels(figure, pictures)
        return
    figure.set_size_inches(8.6, 5)
    ax, styles = figure.add_subplot(), [(c, line) for line in ("-", "--", ":") for c in COLOURS]
    is_keyed = len(groups) <= len(styles)
    lines, labels = [], []
    for i, (name, members) in enumerate(groups.items()):
        colour, line = styles[i] if is_keyed else styles[0]
        _draw(ax, members, colour, line, small=False)
        lines.append(Line2D([], [], color=colour, ls=line))
        labels.append(shortened(name, 28) + (" *" if any(each.flags for each in members) else ""))
    ax.set_ylabel(shared_labels(pictures.values())[1], parse_math=False)
    if is_keyed:
        key = "  (* has a flag)" if any(each.flags for each in pictures.values()) else ""
        legend = figure.legend(lines, labels, loc="outside right upper", frameon=False, fontsize=8)
        legend.set_title(shortened(column or "", 28) + key)
        for text in *legend.get_texts(), legend.get_title():
            text.set(parse_math=False, size=8)


def _draw(ax: Axes, pictures: Sequence[Picture], colour: str, line: str, small: bool) -> None:
    for picture in pictures:
        for role, x, y, _ in picture.having("data", "fit"):
            where, size = drawn(picture.axis, x), 1.2 if small or len(x) > 60 else 3
            look = {"ls": line, "lw": 1.1} if role == "fit" else {"alpha": 0.5}
            draw_layer(ax, role, where, y, size).set(color=colour, **look)
        dress(ax, picture, small)


def grid_places(count: int) -> Places:
    """Row by row, in a grid that is a little wider than tall."""
    columns = count if count < 4 else math.ceil(math.sqrt(count * 1.5))
    columns = math.ceil(count / math.ceil(count / columns))
    return [divmod(i, columns) for i in range(count)]


def extent(places: Places) -> tuple[range, range]:
    rows, columns = (range(min(each), max(each) + 1) for each in zip(*places, strict=True))
    return rows, columns


def shortened(name: str, letters: int) -> str:
    name = printable(name)
    return name if len(name) <= letters else f"{name[: letters // 2]}…{name[1 - letters // 2 :]}"
