"""Where each of several curves stands: in its well of a plate, or in a grid."""

import math
from collections.abc import Sequence

from sshape._experiment._wells import are_wells, place

Places = list[tuple[int, int]]  # a row and a column for each
_FEWEST_WELLS = 6
_LEAST_FILLED = 1 / 6  # of the rectangle that some wells span, for it to be drawn as a plate


def plate_places(names: Sequence[str]) -> Places | None:
    """Each well's row and column, if the curves are wells that fill enough of a plate."""
    places = list(filter(None, map(place, names)))
    if len(set(places)) < max(len(names), _FEWEST_WELLS) or not are_wells(names):
        return None
    rows, columns = map(len, extent(places))
    return places if rows > 1 and len(places) >= _LEAST_FILLED * rows * columns else None


def grid_places(count: int) -> Places:
    """Row by row, in a grid that is a little wider than tall."""
    columns = count if count < 4 else math.ceil(math.sqrt(count * 1.5))
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    return [divmod(i, columns) for i in range(count)]


def extent(places: Places) -> tuple[range, range]:
    """The rows and the columns that they span."""
    rows, columns = zip(*places, strict=True)
    return range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1)
