"""Apply a fit to the values in a file."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from sshape._data._arrays import Array, FilePath, finite
from sshape._data._axis import Axis, Column
from sshape._data._names import beside
from sshape._errors import InputError
from sshape._experiment._settings import Settings
from sshape._experiment._sources import FileOptions, formats
from sshape._fit import Fit
from sshape._inference._estimate import Dimension, Estimate
from sshape._inference._places import reaching
from sshape._rendering._wording import Wording


def predict_table(
    fit: Fit,
    source: FilePath | Sequence[str],
    *,
    x: str | None = None,
    y: str | None = None,
    inverse: bool = False,
    extrapolate: str = "linear",
    **file_options: Unpack[FileOptions],
) -> dict[str, list[Any]]:
    """Apply a fit to a column of a file, as ``sshape predict`` does.

    Parameters
    ----------
    fit : Fit
    source : path or list of str
        A file, or values as they would be written in one. A file also holds any covariates.
    x : str, optional
        The column of x. By default the one named as in the fit, or else the first.
    y : str, optional
        A column of readings, for which to find x. It implies `inverse`.
    inverse : bool
        Go from y to x. By default y is the column named as in the fit, or the only numeric one.
    extrapolate : str
        As for `Fit.predict`.
    **file_options
        How the file is written, as for `read`.

    Returns
    -------
    dict
        The columns "x" and "predicted", as strict JSON values. For the inverse they are "y", "x",
        "beyond" and "bound", and then the file's other columns. A reading that the curve never
        reaches has no x: it is beyond the data, "below" or "above", with a bound such as "> 10".

    Examples
    --------
    >>> fit = sshape.fit(["0:00:00", "1:00:00", "2:00:00", "3:00:00"], [0, 1, 4, 5])
    >>> sshape.predict_table(fit, ["1:30:00"])
    {'x': ['1:30:00'], 'predicted': [2.5]}
    """
    options = Settings.of(**file_options).request.file_options
    axis = fit._axis
    x_label, y_label = fit._chain.data.observations.labels
    if not inverse and y is None:
        values, others = formats().column(source, "x", x, x_label, options)
        covariates = _covariates(fit, source, others, options)
        predicted = fit.predict(values, extrapolate, covariates=covariates)
        return {
            "x": axis.plain_list(axis.locate("x", values)),
            "predicted": list(map(finite, predicted.tolist())),
        }

    if x is not None:
        raise InputError("x names a column to predict from, and y one to invert; pass only one")
    values, others = formats().column(source, "y", y, y_label, options)
    readings = Axis().locate("y", values)
    covariates = _covariates(fit, source, others, options)
    levels = readings - fit._effects(covariates, len(readings)) if covariates else readings
    columns = {"y": list(map(finite, readings.tolist())), **_inverted(fit, levels)}
    return columns | {beside(name, columns): cells for name, cells in others.items()}


def _inverted(fit: Fit, levels: Array) -> dict[str, list[Any]]:
    """Where the curve has each level, or the bound of that place."""
    chain = fit._chain
    places = [Estimate() if math.isnan(y) else reaching(chain, y) for y in levels.tolist()]
    words = Wording(chain.data, 5)
    return {
        "x": fit._axis.plain_list(np.array([place.value for place in places], float)),
        "beyond": [place.beyond for place in places],
        "bound": [place.beyond and words.estimate(Dimension.POSITION, place) for place in places],
    }


def _covariates(
    fit: Fit, source: FilePath | Sequence[str], texts: Mapping[str, list[str]], options: FileOptions
) -> dict[str, Column] | None:
    """The file's columns of a fit's covariates. Typed values have none, and get the curve alone."""
    fitted = fit._chain.data.observations.covariates
    if fitted is None:
        return None
    if not isinstance(source, str | os.PathLike):
        problem = "no covariates are given, so numbers are at zero and factors at their baselines"
        warnings.warn(problem, stacklevel=3)
        return None
    columns: dict[str, Column] = {}
    for heading, levels in fitted.columns:
        if heading not in texts:
            raise InputError(f"the file has no column for the covariate {heading!r} of the fit")
        if levels is None:
            columns[heading], _ = formats().column(source, "covariates", heading, heading, options)
        else:
            columns[heading] = [cell or None for cell in texts[heading]]
    return columns
