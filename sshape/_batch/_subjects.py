"""What a column sorts into groups: a table's curves, or the rows of one of its listings."""

from collections.abc import Sequence
from typing import NamedTuple

from sshape._data._arrays import Document
from sshape._data._axis import Axis
from sshape._data._confidence import read_level
from sshape._data._names import beside, distinct, meant
from sshape._experiment._vocabulary import column_for, is_factor, meaning
from sshape._inference._groups import find_quantity, gather, leader, measure, sort_curves
from sshape._inference._samples import Blocking, Design
from sshape._inference._summary import Listing, Result, Summary
from sshape._rendering._contrast import Scale
from sshape._rendering._outcome import Outcome


class Subjects(NamedTuple):
    results: Sequence[Result]
    design: Design

    def heading_for(self, typed: str) -> str:
        """The file's own for a column of the design, such as `Target Name` for `target`."""
        columns = list(self.results[0].about)
        if matches := meant(typed, columns):
            return matches[0]
        if heading := column_for(columns, meaning(typed) or ""):
            return heading
        return "name" if meaning(typed) == "sample" and "name" in columns else typed


def subjects_of(outcome: Outcome, group: str | None, figure: str | None) -> Subjects:
    """The rows of a listing that has both the column and the estimate, or else the curves."""
    for listing in outcome.filled if group else ():
        keys = [quantity.key for quantity in listing.quantities]
        main = keys[0] if listing.is_main else outcome.results[0].schema.main
        has_figure = meant(figure or main, keys)
        has_group = meant(group, list(listing.rows[0])) or meaning(str(group)) == "sample"
        if (listing.is_main or listing.is_compared) and has_figure and has_group:
            return _rows_as_curves(listing, outcome.summaries[0])
    columns = list(dict.fromkeys(column for result in outcome.results for column in result.about))
    factors = [each for each in columns if is_factor(each) or meaning(each) in ("plate", "run")]
    return Subjects(outcome.results, Design(column_for(columns, "sample"), factors))


def summarise_groups(subjects: Subjects, group: str, level: float) -> list[Document]:
    """Each estimate's mean, SD, count and interval over the samples of each group."""
    level = read_level(level)
    column, curves = sort_curves(subjects.results, group)
    schema = subjects.results[0].schema
    summaries = [result.summary for result in subjects.results if result.summary]
    axis = leader(summaries).axis if summaries else Axis()

    rows: dict[object, Document] = {}
    for label, members in curves.items():
        if label is not None:
            rows[label] = {"curves": len(members)}
    for quantity in schema.quantities:
        groups, _ = gather(curves, quantity)
        if not any(each.summaries for each in groups):
            continue
        measure(groups, quantity, axis, Blocking(subjects.design.sample))
        scale = Scale(quantity.dimension, axis)
        for each in groups:
            low, high = each.interval(level)
            rows[each.label] |= {
                f"{quantity.key}_mean": scale.value(each.mean, native=True),
                f"{quantity.key}_sd": scale.change(each.deviation, native=True),
                f"{quantity.key}_n": len(each.values),
                f"{quantity.key}_low": scale.value(low, native=True),
                f"{quantity.key}_high": scale.value(high, native=True),
            }

    _, reasons = gather(curves, find_quantity(schema, None))
    for label, row in rows.items():
        names = [result.name for result in curves[label] if result.name in reasons]
        row["left_out"] = "; ".join(f"{name}: {reasons[name]}" for name in names)
    return [{beside(column, row): label} | row for label, row in rows.items()]


def _rows_as_curves(listing: Listing, first: Summary) -> Subjects:
    """Each row is named for its sample, and borrows the units of the first curve."""
    keys = [quantity.key for quantity in listing.quantities]
    schema = first.schema._replace(quantities=listing.quantities, main=keys[0])
    names = distinct([row["name"] for row in listing.rows])
    results = []
    for row, name in zip(listing.rows, names, strict=True):
        about = {key: cell for key, cell in row.items() if key not in (*keys, "n", "note")}
        estimates = {key: row[key] for key in keys}
        summary = Summary(schema, first.data, estimates, in_full=estimates, is_a_curve=False)
        results.append(Result(name, about, schema, summary))
    sample = column_for(listing.rows[0], "sample") or "name"
    return Subjects(results, Design(sample, listing.factors))
