"""The report's tables, which can be sorted, filtered and downloaded."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sshape._data._arrays import finite
from sshape._inference._estimate import Estimate, Quantity
from sshape._inference._summary import Listing, Result, Summary
from sshape._rendering._files import as_text, headings_of
from sshape._rendering._records import PlainEstimate
from sshape._rendering._text_tables import regression_cells
from sshape._rendering._wording import Wording, fact_in_words

_SHOWN_AT_FIRST = 4  # estimates, besides those that the user asked for
_MOST_CHOICES = 50  # values of a column, for it to have a list to filter by
_SIDES = {"below": -1, "above": 1}


class Cell(NamedTuple):
    text: str
    csv: str  # what it adds to a line of the download
    values: Sequence[str] = ()  # by which a filter knows it
    short: str = ""  # an estimate without its interval
    number: float | None = None  # by which an estimate is sorted
    side: int = 0  # of that number, on which a bound lies


class Column(NamedTuple):
    heading: str
    csv: str
    cells: Sequence[Cell]
    is_estimate: bool = False
    is_extra: bool = False  # which is shown on request

    @property
    def choices(self) -> list[str]:
        """The values to filter by, if they are few and tell any rows apart."""
        values = list(dict.fromkeys(value for cell in self.cells for value in cell.values))
        rows_differ = len({cell.text for cell in self.cells}) > 1
        return values if rows_differ and len(values) <= _MOST_CHOICES else []


class Sheet(NamedTuple):
    title: str
    columns: Sequence[Column]

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


class _Row(NamedTuple):
    cells: Mapping[str, object]
    summary: Summary  # which gives its estimates their units


def sheet_of_curves(results: Sequence[Result], first: Summary) -> Sheet:
    """A curve's flags and notes are in its own row, so that no assumption is missed."""
    schema = first.schema
    words = schema.words if schema.method else ()
    rows = []
    for name, about, _, summary, _ in results:
        cells: dict[str, object] = {"curve": name}
        if summary:
            cells |= {key: summary.facts.get(key) for key in words}
            cells |= summary.estimates
            cells |= regression_cells(summary)
        cells["flags"] = list(summary.flags) if summary else ["failed"]
        cells["note"] = [note.gist for note in summary.notes] if summary else []
        # With a space in front, none of the user's columns can take the place of one of ours.
        cells |= {f" {heading}": cell for heading, cell in about.items() if str(cell) != name}
        rows.append(_Row(cells, summary or first))
    quantities = sorted(schema.quantities, key=lambda quantity: quantity.key != schema.main)
    leading = ["curve", *words, *(quantity.key for quantity in quantities)]
    return _sheet("Curves", quantities, rows, leading)


def sheet_of_listing(listing: Listing, first: Summary) -> Sheet:
    rows = [_Row(cells, first) for cells in listing.rows_for_people]
    return _sheet(listing.title, listing.quantities, rows)


def _sheet(
    title: str, quantities: Sequence[Quantity], rows: Sequence[_Row], leading: Sequence[str] = ()
) -> Sheet:
    """The `leading` columns and then the others, less any that is empty."""
    keys = dict.fromkeys([*leading, *headings_of([row.cells for row in rows])])
    filled = [key for key in keys if any(_is_filled(row.cells.get(key)) for row in rows)]
    by_key = {quantity.key: quantity for quantity in quantities if quantity.key in filled}
    extras = _extras(list(by_key.values()))
    columns = []
    for key in filled:
        if key in by_key:
            columns.append(_estimate_column(by_key[key], rows)._replace(is_extra=key in extras))
        else:
            cells = [_fact_cell(row.cells.get(key)) for row in rows]
            columns.append(Column(key.strip(), _csv(key.strip()), cells))
    return Sheet(title, columns)


def _extras(quantities: Sequence[Quantity]) -> set[str]:
    """The keys of the estimates that are hidden at first, if there are many."""
    main = [each for each in quantities if each.heading and each.has_interval]
    if len(main) < _SHOWN_AT_FIRST:
        return set()
    shown = main[:_SHOWN_AT_FIRST]
    return {each.key for each in quantities if each not in shown and not each.listed}


def _is_filled(cell: object) -> bool:
    if isinstance(cell, Estimate):
        return cell.number is not None
    return cell is not None and fact_in_words(cell) != ""


def _fact_cell(fact: object) -> Cell:
    if not _is_filled(fact):
        return Cell("", "")
    text = fact_in_words(fact)
    return Cell(text, _csv(text), list(map(str, fact)) if isinstance(fact, list) else [text])


def _estimate_column(quantity: Quantity, rows: Sequence[_Row]) -> Column:
    """In the download it also has a column for each limit, and one for bounds, if there are any."""
    given = [row.cells.get(quantity.key) for row in rows]
    estimates = [each if isinstance(each, Estimate) else Estimate() for each in given]
    parts = []
    if any(estimate.interval for estimate in estimates):
        parts += ["low", "high"]
    if any(estimate.beyond for estimate in estimates):
        parts.append("bound")
    heading = Wording.of(rows[0].summary).heading(quantity)
    cells = [
        _estimate_cell(quantity, estimate, row.summary, parts)
        for estimate, row in zip(estimates, rows, strict=True)
    ]
    csv = _csv(heading, *(f"{heading} {part}" for part in parts))
    return Column(heading, csv, cells, is_estimate=True)


def _estimate_cell(
    quantity: Quantity, estimate: Estimate, summary: Summary, parts: Sequence[str]
) -> Cell:
    """An estimate as a report shows, sorts and downloads it. `parts` follow it in a download."""
    words = Wording.of(summary, 3)
    dimension = quantity.dimension
    plain = PlainEstimate.of(quantity, estimate, summary.axis)
    short = words.estimate(dimension, estimate)

    low, high = plain.interval or (None, None)
    if estimate.interval and estimate.open[0]:
        low = words.estimate(dimension, Estimate.below(estimate.interval[0]))
    if estimate.interval and estimate.open[1]:
        high = words.estimate(dimension, Estimate.above(estimate.interval[1]))
    by_part = {"low": low, "high": high, "bound": short if estimate.beyond else None}
    return Cell(
        text=words.with_interval(dimension, estimate),
        csv=_csv(plain.value, *(by_part[part] for part in parts)),
        short=short,
        number=finite(estimate.number),
        side=_SIDES.get(estimate.beyond or "", 0),
    )


def _csv(*cells: object) -> str:
    return as_text([cells]).removesuffix("\n")
