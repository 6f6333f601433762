"""Apply a fit to the values in a file."""

import math
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from sshape._data._arrays import FilePath, finite
from sshape._data._axis import Axis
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
        A file, or values as they would be written in one.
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
    chain = fit._chain
    options = Settings.of(**file_options).request.file_options
    axis, (x_label, y_label) = chain.data.observations[:2]
    if not inverse and y is None:
        values, _ = formats().column(source, "x", x, x_label, options)
        predicted = list(map(finite, fit.predict(values, extrapolate).tolist()))
        return {"x": axis.plain_list(axis.locate("x", values)), "predicted": predicted}
    if x is not None:
        raise InputError("x names a column to predict from, and y one to invert; pass only one")
    values, others = formats().column(source, "y", y, y_label, options)
    readings = Axis().locate("y", values)
    found = [Estimate() if math.isnan(y) else reaching(chain, y) for y in readings.tolist()]
    words = Wording(chain.data, 5)
    columns: dict[str, list[Any]] = {
        "y": list(map(finite, readings.tolist())),
        "x": axis.plain_list(np.array([each.value for each in found], float)),
        "beyond": [each.beyond for each in found],
        "bound": [each.beyond and words.estimate(Dimension.POSITION, each) for each in found],
    }
    return columns | {beside(name, columns): cells for name, cells in others.items()}
