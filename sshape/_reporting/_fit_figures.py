"""The figures of a fit. To add one, declare it in `FIGURES`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sshape._chains._chain import Chain
from sshape._chains._fitted import remembered
from sshape._chains._transition import Pair
from sshape._data._arrays import Array
from sshape._data._axis import LogAxis
from sshape._geometry._search import squares
from sshape._inference import _intervals
from sshape._inference._confidence import student
from sshape._inference._onset import corner, corner_interval
from sshape._reporting._figure import Estimate, Figure, Unit


def where_is(chain: Chain, values: Array) -> list[Estimate]:
    """Where the curve first has each value, or else on which side of the data it may."""
    data, curve, found = chain.data, chain.curve, []
    falls = curve.y[-1] < curve.y[0] or (curve.is_flat and chain.lead.direction == "decreasing")
    for y, x in zip(values.tolist(), curve.inverse(values).tolist(), strict=True):
        passed = (y > curve.y[0] if falls else y < curve.y[0]) and curve.is_monotone
        if data.is_below_lowest_dose(x) or (math.isnan(x) and passed and not curve.is_flat):
            found.append(Estimate(_doses(chain)[0], beyond="below"))
        elif math.isnan(x) and not math.isnan(y):
            found.append(Estimate(data.design[-1], beyond="above"))
        else:
            found.append(Estimate(x))
    return found


def at_y(y: float) -> Figure[Chain]:
    return Figure(
        f"x_at_{y:.12g}",
        label := f"x at {y:.12g}",
        Unit.POSITION,
        lambda chain: where_is(chain, np.array([y]))[0],
        lambda chain, level, _: _intervals.inverse(chain, y, level),
        heading=label,
        may_be_bound=True,
    )


def crossing(share: float, key: str | None = None) -> Figure[Chain]:
    return Figure(
        key or f"crossing_{share:.12g}",
        f"{100 * share:.10g}% crossing",
        Unit.POSITION,
        partial(_crossing, share=share),
        lambda chain, level, _: _intervals.crossing(chain, share, level),
        heading=f"x{100 * share:.10g}",
        interval_in_table=key is None or share == 0.5,
        may_be_bound=True,
    )


def _doses(chain: Chain) -> Array:
    """The design, but for a zero dose on a log scale."""
    design = chain.data.design
    return design[int(chain.data.has_zero_dose) :]


def _crossing(chain: Chain, share: float) -> Estimate | None:
    lead, curve = chain.lead, chain.lead.curve
    (start, stop), is_known = lead.ends, lead.known_ends != (None, None)
    if start == stop or not (is_known or lead.direction != "free" or curve.is_monotone):
        return None
    if not math.isnan(where := lead.crossing(share)):
        return Estimate(where)
    if (curve.y[0] > lead.level_at(share)) == (stop > start):
        return Estimate(max(_doses(chain)[0], curve.x[0]), beyond="below")
    return Estimate(curve.x[-1], beyond="above")


def _run(chain: Chain, low: float, high: float) -> float | None:
    """The distance between two crossings, if both are within the data."""
    start, stop = ((_crossing(chain, share) or Estimate()).found for share in (low, high))
    return None if start is None or stop is None or start == stop else stop - start


def _rate(chain: Chain) -> float | None:
    start, stop = chain.lead.ends
    return (run := _run(chain, 0.25, 0.75)) and (stop / 2 - start / 2) / run


def _hill_slope(chain: Chain) -> float | None:
    is_log = isinstance(chain.data.observations.axis, LogAxis)
    return math.log10(81) / run if is_log and (run := _run(chain, 0.1, 0.9)) else None


def _run_interval(chain: Chain, shares: Pair, level: float) -> Pair:
    """The longest and the shortest that the distance between two crossings may be."""
    lead, run = chain.lead, _run(chain, *shares) or math.nan
    if not lead.smoothed:
        early, late = (_intervals.crossing(chain, share, level) for share in shares)
        return late[1] - early[0], max(late[0] - early[1], 0.0)
    x = np.array([lead.crossing(share) for share in shares])
    weights = np.array([1, -1]) / lead.curve.slope(x)  # each moves by the error over the slope
    ends = -weights @ [_intervals.unknown_ends(lead, share) for share in shares]
    x, weights = np.array([*x, *lead.curve.x[[0, -1]]]), np.array([*weights, *ends])
    factor = math.exp(min(_intervals.limits(chain, lead).spread(x, weights, level) / run, 700))
    return run * factor, run / factor


def _over_run(
    value: Callable[[Chain], float | None], shares: Pair
) -> Callable[[Chain, float, int], Pair]:
    """The interval of a figure that is something fixed over the distance between two crossings."""

    def interval(chain: Chain, level: float, _: int) -> Pair:
        fixed = (value(chain) or 0.0) * (_run(chain, *shares) or 0.0)
        low, high = sorted(
            fixed / run if run else fixed * math.inf for run in _run_interval(chain, shares, level)
        )
        return low, high

    return interval


def _level(key: str, place: Callable[[Array], Any]) -> Figure[Chain]:
    def interval(chain: Chain, level: float, _: int) -> Pair | None:
        low, high = _intervals.band(chain, chain.curve.x[[place(chain.curve.y)]], level)
        return None if np.isnan(low) else (low.item(), high.item())

    def value(chain: Chain) -> float:
        return float(chain.curve.y[place(chain.curve.y)])

    return Figure(
        key, key, Unit.LEVEL, value, interval, key, needs_signal=False, interval_in_table=False
    )


@remembered
def area(chain: Chain) -> float:
    start, knots = _doses(chain)[:1], chain.curve.x
    x = np.concatenate([start, knots[knots > start]])
    gaps = x[1:] - x[:-1]
    ends, middles = chain.curve.at(x) / 6, chain.curve.at(x[1:] - gaps / 2) / 1.5
    with np.errstate(over="ignore", invalid="ignore"):  # Simpson's rule is exact for parabolas
        return float(gaps @ (ends[:-1] + middles + ends[1:]))


def area_interval(chain: Chain, level: float, _: int) -> Pair:
    """The error of the area under the readings, and how far the curve's own is from that."""
    data, noise, x = chain.data, chain.noise, _doses(chain)
    _intervals.limits(chain, chain.lead)
    reach, padded = float(x[-1] - x[0]), np.concatenate([x[:1], x, x[-1:]])
    places, gaps = np.arange(len(data.x))[-len(x) :], (padded[1:] - padded[:-1]) / (reach or 1)
    shares, (variances, freedom) = (gaps[1:] + gaps[:-1]) / 2, noise.near(chain, places)
    variances = variances * noise.relative(chain.levels[places]) ** 2 / data.weights[places]
    error = student(level, freedom) * math.sqrt(noise.correlation.inflation * shares**2 @ variances)
    unseen = 0.0
    if not chain.lead.smoothed:  # the steepest gap may be crossed early or late
        unseen = np.max(gaps[1:-1] * np.abs(np.diff(chain.levels[places])), initial=0) / 4
    half = math.hypot(float(data.lengths(np.array(error))), unseen) * reach
    return area(chain) - half, area(chain) + half


