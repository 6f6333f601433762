"""Put curves together as one long data frame."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._data._axis import LARGE_INTEGER
from sshape._data._units import unit_in
from sshape._errors import InputError
from sshape._reading._cutting._curves import Series
from sshape._reading._cutting._joining import joined
from sshape._reading._frame import (
    CURVE,
    REPLICATE,
    SETTINGS,
    STARTED,
    TRIALS,
    UNREADABLE,
    USE_TRIALS,
    USE_WEIGHTS,
    WEIGHTS,
    beside,
)
from sshape._reading._table import Format, typed
from sshape._reading._text._numbers import NumberReader

if TYPE_CHECKING:
    import pandas as pd


def assemble(
    names: Sequence[str], curves: Sequence[Series], settings: Mapping[str, Sequence[object]]
) -> "pd.DataFrame":
    """`settings` have a value or an array for each curve. A column of None is left out."""
    import pandas as pd

    owners = np.repeat(np.arange(len(curves)), [len(curve.y) for curve in curves])

    def spread(values: Any) -> Any:
        is_by_row = isinstance(values[0], np.ndarray)
        return joined(values) if is_by_row else pd.Series(values).array.take(owners)

    columns = {CURVE: spread(names), "x": joined([curve.x for curve in curves])}
    columns["y"] = joined([curve.y for curve in curves])
    weights, marker = (TRIALS, USE_TRIALS) if curves[0].counted else (WEIGHTS, USE_WEIGHTS)
    if is_weighted := curves[0].weights is not None:
        columns[weights] = joined([curve.weights for curve in curves])
    if any(curve.error for curve in curves):
        columns[UNREADABLE] = spread([curve.error for curve in curves])
    for key in dict.fromkeys(key for curve in curves for key in curve.about):
        if any(cells := [str(curve.about.get(key) or "") for curve in curves]):
            columns[beside(key, [*columns, WEIGHTS, *SETTINGS])] = spread(_native(cells))
    for key in curves[0].kept:
        cells = list(joined([curve.kept[key] for curve in curves]))
        columns[beside(key, [*columns, WEIGHTS, *SETTINGS])] = _native(cells)
    label = curves[0].labels[0]
    if unit_in(label) and curves[0].x.dtype.kind not in "mM":
        columns.setdefault(label, columns["x"].copy())
    more = dict(settings) | {
        marker: [is_weighted or None] * len(curves),
        STARTED: [c.started for c in curves],
    }
    if any(curve.replicates is not None and len(set(curve.replicates)) > 1 for curve in curves):
        more[REPLICATE] = [
            np.full(len(c.y), None) if c.replicates is None else c.replicates for c in curves
        ]
    columns |= {
        k: spread(values) for k, values in more.items() if any(v is not None for v in values)
    }
    return pd.DataFrame(columns, copy=False)


def _native(cells: list[str]) -> Any:
    """Numbers if that loses nothing, as it would from 007 or 5%, and else the text."""
    import pandas as pd

    text = [cell or None for cell in cells]
    if any(cell.endswith("%") or (cell[:2].isdecimal() and cell[0] == "0") for cell in cells):
        return text
    try:
        data, faults, unit = NumberReader(typed("", cells, Format())).read(0)
    except InputError:
        return text
    if (
        faults
        or unit
        or any(map(bool, np.array(text)[np.isnan(data)]))
        or (np.abs(data) > LARGE_INTEGER).any()
    ):
        return text
    return pd.array(data, "Int64") if all(c.isdecimal() for c in cells if c) else data
