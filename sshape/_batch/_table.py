"""The results of all the curves of a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from sshape._batch._comparison import Comparison, summarise_groups
from sshape._batch._faint import flag_faint_curves
from sshape._data._arrays import DataFrame, Document, FilePath
from sshape._data._names import distinct, meant
from sshape._errors import InputError, SShapeError, listed
from sshape._estimators._chain import Chain
from sshape._experiment._vocabulary import column_for, is_factor, meaning
from sshape._experiment._wells import well_name
from sshape._fit import Fit
from sshape._inference._compare import Question, compare
from sshape._inference._samples import Design
from sshape._inference._summarising import fit_schema, summarise
from sshape._inference._summary import Listing, Result, Summary
from sshape._rendering._files import as_rows, write_sheets
from sshape._rendering._html import render
from sshape._rendering._picture import Account, Outcome
from sshape._rendering._records import cells_of, fitted_rows, listing_records, rows_of, table_record
from sshape._rendering._text import describe_outcome, describe_table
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
        self._outcome, self._each = outcome, outcome.results
        self._results = {result.name: result for result in outcome.results}

    def __getitem__(self, name: object) -> Any:
        return Fit(cast(Chain, self._find(name)[1].chain))

    def __getstate__(self) -> dict[str, Any]:
        schema = self._each[0].schema
        asked = [each.listed for each in schema.quantities if each.listed]
        kinds = {"at_y": "at_y", "crossing": "crossings"}
        request: Any = {k: [v for key, _, v in asked if key == kind] for k, kind in kinds.items()}
        request |= {"level": schema.level, "seed": schema.seed, "shape_test": schema.null}
        curves = [(*r[:2], schema.table, r.error or self[r.name]) for r in self._each]
        state = {"curves": curves, "request": request, "automatic": self._outcome.automatic}
        return state | _pickles.describe_account(self._outcome.account)

    def __setstate__(self, state: dict[str, Any]) -> None:
        schema = fit_schema(**state["request"])._replace(table=state["curves"][0][2])
        results = [
            Result(name, about, schema, summarise(outcome._chain, schema))
            if isinstance(outcome, Fit)
            else Result(name, about, schema, error=outcome)
            for name, about, _, outcome in state["curves"]
        ]
        flag_faint_curves(results)
        FitTable.__init__(
            self, Outcome(results, _pickles.restore_account(state), state["automatic"])
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<{len(self)} curves, {len(self.errors)} failed>)"

    def _repr_html_(self) -> str:
        lines = describe_table(self._each).splitlines()
        if len(lines) > _IN_NOTEBOOK:
            lines[_IN_NOTEBOOK:] = "...", "`to_frame()` and `report(path)` have all the curves"
        return render("notebook.html", text="\n".join(lines), draw=None)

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
        """All estimates as strict JSON values, as ``--json`` prints them.

        An assay adds its other tables, and sentences on what it assumed.

        Examples
        --------
        >>> sshape.fit_table({"x": [0, 1, 2, 3], "a": [0, 1, 4, 5]}).to_dict()["curves"][0]["x50"]
        1.5
        """
        listings = {each.key: listing_records(each, self._each) for each in self._outcome.listings}
        return {"curves": list(map(table_record, self._each)), **self._outcome.assumed, **listings}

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

        return pd.DataFrame(rows_of(self._each, native=True))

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

        subjects, design = self._subjects(group, None)
        return pd.DataFrame(summarise_groups(subjects, group, level, design.sample))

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
        results, design = self._subjects(None if parallel else group, figure)
        usual = results[0].schema.within
        if within is None and usual and _own_heading(group, results) != usual:
            within = usual
        group = _own_heading(group, results)
        within = within and _own_heading(within, results)
        question = Question(group, control, figure, parallel, level, within)
        return Comparison(compare(results, question, design))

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
        sheets = {"sshape": as_rows(rows_of(self._each, native=False))}
        for listing in self._outcome.filled:  # only a workbook has more than the first sheet
            records, schema = listing_records(listing, self._each), self._each[0].schema
            own = {listing.key: as_rows([dict(cells_of(each, schema)) for each in records])}
            sheets = own | sheets if listing.is_main else sheets | own
        if comparison:
            groups = as_rows(comparison.to_dict()["groups"])
            sheets["comparison"] = [*groups, [], *zip(comparison._remarks)]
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
        from sshape._rendering._report import write_report

        write_report(path, self._outcome, comparison, command)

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
        write_sheets(path, {"sshape": [header, *fitted_rows(self._each)]})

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
        from sshape._rendering._figures import plot

        return plot(self._outcome, path, slope, heatmap, overlay)

    def _subjects(self, group: str | None, figure: str | None) -> tuple[Sequence[Result], Design]:
        """What a column sorts into groups: the rows of a listing that has it, or the curves."""
        for listing in self._outcome.filled if group else ():
            keys = [quantity.key for quantity in listing.quantities]
            main = keys[0] if listing.is_main else self._each[0].schema.main
            has_figure = meant(figure or main, keys)
            has_group = meant(group, list(listing.rows[0])) or meaning(str(group)) == "sample"
            if (listing.is_main or listing.is_compared) and has_figure and has_group:
                return _as_results(listing, self._each)
        columns = list(dict.fromkeys(column for result in self._each for column in result.about))
        factors = [each for each in columns if is_factor(each) or meaning(each) in ("plate", "run")]
        return self._each, Design(column_for(columns, "sample"), factors)

    def _find(self, name: object) -> tuple[Result, Summary]:
        key = ": ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        if key not in self._results:
            key = next((own for own in self if well_name(own) == well_name(key)), key)
        if key not in self._results:
            raise KeyError(f"no curve is named {key!r}; the curves are {listed(list(self))}")
        result = self._results[key]
        if result.summary is None:
            raise result.error or InputError(f"{key!r} has no fit")
        return result, result.summary


def _as_results(listing: Listing, curves: Sequence[Result]) -> tuple[list[Result], Design]:
    """Each row of a listing as if it were a curve, whose name is that of its sample."""
    first = next(result.summary for result in curves if result.summary)
    keys = [quantity.key for quantity in listing.quantities]
    schema = first.schema._replace(quantities=listing.quantities, main=keys[0])
    sample = column_for(listing.rows[0], "sample") or "name"
    names = distinct([row["name"] for row in listing.rows])
    results = []
    for row, name in zip(listing.rows, names, strict=True):
        about = {key: cell for key, cell in row.items() if key not in (*keys, "n", "note")}
        estimates = {key: row[key] for key in keys}
        summary = Summary(schema, first.data, estimates, in_full=estimates, is_a_curve=False)
        results.append(Result(name, about, schema, summary))
    return results, Design(sample, listing.factors)


def _own_heading(typed: str, results: Sequence[Result]) -> str:
    """The file's own heading for a column of the design, such as `Target Name` for `target`."""
    columns = list(results[0].about)
    if found := meant(typed, columns):
        return found[0]
    is_listed_sample = meaning(typed) == "sample" and "name" in columns
    return column_for(columns, meaning(typed) or "") or ("name" if is_listed_sample else typed)


def account_of(frame: object) -> Account:
    """What `read` noted in a frame, for people."""
    attrs = getattr(frame, "attrs", None)
    if not isinstance(attrs, Mapping) or "read" not in attrs:
        return Account()
    said = [attrs["read"], *attrs.get("warnings", ()), *attrs.get("notes", ())]
    return Account(list(map(str, said)), attrs.get("files", ()), attrs.get("steps", ()))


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
        return table_record(self._find(name)[0])

    def __getstate__(self) -> Document:
        return _pickles.describe_outcome(self._outcome)

    def __setstate__(self, state: Document) -> None:
        if "schema" not in state:
            state = _old_pickles.upgrade_growth(state)
        FitTable.__init__(self, _pickles.restore_outcome(state))
