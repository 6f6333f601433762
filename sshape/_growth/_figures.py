"""The figures of a culture. To add one, declare it in `FIGURES`."""

import math

import numpy as np

from sshape._chains._transition import Pair
from sshape._growth._measure import Culture
from sshape._inference._intervals import band
from sshape._reporting._figure import Figure, Unit
from sshape._reporting._fit_figures import area, area_interval


def _rate(culture: Culture) -> float | None:
    return spurt.rate if (spurt := culture.steepest) else None


def _rate_interval(culture: Culture, level: float, _: int) -> Pair | None:
    return spurt.rate_interval(level) if (spurt := culture.steepest) else None


def _doubling_interval(culture: Culture, level: float, seed: int) -> Pair | None:
    rates = _rate_interval(culture, level, seed)
    return rates and (math.log(2) / rates[1], math.log(2) / rates[0] if rates[0] else math.inf)


def _capacity(culture: Culture) -> float | None:
    if culture.logs:
        return culture.zero + math.exp(culture.logs.curve.y.max()) - culture.blank
    return float(culture.readings.levels.max()) - culture.blank if culture.has_area else None


def _capacity_interval(culture: Culture, level: float, _: int) -> Pair | None:
    if not (logs := culture.logs):
        return None
    ends = np.minimum(band(logs, logs.curve.x[[logs.curve.y.argmax()]], level), 700)
    low, high = np.exp(ends[:, 0]) + culture.zero - culture.blank
    return None if math.isnan(low) else (float(low), float(high))


def _area(culture: Culture) -> float | None:
    data = culture.readings.data
    if not culture.has_area:
        return None
    return float(np.trapezoid(data.levels(data.y) - culture.blank, data.design))


def _area_interval(culture: Culture, level: float, seed: int) -> Pair:
    shift = (_area(culture) or 0.0) - area(culture.readings)
    low, high = area_interval(culture.readings, level, seed)
    return low + shift, high + shift


FIGURES: tuple[Figure[Culture], ...] = (
    Figure("max_growth_rate", "growth rate", Unit.RATE, _rate, _rate_interval, "growth rate"),
    Figure(
        "doubling_time",
        "doubling time",
        Unit.TIME,
        lambda culture: (rate := _rate(culture)) and math.log(2) / rate,
        _doubling_interval,
        "doubling time",
    ),
    Figure(
        "lag",
        "lag",
        Unit.TIME,
        lambda culture: culture.spurts[0].lag if culture.has_lag else None,
        lambda culture, level, _: culture.spurts[0].lag_interval(level),
        "lag",
    ),
    Figure("capacity", "capacity", Unit.LEVEL, _capacity, _capacity_interval, "capacity"),
    Figure("area", "area", Unit.AREA, _area, _area_interval, "area"),
    Figure(
        "fastest_at",
        "fastest at",
        Unit.TIME,
        lambda culture: spurt.fastest if (spurt := culture.steepest) else None,
    ),
    Figure("blank", "blank", Unit.LEVEL, lambda culture: culture.blank, needs_signal=False),
)
