"""The long data frame that `sshape.read` returns.

Whatever changes a result is in a column, so that it stays with its rows when frames are cut,
joined or stored. ``attrs`` holds only words for people. Each of these columns is there only if it
is needed; docs/api.md lists them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sshape._data._arrays import DataFrame
from sshape._data._names import beside
from sshape._data._units import unit_in
from sshape._experiment._readings import Cells, Readings, joined

CURVE = "curve"
WEIGHTS = "weights"
TRIALS = "trials"
#: Why a curve's cells could not be read.
UNREADABLE = "unreadable"
#: True in the rows that are to be fitted on a log scale, by their weights, or as counts.
USE_LOG_X = "use_log_x"
USE_WEIGHTS = "use_weights"
USE_TRIALS = "use_trials"
USE_LEVEL = {"lower": "use_lower", "upper": "use_upper"}
#: The fields of a `Blank`.
BLANK = ("blank_origin", "use_blank", "blank_spread", "blank_wells")
#: A curve's first time, before its range was cut.
STARTED = "started_at"
#: The well or the run that each row of a pooled curve is from.
REPLICATE = "pooled_from"
#: True in the rows whose reading was beyond the instrument's range.
OVERFLOWED = "overflowed"
_OF_FITS = USE_LOG_X, USE_WEIGHTS, USE_TRIALS, *USE_LEVEL.values()
SETTINGS = UNREADABLE, *_OF_FITS, *BLANK, STARTED, REPLICATE, OVERFLOWED


class Labels(dict[str, str]):
    """Labels by curve, which pandas need not copy each time that it cuts a frame."""

    def __deepcopy__(self, _: object) -> "Labels":
        return self

    def __reduce__(self) -> tuple[type, tuple[dict[str, str]]]:
        return dict, (dict(self),)


def tidy_frame(curves: Sequence[Readings]) -> DataFrame:
    """A row for each reading of some curves, which have the same columns of the design."""
    import pandas as pd

    first = curves[0]
    owners = np.repeat(np.arange(len(curves)), [len(curve.y) for curve in curves])

    def by_curve(cells: Sequence[object]) -> Any:
        return _column(cells).take(owners)

    def by_row(arrays: Sequence[Cells | None], otherwise: object) -> Cells:
        pairs = zip(arrays, curves, strict=True)
        return joined([np.full(len(c.y), otherwise) if a is None else a for a, c in pairs])

    columns = {CURVE: by_curve([curve.name for curve in curves])}
    columns["x"] = joined([curve.x for curve in curves])
    columns["y"] = joined([curve.y for curve in curves])
    if any(curve.trials is not None for curve in curves):
        columns[TRIALS] = by_row([curve.trials for curve in curves], np.nan)
    if any(curve.weights is not None for curve in curves):
        columns[WEIGHTS] = by_row([curve.weights for curve in curves], 1.0)
    ours = WEIGHTS, *SETTINGS
    for heading in first.about:
        cells = [curve.about[heading] for curve in curves]
        columns[beside(heading, [*columns, *ours])] = by_curve(cells)
    for heading in first.columns:
        rows = joined([curve.columns[heading] for curve in curves])
        columns[beside(heading, [*columns, *ours])] = _column(rows.tolist())
    if unit_in(first.labels[0]) and first.x.dtype.kind not in "mM":
        columns[first.labels[0]] = columns["x"].copy()

    for name, cells in _settings(curves).items():
        if any(cell is not None for cell in cells):
            columns[name] = by_curve(cells)
    if any(curve.blank and curve.blank.origin != "none" for curve in curves):
        blanks = [curve.blank for curve in curves if curve.blank]
        origin, levels, spread, wells = BLANK
        columns[origin] = by_curve([blank.origin for blank in blanks])
        columns[levels] = joined([blank.levels for blank in blanks])
        columns[spread] = by_curve([blank.spread for blank in blanks])
        columns[wells] = by_curve([blank.wells for blank in blanks])
    if any(curve.replicates is not None and len(set(curve.replicates)) > 1 for curve in curves):
        columns[REPLICATE] = by_row([curve.replicates for curve in curves], None)
    if any(np.any(curve.overflowed) for curve in curves):
        columns[OVERFLOWED] = by_row([curve.overflowed for curve in curves], False)
    return pd.DataFrame(columns, copy=False)


def _settings(curves: Sequence[Readings]) -> dict[str, list[object]]:
    """Those that have one value for each curve, or None."""
    return {
        UNREADABLE: [curve.error for curve in curves],
        USE_LOG_X: [curve.log_x or None for curve in curves],
        USE_LEVEL["lower"]: [curve.lower for curve in curves],
        USE_LEVEL["upper"]: [curve.upper for curve in curves],
        USE_WEIGHTS: [curve.weights is not None or None for curve in curves],
        USE_TRIALS: [curve.trials is not None or None for curve in curves],
        STARTED: [curve.started for curve in curves],
    }


def frame_of(rows: Sequence[Mapping[str, object]]) -> DataFrame:
    """Records as a frame, without the columns that none of them fills."""
    import pandas as pd

    headings = dict.fromkeys(heading for row in rows for heading in row)
    columns = {heading: [row.get(heading) for row in rows] for heading in headings}
    filled = {h: cells for h, cells in columns.items() if any(c is not None for c in cells)}
    return pd.DataFrame({heading: _column(cells) for heading, cells in filled.items()})


def _column(cells: Sequence[object]) -> Any:
    """An array of pandas. Whole numbers stay whole beside gaps, and text beside numbers is text."""
    import pandas as pd

    kinds = {type(cell) for cell in cells} - {type(None)}
    if kinds == {int}:
        return pd.array(cells, "Int64")
    if str in kinds and len(kinds) > 1:
        cells = [None if cell is None else str(cell) for cell in cells]
    return pd.Series(cells).array
