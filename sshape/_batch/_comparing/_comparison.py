"""The result of comparing groups."""

import datetime as dt
import math
import os
from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any, NamedTuple

from sshape._batch._comparing import _picture
from sshape._batch._comparing._groups import LeftOut
from sshape._batch._comparing._statistics import p_in_words
from sshape._batch._pictures._drawing import new_figure, write_figure
from sshape._chains._transition import Pair
from sshape._data._axis import Axis, LogAxis
from sshape._data._time_axis import TimeAxis, clock
from sshape._output._html import render
from sshape._output._printable import aligned, printable
from sshape._output._spreadsheets import write_table
from sshape._reporting._figure import Figure, Unit, finite
from sshape._reporting._summary import Summary
from sshape._reporting._wording import Wording
from sshape._tables._frame import beside
from sshape._tables._table import listed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Picture

NOT_PARALLEL = "the curves differ in shape as well as in position, so no one shift describes them"


class Row(NamedTuple):
    """One group, on the scale on which it was compared."""

    label: Any
    n: int
    value: float
    interval: Pair
    change: float
    change_interval: Pair
    p: float
    p_parallel: float | None = None


class Scale(NamedTuple):
    """The way back to the caller's terms: as strict JSON values, or `native` for a data frame."""

    unit: Unit
    axis: Axis

    @property
    def is_ratio(self) -> bool:
        return self.unit is Unit.POSITION and isinstance(self.axis, LogAxis)

    def value(self, value: float, native: bool) -> Any:
        if self.unit is not Unit.POSITION or self.is_ratio:
            return self.change(value, native)
        if not math.isfinite(value):
            return self.axis.scalar(math.nan) if native else None
        return self.axis.scalar(value) if native else self.axis.plain(value)

    def change(self, change: float, native: bool) -> Any:
        if self.unit is Unit.POSITION and isinstance(self.axis, TimeAxis):
            if not math.isfinite(change):
                return None
            return dt.timedelta(seconds=change) if native else clock(float(change))
        change = 10.0 ** min(change, 300) if self.is_ratio and math.isfinite(change) else change
        return float(change) if native else finite(change)


