"""Apply a fit to the values in a file."""

import os
from collections.abc import Sequence
from typing import Unpack

from sshape._fit import Fit
from sshape._reporting._summary import finite
from sshape._tables._column import read_column
from sshape._tables._table import Format, FormatOptions


def predict_table(
    fit: Fit,
    source: str | os.PathLike[str] | Sequence[str],
    *,
    x: str | None = None,
    extrapolate: str = "linear",
    **file_options: Unpack[FormatOptions],
) -> dict[str, list[float | str | None]]:
    """Apply a fit to a column of a file, as ``sshape predict`` does.

    Parameters
    ----------
    fit : Fit
    source : path or list of str
        A file, or values as they would be written in one.
    x : str, optional
        The column of x. By default the one named as in the fit, or else the first.
    extrapolate : str
        As for `Fit.predict`.
    **file_options
        How the file is written, as for `read`.

    Returns
    -------
    dict
        The columns "x" and "predicted", as strict JSON values.

    Examples
    --------
    >>> fit = sshape.fit(["0:00:00", "1:00:00", "2:00:00", "3:00:00"], [0, 1, 4, 5])
    >>> sshape.predict_table(fit, ["1:30:00"])
    {'x': ['1:30:00'], 'predicted': [2.5]}
    """
    rows = fit._solution.data.observations
    values = read_column(source, Format(**file_options), x, rows.labels[0])
    return {
        "x": rows.axis.plain_list(rows.axis.locate("x", values)),
        "predicted": [finite(y) for y in fit.predict(values, extrapolate).tolist()],
    }