def _r_squared(chain: Chain) -> float | None:
    data = chain.data
    total = squares(data.y, data.weights, 0.0) + data.within
    return max(1 - (chain.misfit + data.within) / total, 0.0) if total else None


def _corner(key: str, end: int) -> Figure[Chain]:
    return Figure(
        key,
        key,
        Unit.POSITION,
        lambda chain: (found := corner(chain, end)) and found.place,
        lambda chain, level, _: corner_interval(chain, end, level),
    )


def _of_any_curve(
    key: str, label: str, unit: Unit, value: Callable[[Chain], float | None]
) -> Figure[Chain]:
    return Figure(key, label, unit, value, heading=label, needs_signal=False)


#: In the order in which they are printed.
FIGURES: tuple[Figure[Chain], ...] = (
    Figure(
        "inflection",
        "inflection",
        Unit.POSITION,
        lambda chain: chain.lead.inflection,
        _intervals.inflection,
        heading="inflection",
    ),
    *(crossing(percent / 100, f"x{percent}") for percent in (10, 50, 90)),
    _corner("onset", 0),
    _corner("saturation", -1),
    _level("lower", np.argmin),
    _level("upper", np.argmax),
    Figure(
        "rate",
        "mean rate",
        Unit.SLOPE,
        _rate,
        _over_run(_rate, (0.25, 0.75)),
        interval_in_table=False,
        heading="rate",
        remark="between the 25% and 75% crossings",
    ),
    Figure(
        "hill_slope", "Hill slope", Unit.NUMBER, _hill_slope, _over_run(_hill_slope, (0.1, 0.9))
    ),
    Figure("area", "area", Unit.AREA, area, area_interval, needs_signal=False),
    replace(_of_any_curve("rss", "RSS", Unit.NUMBER, lambda chain: chain.rss), digits=7),
    _of_any_curve("r_squared", "R²", Unit.NUMBER, _r_squared),
    Figure(
        "max_slope",
        "max slope",
        Unit.SLOPE,
        lambda chain: chain.lead.max_slope,
        lambda chain, level, _: _intervals.max_slope(chain, level),
        heading="max slope",
        is_extra=True,
    ),
)
BY_KEY = {figure.key: figure for figure in FIGURES}
