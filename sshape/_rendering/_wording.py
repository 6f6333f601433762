"""Each estimate's value, bound and interval in words, by what it is measured in."""

import math
from typing import NamedTuple, Self

import numpy as np

from sshape._data._arrays import greatest
from sshape._data._axis import LogAxis, TimeAxis
from sshape._data._canonical import CanonicalData
from sshape._data._units import unit_in
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._summary import Summary

_ROUNDING = 1e-12  # of the largest reading; a level nearer to zero than this is zero
_LEAST_P = 1e-4  # a few readings say nothing of their errors' tails beyond this
_SECONDS = {"day": 86400, "hour": 3600, "minute": 60}
_SYMBOLS = {Dimension.RATE: "1/{}", Dimension.TIME: "{}", Dimension.AREA: "y·{}"}


class SlopeUnit(NamedTuple):
    words: str  # that follow a slope, such as " per hour"
    length: int = 1  # that they name, in coordinates


def p_in_words(p: float) -> str:
    if math.isnan(p):
        return "-"
    return f"< {_LEAST_P:g}" if p < _LEAST_P else f"{p:.2g}"


def fact_in_words(fact: object) -> str:
    """Anything that is said of a curve and is no estimate."""
    if fact is None:
        return "-"
    if isinstance(fact, list):
        return "; ".join(map(str, fact))
    if isinstance(fact, bool):
        return "yes" if fact else "no"
    return f"{fact:.6g}" if isinstance(fact, float) else str(fact)


class Wording:
    """For one curve's data, to so many digits."""

    def __init__(self, data: CanonicalData, digits: int, time_unit: str | None = None) -> None:
        self._data = data
        self._axis = data.observations.axis
        self._digits = digits
        self._time_unit = time_unit

    @classmethod
    def of(cls, summary: Summary, digits: int | None = None) -> Self:
        return cls(summary.data, digits or summary.schema.digits, summary.facts.get("time_unit"))

    def value(self, dimension: Dimension, value: float) -> str:
        """A number, and for a slope its unit."""
        return self._number(dimension, value) + self._suffix(dimension)

    def estimate(self, dimension: Dimension, estimate: Estimate) -> str:
        """Its value, its bound, or a dash."""
        if estimate.bound is not None:
            sign = "<" if estimate.beyond == "below" else ">"
            return f"{sign} {self._edge(dimension, estimate.bound)}"
        return "-" if estimate.value is None else self.value(dimension, estimate.value)

    def interval(self, dimension: Dimension, estimate: Estimate) -> str:
        """Its two limits, of which an open one is written as a bound."""
        if not estimate.interval:
            return "-"
        nearer, further = sorted(estimate.interval, key=abs)
        if math.isinf(further):
            beyond = "steeper" if dimension is Dimension.SLOPE else "more"
            return f"{self.value(dimension, nearer)} or {beyond}"
        low, high = estimate.interval
        opens_below, opens_above = estimate.open
        start = f"< {self._edge(dimension, low)}" if opens_below else self._number(dimension, low)
        stop = f"> {self._edge(dimension, high)}" if opens_above else self.value(dimension, high)
        return f"{start} to {stop}"

    def with_interval(self, dimension: Dimension, estimate: Estimate) -> str:
        """An estimate and any interval, to the second digit of its margin."""
        if estimate.value is None or not estimate.interval:
            return self.estimate(dimension, estimate)
        low, high = estimate.interval
        margin = abs(high - low) / 2
        size = self._size(dimension, estimate.value)
        digits = self._digits
        if 0 < margin < math.inf and 0 < size < math.inf:
            digits = math.floor(math.log10(size)) - math.floor(math.log10(margin)) + 2
            digits = min(max(digits, 2), 6)
        words = Wording(self._data, digits, self._time_unit)
        suffix = self._suffix(dimension)
        limits = words.interval(dimension, estimate).removesuffix(suffix)
        return f"{words._number(dimension, estimate.value)} ({limits}){suffix}"

    def symbol(self, dimension: Dimension) -> str:
        """The unit of an estimate that involves time, if that is known."""
        return _SYMBOLS.get(dimension, "").format(self._time_unit) if self._time_unit else ""

    def heading(self, quantity: Quantity) -> str:
        """Of its column in a table."""
        symbol = self.symbol(quantity.dimension)
        heading = quantity.heading or quantity.label
        return f"{heading} [{symbol}]" if symbol else heading

    @property
    def slope_unit(self) -> SlopeUnit:
        """Time is counted in the longest unit of which the data span more than four."""
        if isinstance(self._axis, TimeAxis):
            for name, seconds in _SECONDS.items():
                if np.ptp(self._data.design) > 4 * seconds:
                    return SlopeUnit(f" per {name}", seconds)
            return SlopeUnit(" per second")
        if isinstance(self._axis, LogAxis):
            return SlopeUnit(" per decade")
        unit = unit_in(self._data.observations.labels[0])
        return SlopeUnit(f" per {unit.symbol}" if unit else "")

    def _suffix(self, dimension: Dimension) -> str:
        return self.slope_unit.words if dimension is Dimension.SLOPE else ""

    def _edge(self, dimension: Dimension, value: float) -> str:
        """Where the data end. A position has all of its digits."""
        if dimension is Dimension.POSITION:
            return self._axis.text(value)
        return self.value(dimension, value)

    def _number(self, dimension: Dimension, value: float) -> str:
        if dimension is Dimension.POSITION:
            return self._position(value)
        if dimension is Dimension.SLOPE:
            return self._rounded(value * self.slope_unit.length)
        if dimension is Dimension.LEVEL:
            largest_reading = greatest(np.abs(self._data.levels(self._data.y)))
            if abs(value) < _ROUNDING * largest_reading:
                return "0"
        return self._rounded(value)

    def _rounded(self, value: float) -> str:
        """To few digits, 123456 is still 120000 and not 1.2e+05."""
        rounded = float(f"{value:.{self._digits}g}")
        return f"{rounded:.{max(self._digits, 6)}g}"

    def _position(self, coordinate: float) -> str:
        """To some digits of the range of x, however far x is from zero."""
        axis = self._axis
        if isinstance(axis, LogAxis):
            return self._rounded(axis.scalar(coordinate))
        size = self._size(Dimension.POSITION, coordinate)
        if not 0 < size < math.inf:
            return axis.text(coordinate)
        decimals = self._digits - 1 - math.floor(math.log10(size))
        keeps_whole_units = size < 1e10 and (self._digits > 3 or isinstance(axis, TimeAxis))
        if keeps_whole_units:
            decimals = max(decimals, 0)
        return axis.text(round(coordinate, decimals))

    def _size(self, dimension: Dimension, value: float) -> float:
        """What the digits of a value count from: for a position, the range of x if that is less."""
        if dimension is not Dimension.POSITION:
            return abs(value)
        if isinstance(self._axis, LogAxis):
            return 1 / math.log(10)  # the change in log10(x) for a relative change of one
        design = self._data.design
        x_range = 2 * float(design[-1] / 2 - design[0] / 2)  # in halves, which cannot overflow
        return x_range if isinstance(self._axis, TimeAxis) else min(x_range, abs(value))
