"""The picture of a comparison: each group's curves, and each change with its interval."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._data._axis import Axis
from sshape._data._time_axis import clock
from sshape._estimators._transition import Pair
from sshape._inference._estimates._summary import Layer
from sshape._rendering._output._printable import printable
from sshape._rendering._pictures import _axes
from sshape._rendering._pictures._overlay import COLOURS
from sshape._rendering._pictures._picture import GREY, RED, Picture
from sshape._rendering._pictures._wells import shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS, _LINES = "os^Dv<>P", ("-", "--", ":", "-.")


def draw(
    figure: "Figure",
    axis: Axis,
    labels: tuple[str, str, str],
    groups: Sequence[tuple[str, float, Pair]],
    traces: Sequence[tuple[Any, ...]],
    is_ratio: bool,
    is_time: bool,
    flags: Sequence[str],
) -> None:
    """The changes' markers are the key to the curves."""
    figure.set(size_inches=(11, max(4.5, 0.22 * len(groups) + 1)), layout_engine="constrained")
    curves, changes = figure.subplots(1, 2, width_ratios=[3, 2])
    for i, x, y, along, fitted in traces:
        style = _style(i)
        curves.plot(
            _axes.drawn(axis, x),
            y,
            **style | {"ls": "none"},
            ms=1.5 if len(x) > 60 else 3.5,
            mew=0,
            alpha=0.5,
        )
        curves.plot(_axes.drawn(axis, along), fitted, **style | {"marker": ""}, lw=1.2)
    readings = [Layer("data", x, y) for _, x, y, *_ in traces]
    _axes.dress(curves, Picture(axis, labels[:2], readings), small=False)
    curves.set_title(", ".join(flags), loc="right", color=RED, fontsize="medium")

    def shown(values: Any) -> Any:
        return 10.0 ** np.clip(values, -30, 30) if is_ratio else values

    changes.axvline(shown(0.0), color=GREY, lw=0.8)
    for i, (_, change, ends) in enumerate(groups):
        if math.isnan(change) and np.isfinite(ends).sum() == 1:  # a bound
            arrow = {"marker": "<" if math.isfinite(ends[1]) else ">", "mfc": "none", "ms": 9}
            changes.plot(shown(np.array(ends)[np.isfinite(ends)]), i, **_style(i) | arrow)
        else:
            changes.plot(shown(np.array(ends)), [i, i], **_style(i) | {"marker": "|"})
            changes.plot(shown(change), i, **_style(i))
    changes.set_yticks(
        range(len(groups)), [shortened(name, 24) for name, *_ in groups], parse_math=False
    )
    changes.set(ylim=(len(groups) - 0.5, -0.5), xscale="log" if is_ratio else "linear")
    changes.set_xlabel(printable(labels[2]), parse_math=False)
    changes.spines[["top", "right"]].set_visible(False)
    if is_ratio:
        from matplotlib import ticker

        low, high = changes.get_xlim()
        changes.xaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
        )
        changes.xaxis.set(
            major_formatter=lambda ratio, _: f"{ratio:g}", minor_locator=ticker.NullLocator()
        )
    else:
        changes.locator_params("x", nbins=5)
        if is_time:
            changes.xaxis.set_major_formatter(lambda seconds, _: clock(float(seconds)))


def _style(group: int) -> dict[str, Any]:
    turn, i = divmod(group, len(COLOURS))
    return {"color": COLOURS[i], "marker": _MARKERS[i], "ls": _LINES[turn % len(_LINES)]}
