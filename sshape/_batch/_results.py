"""What came of one curve of a table, as a record and as a row."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from sshape._errors import SShapeError
from sshape._reporting._figure import Request, finite
from sshape._reporting._summary import Summary
from sshape._tables._frame import beside

Record = dict[str, Any]


class Keys(NamedTuple):
    """What decides the keys of every record of a table, be its curve fitted or not."""

    kind: type[Summary]
    request: Request
    table: str | None = None  # of the file


class Result(NamedTuple):
    """A curve's summary, or why it has none."""

    name: str
    about: dict[str, object]  # from the frame's other columns
    keys: Keys
    summary: Summary | None = None
    error: SShapeError | None = None

    def record(self, native: bool = False) -> Record:
        """The released keys, then the user's own columns, and then newer keys."""
        released, about, newer = self._parts(native)
        return released | about | newer

    def row(self, native: bool = False) -> Record:
        """The record with one plain value a cell."""
        released, about, newer = self._parts(native)
        return dict(self._cells(released)) | about | dict(self._cells(newer))

    def _parts(self, native: bool) -> tuple[Record, Record, Record]:
        kind, _, table = self.keys
        own = self.summary.record(native) if self.summary else dict.fromkeys(kind.keys())
        own |= {"name": self.name, "error": self.error and str(self.error), "table": table}
        about = {beside(k, own): v if native else _plain(v) for k, v in self.about.items()}
        return {key: own.pop(key) for key in kind.RELEASED}, about, own

    def _cells(self, record: Record) -> Iterator[tuple[str, Any]]:
        request = self.keys.request
        for key, value in record.items():
            if key.endswith(("_range", "_interval")):
                yield from _pair(f"{key}_low", f"{key}_high", value)
            elif key == "peak":
                yield from _pair("peak_x", "peak_y", value)
            elif key == "at_y":
                yield from _listed([f"x_at_{y:.12g}" for y in request.at_y], value)
            elif key == "crossings":
                yield from _listed([f"crossing_{s:.12g}" for s in request.crossing], value)
            elif key == "noise":
                yield "noise", value and value["kind"]
                yield from ((f"noise_{k}", v) for k, v in (value or {}).items() if k != "kind")
            elif key == "phases":
                yield "phases", value and len(value)
                yield from self._phases(value) if value else ()
            elif key != "certificate":
                yield key, "; ".join(map(str, value)) if isinstance(value, list) else value

    def _phases(self, phases: Sequence[Record]) -> Iterator[tuple[str, Any]]:
        figures = (key for figure in self.keys.kind.FIGURES for key in figure.keys)
        wanted = ["direction", *figures, "crossings", "flags"]
        for i, phase in enumerate(phases, 1):
            own = {key: phase[key] for key in wanted if phase.get(key) is not None}
            yield from ((f"phase_{i}_{key}", cell) for key, cell in self._cells(own))


def rows_of(results: Sequence[Result], native: bool) -> list[Record]:
    """Rows that all have the same columns, however many phases each curve has."""
    rows = [result.row(native) for result in results]
    columns = dict.fromkeys(key for row in [max(rows, key=len), *rows] for key in row)
    return [columns | row for row in rows]


def _pair(first: str, second: str, values: Sequence[Any] | None) -> Iterator[tuple[str, Any]]:
    return zip((first, second), values or (None, None), strict=True)


def _listed(names: Sequence[str], places: list[Record] | None) -> Iterator[tuple[str, Any]]:
    for name, place in zip_longest(names, places or [], fillvalue=Record()):
        yield from ((str(name), place.get("x")), (f"{name}_beyond", place.get("beyond")))
        yield from _pair(f"{name}_low", f"{name}_high", place.get("interval"))


def _plain(value: object) -> object:
    if isinstance(value, float):
        return finite(value)
    return value if value is None or isinstance(value, int) else str(value)
