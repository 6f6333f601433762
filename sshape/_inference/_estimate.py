"""An estimate, and all that is said of one curve. Every output reads these, and decides nothing."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, Self

import numpy as np

from sshape._data._arrays import Array, Pair
from sshape._data._axis import Axis
from sshape._data._canonical import CanonicalData
from sshape._errors import SShapeError
from sshape._estimators._chain import Chain

OTHER_SIDE = {"below": "above", "above": "below"}
#: Among the keys of a record, the place of the user's own columns.
ABOUT = "*"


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
        way = -1 if reverses else 1
        return self._replace(
            value=None if self.value is None else function(self.value),
            interval=self.interval and tuple(map(function, self.interval[::way])),  # type: ignore[arg-type]
            beyond=OTHER_SIDE[self.beyond] if self.beyond and reverses else self.beyond,
            bound=None if self.bound is None else function(self.bound),
            open=(self.open[reverses], self.open[not reverses]),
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
        percent, listed = f"{100 * share:.10g}", ("crossings", "share", share)
        label = f"{percent}% crossing" if prefix == "x" else prefix + percent
        key = f"crossing_{share:.12g}"
        return cls(key, label, Dimension.POSITION, prefix + percent, listed=listed)

    @property
    def keys(self) -> list[str]:
        """Its own in a record."""
        if self.listed:
            return [self.listed[0]]
        key = self.key
        keys = [key, f"{key}_interval"] if self.has_interval else [key]
        is_position = self.dimension is Dimension.POSITION
        return [*keys, f"{key}_beyond", f"{key}_bound"] if is_position else keys


class Note(NamedTuple):
    """A remark on one curve. A table has room for only its gist."""

    gist: str
    reason: str = ""
    in_table: bool = True

    def __str__(self) -> str:
        return f"{self.gist}: {self.reason}" if self.reason else self.gist


class Schema(NamedTuple):
    """What is said of every curve of a table, be it fitted or not."""

    quantities: Sequence[Quantity]
    main: str  # the key of the one that is compared unless another is named
    order: Sequence[str]  # the first keys of a record. Those of other quantities follow them
    advice: Mapping[str, str]  # what each flag means
    words: Sequence[str] = ()  # the facts that stand before the estimates in a printed table
    spare: Sequence[str] = ()  # the columns that it may leave out, the least missed first
    digits: int = 3
    level: float | None = None  # of the intervals that are shown
    seed: int = 0
    table: str | None = None  # of the file
    method: str = ""  # an assay's account of itself
    within: str | None = None  # a column across which no comparison makes sense

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.order, *(k for q in self.quantities for k in q.keys)]))


class Layer(NamedTuple):
    """One thing in a picture. An infinite x or y stands for the picture's edge."""

    role: str
    x: Array
    y: Array
    label: str = ""

    @classmethod
    def mark(cls, x: float, label: str = "", role: str = "mark") -> "Layer":
        """An upright line."""
        return cls(role, np.array([x, x]), np.array([-np.inf, np.inf]), label)


class Place(float):
    """A fact that is a position, and so is shown as a value of x."""


@dataclass
class Summary:
    """Positions are coordinates. What would mislead has been left out already."""

    schema: Schema
    data: CanonicalData
    estimates: Mapping[str, Estimate]
    chain: Chain | None = None  # the fit that the estimates come from
    facts: Mapping[str, Any] = field(default_factory=dict)
    flags: Mapping[str, str] = field(default_factory=dict)  # with the advice for this curve
    notes: Sequence[Note] = ()
    phases: Sequence["Summary"] = ()
    suspects: Sequence[int] = ()  # rows that look like outliers, but were fitted
    #: The fitted value of each row, if the chain is not a fit of the readings as they were given.
    fitted: Array | None = None
    layers: Sequence[Layer] = ()  # what its picture has besides the readings and the curve
    caption: str = ""  # for a small picture
    #: The estimates with their intervals, if those were worked out but are not shown.
    in_full: Mapping[str, Estimate] | None = None

    @property
    def axis(self) -> Axis:
        return self.data.observations.axis

    @property
    def left_out(self) -> int:
        """The rows that were incomplete or had no weight."""
        rows = self.data.observations
        return len(rows.x) - self.data.count - len(rows.set_aside)

    @property
    def fitted_rows(self) -> Array:
        return self.chain.fitted if self.fitted is None and self.chain else np.asarray(self.fitted)


class Result(NamedTuple):
    """A curve's summary, or why it has none."""

    name: str
    about: dict[str, object]  # from the frame's other columns
    schema: Schema
    summary: Summary | None = None
    error: SShapeError | None = None


class Listing(NamedTuple):
    """A further table of an experiment, such as its samples. Cells are estimates or facts."""

    key: str
    title: str
    quantities: Sequence[Quantity]
    rows: Sequence[Mapping[str, Any]]
    #: Whether these are the result, which a CSV file then holds, and which can be compared.
    is_main: bool = False
