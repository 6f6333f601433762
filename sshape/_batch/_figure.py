"""The picture of a table: one curve in full, or small multiples."""

import logging
import math
import os
import re
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from sshape._batch._results import Result
from sshape._errors import InputError
from sshape._output._files import PLOT_SUFFIXES, check_panels, check_suffix, replacing
from sshape._output._text import printable
from sshape._reporting import _plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WELL = re.compile(r"([A-P])0?([1-9]|1\d|2[0-4])")
_PLATES = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24))
_PANEL = 1.7, 1.3  # inches


def plot(results: Sequence[Result], path: str | os.PathLike[str] | None, slope: bool) -> "Figure":
    """Draw the results, for pyplot to show or else into a file."""
    if path is None:
        import matplotlib.pyplot as plt

        return _draw(plt.figure, results, slope)
    from matplotlib.figure import Figure

    suffix, figure = check_suffix(path, PLOT_SUFFIXES), _draw(Figure, results, slope)
    with replacing(path) as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(file, format=suffix[1:], dpi=120 if results[1:] else 200)
    if any("Glyph" in str(warning.message) for warning in caught):
        logging.getLogger("sshape").warning(
            "the font lacks some characters of the names; set font.family in matplotlibrc"
        )
    return figure


def _draw(new: Callable[..., "Figure"], results: Sequence[Result], slope: bool) -> "Figure":
    check_panels(len(results))
    summaries = [result.summary for result in results if result.summary]
    if not summaries:
        raise InputError("no curve has a fit, so there is nothing to draw")
    if len(results) == 1:
        figure = new(figsize=(6.8, 4.8), layout="constrained")
        _plot.draw_in_full(figure.add_subplot(), summaries[0], slope)
        return figure

    (rows, columns), places = arrange([result.name for result in results])
    zoom = max(1, 4.5 / columns)
    width, height = _PANEL[0] * zoom * columns + 0.9, _PANEL[1] * zoom * rows + 1.3
    figure = new(figsize=(width, height))
    # Fixed margins, because automatic layout takes many seconds for a plate.
    margins: dict[str, Any] = {"left": 0.9 / width, "right": 1 - 0.2 / width, "wspace": 0.4 / zoom}
    margins |= {"bottom": 0.75 / height, "top": 1 - 0.7 / height, "hspace": 0.6 / zoom}
    grid = figure.add_gridspec(rows, columns, **margins)
    legend: dict[str, Any] = {}
    for result, place in zip(results, places, strict=True):
        ax = figure.add_subplot(grid[place])
        _panel(ax, result, round(20 * zoom))
        legend |= {label: h for h, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    x_labels, y_labels = zip(*(s.solution.data.observations.labels for s in summaries), strict=True)
    figure.supxlabel(printable(x_labels[0]), y=0.12 / height, parse_math=False)
    y_label = y_labels[0] if len(set(y_labels)) == 1 else "value"
    if len(set(y_labels)) == 1 or all(_WELL.fullmatch(r.name.upper()) for r in results):
        _share_y([ax for ax in figure.axes if ax.axison])  # one quantity, so compare it by eye
    figure.supylabel(printable(y_label), x=0.12 / width, parse_math=False)
    figure.legend(legend.values(), legend, loc="upper center", ncols=3, frameon=False, fontsize=9)
    return figure


def arrange(names: Sequence[str]) -> tuple[tuple[int, int], list[tuple[int, int]]]:
    """The size of the grid and each curve's cell. Wells keep their places on a plate."""
    wells = [match for name in names if (match := _WELL.fullmatch(name.upper()))]
    places = [(ord(well[1]) - ord("A"), int(well[2]) - 1) for well in wells]
    if len(set(places)) == len(names):
        for rows, columns in _PLATES:
            if all(r < rows and c < columns for r, c in places) and 2 * len(names) > rows * columns:
                return (rows, columns), places
    columns = len(names) if len(names) < 4 else math.ceil(math.sqrt(len(names) * 1.5))
    rows = math.ceil(len(names) / columns)
    columns = math.ceil(len(names) / rows)
    return (rows, columns), [divmod(i, columns) for i in range(len(names))]


def _share_y(axes: Sequence["Axes"]) -> None:
    lows, highs = zip(*(ax.get_ylim() for ax in axes), strict=True)
    for ax in axes:
        ax.set_ylim(min(lows), max(highs))


def _panel(ax: "Axes", result: Result, letters: int) -> None:
    name = printable(result.name)
    if len(name) > letters:
        name = f"{name[: letters // 2]}…{name[1 - letters // 2 :]}"
    ax.set_title(name, fontsize=10, y=1, pad=3, parse_math=False)
    if result.summary:
        _plot.draw_fit(ax, result.summary, small=True)
        flags = "\n".join(result.summary.diagnosis.flags)
        ax.text(0.03, 0.97, flags, transform=ax.transAxes, va="top", size=8, color=_plot.WARNING)
    else:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "no fit", ha="center", va="center", color="0.4")
