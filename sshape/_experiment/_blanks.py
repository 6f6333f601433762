"""The blank of a curve that is read again and again: the level of some wells, and their drift."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._errors import listed
from sshape._experiment._controls import Choice, Plate
from sshape._experiment._readings import Blank, Readings

#: An assay's own way to give each of some curves its blank.
BlankFinder = Callable[[Plate, Sequence[Readings]], list[Blank]]
_SD_PER_MAD = 1.4826  # for normal errors
_MOST_TIMES = 400  # at which the drift is followed
_CORNERS = (2, 3, 5, 9, 17, 33)  # of the broken lines that are tried for the drift
_TIMES_PER_CORNER = 3


class Course(NamedTuple):
    """The level of some wells through time, as a broken line."""

    times: Array
    levels: Array
    spread: float  # the standard deviation between the wells

    @classmethod
    def of(cls, wells: Sequence[Readings]) -> "Course":
        """Medians are used throughout, so that one contaminated well does no harm."""
        levels = np.array([np.nanmedian(well.y) for well in wells])
        centre = float(np.median(levels))
        spread = _SD_PER_MAD * float(np.median(np.abs(levels - centre)))
        times, drift = _common_drift([well.complete() for well in wells])
        return cls(times, centre + drift, spread)

    def at(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self.times, self.levels))


def find_blanks(choice: Choice | None, plate: Plate, curves: Sequence[Readings]) -> list[Blank]:
    """Each curve's blank: a number or wells that were chosen, or else the blanks of the design."""
    level = None if choice is None else plate.number("blank", choice)
    if level is not None:
        return [Blank("given", np.full(len(curve.y), level)) for curve in curves]

    named = None if choice is None else plate.named("blank", choice)
    courses: dict[tuple[Readings, ...], Course] = {}
    blanks = []
    for curve in curves:
        wells = tuple(plate.among(curve, named) if named else plate.controls(curve, "blank"))
        if not wells:
            blanks.append(Blank("none", np.full(len(curve.y), np.nan)))
            continue
        if wells not in courses:
            courses[wells] = Course.of(wells)
        course = courses[wells]
        names = listed([well.name for well in wells], 6)
        blank = Blank("wells", course.at(curve.x), course.spread, names)
        blanks.append(blank._replace(origin="itself") if curve.role == "blank" else blank)
    return blanks


def _common_drift(wells: Sequence[Readings]) -> tuple[Array, Array]:
    """The corners of the simplest broken line that follows the median drift of some wells."""
    steady = np.zeros(1), np.zeros(1)
    wells = [well for well in wells if len(well.x)]
    count = min(max((len(np.unique(well.x)) for well in wells), default=0), _MOST_TIMES)
    if count < _TIMES_PER_CORNER * _CORNERS[0]:
        return steady
    every_time = np.unique(np.concatenate([well.x for well in wells]))
    times = np.quantile(every_time, np.linspace(0, 1, count))
    drifts = [np.interp(times, well.x, well.y) - np.median(well.y) for well in wells]
    drift = np.median(drifts, axis=0)
    size = np.abs(drift).max()
    if not size:
        return steady

    def score(residuals: Array, corners: int) -> float:
        """The Bayesian information criterion, with twice its penalty, as errors are correlated."""
        variance = np.var(residuals) + 1e-12
        return count * math.log(variance) + 2 * (corners - 1) * math.log(count)

    best = steady
    best_score = score(drift / size, 1)
    for number in _CORNERS:
        if _TIMES_PER_CORNER * number > count:
            break
        corners = np.quantile(times, np.linspace(0, 1, number))
        hats = np.column_stack([np.interp(times, corners, unit) for unit in np.eye(number)])
        heights = np.linalg.lstsq(hats, drift / size)[0]
        own_score = score(drift / size - hats @ heights, number)
        if own_score < best_score:
            best = corners, size * heights
            best_score = own_score
    return best
