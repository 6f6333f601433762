"""The reading of a well that holds no cells, as it changes through a run."""

import math
import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._reading._cutting._controls import Choice, Plate, Well, level_of
from sshape._reading._table import listed

AUTO = "auto"
#: A number that was given; wells that were named, or the curve is one of them itself; wells that
#: were only taken for blanks because they did not grow; or nothing was found.
Origin = Literal["given", "wells", "itself", "assumed", "none"]

_FLAT = (
    0.05  # of the largest rise: a well that rises less is empty, if it also stays near its start
)
_DRIFT = 0.2  # of that rise: so much may be drift, if all the blanks share it
_NEAR = 0.5  # of a well's own lowest reading
_NOISY = 6  # times the step between neighbouring readings, which noise alone spans
_MOST_TIMES = 400  # at which the drift is followed
_CORNERS = (2, 3, 5, 9, 17)  # of the broken lines that are tried for the drift
_NAME = re.compile(r"(?i)(?!minus|sub)(?:[a-z]+[ _])?(?:blanks?|blk)[ _#.-]*\d*(?: \(\d+\))?")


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
