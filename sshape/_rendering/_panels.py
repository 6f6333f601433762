"""Curves in panels: one in full, a panel for each, or several overlaid."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._errors import InputError, listed
from sshape._inference._estimate import Result
from sshape._reading._names import are_wells, meant
from sshape._rendering import _axes
from sshape._rendering._picture import Picture, picture_of
from sshape._rendering._terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL = 1.8, 1.45  # inches
_ALIKE = 0.02  # of the largest curve: if most are smaller, they are hardly of one quantity
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C564B")
Places = list[tuple[int, int]]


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
            end = picture.having("fit")[0].y[-1:].sum()
            height = 0.88 if end < max(picture.extent[1].mean(), tallest / 2) else 0.03
            place: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "size": 8}
            ax.text(0.98, height, printable(picture.caption), parse_math=False, **place)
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


def overlay(figure: "Figure", results: Sequence[Result], column: str | None) -> None:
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
            _axes.write_flags(ax, {flag: 0 for picture in members for flag in picture.flags})
        label_panels(figure, pictures)
        return
    from matplotlib.lines import Line2D

    figure.set(size_inches=(8.6, 5), layout_engine="constrained")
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


def _draw(ax: "Axes", pictures: Sequence[Picture], colour: str, line: str, small: bool) -> None:
    for picture in pictures:
        for role, x, y, _ in picture.having("data", "fit"):
            where, size = _axes.drawn(picture.axis, x), 1.2 if small or len(x) > 60 else 3
            look = {"ls": line, "lw": 1.1} if role == "fit" else {"alpha": 0.5}
            _axes.draw_layer(ax, role, where, y, size).set(color=colour, **look)
        _axes.dress(ax, picture, small)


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
