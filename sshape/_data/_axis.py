"""The forms that x can take, each with its map to and from the floats that are fitted."""

import datetime as dt
import math
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self, TypeAlias, Union, cast
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sshape._data._arrays import Array, floats, is_missing, unmask
from sshape._errors import InputError

#: One value of x.
Position: TypeAlias = (
    float | str | dt.date | dt.time | dt.timedelta | np.datetime64 | np.timedelta64
)
#: Values of x, y or the weights: a list, an array, or a column of pandas, polars or pyarrow.
Column: TypeAlias = Union[ArrayLike, Sequence[Position | None], "Labelled"]

LARGE_INTEGER = 2**48  # from here on, neighbouring integers are only a few ulps apart
_DURATION = re.compile(r"(-?)(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].+)?")
_TICKS_PER_SECOND = {"us": 10**6, "ns": 10**9}
# NumPy's dates have no zone. Those that we return carry this mark, so that they can be passed back.
_IN_UTC = {"zone": "UTC"}


@dataclass(frozen=True)
class Axis:
    """Plain numbers, which are their own coordinates."""

    def encode(self, name: str, values: NDArray[Any]) -> Array:
        """The coordinates of a 1-D array of x values; NaN where one is missing."""
        return floats(name, values)

    def decode(self, coordinates: Array) -> NDArray[Any]:
        """The x values at some coordinates."""
        return coordinates

    def scalar(self, coordinate: float) -> Any:
        """One x value, in the type that the caller's x values have."""
        return float(coordinate)

    def restore(self, coordinates: Array) -> Any:
        """The inverse of `locate`."""
        if not coordinates.ndim:
            return self.scalar(float(coordinates))
        return self.decode(coordinates.ravel()).reshape(coordinates.shape)

    def text(self, coordinate: float) -> str:
        """One x value for people to read."""
        return f"{self.scalar(coordinate):.10g}"

    def plain(self, coordinate: float) -> float | str:
        """One x value for JSON and tables: a number, or else text in full precision."""
        return cast(float, self.scalar(coordinate))

    def plain_list(self, coordinates: Array) -> list[float | str | None]:
        """The same for many, with None for NaN."""
        return [None if math.isnan(c) else self.plain(c) for c in coordinates.tolist()]

    def locate(self, name: str, values: Column | Position | None) -> Array:
        """The coordinates of one x value, or of an array of any shape."""
        array, mask = unmask(name, values)
        coordinates = self.encode(name, array.ravel()).reshape(array.shape)
        return coordinates if mask is None else np.where(mask, np.nan, coordinates)


@dataclass(frozen=True)
class IntegerAxis(Axis):
    """Integers too large for a float to tell apart, counted from one of them."""

    origin: int

    def encode(self, name: str, values: NDArray[Any]) -> Array:
        coordinates = floats(name, values) - float(self.origin)
        for i, value in enumerate(values.tolist() if values.dtype.kind in "iuO" else []):
            if isinstance(value, int) and math.isfinite(coordinates[i]):
                coordinates[i] = value - self.origin
        return coordinates

    def decode(self, coordinates: Array) -> NDArray[Any]:
        values = [self.scalar(c) for c in coordinates.tolist()]
        return np.array(values, dtype=object if np.isnan(coordinates).any() else None)

    def scalar(self, coordinate: float) -> int | float:
        return math.nan if math.isnan(coordinate) else self.origin + round(coordinate)

    def text(self, coordinate: float) -> str:
        return str(self.scalar(coordinate))


@dataclass(frozen=True)
class LogAxis(Axis):
    """Doses on a log10 scale. A zero dose, if there is one, sits at the coordinate `zero`."""

    zero: float | None

    @classmethod
    def of(cls, name: str, doses: Array) -> Self:
        """The axis for some doses. It puts a zero dose one decade below the lowest other."""
        if not (doses > 0).any():
            raise InputError(f"a log scale needs positive numbers, and {name!r} has none")
        return cls(float(np.log10(doses[doses > 0].min())) - 1 if (doses == 0).any() else None)

    def encode(self, name: str, values: NDArray[Any]) -> Array:
        doses = floats(name, values)
        bad = doses <= 0 if self.zero is None else doses < 0
        if bad.any():
            raise InputError(f"{name} holds {doses[bad][0]:g}, which has no place on a log scale")
        with np.errstate(divide="ignore"):
            logs: Array = np.log10(doses)
        return logs if self.zero is None else np.where(doses == 0, self.zero, logs)

    def decode(self, coordinates: Array) -> NDArray[Any]:
        return np.array([self.scalar(c) for c in coordinates.tolist()])

    def scalar(self, coordinate: float) -> float:
        return 0.0 if coordinate == self.zero else _dose(float(coordinate))


