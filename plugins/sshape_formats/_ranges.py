"""Which rows lie in a range of x whose ends the user typed, in any form or unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sshape import InputError
from sshape.reader import UNITS, Mask, given, option, unit_in
from sshape_formats._table import Format
from sshape_formats._values import read_typed


def within(x: Any, label: str, ends: Sequence[object], form: Format) -> Mask:
    """Which values of x lie between two ends, both included."""
    if len(ends) != 2:
        raise InputError(f"x_range={ends!r} is not valid; pass the lowest and the highest x")
    low, high = (_like(x, label, str(end), form) for end in ends)
    if not low < high:
        problem = f"{option('x_range')} from {ends[0]} to {ends[1]} is empty"
        raise InputError(f"{problem}; give the lower end first")
    known = np.array([value is not None for value in x]) if x.dtype == object else slice(None)
    inside = np.zeros(len(x), bool)
    inside[known] = (x[known] >= low) & (x[known] <= high)
    return inside


def _like(x: Any, label: str, text: str, form: Format) -> Any:
    """A typed value in the form and the unit that x has."""
    value, symbol = read_typed("x_range", text, form)
    if isinstance(value, np.timedelta64):
        value = value / np.timedelta64(1, "s")
        symbol = "s"
    written = UNITS.get(symbol)
    label_unit = unit_in(label)
    is_date = hasattr(value, "tzinfo")
    if x.dtype.kind == "M" and is_date:
        zone = getattr(x, "tz", None)
        if zone and not value.tzinfo:
            return value.tz_localize(zone)
        if zone or not value.tzinfo:
            return value
    elif x.dtype.kind == "m" and not is_date:
        if value == 0 or (written and written.kind == "time"):
            return np.timedelta64(round(value * (written.size if written else 1) * 1e6), "us")
    elif x.dtype.kind not in "mM" and not is_date:
        if not written:
            return value
        if label_unit and label_unit.kind == written.kind:
            return float(f"{value * written.size / label_unit.size:.15g}")
    wanted = {"M": "a date as the file writes it", "m": "a time such as 2h or 1:30:00"}
    remedy = wanted.get(x.dtype.kind, "a number")
    raise InputError(f"{given('x_range', text)} does not suit {label!r}; pass {remedy}")
