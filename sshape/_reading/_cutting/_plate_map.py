"""A plate map: what is in each well."""

from collections.abc import Iterator

from sshape._errors import InputError, option
from sshape._reading._files._grid import Grid, cell_at
from sshape._reading._files._source import read_bytes, read_grids
from sshape._reading._frame import distinct
from sshape._reading._layouts._header import without_comments
from sshape._reading._layouts._plates import name_of, plates_at
from sshape._reading._table import Format
from sshape._reading._text._cells import is_number
from sshape._reading._text._names import wells_in

#: By the name of a column, its cell for each well.
PlateMap = dict[str, dict[str, str]]
_TOP = 50  # rows among which the header is looked for


def read_plate_map(path: str) -> PlateMap:
    """Read a table with a column of wells, or else grids that are shaped like the plate."""
    try:
        grids = [without_comments(grid) for grid in read_grids(read_bytes(path), Format())]
        found = next(filter(None, map(_from_table, grids)), None)
    except InputError as error:
        raise InputError(f"{option('layout')}: {error}") from error
    if not found:
        plates = [plate for grid in grids for plate in _from_grids(grid, len(grids) > 1)]
        found = dict(zip(distinct([n for n, _ in plates]), (c for _, c in plates), strict=True))
    if not found:
        raise InputError(
            f"{option('layout', path)} has neither a column of wells, nor a grid with the rows A, "
            "B, ... under the columns 1, 2, ..."
        )
    return found


def _from_table(grid: Grid) -> PlateMap | None:
    for index, header in enumerate(grid.rows[:_TOP]):
        body = grid.part(index + 1)
        if any(map(is_number, header)) or sum(map(bool, header)) < 2 or not body.rows:
            continue
        columns = [[cell_at(row, i) for row in body.rows] for i in range(len(header))]
        (used, wells), seen = wells_in(header, columns), dict[str, int]()
        if used:
            for name, number in zip(wells, body.numbers, strict=True):
                if name and seen.setdefault(name, number) != number:
                    raise InputError(f"well {name} is in rows {seen[name]} and {number}; keep one")
            others = [i for i, name in enumerate(header) if name and i not in used]
            return {
                name: {w: cell for w, cell in zip(wells, columns[i], strict=True) if w}
                for name, i in zip(distinct([header[i] for i in others]), others, strict=True)
            }
    return None


def _from_grids(grid: Grid, by_sheet: bool) -> Iterator[tuple[str, dict[str, str]]]:
    top = 0
    for index in range(len(grid.rows)):
        for plate in plates_at(grid, index) if index >= top else []:
            named = grid if by_sheet else grid._replace(sheet="")
            yield name_of(named, plate._replace(top=top)) or "label", plate.cells
            top = plate.stop
