"""Give each well its role, from what the user, the instrument or the design's numbers say."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sshape._data._names import read_number
from sshape._errors import InputError
from sshape._experiment._controls import Choice, Plate, find_named
from sshape._experiment._readings import Readings
from sshape._experiment._vocabulary import column_for, meaning, role_called, role_of_label

X = "x"  # in the place of a column: the standards are the wells that have an x
_FEWEST_STANDARDS = 3  # different amounts, in a column that may be only a property of the samples


def with_roles(
    wells: Sequence[Readings], standards: str | None, x_is_dose: bool, flags: Mapping[str, Choice]
) -> list[Readings]:
    """The wells with their roles.

    `standards` is the column in which a number makes one. `flags` name the wells of some roles.
    """
    roles = [_role_of(well, standards, x_is_dose) for well in wells]
    for role, choice in flags.items():
        if Plate(wells).number(role, choice) is None:
            told = [
                replace(well, role=its_role) for well, its_role in zip(wells, roles, strict=True)
            ]
            for position in find_named(told, role, choice):
                roles[position] = role
    pairs = zip(wells, roles, strict=True)
    return [well if well.role == role else replace(well, role=role) for well, role in pairs]


def standards_column(wells: Sequence[Readings], meanings: Sequence[str]) -> str | None:
    """The first column of these kinds that has the amounts of standards."""
    headings = list(dict.fromkeys(heading for well in wells for heading in well.about))
    for kind in meanings:
        if kind == "some concentration":
            return _concentration_of_some(wells, headings)
        heading = X if kind == X else column_for(headings, kind)
        amounts = {_amount(well, heading) for well in wells} - {None}
        if len(amounts) >= (1 if kind in (X, "amount") else _FEWEST_STANDARDS):
            return heading
    return None


def _concentration_of_some(wells: Sequence[Readings], headings: Sequence[str]) -> str | None:
    """With no assay to say so, concentrations are the standards' if named samples have none."""
    heading = column_for(headings, "concentration")
    lacking = [well for well in wells if well.role != "empty" and _amount(well, heading) is None]
    samples = [well for well in lacking if _role_of(well, None, False) == "sample"]
    return heading if any(well.described("sample") for well in samples) else None


def _role_of(well: Readings, standards: str | None, x_is_dose: bool) -> str:
    """By precedence: a control that was told, a label, a standard's number, a dose of zero."""
    if well.role == "empty":
        return "empty"
    told = role_called(well.described("role"))
    dose = _largest_dose(well, x_is_dose)
    if told == "untreated" and dose:
        raise InputError(
            f"{called(well)} is untreated, but has a dose of {dose:g}; change one of the two"
        )
    if told not in (None, "sample", "untreated"):
        return str(told)
    labelled = None if told else _labelled(well, has_dose=bool(dose))
    if labelled in ("blank", "negative"):
        return labelled
    amount = _amount(well, standards)
    if amount == 0 and meaning(standards or "") == "amount" and not _is_logged(standards or ""):
        return "negative"
    if amount is not None:
        return "standard"
    if dose == 0:
        return "untreated"
    return told or labelled or "sample"


def _labelled(well: Readings, has_dose: bool) -> str | None:
    """The role of its name or of a label. A well with a dose is not untreated, however named."""
    roles = [role_of_label(name, is_name=True) for name in (well.name, well.described("sample"))]
    roles += [role_of_label(label) for label in well.about.values()]
    for role in "blank", "negative":
        if role in roles:
            return role
    return "untreated" if "untreated" in roles and not has_dose else None


def _amount(well: Readings, heading: str | None) -> float | None:
    if heading == X:
        return read_number(float(well.x[0]))
    cell = well.about.get(heading or "")
    return read_number(cell.removeprefix("1:") if isinstance(cell, str) else cell)


def _largest_dose(well: Readings, x_is_dose: bool) -> float | None:
    """None if it has no dose, or only the logarithm of one, whose zero is no absence."""
    if not x_is_dose:
        heading = column_for(well.about, "dose", "concentration") or ""
        return None if _is_logged(heading) else _leading_number(well.about.get(heading))
    doses = np.asarray(well.x)
    if doses.dtype.kind not in "fiu" or np.isnan(doses).all() or _is_logged(well.labels[0]):
        return None
    return float(np.nanmax(np.abs(doses)))


def _leading_number(cell: object) -> float | None:
    """Of a dose that may have a unit."""
    return read_number(re.sub(r"\s*[^\d\s.,]+$", "", cell) if isinstance(cell, str) else cell)


def _is_logged(heading: str) -> bool:
    return bool(re.search(r"(?i)(?<![a-z])(?:log|ln)", heading))


def called(well: Readings) -> str:
    """A well or a curve, as a message names it."""
    name = f"well {well.place}" if well.place else f"the curve {well.name!r}"
    return f"{name} of {well.plate}" if well.described("plate") is not None else name
