"""Give each curve of a table its known levels, and its blank."""

from collections.abc import Sequence

from sshape._batch._frames import CurveData
from sshape._data._arrays import floats, is_missing
from sshape._reading._cutting._blank import AUTO, Blank, find_blanks
from sshape._reading._cutting._controls import Choice, Plate, find_levels
from sshape._reading._frame import BLANK, USE_LEVEL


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


def blanks_of(curves: Sequence[CurveData], choice: Choice | None) -> list[Blank]:
    """The blanks that `read` found, unless there is a `choice`."""
    found = [None if choice is not None else _as_read(curve) for curve in curves]
    if missing := [curve for curve, blank in zip(curves, found, strict=True) if not blank]:
        plate, wells = Plate([curve.as_well() for curve in curves]), [c.as_well() for c in missing]
        sought = iter(find_blanks(AUTO if choice is None else choice, plate, wells))
    return [blank or next(sought) for blank in found]


def _as_read(curve: CurveData) -> Blank | None:
    if not curve.settings.keys() >= set(BLANK) or is_missing(curve.settings[BLANK[0]][0]):
        return None
    origins, levels, spreads, wells = (curve.settings[name] for name in BLANK)
    return Blank(origins[0], floats(BLANK[1], levels), float(spreads[0]), str(wells[0]))
