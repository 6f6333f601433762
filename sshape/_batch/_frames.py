"""Cut a long or a wide data frame into curves."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from sshape._data._arrays import Indices, column, is_missing
from sshape._data._axis import Column, Labelled, LogAxis
from sshape._data._observations import read_doses
from sshape._data._options import Options
from sshape._errors import InputError
from sshape._fitting._task import Task
from sshape._tables._frame import CURVE, UNREADABLE, distinct
from sshape._tables._table import listed

if TYPE_CHECKING:
    import pandas as pd

Names = str | Sequence[str]


class Frame(Protocol):
    """Columns by name: a table of pandas, polars or pyarrow, or a dict."""

    def __getitem__(self, name: str, /) -> object: ...


class CurveData(NamedTuple):
    """One curve of a frame."""

    name: str
    about: dict[str, object]  # the other columns, where they have one value throughout the curve
    x: Labelled
    y: Labelled
    weights: Column | None
    error: str | None  # why its file's cells could not be read

    def task(self, options: Options) -> Task:
        """Raises the reason, if the curve cannot be fitted."""
        if self.error:
            raise InputError(self.error)
        return Task.read(self.x, self.y, self.weights, options)


def split(
    frame: Frame, x: str, y: Names, by: Names | None, weights: str | None, log_x: bool | None
) -> list[CurveData]:
    """One curve for each y column in each group. `fit_table` documents the arguments."""
    table = _as_pandas(frame, [x, *_listed(by)])
    said, columns, table = said_of(table), list(table.columns), table.copy(deep=False)
    table.attrs = {}  # or else pandas copies them at every step
    keys = _listed(by) if by is not None or CURVE not in columns else [CURVE]
    if weights is None and said.get("weighted") and "weights" in columns:
        weights = "weights"
    ys = _listed(y)
    if ys == ["y"] and "y" not in columns:
        numeric = table.select_dtypes(["number", "bool"], exclude="timedelta").columns
        ys = [name for name in numeric if name not in (x, weights, *keys)] or ys
    for argument, names in {"x": [x], "y": ys, "by": keys, "weights": _listed(weights)}.items():
        for name in names:
            _require_column(columns, argument, name)

    x_label = said.get("x_label", x) if x == "x" else str(x)
    axis = None
    if said.get("log_x") if log_x is None else log_x:
        axis = LogAxis.of(x_label, read_doses(x, column(x, table[x])[0]))
    groups = _groups(table, keys)
    others = [name for name in columns if name not in (x, weights, CURVE, UNREADABLE, *ys)]
    about = _constants(table, others, list(groups.values()))
    faults = table[UNREADABLE].to_numpy() if UNREADABLE in columns else None
    xs, values = table[x].array, {name: table[name].to_numpy() for name in [*ys, *_listed(weights)]}
    curves = []
    for (group, rows), described in zip(groups.items(), about, strict=True):
        error = (
            None if faults is None else next((f for f in faults[rows] if not is_missing(f)), None)
        )
        where = Labelled(xs[rows], x_label, axis)
        own_weights = None if weights is None else values[weights][rows]
        for name in ys:
            y_label = said.get("y_labels", {}).get(group, said.get("y_label", name))
            heights = Labelled(values[name][rows], str(y_label if name == "y" else name))
            label = ": ".join([group] * bool(keys) + [heights.name] * (not keys or len(ys) > 1))
            curves.append(CurveData(label, described, where, heights, own_weights, error))
    names = distinct([curve.name for curve in curves])
    return [curve._replace(name=name) for curve, name in zip(curves, names, strict=True)]


def said_of(frame: Frame) -> dict[str, Any]:
    """What `read` found out about a frame, if it made it."""
    return dict(getattr(frame, "attrs", {}))


def _as_pandas(frame: Any, wanted: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(frame, pd.DataFrame):
        in_index = [name for name in frame.index.names if name in wanted and name not in frame]
        table = frame.reset_index(in_index) if in_index else frame
    else:
        names = getattr(frame, "column_names", getattr(frame, "columns", frame))
        if not isinstance(names, list | Mapping) or isinstance(frame, list):
            raise InputError(
                f"frame is a {type(frame).__name__}; pass a table of pandas, polars or pyarrow, "
                "a dict of columns, or what sshape.read returns"
            )
        columns = {name: column(name, frame[name])[0] for name in names}
        if len(set(map(len, columns.values()))) > 1:
            raise InputError("the columns of frame have unequal lengths; pass one value a row")
        table = pd.DataFrame(columns)
    if table.empty:
        raise InputError("frame has no rows; pass at least one point")
    if not table.columns.is_unique:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"frame has more than one column named {twice!r}; rename them")
    return table


def _listed(names: Names | None) -> list[str]:
    if names is None:
        return []
    return [names] if isinstance(names, str) or np.ndim(names) == 0 else list(names)  # type: ignore[list-item]


def _require_column(columns: list[Hashable], argument: str, name: str) -> None:
    if name not in columns:
        raise InputError(f"{argument}={name!r} is not a column; the columns are {listed(columns)}")


def _groups(table: "pd.DataFrame", keys: list[str]) -> dict[str, Indices]:
    """The rows of each group by its name, in the order in which the groups first appear."""
    if not keys:
        return {"": np.arange(len(table))}
    codes = table.groupby(keys, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    order = np.argsort(codes, kind="stable")
    members = sorted(np.split(order, np.cumsum(np.bincount(codes))[:-1]), key=lambda rows: rows[0])
    firsts = table[keys].iloc[[rows[0] for rows in members]].itertuples(index=False)
    names = [": ".join("(blank)" if is_missing(v) else str(v) for v in row) for row in firsts]
    return dict(zip(distinct(names), members, strict=True))


def _constants(
    table: "pd.DataFrame", names: list[str], groups: list[Indices]
) -> list[dict[str, object]]:
    """For each group, its value in each of the columns that never vary within a group."""
    about: list[dict[str, object]] = [{} for _ in groups]
    firsts, rows = [members[0] for members in groups], np.concatenate(groups)
    sizes = list(map(len, groups))
    for name in names:
        try:
            codes = table[name].factorize()[0]
        except TypeError:  # cells that are lists describe nothing
            continue
        if (codes[rows] == np.repeat(codes[firsts], sizes)).all():
            for described, value in zip(about, table[name].iloc[firsts].tolist(), strict=True):
                described[str(name)] = None if is_missing(value) else value
    return about