@lru_cache(maxsize=256)  # an interval asks for the same knots again and again
def _dose(logarithm: float) -> float:
    """Fourteen digits undo the rounding of the logarithm, so a dose of 1.88 reads 1.88."""
    if logarithm > sys.float_info.max_10_exp:
        return math.inf
    return float(f"{10.0**logarithm:.14g}")


class Labelled(NamedTuple):
    """A column with a name, and for x with the axis that it shares with other curves."""

    values: Column
    name: str
    axis: Axis | None = None


def infer_number_axis(x: NDArray[Any]) -> Axis:
    """The axis for a 1-D array of x values that are not times."""
    integers = x[[not is_missing(item) for item in x]] if x.dtype.kind == "O" and x.size else x
    is_whole = x.dtype.kind == "O" and all(type(item) is int for item in integers)
    if not (is_whole or x.dtype.kind in "iu"):
        return Axis()
    low = int(integers.min(initial=0))
    high = int(integers.max(initial=0))
    return IntegerAxis(int(integers.min())) if LARGE_INTEGER < max(high, -low) < 1e300 else Axis()


def on_axis(axis: Axis, source: Axis, coordinates: Array) -> Array:
    """Times count from each curve's own first reading, so they are moved to one origin."""
    if source == axis or isinstance(source, LogAxis):
        return coordinates
    return coordinates + axis.encode("x", source.decode(np.zeros(1)))


@dataclass(frozen=True)
class TimeAxis(Axis):
    """Dates or durations, as seconds from `origin`, which is in ticks of `unit`."""

    dates: bool
    unit: str
    origin: int
    form: str  # the type of scalars: "numpy", "pandas", "python", "date" or "time"
    zone: str | float | None  # a time zone's name, or its offset in seconds

    def encode(self, name: str, values: NDArray[Any]) -> Array:
        times = _times(name, values, self.dates, self.zone is not None)
        origin = np.array(self.origin).astype(self._dtype)
        second = np.timedelta64(1, "s")
        # Nanoseconds overflow silently after 292 years, so they count only what microseconds miss.
        micros, micro_origin = (t.astype(f"{self._dtype[:2]}[us]") for t in (times, origin))
        rest = (times - micros) - (origin - micro_origin)
        return np.asarray((micros - micro_origin) / second + rest / second)

    def decode(self, coordinates: Array) -> NDArray[Any]:
        """Seconds since the origin as times. Whole seconds are counted apart, to lose no digit."""
        ticks = _TICKS_PER_SECOND[self.unit]
        fraction, whole = np.modf(np.nan_to_num(coordinates))
        count = whole.astype(np.int64) * ticks + np.rint(fraction * ticks).astype(np.int64)
        times: NDArray[Any] = (count + self.origin).astype(self._dtype)
        times[np.isnan(coordinates)] = "NaT"
        return times if self.zone is None else times.view(np.dtype(self._dtype, metadata=_IN_UTC))

    def scalar(self, coordinate: float) -> Any:
        """One coordinate as a time of the type that the user gave, in the user's zone."""
        value = self.decode(np.array([coordinate]))[0]
        if self.form == "numpy" or (np.isnat(value) and self.form != "pandas"):
            return value
        if self.form == "pandas":
            import pandas as pd

            value = pd.Timestamp(value) if self.dates else pd.Timedelta(value)
        else:
            value = value.item()
        if self.form == "time":
            return (dt.datetime.min + value).time()
        if self.form == "date" and value.time() == dt.time():
            return value.date()
        if self.zone is None or math.isnan(coordinate):
            return value
        return value.replace(tzinfo=dt.UTC).astimezone(self.tzinfo)

    def text(self, coordinate: float) -> str:
        return self.plain(coordinate).replace("T", " ")

    def plain(self, coordinate: float) -> str:
        value = self.decode(np.array([coordinate]))[0].astype(f"{self._dtype[:2]}[us]").item()
        if not self.dates:
            return clock(value.total_seconds())
        if self.zone is not None:
            value = value.replace(tzinfo=dt.UTC).astimezone(self.tzinfo)
        return str(value.isoformat()).removesuffix("T00:00:00")

    @property
    def head_start(self) -> float:
        """The seconds that a duration has run at coordinate 0. Dates count from the earliest."""
        return 0.0 if self.dates else self.origin / _TICKS_PER_SECOND[self.unit]

    @property
    def tzinfo(self) -> dt.tzinfo:
        """The zone in which dates are shown."""
        if isinstance(self.zone, str):
            return ZoneInfo(self.zone)
        return dt.timezone(dt.timedelta(seconds=self.zone or 0))

    @property
    def _dtype(self) -> str:
        return f"{'M' if self.dates else 'm'}8[{self.unit}]"


