"""The one description of a picture, which Matplotlib and the report both draw."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, greatest, least
from sshape._data._axis import Axis, LogAxis
from sshape._estimators._chain import Chain
from sshape._inference._bands import band
from sshape._inference._estimate import Dimension, Estimate
from sshape._inference._summary import Layer, Summary
from sshape._rendering._styles import SLOPE_ROLES, STYLES
from sshape._rendering._wording import Wording

_BAND_PLACES = 120
_ZERO_DOSE_WIDTH = 0.3  # decades, of the short line that shows the fit at a dose of zero
_DECADES_ABOVE_ZERO = 3  # that a logarithmic y shows, if the readings may reach zero


class Picture(NamedTuple):
    """Layers on one pair of axes, in the coordinates of those axes."""

    axis: Axis
    labels: tuple[str, str]
    layers: Sequence[Layer]
    caption: str = ""
    flags: Sequence[str] = ()
    y_axis: Axis = Axis()
    zero: float = 0.0  # the reading from which a logarithmic y counts
    floor: float = 0.0  # the least that it shows. Anything lower is drawn there

    @property
    def extent(self) -> Array:
        """The least and the greatest x, and then the same of y."""
        shown = [layer for layer in self.layers if STYLES[layer.role].sets_range]
        x = np.concatenate([layer.x for layer in shown])
        y = np.concatenate([layer.y for layer in shown])
        return np.array([_finite_range(x), _finite_range(y)])

    @property
    def in_small(self) -> Iterator[Layer]:
        """Without details, and with any slope on the scale of y."""
        for role, x, y, label in self.layers:
            if role in SLOPE_ROLES:
                y = np.interp(y, [y.min(), y.max()], self.extent[1])
            if not STYLES[role].is_detail:
                yield Layer(role, x, y, label.partition(" at ")[0])

    def heights(self, readings: Array) -> Array:
        """The coordinates of some values of y. The edges, which are infinite, stay the edges."""
        if not isinstance(self.y_axis, LogAxis):
            return readings
        logarithms = np.log10(np.maximum(readings - self.zero, self.floor))
        return np.where(np.isinf(readings), readings, logarithms)

    def having(self, *roles: str) -> list[Layer]:
        return [layer for layer in self.layers if layer.role in roles]


def picture_of(summary: Summary, band: float | None = None, slope: bool = False) -> Picture:
    """The curve has limits at the level of the summary's intervals, or else at that of `band`."""
    chain = summary.chain
    layers = [*_readings(summary), *_curve(summary, summary.schema.level or band), *summary.layers]
    if chain and not summary.schema.method:
        layers += _landmarks(summary, chain)
    if chain and slope and not any(layer.role == "slope" for layer in layers):
        layers += _slope(summary, chain)
    rows = summary.data.observations
    x_label, y_label = rows.labels
    if rows.covariates is not None:
        y_label = f"{y_label}, adjusted for the covariates"
    return Picture(summary.axis, (x_label, y_label), layers, summary.caption, list(summary.flags))


def pictures_of(
    summaries: Sequence[Summary | None], band: float | None = None, slope: bool = False
) -> list[Picture | None]:
    """Those of a table's curves. They all have a logarithmic y, or none has."""
    pictures = [picture_of(each, band, slope) if each else None for each in summaries]
    if not any(summary and summary.schema.log_y for summary in summaries):
        return pictures
    zeros = [summary.zero if summary else 0.0 for summary in summaries]
    pairs = list(zip(pictures, zeros, strict=True))
    signals = np.concatenate([each.having("data")[0].y - zero for each, zero in pairs if each])
    lowest = least(signals)
    highest = greatest(signals)
    if highest <= 0 or lowest < -highest / 10:
        return pictures
    floor = lowest if lowest > 0 and not any(zeros) else highest / 10**_DECADES_ABOVE_ZERO
    return [_with_log_y(each, zero, floor) if each else None for each, zero in pairs]


def _with_log_y(picture: Picture, zero: float, floor: float) -> Picture:
    """The picture with the logarithm of y above `zero`, down to `floor` above it."""
    x_label, y_label = picture.labels
    labels = x_label, f"{y_label} above the blank" if zero else y_label
    picture = picture._replace(labels=labels, y_axis=LogAxis(None), zero=zero, floor=floor)
    layers = []
    for layer in picture.layers:
        if layer.role == "guide":  # which ends at the floor, and does not run along it
            is_shown = layer.y >= zero + floor
            layer = layer._replace(x=layer.x[is_shown], y=layer.y[is_shown])
        if layer.role not in SLOPE_ROLES:
            layer = layer._replace(y=picture.heights(layer.y))
        layers.append(layer)
    return picture._replace(layers=layers)


