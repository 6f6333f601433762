"""The forms that a numeric x can take, each with its map to and from the floats that are fitted."""

import datetime as dt
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias, Union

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
        value: float = self.scalar(coordinate)
        return value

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
        # Fourteen digits undo the rounding of the logarithm, so a dose of 1.88 reads 1.88.
        if coordinate > sys.float_info.max_10_exp:
            return math.inf
        return 0.0 if coordinate == self.zero else float(f"{10.0**coordinate:.14g}")


class Labelled(NamedTuple):
    """A column with a name, and for x with the axis that it shares with other curves."""

    values: Column
    name: str
    axis: Axis | None = None


_NUMBERS = Axis()


def infer_number_axis(x: NDArray[Any]) -> Axis:
    """The axis for a 1-D array of x values that are not times."""
    integers = x
    if x.dtype.kind == "O":
        integers = np.array([item for item in x if not is_missing(item)], dtype=object)
        if not all(type(item) is int for item in integers):
            return _NUMBERS
    elif x.dtype.kind not in "iu":
        return _NUMBERS
    low, high = int(integers.min(initial=0)), int(integers.max(initial=0))
    return IntegerAxis(int(integers.min())) if LARGE_INTEGER < max(high, -low) < 1e300 else _NUMBERS


def on_axis(axis: Axis, own: Axis, coordinates: Array) -> Array:
    """Times count from each curve's own first reading, so they are moved to one origin."""
    if own == axis or isinstance(own, LogAxis):
        return coordinates
    return coordinates + axis.encode("x", own.decode(np.zeros(1)))
