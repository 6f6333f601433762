"""The figure of a table or of a comparison, for pyplot or for a file."""

import logging
import math
import warnings
from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from sshape._data._arrays import FilePath
from sshape._data._axis import clock
from sshape._errors import InputError, option
from sshape._inference._summary import Layer
from sshape._rendering import _axes, _plate
from sshape._rendering._axes import COLOURS, shortened
from sshape._rendering._files import PLOT_SUFFIXES, check_count, check_suffix, replacing
from sshape._rendering._picture import GREY, RED, Outcome, Picture, picture_of
from sshape._rendering._plate import plate_places
from sshape._rendering._terminal import printable

_MARKERS, _LINES = "os^Dv<>P", ("-", "--", ":", "-.")


def plot(
    outcome: Outcome, path: FilePath | None, slope: bool, heatmap: str | None, overlay: bool | str
) -> Figure:
    """Draw the results, for pyplot to show or else into a file. An assay may have its own."""
    results, own = outcome.results, outcome.pictures
    check_count("plot" if heatmap is None else "heat map", len(results))
    if not any(result.summary for result in results):
        raise InputError("no curve has a fit, so there is nothing to draw")
    if heatmap is not None and overlay:
        raise InputError("a picture is either a heat map or an overlay; ask for one of them")
    if slope and (len(results) > 1 or heatmap is not None or overlay):
        raise InputError(f"the slope is drawn for one curve at a time; choose with {option('y')}")
    if heatmap is not None:
        return make_figure(path, _plate.heat_map, results, heatmap)
    if overlay:
        return make_figure(path, _axes.overlay, results, None if overlay is True else overlay)
    if own:
        return make_figure(path, _axes.draw_in_rows, own)
    pictures = {n: picture_of(s, slope=slope) if s else None for n, _, _, s, _ in results}
    if places := plate_places(list(pictures)):
        return make_figure(path, _plate.draw, pictures, places)
    return make_figure(path, _axes.draw_each, pictures)


def make_figure(path: FilePath | None, draw: Callable[..., None], *what: Any) -> Figure:
    """A figure of pyplot's, unless it is for a file."""
    if path is None:
        draw(figure := _axes.for_pyplot(), *what)
        return figure
    suffix = check_suffix(path, PLOT_SUFFIXES)
    draw(figure := Figure(layout="constrained"), *what)
    with replacing(path) as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(file, format=suffix[1:], dpi=120 if figure.get_figwidth() > 9 else 200)
    if any("Glyph" in str(warning.message) for warning in caught):
        said = "the font lacks some characters of the names; set font.family in matplotlibrc"
        logging.getLogger("sshape").warning(said)
    return figure


def draw_changes(figure: Figure, drawing: Mapping[str, Any]) -> None:
    """Each group's curves, and its change with the interval. Those markers are the curves' key."""
    axis, labels, groups, traces = itemgetter("axis", "labels", "groups", "traces")(drawing)
    is_ratio, is_time, flags = itemgetter("is_ratio", "is_time", "flags")(drawing)
    height = max(4.5 if traces else 2.5, 0.22 * len(groups) + 1)
    figure.set_size_inches(11 if traces else 6.5, height)
    if traces:
        curves, changes = figure.subplots(1, 2, width_ratios=[3, 2])
        for i, x, y, line_x, line_y in traces:
            dots = {"ls": "none", "ms": 1.5 if len(x) > 60 else 3.5, "mew": 0, "alpha": 0.5}
            curves.plot(_axes.drawn(axis, x), y, **_style(i) | dots)
            curves.plot(_axes.drawn(axis, line_x), line_y, **_style(i) | {"marker": ""}, lw=1.2)
        readings = [Layer("data", x, y) for _, x, y, *_ in traces]
        _axes.dress(curves, Picture(axis, labels[:2], readings), small=False)
        curves.set_title(", ".join(flags), loc="right", color=RED, fontsize="medium")
    else:
        changes = figure.add_subplot()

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
    names = [shortened(name, 24) for name, *_ in groups]
    changes.set_yticks(range(len(groups)), names, parse_math=False)
    changes.set(ylim=(len(groups) - 0.5, -0.5), xscale="log" if is_ratio else "linear")
    changes.set_xlabel(printable(labels[2]), parse_math=False)
    changes.spines[["top", "right"]].set_visible(False)
    if is_ratio:
        low, high = changes.get_xlim()
        rounds = ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
        changes.xaxis.set(major_locator=rounds, minor_locator=ticker.NullLocator())
        changes.xaxis.set_major_formatter("{x:g}")
    else:
        changes.locator_params("x", nbins=5)
        if is_time:
            changes.xaxis.set_major_formatter(lambda seconds, _: clock(float(seconds)))


def _style(group: int) -> dict[str, Any]:
    turn, i = divmod(group, len(COLOURS))
    return {"color": COLOURS[i], "marker": _MARKERS[i], "ls": _LINES[turn % len(_LINES)]}
