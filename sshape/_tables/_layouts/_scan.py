"""Find all the tables of a file, and choose one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sshape._errors import InputError, given, option
from sshape._tables._files._bulk import parse_body
from sshape._tables._files._grid import Grid
from sshape._tables._files._source import read_bytes, read_grids
from sshape._tables._frame import distinct
from sshape._tables._layouts._along_rows import row_table
from sshape._tables._layouts._down_columns import column_tables, whole_table
from sshape._tables._layouts._header import without_comments
from sshape._tables._layouts._plates import Plate, plate_tables, plates_at
from sshape._tables._layouts._stacks import separate_reads, without_unread_times
from sshape._tables._table import Format, Table, listed
from sshape._tables._text._cells import fold, is_value
from sshape._tables._text._names import well

_DEEP = 300  # rows


class Found(NamedTuple):
    """One table of a file. It has several parts if blocks of wells continue one plate."""

    name: str
    parts: list[Table]
    hidden: bool  # whether its sheet is

    @property
    def size(self) -> int:
        return sum(len(part.names) * len(part.row_numbers) for part in self.parts)

    def has(self, columns: Sequence[str]) -> bool:
        return all(any(part.matching(name) for part in self.parts) for name in columns)


def find_tables(
    path: str, form: Format, wanted: Sequence[str] = (), groups: Sequence[str] = ()
) -> list[Found]:
    """The `wanted` columns help to find a header. Those in `groups` tell stacked curves apart."""
    content = read_bytes(path)
    grids = read_grids(content, form, abridged=True)
    form = _as_stored(grids[0], form)
    tables = _bulk_table(grids[0], form, wanted) if grids[0].lines else None
    if not tables:
        tables = _tables(read_grids(content, form) if grids[0].lines else grids, form, wanted)
    plates: list[list[Table]] = []
    for block in map(without_unread_times, tables):
        is_grouped = any(map(block.matching, groups))
        for table in [block] if is_grouped else separate_reads(block):
            plate = next((parts for parts in plates if _continues(parts, table)), None)
            plates.append([table]) if plate is None else plate.append(table)
    titles = [parts[0].title or (len(grids) > 1) * parts[0].sheet for parts in plates]
    names = distinct([title or f"table {i}" for i, title in enumerate(titles, 1)])
    hidden = {grid.sheet for grid in grids if grid.hidden}
    return list(map(Found, names, plates, (parts[0].sheet in hidden for parts in plates)))


def one_table(path: str, form: Format, wanted: Sequence[str]) -> Table:
    """A file's first sheet as a single table, which need not hold curves."""
    grids = read_grids(read_bytes(path), form)
    first, *others = _from_header(grids, form := _as_stored(grids[0], form))
    if others:
        first.notes.append(f"read sheet {first.sheet!r}; for another, pass {option('sheet')}")
    return whole_table(first, form, wanted)


def choose_table(tables: Sequence[Found], name: str) -> Found:
    """The table with a name, a number, a sheet, or a name that contains this one."""
    for matches in (
        [table for table in tables if fold(table.name) == fold(name)],
        [table for i, table in enumerate(tables, 1) if str(i) == name],
        [table for table in tables if fold(table.parts[0].sheet) == fold(name)][:1],
        [table for table in tables if fold(name) in fold(table.name)],
    ):
        if len(matches) == 1:
            return matches[0]
    names = listed([table.name for table in tables])
    raise InputError(f"{given('table', name)} is not one table of the file; it has {names}")


def _as_stored(grid: Grid, form: Format) -> Format:
    is_open = form.header is None and not form.transpose
    return form._replace(header=1) if grid.has_header and is_open else form


def _from_header(grids: list[Grid], form: Format) -> list[Grid]:
    grids = [without_comments(grid) for grid in grids]
    if form.header:
        if form.header not in grids[0].numbers:
            raise InputError(f"{option('header', form.header)} is a blank row, or beyond the last")
        grids = [grids[0].part(grids[0].numbers.index(form.header))]
    if not grids[0].rows:
        raise InputError("the input is empty")
    return grids


