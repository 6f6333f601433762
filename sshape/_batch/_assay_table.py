"""The results of an assay."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sshape._batch._findings import schema_of
from sshape._batch._table import FitTable
from sshape._inference._estimates._summary import Result
from sshape._reading._text._matching import meant
from sshape._rendering._output._printable import printable
from sshape._rendering._pictures._picture import Conclusion
from sshape._rendering._records import cells_of, listing_records, table_record
from sshape._rendering._text import describe_findings, describe_listing, describe_table
from sshape._solving._backends._registry import offered_assays
from sshape._storage._documents import Document
from sshape._storage._results import describe_results, restore_results, upgrade_growth


class AssayTable(FitTable):
    """What `analyse` and `growth` return. ``table[name]`` is one curve's estimates, as a dict.

    It has the methods of `FitTable`. `GrowthTable` is another name for it.

    Examples
    --------
    >>> table = sshape.growth({"x": range(9), "y": [1, 1, 2, 4, 8, 16, 28, 31, 32]}, blank=0)
    >>> list(table), table.to_dict()["blank"]
    (['y'], '0, as given')
    """

    def __init__(self, results: Sequence[Result], said: Sequence[str], found: Conclusion) -> None:
        super().__init__(results, said, automatic=False)
        self._conclusion = found

    def __getitem__(self, name: object) -> Any:
        return table_record(self._find(name)[0])

    def __getstate__(self) -> Document:
        return describe_results(self._each, self._conclusion) | {"said": self._said}

    def __setstate__(self, state: Document) -> None:
        if "schema" not in state:
            state = upgrade_growth(state, schema_of(offered_assays()["growth"]()))
        results, found = restore_results(state)
        AssayTable.__init__(self, results, state["said"], found)

    def to_dict(self) -> dict[str, Any]:
        """As for `FitTable`, with the assay's other tables, and sentences on what it assumed.

        Examples
        --------
        >>> list(sshape.growth({"x": range(5), "y": [1, 2, 4, 8, 9]}).to_dict())
        ['curves', 'blank']
        """
        listings = {
            each.key: listing_records(each, self._each) for each in self._conclusion.listings
        }
        return super().to_dict() | dict(self._conclusion.assumed) | listings

    def summary(self) -> str:
        """One curve in full or a row for each of many, any other tables, and what was assumed.

        Examples
        --------
        >>> print(sshape.growth({"x": range(5), "y": [1, 2, 4, 8, 9]}, blank=0).summary())
        y
        ...
        blank: 0, as given
        """
        first, *others = self._each
        if first.summary and not others:
            parts = [f"{printable(first.name)}\n{describe_findings(first.summary)}"]
        else:
            parts = [describe_table(self._each)]
        parts += [
            describe_listing(each, self._each) for each in self._conclusion.listings if each.rows
        ]
        said = (printable(f"{topic}: {text}") for topic, text in self._conclusion.assumed.items())
        return "\n\n".join(filter(None, [*parts, "\n".join(said)]))

    def _sheets(self) -> dict[str, list[Any]]:
        sheets, schema = super()._sheets(), self._each[0].schema
        for listing in (each for each in self._conclusion.listings if each.rows):
            rows = [dict(cells_of(each, schema)) for each in listing_records(listing, self._each)]
            sheets = (
                {listing.key: rows} | sheets if listing.is_main else sheets | {listing.key: rows}
            )
        return sheets

    def _subjects(self, group: str) -> list[Result]:
        """The rows of the main listing, if they have that column."""
        main = next((each for each in self._conclusion.listings if each.is_main), None)
        if not main or not main.rows or not meant(group, list(main.rows[0])):
            return self._each
        curve = next(r.summary for r in self._each if r.summary)
        keys = [q.key for q in main.quantities]
        schema = curve.schema._replace(quantities=main.quantities, main=keys[0])
        return [
            Result(
                row["name"],
                {key: cell for key, cell in row.items() if key not in (*keys, "n", "note")},
                schema,
                replace(curve, schema=schema, estimates={key: row[key] for key in keys}, flags={}),
            )
            for row in main.rows
        ]
