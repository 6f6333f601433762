"""Ask every plugin for a file's tables, and let each layout take the rows that it explains."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

from sshape import BackendError, InputError
from sshape.reader import (
    PLATE_SHAPES,
    DataFrame,
    Request,
    as_pandas,
    distinct,
    fold,
    option,
    readers,
    well_name,
)
from sshape_formats._cells import is_value
from sshape_formats._exports import _cq, _quantstudio
from sshape_formats._files._delimited import columns_of_numbers
from sshape_formats._files._grid import Grid, check_size
from sshape_formats._files._source import File, frame_grid, read_bytes, read_grids
from sshape_formats._layouts._along_rows import row_table
from sshape_formats._layouts._doses import paired, read_once
from sshape_formats._layouts._down_columns import column_tables, whole_table
from sshape_formats._layouts._labels import with_labels_apart, with_zero_doses, without_comments
from sshape_formats._layouts._plates import Plate, bare_plate, plates_at
from sshape_formats._layouts._reads import separate_reads
from sshape_formats._layouts._tidying import tidied
from sshape_formats._layouts._timed_plates import plate_tables
from sshape_formats._layouts._whole_sheets import WHOLE_SHEET
from sshape_formats._table import Format, Found, Table, plain_table

Offer = Table | InputError  # which says why a block cannot be read
_DEEP = 300  # rows, after which a run of like ones is long


def find_tables(file: File, request: Request) -> list[Found]:
    """Those of plugins come first. With `cells` the user has chosen, and none is asked."""
    form = file.format
    tables = [] if file.frame is None else _of_frame(as_pandas(file.frame), request, form)
    if not tables and not form.cells:
        tables = _of_plugins(file)
    if file.frame is None and not any(table.declared for table in tables):
        with suppress(InputError) if tables else nullcontext():  # only a plugin may know the file
            tables += _with_exports(file, request)

    reads: list[list[Table]] = []  # each with the blocks that make it up
    for table in tables:
        table.axis = request.axis
        for parts in reads:
            if _continues(parts, table):
                parts.append(table)
                break
        else:
            reads.append([table])
    has_several_sheets = len({table.sheet for table in tables}) > 1
    titles = []
    for number, (first, *_) in enumerate(reads, 1):
        titles.append(first.title or (has_several_sheets and first.sheet) or f"table {number}")
    return list(map(Found, distinct(titles), reads))


def _of_plugins(file: File) -> list[Table]:
    tables: list[Table] = []
    for name, hook in readers():
        arguments = [file] if hook.argnames else []
        try:
            offer: Any = hook.function(*arguments)
            tables += _as_tables(offer or {}, name, file.format)
        except InputError:
            raise
        except Exception as error:
            raise BackendError(f"plugin {name} failed to read the file: {error!r}") from error
    return tables


def _of_frame(frame: DataFrame, request: Request, form: Format) -> list[Table]:
    """A frame is one table, unless it is a plate's grid or a table of Cq values."""
    table = _as_table("", frame, form)
    if request.by_well and request.axis in (None, "cycle") and "cycle" not in table.roles:
        return list(_cq.tables_in(frame_grid(frame), form)) or [table]
    if request.has_layout and len(frame) <= PLATE_SHAPES[-1][0]:
        return list(read_once(plates_at(frame_grid(frame), 0), form, request)) or [table]
    return [table]


def _as_tables(offer: Mapping[str, Any], plugin: str, form: Format) -> Iterator[Table]:
    """The frames that a plugin offers, as tables, with the columns that it declares."""
    check_size(cells=sum(map(_count_cells, offer.values())))
    for title, offered in offer.items():
        try:
            frame = as_pandas(offered)
        except InputError as error:  # the plugin is at fault, and not the file
            raise ValueError(str(error)) from error
        if frame.notna().any(axis=None):
            table = _as_table(str(title), frame, form)
            table.declared = {k: v for k, v in frame.attrs.items() if k in ("x", "y", "by")}
            if "sshape_formats" not in plugin:
                table.notes.append(f"read by the plugin {plugin}")
            table.notes += frame.attrs.get("notes", ())
            yield table


