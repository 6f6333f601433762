"""Control wells and blanks: which ones the user means, and which of them serve a curve."""

import math
import re
import warnings
from bisect import bisect_right
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from itertools import chain, compress
from typing import Any, Literal, NamedTuple

import numpy as np

from sshape._data._arrays import Array, Pair
from sshape._data._canonical import LARGEST
from sshape._data._options import FREE
from sshape._errors import InputError, given, invalid, listed, option
from sshape._reading._cells import as_number, fold, is_number
from sshape._reading._names import is_plate, meant, place, role, well

#: A level, or the curves to take it from: names, blocks such as "H1:H12", or "COLUMN=VALUE".
Choice = float | str | Sequence[str]
_ANOTHER_QUANTITY = 10  # readings this many times above all lower ones, as GFP is above OD
AUTO = "auto"
#: A number that was given; wells that were named, or the curve is one of them itself; wells that
#: were only taken for blanks because they did not grow; or nothing was found.
Origin = Literal["given", "wells", "itself", "assumed", "none"]

_FLAT = 0.05  # of the largest rise: a well that rises less is empty, if it stays near its start
_DRIFT = 0.2  # of that rise: so much may be drift, if all the blanks share it
_NEAR = 0.5  # of a well's own lowest reading
_NOISY = 6  # times the step between neighbouring readings, which noise alone spans
_MOST_TIMES = 400  # at which the drift is followed
_CORNERS = (2, 3, 5, 9, 17)  # of the broken lines that are tried for the drift
_NAME = re.compile(r"(?i)(?!minus|sub)(?:[a-z]+[ _])?(?:blanks?|blk)[ _#.-]*\d*(?: \(\d+\))?")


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


def find_levels(argument: str, choice: Choice, plate: Plate, curves: Sequence[Well]) -> list[Any]:
    """For each curve, a number that was given, or the level of the controls on its own plate."""
    if isinstance(choice, str) and choice == FREE and not _called(plate.wells, FREE):
        return [FREE] * len(curves)
    if (level := plate.number(argument, choice)) is not None:
        return [level] * len(curves)
    controls = plate.named(argument, choice)
    # A control for one end of the scale may read far below the curves, so sizes are not compared.
    find = cache(lambda scope: level_of(plate.serving((None, *scope[1:]), controls))[0])
    return [find(plate.scope(curve)) for curve in curves]


def level_of(wells: Sequence[Well]) -> Pair:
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


class Blank(NamedTuple):
    """One curve's blank."""

    origin: Origin
    levels: Array  # at each of its rows
    spread: float = 0.0  # the standard deviation between the wells
    wells: str = ""  # which they are, in words


def find_blanks(choice: Choice, plate: Plate, curves: Sequence[Well]) -> list[Blank]:
    """With "auto", the wells that are called blanks, or else those that did not grow."""
    is_auto = isinstance(choice, str) and choice == AUTO
    if not is_auto and (level := plate.number("blank", choice)) is not None:
        return [Blank("given", np.full(len(curve.y), level)) for curve in curves]
    large = max(each.rise for each in plate.wells)
    named = list(filter(_is_called_blank, plate.wells)) if is_auto else plate.named("blank", choice)
    shared = min(_DRIFT * large, *(each.rise for each in named)) if named[1:] else 0.0
    if grew := [each.name for each in named if _grew(each, 2 * _FLAT * large + shared)]:
        warnings.warn(f"the blank includes {listed(grew, 6)}, which grew", stacklevel=3)

    @cache
    def find(scope: tuple[object, ...]) -> tuple[Sequence[Well], Array, Array]:
        wells = plate.serving(scope, named) if named else _empty(plate.within(scope))
        return wells, *_course(wells)

    blanks = []
    for curve in curves:
        wells, times, course = find(plate.scope(curve))
        levels, names = np.interp(curve.x, times, course), [each.name for each in wells]
        if not wells:
            blanks.append(Blank("none", levels))
        elif not named:
            said = f"the {len(names)} wells that did not grow"
            blanks.append(Blank("assumed", levels, level_of(wells)[1], said))
        else:
            origin: Origin = "itself" if curve.name in names else "wells"
            blanks.append(Blank(origin, levels, level_of(wells)[1], listed(names, 6)))
    return blanks


def _is_called_blank(curve: Well) -> bool:
    labels = curve.name, *curve.about.values()
    return bool(curve.y.size) and any(_NAME.fullmatch(str(label)) for label in labels)


def _grew(curve: Well, least: float) -> bool:
    return curve.rise > max(least, _NEAR * curve.y.min())


def _empty(wells: Sequence[Well]) -> list[Well]:
    """The wells that did not grow, if they read no higher than the others do at first."""
    wells = [each for each in wells if each.y.size > 3]
    small = _FLAT * max((each.rise for each in wells), default=0.0)
    cultures, empty = [], []
    for each in wells:
        if each.rise > small or _grew(each, _NOISY * float(np.median(np.abs(np.diff(each.y))))):
            cultures.append(each)
        elif each.y.any():  # a column of zeros was set by the instrument, and is no medium
            empty.append(each)
    if len(empty) < 2 or not cultures:
        return []
    start = np.median([np.median(each.y[:3]) for each in cultures])
    return empty if level_of(empty)[0] <= start + small else []


def _course(wells: Sequence[Well]) -> tuple[Array, Array]:
    """The corners of the simplest broken line that follows the wells' common drift."""
    level = np.array([level_of(wells)[0] if wells else np.nan])
    times = np.unique(np.concatenate([np.empty(0), *(each.x for each in wells)]))
    if len(times := times[np.isfinite(times)]) < 2 * _CORNERS[0]:
        return np.zeros(1), level
    count = min(max(len(np.unique(each.x)) for each in wells), _MOST_TIMES)
    times = np.quantile(times, np.linspace(0, 1, count))
    drift = np.median([_at(each, times) - np.median(each.y) for each in wells], axis=0)
    size = np.abs(drift).max()
    best, course = count * math.log(np.var(drift / (size or 1)) + 1e-12), (np.zeros(1), level)
    for number in (number for number in _CORNERS if 3 * number <= count and size):
        corners = np.quantile(times, np.linspace(0, 1, number))
        hats = np.column_stack([np.interp(times, corners, unit) for unit in np.eye(number)])
        heights = np.linalg.lstsq(hats, drift / size)[0]
        misfit = np.mean((hats @ heights - drift / size) ** 2) + 1e-12
        score = count * math.log(misfit) + 2 * (number - 1) * math.log(count)  # twice BIC's penalty
        if score < best:
            best, course = score, (corners, level + size * heights)
    return course


def _at(curve: Well, times: Array) -> Array:
    order = np.argsort(curve.x)[: np.count_nonzero(np.isfinite(curve.x))]
    return np.asarray(np.interp(times, curve.x[order], curve.y[order]) if order.size else 0 * times)
