"""What the results of all the curves of a table can do, whatever was worked out for them."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sshape._batch._comparing import _compare
from sshape._batch._comparing._comparison import Comparison
from sshape._batch._page._report import Source, write_report
from sshape._batch._pictures._drawing import plot
from sshape._batch._results import Result, rows_of
from sshape._errors import InputError, SShapeError
from sshape._output._html import render
from sshape._output._spreadsheets import write_table
from sshape._reporting._figure import finite
from sshape._reporting._summary import Summary
from sshape._reporting._text import as_table, cells, count_flags
from sshape._tables._table import listed
from sshape._tables._text._names import well

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_IN_NOTEBOOK = 110  # lines


class CurveTable:
    """Results by the name of their curve. Iterating gives the names."""

    #: What was read and assumed, in words, if the data came from a file.
    _said: Sequence[str] = ()

    def __init__(self, results: Sequence[Result]) -> None:
        self._results = {result.name: result for result in results}

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<{len(self)} curves, {len(self.errors)} failed>)"

    def _repr_html_(self) -> str:
        lines = self._as_text().splitlines()
        more = ["...", "`to_frame()` and `report(path)` have all the curves"] * (
            len(lines) > _IN_NOTEBOOK
        )
        return render("notebook.html", text="\n".join(lines[:_IN_NOTEBOOK] + more), draw=None)

    @property
    def errors(self) -> dict[str, SShapeError]:
        """Why each failed curve has no result, by name.

        Examples
        --------
        >>> list(sshape.fit_table({"x": [0, 1], "a": [0, 1], "b": [None] * 2}, y=["a", "b"]).errors)
        ['b']
        """
        return {name: result.error for name, result in self._results.items() if result.error}

    def to_dict(self) -> dict[str, Any]:
        """All figures as strict JSON values, as ``--json`` prints them.

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).to_dict()["curves"][0]["x50"]
        1.5
        """
        return {"curves": [result.record() for result in self._results.values()]}

    def to_frame(self) -> "pd.DataFrame":
        """One row for each curve, with the columns that ``--output`` writes.

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).to_frame()[["name", "x50"]]
          name  x50
        0    a  1.5
        """
        import pandas as pd

        return pd.DataFrame(rows_of([*self._results.values()], native=True))

    def summarise(self, group: str, level: float = 0.95) -> "pd.DataFrame":
        """Each figure's mean, SD, count and interval over the curves of each group.

        On a log scale, the mean of a position is geometric and its SD is a factor. Curves that
        failed, show no signal or give only a bound are not counted, and "left_out" names them.

        Parameters
        ----------
        group : str
            A column that describes the curves; "curve"; or "heading", which puts together the
            curves whose names differ only by a replicate's number.
        level : float

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a1": [0, 0, 1, 4, 5], "a2": [0, 1, 4, 5, 5]})
        >>> table.summarise("heading")[["heading", "x50_mean", "x50_n"]]
          heading  x50_mean  x50_n
        0       a       2.0      2
        """
        return _compare.summarise([*self._results.values()], group, level)

    def compare(
        self,
        group: str,
        control: object = None,
        figure: str | None = None,
        parallel: bool = False,
        level: float = 0.95,
    ) -> Comparison:
        """How a figure differs between each group of curves and a control.

        Parameters
        ----------
        group : str
            As for `summarise`.
        control : optional
            By default the first group.
        figure : str, optional
            By default "x50", or the growth rate of cultures.
        parallel : bool
            Fit one unknown S to all curves, shifted along x, and test whether that suits them.
        level : float

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve", control="b")
        Comparison(<x50 of 2 groups>)
        """
        return _compare.compare([*self._results.values()], group, control, figure, parallel, level)

    def write(self, path: str | os.PathLike[str], comparison: Comparison | None = None) -> None:
        """Write one row for each curve as .csv, .tsv or .xlsx. No text becomes a formula.

        Parameters
        ----------
        path : path
        comparison : Comparison, optional
            For a workbook's second sheet. Other formats have no place for it.

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).write("figures.xlsx")
        """
        rows, more = rows_of([*self._results.values()], native=False), {}
        if comparison:
            groups, remarks = comparison.to_dict()["groups"], comparison._remarks
            more["comparison"] = [
                [*groups[0]],
                *([*row.values()] for row in groups),
                [],
                *zip(remarks),
            ]
        write_table(path, list(rows[0]), (list(row.values()) for row in rows), more)

    def report(
        self,
        path: str | os.PathLike[str],
        comparison: Comparison | None = None,
        command: str | None = None,
    ) -> None:
        """Write one HTML page that works offline: every curve, its figures, and the method.

        Parameters
        ----------
        path : path
        comparison : Comparison, optional
            To show with them.
        command : str, optional
            The command or the code that repeats the work, to be quoted.

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).report("report.html")
        """
        write_report(path, [*self._results.values()], comparison, Source(self._said, command))

    def write_fitted(self, path: str | os.PathLike[str]) -> None:
        """Write each row of data with its fitted value and residual, in the same formats.

        Parameters
        ----------
        path : path

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).write_fitted("rows.csv")
        """
        write_table(path, ["name", "x", "y", "fitted", "residual"], self._fitted_rows())

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        slope: bool = False,
        heatmap: str | None = None,
        overlay: bool | str = False,
    ) -> "Figure":
        """Draw every curve, with wells in their places on the plate.

        Parameters
        ----------
        path : path, optional
            Write the picture to this .png, .svg or .pdf file, and do not hand it to pyplot.
        slope : bool
            Also draw the slope of a single curve.
        heatmap : str, optional
            Instead of the curves, colour each well by this column of `to_frame`.
        overlay : bool or str
            Draw all curves in one panel, coloured by name or by this column.

        Examples
        --------
        >>> table = sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5], "b": [0, 3, 4, 4]})
        >>> figure = table.plot("both.png", overlay=True)
        """
        return plot(list(self._results.values()), path, slope, heatmap, overlay)

    def _find(self, name: object) -> tuple[Result, Summary]:
        key = ": ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        if key not in self._results:
            key = next((own for own in self if well(own) == well(key)), key)
        if key not in self._results:
            raise KeyError(f"no curve is named {key!r}; the curves are {listed(list(self))}")
        result = self._results[key]
        if result.summary is None:
            raise result.error or InputError(f"{key!r} has no fit")
        return result, result.summary

    def _as_text(self) -> str:
        """A row for each curve and each of its phases, and then a count of each flag."""
        results, rows = [*self._results.values()], dict[str, Mapping[str, str | None] | str]()
        for name, _, _, summary, error in results:
            rows[name] = cells(summary) if summary else f"error: {error}"
            phases = summary.phases if summary and len(summary.phases) > 1 else ()
            rows |= {f"  {name}, phase {i}": cells(phase) for i, phase in enumerate(phases, 1)}
        counts = Counter(flag for r in results if r.summary for flag in r.summary.diagnosis.flags)
        kind = results[0].keys.kind
        table = as_table("curve", rows, kind.SPARE)
        return f"{table}\n\n{count_flags(counts, len(self), kind.ADVICE)}" if counts else table

    def _fitted_rows(self) -> Iterator[list[object]]:
        for result in self._results.values():
            if result.summary:
                chain = result.summary.chain
                rows = chain.data.observations
                columns = rows.axis.plain_list(rows.x), rows.y.tolist(), chain.fitted.tolist()
                for x, y, value in zip(*columns, strict=True):
                    yield [result.name, x, finite(y), finite(value), finite(y - value)]


def said_of(frame: object) -> list[str]:
    """What `read` noted in a frame, for people."""
    attrs = getattr(frame, "attrs", None)
    if not isinstance(attrs, Mapping) or "read" not in attrs:
        return []
    return list(map(str, [attrs["read"], *attrs.get("warnings", ()), *attrs.get("notes", ())]))