def clock(seconds: float) -> str:
    """A duration as h:mm:ss, with any fraction of a second."""
    minutes, micros = divmod(round(abs(seconds) * 1e6), 60_000_000)
    rest = f"{micros / 1e6:09.6f}".rstrip("0").rstrip(".")
    return f"{'-' if seconds < 0 else ''}{minutes // 60}:{minutes % 60:02}:{rest}"


def infer_time_axis(x: NDArray[Any], from_pandas: bool) -> TimeAxis | None:
    """The axis for a 1-D array of x values, if they are times."""
    if x.dtype.kind not in "mMOU":
        return None
    first = _parse(next((item for item in x if not is_missing(item)), None))
    if not isinstance(first, dt.date | dt.time | dt.timedelta | np.datetime64 | np.timedelta64):
        return None
    dates = isinstance(first, dt.date | np.datetime64)
    zone = _zone(first)
    times = _times("x", x, dates, zone is not None)
    unit = "ns" if np.datetime_data(times.dtype)[0] == "ns" else "us"
    known = times[~np.isnat(times)].astype(f"{times.dtype.kind}8[{unit}]")
    origin = int(known.min().astype(np.int64)) if known.size else 0
    form = "pandas" if from_pandas and x.dtype.kind in "mM" else _form(first)
    return TimeAxis(dates, unit, origin, form, zone)


def _form(item: object) -> str:
    library = type(item).__module__.partition(".")[0]
    if library in ("numpy", "pandas"):
        return library
    return type(item).__name__ if type(item) in (dt.date, dt.time) else "python"


def _zone(item: object) -> str | float | None:
    if not isinstance(item, dt.datetime) or (offset := item.utcoffset()) is None:
        return None
    name = getattr(item.tzinfo, "key", None) or getattr(item.tzinfo, "zone", None)
    return name or offset.total_seconds()


def _parse(item: object) -> object:
    """Read the two unambiguous ways to write a time, h:mm:ss and ISO 8601. Leave all else.

    A period of pandas, such as a month, stands for its start.
    """
    if hasattr(item, "start_time"):
        return item.start_time
    if not isinstance(item, str):
        return item
    if match := _DURATION.fullmatch(item):
        sign, hours, minutes, seconds = match.groups()
        length = dt.timedelta(hours=int(hours), minutes=int(minutes), seconds=float(seconds))
        return -length if sign else length
    if match := _ISO_DATE.fullmatch(item):
        with suppress(ValueError):
            return (dt.datetime if match[1] else dt.date).fromisoformat(item)
    return item


def _times(name: str, values: NDArray[Any], dates: bool, zoned: bool) -> NDArray[Any]:
    """Convert to datetime64 (in UTC, if zoned) or timedelta64."""
    kind = "M" if dates else "m"
    if values.dtype.kind == kind and (not zoned or values.dtype.metadata == _IN_UTC):
        return values
    times: list[Any] = []
    for position, given in enumerate(values):
        item = _parse(given)
        if is_missing(item) or item != item:  # NumPy's NaT is unequal to itself
            item = "NaT"
        elif dates and isinstance(item, dt.date | np.datetime64):
            if (_zone(item) is not None) != zoned:
                raise InputError(
                    f"{name}[{position}] is {given}, but x has {'a' if zoned else 'no'} time "
                    "zone; give a zone to every date or to none"
                )
            if zoned and isinstance(item, dt.datetime):
                item = item.astimezone(dt.UTC).replace(tzinfo=None)
        elif not dates and isinstance(item, dt.time):
            item = dt.datetime.combine(dt.date.min, item, None) - dt.datetime.min
        elif dates or not isinstance(item, dt.timedelta | np.timedelta64):
            wanted = "dates" if dates else "durations"
            raise InputError(f"{name}[{position}] is {given}, but x holds {wanted}; pass {wanted}")
        times.append(getattr(item, "asm8", item))  # pandas keeps its nanoseconds in asm8
    array = np.array(times, dtype=f"{kind}8")
    return array if np.datetime_data(array.dtype)[0] == "ns" else array.astype(f"{kind}8[us]")
