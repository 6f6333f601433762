"""Put the times of a curve into hours."""

from typing import NamedTuple

import numpy as np

from sshape._batch._frames import CurveData
from sshape._data._arrays import Array, column, is_missing
from sshape._data._axis import Labelled
from sshape._data._time_axis import TimeAxis, infer_time_axis
from sshape._data._units import unit_in, with_unit, without_unit
from sshape._errors import InputError
from sshape._reading._frame import STARTED

_HOUR, _DAY = 3600, 86400
_LATE = (
    3  # steps; a clock that shows more than this, and an hour, at the first reading is the day's
)


class Timed(NamedTuple):
    """A curve whose x is plain numbers."""

    curve: CurveData
    unit: str | None  # "h", if the times say what they are
    origin: str | None  # the time of day from which the hours count, if they do


def in_hours(curve: CurveData) -> Timed:
    """Elapsed times count from 0, and others from the first reading. Bare numbers stay so."""
    label, (values, mask) = curve.x.name, column(curve.x.name, curve.x.values)
    try:
        axis = infer_time_axis(values if mask is None else values[~mask], False)
        x = curve.x_as_floats() if axis is None else axis.locate(label, curve.x.values)
    except InputError as error:
        return Timed(curve._replace(error=curve.error or str(error)), None, None)
    unit, origin = unit_in(label), None
    if axis:
        started = curve.settings.get(STARTED, [None])[0]
        first = 0.0 if is_missing(started) else float(axis.locate(label, started))
        if axis.dates or _is_time_of_day(axis, x, first):
            x, origin = x - first, None if axis.dates else axis.text(first)
        else:
            x = x + axis.head_start
    elif unit and unit.kind == "time":
        x = x * unit.size
    else:
        return Timed(curve, None, None)
    if axis or (unit and unit.symbol != "h"):
        label = with_unit(without_unit(label) if axis or "[" in label else "Time", "h")
    return Timed(curve._replace(x=Labelled(x / _HOUR, label)), "h", origin)


def _is_time_of_day(axis: TimeAxis, seconds: Array, first: float) -> bool:
    times = np.unique(seconds[np.isfinite(seconds)])
    if len(times) < 2 or times[-1] + axis.head_start >= _DAY:
        return False
    step = float(np.median(np.diff(times)))
    return axis.form == "time" or first + axis.head_start > max(_LATE * step, _HOUR)