def _tables(grids: list[Grid], form: Format, wanted: Sequence[str]) -> list[Table]:
    grids = _from_header(grids, form)
    plates: list[tuple[Grid, Plate]] = []
    found = [each for grid in grids for each in _scan(grid, form, wanted, plates)]
    found = [*plate_tables(plates, form), *found]
    tables = [table for table in found if isinstance(table, Table)]
    if form.transpose:
        tables = [table for table in tables if table.layout != "columns" and not table.timeless]
    elif form.header is not None:  # the rows end where they seem to, but the header is as given
        end = tables[0].row_numbers[-1] if tables and tables[0].layout == "columns" else None
        grids[0], tables = grids[0].part(0, end and grids[0].numbers.index(end) + 1), []
    elif errors := [each for each in found if isinstance(each, InputError)]:
        if not any(len(table.row_numbers) > 2 for table in tables):
            raise errors[0]
        for table in tables:
            table.notes.append(f"another block of the file could not be read: {errors[0]}")
    elif plates and not tables:
        raise InputError(
            "the input holds a plate that was read once, so it has no curves; "
            f"pass {option('transpose', True)} if each row of it is a curve"
        )
    # A few lines with no header are settings, unless they are all that there is.
    tables = [t for t in tables if any(t.names) or len(t.row_numbers) > 4]
    order = {grid.sheet: i for i, grid in enumerate(grids)}
    tables.sort(key=lambda table: (order[table.sheet], _top(table)))
    return tables or [whole_table(grids[0], form, wanted)]


def _top(table: Table) -> int:
    return table.headings[0].number if table.layout == "rows" else table.row_numbers[0]


def _scan(
    grid: Grid, form: Format, wanted: Sequence[str], plates: list[tuple[Grid, Plate]]
) -> Iterator[Table | InputError]:
    """Take out plates and tables along rows. What lies between them may run down columns."""
    upright, start, index = form._replace(transpose=False), 0, 0
    while index < len(grid.rows) and form.header is None:
        here, along = [], None
        if _may_start(grid, index, start) and not (here := plates_at(grid, index)):
            along = (
                None
                if _names_columns(grid, index, form, wanted)
                else row_table(grid, index, start, form)
            )
        if not here and not along:
            index += 1
            continue
        yield from column_tables(grid.part(start, index), upright, wanted)
        plates += [(grid, plate) for plate in here]
        yield from along[:1] if along else []
        start = index = along[1] if along else here[-1].stop
    yield from column_tables(grid.part(start), upright, wanted)


def _may_start(grid: Grid, index: int, start: int) -> bool:
    """Nothing starts in the middle of a long run of like rows, or with a value."""
    row = grid.rows[index]
    if len(row) < 3 or (is_value(row[0]) and row[1:3] != ["1", "2"]):
        return False
    deep = index > start + _DEEP and not grid.follows_gap(index)
    return not deep or _pattern(row) != _pattern(grid.rows[index - 1])


def _names_columns(grid: Grid, index: int, form: Format, wanted: Sequence[str]) -> bool:
    """Whether the user's flags show that the curves run down columns."""
    if form.transpose or not wanted:
        return False
    above = set(map(fold, grid.rows[index - 1])) if index else set()
    return wanted[0].isdecimal() or above >= set(map(fold, wanted))


def _pattern(row: Sequence[str]) -> list[bool]:
    return [cell[-1:].isdecimal() for cell in row[:8]]


def _continues(parts: list[Table], table: Table) -> bool:
    """Whether a block holds more wells of the same read."""
    first = parts[0]
    alike = (first.layout, first.sheet) == (table.layout, table.sheet)
    if not (alike and first.wells and table.wells and table.title in ("", first.title)):
        return False
    seen = {well(part.names[i]) for part in parts for i in part.wells}
    is_new = seen.isdisjoint(well(table.names[i]) for i in table.wells)
    return is_new and abs(len(first.row_numbers) - len(table.row_numbers)) <= 1


def _bulk_table(top: Grid, form: Format, wanted: Sequence[str]) -> list[Table] | None:
    """The one table of a long file, if its top shows the layout and the rest is plain numbers."""
    lines, rest = top.lines or ([], "")
    try:
        table, *others = _tables([top], form, wanted)
    except InputError:
        return None
    start = table.row_numbers[0]
    if others or table.layout != "columns" or len(table.row_numbers) != len(lines) + 1 - start:
        return None
    columns = parse_body("\n".join([*lines[start - 1 :], rest]), top.delimiter, table.columns)
    if columns is None:
        return None
    return [
        replace(table, columns=list(columns), row_numbers=range(start, start + len(columns[0])))
    ]
