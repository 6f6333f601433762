"""What the other curves of a batch say of one: its levels, blank, size and direction."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sshape._batch._frames import CurveData
from sshape._data._arrays import floats, is_missing
from sshape._data._options import CHAINED
from sshape._estimators._chain import Chain, Yardstick
from sshape._inference._diagnosis import diagnose
from sshape._reading._cutting._controls import AUTO, Blank, Choice, Plate, find_blanks, find_levels
from sshape._reading._frame import BLANK, USE_LEVEL

_MOST_CURVES = 400  # a sample of so many is enough


def with_levels(curves: list[CurveData], *choices: Choice | None) -> list[CurveData]:
    """The lower and the upper level are those that `read` found, unless they are chosen here."""
    levels = []
    for name, choice in zip(USE_LEVEL, choices, strict=True):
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


def yardstick(curves: Iterable[Any]) -> Yardstick | None:
    """Neither one stray curve in a large batch nor one outlier in a curve can set it."""
    every, sizes = list(curves), []
    for curve in every[:: len(every) // _MOST_CURVES + 1] if len(every) > 1 else []:
        with suppress(TypeError, ValueError, OverflowError):  # such a curve fails by itself
            y = np.asarray(curve.compressed() if np.ma.isMaskedArray(curve) else curve, np.float64)
            if len(y := np.sort(y[np.isfinite(y)])) > 3:
                low, high = float(y[1]), float(y[-2])
                sizes.append(Yardstick(high - low, min(abs(low), abs(high))))
    return sorted(sizes)[-1 - len(sizes) // 30] if sizes else None


def directions_of_the_flat(chains: Sequence[Chain | None]) -> dict[int, str]:
    """The curves that guessed their direction from noise, and that of two thirds of the others."""
    guessed = {i: c for i, c in enumerate(chains) if c and c.guessed and c.shape not in CHAINED}
    flat = [i for i, chain in guessed.items() if "no-signal" in diagnose(chain).flags]
    ways = Counter(guessed[i].lead.direction for i in guessed.keys() - flat)
    usual = [way for way, count in ways.items() if 3 * count >= 2 * ways.total()]
    return {i: way for way in usual for i in flat}
