"""The curves of a plate in their wells, all to one scale.

They share one pair of axes, because matplotlib takes seconds to make a hundred.
"""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._batch._pictures._panels import shared_labels
from sshape._batch._pictures._wells import Places, dress_as_plate, extent, short
from sshape._batch._results import Result
from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis
from sshape._inference import _intervals
from sshape._reporting import _plot
from sshape._reporting._summary import Summary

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


def draw(figure: "Figure", results: Sequence[Result], places: Places) -> None:
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    rows, columns = map(len, extent(places))
    side = float(np.clip(14 / columns, 0.85, 1.6))  # inches
    width, height = max(side * columns, 8) + 0.6, 0.85 * side * rows + 1.3
    figure.set_size_inches(width, height)
    ax = figure.add_axes((0.4 / width, 0.5 / height, 1 - 0.6 / width, 1 - 1.3 / height))
    dress_as_plate(ax, places)
    summaries = [result.summary for result in results if result.summary]
    scale, parts = _Scale(summaries), dict[str, list[Array]]()
    for result, (row, column) in zip(results, places, strict=True):
        _write_in(ax, result, row, column, side)
        if summary := result.summary:
            for name, (x, y) in _lines(summary).items():
                inside = scale.inside(summary, x, y)
                parts.setdefault(name, []).append(inside + np.array([column, row]))

    squares = np.array(places)[:, None, ::-1] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    leading = [
        next((f for f in _TINTS if r.summary and f in r.summary.diagnosis.flags), "")
        for r in results
    ]
    tints = [_TINTS.get(flag, "white") for flag in leading]
    ax.add_collection(PolyCollection(list(squares), facecolors=tints, edgecolors="0.75", lw=0.5))
    ax.add_collection(PolyCollection(parts.get("band", []), color=_plot.CURVE, alpha=0.25, lw=0))
    points = np.concatenate(parts["data"]).T
    size = float(np.clip(25 * side / np.sqrt(points.shape[1] / len(summaries)), 1, 4))
    ax.plot(*points, "o", color=_plot.DATA, ms=0.7 * size, mew=0, rasterized=points.size > 40_000)
    ax.plot(*np.concatenate(parts["wild"]).T, "x", color=_plot.WARNING, ms=3)
    ax.add_collection(LineCollection(parts["fit"], color=_plot.CURVE, lw=1, zorder=2.5))
    ax.add_collection(
        LineCollection(parts.get("mark", []), color=_plot.INFLECTION, lw=0.7, ls="--")
    )

    counts = Counter(flag for summary in summaries for flag in summary.diagnosis.flags)
    keys = [
        Line2D([], [], color=_plot.CURVE, label="fit"),
        Line2D([], [], color=_plot.INFLECTION, ls="--", label=summaries[0].MARK),
        *(
            Patch(fc=tint, ec="0.6", label=f"{f} ({counts[f]})")
            for f, tint in _TINTS.items()
            if counts[f]
        ),
    ]
    figure.legend(
        handles=keys, loc="upper center", ncols=round(width / 1.6), frameon=False, fontsize=9
    )
    figure.supxlabel(
        scale.caption(*shared_labels(results)), y=0.12 / height, size=10, parse_math=False
    )


def _write_in(ax: "Axes", result: Result, row: int, column: int, side: float) -> None:
    """The name, any figure and the flags go above the curve."""
    style: dict[str, Any] = {"size": 6.5 + 2 * (side - 0.85), "va": "top", "parse_math": False}
    flags = result.summary.diagnosis.flags if result.summary else ("no fit",)
    said = ", ".join(flags)
    said = said if len(said) <= 19 * side else f"{flags[0]} +{len(flags) - 1}".removesuffix(" +0")
    ax.text(column + 0.04, row + 0.04, f"{result.name}\n{said}", color="0.25", **style)
    if result.summary and result.summary.caption:
        ax.text(column + 0.97, row + 0.04, result.summary.caption, ha="right", **style)


def _lines(summary: Summary) -> dict[str, tuple[Array, Array]]:
    """What is drawn of one curve, in its own coordinates."""
    chain = summary.chain
    rows, curve = chain.data.observations, chain.curve
    wild = np.array(summary.diagnosis.wild, np.intp) if rows.outliers is None else rows.outliers
    along = _plot.along(curve)
    lines = {"data": rows.kept()[:2], "wild": (rows.x[wild], rows.y[wild])}
    lines["fit"] = along, curve.at(along)
    if summary.marks:  # one line for all of them, broken by gaps
        heights = [curve.y.min(), curve.y.max(), np.nan]
        lines["mark"] = np.repeat(summary.marks, 3), np.tile(heights, len(summary.marks))
    if summary.band_level is not None:
        x = np.linspace(curve.x[0], curve.x[-1], 60)
        low, high = _intervals.band(chain, x, summary.band_level)
        lines["band"] = np.append(x, x[::-1]), np.nan_to_num(np.append(low, high[::-1]))
    return lines


class _Scale:
    """The ranges of x and y that every well shows."""

    def __init__(self, summaries: Sequence[Summary]) -> None:
        self._first, self._caption = (
            summaries[0].chain.data.observations.axis,
            summaries[0].CAPTION,
        )
        ends = [self._on_first(s, s.chain.data.design[[0, -1]]) for s in summaries]
        self._ends = np.array([np.min(ends), np.max(ends)])
        ys = np.concatenate([s.chain.data.observations.kept()[1] for s in summaries])
        self._heights = np.array([ys.min(), ys.max()])

    def _on_first(self, summary: Summary, x: Array) -> Array:
        """Times count from each curve's own first reading."""
        axis = summary.chain.data.observations.axis
        return x if axis == self._first else self._first.encode("x", axis.decode(x))

    def inside(self, summary: Summary, x: Array, y: Array) -> Array:
        across = np.interp(self._on_first(summary, x), self._ends, [_INSET, 1 - _INSET])
        return np.column_stack([across, np.interp(y, self._heights, [1 - _INSET, _TOP])])

    def caption(self, x_label: str, y_label: str) -> str:
        start, stop = map(self._first.text, self._ends)
        if type(self._first) is Axis:
            start, stop = map(short, self._ends)
        scale = ", on a log scale" * isinstance(self._first, LogAxis)
        y_label = "readings" if y_label == "value" else y_label
        low, high = map(short, self._heights)
        return (
            f"Each well shows {y_label} from {low} to {high}, against {x_label} from "
            f"{start} to {stop}{scale}.{self._caption}"
        )
