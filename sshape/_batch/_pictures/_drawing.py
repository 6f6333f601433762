"""Choose the picture of a table, and write it."""

import logging
import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sshape._batch._pictures import _heat_map, _overlay, _panels, _plate
from sshape._batch._pictures._wells import plate_places
from sshape._batch._results import Result
from sshape._errors import InputError, option
from sshape._output._files import PLOT_SUFFIXES, check_panels, check_suffix, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    results: Sequence[Result],
    path: str | os.PathLike[str] | None,
    slope: bool,
    heatmap: str | None,
    overlay: bool | str,
) -> "Figure":
    """Draw the results, for pyplot to show or else into a file."""
    check_panels(len(results), heatmap is not None)
    if not any(result.summary for result in results):
        raise InputError("no curve has a fit, so there is nothing to draw")
    if heatmap is not None and overlay:
        raise InputError("a picture is either a heat map or an overlay; ask for one of them")
    if slope and (len(results) > 1 or heatmap is not None or overlay):
        raise InputError(
            f"the slope is drawn for one curve at a time; choose one with {option('y')}"
        )
    figure = new_figure(path)
    if heatmap is not None:
        _heat_map.draw(figure, results, heatmap)
    elif overlay:
        _overlay.draw(figure, results, None if overlay is True else overlay)
    elif places := plate_places([result.name for result in results]):
        _plate.draw(figure, results, places)
    else:
        _panels.draw(figure, results, slope)
    return write_figure(figure, path)


def new_figure(path: str | os.PathLike[str] | None) -> "Figure":
    """One of pyplot's, unless it is for a file."""
    if path is None:
        import matplotlib.pyplot as plt

        return plt.figure()
    from matplotlib.figure import Figure

    check_suffix(path, PLOT_SUFFIXES)
    return Figure()


def write_figure(figure: "Figure", path: str | os.PathLike[str] | None) -> "Figure":
    if path is None:
        return figure
    suffix = check_suffix(path, PLOT_SUFFIXES)
    with replacing(path) as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(file, format=suffix[1:], dpi=120 if figure.get_figwidth() > 9 else 200)
    if any("Glyph" in str(warning.message) for warning in caught):
        logging.getLogger("sshape").warning(
            "the font lacks some characters of the names; set font.family in matplotlibrc"
        )
    return figure
