"""Pictures as points on a square of 1000 by 1000, which the page's script only has to join."""

from bisect import bisect_left

import numpy as np
from matplotlib.ticker import MaxNLocator

from sshape._data._arrays import Array, Document
from sshape._data._axis import Axis, LogAxis, TimeAxis
from sshape._inference._estimate import Dimension
from sshape._inference._summary import Summary
from sshape._rendering._picture import Picture
from sshape._rendering._plots._ticks import CLOCK_STEPS, labels_with_room, round_logarithms
from sshape._rendering._styles import SLOPE_ROLES

Point = tuple[int, int]
Tick = tuple[int, str]
_SIDE = 1000
_FONT_SIZE = 25  # of the ticks' labels, on that scale
_MOST_POINTS = 1500  # more are drawn at a stride
_MARGIN = 0.06  # of the range of the data; a band that is wider is cut off
_SPARKLINE_POINTS = 24


def chart_of(picture: Picture) -> Document:
    across, up = map(_Scale, picture.extent)
    slopes = [layer.y[np.isfinite(layer.y)] for layer in picture.having(*SLOPE_ROLES)]
    layers = []
    for role, x, y, label in picture.layers:
        y_scale = _Scale(np.concatenate(slopes)) if role in SLOPE_ROLES else up
        layers.append({"role": role, "label": label, "points": _points(across, y_scale, x, y)})

    x_ticks = across.ticks(picture.axis)
    kept = labels_with_room([at for at, _ in x_ticks], [text for _, text in x_ticks], _FONT_SIZE)
    ticks = [x_ticks[i] for i in kept], up.ticks(picture.y_axis)
    return {"title": picture.caption, "labels": picture.labels, "layers": layers, "ticks": ticks}


def chart_of_curve(picture: Picture, summary: Summary) -> Document:
    """With its residuals, and the places of its phases if it has several."""
    across = _Scale(picture.extent[0])
    rows = summary.data.observations
    used = rows.used_rows()
    residuals = (rows.y - summary.fitted_rows)[used]
    is_known = np.isfinite(residuals)
    largest = np.abs(residuals[is_known]).max(initial=0)
    up = _Scale(np.array([-largest, largest]))
    points = _points(across, up, rows.x[used][is_known], residuals[is_known])

    places = list(map(_place_of_phase, summary.phases)) if len(summary.phases) > 1 else []
    phases = [None if x is None else across(np.array([x]))[0] for x in places]
    return chart_of(picture) | {"residuals": [points, up.ticks(Axis(), 2)], "phases": phases}


def points_on(picture: Picture, x: Array, y: Array) -> list[Point]:
    """Where some coordinates lie on a picture's chart."""
    across, up = map(_Scale, picture.extent)
    return _points(across, up, x, y)


def sparkline(picture: Picture, y_range: Array) -> str:
    """The curve in small, as the points of an SVG polyline."""
    fit = picture.having("fit")[0]
    if not len(fit.x):
        return ""
    x = np.linspace(fit.x[0], fit.x[-1], _SPARKLINE_POINTS)
    points = _points(_Scale(x), _Scale(y_range), x, np.interp(x, fit.x, fit.y))
    return " ".join(f"{across},{_SIDE - up}" for across, up in points)


class _Scale:
    """From the range of some values to the side of the square."""

    def __init__(self, values: Array) -> None:
        self._low = float(values.min())
        self._high = float(values.max())
        # In halves, which cannot overflow.
        self._middle = self._low / 2 + self._high / 2
        self._half_range = self._high / 2 - self._low / 2 or abs(self._high) or 1.0

    def __call__(self, values: Array) -> list[int]:
        from_middle = (values - self._middle) / self._half_range
        shares = (0.5 + from_middle / (2 + 4 * _MARGIN)).clip(0, 1)
        return list(map(round, (_SIDE * np.nan_to_num(shares)).tolist()))

    def ticks(self, axis: Axis, count: int = 5) -> list[Tick]:
        """About `count` round values in view, each with its place in the chart and its label."""
        slack = _MARGIN * self._half_range
        low = self._low - slack
        high = self._high + slack
        if isinstance(axis, LogAxis):
            places = round_logarithms(low, high, count + 1)
            if axis.zero is not None and self._low <= axis.zero:
                places = np.append(axis.zero, places[places > axis.zero + 0.5])
            labels = [f"{axis.scalar(place):.4g}" for place in places]
        else:
            places = self._round_numbers(axis, count)
            places = places[(places >= low) & (places <= high)]
            labels = [axis.text(float(f"{place:.12g}")) for place in places]
        return list(zip(self(places), labels, strict=True))

    def _round_numbers(self, axis: Axis, count: int) -> Array:
        least_step = self._half_range / 1.5  # times have long labels, so there are only three
        if isinstance(axis, TimeAxis) and 1 < least_step <= CLOCK_STEPS[-1]:
            step = CLOCK_STEPS[bisect_left(CLOCK_STEPS, least_step)]
            return step * np.arange(self._low // step, self._high // step + 1, dtype=np.float64)
        locator = MaxNLocator(count, steps=[1, 2, 5, 10])
        return np.asarray(locator.tick_values(self._low, self._high), float)


def _points(across: _Scale, up: _Scale, x: Array, y: Array) -> list[Point]:
    """Of very many, an even sample and the last."""
    stride = len(x) // _MOST_POINTS + 1
    x = np.append(x[:-1:stride], x[-1:])
    y = np.append(y[:-1:stride], y[-1:])
    return list(zip(across(x), up(y), strict=True))


def _place_of_phase(phase: Summary) -> float | None:
    """The first of its positions that has a value."""
    for quantity in phase.schema.quantities:
        value = phase.estimates[quantity.key].value
        if quantity.dimension is Dimension.POSITION and value is not None:
            return value
    return None
