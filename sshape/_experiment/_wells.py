"""The names of a plate's wells, from A1 to AF48."""

import re
from collections.abc import Iterable
from functools import lru_cache

#: The rows and columns of the plates that are made.
PLATE_SHAPES = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))
_WELL = re.compile(r"([A-Z]|A[A-F])[ _-]?0*([1-9]|[1-3]\d|4[0-8])", re.IGNORECASE)
_USUAL_ROWS = 16  # no real list of wells starts further down a plate


@lru_cache(maxsize=4096)
def place(name: str) -> tuple[int, int] | None:
    """The row and the column of a well, from 0; None if the name is not a well's."""
    match = _WELL.fullmatch(name)
    if not match:
        return None
    letters = match[1].upper()
    row = ord(letters[-1]) - ord("A") + 26 * (len(letters) - 1)
    return row, int(match[2]) - 1


def row_letter(row: int) -> str:
    """A for 0, Z for 25, and AA for 26."""
    return "A" * (row // 26) + chr(ord("A") + row % 26)


def well_name(name: str) -> str:
    """One spelling of a well's name, so that A01 is A1. Any other name stays as it is."""
    at = place(name)
    if at is None:
        return name
    row, column = at
    return f"{row_letter(row)}{column + 1}"


def are_wells(names: Iterable[str]) -> bool:
    """Whether most of some names are wells. Names such as S1, S2 or y1, y2 alone are not."""
    filled = [name for name in names if name]
    rows = [at[0] for at in map(place, filled) if at]
    return len(rows) > max(1, len(filled) / 2 - 1) and min(rows) < _USUAL_ROWS


def plate_shape(names: Iterable[str], fewest_wells: int = 0) -> tuple[int, int]:
    """The rows and columns of the smallest plate that has these wells, and at least so many."""
    places = [at for at in map(place, names) if at]
    for rows, columns in PLATE_SHAPES:
        has_them = all(row < rows and column < columns for row, column in places)
        if has_them and rows * columns >= fewest_wells:
            return rows, columns
    return PLATE_SHAPES[-1]
