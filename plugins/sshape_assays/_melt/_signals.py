"""What a file holds of a melt: the signal or its derivative, and whether it is clipped."""

import re
from dataclasses import replace

import numpy as np

from sshape.assay import Readings

#: Such as -d(RFU)/dT or dF/dT, the word itself, or the end of the name of Bio-Rad's export.
_IN_A_HEADING = re.compile(r"(?i)derivative|\bd\W?[\w ]*\W?\s*/\s*d\W?t(?:emp\w*)?\b")
_IN_A_FILE_NAME = re.compile(r"(?i)derivative results")
_FEWEST_CLIPPED = 3  # readings in a row that are exactly the highest
#: A clipped signal arrives at its ceiling by at least this share of its range, in a few readings.
_ABRUPT = 0.05


def holds_derivative(curve: Readings) -> bool:
    return bool(_IN_A_HEADING.search(curve.labels[1]) or _IN_A_FILE_NAME.search(curve.plate or ""))


def integrated(rows: Readings) -> Readings:
    """The signal whose derivative some readings are, from 0 at the first temperature."""
    steps = np.diff(rows.x) * (rows.y[1:] / 2 + rows.y[:-1] / 2)
    return replace(rows, y=np.append(0, np.cumsum(steps)))


def clipped_from(curve: Readings) -> float | None:
    """The temperature at which a rising signal meets the detector's ceiling, if it does.

    It then overflows, or stops short at a value that it never passes and that has no noise.
    """
    if curve.overflowed is not None and curve.overflowed.any():
        return float(np.nanmin(curve.x[curve.overflowed]))
    rows = curve.complete()
    at_top = np.flatnonzero(rows.y == rows.y.max())
    first = at_top[0]
    if len(at_top) < _FEWEST_CLIPPED or at_top[_FEWEST_CLIPPED - 1] != first + _FEWEST_CLIPPED - 1:
        return None
    before = rows.x[first] - max(np.ptp(rows.x) / 50, np.median(np.diff(rows.x)) * 2)
    arrival = rows.y[first] - np.interp(before, rows.x, rows.y)
    return float(rows.x[first]) if arrival > _ABRUPT * np.ptp(rows.y) else None
