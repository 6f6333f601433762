"""Draw on one pair of matplotlib axes. matplotlib itself is imported on first use."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._chains._chain import Chain
from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis
from sshape._data._canonical import CanonicalData
from sshape._data._time_axis import TimeAxis, clock
from sshape._geometry._curve import Curve
from sshape._inference import _intervals
from sshape._output._printable import printable
from sshape._reporting._figure import Unit
from sshape._reporting._summary import Summary
from sshape._reporting._wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which stays distinct for colour-blind readers.
CURVE, INFLECTION, _MIDPOINT, DATA = "#0072B2", "#D55E00", "#009E73", "0.5"
_SLOPE, WARNING = "#CC79A7", "#B2182B"
CLOCK_STEPS = (1, 5, 15, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


def new_axes() -> "Axes":
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def draw_fit(ax: "Axes", summary: Summary, small: bool = False) -> None:
    """The data, the curve, the inflection point, and any intervals that the summary has."""
    chain = summary.chain
    data, curve = chain.data, chain.curve
    axis = data.observations.axis
    x, y, _ = data.observations.kept()
    size = float(np.clip((30 if small else 60) / np.sqrt(len(x)), 1, 3 if small else 5))
    points: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, "rasterized": len(x) > 5000}
    ax.plot(drawn(axis, x), y, "o", color=DATA, alpha=0.7, label="data", **points)
    line = along(curve)
    ax.plot(drawn(axis, line), curve.at(line), color=CURVE, lw=1.2 if small else 1.8, label="fit")
    rows = data.observations
    wild = list(summary.diagnosis.wild) if rows.outliers is None else rows.outliers
    if len(wild):
        label = "wild, but fitted" if rows.outliers is None else "set aside"
        mark = "o" if rows.outliers is None else "x"
        ax.plot(
            drawn(axis, rows.x[wild]),
            rows.y[wild],
            mark,
            color=WARNING,
            mfc="none",
            ms=size + 3,
            label=label,
        )
    if chain.peak and not summary.diagnosis.meaningless:
        where = drawn(axis, np.array(chain.peak[:1]))
        ax.plot(where, chain.peak[1], "v", color="black", ms=size + 1, label="peak")
    for level in (level for level in rows.known[:2] if level is not None):
        ax.axhline(level, color=DATA, ls=":", lw=0.8, label="known level")
    if summary.band_level is not None:
        ax.set_ylim(ax.get_ylim())  # a wide band must not set the range
        _shade(ax, summary, summary.band_level)
    for i, place in enumerate(summary.marks):
        label = summary.MARK + f" at {Wording(data, 5).value(Unit.POSITION, place)}" * (not small)
        where, style = drawn(axis, np.array([place]))[0], ":" if i else "--"
        ax.axvline(
            where,
            color=INFLECTION,
            ls=style,
            lw=1,
            label="another phase's" if i and small else label,
        )
    dress(ax, data, data.observations.labels[1], small)


def write_flags(ax: "Axes", flags: Iterable[str]) -> None:
    """Down the right side of a small panel, where they hide no data."""
    place: dict[str, Any] = {"transform": ax.transAxes, "rotation": -90, "va": "center"}
    ax.text(1.01, 0.5, "\n".join(flags), size=8, color=WARNING, **place)


def draw_in_full(ax: "Axes", summary: Summary, slope: bool) -> None:
    """A fit on its own, with a legend and perhaps its slope."""
    draw_fit(ax, summary)
    design = summary.chain.data.design
    ax.set_ylim(ax.get_ylim())
    if guide := summary.guide(x := np.linspace(design[0], design[-1], 400)):
        ax.plot(x, guide[1], ":", color=INFLECTION, label=guide[0])
    if flags := summary.diagnosis.flags:
        ax.set_title(", ".join(flags), loc="right", color=WARNING, fontsize="medium")
    handles, labels = ax.get_legend_handles_labels()
    if slope:
        more = _draw_slope(ax, summary.chain).get_legend_handles_labels()
        handles, labels = handles + more[0], labels + more[1]
    # Below the axes, where it hides no data.
    where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 3}
    named = dict(zip(labels, handles, strict=True))
    ax.legend(named.values(), named, frameon=False, fontsize="small", columnspacing=1, **where)


def _draw_slope(ax: "Axes", chain: Chain) -> "Axes":
    data, curve, twin = chain.data, chain.curve, ax.twinx()
    axis, (unit, size) = data.observations.axis, Wording(data, 3).per
    style = "default" if chain.lead.smoothed else "steps-post"
    slopes = size * curve.slope(curve.x)
    twin.plot(drawn(axis, curve.x), slopes, color=_SLOPE, lw=1, drawstyle=style, label="slope")
    if (steepest := chain.lead.max_slope) and chain.lead.inflection_range:
        where = drawn(axis, np.array([np.mean(chain.lead.inflection_range)]))
        label = f"max slope {Wording(data, 3).value(Unit.SLOPE, steepest)}"
        twin.plot(where, size * steepest, "o", color=_SLOPE, label=label)
    twin.set_ylabel(printable(f"slope{unit}"), color=_SLOPE, parse_math=False)
    twin.spines["top"].set_visible(False)
    return twin


def along(curve: Curve) -> Array:
    """The places through which to draw a curve with straight lines."""
    return (
        curve.x if curve.bends is None else np.union1d(curve.x, curve.x[1:] - np.diff(curve.x) / 2)
    )


def draw_profile(ax: "Axes", data: CanonicalData, rss: Array) -> None:
    """The least RSS at each candidate inflection point."""
    x, best = drawn(data.observations.axis, data.design), int(rss.argmin())
    ax.plot(x, rss, color=CURVE, linewidth=1.2)
    ax.plot(x[best], rss[best], "o", color=INFLECTION, label="minimum")
    dress(ax, data, "least RSS with the inflection here", False)


def add_legend(ax: "Axes") -> None:
    ax.legend(frameon=False, fontsize="small", loc="best")


def _shade(ax: "Axes", summary: Summary, level: float) -> None:
    chain = summary.chain
    axis, curve = chain.data.observations.axis, chain.curve
    name = f"{100 * level:g}% interval"
    # The limits jump at corners, so they are drawn from just inside each piece.
    inset = np.diff(curve.x) * 1e-6
    x = np.union1d(np.linspace(curve.x[0], curve.x[-1], 400), curve.x[:-1] + inset)
    x = np.union1d(x, curve.x[1:] - inset)
    low, high = _intervals.band(chain, x, level)
    ax.fill_between(drawn(axis, x), low, high, color=CURVE, alpha=0.2, lw=0, label=f"curve, {name}")
    if summary.diagnosis.meaningless:
        return
    if inflection := summary.estimates["inflection"].interval:
        ends = drawn(axis, np.array(inflection))
        ax.axvspan(*ends, color=INFLECTION, alpha=0.12, lw=0, label=f"inflection, {name}")
    if midpoint := summary.estimates["x50"].interval:
        ends, height = drawn(axis, np.array(midpoint)), chain.lead.level_at(0.5)
        ax.plot(ends, [height, height], "|-", color=_MIDPOINT, label=f"50% crossing, {name}")


def drawn(axis: Axis, coordinates: Array) -> Any:
    """Positions as matplotlib takes them, which for durations is in seconds."""
    if isinstance(axis, LogAxis):
        return 10.0**coordinates
    if isinstance(axis, TimeAxis) and not axis.dates:
        return coordinates + axis.head_start
    return axis.decode(coordinates)


def dress(ax: "Axes", data: CanonicalData, y_label: str, small: bool) -> None:
    rows = data.observations
    dress_axes(ax, rows.axis, data.design, (rows.labels[0], y_label), small)


def dress_axes(ax: "Axes", axis: Axis, design: Array, labels: tuple[str, str], small: bool) -> None:
    from matplotlib import dates, ticker

    most = 3 if small else 7
    ax.spines[["top", "right"]].set_visible(False)
    if small:
        ax.tick_params(labelsize=8)
        ax.locator_params(axis="y", nbins=most)
    else:
        ax.set_xlabel(printable(labels[0]), parse_math=False)
        ax.set_ylabel(printable(labels[1]), parse_math=False)
    if isinstance(axis, LogAxis):
        ax.set_xscale("log")
        if axis.zero == design[0]:
            _tick_zero_dose(ax, design)
    elif isinstance(axis, TimeAxis) and axis.dates:
        calendar: Any = dates  # untyped
        locator = calendar.AutoDateLocator(
            axis.tzinfo, minticks=2 if small else 3, maxticks=most + 2
        )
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


def _tick_zero_dose(ax: "Axes", design: Array) -> None:
    """Label the place of a zero dose 0, with no ticks between it and the real doses."""
    powers = np.arange(np.ceil(design[0] + 0.5), design[-1] + 0.1)
    if len(powers) < 2:
        powers = np.unique(design[1:][[0, -1]]) if len(design) > 1 else powers[:0]
    powers = powers[:: 1 + len(powers) // 7]
    ax.set_xticks(10.0 ** np.append(design[0], powers), ["0", *(f"{10.0**p:g}" for p in powers)])
    ax.set_xticks([], minor=True)
