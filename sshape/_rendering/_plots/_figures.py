"""Choose the figure of a table, and make it for pyplot or for a file."""

import logging
import warnings
from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from sshape._data._arrays import FilePath
from sshape._errors import InputError, option
from sshape._rendering._files import PLOT_SUFFIXES, check_count, check_suffix, replacing
from sshape._rendering._outcome import Outcome
from sshape._rendering._picture import pictures_of
from sshape._rendering._places import plate_places
from sshape._rendering._plots import _axes, _heat_map, _overlay, _panels, _plate

Draw = Callable[[Figure], None]


def choose_figure(outcome: Outcome, slope: bool, heatmap: str | None, overlay: bool | str) -> Draw:
    """What was asked for; or else an assay's own pictures, a plate, or a panel for each curve."""
    results = outcome.results
    check_count("plot" if heatmap is None else "heat map", len(results))
    if not outcome.summaries:
        raise InputError("no curve has a fit, so there is nothing to draw")
    if heatmap is not None and overlay:
        raise InputError("a picture is either a heat map or an overlay; ask for one of them")
    if slope and (len(results) > 1 or heatmap is not None or overlay):
        raise InputError(f"the slope is drawn for one curve at a time; choose with {option('y')}")

    if heatmap is not None:
        return partial(_heat_map.draw_heat_map, results=results, key=heatmap)
    if overlay:
        column = None if overlay is True else overlay
        return partial(_overlay.overlay, results=results, column=column)
    if outcome.pictures:
        return partial(_panels.draw_in_rows, pictures=outcome.pictures)
    names = [result.name for result in results]
    pictures = pictures_of([result.summary for result in results], slope=slope)
    by_name = dict(zip(names, pictures, strict=True))
    if places := plate_places(names):
        return partial(_plate.draw_plate, pictures=by_name, places=places)
    return partial(_panels.draw_each, pictures=by_name)


def make_figure(path: FilePath | None, draw: Draw) -> Figure:
    """A figure of pyplot's, unless it is for a file."""
    if path is None:
        figure = _axes.for_pyplot()
        draw(figure)
        return figure

    suffix = check_suffix(path, PLOT_SUFFIXES)
    figure = Figure(layout="constrained")
    draw(figure)
    with replacing(path) as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(file, format=suffix[1:], dpi=120 if figure.get_figwidth() > 9 else 200)
    if any("Glyph" in str(warning.message) for warning in caught):
        problem = "the font lacks some characters of the names; set font.family in matplotlibrc"
        logging.getLogger("sshape").warning(problem)
    return figure
