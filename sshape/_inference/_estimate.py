"""An estimate, and the declaration of what it estimates. Every output reads these."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple, Self

from sshape._data._arrays import Pair

OTHER_SIDE = {"below": "above", "above": "below"}


class Estimate(NamedTuple):
    """A number with its interval, or a bound, or nothing with the reason."""

    value: float | None = None
    interval: Pair | None = None
    #: "below" or "above", if the truth is only known to lie on that side of `bound`.
    beyond: str | None = None
    bound: float | None = None
    #: Whether each end of the interval is only where the data end, so the truth may lie beyond it.
    open: tuple[bool, bool] = (False, False)
    reason: str = ""

    @classmethod
    def below(cls, bound: float) -> Self:
        return cls(beyond="below", bound=float(bound))

    @classmethod
    def above(cls, bound: float) -> Self:
        return cls(beyond="above", bound=float(bound))

    @property
    def number(self) -> float | None:
        """The value or the bound."""
        return self.bound if self.beyond else self.value

    @property
    def limits(self) -> Pair | None:
        """The interval, with an open side at infinity."""
        if self.interval is None:
            return None
        low, high = self.interval
        return -math.inf if self.open[0] else low, math.inf if self.open[1] else high

    def map(self, function: Callable[[float], float], reverses: bool = False) -> Self:
        """The estimate of a function of this one, which increases unless it `reverses`."""
        interval = None
        if self.interval:
            low, high = map(function, self.interval)
            interval = (high, low) if reverses else (low, high)
        opens_below, opens_above = self.open
        return self._replace(
            value=None if self.value is None else function(self.value),
            interval=interval,
            beyond=OTHER_SIDE[self.beyond] if self.beyond and reverses else self.beyond,
            bound=None if self.bound is None else function(self.bound),
            open=(opens_above, opens_below) if reverses else self.open,
        )

    def within(self, low: float, high: float) -> Self:
        """What data that reach only so far can say of it."""
        if self.value is None:
            return self
        if not low <= self.value <= high:
            return self.below(low) if self.value < low else self.above(high)
        if self.interval is None:
            return self
        start, stop = self.interval
        sides = bool(self.open[0] or start <= low), bool(self.open[1] or stop >= high)
        return self._replace(interval=(max(start, low), min(stop, high)), open=sides)

    def without_interval(self) -> Self:
        return self._replace(interval=None, open=(False, False))


class Dimension(Enum):
    """What an estimate is measured in."""

    POSITION = auto()  # a value of x
    LEVEL = auto()  # of y
    SLOPE = auto()  # y for each unit of x
    AREA = auto()  # y times x
    TIME = auto()  # a length of x
    RATE = auto()  # for each unit of x
    FACTOR = auto()  # a number whose sign is certain, so that its errors are factors
    AMOUNT = auto()  # a positive number that is compared by ratios
    NUMBER = auto()

    @property
    def is_signed(self) -> bool:
        return self in (Dimension.SLOPE, Dimension.RATE, Dimension.FACTOR, Dimension.AMOUNT)


class Quantity(NamedTuple):
    """Something that is estimated of every curve."""

    key: str  # in JSON and in files
    label: str  # for people
    dimension: Dimension = Dimension.NUMBER
    heading: str | None = None  # of its column in a printed table, if it has one
    has_interval: bool = True
    interval_in_table: bool = True
    is_optional: bool = False  # whether its column is left out if no curve has it
    digits: int | None = None  # if more than usual are worth having
    remark: str = ""  # which follows it when one curve is described in full
    #: If JSON has it in a list: the list's key, and the key and value that tell it from the others.
    listed: tuple[str, str, float] | None = None

    @classmethod
    def crossing(cls, share: float, prefix: str = "x") -> Self:
        """The place at which the curve has made a share of its change."""
        percent = f"{100 * share:.10g}"
        listed = "crossings", "share", share
        label = f"{percent}% crossing" if prefix == "x" else prefix + percent
        key = f"crossing_{share:.12g}"
        return cls(key, label, Dimension.POSITION, prefix + percent, listed=listed)

    @property
    def keys(self) -> list[str]:
        """The keys that it has in a record."""
        if self.listed:
            return [self.listed[0]]
        key = self.key
        keys = [key, f"{key}_interval"] if self.has_interval else [key]
        may_be_bound = self.dimension in (Dimension.POSITION, Dimension.AMOUNT)
        return [*keys, f"{key}_beyond", f"{key}_bound"] if may_be_bound else keys


class Note(NamedTuple):
    """A remark on one curve. A table has room for only its gist."""

    gist: str
    reason: str = ""
    in_table: bool = True

    def __str__(self) -> str:
        return f"{self.gist}: {self.reason}" if self.reason else self.gist
