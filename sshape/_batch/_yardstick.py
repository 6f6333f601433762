"""The size of a large curve of a batch, beside which another can be negligible."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from sshape._chains._chain import Yardstick

_MOST_CURVES = 400  # a sample of so many is enough


def yardstick(curves: Iterable[Any]) -> Yardstick | None:
    """Neither one wild curve in a large batch nor one wild row in a curve can set it."""
    every, sizes = list(curves), []
    for curve in every[:: len(every) // _MOST_CURVES + 1] if len(every) > 1 else []:
        with suppress(TypeError, ValueError, OverflowError):  # such a curve fails by itself
            y = np.asarray(curve.compressed() if np.ma.isMaskedArray(curve) else curve, np.float64)
            if len(y := np.sort(y[np.isfinite(y)])) > 3:
                low, high = float(y[1]), float(y[-2])
                sizes.append(Yardstick(high - low, min(abs(low), abs(high))))
    return sorted(sizes)[-1 - len(sizes) // 30] if sizes else None
