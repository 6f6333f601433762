"""Put a curve's times into hours, whatever form they came in."""

from dataclasses import replace

import numpy as np

from sshape._data._arrays import Array, column, is_missing
from sshape._data._axis import TimeAxis, infer_time_axis
from sshape._data._units import unit_in, with_unit, without_unit
from sshape._errors import InputError
from sshape._experiment._readings import Readings, in_floats
from sshape._inference._estimate import Note

_HOUR = 3600
_DAY = 24 * _HOUR
_LATE = 3  # steps. A clock that starts later than this, and than an hour, shows the time of day


def in_hours(curve: Readings) -> Readings:
    """Elapsed times count from 0, and others from the first reading. Bare numbers stay so."""
    label = curve.labels[0]
    try:
        values, mask = column(label, curve.x)
        axis = infer_time_axis(values if mask is None else values[~mask], False)
        if axis:
            return _from_clock(curve, axis)
    except InputError as error:
        return replace(curve, error=curve.error or str(error))
    unit = unit_in(label)
    if unit is None or unit.kind != "time":
        return curve
    if unit.symbol != "h":
        label = with_unit(without_unit(label) if "[" in label else "Time", "h")
    curve = in_floats(curve)
    hours = curve.x * unit.size / _HOUR
    return replace(curve, x=hours, labels=(label, curve.labels[1]), time_unit="h")


def _from_clock(curve: Readings, axis: TimeAxis) -> Readings:
    """For durations, dates and times of day."""
    label = curve.labels[0]
    seconds = axis.locate(label, curve.x)
    first = 0.0
    if not is_missing(curve.started):
        first = float(axis.locate(label, curve.started))  # type: ignore[arg-type]
    notes = list(curve.notes)
    if axis.dates:
        seconds = seconds - first
    elif _is_time_of_day(axis, seconds, first):
        seconds = seconds - first
        notes.append(Note("times of day", f"hours count from {axis.text(first)}", False))
    else:
        seconds = seconds + axis.head_start
    labels = with_unit(without_unit(label), "h"), curve.labels[1]
    return replace(curve, x=seconds / _HOUR, labels=labels, time_unit="h", notes=notes)


def _is_time_of_day(axis: TimeAxis, seconds: Array, first: float) -> bool:
    times = np.unique(seconds[np.isfinite(seconds)])
    if len(times) < 2 or times[-1] + axis.head_start >= _DAY:
        return False
    step = float(np.median(np.diff(times)))
    return axis.form == "time" or first + axis.head_start > max(_LATE * step, _HOUR)
