"""Ask every plugin, and our own layouts, for the tables that they see in a file."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sshape._data._frames import as_pandas
from sshape._errors import BackendError, InputError
from sshape._reading._file import File
from sshape._reading._files._grid import check_size
from sshape._reading._files._source import frame_grid
from sshape._reading._frame import distinct
from sshape._reading._layouts import _scan
from sshape._reading._layouts._tidying import tidied
from sshape._reading._table import Format, Found, Hints, Table, plain_table
from sshape._reading._text._names import well
from sshape._solving._backends._registry import readers


def find_tables(file: File, form: Format, hints: Hints) -> list[Found]:
    """Those of plugins come first. With `cells` the user has chosen, and none is asked."""
    file = replace(file, format=form, hints=hints)
    tables = [] if file.frame is None else [_as_table("", as_pandas(file.frame), form)]
    for name, hook in [] if form.cells or tables else readers():
        try:
            tables += _as_tables(hook(file=file) or {}, name, form)
        except InputError:
            raise
        except Exception as error:
            raise BackendError(f"plugin {name} failed to read the file: {error!r}") from error
    if file.frame is None and not any(table.declared for table in tables):
        with suppress(*[InputError] * bool(tables)):  # a file that only a plugin knows
            tables += _scan.sshape_read(file)
    plates: list[list[Table]] = []
    for table in tables:
        table.axis = hints.axis
        plate = next((parts for parts in plates if _continues(parts, table)), None)
        plates.append([table]) if plate is None else plate.append(table)
    several = len({table.sheet for table in tables}) > 1
    titles = [parts[0].title or several * parts[0].sheet for parts in plates]
    names = distinct([title or f"table {i}" for i, title in enumerate(titles, 1)])
    return list(map(Found, names, plates))


def _as_tables(offer: Mapping[str, Any], plugin: str, form: Format) -> Iterator[Table]:
    for title, offered in offer.items():
        try:
            frame = as_pandas(offered)
        except InputError as error:  # the plugin is at fault, and not the file
            raise ValueError(str(error)) from error
        if frame.notna().any(axis=None):
            table = _as_table(str(title), frame, form)
            table.declared = {k: v for k, v in frame.attrs.items() if k in ("x", "y", "by")}
            table.notes += [f"read by the plugin {plugin}", *frame.attrs.get("notes", ())]
            yield table


def _as_table(title: str, frame: Any, form: Format) -> Table:
    check_size(rows=len(frame), cells=frame.size)
    if len((grid := frame_grid(frame)).rows) < 2:
        raise InputError("frame has no rows; pass at least one point")
    names, *rows = grid.rows
    columns = dict(zip(distinct(names), zip(*rows, strict=True), strict=True))
    table = plain_table(columns, [number - 1 for number in grid.numbers[1:]], grid, form)
    return replace(table if title else tidied(table), title=title)


def _continues(parts: Sequence[Table], table: Table) -> bool:
    """Whether a block holds more wells of the same read."""
    first = parts[0]
    alike = (first.layout, first.sheet) == (table.layout, table.sheet)
    if not (alike and first.wells and table.wells and table.title in ("", first.title)):
        return False
    seen = {well(part.names[i]) for part in parts for i in part.wells}
    is_new = seen.isdisjoint(well(table.names[i]) for i in table.wells)
    return is_new and abs(len(first.row_numbers) - len(table.row_numbers)) <= 1
