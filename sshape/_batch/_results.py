"""What came of one curve of a table, as a record and as a row."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from sshape._errors import SShapeError
from sshape._reporting._summary import FIELDS, Summary, finite


class Result(NamedTuple):
    """A curve's summary, or why it has none."""

    name: str
    about: dict[str, object]  # from the frame's other columns
    summary: Summary | None = None
    error: SShapeError | None = None

    def record(self, native: bool = False) -> dict[str, Any]:
        figures = self.summary.record(native) if self.summary else dict.fromkeys(FIELDS)
        # "error" was the last key of the first release, and keeps its place.
        first = dict.fromkeys(["name", *FIELDS[: FIELDS.index("notes") + 1], "error"])
        record = first | figures | {"name": self.name, "error": self.error and str(self.error)}
        for key, value in self.about.items():
            record[f"{key} (column)" if key in record else key] = value if native else _plain(value)
        return record


def flattened(record: Mapping[str, Any], at_y: Sequence[float] = ()) -> dict[str, Any]:
    """A record with one plain value a cell."""
    row = {}
    for key, value in record.items():
        if key in FIELDS and key.endswith(("_range", "_interval")):
            row[f"{key}_low"], row[f"{key}_high"] = value or (None, None)
        elif key == "peak":
            row["peak_x"], row["peak_y"] = value or (None, None)
        elif key == "at_y":
            for y, reading in zip_longest(at_y, value or (), fillvalue={}):
                name, limits = f"x_at_{y:.12g}", reading.get("interval") or (None, None)
                row[name], row[f"{name}_beyond"] = reading.get("x"), reading.get("beyond")
                row[f"{name}_low"], row[f"{name}_high"] = limits
        elif key != "certificate":
            row[key] = "; ".join(map(str, value)) if isinstance(value, list) else value
    return row


def _plain(value: object) -> object:
    if isinstance(value, float):
        return finite(value)
    return value if value is None or isinstance(value, int) else str(value)
