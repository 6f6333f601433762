"""Records as the rows of a spreadsheet or a data frame, with one plain value a cell."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from sshape._data._arrays import Document, finite
from sshape._inference._summary import Result, Schema
from sshape._rendering._files import headings_of
from sshape._rendering._records import RecordParts


def rows_of(results: Iterable[Result], native: bool) -> list[Document]:
    """A row for each curve. All have the same columns, however many phases each has."""
    rows = []
    for result in results:
        before, about, after = RecordParts.of(result, native)
        rows.append(flattened(before, result.schema) | about | flattened(after, result.schema))
    empty = dict.fromkeys(headings_of(rows))
    return [empty | row for row in rows]


def fitted_rows(results: Iterable[Result]) -> Iterator[list[object]]:
    """The curve's name, x, y, the fitted value and the residual, for each row of the data."""
    for result in results:
        if result.summary is None:
            continue
        rows = result.summary.data.observations
        ys = (rows.y + rows.effects).tolist()
        fitted = (result.summary.fitted_rows + rows.effects).tolist()
        for x, y, value in zip(rows.axis.plain_list(rows.x), ys, fitted, strict=True):
            yield [result.name, x, finite(y), finite(value), finite(y - value)]


def flattened(record: Document, schema: Schema) -> Document:
    """Each pair, list and nested record spread over columns of its own."""
    row: Document = {}
    for key, value in record.items():
        if key.endswith(("_range", "_interval")):
            row |= _pair(f"{key}_low", f"{key}_high", value)
        elif key == "peak":
            row |= _pair("peak_x", "peak_y", value)
        elif key in ("at_y", "crossings"):
            row |= _places(key, value, schema)
        elif key == "noise":
            details = dict(value or {})
            row["noise"] = details.pop("kind", None)
            row |= _prefixed("noise", details)
        elif key == "shape_test":
            row |= _prefixed(key, value or {})
        elif key == "coefficients":
            row |= _coefficients(value or [])
        elif key == "phases":
            row["phases"] = value and len(value)
            row |= _phases(value or [], schema)
        elif key != "certificate":
            row[key] = "; ".join(map(str, value)) if isinstance(value, list) else value
    return row


def _places(key: str, entries: Sequence[Document] | None, schema: Schema) -> Document:
    """The places that the user asked for, which a record has in a list."""
    names = [each.key for each in schema.quantities if each.listed and each.listed[0] == key]
    row: Document = {}
    for name, entry in zip(names, entries or [{}] * len(names), strict=True):
        row[name] = entry.get("x")
        row[f"{name}_beyond"] = entry.get("beyond")
        row |= _pair(f"{name}_low", f"{name}_high", entry.get("interval"))
    return row


def _coefficients(coefficients: Sequence[Document]) -> Document:
    row: Document = {}
    for coefficient in coefficients:
        details = dict(coefficient)
        heading = f"coefficient_{details.pop('name')}"
        row[heading] = details.pop("estimate")
        row |= _prefixed(heading, details)
    return row


def _phases(phases: Sequence[Document], schema: Schema) -> Document:
    """What each phase has of its direction, estimates and flags."""
    estimates = [key for each in schema.quantities if not each.listed for key in each.keys]
    wanted = ["direction", *estimates, "crossings", "flags"]
    wanted = [key for key in wanted if not key.endswith("_bound")]
    row: Document = {}
    for number, phase in enumerate(phases, 1):
        record = {key: phase[key] for key in wanted if phase.get(key) is not None}
        row |= _prefixed(f"phase_{number}", flattened(record, schema))
    return row


def _prefixed(prefix: str, cells: Mapping[str, object]) -> Document:
    return {f"{prefix}_{key}": cell for key, cell in cells.items()}


def _pair(first: str, second: str, values: Sequence[object] | None) -> Document:
    return dict(zip((first, second), values or (None, None), strict=True))
