"""The figure of a comparison: each group's curves, and its change with the interval."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from sshape._data._arrays import Array
from sshape._data._axis import clock
from sshape._inference._summary import Layer
from sshape._rendering._contrast import Drawing
from sshape._rendering._picture import Picture
from sshape._rendering._plots._axes import drawn, dress, shortened
from sshape._rendering._plots._ticks import keep_labels_apart
from sshape._rendering._styles import GREY, GROUP_COLOURS, RED
from sshape._rendering._terminal import printable

_MARKERS = "os^Dv<>P"
_LINES = "-", "--", ":", "-."


def draw_comparison(figure: Figure, drawing: Drawing) -> None:
    """The markers of the changes are also the key of the curves."""
    height = 0.22 * len(drawing["groups"]) + 1
    if drawing["traces"]:
        figure.set_size_inches(11, max(height, 4.5))
        curves, changes = figure.subplots(1, 2, width_ratios=[3, 2])
        _draw_curves(curves, drawing)
    else:
        figure.set_size_inches(6.5, max(height, 2.5))
        changes = figure.add_subplot()
    _draw_changes(changes, drawing)
    _dress_changes(changes, drawing)


def _draw_curves(ax: Axes, drawing: Drawing) -> None:
    axis = drawing["axis"]
    readings = []
    for group, x, y, line_x, line_y in drawing["traces"]:
        dots = _plot(ax, drawn(axis, x), y, group)
        dots.set(ls="none", ms=1.5 if len(x) > 60 else 3.5, mew=0, alpha=0.5)
        line = _plot(ax, drawn(axis, line_x), line_y, group)
        line.set(marker="", lw=1.2)
        readings.append(Layer("data", x, y))
    x_label, y_label, _ = drawing["labels"]
    dress(ax, Picture(axis, (x_label, y_label), readings), small=False)
    ax.set_title(", ".join(drawing["flags"]), loc="right", color=RED, fontsize="medium")


def _draw_changes(ax: Axes, drawing: Drawing) -> None:
    """A point with its interval, or for a bound an open arrowhead."""

    def shown(*changes: float) -> Array:
        return 10.0 ** np.clip(changes, -30, 30) if drawing["is_ratio"] else np.array(changes)

    ax.axvline(shown(0.0)[0], color=GREY, lw=0.8)
    for group, (_, change, (low, high)) in enumerate(drawing["groups"]):
        if math.isnan(change) and math.isfinite(low) != math.isfinite(high):
            is_at_most = math.isfinite(high)
            arrow = _plot(ax, shown(high if is_at_most else low), group, group)
            arrow.set(marker="<" if is_at_most else ">", mfc="none", ms=9)
        else:
            interval = _plot(ax, shown(low, high), [group, group], group)
            interval.set_marker("|")
            _plot(ax, shown(change), group, group)


def _dress_changes(ax: Axes, drawing: Drawing) -> None:
    """Name the groups, and give the changes an axis, which is logarithmic for ratios."""
    names = [shortened(name, 24) for name, _, _ in drawing["groups"]]
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_xlabel(printable(drawing["labels"][2]), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if drawing["is_ratio"]:
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        ax.xaxis.set_minor_locator(ticker.NullLocator())
        ax.xaxis.set_major_formatter("{x:g}")
    else:
        ax.locator_params("x", nbins=5)
        if drawing["is_time"]:
            ax.xaxis.set_major_formatter(lambda seconds, _: clock(float(seconds)))
    keep_labels_apart(ax)


def _plot(ax: Axes, x: ArrayLike, y: ArrayLike, group: int) -> Line2D:
    """In a group's look. Once the colours run out, they come again with another kind of line."""
    turn, i = divmod(group, len(GROUP_COLOURS))
    style = _LINES[turn % len(_LINES)]
    return ax.plot(x, y, color=GROUP_COLOURS[i], marker=_MARKERS[i], linestyle=style)[0]
