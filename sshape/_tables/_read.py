"""A file's curves as a data frame."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sshape._errors import InputError
from sshape._tables._curves import Selection, select_curves
from sshape._tables._frame import CURVE, UNREADABLE, distinct
from sshape._tables._table import Format, read_table

if TYPE_CHECKING:
    import pandas as pd


def read(
    path: str | os.PathLike[str],
    *,
    x: str | None = None,
    y: str | Sequence[str] = (),
    weights: str | None = None,
    by: str | None = None,
    log_x: bool = False,
    transpose: bool = False,
    sheet: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    clock: str | None = None,
) -> "pd.DataFrame":
    """Read the curves in a file as a long table, with the options of the command line."""
    import pandas as pd

    form = Format(sheet, encoding, delimiter, header, transpose, decimal, date_order, clock)
    selection = Selection(x, [y] if isinstance(y, str) else y, weights, by, log_x)
    table = read_table(os.fspath(path), form, selection.names)
    curves = select_curves(table, selection)
    if len(curves) == 1 and curves[0].error:
        raise InputError(curves[0].error)
    names, parts = distinct([curve.name for curve in curves]), []
    for name, curve in zip(names, curves, strict=True):
        extra = {"weights": curve.weights, UNREADABLE: curve.error}
        columns = {CURVE: name, "x": curve.x, "y": curve.y}
        parts.append(pd.DataFrame(columns | {k: v for k, v in extra.items() if v is not None}))
    frame = pd.concat(parts, ignore_index=True)
    frame.attrs = {
        "x_label": curves[0].x.name,
        "y_labels": {name: curve.y.name for name, curve in zip(names, curves, strict=True)},
        "weighted": weights is not None,
        "log_x": log_x,
        "notes": table.notes,
    }
    return frame