def _count_cells(offered: Any) -> int:
    """Of a frame or a dict of columns, without copying it."""
    if isinstance(offered, Mapping):
        lengths = [len(cells) for cells in offered.values() if isinstance(cells, Sized)]
        rows = max(lengths, default=0)
        columns = len(offered)
    else:
        rows, columns = getattr(offered, "shape", (0, 0))
    check_size(rows=rows)
    return rows * columns


def _as_table(title: str, frame: DataFrame, form: Format) -> Table:
    check_size(rows=len(frame), cells=frame.size)
    grid = frame_grid(frame)
    if len(grid.rows) < 2:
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
    seen = {well_name(part.names[i]) for part in parts for i in part.wells}
    is_new = seen.isdisjoint(well_name(table.names[i]) for i in table.wells)
    return is_new and abs(first.length - table.length) <= 1


def _with_exports(file: File, request: Request) -> list[Table]:
    """The tables that have readers of their own, in the place of those that were only guessed."""
    exports = list(_quantstudio.tables(file))
    results = []
    if request.by_well and request.axis in (None, "cycle"):
        results = list(_cq.tables(file))
    guessed = []
    with suppress(InputError) if exports or results else nullcontext():
        guessed = list(_own_tables(file, request))
    known = {table.title for table in [*exports, *results] if table.title}
    guessed = [table for table in guessed if (table.title or table.sheet) not in known]
    has_cycles = any("cycle" in table.roles for table in [*exports, *guessed])
    return [*exports, *guessed, *results] if has_cycles else [*exports, *results, *guessed]


def _own_tables(file: File, request: Request) -> Iterator[Table]:
    grids = file.grids
    form = _as_stored(grids[0], file.format)
    tables = _bulk_table(grids[0], form, request) if grids[0].lines else None
    tables = tables or _tables(file.whole_grids, form, request)
    hidden = {grid.sheet for grid in grids if grid.hidden}
    for block in map(tidied, paired(tables)):
        block.hidden = block.sheet in hidden
        yield from separate_reads(block, request.groups)


def one_table(path: str, form: Format, wanted: Sequence[str]) -> Table:
    """A file's first sheet as a single table, which need not hold curves."""
    grids = read_grids(read_bytes(path), form)
    form = _as_stored(grids[0], form)
    first, *others = _from_header(grids, form)
    if others:
        first.notes.append(f"read sheet {first.sheet!r}; for another, pass {option('sheet')}")
    return whole_table(first, form, wanted)


def _as_stored(grid: Grid, form: Format) -> Format:
    """Parquet and its like say that the first row is the header. The user may say otherwise."""
    is_open = form.header is None and not form.transpose
    return form._replace(header=1) if grid.has_header and is_open else form


def _from_header(grids: list[Grid], form: Format) -> list[Grid]:
    """With their labels mended, and from the row of the header on if the user gave that."""
    grids = [with_zero_doses(with_labels_apart(without_comments(grid))) for grid in grids]
    if form.header:
        if form.header not in grids[0].numbers:
            raise InputError(f"{option('header', form.header)} is a blank row, or beyond the last")
        grids = [grids[0].part(grids[0].numbers.index(form.header))]
    if not grids[0].rows:
        raise InputError("the input is empty")
    return grids


