"""Tell whether a row holds the values of x, as times, doses or headings that count them."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sshape.reader import are_wells, find_unit
from sshape_formats._cells import DILUTION, counts_rows, is_elapsed, is_text, is_time, is_value
from sshape_formats._names import AXES, role
from sshape_formats._values import roughly

MOST_LABELS = 12  # columns before the values
FEWEST = 3  # values in a row
_SURE = 5  # values, if they must be told from the text around them
_LONGEST = 200  # letters of a heading
_TIME_AT_THE_END = re.compile(r".*?(?:\s-\s|[=(@]\s?)([^-=(@]+?)\)?")
_AROUND_A_NUMBER = re.compile(r"(.*?)(\d+(?:\.\d+)?)(\D*)")


class AxisRow(NamedTuple):
    cells: list[str]  # its labels, and then its values
    left: int  # the number of labels
    name: str  # what its headings have in common
    beyond: str  # the text that ends it, if any


def axis_in(row: Sequence[str]) -> AxisRow | None:
    """If a row's values only rise or only fall, or are named as an axis."""
    cells = list(map(_time_in, row))
    name = ""
    first_values = list(filter(is_value, cells[:MOST_LABELS]))
    are_times = bool(first_values) and all(map(is_time, first_values))
    if all(map(DILUTION.fullmatch, first_values)) and not are_times:  # or there are none
        cells, name = _numbers_in(cells)

    left = next((i for i, cell in enumerate(cells[:MOST_LABELS]) if is_value(cell)), len(cells))
    stop = next((i for i in range(left, len(cells)) if is_text(cells[i])), len(cells))
    values = list(filter(None, cells[left:stop]))
    beyond = cells[stop] if stop < len(cells) else ""
    roles = set(map(role, cells[:left]))
    has_x_in_a_column = name == "x" and not roles.isdisjoint(AXES)
    if len(values) < (_SURE if beyond else FEWEST) or has_x_in_a_column:
        return None

    is_named = not name and not roles.isdisjoint({"time", "dose"})
    is_mixed = is_time(values[0]) != is_time(values[-1])  # as a row of a time and its readings is
    if is_named or all(map(is_elapsed, values)) or (not is_mixed and is_monotone(values)):
        return AxisRow(cells[:stop], left, name, beyond)
    return None


def is_monotone(cells: Sequence[str]) -> bool:
    """Strictly so."""
    steps = np.diff(roughly(cells))
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _time_in(cell: str) -> str:
    """The time at the end of a heading such as "Raw data 3 - 0 h 15 min", or else the cell."""
    match = _TIME_AT_THE_END.fullmatch(cell) if len(cell) < _LONGEST else None
    return match[1] if match and is_elapsed(match[1]) else cell


def _numbers_in(cells: list[str]) -> tuple[list[str], str]:
    """Cut the first run of headings that differ only in a number down to it, and name the axis."""
    matches = (_AROUND_A_NUMBER.fullmatch(cell[-_LONGEST:]) for cell in cells)
    stop = 0
    for surroundings, run in groupby(matches, lambda match: match.group(1, 3) if match else ()):
        numbers = [match[2] if match else "" for match in run]
        start = stop
        stop += len(numbers)
        if not surroundings or len(numbers) < _SURE or are_wells(cells[start:stop]):
            continue
        name, suffix = (text.strip(" _#.:=-()[]") for text in surroundings)
        unit = suffix if find_unit(suffix) else ""
        if unit or not _are_only_names(name, numbers):
            values = [f"{number} {unit}".strip() for number in numbers]
            return [*cells[:start], *values, *cells[stop:]], name if role(name) in AXES else "x"
    return cells, ""


def _are_only_names(name: str, numbers: Sequence[str]) -> bool:
    """Headings that count, such as "Sample 1", "Dose 1" or "T1", but not "Cycle 1" or "T0"."""
    is_clock = role(name) == "time" and (len(name) > 1 or numbers[0] == "0")
    if is_clock or role(name) == "cycle":
        return False
    return numbers[0] in ("0", "1") and counts_rows(numbers)
