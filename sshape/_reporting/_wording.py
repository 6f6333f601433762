"""A figure's value, bound and interval in words, by its kind of unit."""

import math
from typing import Any

import numpy as np

from sshape._chains._transition import Pair
from sshape._data._arrays import greatest
from sshape._data._axis import LogAxis
from sshape._data._canonical import CanonicalData
from sshape._data._time_axis import TimeAxis
from sshape._data._units import unit_in
from sshape._reporting._figure import Estimate, Figure, Unit

_ROUNDING = 1e-12  # of the largest reading; a level nearer to zero than this is zero


class Wording:
    """For one curve's data, to so many digits."""

    def __init__(self, data: CanonicalData, digits: int, time_unit: str | None = None) -> None:
        self._data, self._digits, self._time_unit = data, digits, time_unit

    def estimate(self, unit: Unit, estimate: Estimate) -> str:
        if estimate.value is None:
            return "-"
        return self.bound(estimate) if estimate.beyond else self.value(unit, estimate.value)

    def supported(self, unit: Unit, estimate: Estimate) -> str:
        """With its interval, if it has one, and then only the digits that this supports."""
        if estimate.found is None or not estimate.interval:
            return self.estimate(unit, estimate)
        width, size = (
            abs(estimate.interval[1] - estimate.interval[0]),
            self._size(unit, estimate.found),
        )
        words = self
        if 0 < width < math.inf and 0 < size < math.inf:
            digits = math.floor(math.log10(size)) - math.floor(math.log10(width / 2)) + 2
            words = Wording(self._data, min(max(digits, 2), 6), self._time_unit)
        per = self.per[0] if unit is Unit.SLOPE else ""
        span = words.span(unit, estimate.interval).removesuffix(per)
        return f"{words._bare(unit, estimate.found)} ({span}){per}"

    def _size(self, unit: Unit, value: float) -> float:
        """What the digits of a value count from: for a position, the range of x if that is less."""
        axis, design = self._data.observations.axis, self._data.design
        if unit is not Unit.POSITION:
            return abs(value)
        if isinstance(axis, LogAxis):
            return 1 / math.log(10)
        reach = float(design[-1] / 2 - design[0] / 2) * 2
        return reach if isinstance(axis, TimeAxis) else min(reach, abs(value))

    def bound(self, estimate: Estimate) -> str:
        """What can be said of a level that the curve does not reach."""
        place = self._data.observations.axis.text(estimate.value or 0.0)
        return f"{'<' if estimate.beyond == 'below' else '>'} {place}"

    def value(self, unit: Unit, value: float) -> str:
        return self._bare(unit, value) + (self.per[0] if unit is Unit.SLOPE else "")

    def span(self, unit: Unit, ends: Pair) -> str:
        gentle, steep = sorted(ends, key=abs)
        if math.isinf(steep):
            return f"{self.value(unit, gentle)} or {'steeper' if unit is Unit.SLOPE else 'more'}"
        if unit is Unit.POSITION and self._data.is_below_lowest_dose(ends[1]):
            return self.value(unit, ends[1])
        return f"{self._bare(unit, ends[0])} to {self.value(unit, ends[1])}"

    def symbol(self, unit: Unit) -> str:
        """The unit of a figure of growth, if it is known."""
        forms = {Unit.RATE: "1/{}", Unit.TIME: "{}", Unit.AREA: "y·{}"}
        return forms.get(unit, "").format(self._time_unit) if self._time_unit else ""

    def heading(self, figure: Figure[Any]) -> str:
        """Of its column in a table."""
        symbol = self.symbol(figure.unit)
        return (figure.heading or figure.label) + f" [{symbol}]" * bool(symbol)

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

    def _bare(self, unit: Unit, value: float) -> str:
        if unit is Unit.POSITION:
            return self._position(value)
        data = self._data
        if unit is Unit.LEVEL and abs(value) < _ROUNDING * greatest(np.abs(data.levels(data.y))):
            return "0"
        return self._rounded(value * (self.per[1] if unit is Unit.SLOPE else 1))

    def _rounded(self, value: float) -> str:
        """To few digits, 1234 is still 1200 and not 1.2e+03."""
        return f"{float(f'{value:.{self._digits}g}'):.{max(self._digits, 4)}g}"

    def _position(self, coordinate: float) -> str:
        """To some digits of the range of x, however far x is from zero."""
        axis, design = self._data.observations.axis, self._data.design
        if self._data.is_below_lowest_dose(coordinate):
            return f"< {axis.text(design[1])}"
        if isinstance(axis, LogAxis):
            return self._rounded(axis.scalar(coordinate))
        scale = self._size(Unit.POSITION, coordinate)
        if not 0 < scale < math.inf:
            return axis.text(coordinate)
        decimals = self._digits - 1 - math.floor(math.log10(scale))
        keeps_units = scale < 1e10 and (self._digits > 3 or isinstance(axis, TimeAxis))
        return axis.text(round(coordinate, max(decimals, 0) if keeps_units else decimals))
