"""Each estimate's value, bound and interval in words, by its kind of unit."""

import math

import numpy as np

from sshape._data._arrays import greatest
from sshape._data._axis import LogAxis, TimeAxis
from sshape._data._canonical import CanonicalData
from sshape._data._units import unit_in
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._summary import Summary

_ROUNDING = 1e-12  # of the largest reading; a level nearer to zero than this is zero


class Wording:
    """For one curve's data, to so many digits."""

    def __init__(self, data: CanonicalData, digits: int, time_unit: str | None = None) -> None:
        self._data, self._digits, self._time_unit = data, digits, time_unit

    @classmethod
    def of(cls, summary: Summary, digits: int | None = None) -> "Wording":
        return cls(summary.data, digits or summary.schema.digits, summary.facts.get("time_unit"))

    def estimate(self, unit: Dimension, estimate: Estimate) -> str:
        if estimate.bound is not None:
            sign = "<" if estimate.beyond == "below" else ">"
            return f"{sign} {self._edge(unit, estimate.bound)}"
        return "-" if estimate.value is None else self.value(unit, estimate.value)

    def supported(self, unit: Dimension, estimate: Estimate) -> str:
        """With its interval, if it has one, and then only the digits that this supports."""
        if estimate.value is None or not estimate.interval:
            return self.estimate(unit, estimate)
        width = abs(estimate.interval[1] - estimate.interval[0])
        size = self._size(unit, estimate.value)
        words = self
        if 0 < width < math.inf and 0 < size < math.inf:
            digits = math.floor(math.log10(size)) - math.floor(math.log10(width / 2)) + 2
            words = Wording(self._data, min(max(digits, 2), 6), self._time_unit)
        per = self.per[0] if unit is Dimension.SLOPE else ""
        span = words.span(unit, estimate).removesuffix(per)
        return f"{words._bare(unit, estimate.value)} ({span}){per}"

    def _size(self, unit: Dimension, value: float) -> float:
        """What the digits of a value count from: for a position, the range of x if that is less."""
        axis, design = self._data.observations.axis, self._data.design
        if unit is not Dimension.POSITION:
            return abs(value)
        if isinstance(axis, LogAxis):
            return 1 / math.log(10)
        reach = float(design[-1] / 2 - design[0] / 2) * 2
        return reach if isinstance(axis, TimeAxis) else min(reach, abs(value))

    def _edge(self, unit: Dimension, value: float) -> str:
        """Where the data end, to all of its digits."""
        is_position = unit is Dimension.POSITION
        return self._data.observations.axis.text(value) if is_position else self.value(unit, value)

    def value(self, unit: Dimension, value: float) -> str:
        return self._bare(unit, value) + (self.per[0] if unit is Dimension.SLOPE else "")

    def span(self, unit: Dimension, estimate: Estimate) -> str:
        """Its interval."""
        if not estimate.interval:
            return "-"
        gentle, steep = sorted(estimate.interval, key=abs)
        if math.isinf(steep):
            beyond = "steeper" if unit is Dimension.SLOPE else "more"
            return f"{self.value(unit, gentle)} or {beyond}"
        (low, high), (opens_below, opens_above) = estimate.interval, estimate.open
        start = f"< {self._edge(unit, low)}" if opens_below else self._bare(unit, low)
        stop = f"> {self._edge(unit, high)}" if opens_above else self.value(unit, high)
        return f"{start} to {stop}"

    def symbol(self, unit: Dimension) -> str:
        """The unit of an estimate of growth, if it is known."""
        forms = {Dimension.RATE: "1/{}", Dimension.TIME: "{}", Dimension.AREA: "y·{}"}
        return forms.get(unit, "").format(self._time_unit) if self._time_unit else ""

    def heading(self, quantity: Quantity) -> str:
        """Of its column in a table."""
        symbol = self.symbol(quantity.dimension)
        heading = quantity.heading or quantity.label
        return f"{heading} [{symbol}]" if symbol else heading

    @property
    def per(self) -> tuple[str, int]:
        """The words after a slope, and the length in coordinates that they name."""
        axis, said = self._data.observations.axis, unit_in(self._data.observations.labels[0])
        if isinstance(axis, TimeAxis):
            units = ("day", 86400), ("hour", 3600), ("minute", 60)
            long = (unit for unit in units if np.ptp(self._data.design) > 4 * unit[1])
            name, seconds = next(long, ("second", 1))
            return f" per {name}", seconds
        if isinstance(axis, LogAxis):
            return " per decade", 1
        return f" per {said.symbol}" if said else "", 1

    def _bare(self, unit: Dimension, value: float) -> str:
        if unit is Dimension.POSITION:
            return self._position(value)
        levels = self._data.levels
        if unit is Dimension.LEVEL and abs(value) < _ROUNDING * greatest(abs(levels(self._data.y))):
            return "0"
        return self._rounded(value * (self.per[1] if unit is Dimension.SLOPE else 1))

    def _rounded(self, value: float) -> str:
        """To few digits, 1234 is still 1200 and not 1.2e+03."""
        return f"{float(f'{value:.{self._digits}g}'):.{max(self._digits, 4)}g}"

    def _position(self, coordinate: float) -> str:
        """To some digits of the range of x, however far x is from zero."""
        axis = self._data.observations.axis
        if isinstance(axis, LogAxis):
            return self._rounded(axis.scalar(coordinate))
        scale = self._size(Dimension.POSITION, coordinate)
        if not 0 < scale < math.inf:
            return axis.text(coordinate)
        decimals = self._digits - 1 - math.floor(math.log10(scale))
        keeps_units = scale < 1e10 and (self._digits > 3 or isinstance(axis, TimeAxis))
        return axis.text(round(coordinate, max(decimals, 0) if keeps_units else decimals))
