"""The one description of a picture, which Matplotlib and the report both draw."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, greatest, least
from sshape._data._axis import Axis
from sshape._estimators._chain import Chain
from sshape._inference._bands import band
from sshape._inference._estimate import Dimension, Estimate
from sshape._inference._summary import Layer, Listing, Result, Summary
from sshape._rendering._wording import Wording

# From Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
GREY, RED = "#777777", "#B2182B"
ROLE_COLOURS = {
    "sample": "#56B4E9",
    "untreated": GREEN,
    "full": ORANGE,
    "blank": "#F0E442",
    "standard": PINK,
    "negative": "#444444",
    "empty": "#EEEEEE",
}
_BAND_PLACES = 120


class Style(NamedTuple):
    """How the layers of one role look."""

    colour: str
    marker: str = ""  # Matplotlib's
    line: str = ""  # likewise
    shade: float = 0.0  # the opacity of the area that it encloses
    sets_range: bool = False
    is_detail: bool = False  # which a small picture has no room for


STYLES = {
    "data": Style(GREY, "o", sets_range=True),
    "suspect": Style(RED, "o", sets_range=True),
    "outlier": Style(RED, "x", sets_range=True),
    "fit": Style(BLUE, line="-", sets_range=True),
    "band": Style(BLUE, shade=0.2),
    "mark": Style(ORANGE, line="--"),
    "other mark": Style(ORANGE, line=":"),
    "span": Style(ORANGE, shade=0.12),
    "level": Style(GREY, line=":", sets_range=True),
    "guide": Style(ORANGE, line=":", is_detail=True),
    "interval": Style(GREEN, "|", "-"),
    "point": Style(GREEN, "D", sets_range=True),
    "peak": Style("#000000", "v"),
    "below": Style(ORANGE, "<", sets_range=True),
    "above": Style(ORANGE, ">", sets_range=True),
    "slope": Style(PINK, line="-"),
    "steepest": Style(PINK, "o", is_detail=True),
}
OWN_SCALE = "slope", "steepest"


class Picture(NamedTuple):
    """Layers on one pair of axes. x is in coordinates."""

    axis: Axis
    labels: tuple[str, str]
    layers: Sequence[Layer]
    caption: str = ""
    flags: Sequence[str] = ()

    @property
    def extent(self) -> Array:
        """The least and the greatest x, and the same of y."""
        shown = [layer for layer in self.layers if STYLES[layer.role].sets_range]
        x, y = (np.concatenate([layer[i] for layer in shown]) for i in (1, 2))
        return np.array([(least(v), greatest(v)) for v in (x[np.isfinite(x)], y[np.isfinite(y)])])

    @property
    def in_small(self) -> Iterator[Layer]:
        """Without details, and with any slope on the scale of y."""
        for role, x, y, label in self.layers:
            if role in OWN_SCALE:
                y = np.interp(y, [y.min(), y.max()], self.extent[1])
            if not STYLES[role].is_detail:
                yield Layer(role, x, y, label.partition(" at ")[0])

    def having(self, *roles: str) -> list[Layer]:
        return [layer for layer in self.layers if layer.role in roles]


def picture_of(summary: Summary, band: float | None = None, slope: bool = False) -> Picture:
    """The curve has limits at the level of the summary's intervals, or else at that of `band`."""
    layers = [*_readings(summary), *_curve(summary, summary.schema.level or band), *summary.layers]
    if summary.chain and not summary.schema.method:
        layers += _landmarks(summary, summary.chain)
    if summary.chain and slope and not any(layer.role == "slope" for layer in layers):
        layers += _slope(summary, summary.chain)
    labels = summary.data.observations.labels
    return Picture(summary.axis, labels, layers, summary.caption, list(summary.flags))


def _readings(summary: Summary) -> Iterator[Layer]:
    rows = summary.data.observations
    yield Layer("data", *rows.kept()[:2], "data")
    if len(rows.set_aside):
        yield Layer("outlier", rows.x[rows.set_aside], rows.y[rows.set_aside], "set aside")
    elif suspects := list(summary.suspects):
        yield Layer("suspect", rows.x[suspects], rows.y[suspects], "outlier, but fitted")
    for level in {*rows.known[:2]} - {None}:
        yield Layer("level", np.array([-np.inf, np.inf]), np.full(2, level), "known level")


