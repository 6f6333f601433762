"""What a figure is. `_fit_figures` and `_growth._figures` declare them, each once.

JSON, tables, text, heat maps and comparisons are all made from those declarations.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sshape._chains._transition import Pair
from sshape._data._axis import Axis
from sshape._errors import InputError, given
from sshape._inference._confidence import read_level, read_seed
from sshape._inference._replicates import widened

Subject = TypeVar("Subject")


class Unit(Enum):
    POSITION = auto()  # a coordinate, shown as a value of x
    LEVEL = auto()  # of y
    SLOPE = auto()  # y for each unit of x
    AREA = auto()  # y times x
    TIME = auto()  # a length of x
    RATE = auto()  # for each unit of x
    NUMBER = auto()


_SIGNED = Unit.SLOPE, Unit.RATE, Unit.NUMBER  # their sign is certain, so their errors are factors


class Request(NamedTuple):
    """What is worked out only if it is asked for."""

    level: float | None = None  # of the intervals
    seed: int = 0
    at_y: tuple[float, ...] = ()
    crossing: tuple[float, ...] = ()

    @classmethod
    def checked(
        cls, level: float | None, seed: int, at_y: ArrayLike = (), crossing: ArrayLike = ()
    ) -> Self:
        values, shares = Axis().locate("at_y", at_y).ravel(), Axis().locate("crossing", crossing)
        if not np.isfinite(values).all():
            raise InputError(f"{given('at_y', at_y)} is not valid; pass finite numbers")
        for share in shares[~((shares >= 0) & (shares <= 1))].tolist():
            raise InputError(f"{given('crossing', share)} is not valid; pass a share from 0 to 1")
        level = None if level is None else read_level(level)
        return cls(level, read_seed(seed), tuple(values.tolist()), tuple(shares.ravel().tolist()))


class Estimate(NamedTuple):
    """A figure of one curve: its value, or if `beyond` says so, "below" or "above" that."""

    value: float | None = None
    interval: Pair | None = None
    beyond: str | None = None

    @property
    def found(self) -> float | None:
        return None if self.beyond else self.value


@dataclass(frozen=True, eq=False)
class Figure(Generic[Subject]):
    key: str  # in JSON and in files
    label: str  # for people
    unit: Unit
    value: Callable[[Subject], float | Estimate | None]  # None if a curve has no such figure
    interval: Callable[[Subject, float, int], Pair | None] | None = None  # at a level, from a seed
    heading: str | None = None  # of its column in a printed table, if it has one
    is_extra: bool = False  # whether that column is left out if no curve has the figure
    interval_in_table: bool = True
    digits: int | None = None  # in a summary, if more than usual are worth having
    remark: str = ""  # which follows it in a summary
    needs_signal: bool = True  # whether it means nothing on a curve that is only noise
    may_be_bound: bool = False

    def of(self, subject: Subject, request: Request, others: Sequence[Subject] = ()) -> Estimate:
        """The `others` are the same subject without each of its replicates, if it has several."""
        found, level = self.value(subject), request.level
        found = found if isinstance(found, Estimate) else Estimate(found)
        if self.interval is None or level is None or found.found is None:
            return found
        try:
            ends = self.interval(subject, level, request.seed)
        except InputError:  # a note says why there are no intervals
            return found
        return found._replace(interval=ends and self.across(subject, others, ends, level))

    def across(self, subject: Subject, others: Sequence[Subject], ends: Pair, level: float) -> Pair:
        """An interval that also allows for how the replicates differ."""
        if not others:
            return ends
        own, *found = (self.of(each, Request()).value for each in (subject, *others))
        values = [value for value in found if value is not None]
        if own and self.unit in _SIGNED and all(value / own > 0 for value in values):
            logs = widened(0.0, (0.0, 0.0), [math.log(value / own) for value in values], level)
            low, high = sorted(own * math.exp(min(float(end), 700)) for end in logs)
        else:
            low, high = map(float, widened(own or 0.0, ends, values, level))
        return min(low, ends[0]), max(high, ends[1])

    @cached_property
    def keys(self) -> list[str]:
        more = ["_interval"] * bool(self.interval) + ["_beyond"] * self.may_be_bound
        return [self.key + suffix for suffix in ("", *more)]


class Note(NamedTuple):
    """A remark on one curve. A table has room for only its gist."""

    gist: str
    reason: str = ""
    in_table: bool = True

    def __str__(self) -> str:
        return f"{self.gist}: {self.reason}" if self.reason else self.gist


def finite(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None
