"""Give each curve of a table its known levels."""

from collections.abc import Sequence

from sshape._batch._frames import CurveData
from sshape._data._arrays import is_missing
from sshape._tables._cutting._controls import Choice, Plate, find_levels
from sshape._tables._frame import USE_LEVEL


def with_levels(
    curves: Sequence[CurveData], lower: Choice | None, upper: Choice | None
) -> list[CurveData]:
    """They are those that `read` found, unless they are chosen here."""
    levels = []
    for name, choice in ("lower", lower), ("upper", upper):
        if choice is None:
            found = [curve.settings.get(USE_LEVEL[name], [None])[0] for curve in curves]
            levels.append([None if is_missing(level) else level for level in found])
        else:
            wells = [curve.as_well() for curve in curves]
            levels.append(list(find_levels(name, choice, Plate(wells), wells)))
    return [c._replace(lower=low, upper=high) for c, low, high in zip(curves, *levels, strict=True)]
