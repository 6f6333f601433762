"""Control wells: which ones the user means, and which of them serve a curve."""

from bisect import bisect_right
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._data._canonical import LARGEST
from sshape._errors import InputError, given, option
from sshape._tables._cutting._grouping import is_among
from sshape._tables._table import listed
from sshape._tables._text._cells import as_number, fold, is_number
from sshape._tables._text._names import is_plate, place, role, well

#: A level, or the curves to take it from: names, blocks such as "H1:H12", or "COLUMN=VALUE".
Choice = float | str | Sequence[str]
_ANOTHER_QUANTITY = 10  # readings this many times above all lower ones, as GFP is above OD


class Well(NamedTuple):
    """One curve, as a possible control for others."""

    name: str
    about: Mapping[str, object]
    quantity: str  # what was read
    x: Array
    y: Array

    @property
    def place(self) -> str | None:
        """Which well it is, if a column says."""
        return next((well(str(v)) for key, v in self.about.items() if role(key) == "well"), None)

    def complete(self) -> "Well":
        """Without its missing readings."""
        known = np.abs(self.y) <= LARGEST
        return self._replace(x=self.x[known], y=self.y[known])

    @property
    def rise(self) -> float:
        return float(np.ptp(np.quantile(self.y, [0.03, 0.97]))) if self.y.size else 0.0


class Plate:
    """All the wells of a table, which may come from several plates and several reads."""

    def __init__(self, wells: Sequence[Well]) -> None:
        self.wells = [each.complete() for each in wells]
        self._dividing = _dividing_columns(self.wells)
        self._steps = _steps_in_size(self.wells)
        self._scopes = list(map(self.scope, self.wells))

    def scope(self, curve: Well) -> tuple[Hashable, ...]:
        """What a control must share with a curve. None stands for anything."""
        y = curve.complete().y
        size = bisect_right(self._steps, np.abs(y).max()) if y.size else None
        cells = (curve.about.get(key) for key in self._dividing)
        said = (None if cell in (None, "") else fold(str(cell)) for cell in cells)
        return (size, curve.quantity if curve.place else None, *said)

    def within(self, scope: tuple[Hashable, ...]) -> list[Well]:
        return [
            each
            for each, own in zip(self.wells, self._scopes, strict=True)
            if all(a == b or None in (a, b) for a, b in zip(own, scope, strict=True))
        ]

    def serving(self, scope: tuple[Hashable, ...], controls: Sequence[Well]) -> Sequence[Well]:
        """Those of the controls that are of the same plate and read, or if none is, all."""
        peers = {each.name for each in self.within(scope)}
        return [each for each in controls if each.name in peers] or controls

    def number(self, argument: str, choice: Choice) -> float | None:
        """The level, if the choice is a number."""
        if isinstance(choice, str) and is_number(choice) and "," not in choice.removeprefix("0,"):
            if as_number(choice) and any(each.name == choice for each in self.wells):
                raise InputError(
                    f"{option(argument, choice)} may be a level or a well; write {choice}.0 for "
                    f"the level, or well={choice}"
                )
            choice = as_number(choice)
        if not isinstance(choice, int | float | np.number):
            return None
        if not np.isfinite(choice):
            raise InputError(f"{given(argument, choice)} is not valid; pass a finite number")
        return float(choice)

    def named(self, argument: str, choice: Choice) -> list[Well]:
        """The wells that a choice names, and that have readings."""
        if isinstance(choice, str):
            choice = (
                [choice] if any(_is(each, choice) for each in self.wells) else choice.split(",")
            )
        chosen: dict[str, Well] = {}
        for part in map(str, np.ravel(choice)):
            if not (found := {each.name: each for each in self.wells if _is(each, part.strip())}):
                raise InputError(
                    f"{given(argument, part.strip())} is not a number, a curve, a block of wells "
                    "such as H1:H12, or a value in the plate map; the curves are "
                    f"{listed([each.name for each in self.wells])}"
                )
            chosen |= found
        if not any(each.y.size for each in chosen.values()):
            raise InputError(
                f"the wells of {option(argument)}, {listed([*chosen])}, have no readings"
            )
        return [each for each in chosen.values() if each.y.size]


def find_levels(argument: str, choice: Choice, plate: Plate, curves: Sequence[Well]) -> list[float]:
    """For each curve, a number that was given, or the level of the controls on its own plate."""
    if (level := plate.number(argument, choice)) is not None:
        return [level] * len(curves)
    controls = plate.named(argument, choice)
    # A control for one end of the scale may read far below the curves, so sizes are not compared.
    find = cache(lambda scope: level_of(plate.serving((None, *scope[1:]), controls))[0])
    return [find(plate.scope(curve)) for curve in curves]


def level_of(wells: Sequence[Well]) -> tuple[float, float]:
    """The median level of some wells, and their spread. One contaminated well moves neither."""
    levels = np.array([np.median(each.y) for each in wells])
    level = float(np.median(levels))
    return level, 1.48 * float(np.median(np.abs(levels - level)))


def _dividing_columns(wells: Sequence[Well]) -> list[str]:
    """Those that name the plate, or under whose values the same well comes again."""
    first: dict[str, Well] = {}
    keys = {key for key in wells[0].about if is_plate(key)}
    for each in wells:
        if each.place and (other := first.setdefault(each.place, each)) is not each:
            keys |= {key for key, value in each.about.items() if other.about.get(key) != value}
    # Another plate holds other samples, so their labels differ too. But they divide no plate.
    needed = [key for key in keys if is_plate(key)]
    for key in sorted(keys - {*needed}, key=lambda key: (_count(wells, [key]), key)):
        if _count(wells, [*needed, key], by_place=True) > _count(wells, needed, by_place=True):
            needed.append(key)
    return needed


def _count(wells: Sequence[Well], keys: Sequence[str], by_place: bool = False) -> int:
    return len({(by_place and w.place, *(str(w.about.get(key)) for key in keys)) for w in wells})


def _steps_in_size(wells: Sequence[Well]) -> list[float]:
    """The sizes of reading at which another quantity starts."""
    ranges = sorted((np.abs(w.y).min(), np.abs(w.y).max()) for w in wells if w.y.size)
    lows, highs = np.reshape(ranges, (-1, 2)).T
    apart = lows[1:] / _ANOTHER_QUANTITY > np.maximum.accumulate(highs)[:-1]
    return list(lows[1:][apart])


def _is(curve: Well, part: str) -> bool:
    column, sign, value = part.partition("=")
    own = curve.place or curve.name
    if sign:
        cells = {"well": own} | {fold(key): cell for key, cell in curve.about.items()}
        return fold(column) in cells and is_among(cells[fold(column)], [value.strip()])
    corners, at = [place(end.strip()) for end in part.replace("-", ":").split(":")], place(own)
    if at and len(corners) == 2 and corners[0] and corners[1]:
        return all(
            min(ends) <= index <= max(ends)
            for index, *ends in zip(at, corners[0], corners[1], strict=True)
        )
    labels = [] if place(part) or is_number(part) else curve.about.values()
    return bool(part) and any(is_among(cell, [part]) for cell in (curve.name, own, *labels))
