"""What is estimated of any fit. To add a quantity, declare it in `MEASURES`."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Pair, squares
from sshape._data._axis import LogAxis
from sshape._data._confidence import student
from sshape._estimators._chain import Chain
from sshape._estimators._fitted import remembered
from sshape._inference import _intervals, _places
from sshape._inference._estimate import Dimension, Quantity
from sshape._inference._intervals import by_delta_method
from sshape._inference._knees import knee, knee_interval
from sshape._inference._measure import Measure, Value, crossing, measure, reaching
from sshape._inference._onsets import corner_interval, corners

_LEAST_SEEN = 0.4  # of the change, over which a Hill slope can be measured


class _Rise(NamedTuple):
    """A change of some size between the crossings at two shares."""

    size: float
    first_share: float
    last_share: float


def _mean_slope(quantity: Quantity, rise_of: Callable[[Chain], _Rise | None]) -> Measure:
    """A rise over the distance between two crossings."""

    def value(chain: Chain) -> float | None:
        rise = rise_of(chain)
        if rise is None:
            return None
        start = chain.lead.crossing(rise.first_share)
        stop = chain.lead.crossing(rise.last_share)
        return rise.size / (stop - start) if start != stop else None

    def interval(chain: Chain, level: float, _: int) -> Pair | None:
        """An exact fit's is from the nearest and the furthest limits of the two crossings."""
        rise = rise_of(chain)
        if chain.lead.smoothed or rise is None:
            return by_delta_method(chain, value, level, is_signed=True)
        early = _places.crossing(chain, rise.first_share, level).interval or (0, 0)
        late = _places.crossing(chain, rise.last_share, level).interval or (0, 0)
        runs = late[1] - early[0], max(late[0] - early[1], 0.0)
        low, high = sorted(rise.size / run if run else rise.size * math.inf for run in runs)
        return low, high

    return measure(quantity, value, interval)


def _middle_half(chain: Chain) -> _Rise | None:
    lead = chain.lead
    if not lead.has_crossings:
        return None
    if chain.data.has_zero_dose and chain.data.is_below_lowest_dose(lead.crossing(0.25)):
        return None
    start, stop = lead.ends
    return _Rise(stop / 2 - start / 2, 0.25, 0.75)


def _rise_in_log_odds(chain: Chain) -> _Rise | None:
    """From a tenth of the change to nine tenths, or as much of that as lies among the doses."""
    lead = chain.lead
    if not isinstance(chain.data.observations.axis, LogAxis) or not lead.has_crossings:
        return None
    start, stop = lead.ends
    at_ends = np.interp(_places.doses(chain)[[0, -1]], lead.curve.x, lead.curve.y)
    first_seen, last_seen = (at_ends - start) / (stop - start)
    low = max(0.1, first_seen + 1e-9)
    high = min(0.9, last_seen - 1e-9)
    if high - low < _LEAST_SEEN:
        return None
    return _Rise(math.log10(high / (1 - high) * (1 - low) / low), low, high)


def _extreme_level(key: str, find_knot: Callable[[Array], np.intp]) -> Measure:
    """The lowest or the highest fitted value."""

    def value(chain: Chain) -> float:
        return float(chain.curve.y[find_knot(chain.curve.y)])

    def interval(chain: Chain, level: float, _: int) -> Pair | None:
        x = chain.curve.x[[find_knot(chain.curve.y)]]
        low, high = _intervals.plain_band(chain, x, level)
        return None if np.isnan(low) else (low.item(), high.item())

    quantity = Quantity(key, key, Dimension.LEVEL, key, interval_in_table=False)
    return measure(quantity, value, interval).even_if_flat


@remembered
def _area(chain: Chain) -> float:
    """Under the curve, by Simpson's rule, which is exact for its parabolas."""
    start = _places.doses(chain)[:1]
    knots = chain.curve.x
    x = np.concatenate([start, knots[knots > start]])
    gaps = x[1:] - x[:-1]
    at_knots = chain.curve.at(x) / 6
    at_middles = chain.curve.at(x[1:] - gaps / 2) / 1.5
    with np.errstate(over="ignore", invalid="ignore"):
        return float(gaps @ (at_knots[:-1] + at_middles + at_knots[1:]))


