"""The result of comparing groups."""

from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from sshape._data._arrays import DataFrame, FilePath
from sshape._inference._compare import Contrast
from sshape._rendering._contrast import ContrastView
from sshape._rendering._files import as_rows, write_sheets
from sshape._rendering._html import for_notebook, image_source
from sshape._rendering._terminal import aligned, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sshape._rendering._report._page import ComparisonPart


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

    #: Sentences on what was found and how, and the table as text. Older pickles have none.
    _findings: Sequence[str] = ()
    _methods: Sequence[str] = ()
    _cells: Sequence[Sequence[str]] = ()

    def __init__(self, contrast: Contrast) -> None:
        # Only plain values are kept, so that a pickle depends on no private class but the axis.
        view = ContrastView(contrast)
        heading = printable(view.heading())
        caveats = list(map(printable, view.caveats()))
        self._rows = view.rows(native=True)
        self._record = view.record()
        self._remarks = [heading, *caveats]
        self._cells = view.table()
        self._methods = list(dict.fromkeys(contrast.methods))
        self._findings = list(map(printable, view.findings()))
        self._text = "\n".join([heading, aligned(self._cells[0], self._cells[1:]), *caveats])
        self._drawing = view.drawing()

    def __repr__(self) -> str:
        return f"Comparison(<{self._record['figure']} of {len(self._rows)} groups>)"

    def to_frame(self) -> DataFrame:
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

    def plot(self, path: FilePath | None = None) -> "Figure":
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
        from sshape._rendering._plots._figures import make_figure

        return make_figure(path, self._draw)

    def write(self, path: FilePath) -> None:
        """Write one row for each group as .csv, .tsv or .xlsx.

        Parameters
        ----------
        path : path

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve").write("comparison.csv")
        """
        write_sheets(path, {"sshape": as_rows(self._record["groups"])})

    def _draw(self, figure: "Figure") -> None:
        from sshape._rendering._plots._changes import draw_comparison

        draw_comparison(figure, self._drawing)

    def _repr_html_(self) -> str:
        return for_notebook(self._text, self._draw)

    def _as_sheet(self) -> list[Sequence[object]]:
        """Its rows, and below them its heading and its caveats."""
        return [*as_rows(self._record["groups"]), [], *([remark] for remark in self._remarks)]

    def _for_report(self) -> "ComparisonPart":
        """What a report shows of this comparison: its sentences, its table and its picture."""
        from sshape._rendering._report._page import ComparisonPart

        heading, *caveats = self._remarks
        return ComparisonPart(
            findings=self._findings,
            heading=heading,
            table=self._cells or as_rows(self._record["groups"]),
            caveats=caveats,
            flags=self._record["flags"],
            methods=self._methods,
            image=image_source(self._draw),
        )
