"""Read a layout: a table with a row for each well or curve, or grids shaped like the plate."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from sshape import InputError
from sshape.reader import (
    PLATE_SHAPES,
    LayoutRow,
    Source,
    as_pandas,
    distinct,
    fold,
    meaning,
    option,
    place,
    refused,
    row_letter,
    well_name,
)
from sshape_formats._cells import is_number, is_text
from sshape_formats._files._grid import Grid, cell_at
from sshape_formats._files._source import File, frame_grid
from sshape_formats._layouts._labels import without_comments
from sshape_formats._layouts._plates import plates_at
from sshape_formats._names import wells_in
from sshape_formats._table import Format, plain_table
from sshape_formats._values import as_labels

_TOP = 50  # rows among which the header is looked for
_UNNAMED = "label"
#: In the name of a file or a sheet that does not say what property it holds.
_ANY_MAP = re.compile(r"(?i)map|layout|plate|design|sheet|frame")
#: From a table's header and columns: which columns name the wells, and the name in each row.
_WellFinder = Callable[[Sequence[str], Sequence[Sequence[str]]], tuple[list[int], list[str]]]


def read_layout(source: Source) -> list[LayoutRow]:
    """The rows of the first form that fits, from the surest to the barest."""
    is_file = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "frame"
    with refused(option("layout"), InputError):
        grids = File.of(source).whole_grids if is_file else [frame_grid(as_pandas(source))]
        grids = [without_comments(grid) for grid in grids]
        rows = (
            _from_tables(grids, _headed_wells)
            or _from_grids(grids)
            or _from_tables(grids, wells_in)
            or _from_bare_grids(grids, Path(name).stem)
            or _from_labels(grids[0])
        )
    if not rows:
        raise InputError(
            f"{option('layout', name)} has neither a column of wells or curves, nor a grid with "
            "the rows A, B, ... under the columns 1, 2, ..."
        )
    return rows


def _rows(
    columns: Mapping[str, Sequence[str]], numbers: Sequence[int], grid: Grid
) -> list[LayoutRow]:
    """Names stay text, and other cells are numbers if they can be."""
    table = plain_table(columns, numbers, grid, Format())
    typed: list[Sequence[object]] = []
    for i, (heading, cells) in enumerate(columns.items()):
        is_name = fold(heading) in ("well", "curve")
        typed.append([cell or None for cell in cells] if is_name else as_labels(table, i))
    rows = zip(numbers, *typed, strict=True)
    return [LayoutRow(number, dict(zip(columns, cells, strict=True))) for number, *cells in rows]


def _from_tables(grids: Sequence[Grid], find_wells: _WellFinder) -> list[LayoutRow] | None:
    return next(filter(None, (_from_table(grid, find_wells) for grid in grids)), None)


def _from_table(grid: Grid, find_wells: _WellFinder) -> list[LayoutRow] | None:
    """One with a column of wells or of curves. A list of wells may have no header."""
    for index, header in enumerate(grid.rows[:_TOP]):
        body = grid.part(index + 1)
        if index == 0 and _is_bare_list(grid):
            header = ["well", *distinct([_UNNAMED] * (len(header) - 1))]
            body = grid
        if any(map(is_number, header)) or sum(map(bool, header)) < 2 or not body.rows:
            continue
        columns = [[cell_at(row, i) for row in body.rows] for i in range(len(header))]
        used, wells = find_wells(header, columns)
        if not used and "curve" not in map(fold, header):
            continue
        others = [i for i, name in enumerate(header) if name and i not in used]
        named = zip(distinct([header[i] for i in others]), others, strict=True)
        by_heading = {name: columns[i] for name, i in named}
        return _rows({"well": wells, **by_heading} if used else by_heading, body.numbers, grid)
    return None


def _is_bare_list(grid: Grid) -> bool:
    firsts = [row[0] for row in grid.rows]
    is_narrow = 1 < len(grid.rows[0]) < PLATE_SHAPES[3][1]
    return is_narrow and all(map(place, firsts)) and len(set(firsts)) == len(firsts)


def _headed_wells(
    header: Sequence[str], columns: Sequence[Sequence[str]]
) -> tuple[list[int], list[str]]:
    """A column that is headed as wells is those, even with a slip in it, which is then named."""
    headed = [i for i, name in enumerate(header) if meaning(name) == "well"]
    if headed:
        best = max(headed, key=lambda i: sum(map(bool, map(place, columns[i]))))
        has_wells = any(map(place, columns[best]))
        return (headed, list(map(well_name, columns[best]))) if has_wells else ([], [])
    return [], []


def _from_grids(grids: Sequence[Grid]) -> list[LayoutRow]:
    """One lettered grid for each property."""
    plates = [plate for grid in grids for plate in _lettered(grid, by_sheet=len(grids) > 1)]
    return _by_well(plates, grids[0])


def _lettered(grid: Grid, by_sheet: bool) -> Iterator[tuple[str, dict[str, str]]]:
    top = 0
    for index in range(len(grid.rows)):
        for plate in plates_at(grid, index) if index >= top else []:
            named = grid if by_sheet else grid._replace(sheet="")
            yield plate._replace(grid=named, top=top).name or _UNNAMED, plate.cells
            top = plate.stop


def _from_bare_grids(grids: Sequence[Grid], stem: str) -> list[LayoutRow]:
    """Sheets as wide as a plate, with no headings. A sheet or the file may name the property."""
    plates = []
    for grid in grids:
        width = max(map(len, grid.rows), default=0)
        heights = [rows for rows, columns in PLATE_SHAPES if columns == width and rows > 3]
        if not heights or grid.numbers[-1] > heights[0]:
            continue
        cells = {
            f"{row_letter(number - 1)}{column}": cell
            for number, row in zip(grid.numbers, grid.rows, strict=True)
            for column, cell in enumerate(row, 1)
        }
        names = [name for name in (grid.sheet, stem) if name and not _ANY_MAP.search(name)]
        plates.append((grid.sheet if len(grids) > 1 else next(iter(names), _UNNAMED), cells))
    return _by_well(plates, grids[0])


def _by_well(plates: Sequence[tuple[str, Mapping[str, str]]], grid: Grid) -> list[LayoutRow]:
    wells = list(dict.fromkeys(well for _, cells in plates for well in cells))
    columns = {"well": wells}
    for name, (_, cells) in zip(distinct([name for name, _ in plates]), plates, strict=True):
        columns[name] = [cells.get(well, "") for well in wells]
    return _rows(columns, [(place(well) or (0, 0))[0] + 1 for well in wells], grid)


def _from_labels(grid: Grid) -> list[LayoutRow]:
    """A table that starts with the samples or the targets, as the data's own column has them."""
    if len(grid.rows) < 2 or not all(map(is_text, grid.rows[0])):
        return []
    header, *body = grid.rows
    if meaning(header[0]) not in ("sample", "target"):
        return []
    columns = {name: [cell_at(row, i) for row in body] for i, name in enumerate(distinct(header))}
    return _rows(columns, grid.numbers[1:], grid)
