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
    """The blank that a well has already; or the design's; or else that of wells which did not grow."""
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
            blank = Blank("assumed", course.at(well.x), course.spread, f"the {count} wells that did not grow")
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
        (own.level - 2 * own.error - level) / culture.rise if (own := culture.baseline) else 0.0
        for culture in grown
    ]
    return empty if np.median(gaps) <= _AGREEMENT else []


def background_of(culture: Culture, blank: Blank, level: float | None) -> Background | None:
    """From its blank, whose steady part is `level`. None if neither that nor its own curve tells."""
    if level is None:
        return _from_its_curve(culture)
    shortfall = level - culture.start
    if blank.origin == "given":
        is_below = shortfall > 3 * culture.scatter
        return Background(level, shortfall if is_below else 0.0, level, level, is_below_blank=is_below)

    # Wells creep unequally as a plate warms, so a part of the blanks' drift counts as spread.
    drift = float(np.ptp(blank.levels[np.isfinite(blank.levels)]))
    spread = max(math.hypot(blank.spread, drift / 4), _LEAST_SPREAD * culture.rise)
    if shortfall > 3 * math.hypot(spread, culture.scatter):
        own = _from_its_curve(culture)
        return own and own._replace(is_below_blank=True)
    error = spread
    own_baseline = culture.baseline
    if own_baseline and abs(own_baseline.level - level) <= 3 * math.hypot(spread, own_baseline.error):
        weight = spread**2 / (spread**2 + own_baseline.error**2)
        level += weight * (own_baseline.level - level)
    level = min(level, culture.start)
    highest = min(level + 2 * error, culture.start)
    if blank.origin == "assumed" and own_baseline:
        highest = max(highest, own_baseline.level)
    return Background(level, error, level - 2 * error, highest)


def _from_its_curve(culture: Culture) -> Background | None:
    baseline = culture.baseline
    if baseline is None:
        return None
    lowest = min(baseline.level - 2 * baseline.error, culture.start - _LARGEST_INOCULUM * culture.rise)
    if culture.start > 0:
        lowest = max(lowest, min(0.0, baseline.level))
    error = max(baseline.error, _LEAST_SPREAD * culture.rise)
    return Background(baseline.level, error, lowest, min(baseline.level + 2 * error, culture.start), True)