def _curve(summary: Summary, level: float | None) -> Iterator[Layer]:
    """A zero dose is set apart: the curve is not drawn across the gap, which has no scale."""
    chain, data = summary.chain, summary.data
    if summary.fitted is not None or not chain:
        is_fitted = np.isfinite(data.observations.x + summary.fitted_rows)
        x, firsts = np.unique(data.observations.x[is_fitted], return_index=True)
        yield Layer("fit", x, summary.fitted_rows[is_fitted][firsts], "fit")
        return
    x, first = chain.curve.outline, data.design[: 1 + data.has_zero_dose][-1]
    x = np.append(first, x[x > first])
    yield Layer("fit", x, chain.curve.at(x), "fit")
    if data.has_zero_dose:
        yield Layer("fit", data.design[0] + np.array([-0.15, 0.15]), chain.curve.y[[0, 0]], "fit")
    if level and not chain.too_few():
        places = np.linspace(x[0], x[-1], _BAND_PLACES)
        if not chain.lead.smoothed:  # the limits jump at corners, so both sides of each are drawn
            inset = np.diff(x) * 1e-6
            places = np.unique(np.concatenate([places, x[:-1] + inset, x[1:] - inset]))
        limits = np.array([places, *band(chain, places, level)])
        places, low, high = limits[:, np.isfinite(limits).all(axis=0)]
        outline = np.append(places, places[::-1]), np.append(low, high[::-1])
        yield Layer("band", *outline, f"curve, {100 * level:g}% interval")


def _landmarks(summary: Summary, chain: Chain) -> Iterator[Layer]:
    """Those of a plain fit. An assay chooses its own."""
    inflection, middle = summary.estimates["inflection"], summary.estimates["x50"]
    name = f"{100 * (summary.schema.level or 0):g}% interval"
    if inflection.value is not None and not chain.lead.curve.is_flat:
        place = Wording.of(summary, 5).value(Dimension.POSITION, inflection.value)
        yield Layer.mark(inflection.value, f"inflection at {place}")
    for phase in summary.phases:
        if (other := phase.estimates["inflection"].value) not in (None, inflection.value):
            yield Layer.mark(other or 0.0, "another phase's", "other mark")
    if (peak := summary.facts["peak"]) and peak[0] is not None:
        yield Layer("peak", np.array(peak[:1]), np.array(peak[1:]), "peak")
    if inflection.interval:
        heights = np.array([-np.inf, np.inf, np.inf, -np.inf])
        yield Layer("span", np.repeat(inflection.interval, 2), heights, f"inflection, {name}")
    if middle.interval:
        heights = np.full(2, chain.lead.level_at(0.5))
        yield Layer("interval", np.array(middle.interval), heights, f"50% crossing, {name}")


def _slope(summary: Summary, chain: Chain) -> Iterator[Layer]:
    x, (unit, size) = chain.curve.x, Wording.of(summary).per
    slopes = size * chain.curve.slope(x)
    if not chain.lead.smoothed:
        x, slopes = np.repeat(x, 2)[1:], np.repeat(slopes, 2)[:-1]
    yield Layer("slope", x, slopes, f"slope{unit}")
    top = summary.estimates.get("max_slope", Estimate()).value
    if top and chain.lead.inflection_range:
        label = f"max slope {Wording.of(summary, 3).value(Dimension.SLOPE, top)}"
        where = np.mean(chain.lead.inflection_range, keepdims=True)
        yield Layer("steepest", where, np.array([size * top]), label)


class Account(NamedTuple):
    """How a table's curves came about, which its report tells."""

    said: Sequence[str] = ()  # what was read, if the data came from a file
    files: Sequence[str] = ()
    steps: Sequence[str] = ()  # a sentence on each that was taken before the fit, or after it
    command: str = "fit"
    design: Sequence[Mapping[str, object]] = ()  # a row for each well
    wells: Mapping[str, Sequence[tuple[str | None, str]]] = {}  # each curve's, with their plates


class Outcome(NamedTuple):
    """All that was found of a table, from which every output is made."""

    results: Sequence[Result]
    account: Account = Account()
    automatic: bool = False  # whether each curve chose its own direction
    assumed: Mapping[str, str] = {}  # an assay's sentences, by what they are about
    listings: Sequence[Listing] = ()
    pictures: Sequence[Picture] = ()

    @property
    def filled(self) -> list[Listing]:
        return [each for each in self.listings if each.rows]
