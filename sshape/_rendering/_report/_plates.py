"""The design as maps of its plates, and which wells made each curve."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sshape._data._names import as_text
from sshape._experiment._wells import place, plate_shape, row_letter, well_name
from sshape._rendering._outcome import Account
from sshape._rendering._styles import ROLE_COLOURS
from sshape._rendering._wording import fact_in_words

#: So that a role can be told without its colour.
ROLE_LETTERS = {"untreated": "U", "full": "F", "blank": "B", "standard": "S", "negative": "N"}


class Well(NamedTuple):
    role: str = "empty"
    description: str = ""
    curves: Sequence[int] = ()  # the places in the table of those that it is part of


class PlateMap(NamedTuple):
    name: str
    rows: Mapping[str, Sequence[Well]]  # by their letters
    columns: int


def plate_maps(account: Account, curves: Sequence[str]) -> list[PlateMap]:
    """None, unless the design has wells."""
    curves_in: dict[tuple[str, str], list[int]] = {}
    for i, curve in enumerate(curves):
        for plate, name in account.wells.get(curve, ()):
            curves_in.setdefault((plate or "", well_name(name)), []).append(i)

    plates: dict[str, dict[str, Well]] = {}
    for row in account.design:
        name = well_name(as_text(row.get("well")))
        if place(name) is None:
            return []
        plate = as_text(row.get("plate"))
        well = Well(str(row["role"]), _description(row), curves_in.get((plate, name), ()))
        plates.setdefault(plate, {}).setdefault(name, well)
    return [_plate_map(plate, wells) for plate, wells in plates.items()]


def roles_in(maps: Sequence[PlateMap]) -> list[str]:
    """Those that their key must explain."""
    present = {well.role for plate in maps for row in plate.rows.values() for well in row}
    return [role for role in ROLE_COLOURS if role in present]


def wells_in_words(account: Account, curve: str) -> str:
    """Such as "day1: A1, A2; day2: A1, A2". It is empty if it would only repeat the name."""
    by_plate: dict[str | None, list[str]] = {}
    for plate, name in dict.fromkeys(account.wells.get(curve, ())):
        by_plate.setdefault(plate, []).append(name)
    lists = {plate: ", ".join(names) for plate, names in by_plate.items()}
    if len(lists) > 1 or len(account.files) > 1:
        return "; ".join(f"{plate}: {names}" for plate, names in lists.items())
    names = "".join(lists.values())
    return "" if names == curve else names


def _plate_map(name: str, wells: Mapping[str, Well]) -> PlateMap:
    row_count, columns = plate_shape(wells)
    rows = {}
    for letter in map(row_letter, range(row_count)):
        rows[letter] = [wells.get(f"{letter}{column + 1}", Well()) for column in range(columns)]
    return PlateMap(name, rows, columns)


def _description(row: Mapping[str, object]) -> str:
    """Such as "A1, sample, drug X, dose 10"."""
    parts = [str(row["well"]), str(row["role"])]
    for heading, cell in row.items():
        if heading not in ("plate", "well", "role") and cell is not None:
            parts.append(f"{heading} {fact_in_words(cell)}")
    return ", ".join(parts)
