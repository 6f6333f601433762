"""What came of one curve of a table, as a record and as a row."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from sshape._errors import SShapeError
from sshape._reporting._summary import FIELDS, Summary, finite


class Keys(NamedTuple):
    """What every record of a table has, be its curve fitted or not."""

    fields: Sequence[str] = FIELDS
    at_y: Sequence[float] = ()
    table: str | None = None  # of the file


class Result(NamedTuple):
    """A curve's summary, or why it has none."""

    name: str
    about: dict[str, object]  # from the frame's other columns
    keys: Keys
    summary: Summary | None = None
    error: SShapeError | None = None

    def record(self, native: bool = False) -> dict[str, Any]:
        fields = self.keys.fields
        figures = self.summary.record(native) if self.summary else dict.fromkeys(fields)
        # "error" was the last key of the first release, and keeps its place.
        record = dict.fromkeys(["name", *fields[: fields.index("notes") + 1], "error"]) | figures
        record |= {"name": self.name, "error": self.error and str(self.error)}
        record["table"] = self.keys.table
        for key, value in self.about.items():
            record[f"{key} (column)" if key in record else key] = value if native else _plain(value)
        return record

    def row(self, native: bool = False) -> dict[str, Any]:
        """The record with one plain value a cell."""
        row = {}
        for key, value in self.record(native).items():
            if key in self.keys.fields and key.endswith(("_range", "_interval")):
                row[f"{key}_low"], row[f"{key}_high"] = value or (None, None)
            elif key == "peak" and key in self.keys.fields:
                row["peak_x"], row["peak_y"] = value or (None, None)
            elif key == "at_y" and key in self.keys.fields:
                row |= _readings(self.keys.at_y, value or [])
            elif key != "certificate":
                row[key] = "; ".join(map(str, value)) if isinstance(value, list) else value
        return row


def _readings(at_y: Sequence[float], readings: list[dict[str, Any]]) -> dict[str, Any]:
    cells = {}
    for y, reading in zip_longest(at_y, readings):
        name, found = f"x_at_{y:.12g}", reading or {}
        cells[name], cells[f"{name}_beyond"] = found.get("x"), found.get("beyond")
        cells[f"{name}_low"], cells[f"{name}_high"] = found.get("interval") or (None, None)
    return cells


def _plain(value: object) -> object:
    if isinstance(value, float):
        return finite(value)
    return value if value is None or isinstance(value, int) else str(value)
