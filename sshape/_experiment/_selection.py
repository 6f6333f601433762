"""Choose wells by what the design says of them, and rows by their x."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sshape._data._axis import Position
from sshape._data._names import as_text, fold, meant
from sshape._errors import InputError, given, listed, option
from sshape._experiment._readings import Readings, in_floats
from sshape._experiment._sources import FileOptions, formats
from sshape._experiment._vocabulary import column_for, meaning, says_nothing


def cells_of(wells: Sequence[Readings], argument: str, typed: str) -> list[object]:
    """Each well's cell in the column that the user typed for an argument."""
    headings = list(dict.fromkeys(heading for well in wells for heading in well.about))
    kind = meaning(typed)
    if kind == "role":
        return [well.role for well in wells]
    if heading := next(iter(meant(typed, headings)), None) or column_for(headings, kind or ""):
        return [well.about.get(heading) for well in wells]
    if kind == "plate":
        return [well.plate for well in wells]
    if kind == "well":
        return [well.place or well.name for well in wells]
    if fold(typed) == "curve":
        return [well.name for well in wells]
    raise InputError(
        f"{given(argument, typed)} is not a column; the curves have {listed(headings)}"
    )


def no_match(column: str, values: Sequence[str], cells: Sequence[object]) -> InputError:
    present = listed(list(dict.fromkeys(map(as_text, cells))))
    return InputError(f"nothing is left where {column}={values[0]}; {column} has {present}")


def chosen_where(
    wells: Sequence[Readings], conditions: Mapping[str, Sequence[str]], applied: Sequence[str]
) -> list[Readings]:
    """The wells, of which only those that meet the conditions stay chosen.

    The reader has `applied` those on its file's own columns. A control that fails a condition still
    serves, as the blanks do when one strain is chosen. But if other controls of its kind pass, the
    condition is about the controls too, as one on a column of quality is.
    """
    wells = list(wells)
    for column, values in conditions.items():
        if column in applied and all(well.is_chosen for well in wells):
            continue
        cells = cells_of(wells, "where", column)
        allowed = {cell for value in values for cell in meant(value, cells)}
        if not allowed and column not in applied:
            raise no_match(column, values, cells)
        passes = [
            cell in allowed or (well.is_chosen and column in applied)
            for well, cell in zip(wells, cells, strict=True)
        ]
        passing_roles = {well.role for well, ok in zip(wells, passes, strict=True) if ok}
        is_of_places = meaning(column) == "well" or fold(column) == "curve"
        for i in np.flatnonzero(np.logical_not(passes)):
            role = wells[i].role
            if role != "sample" and role in passing_roles and not is_of_places:
                role = role if says_nothing(cells[i]) else "empty"
            wells[i] = replace(wells[i], is_chosen=False, role=role)
    return wells


def in_range(
    curves: Sequence[Readings], ends: Sequence[Position], options: FileOptions
) -> list[Readings]:
    """The part of each curve between two values of x. A curve of times remembers its first."""
    masks = [formats().within(curve.x, curve.labels[0], ends, options) for curve in curves]
    if not any(mask.any() for mask in masks):
        raise InputError(f"no row has {curves[0].labels[0]!r} from {ends[0]} to {ends[1]}")
    parts = []
    for curve, inside in zip(curves, masks, strict=True):
        if not inside.any():
            parts.append(replace(curve, error=f"none of its rows is within {option('x_range')}"))
        elif curve.x.dtype.kind in "mM":
            first = curve.x[np.nanargmin(in_floats(curve, times=True).x)]
            parts.append(replace(curve.rows(inside), started=first))
        else:
            parts.append(curve.rows(inside))
    return parts
