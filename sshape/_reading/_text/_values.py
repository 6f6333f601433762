"""Read a column as whatever it holds, and say where it cannot be read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sshape._data._arrays import Array, Indices, floats
from sshape._errors import InputError
from sshape._reading._files._bulk import Parsed
from sshape._reading._table import Format, Table, typed
from sshape._reading._text._cells import DURATION, PLAIN, UNCALCULATED, is_number, is_time, quoted
from sshape._reading._text._numbers import NumberReader, Values, has_units
from sshape._reading._text._times import read_dates, read_durations

_DECIMALS = re.compile(r"(?:-?[0-9.]{1,30};)+")  # which need no reader, and are the commonest
_GUESSES = (
    Format(decimal="point", date_order="dmy", clock="m:ss"),
    Format(decimal="comma", date_order="mdy", clock="h:mm"),
)


def read_x(table: Table, column: int, reader: NumberReader) -> Values:
    """Read a column as numbers, dates or durations, whichever most of its first cells are."""
    cells = [cell for cell in table.columns[column][:1000] if cell]
    times = [cell for cell in cells if is_time(cell) and not is_number(cell)]
    if len(times) <= sum(map(is_number, cells)) or has_units(cells):
        return reader.read(column, exact=True)
    durations = sum(bool(DURATION.fullmatch(cell.translate(PLAIN))) for cell in times)
    return (read_durations if 2 * durations > len(times) else read_dates)(table, column)


def roughly(cells: Sequence[str]) -> Array:
    """What `read_x` makes of some cells, as floats, before anything is known of their file.

    Where they can be read in two ways, it is the way in which they fall less often. The values are
    finite or NaN, and small enough to be added up or subtracted.
    """
    if not isinstance(cells, Parsed) and _DECIMALS.fullmatch("".join(f"{c};" for c in cells)):
        with suppress(ValueError):
            return np.array(cells, np.float64)
    found = []
    for form in _GUESSES:
        table = typed("x", cells, form)
        try:
            data, faults, _ = read_x(table, 0, NumberReader(table))
        except InputError:  # which will be said if these cells are used
            return np.full(len(cells), np.nan)
        values = as_floats(data)
        values = np.where(np.isinf(values), np.nan, values.clip(-1e303, 1e303))
        found.append(((len(faults), np.count_nonzero(np.diff(values) < 0)), values))
        if isinstance(cells, Parsed) or not any(found[0][0]):
            break
    return min(found, key=lambda each: each[0])[1]


def as_floats(values: Any) -> Array:
    """Values of x as numbers, with durations and dates in seconds."""
    if values.dtype.kind not in "mM":
        return floats("x", np.asarray(values))
    micros = np.asarray(values, f"{values.dtype.kind}8[us]")
    return np.asarray((micros - np.zeros(1, micros.dtype)) / np.timedelta64(1, "s"))


def first_fault(
    table: Table, column: int, values: Values, rows: Indices | None = None
) -> str | None:
    """The message for the first unreadable cell, among some rows or all."""
    if not values.faults:
        return None
    bad = values.faults if rows is None else (i for i in rows.tolist() if i in values.faults)
    if (row := min(bad, default=None)) is None:
        return None
    if table.columns[column][row] == UNCALCULATED:
        return (
            f"{table.where(column, row)}: the formula has no stored value; open the workbook in a "
            "spreadsheet program and save it, so that its formulas are calculated"
        )
    cell = quoted(table.columns[column][row])
    return (
        f"{table.where(column, row)}: {cell} is not {values.faults[row]}; correct it, or write NA"
    )
