"""Turn what callers pass into float arrays and frames, or say why that cannot be done."""

import math
import os
from collections.abc import Mapping
from decimal import Decimal
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sshape._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
DataFrame: TypeAlias = "pd.DataFrame"  # pandas is slow to import, and so waits until it is used
FilePath = str | os.PathLike[str]
Pair = tuple[float, float]
#: Columns are arrays when a document is made, and lists when it comes back from JSON.
Document: TypeAlias = dict[str, Any]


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


def finite(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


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
        what = f"the text {item!r}"
        remedy = "convert it to a number, or remove the row"
    elif isinstance(item, complex):
        what = f"the complex number {item}"
        remedy = "pass the real part or the modulus"
    else:
        what = f"a {type(item).__name__}"
        remedy = "pass real numbers"
    return InputError(f"{name}[{position}] is {what}; {remedy}")


def number_between(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float, if it is a number from `low` to `high`."""
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name}={value!r} is not valid; pass a number from {low:g} to {high:g}")
    return float(value)


class Frame(Protocol):
    """Columns by name: a table of pandas, polars or pyarrow, or a dict."""

    def __getitem__(self, name: str, /) -> object: ...


def as_pandas(frame: Any) -> DataFrame:
    """It keeps an index that pandas made, even one that was stored in an Arrow table."""
    import narwhals as nw
    import pandas as pd

    if isinstance(frame, pd.DataFrame):
        return frame.copy(deep=False)
    if not isinstance(frame, Mapping):
        table = nw.from_native(frame, pass_through=True)
        if not isinstance(table, nw.DataFrame | nw.LazyFrame):
            raise InputError(
                f"frame is a {type(frame).__name__}; pass a table of pandas, polars or pyarrow, "
                "a dict of columns, or what sshape.read returns"
            )
        table = table.lazy().collect()
        if table.implementation.is_pyarrow() and table.to_native().schema.pandas_metadata:
            return table.to_pandas()
        frame = {name: table[name].to_native() for name in table.columns}
    columns = {name: _without_index(plain_values(cells)) for name, cells in frame.items()}
    try:
        return pd.DataFrame(columns)
    except ValueError:
        raise InputError("the frame's columns have unequal lengths; pass one value a row") from None


def plain_values(values: Any) -> Any:
    """A column of polars or pyarrow as NumPy's if that loses no null, zone or digit, or a list."""
    if type(values).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return values
    import narwhals as nw

    if hasattr(values, "as_py"):
        return values.as_py()
    column = nw.from_native(values, allow_series=True, pass_through=True)
    if isinstance(column, nw.DataFrame) and len(column.columns) == 1:
        column = column[:, 0]
    elif hasattr(values, "buffers"):  # an Arrow array, where narwhals knows only chunks of them
        column = nw.from_native(import_module("pyarrow").chunked_array([values]), series_only=True)
    if not isinstance(column, nw.Series):
        return values
    kind = column.dtype
    is_plain = kind.is_float() or (kind.is_integer() and not column.null_count())
    is_plain |= kind.is_temporal() and not getattr(kind, "time_zone", None)
    return column.to_numpy() if is_plain else column.to_list()


def _without_index(cells: Any) -> Any:
    """Columns are paired by position, where pandas would pair them by their labels."""
    cells = getattr(cells, "array", cells)
    return cells[:, 0] if getattr(cells, "shape", ())[1:] == (1,) else cells


def squares(y: Array, weights: Array, fitted: Array | float) -> float:
    """The weighted residual sum of squares."""
    residuals = y - fitted
    return dot(weights * residuals, residuals)