def _tables(grids: list[Grid], form: Format, request: Request) -> list[Table]:
    """Those of all sheets, in their order. If no layout finds any, the first sheet is one table."""
    grids = _from_header(grids, form)
    wanted = request.columns
    plates: list[Plate] = []
    offers: list[Offer] = []
    if request.has_layout:
        plates = [plate for grid in grids for plate in bare_plate(grid)]
    if not plates:
        for grid in grids:
            offers += _scan(grid, form, wanted, plates)
    timed = plate_tables(plates, form, bool(request.x_step))
    offers = [*timed, *read_once(plates, form, request), *offers]
    tables = [offer for offer in offers if isinstance(offer, Table)]
    errors = [offer for offer in offers if isinstance(offer, InputError)]

    if form.transpose:
        tables = [table for table in tables if table.layout != "columns" and not table.timeless]
    elif form.header is not None:  # the rows end where they seem to, but the header is as given
        stop = None
        if tables and tables[0].layout == "columns":
            stop = grids[0].numbers.index(tables[0].row_numbers[-1]) + 1
        return [whole_table(grids[0].part(0, stop), form, wanted)]
    elif errors:
        if not any(table.length > 2 for table in tables):
            raise errors[0]
        for table in tables:
            table.notes.append(f"another block of the file could not be read: {errors[0]}")
    elif plates and not tables:
        problem = "the input holds a plate that was read once, and no doses"
        raise InputError(f"{problem}; give them in a plate map, with {option('layout')}")

    # A few lines with no header are settings, unless they are all that there is.
    tables = [table for table in tables if any(table.names) or table.length > 4]
    order = {grid.sheet: i for i, grid in enumerate(grids)}
    tables.sort(key=lambda table: (order[table.sheet], _top(table)))
    return tables or [whole_table(grids[0], form, wanted)]


def _top(table: Table) -> int:
    return table.headings[0].number if table.layout == "rows" else table.row_numbers[0]


def _scan(grid: Grid, form: Format, wanted: Sequence[str], plates: list[Plate]) -> Iterator[Offer]:
    """Take out tables along rows, and add any `plates`. What lies between may run down columns."""
    upright = form._replace(transpose=False)
    if form.header is not None:
        yield from column_tables(grid.part(0), upright, wanted)
        return
    for layout in () if form.transpose else WHOLE_SHEET:
        for table in list(layout(grid, form)):
            yield table
            if block := table.block:
                taken = range(block.top, block.bottom + 1)
                grid = grid.only([i for i, n in enumerate(grid.numbers) if n not in taken])

    start = 0  # the first row that nothing has taken
    for index in range(len(grid.rows)):
        if index < start or not _may_start(grid, index, start):
            continue
        if here := plates_at(grid, index):
            yield from column_tables(grid.part(start, index), upright, wanted)
            plates += [plate._replace(top=start) for plate in here]
            start = here[-1].stop
        elif _names_columns(grid, index, form, wanted):
            continue
        elif along := row_table(grid, index, start, form):
            yield from column_tables(grid.part(start, index), upright, wanted)
            table, start = along
            yield table
    yield from column_tables(grid.part(start), upright, wanted)


def _may_start(grid: Grid, index: int, start: int) -> bool:
    """Nothing starts in the middle of a long run of like rows, or with a value."""
    row = grid.rows[index]
    if len(row) < 3 or (is_value(row[0]) and row[1:3] != ["1", "2"]):
        return False
    if index <= start + _DEEP or grid.follows_gap(index):
        return True
    above = grid.rows[index - 1]
    return not (row[0] and row[0] == above[0]) and _pattern(row) != _pattern(above)


def _names_columns(grid: Grid, index: int, form: Format, wanted: Sequence[str]) -> bool:
    """Whether the user's flags show that the curves run down columns."""
    if form.transpose or not wanted:
        return False
    above = set(map(fold, grid.rows[index - 1])) if index else set()
    return wanted[0].isdecimal() or above >= set(map(fold, wanted))


def _pattern(row: Sequence[str]) -> list[bool]:
    """Which of its first cells end in a digit."""
    return [cell[-1:].isdecimal() for cell in row[:8]]


def _bulk_table(top: Grid, form: Format, request: Request) -> list[Table] | None:
    """The one table of a long file, if its top shows the layout and the rest is plain numbers."""
    lines, rest = top.lines or ([], "")
    try:
        table, *others = _tables([top], form, request)
    except InputError:
        return None
    start = table.row_numbers[0]
    if others or table.layout != "columns" or table.length != len(lines) + 1 - start:
        return None
    columns = columns_of_numbers(
        "\n".join([*lines[start - 1 :], rest]), top.delimiter, len(table.columns)
    )
    if columns is None:
        return None
    rows = range(start, start + len(columns[0]))
    block = table.block and table.block._replace(bottom=rows[-1])
    return [replace(table, columns=list(columns), row_numbers=rows, block=block)]
