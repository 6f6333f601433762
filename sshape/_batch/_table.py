"""The fits to all the curves of a table."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from sshape._batch import _figure
from sshape._batch._results import Result, flattened
from sshape._errors import InputError, SShapeError
from sshape._fit import Fit
from sshape._output._spreadsheets import write_table
from sshape._output._text import aligned, printable
from sshape._reporting import _text
from sshape._reporting._summary import Request, finite, summarise

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class FitTable:
    """The fits that `fit_table` returns. ``table[name]`` is one curve's `Fit`.

    Iterating gives the names of all curves. Looking up one that failed raises its error.

    Examples
    --------
    >>> frame = {"x": [0, 1, 2, 3], "a": [0, 1, 4, 5], "b": [None] * 4}
    >>> table = sshape.fit_table(frame, y=["a", "b"])
    >>> list(table), table["a"].inflection, list(table.errors)
    (['a', 'b'], 1.0, ['b'])
    """

    def __init__(self, results: Sequence[Result], request: Request, automatic: bool) -> None:
        self._results = {result.name: result for result in results}
        self._request, self._automatic = request, automatic

    def __getitem__(self, name: object) -> Fit:
        key = ": ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        if key not in self._results:
            some = ", ".join(map(repr, list(self)[:12])) + ", ..." * (len(self) > 12)
            raise KeyError(f"no curve is named {key!r}; the curves are {some}")
        _, _, summary, error = self._results[key]
        if summary is None:
            raise error or InputError(f"{key!r} has no fit")
        return Fit(summary.solution)

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<{len(self)} curves, {len(self.errors)} failed>)"

    def __getstate__(self) -> dict[str, Any]:
        curves = [(r.name, r.about, r.error or self[r.name]) for r in self._results.values()]
        return {"curves": curves, "request": self._request._asdict(), "automatic": self._automatic}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._request, self._automatic = Request(**state["request"]), state["automatic"]
        self._results = {
            name: Result(name, about, summarise(outcome._solution, self._request))
            if isinstance(outcome, Fit)
            else Result(name, about, error=outcome)
            for name, about, outcome in state["curves"]
        }

    @property
    def errors(self) -> dict[str, SShapeError]:
        """Why each failed curve has no fit, by name."""
        return {name: result.error for name, result in self._results.items() if result.error}

    def to_dict(self) -> dict[str, Any]:
        """All figures as strict JSON values, as ``--json`` prints them."""
        return {"curves": [result.record() for result in self._results.values()]}

    def to_frame(self) -> "pd.DataFrame":
        """One row for each curve, with the columns that ``--output`` writes."""
        import pandas as pd

        return pd.DataFrame(self._rows(native=True))

    def summary(self) -> str:
        """One curve in full, or a row for each of many, as the command line prints them."""
        results = list(self._results.values())
        if len(results) == 1 and (only := results[0].summary):
            x_label, y_label = only.solution.data.observations.labels
            group = "" if results[0].name == y_label else f"{results[0].name}: "
            title = printable(f"{group}{y_label} against {x_label}")
            return f"{title}\n{_text.describe(only, self._automatic)}"
        intervals = self._request.level is not None
        rows = [
            _text.cells(r.summary, intervals) if r.summary else {"error": f"error: {r.error}"}
            for r in results
        ]
        body = ([name, *row.values()] for name, row in zip(self, rows, strict=True))
        counts = Counter(flag for r in results if r.summary for flag in r.summary.diagnosis.flags)
        table = aligned(["curve", *max(rows, key=len)], body)
        return f"{table}\n\n{_text.count_flags(counts, len(results))}" if counts else table

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write one row for each curve as .csv, .tsv or .xlsx. No text becomes a formula."""
        rows = self._rows(native=False)
        write_table(path, list(rows[0]), (list(row.values()) for row in rows))

    def write_fitted(self, path: str | os.PathLike[str]) -> None:
        """Write each row of data with its fitted value and residual, in the same formats."""
        write_table(path, ["name", "x", "y", "fitted", "residual"], self._fitted_rows())

    def plot(self, path: str | os.PathLike[str] | None = None, *, slope: bool = False) -> "Figure":
        """Draw every curve, with wells in their places on the plate.

        With a `path`, which ends in .png, .svg or .pdf, the picture is written there.
        """
        return _figure.plot(list(self._results.values()), path, slope)

    def _rows(self, native: bool) -> list[dict[str, Any]]:
        return [flattened(r.record(native), self._request.at_y) for r in self._results.values()]

    def _fitted_rows(self) -> Iterator[list[object]]:
        for name, _, summary, _ in self._results.values():
            if summary:
                rows, fitted = summary.solution.data.observations, summary.solution.fitted
                columns = rows.axis.plain_list(rows.x), rows.y.tolist(), fitted.tolist()
                for x, y, value in zip(*columns, strict=True):
                    yield [name, x, finite(y), finite(value), finite(y - value)]