class Comparison:
    """How each group of curves differs from a control. `FitTable.compare` makes it.

    Examples
    --------
    >>> x = np.arange(12)
    >>> middles = {"wt 1": 4.0, "wt 2": 4.2, "mutant 1": 6.0, "mutant 2": 6.2}
    >>> curves = {name: 1 / (1 + np.exp(middle - x)) for name, middle in middles.items()}
    >>> table = sshape.fit_table({"x": x} | curves)
    >>> table.compare("heading").to_frame()[["heading", "n", "change"]].round(1)
      heading  n  change
    0      wt  2     0.0
    1  mutant  2     2.0
    """

    def __init__(
        self,
        column: str,
        figure: Figure[Any],
        first: Summary,
        axis: Axis,
        level: float,
        rows: Sequence[Row],
        left_out: Sequence[LeftOut],
        notes: Sequence[str],
        traces: Sequence[_picture.Trace],
    ) -> None:
        # Only plain values are kept, so that a pickle depends on no private class but the axis.
        scale, words = Scale(figure.unit, axis), Wording(first.chain.data, 4, first.time_unit)
        unlike = [
            row.label for row in rows if row.p_parallel is not None and row.p_parallel < 1 - level
        ]
        self._rows = [_cells(column, row, scale, native=True) for row in rows]
        self._record: dict[str, Any] = {
            "group": column,
            "control": next(iter(_cells(column, rows[0], scale, native=False).values())),
            "figure": figure.key,
            "change": "ratio" if scale.is_ratio else "difference",
            "parallel": rows[0].p_parallel is not None,
            "level": level,
            "groups": [_cells(column, row, scale, native=False) for row in rows],
            "flags": ["not-parallel"] * bool(unlike),
            "left_out": [each._asdict() for each in left_out],
            "notes": list(notes),
        }
        symbol = words.symbol(figure.unit)
        name = figure.heading or figure.label
        title = (
            f"{name}{f' [{symbol}]' * bool(symbol)}, {self._record['change']} "
            f"{'to' if scale.is_ratio else 'from'} {rows[0].label}"
        )
        lines = [
            printable(f"{title}, by {column}"),
            _table(column, name, rows, scale, words, level),
        ]
        lines += [printable(f"flag: not-parallel: {NOT_PARALLEL} ({listed(unlike)})")] * bool(
            unlike
        )
        for reason in dict.fromkeys(each.reason for each in left_out):
            names = [each.name for each in left_out if each.reason == reason]
            lines.append(printable(f"left out: {len(names)}, {reason}: {listed(names, 24)}"))
        lines += [printable(f"note: {note}") for note in notes]
        self._text, self._remarks = "\n".join(lines), [lines[0], *lines[2:]]
        self._drawing: dict[str, Any] = {
            "axis": axis,
            "labels": (*first.chain.data.observations.labels, title),
            "groups": [(str(row.label), row.change, row.change_interval) for row in rows],
            "traces": list(map(tuple, traces)),
            "is_ratio": scale.is_ratio,
            "is_time": figure.unit is Unit.POSITION and isinstance(axis, TimeAxis),
            "flags": self._record["flags"],
        }

    def __repr__(self) -> str:
        return f"Comparison(<{self._record['figure']} of {len(self._rows)} groups>)"

    def to_frame(self) -> "pd.DataFrame":
        """One row for each group, the control first.

        `change` is from the control: a ratio for positions on a log scale, and else a difference.
        Its interval and `p` are adjusted for the number of groups.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve").to_frame()["change"].round(9).tolist()
        [0.0, -1.0]
        """
        import pandas as pd

        return pd.DataFrame(self._rows)

    def to_dict(self) -> dict[str, Any]:
        """The same as strict JSON values, with the flags, the notes and the curves left out.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve", control="b").to_dict()["control"]
        'b'
        """
        return deepcopy(self._record)

    def summary(self) -> str:
        """The same as text.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve").summary().splitlines()[0]
        'x50, difference from a, by curve'
        """
        return self._text

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Picture":
        """Draw each group's curves, and each change with its interval.

        Parameters
        ----------
        path : path, optional
            Write the picture to this .png, .svg or .pdf file, and do not hand it to pyplot.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> figure = table.compare("curve").plot("comparison.png")
        """
        self._draw(picture := new_figure(path))
        return write_figure(picture, path)

    def _draw(self, picture: "Picture") -> None:
        _picture.draw(picture, **self._drawing)

    def _repr_html_(self) -> str:
        return render("notebook.html", text=self._text, draw=self._draw)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write one row for each group as .csv, .tsv or .xlsx.

        Parameters
        ----------
        path : path

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve").write("comparison.csv")
        """
        rows = self._record["groups"]
        write_table(path, list(rows[0]), (list(row.values()) for row in rows))


def _cells(column: str, row: Row, scale: Scale, native: bool) -> dict[str, Any]:
    values = dict(zip(("value", "low", "high"), (row.value, *row.interval), strict=True))
    changes = zip(
        ("change", "change_low", "change_high"), (row.change, *row.change_interval), strict=True
    )
    tests = {"p": row.p} | ({} if row.p_parallel is None else {"p_parallel": row.p_parallel})
    cells = {"n": row.n} | {key: scale.value(value, native) for key, value in values.items()}
    cells |= {key: scale.change(change, native) for key, change in changes}
    cells |= {key: p if native else finite(p) for key, p in tests.items()}
    is_plain = native or isinstance(row.label, int | float | str)
    return {beside(column, cells): row.label if is_plain else str(row.label)} | cells


def _table(
    column: str, name: str, rows: Sequence[Row], scale: Scale, words: Wording, level: float
) -> str:
    def change(value: float) -> str:
        found = scale.change(
            round(value)
            if isinstance(scale.change(0, False), str) and math.isfinite(value)
            else value,
            False,
        )
        return (
            found
            if isinstance(found, str)
            else "-"
            if found is None
            else words.value(Unit.SLOPE if scale.unit is Unit.SLOPE else Unit.NUMBER, found)
        )

    def cells(row: Row) -> list[str]:
        known = math.isfinite(sum(row.interval))
        return [
            str(row.label),
            str(row.n),
            words.value(scale.unit, row.value) if row.n else "-",
            words.span(scale.unit, row.interval) if known else "-",
            "control" if row is rows[0] else change(row.change),
            " to ".join(map(change, row.change_interval))
            if math.isfinite(sum(row.change_interval))
            else "-",
            *(p_in_words(p) for p in (row.p, row.p_parallel) if p is not None),
        ]

    interval = f"{100 * level:g}% interval"
    header = [column, "n", name, interval, "ratio" if scale.is_ratio else "change", interval, "p"]
    return aligned([*header, *["p, parallel"] * (rows[0].p_parallel is not None)], map(cells, rows))
