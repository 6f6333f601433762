"""One curve as points on a square of whole numbers, which the page only has to join."""

from bisect import bisect_left
from typing import Any

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis
from sshape._data._time_axis import TimeAxis
from sshape._reporting._plot import CLOCK_STEPS, along
from sshape._reporting._summary import USUAL_LEVEL, Summary

_SIDE = 1000
_MOST_POINTS = 1500  # more are drawn at a stride
_MARGIN = 0.06  # of the range of the data; a band that is wider is cut off


def chart(summary: Summary) -> dict[str, Any]:
    chain, rows = summary.chain, summary.chain.data.observations
    x, y = (values[:: len(values) // _MOST_POINTS + 1] for values in rows.kept()[:2])
    wild = np.empty(0, np.intp) if rows.outliers is None else rows.outliers
    line, residuals = _thinned(along(chain.curve)), y - chain.curve.at(x)
    fitted, reach = chain.curve.at(line), float(np.abs(residuals).max())
    across = _Scale(np.append(x, rows.x[wild]))
    up, apart = _Scale(np.concatenate([y, fitted, rows.y[wild]])), _Scale(np.array([-reach, reach]))
    drawn = {
        "labels": rows.labels,
        "points": _pairs(across(x), up(y)),
        "wild": _pairs(across(rows.x[wild]), up(rows.y[wild])),
        "line": _pairs(across(line), up(fitted)),
        "residuals": _pairs(across(x), apart(residuals)),
        "marks": across(np.array(summary.marks)),
        "mark": summary.MARK,
        "ticks": [across.ticks(rows.axis), up.ticks(Axis()), apart.ticks(Axis(), 2)],
    }
    band = summary.band()
    at, low, high = band[:, np.isfinite(band).all(axis=0)]
    if at.size:
        drawn["band"] = _pairs(across(np.append(at, at[::-1])), up(np.append(low, high[::-1])))
        drawn["level"] = f"{100 * (summary.request.level or USUAL_LEVEL):g}%"
    return drawn


def sparkline(summary: Summary, levels: Array) -> str:
    """The curve in small, between the lowest and the highest level of its table."""
    curve = summary.chain.curve
    x = np.linspace(curve.x[0], curve.x[-1], 24)
    pairs = _pairs(_Scale(x)(x), _Scale(levels)(curve.at(x)))
    return " ".join(f"{across},{_SIDE - up}" for across, up in pairs)


class _Scale:
    def __init__(self, values: Array) -> None:
        self._low, self._high = float(values.min()), float(values.max())
        self._half = self._high / 2 - self._low / 2 or abs(self._high) or 1.0

    def __call__(self, values: Array) -> list[int]:
        shares = (values - (self._low / 2 + self._high / 2)) / self._half / (2 + 4 * _MARGIN) + 0.5
        return list(map(round, (_SIDE * np.nan_to_num(shares).clip(0, 1)).tolist()))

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
        labels = (
            f"{axis.scalar(p):.4g}" if isinstance(axis, LogAxis) else axis.text(float(f"{p:.12g}"))
            for p in places
        )
        return list(zip(self(places), labels, strict=True))


def _thinned(x: Array) -> Array:
    return np.append(x[: -1 : len(x) // _MOST_POINTS + 1], x[-1])


def _pairs(across: list[int], up: list[int]) -> list[tuple[int, int]]:
    return list(zip(across, up, strict=True))
