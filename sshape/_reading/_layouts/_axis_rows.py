"""A row that may hold x: as values, or inside headings such as "Day 3"."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sshape._data._units import find_unit
from sshape._reading._text._cells import (
    DILUTION,
    counts_rows,
    is_elapsed,
    is_text,
    is_time,
    is_value,
)
from sshape._reading._text._names import AXES, are_wells, role
from sshape._reading._text._values import roughly

MOST_LABELS = 12  # columns before the values
FEWEST = 3  # values in a row
_SURE = 5  # values, if they must be told from the text around them
_LONGEST = 200  # letters of a heading
_TIME = re.compile(r".*?(?:\s-\s|[=(@]\s?)([^-=(@]+?)\)?")
_NUMBER = re.compile(r"(.*?)(\d+(?:\.\d+)?)(\D*)")


class AxisRow(NamedTuple):
    cells: list[str]  # its labels, and then its values
    left: int  # the number of labels
    name: str  # what its headings have in common
    beyond: str  # the text that ends it, if any


def axis_in(row: Sequence[str]) -> AxisRow | None:
    """If a row's values only rise or only fall, or are named as an axis."""
    cells, name = [_time_in(cell) for cell in row], ""
    written = list(filter(is_value, cells[:MOST_LABELS]))
    if all(map(DILUTION.fullmatch, written)) and not (written and all(map(is_time, written))):
        cells, name = _numbers_in(cells)
    left = next((i for i, cell in enumerate(cells[:MOST_LABELS]) if is_value(cell)), len(cells))
    stop = next((i for i in range(left, len(cells)) if is_text(cells[i])), len(cells))
    values, beyond = list(filter(None, cells[left:stop])), "".join(cells[stop : stop + 1])
    has_own_x = name == "x" and any(role(cell) in AXES for cell in cells[:left])
    if len(values) < (_SURE if beyond else FEWEST) or has_own_x:
        return None
    is_named = not name and any(role(cell) in ("time", "dose") for cell in cells[:left])
    is_mixed = is_time(values[0]) != is_time(values[-1])  # as a row of a time and its readings is
    ordered = is_named or all(map(is_elapsed, values)) or (not is_mixed and is_monotone(values))
    return AxisRow(cells[:stop], left, name, beyond) if ordered else None


def is_monotone(cells: Sequence[str]) -> bool:
    steps = np.diff(roughly(cells))
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _time_in(cell: str) -> str:
    """The time at the end of a heading such as "Raw data 3 - 0 h 15 min", or else the cell."""
    tail = len(cell) < _LONGEST and _TIME.fullmatch(cell)
    return tail[1] if tail and is_elapsed(tail[1]) else cell


def _numbers_in(cells: list[str]) -> tuple[list[str], str]:
    """Cut down the first run of headings that differ only in a number, and say what is left."""
    start, parts = 0, (_NUMBER.fullmatch(cell[-_LONGEST:]) for cell in cells)
    for form, run in groupby(parts, lambda match: match.group(1, 3) if match else ()):
        numbers = [match[2] if match else "" for match in run]
        stop = start + len(numbers)
        if form and len(numbers) >= _SURE and not are_wells(cells[start:stop]):
            name, unit = (text.strip(" _#.:=-()[]") for text in form)
            said, unit = role(name), unit * bool(find_unit(unit))
            # Headings that only count, such as "Sample 1", "Dose 1" or "T1", are names.
            only_counts = numbers[0] in ("0", "1") and counts_rows(numbers)
            is_clock = said == "cycle" or (said == "time" and (name[1:] or numbers[0] == "0"))
            if unit or is_clock or not only_counts:
                values = [f"{number} {unit}".strip() for number in numbers]
                return [*cells[:start], *values, *cells[stop:]], name if said in AXES else "x"
        start = stop
    return cells, ""
