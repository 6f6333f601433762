"""The blank of each culture: which wells show it, and how it drifts."""

import math
import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from sshape.assay import Blank, Plate, Well
from sshape_assays._common import Array

_FLAT = 0.05  # of the largest rise: a well that rises less is empty, if it stays near its start
_DRIFT = 0.2  # of that rise: so much may be drift, if all the blanks share it
_NEAR = 0.5  # of a well's own lowest reading
_NOISY = 6  # times the step between neighbouring readings, which noise alone spans
_MOST_TIMES = 400  # at which the drift is followed
_CORNERS = (2, 3, 5, 9, 17)  # of the broken lines that are tried for the drift
_NAME = re.compile(r"(?i)(?!minus|sub)(?:[a-z]+[ _])?(?:blanks?|blk)[ _#.-]*\d*(?: \(\d+\))?")


def find_blanks(choice: Any, plate: Plate, curves: Sequence[Well]) -> list[Blank]:
    """With "auto", the wells that are called blanks, or else those that did not grow."""
    is_auto = isinstance(choice, str) and choice == "auto"
    if is_auto and all(curve.blank for curve in curves):
        return [curve.blank for curve in curves if curve.blank]
    if not is_auto and (level := plate.number("blank", choice)) is not None:
        return [Blank("given", np.full(len(curve.y), level)) for curve in curves]
    large = max(_rise(each) for each in plate.wells)
    named = list(filter(_is_called_blank, plate.wells)) if is_auto else plate.named("blank", choice)
    shared = min(_DRIFT * large, *(_rise(each) for each in named)) if named[1:] else 0.0
    if grew := [each.name for each in named if _grew(each, 2 * _FLAT * large + shared)]:
        warnings.warn(f"the blank includes {_listed(grew)}, which grew", stacklevel=3)

    @cache
    def find(scope: tuple[object, ...]) -> tuple[list[str], float, Array, Array]:
        wells = plate.serving(scope, named) if named else _empty(plate.within(scope))
        return [each.name for each in wells], _spread(wells) if wells else 0.0, *_course(wells)

    def blank_of(curve: Well) -> Blank:
        if is_auto and curve.blank:
            return curve.blank
        names, spread, times, course = find(plate.scope(curve))
        levels = np.interp(curve.x, times, course)
        if not names:
            return Blank("none", levels)
        if not named:
            return Blank("assumed", levels, spread, f"the {len(names)} wells that did not grow")
        return Blank("itself" if curve.name in names else "wells", levels, spread, _listed(names))

    return list(map(blank_of, curves))


def _listed(names: Sequence[str]) -> str:
    return ", ".join([*map(repr, names[:6]), *(["..."] if names[6:] else [])])


def _rise(curve: Well) -> float:
    return float(np.ptp(np.quantile(curve.y, [0.03, 0.97]))) if curve.y.size else 0.0


def _spread(wells: Sequence[Well]) -> float:
    """The standard deviation of their levels, which one contaminated well does not move."""
    levels = np.array([np.median(each.y) for each in wells])
    return 1.48 * float(np.median(np.abs(levels - np.median(levels))))


def _is_called_blank(curve: Well) -> bool:
    labels = curve.name, *curve.about.values()
    return bool(curve.y.size) and any(_NAME.fullmatch(str(label)) for label in labels)


def _grew(curve: Well, least: float) -> bool:
    return _rise(curve) > max(least, _NEAR * curve.y.min())


def _empty(wells: Sequence[Well]) -> list[Well]:
    """The wells that did not grow, if they read no higher than the others do at first."""
    wells = [each for each in wells if each.y.size > 3]
    small = _FLAT * max((_rise(each) for each in wells), default=0.0)
    cultures, empty = [], []
    for each in wells:
        if _rise(each) > small or _grew(each, _NOISY * float(np.median(np.abs(np.diff(each.y))))):
            cultures.append(each)
        elif each.y.any():  # a column of zeros was set by the instrument, and is no medium
            empty.append(each)
    if len(empty) < 2 or not cultures:
        return []
    start = np.median([np.median(each.y[:3]) for each in cultures])
    return empty if Plate.level(empty) <= start + small else []


def _course(wells: Sequence[Well]) -> tuple[Array, Array]:
    """The corners of the simplest broken line that follows the wells' common drift."""
    level = np.array([Plate.level(wells) if wells else np.nan])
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
