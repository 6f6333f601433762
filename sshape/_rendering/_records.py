"""A curve's estimates as a record for JSON, and as a row for a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sshape._data._arrays import finite
from sshape._data._axis import Axis
from sshape._data._names import beside
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._summary import ABOUT, Listing, Place, Result, Schema, Summary

Record = dict[str, Any]
_OF_TABLES = {ABOUT, "name", "error", "table"}


def record_of(summary: Summary, native: bool = False) -> Record:
    """Strict JSON values, or if `native` with positions in the form of x."""
    schema = summary.schema
    record = dict.fromkeys(key for key in schema.order if key not in _OF_TABLES)
    facts = {
        "n": summary.data.count,
        "left_out": summary.left_out,
        "flags": list(summary.flags),
        "notes": list(map(str, summary.notes)),
        "phases": [record_of(phase, native) for phase in summary.phases] or None,
        **summary.facts,
    }
    record |= {key: _plain(v, summary.axis, native) for key, v in facts.items() if key in record}
    for quantity in schema.quantities:
        estimate = summary.estimates[quantity.key]
        value, interval, beyond, _ = own = spelled(quantity, estimate, summary.axis, native)
        if quantity.listed:
            key, name, which = quantity.listed
            entry = {name: which, "x": value, "beyond": beyond}
            entry |= {"interval": interval} if schema.level else {}
            record[key] = [*(record.get(key) or ()), entry]
        else:
            record |= named(quantity, own)
    return record


def spelled(quantity: Quantity, estimate: Estimate, axis: Axis, native: bool) -> list[Any]:
    """Its value, its interval, the side of its bound, and that bound."""
    kind = Place if quantity.dimension is Dimension.POSITION else float

    def plain(number: float | None) -> Any:
        return None if number is None else _plain(kind(number), axis, native)

    interval = estimate.limits and list(map(plain, estimate.limits))
    return [plain(estimate.value), interval, estimate.beyond, plain(estimate.bound)]


def named(quantity: Quantity, values: Sequence[Any]) -> Record:
    own = values if quantity.has_interval else [values[0], *values[2:]]
    return dict(zip(quantity.keys, own, strict=False))


def listing_records(listing: Listing, results: Sequence[Result]) -> list[Record]:
    """Its positions are on the axis of the curves."""
    axis, records = next((r.summary.axis for r in results if r.summary), Axis()), []
    quantities = {each.key: each for each in listing.quantities}
    for row in listing.rows:
        records.append(record := Record())
        for key, cell in row.items():
            own = quantities.get(key)
            record |= (
                named(own, spelled(own, cell, axis, False))
                if own
                else {key: cell if isinstance(cell, list) else _label(cell)}
            )
    return records


def table_record(result: Result) -> Record:
    """A curve's name, the user's own columns, and its estimates."""
    before, about, after = _parts(result, native=False)
    return before | about | after


def rows_of(results: Iterable[Result], native: bool) -> list[Record]:
    """Rows with one plain value a cell, and the same columns however many phases each has."""
    rows = []
    for result in results:
        before, about, after = _parts(result, native)
        row = dict(cells_of(before, result.schema)) | about | dict(cells_of(after, result.schema))
        rows.append(row)
    columns = dict.fromkeys(key for row in [max(rows, key=len), *rows] for key in row)
    return [columns | row for row in rows]


def fitted_rows(results: Iterable[Result]) -> Iterator[list[object]]:
    for name, summary in ((r.name, r.summary) for r in results if r.summary):
        rows = summary.data.observations
        columns = rows.axis.plain_list(rows.x), rows.y.tolist(), summary.fitted_rows.tolist()
        for x, y, value in zip(*columns, strict=True):
            yield [name, x, finite(y), finite(value), finite(y - value)]


def _parts(result: Result, native: bool) -> tuple[Record, Record, Record]:
    keys = result.schema.keys
    own = dict.fromkeys(keys) | (record_of(result.summary, native) if result.summary else {})
    own |= {"name": result.name, "error": result.error and str(result.error)}
    own["table"] = result.schema.table
    del own[ABOUT]
    about = {beside(key, own): v if native else _label(v) for key, v in result.about.items()}
    return {key: own.pop(key) for key in keys[: keys.index(ABOUT)]}, about, own


def cells_of(record: Mapping[str, Any], schema: Schema) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if key.endswith(("_range", "_interval")):
            yield from _pair(f"{key}_low", f"{key}_high", value)
        elif key == "peak":
            yield from _pair("peak_x", "peak_y", value)
        elif key in ("at_y", "crossings"):
            names = [q.key for q in schema.quantities if q.listed and q.listed[0] == key]
            for name, place in zip(names, value or [{}] * len(names), strict=True):
                yield from ((name, place.get("x")), (f"{name}_beyond", place.get("beyond")))
                yield from _pair(f"{name}_low", f"{name}_high", place.get("interval"))
        elif key == "noise":
            yield "noise", value and value["kind"]
            yield from ((f"noise_{k}", v) for k, v in (value or {}).items() if k != "kind")
        elif key == "phases":
            yield "phases", value and len(value)
            yield from _phases(value or (), schema)
        elif key != "certificate":
            yield key, "; ".join(map(str, value)) if isinstance(value, list) else value


def _phases(phases: Sequence[Record], schema: Schema) -> Iterator[tuple[str, Any]]:
    keys = (key for each in schema.quantities if not each.listed for key in each.keys)
    wanted = ["direction", *keys, "crossings", "flags"]
    for i, phase in enumerate(phases, 1):
        own = {key: phase[key] for key in wanted if phase.get(key) is not None}
        cells = (cell for cell in cells_of(own, schema) if not cell[0].endswith("_bound"))
        yield from ((f"phase_{i}_{key}", cell) for key, cell in cells)


def _pair(first: str, second: str, values: Sequence[Any] | None) -> Iterator[tuple[str, Any]]:
    return zip((first, second), values or (None, None), strict=True)


def _plain(fact: Any, axis: Axis, native: bool) -> Any:
    if isinstance(fact, list):
        return [_plain(each, axis, native) for each in fact]
    if isinstance(fact, Place) and finite(fact) is not None:
        return axis.scalar(float(fact)) if native else axis.plain(float(fact))
    return finite(fact) if isinstance(fact, float) else fact


def _label(value: object) -> object:
    if isinstance(value, float):
        return finite(value)
    return value if value is None or isinstance(value, int) else str(value)
