"""Control wells: which ones the user means, and which of them serve a curve."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from itertools import chain, compress
from typing import Any, Literal, NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._data._canonical import LARGEST
from sshape._data._options import FREE
from sshape._errors import InputError, given, invalid, listed, option
from sshape._reading._cells import as_number, fold, is_number
from sshape._reading._names import is_plate, meant, place, role, well
from sshape._solving._registry import offered_assays

#: A level, or the curves to take it from: names, blocks such as "H1:H12", or "COLUMN=VALUE".
Choice = float | str | Sequence[str]
_ANOTHER_QUANTITY = 10  # readings this many times above all lower ones, as GFP is above OD


class Blank(NamedTuple):
    """One curve's blank."""

    #: A number that was given; wells that were named, or the curve is one of them itself; wells
    #: that were only taken for blanks; or nothing was found.
    origin: Literal["given", "wells", "itself", "assumed", "none"]
    levels: Array  # at each of its rows
    spread: float = 0.0  # the standard deviation between the wells
    wells: str = ""  # which they are, in words


class Well(NamedTuple):
    """One curve, as a possible control for others."""

    name: str
    about: Mapping[str, object]
    quantity: str  # what was read
    x: Array
    y: Array
    blank: Blank | None = None  # which its frame has already

    @property
    def place(self) -> str | None:
        """Which well it is, if a column says."""
        return next((well(str(v)) for key, v in self.about.items() if role(key) == "well"), None)

    def complete(self) -> "Well":
        """Without its missing readings."""
        known = np.abs(self.y) <= LARGEST
        return self._replace(x=self.x[known], y=self.y[known])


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

    @staticmethod
    def level(wells: Sequence[Well]) -> float:
        """That of the median well, which one contaminated well does not move."""
        return float(np.median([np.median(each.y) for each in wells]))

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
            raise invalid(argument, choice, "pass a finite number")
        return float(choice)

    def named(self, argument: str, choice: Choice) -> list[Well]:
        """The wells that a choice names, and that have readings."""
        if isinstance(choice, str):
            choice = [choice] if _called(self.wells, choice) else choice.split(",")
        chosen: dict[str, Well] = {}
        for part in map(str, np.ravel(choice)):
            if not (found := {each.name: each for each in _called(self.wells, part.strip())}):
                raise InputError(
                    f"{given(argument, part.strip())} is not a number, a curve, a block of wells "
                    "such as H1:H12, or a value in the plate map; the curves are "
                    f"{listed([each.name for each in self.wells])}"
                )
            chosen |= found
        if not any(each.y.size for each in chosen.values()):
            names = listed([*chosen])
            raise InputError(f"the wells of {option(argument)}, {names}, have no readings")
        return [each for each in chosen.values() if each.y.size]


BlankFinder = Callable[[Plate, Sequence[Well]], list[Blank]]


def find_levels(argument: str, choice: Choice, plate: Plate, curves: Sequence[Well]) -> list[Any]:
    """For each curve, a number that was given, or the level of the controls on its own plate."""
    if isinstance(choice, str) and choice == FREE and not _called(plate.wells, FREE):
        return [FREE] * len(curves)
    if (level := plate.number(argument, choice)) is not None:
        return [level] * len(curves)
    controls = plate.named(argument, choice)
    # A control for one end of the scale may read far below the curves, so sizes are not compared.
    find = cache(lambda scope: plate.level(plate.serving((None, *scope[1:]), controls)))
    return [find(plate.scope(curve)) for curve in curves]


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


def _called(wells: Sequence[Well], typed: str) -> list[Well]:
    """Those with a name or a label, with a value in a column, or in a block such as H1:H12."""
    column, sign, value = typed.partition("=")
    places = [each.place or each.name for each in wells]
    first, *last = (place(end.strip()) for end in typed.replace("-", ":").split(":"))
    if first and len(last) == 1 and last[0] and any(map(place, places)):
        top, bottom = np.sort([first, last[0]], axis=0)
        inside = [(at := place(own)) and all((top <= at) & (at <= bottom)) for own in places]
        return list(compress(wells, inside))
    rows = [{"well": own, **each.about} for each, own in zip(wells, places, strict=True)]
    if sign:
        keys = meant(column.strip(), rows[0])
        typed, labels = value.strip(), [[row.get(key) for key in keys] for row in rows]
    else:
        keys = ["well"] if first or is_number(typed) else list(rows[0])
        labels = [[w.name, *map(row.get, keys)] for w, row in zip(wells, rows, strict=True)]
    found = set(meant(typed, chain(*labels))) if typed or sign else set()
    return [each for each, own in zip(wells, labels, strict=True) if not found.isdisjoint(own)]


def blank_finder(blank: Choice | BlankFinder) -> BlankFinder:
    """An assay has its own. Any other choice means what it does to `sshape.growth`."""
    return blank if callable(blank) else offered_assays()["growth"](blank=blank).reading()["blank"]
