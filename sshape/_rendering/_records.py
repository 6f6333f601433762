"""A curve's estimates as a record for JSON."""

from collections.abc import Sequence
from typing import NamedTuple

from sshape._data._arrays import Document, finite
from sshape._data._axis import Axis
from sshape._data._names import beside
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._summary import ABOUT, Listing, Place, Result, Summary

_ONLY_IN_TABLES = ABOUT, "name", "error", "table"


class PlainEstimate(NamedTuple):
    """An estimate in the caller's terms. An open side of its interval is None."""

    value: object
    interval: list[object] | None
    beyond: str | None
    bound: object

    @classmethod
    def of(
        cls, quantity: Quantity, estimate: Estimate, axis: Axis, native: bool = False
    ) -> "PlainEstimate":
        """Strict JSON values, or if `native` with positions in the form of x."""
        kind = Place if quantity.dimension is Dimension.POSITION else float

        def plain(number: float | None) -> object:
            return None if number is None else _plain(kind(number), axis, native)

        interval = list(map(plain, estimate.limits)) if estimate.limits else None
        return cls(plain(estimate.value), interval, estimate.beyond, plain(estimate.bound))

    def by_key(self, quantity: Quantity) -> Document:
        """Those of its parts that a record has, such as "x50" and "x50_interval"."""
        parts = {
            quantity.key: self.value,
            f"{quantity.key}_interval": self.interval,
            f"{quantity.key}_beyond": self.beyond,
            f"{quantity.key}_bound": self.bound,
        }
        return {key: parts[key] for key in quantity.keys}


class RecordParts(NamedTuple):
    """A curve's record in a table, in which the user's own columns stand between ours."""

    before: Document
    about: Document
    after: Document

    @classmethod
    def of(cls, result: Result, native: bool) -> "RecordParts":
        """A curve's record, cut where the columns of its design belong."""
        keys = result.schema.keys
        record: Document = dict.fromkeys(key for key in keys if key != ABOUT)
        if result.summary:
            record |= record_of(result.summary, native)
        record["name"] = result.name
        record["error"] = str(result.error) if result.error else None
        record["table"] = result.schema.table

        about = {}
        for heading, cell in result.about.items():
            about[beside(heading, record)] = cell if native else _label(cell)
        before = {key: record.pop(key) for key in keys[: keys.index(ABOUT)]}
        return cls(before, about, record)


def record_of(summary: Summary, native: bool = False) -> Document:
    """Strict JSON values, or if `native` with positions in the form of x."""
    schema = summary.schema
    record: Document = dict.fromkeys(key for key in schema.order if key not in _ONLY_IN_TABLES)
    facts = {
        "n": summary.data.count,
        "left_out": summary.left_out,
        "flags": list(summary.flags),
        "notes": list(map(str, summary.notes)),
        **summary.facts,
    }
    for key in record.keys() & facts.keys():
        record[key] = _plain(facts[key], summary.axis, native)
    record["phases"] = [record_of(phase, native) for phase in summary.phases] or None

    for quantity in schema.quantities:
        plain = PlainEstimate.of(quantity, summary.estimates[quantity.key], summary.axis, native)
        if quantity.listed:
            key, name, which = quantity.listed
            entry = {name: which, "x": plain.value, "beyond": plain.beyond}
            if schema.level:
                entry["interval"] = plain.interval
            record[key] = [*(record.get(key) or ()), entry]
        else:
            record |= plain.by_key(quantity)
    return record


def table_record(result: Result) -> Document:
    """A curve's name, the user's own columns, and its estimates."""
    before, about, after = RecordParts.of(result, native=False)
    return before | about | after


def listing_records(listing: Listing, results: Sequence[Result]) -> list[Document]:
    """Its positions are on the axis of the curves."""
    axis = next((result.summary.axis for result in results if result.summary), Axis())
    quantities = {quantity.key: quantity for quantity in listing.quantities}
    records = []
    for row in listing.rows:
        record: Document = {}
        for key, cell in row.items():
            if quantity := quantities.get(key):
                record |= PlainEstimate.of(quantity, cell, axis).by_key(quantity)
            else:
                record[key] = cell if isinstance(cell, list) else _label(cell)
        records.append(record)
    return records


def _plain(fact: object, axis: Axis, native: bool) -> object:
    """With None for any number that is not finite, and with positions as values of x."""
    if isinstance(fact, list):
        return [_plain(each, axis, native) for each in fact]
    if isinstance(fact, dict):
        return {key: _plain(each, axis, native) for key, each in fact.items()}
    if isinstance(fact, Place) and finite(fact) is not None:
        return axis.scalar(float(fact)) if native else axis.plain(float(fact))
    return finite(fact) if isinstance(fact, float) else fact


def _label(cell: object) -> object:
    """One of the user's own cells, as a JSON value."""
    if isinstance(cell, float):
        return finite(cell)
    return cell if cell is None or isinstance(cell, int) else str(cell)
