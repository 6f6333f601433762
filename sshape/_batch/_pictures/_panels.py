"""One curve in full, or a panel for each of several."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sshape._batch._pictures._wells import extent, grid_places, shortened
from sshape._batch._results import Result
from sshape._output._printable import printable
from sshape._reporting import _plot
from sshape._tables._text._names import are_wells

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL = 1.8, 1.45  # inches


def draw(figure: "Figure", results: Sequence[Result], slope: bool) -> None:
    if len(results) == 1 and results[0].summary:
        figure.set(size_inches=(6.8, 4.8), layout_engine="constrained")
        _plot.draw_in_full(figure.add_subplot(), results[0].summary, slope)
        return
    legend: dict[str, Any] = {}
    for result, ax in zip(results, panels(figure, [r.name for r in results]), strict=True):
        if result.summary:
            _plot.draw_fit(ax, result.summary, small=True)
            _plot.write_flags(ax, result.summary.diagnosis.flags)
            caption = result.summary.caption
            ax.text(
                0.98, 0.03, caption, transform=ax.transAxes, ha="right", size=8, parse_math=False
            )
        else:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "no fit", ha="center", va="center", color="0.4")
        legend |= {label: h for h, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    label_panels(figure, results)
    figure.legend(legend.values(), legend, loc="upper center", ncols=4, frameon=False, fontsize=9)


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
        lines = first + f"\n{shortened(' '.join(rest), letters)}" * bool(rest)
        ax.set_title(lines, fontsize=8 if rest else 9, y=1, pad=3, parse_math=False)
    return axes


def label_panels(figure: "Figure", results: Sequence[Result]) -> None:
    """Name the axes once. Panels of one quantity share their range, to be compared by eye."""
    width, height = figure.get_size_inches()
    x_label, y_label = shared_labels(results)
    if y_label != "value" or are_wells(result.name for result in results):
        axes = [ax for ax in figure.axes if ax.axison]
        lows, highs = zip(*(ax.get_ylim() for ax in axes), strict=True)
        for ax in axes:
            ax.set_ylim(min(lows), max(highs))
    figure.supxlabel(x_label, y=0.12 / height, parse_math=False)
    figure.supylabel(y_label, x=0.12 / width, parse_math=False)


def shared_labels(results: Sequence[Result]) -> tuple[str, str]:
    labels = [r.summary.chain.data.observations.labels for r in results if r.summary]
    y_label = labels[0][1] if len({y for _, y in labels}) == 1 else "value"
    return printable(labels[0][0]), printable(y_label)
