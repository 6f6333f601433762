"""The columns of the caller's frame, by name."""

from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._data._arrays import is_missing
from sshape._data._frames import as_pandas
from sshape._data._units import unit_in
from sshape._errors import InputError, given
from sshape._reading._frame import BLANK, USE_LOG_X, USE_WEIGHTS, WEIGHTS
from sshape._reading._table import listed

if TYPE_CHECKING:
    import pandas as pd

_SAMPLE = 1000  # cells that show whether a column of mixed objects is one of numbers


class AnyFrame:
    """A frame of any library, as one of pandas, with the masks that pandas cannot hold."""

    def __init__(self, frame: Any, wanted: Sequence[str]) -> None:
        """The `wanted` names may be those of an index."""
        #: What `read` had to say to people, if it made the frame.
        self.words: dict[str, Any] = dict(getattr(frame, "attrs", {}))
        table = as_pandas(frame)
        columns = frame.items() if isinstance(frame, Mapping) else ()
        self._masked = {name: c for name, c in columns if isinstance(c, np.ma.MaskedArray)}
        table.attrs = {}  # or else pandas copies them at every step
        in_index = [name for name in table.index.names if name in wanted and name not in table]
        self.table = (table.reset_index(in_index) if in_index else table).reset_index(drop=True)
        if self.table.empty:
            raise InputError("frame has no rows; pass at least one point")
        if not table.columns.is_unique:
            twice = table.columns[table.columns.duplicated()][0]
            raise InputError(f"frame has more than one column named {twice!r}; rename them")
        if "weighted" in self.words:
            self.table = _from_release_0_2(self.table, self.words)

    def __contains__(self, name: Hashable) -> bool:
        return name in self.table.columns

    def require(self, argument: str, name: str) -> None:
        if name not in self:
            names = listed(list(self.table.columns))
            raise InputError(f"{given(argument, name)} is not a column; the columns are {names}")

    def values(self, name: str) -> Any:
        """One column. Times stay with pandas, so that positions come back in its form."""
        values = self.table[name]
        if name in self._masked:
            return self._masked[name]
        return values.array if values.dtype.kind in "mM" else values.to_numpy()

    def numeric(self) -> list[str]:
        """The columns of numbers, even if some of their cells are missing or something else."""
        kinds = self.table.dtypes.items()
        return [n for n, t in kinds if t.kind in "fiub" or (t.kind == "O" and self._is_numeric(n))]

    def _is_numeric(self, name: str) -> bool:
        cells = [cell for cell in self.table[name].array[:_SAMPLE] if not is_missing(cell)]
        return 2 * sum(isinstance(cell, Real | Decimal) for cell in cells) >= len(cells)


def _from_release_0_2(table: "pd.DataFrame", words: Mapping[str, Any]) -> "pd.DataFrame":
    """That release kept in ``attrs`` what is now in columns, and such frames were stored."""
    more: dict[str, object] = {USE_LOG_X: bool(words.get("log_x"))}
    more[USE_WEIGHTS] = bool(words["weighted"]) and WEIGHTS in table
    if unit_in(label := words.get("x_label", "x")) and "x" in table and label not in table:
        more[label] = table["x"]
    if words.get("blank"):
        level, wells, spread, assumed, _ = words["blank"]
        origin = "assumed" if assumed else "wells" if len(wells) else "given"
        said = f"the {len(wells)} wells that did not grow" if assumed else listed(wells, 6)
        more |= dict(zip(BLANK, (origin, level, spread, said), strict=True))
    return table.assign(**more)
