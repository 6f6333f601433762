"""The level that each culture grows from, and how far that may be wrong."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from sshape.assay import Blank, Course, Plate, Readings, find_blanks
from sshape_assays._growth._culture import Culture

_FLAT = 0.05  # of the largest rise on its plate: a well that rises less may be empty
_FEWEST_EMPTY = 2  # wells, for a blank to be assumed
_AGREEMENT = 0.03  # of a culture's rise, within which its own baseline lies above true blanks
_LEAST_SPREAD = 0.002  # of the rise: no blank from other wells is surer
_UNEQUAL_CREEP = 0.25  # of the blanks' drift
_CLEAR = 2.5  # standard deviations
_LARGEST_INOCULUM = 0.15  # of the rise, if nothing shows it


class Background(NamedTuple):
    """What one culture's well would read with no cells."""

    level: float
    error: float  # the standard one, which keeps the rate away from the lowest readings
    lowest: float  # that it may be
    highest: float
    is_own: bool = False  # whether it comes from the culture's curve alone
    is_below_blank: bool = False


def find_or_assume_blanks(plate: Plate, wells: Sequence[Readings]) -> list[Blank]:
    """A well's own blank; or the design's; or else that of the wells which did not grow."""
    assumed: dict[Hashable, tuple[Course, int] | None] = {}
    blanks = []
    for well, blank in zip(wells, find_blanks(None, plate, wells), strict=True):
        blank = well.blank or blank
        scope = plate.scope(well)
        if blank.origin == "none" and scope not in assumed:
            empty = _empty_wells(plate.within(scope))
            assumed[scope] = (Course.of(empty), len(empty)) if empty else None
        if blank.origin == "none" and (found := assumed[scope]):
            course, count = found
            blank = Blank(
                "assumed", course.at(well.x), course.spread, f"the {count} wells that did not grow"
            )
        blanks.append(blank)
    return blanks


def _empty_wells(wells: Sequence[Readings]) -> list[Readings]:
    """The wells that did not grow, if the cultures' own curves agree that they are its blank.

    They may instead be dry, and read too low; or hold cells that did not grow, and read too high.
    """
    cultures = {well: Culture.of(well) for well in wells if np.isfinite(well.x + well.y).sum() > 3}
    largest = max((culture.rise for culture in cultures.values()), default=0.0)
    # A column of zeros was set by the instrument, and is no medium.
    empty = [
        well
        for well, culture in cultures.items()
        if culture.rise <= _FLAT * largest and culture.y.any() and not culture.has_risen(None)
    ]
    grown = [culture for culture in cultures.values() if culture.rise > _FLAT * largest]
    if len(empty) < _FEWEST_EMPTY or not grown:
        return []
    level = Plate.level(empty)
    if np.median([(level - culture.start) / culture.rise for culture in grown]) > _AGREEMENT / 3:
        return []
    gaps = [
        (baseline.level - 2 * baseline.error - level) / culture.rise
        if (baseline := culture.baseline)
        else 0.0
        for culture in grown
    ]
    return empty if np.median(gaps) <= _AGREEMENT else []


def background_of(
    culture: Culture, blank: Blank, level: float | None, warming: float
) -> Background | None:
    """From its blank, whose steady part is `level`. None if neither that nor its curve tells.

    `warming` is how far the blank drifted while the plate warmed up.
    """
    if level is None:
        return _from_its_curve(culture)
    shortfall = level - culture.start
    if blank.origin == "given":
        is_below = shortfall > _CLEAR * culture.scatter
        return Background(
            level, shortfall if is_below else 0.0, level, level, is_below_blank=is_below
        )

    # Wells creep unequally as a plate warms, so a part of the blanks' drift is an error too.
    creep = _UNEQUAL_CREEP * warming
    spread = max(blank.spread, _LEAST_SPREAD * culture.rise)
    if shortfall > _CLEAR * math.hypot(spread, creep, culture.scatter):
        fitted = _from_its_curve(culture)
        return fitted and fitted._replace(is_below_blank=True)

    error = spread
    baseline = culture.baseline
    if baseline and abs(baseline.level - level) <= _CLEAR * math.hypot(spread, baseline.error):
        weight = spread**2 / (spread**2 + baseline.error**2)
        level += weight * (baseline.level - level)
        error = math.sqrt(weight) * baseline.error
    level = min(level, culture.start)
    margin = 2 * math.hypot(spread, creep)
    highest = min(level + margin, culture.start)
    if blank.origin == "assumed" and baseline:
        highest = max(highest, baseline.level)
    return Background(level, math.hypot(error, creep), level - margin, highest)


def _from_its_curve(culture: Culture) -> Background | None:
    """The level from which a culture grows exponentially, with the range that it may have.

    That range is two standard errors each way. It is widened downwards for an inoculum that was
    too large to be told from the blank, and it ends at the culture's starting level.
    """
    baseline = culture.baseline
    if baseline is None:
        return None
    lowest = min(
        baseline.level - 2 * baseline.error, culture.start - _LARGEST_INOCULUM * culture.rise
    )
    if culture.start > 0:
        lowest = max(lowest, min(0.0, baseline.level))
    error = max(baseline.error, _LEAST_SPREAD * culture.rise)
    return Background(
        baseline.level, error, lowest, min(baseline.level + 2 * error, culture.start), True
    )
