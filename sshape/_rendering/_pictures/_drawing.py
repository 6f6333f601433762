"""Choose the picture of a table, and write it."""

import logging
import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sshape._errors import InputError, option
from sshape._inference._estimates._summary import Result
from sshape._rendering._output._files import PLOT_SUFFIXES, check_panels, check_suffix, replacing
from sshape._rendering._pictures import _heat_map, _overlay, _panels, _plate
from sshape._rendering._pictures._picture import Picture, picture_of
from sshape._rendering._pictures._wells import plate_places

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    results: Sequence[Result],
    path: str | os.PathLike[str] | None,
    slope: bool,
    heatmap: str | None,
    overlay: bool | str,
    own: Sequence[Picture] = (),
) -> "Figure":
    """Draw the results, for pyplot to show or else into a file. An assay may have its `own`."""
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
    elif own:
        _panels.draw_in_rows(figure, own)
    else:
        pictures = {
            r.name: picture_of(r.summary, slope=slope) if r.summary else None for r in results
        }
        if places := plate_places(list(pictures)):
            _plate.draw(figure, pictures, places)
        else:
            _panels.draw(figure, pictures)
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
