"""The reading of a well that holds no cells."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._data._canonical import LARGEST
from sshape._errors import InputError, given, option
from sshape._tables._cells import fold, is_number, rough
from sshape._tables._grouping import is_among
from sshape._tables._names import place
from sshape._tables._table import listed

#: A level, or the curves to take it from: names, blocks such as "H1:H12", or "COLUMN=VALUE".
BlankChoice = float | str | Sequence[str]
AUTO = "auto"
_FLAT = 0.05  # of the largest rise on the plate


class Blank(NamedTuple):
    level: float
    curves: tuple[str, ...] = ()  # that it is the median of
    spread: float = 0.0  # the standard deviation of their levels
    assumed: bool = False  # whether they were only taken for blanks, because they did not grow
    grew: tuple[str, ...] = ()  # those that were called blanks, but grew


class Candidate(NamedTuple):
    name: str
    about: Mapping[str, object]
    y: Array


def find_blank(choice: BlankChoice, curves: Sequence[Candidate]) -> Blank | None:
    """With "auto", the wells that did not grow, if there are any."""
    curves = [curve._replace(y=curve.y[np.abs(curve.y) <= LARGEST]) for curve in curves]
    if isinstance(choice, str) and choice == AUTO:
        return _from_empty_wells(curves)
    if isinstance(choice, int | float | np.number):
        if not math.isfinite(choice):
            raise InputError(f"blank={choice!r} is not valid; pass a finite number")
        return Blank(float(choice))
    if isinstance(choice, str) and is_number(choice) and "," not in choice.removeprefix("0,"):
        if rough(choice) and any(curve.name == choice for curve in curves):
            raise InputError(
                f"{option('blank', choice)} may be a level or a well; write {choice}.0 for the "
                f"level, or well={choice}"
            )
        return find_blank(rough(choice), curves)
    if isinstance(choice, str):
        choice = [choice] if any(_is(c, choice) for c in curves) else choice.split(",")
    chosen: dict[str, Array] = {}
    for part in map(str.strip, choice):
        if not (found := {curve.name: curve.y for curve in curves if _is(curve, part)}):
            raise InputError(
                f"{given('blank', part)} is not a number, a curve, a block of wells such as "
                "H1:H12, or a "
                f"value in the plate map; the curves are {listed([c.name for c in curves])}"
            )
        chosen |= found
    levels = {name: y for name, y in chosen.items() if y.size}
    if not levels:
        raise InputError(f"the blank, {listed(list(chosen))}, has no readings")
    large = max(_rise(curve.y) for curve in curves)
    grew = [name for name, y in levels.items() if _rise(y) > max(2 * _FLAT * large, y.min() / 2)]
    return _median_of(levels)._replace(grew=tuple(grew))


def _from_empty_wells(curves: Sequence[Candidate]) -> Blank | None:
    known = {curve.name: curve.y for curve in curves if curve.y.size > 3}
    large = max(map(_rise, known.values()), default=0.0)
    starts = [np.median(y[:3]) for y in known.values() if _rise(y) > _FLAT * large]
    # A column of zeros was set by the instrument, and says nothing of the medium.
    empty = {name: y for name, y in known.items() if _rise(y) <= _FLAT * large and y.any()}
    if len(empty) < 2 or not starts:
        return None
    blank = _median_of(empty)._replace(assumed=True)
    return blank if blank.level <= np.median(starts) + _FLAT * large else None


def _rise(y: Array) -> float:
    return float(np.ptp(np.quantile(y, [0.03, 0.97]))) if y.size else 0.0


def _median_of(curves: Mapping[str, Array]) -> Blank:
    """Neither the level nor the spread is moved by one contaminated well."""
    levels = np.array([np.median(y) for y in curves.values()])
    level = float(np.median(levels))
    return Blank(level, tuple(curves), 1.48 * float(np.median(np.abs(levels - level))))


def _is(curve: Candidate, part: str) -> bool:
    column, sign, value = part.partition("=")
    if sign:
        cells = {"well": curve.name} | {fold(key): cell for key, cell in curve.about.items()}
        return fold(column) in cells and is_among(cells[fold(column)], [value.strip()])
    corners, at = (
        [place(end.strip()) for end in part.replace("-", ":").split(":")],
        place(curve.name),
    )
    if at and len(corners) == 2 and corners[0] and corners[1]:
        return all(
            min(ends) <= own <= max(ends)
            for own, *ends in zip(at, corners[0], corners[1], strict=True)
        )
    labels = [] if place(part) or is_number(part) else curve.about.values()
    return bool(part) and any(is_among(cell, [part]) for cell in (curve.name, *labels))