def _area_interval(chain: Chain, level: float, _: int) -> Pair | None:
    """From the error of the area under the readings, which serves chains and exact fits too."""
    if chain.data.observations.known.cumulative:
        return by_delta_method(chain, _area, level)
    chain.require_residual_df()
    data = chain.data
    noise = chain.noise
    x = _places.doses(chain)
    points = np.arange(len(data.x))[-len(x) :]
    levels = chain.levels[points]
    length = float(x[-1] - x[0])
    gaps = np.diff(x, prepend=x[0], append=x[-1]) / (length or 1)
    trapezium_weights = (gaps[1:] + gaps[:-1]) / 2

    local = noise.near(chain, points)
    variances = local.size * noise.relative(levels) ** 2 / data.weights[points]
    variance = noise.correlation.inflation * trapezium_weights**2 @ variances
    of_noise = data.length(student(level, local.df) * math.sqrt(variance))
    of_gaps = 0.0
    if not chain.lead.smoothed:  # the steepest gap may be crossed early or late
        of_gaps = np.max(gaps[1:-1] * np.abs(np.diff(levels)), initial=0) / 4
    margin = math.hypot(of_noise, of_gaps) * length
    return _area(chain) - margin, _area(chain) + margin


def _r_squared(chain: Chain) -> float | None:
    data = chain.data
    total = squares(data.y, data.weights, 0.0) + data.within
    return max(1 - (chain.misfit + data.within) / total, 0.0) if total else None


def _corner(key: str, end: int) -> Measure:
    def value(chain: Chain) -> float | None:
        corner = corners(chain)[end]
        return corner.place if corner else None

    quantity = Quantity(key, key, Dimension.POSITION)
    return measure(quantity, value, lambda chain, level, _: corner_interval(chain, end, level))


def _goodness_of_fit(key: str, label: str, value: Value, digits: int | None = None) -> Measure:
    quantity = Quantity(key, label, heading=label, has_interval=False, digits=digits)
    return measure(quantity, value).even_if_flat


_RATE = Quantity(
    "rate",
    "mean rate",
    Dimension.SLOPE,
    heading="rate",
    interval_in_table=False,
    remark="between the 25% and 75% crossings",
)
_IN_ORDER = (
    measure(
        Quantity("inflection", "inflection", Dimension.POSITION, "inflection"),
        lambda chain: chain.inflection,
        _intervals.inflection,
    ),
    measure(
        Quantity("knee", "knee", Dimension.POSITION, "knee", is_optional=True), knee, knee_interval
    ),
    crossing(0.1, "x10"),
    crossing(0.5, "x50"),
    crossing(0.9, "x90"),
    _corner("onset", 0),
    _corner("saturation", -1),
    _extreme_level("lower", np.argmin),
    _extreme_level("upper", np.argmax),
    _mean_slope(_RATE, _middle_half),
    _mean_slope(Quantity("hill_slope", "Hill slope", Dimension.FACTOR), _rise_in_log_odds),
    measure(Quantity("area", "area", Dimension.AREA), _area, _area_interval).even_if_flat,
    _goodness_of_fit("rss", "RSS", lambda chain: chain.rss, digits=7),
    _goodness_of_fit("r_squared", "R²", _r_squared),
    measure(
        Quantity("max_slope", "max slope", Dimension.SLOPE, "max slope", is_optional=True),
        lambda chain: chain.lead.max_slope,
        lambda chain, level, _: _intervals.max_slope(chain, level),
    ),
)
#: By key, in the order in which they are printed.
MEASURES = {each.quantity.key: each for each in _IN_ORDER}


def measure_of(quantity: Quantity) -> Measure:
    """The measure of a quantity that any fit has, or that the user asked for."""
    if quantity.listed:
        kind, _, value = quantity.listed
        return reaching(value) if kind == "at_y" else crossing(value)
    return MEASURES[quantity.key]
