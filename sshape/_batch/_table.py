"""The results of all the curves of a table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sshape._batch._comparison import Comparison
from sshape._batch._faint import flag_faint_curves
from sshape._batch._subjects import subjects_of, summarise_groups
from sshape._data._arrays import DataFrame, Document, FilePath
from sshape._errors import SShapeError, listed
from sshape._experiment._wells import well_name
from sshape._fit import Fit
from sshape._inference._compare import Question, compare
from sshape._inference._summarising import fit_schema, summarise
from sshape._inference._summary import Result, Schema
from sshape._rendering._files import Rows, as_rows, write_sheets
from sshape._rendering._html import for_notebook
from sshape._rendering._outcome import Outcome
from sshape._rendering._records import listing_records, table_record
from sshape._rendering._rows import fitted_rows, flattened, rows_of
from sshape._rendering._text import describe_outcome
from sshape._rendering._text_tables import describe_table
from sshape._storage import _old_pickles, _pickles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_NOTEBOOK = 110  # lines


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

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._by_name = {result.name: result for result in outcome.results}

    def __getitem__(self, name: object) -> Any:
        summary = self._find(name).summary
        assert summary is not None
        assert summary.chain is not None
        return Fit(summary.chain)

    def __getstate__(self) -> Document:
        """Only the fits and what was asked of them are kept. The estimates are worked out again."""
        outcome = self._outcome
        curves = []
        for name, about, schema, _, error in outcome.results:
            curves.append((name, about, schema.table, error or self[name]))
        return {
            "curves": curves,
            "request": _request_for(outcome.results[0].schema),
            "automatic": outcome.automatic,
            **_pickles.describe_account(outcome.account),
        }

    def __setstate__(self, state: Document) -> None:
        requested = fit_schema(**state["request"])
        results = []
        for name, about, table, fit in state["curves"]:
            schema = requested._replace(table=table)
            if isinstance(fit, Fit):
                results.append(Result(name, about, schema, summarise(fit._chain, schema)))
            else:
                results.append(Result(name, about, schema, error=fit))
        flag_faint_curves(results)
        outcome = Outcome(results, _pickles.restore_account(state), state["automatic"])
        FitTable.__init__(self, outcome)

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<{len(self)} curves, {len(self.errors)} failed>)"

    def _repr_html_(self) -> str:
        lines = describe_table(self._outcome.results).splitlines()
        if len(lines) > _IN_NOTEBOOK:
            lines[_IN_NOTEBOOK:] = "...", "`to_frame()` and `report(path)` have all the curves"
        return for_notebook("\n".join(lines))

    @property
    def errors(self) -> dict[str, SShapeError]:
        """Why each failed curve has no result, by name.

        Examples
        --------
        >>> list(sshape.fit_table({"x": [0, 1], "a": [0, 1], "b": [None] * 2}, y=["a", "b"]).errors)
        ['b']
        """
        return {name: result.error for name, result in self._by_name.items() if result.error}

    def to_dict(self) -> dict[str, Any]:
        """All estimates as strict JSON values, as ``--json`` prints them.

        An assay adds its other tables, and sentences on what it assumed.

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).to_dict()["curves"][0]["x50"]
        1.5
        """
        outcome = self._outcome
        document = {"curves": list(map(table_record, outcome.results)), **outcome.assumed}
        for listing in outcome.listings:
            document[listing.key] = listing_records(listing, outcome.results)
        return document

    def summary(self) -> str:
        """One curve in full, or a row for each of many, as the command line prints them.

        Examples
        --------
        >>> print(sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).summary())
        a against x
        curve         increasing S (direction chosen from the data)
        ...
        """
        return describe_outcome(self._outcome)

    def to_frame(self) -> DataFrame:
        """One row for each curve, with the columns that ``--output`` writes.

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).to_frame()[["name", "x50"]]
          name  x50
        0    a  1.5
        """
        import pandas as pd

        return pd.DataFrame(rows_of(self._outcome.results, native=True))

    def summarise(self, group: str, level: float = 0.95) -> DataFrame:
        """Each estimate's mean, SD, count and interval over the samples of each group.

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
        import pandas as pd

        return pd.DataFrame(summarise_groups(subjects_of(self._outcome, group, None), group, level))

    def compare(
        self,
        group: str,
        control: object = None,
        figure: str | None = None,
        parallel: bool = False,
        level: float = 0.95,
        within: str | None = None,
    ) -> Comparison:
        """How an estimate differs between each group of curves and a control.

        The curves of one sample are averaged first. Another factor whose values occur in every
        group is a block, within which like is compared with like.

        Parameters
        ----------
        group : str
            As for `summarise`.
        control : optional
            By default the first group.
        figure : str, optional
            By default "x50", or the main estimate of an assay.
        parallel : bool
            Fit one unknown S to all curves, shifted along x, and test whether that suits them.
        level : float
        within : str, optional
            A column. The groups are compared inside each of its values.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve", control="b")
        Comparison(<x50 of 2 groups>)
        """
        subjects = subjects_of(self._outcome, None if parallel else group, figure)
        group = subjects.heading_for(group)
        usual = subjects.results[0].schema.within
        if within is None and usual != group:
            within = usual
        within = within and subjects.heading_for(within)
        question = Question(group, control, figure, parallel, level, within)
        return Comparison(compare(subjects.results, question, subjects.design))

    def write(self, path: FilePath, comparison: Comparison | None = None) -> None:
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
        results = self._outcome.results
        sheets: dict[str, Rows] = {"sshape": as_rows(rows_of(results, native=False))}
        for listing in self._outcome.filled:
            records = listing_records(listing, results)
            sheet = {listing.key: as_rows([flattened(each, results[0].schema) for each in records])}
            # Only a workbook has more than the first sheet.
            sheets = sheet | sheets if listing.is_main else sheets | sheet
        if comparison:
            sheets["comparison"] = comparison._as_sheet()
        write_sheets(path, sheets)

    def report(
        self, path: FilePath, comparison: Comparison | None = None, command: str | None = None
    ) -> None:
        """Write one HTML page that works offline: every curve, its estimates, and the method.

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
        from sshape._rendering._report._page import write_report

        write_report(path, self._outcome, comparison._for_report() if comparison else None, command)

    def write_fitted(self, path: FilePath) -> None:
        """Write each row of data with its fitted value and residual, in the same formats.

        Parameters
        ----------
        path : path

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).write_fitted("rows.csv")
        """
        header = ["name", "x", "y", "fitted", "residual"]
        write_sheets(path, {"sshape": [header, *fitted_rows(self._outcome.results)]})

    def plot(
        self,
        path: FilePath | None = None,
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
        from sshape._rendering._plots._figures import choose_figure, make_figure

        return make_figure(path, choose_figure(self._outcome, slope, heatmap, overlay))

    def _find(self, name: object) -> Result:
        """A well may be spelled either way, as A1 or A01. A curve that failed raises its error."""
        key = ": ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        if key not in self._by_name:
            key = next((each for each in self if well_name(each) == well_name(key)), key)
        if key not in self._by_name:
            raise KeyError(f"no curve is named {key!r}; the curves are {listed(list(self))}")
        result = self._by_name[key]
        if result.error:
            raise result.error
        return result


def _request_for(schema: Schema) -> Document:
    """The arguments of `fit_schema` that give a schema."""
    places = [quantity.listed for quantity in schema.quantities if quantity.listed]
    return {
        "level": schema.level,
        "seed": schema.seed,
        "at_y": [y for key, _, y in places if key == "at_y"],
        "crossing": [share for key, _, share in places if key == "crossings"],
        "shape_test": schema.null,
    }


class AssayTable(FitTable):
    """What `analyse` returns. ``table[name]`` is one curve's estimates, as a dict.

    It has the methods of `FitTable`.

    Examples
    --------
    >>> table = sshape.analyse("growth", {"x": range(7), "y": [1, 2, 4, 8, 14, 15, 16]}, blank=0)
    >>> list(table), table.to_dict()["blank"]
    (['y'], '0, as given')
    """

    def __getitem__(self, name: object) -> Any:
        return table_record(self._find(name))

    def __getstate__(self) -> Document:
        return _pickles.describe_outcome(self._outcome)

    def __setstate__(self, state: Document) -> None:
        if "schema" not in state:
            state = _old_pickles.upgrade_growth(state)
        FitTable.__init__(self, _pickles.restore_outcome(state))