def _finite_range(values: Array) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    return least(values), greatest(values)


def _readings(summary: Summary) -> Iterator[Layer]:
    rows = summary.data.observations
    kept = rows.kept()
    yield Layer("data", kept.x, kept.y, "data")
    if len(rows.set_aside):
        yield Layer("outlier", rows.x[rows.set_aside], rows.y[rows.set_aside], "set aside")
    elif suspects := list(summary.suspects):
        yield Layer("suspect", rows.x[suspects], rows.y[suspects], "outlier, but fitted")
    for level in {rows.known.lower, rows.known.upper} - {None}:
        yield Layer("level", np.array([-np.inf, np.inf]), np.full(2, level), "known level")


def _curve(summary: Summary, level: float | None) -> Iterator[Layer]:
    """A zero dose is set apart: the curve is not drawn across the gap, which has no scale."""
    chain = summary.chain
    data = summary.data
    if summary.fitted is not None or not chain:
        is_fitted = np.isfinite(data.observations.x + summary.fitted_rows)
        x, firsts = np.unique(data.observations.x[is_fitted], return_index=True)
        yield Layer("fit", x, summary.fitted_rows[is_fitted][firsts], "fit")
        return

    start = data.design[1] if data.has_zero_dose and len(data.design) > 1 else data.design[0]
    outline = chain.curve.outline
    x = np.append(start, outline[outline > start])
    yield Layer("fit", x, chain.curve.at(x), "fit")
    if data.has_zero_dose:
        around_zero = data.design[0] + _ZERO_DOSE_WIDTH * np.array([-0.5, 0.5])
        yield Layer("fit", around_zero, np.full(2, chain.curve.y[0]), "fit")
    if level and not chain.too_few():
        yield _band(chain, x, level)


def _band(chain: Chain, corners: Array, level: float) -> Layer:
    """Its lower side, and then its upper side backwards."""
    x = np.linspace(corners[0], corners[-1], _BAND_PLACES)
    if not chain.lead.smoothed:  # the limits jump at corners, so both sides of each are drawn
        inset = np.diff(corners) * 1e-6
        x = np.unique(np.concatenate([x, corners[:-1] + inset, corners[1:] - inset]))
    low, high = band(chain, x, level)
    is_known = np.isfinite(low) & np.isfinite(high)
    there_and_back = np.append(x[is_known], x[is_known][::-1])
    heights = np.append(low[is_known], high[is_known][::-1])
    return Layer("band", there_and_back, heights, f"curve, {100 * level:g}% interval")


def _landmarks(summary: Summary, chain: Chain) -> Iterator[Layer]:
    """Those of a plain fit. An assay chooses its own."""
    interval_name = f"{100 * (summary.schema.level or 0):g}% interval"
    for key in "inflection", "knee":
        estimate = summary.estimates[key]
        if estimate.value is not None and not chain.lead.curve.is_flat:
            place = Wording.of(summary, 5).value(Dimension.POSITION, estimate.value)
            yield Layer.mark(estimate.value, f"{key} at {place}")
        if estimate.interval:
            heights = np.array([-np.inf, np.inf, np.inf, -np.inf])
            yield Layer("span", np.repeat(estimate.interval, 2), heights, f"{key}, {interval_name}")
    for phase in summary.phases:
        other = phase.estimates["inflection"].value
        if other is not None and other != summary.estimates["inflection"].value:
            yield Layer.mark(other, "another phase's", "other mark")
    peak_x, peak_y = summary.facts["peak"] or (None, None)
    if peak_x is not None:
        yield Layer("peak", np.array([peak_x]), np.array([peak_y]), "peak")
    if limits := summary.estimates["x50"].interval:
        heights = np.full(2, chain.lead.level_at(0.5))
        yield Layer("interval", np.array(limits), heights, f"50% crossing, {interval_name}")


def _slope(summary: Summary, chain: Chain) -> Iterator[Layer]:
    """The layers of a curve's slope, and of its steepest point."""
    unit = Wording.of(summary).slope_unit
    x = chain.curve.x
    slopes = unit.length * chain.curve.slope(x)
    if not chain.lead.smoothed:  # a broken line's slope goes in steps
        x = np.repeat(x, 2)[1:]
        slopes = np.repeat(slopes, 2)[:-1]
    yield Layer("slope", x, slopes, f"slope{unit.words}")
    steepest = summary.estimates.get("max_slope", Estimate()).value
    if steepest and chain.lead.inflection_range:
        label = f"max slope {Wording.of(summary, 3).value(Dimension.SLOPE, steepest)}"
        where = np.mean(chain.lead.inflection_range, keepdims=True)
        yield Layer("steepest", where, np.array([unit.length * steepest]), label)
