"""What the other curves of a batch say of one: what is negligible, and which way it would go."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sshape._data._options import CHAINED
from sshape._estimators._chain import Chain, Yardstick
from sshape._inference._flagging._diagnosis import diagnose

_MOST_CURVES = 400  # a sample of so many is enough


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
