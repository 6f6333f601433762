"""Any library's table as one of pandas, and any library's column as plain values."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from sshape._errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Frame(Protocol):
    """Columns by name: a table of pandas, polars or pyarrow, or a dict."""

    def __getitem__(self, name: str, /) -> object: ...


def as_pandas(frame: Any) -> "pd.DataFrame":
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
        raise InputError(
            "the columns of frame have unequal lengths; pass one value a row"
        ) from None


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
