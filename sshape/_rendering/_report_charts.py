"""One curve as points on a square of whole numbers, which the page only has to join."""

from bisect import bisect_left
from typing import Any

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis, TimeAxis
from sshape._inference._estimate import Dimension, Summary
from sshape._rendering._axes import CLOCK_STEPS
from sshape._rendering._picture import OWN_SCALE, Picture

_SIDE = 1000
_MOST_POINTS = 1500  # more are drawn at a stride
_MARGIN = 0.06  # of the range of the data; a band that is wider is cut off


def chart(picture: Picture, summary: Summary | None = None) -> dict[str, Any]:
    """A curve's chart has its residuals too."""
    across, up = map(_Scale, picture.extent)
    layers, slopes = [], [each.y[np.isfinite(each.y)] for each in picture.having(*OWN_SCALE)]
    for role, x, y, label in picture.layers:
        scale = _Scale(np.concatenate(slopes)) if role in OWN_SCALE else up
        points = _pairs(across(_thinned(x)), scale(_thinned(y)))
        layers.append({"role": role, "label": label, "points": points})
    ticks = [across.ticks(picture.axis), up.ticks(Axis())]
    drawn: dict[str, Any] = {"labels": picture.labels, "layers": layers, "ticks": ticks}
    if summary:
        rows = summary.data.observations
        x, left = (_thinned(v[rows.used_rows()]) for v in (rows.x, rows.y - summary.fitted_rows))
        x, left = x[np.isfinite(left)], left[np.isfinite(left)]
        apart = _Scale(np.abs(left).max(initial=0) * np.array([-1, 1]))
        drawn["residuals"] = [_pairs(across(x), apart(left)), apart.ticks(Axis(), 2)]
        places = list(map(_place, summary.phases)) if len(summary.phases) > 1 else []
        drawn["phases"] = [None if x is None else across(np.array([x]))[0] for x in places]
    return drawn


def _place(phase: Summary) -> float | None:
    positions = (q.key for q in phase.schema.quantities if q.dimension is Dimension.POSITION)
    return next((x for key in positions if (x := phase.estimates[key].value) is not None), None)


def sparkline(picture: Picture, levels: Array) -> str:
    """The curve in small, between the lowest and the highest level of its table."""
    _, knots, heights, _ = picture.having("fit")[0]
    if not len(knots):
        return ""
    x = np.linspace(knots[0], knots[-1], 24)
    pairs = _pairs(_Scale(x)(x), _Scale(levels)(np.interp(x, knots, heights)))
    return " ".join(f"{across},{_SIDE - up}" for across, up in pairs)


class _Scale:
    def __init__(self, values: Array) -> None:
        self._low, self._high = float(values.min()), float(values.max())
        self._half = self._high / 2 - self._low / 2 or abs(self._high) or 1.0

    def __call__(self, values: Array) -> list[int]:
        shares = (values - (self._low / 2 + self._high / 2)) / self._half / (2 + 4 * _MARGIN) + 0.5
        return list(map(round, (_SIDE * np.nan_to_num(shares.clip(0, 1))).tolist()))

    def ticks(self, axis: Axis, count: int = 5) -> list[tuple[int, str]]:
        from matplotlib.ticker import MaxNLocator

        locator = MaxNLocator(count, steps=[1, 2, 5, 10], integer=isinstance(axis, LogAxis))
        places = np.asarray(locator.tick_values(self._low, self._high), float)
        if isinstance(axis, TimeAxis) and 1 < (step := self._half / 1.5) <= CLOCK_STEPS[-1]:
            step = CLOCK_STEPS[bisect_left(CLOCK_STEPS, step)]
            places = step * np.arange(self._low // step, self._high // step + 1)
        slack = _MARGIN * self._half
        places = places[(places >= self._low - slack) & (places <= self._high + slack)]
        if isinstance(axis, LogAxis) and axis.zero is not None and self._low <= axis.zero:
            places = np.append(axis.zero, places[places > axis.zero + 0.5])
        if isinstance(axis, LogAxis):
            labels = [f"{axis.scalar(place):.4g}" for place in places]
        else:
            labels = [axis.text(float(f"{place:.12g}")) for place in places]
        return list(zip(self(places), labels, strict=True))


def _thinned(x: Array) -> Array:
    return np.append(x[: -1 : len(x) // _MOST_POINTS + 1], x[-1:])


def _pairs(across: list[int], up: list[int]) -> list[tuple[int, int]]:
    return list(zip(across, up, strict=True))
