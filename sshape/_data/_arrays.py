"""Turn what callers pass into float arrays, or say why that cannot be done."""

import math
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sshape._data._frames import plain_values
from sshape._errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def freeze(values: Array) -> Array:
    """Return `values` in memory that nobody can make writable again."""
    return values if isinstance(values.base, bytes) else np.frombuffer(values.tobytes())


def dot(a: Array, b: Array) -> float:
    """A dot product. BLAS is quickest for short ones, but would start threads for long ones."""
    return float(a.dot(b) if len(a) <= 4096 else np.add.reduce(a * b))


def greatest(values: Array) -> float:
    """As ``values.max()``, which takes four times as long on a short array."""
    return float(values.item(values.argmax()))


def least(values: Array) -> float:
    return float(values.item(values.argmin()))


def span(values: Array) -> float:
    return greatest(values) - least(values)


def unmask(name: str, values: object) -> tuple[NDArray[Any], Mask | None]:
    """Return `values` as a plain array, and its mask if it has one."""
    if type(values) is np.ndarray:
        return values, None
    if isinstance(values, np.ma.MaskedArray):
        return np.asarray(values.data), np.ma.getmaskarray(values)
    try:
        array = np.asarray(plain_values(values))
    except ValueError:
        raise InputError(f"{name} has rows of unequal length; pass one value a row") from None
    if array.dtype.kind in "US":  # NumPy turns [1, "a"] into text throughout
        array = np.asarray(values, dtype=object)
    return array, None


def column(name: str, values: object) -> tuple[NDArray[Any], Mask | None]:
    """Return a sequence or a single column as a 1-D array, and its mask if it has one."""
    array, mask = unmask(name, values)
    if array.ndim == 1:
        return array, mask
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0], None if mask is None else mask[:, 0]
    if array.ndim == 0:
        kind = type(values).__name__
        raise InputError(f"{name} is a single {kind}; pass a list or an array, one value a row")
    raise InputError(
        f"{name} has shape {array.shape}; pass one column (sshape.fit_many fits several curves)"
    )


def is_missing(item: object) -> bool:
    """Whether `item` is one of the markers for no value that Python, NumPy and pandas use."""
    if isinstance(item, float | np.floating):
        return math.isnan(item)
    return item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant")


def floats(name: str, array: NDArray[Any]) -> Array:
    """Return a float64 copy of a 1-D array, with NaN where a value is missing."""
    if array.dtype.kind in "fiub":
        return array.astype(np.float64)
    if array.dtype.kind == "c" and array.size:
        first = int(np.argmax(array.imag != 0))
        raise _not_real(name, first, complex(array[first]))
    if array.dtype.kind in "mM":
        raise InputError(f"{name}[0] is a date or a duration, which only x may be; pass numbers")
    return np.array([_float(name, i, item) for i, item in enumerate(array.tolist())], dtype=float)


def _float(name: str, position: int, item: object) -> float:
    if is_missing(item):
        return math.nan
    if not isinstance(item, Real | Decimal | np.bool_):
        raise _not_real(name, position, item)
    try:
        return float(item)
    except OverflowError:
        return math.inf


def _not_real(name: str, position: int, item: object) -> InputError:
    if isinstance(item, str | bytes):
        what, remedy = f"the text {item!r}", "convert it to a number, or remove the row"
    elif isinstance(item, complex):
        what, remedy = f"the complex number {item}", "pass the real part or the modulus"
    else:
        what, remedy = f"a {type(item).__name__}", "pass real numbers"
    return InputError(f"{name}[{position}] is {what}; {remedy}")


def number_between(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float, if it is a number from `low` to `high`."""
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name}={value!r} is not valid; pass a number from {low:g} to {high:g}")
    return float(value)
