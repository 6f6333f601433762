"""Make the curves of a table ready to be measured as cultures: their hours and their blanks."""

import math
import re
import warnings
from collections.abc import Container, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sshape._batch._frames import CurveData
from sshape._data._arrays import Array, column, floats, is_missing
from sshape._data._axis import Axis, Labelled
from sshape._data._time_axis import TimeAxis, infer_time_axis
from sshape._data._units import unit_in, with_unit, without_unit
from sshape._errors import InputError, option, require_choice
from sshape._tables._cutting._blank import AUTO, Blank, find_blanks
from sshape._tables._cutting._controls import Choice, Plate
from sshape._tables._frame import BLANK, STARTED, WEIGHTS

_BASES = {"ln": math.e, "log2": 2.0, "log10": 10.0}
_LOGARITHM = re.compile(r"(?i)(?<![a-z])(?:log|ln)(?:2|10|₁₀)?(?:(?![a-z\d]|[ _-]phase)|cfu|od)")
_HOUR, _DAY = 3600, 86400
_LATE = (
    3  # steps; a clock that shows more than this, and an hour, at the first reading is the day's
)


class Timed(NamedTuple):
    """A culture whose x is plain numbers."""

    curve: CurveData
    unit: str | None  # "h", if the times say what they are
    origin: str | None  # the time of day from which the hours count, if they do


class Well(NamedTuple):
    """The same, with its blank."""

    curve: CurveData
    unit: str | None
    origin: str | None
    blank: Blank


def prepare(
    curves: Sequence[CurveData], columns: Container[str], blank: Choice | None, logged: str | None
) -> list[Well]:
    _refuse_weights(curves, columns)
    if logged is not None:
        require_choice("logged", logged, _BASES)
        curves = [_as_density(curve, _BASES[logged]) for curve in curves]
    elif said := next((c.y.name for c in curves if _LOGARITHM.search(c.y.name)), None):
        warnings.warn(
            f"{said!r} looks like logarithms, and is taken for densities; if it holds logarithms, "
            f"give their base, as in {option('logged', 'log10')}",
            stacklevel=3,
        )
    timed = list(map(_in_hours, curves))
    blanks = _blanks_of([each.curve for each in timed], blank)
    if logged is not None:  # logarithms are taken after the blank is subtracted
        none = ("none", "assumed")
        blanks = [
            Blank("given", np.zeros(len(b.levels))) if b.origin in none else b for b in blanks
        ]
    return [Well(*each, own) for each, own in zip(timed, blanks, strict=True)]


def _as_density(curve: CurveData, base: float) -> CurveData:
    settings = dict(curve.settings)
    with np.errstate(over="ignore"), suppress(InputError):  # which the fit will raise again
        if (read := _as_read(curve)) and read.wells:
            settings[BLANK[1]] = base**read.levels
        density = base ** Axis().locate(curve.y.name, curve.y.values)
        curve = curve._replace(y=Labelled(density, f"density from {curve.y.name}"))
    return curve._replace(settings=settings)


def _refuse_weights(curves: Sequence[CurveData], columns: Container[str]) -> None:
    reason = "growth takes no weights, since it works out the noise of each reading itself"
    if any(curve.weights is not None for curve in curves):
        raise InputError(
            f"{reason}; read the file without them, and drop the rows that should not count"
        )
    if WEIGHTS in columns:
        warnings.warn(f"the column {WEIGHTS!r} weighs nothing: {reason}", stacklevel=4)


def _in_hours(curve: CurveData) -> Timed:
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


def _blanks_of(curves: Sequence[CurveData], choice: Choice | None) -> list[Blank]:
    """The blanks that `read` found, unless there is a `choice`."""
    found = [None if choice is not None else _as_read(curve) for curve in curves]
    if missing := [curve for curve, blank in zip(curves, found, strict=True) if not blank]:
        plate, wells = Plate([curve.as_well() for curve in curves]), [c.as_well() for c in missing]
        sought = iter(find_blanks(AUTO if choice is None else choice, plate, wells))
    return [blank or next(sought) for blank in found]


def _as_read(curve: CurveData) -> Blank | None:
    if not curve.settings.keys() >= set(BLANK) or is_missing(curve.settings[BLANK[0]][0]):
        return None
    origins, levels, spreads, wells = (curve.settings[name] for name in BLANK)
    return Blank(origins[0], floats(BLANK[1], levels), float(spreads[0]), str(wells[0]))
