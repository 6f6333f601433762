"""Find the grids of a sheet that are shaped like a plate."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from sshape.reader import are_wells, place, row_letter, well_name
from sshape_formats._cells import is_text, is_value
from sshape_formats._files._grid import Block, Grid, block_of, cell_at
from sshape_formats._layouts._header import title_above

#: The number of each of a plate's columns, by its place in a row of the sheet.
ColumnNumbers = dict[int, int]
MOST_ROWS = 32  # of any plate
_MOST_COLUMNS = 48
_AROUND_A_NUMBER = re.compile(r"(?i)^col(?:umn)?[ ._]?(?=\d)|[.,]0+$")  # in a column's heading
_WIDEST = 200  # cells of a row that grids may take
_DEEPEST = 320  # and rows
_MARGIN = 6  # cells of a row, in one of which the numbers must start
_HEIGHTS = {12: 8, 24: 16, 48: 32, 8: 6, 6: 4, 4: 3, 3: 2}  # of a plate, by its width
_FEWEST_WELLS = 8


class Plate(NamedTuple):
    """One grid. `start` and `stop` are indices of the file's rows, its header included."""

    grid: Grid
    start: int
    stop: int
    cells: dict[str, str]  # by well
    margin: list[str]  # the other cells of its first rows
    top: int = 0  # the first row above it that nothing else has taken
    side: int = 0  # from 1, if grids stand side by side
    time: str = ""

    @property
    def block(self) -> Block:
        """With the last row of its caption."""
        return block_of(self.grid, max(self.top, self.start - 1), self.stop)

    @property
    def row(self) -> int:
        return self.grid.numbers[self.start]

    @property
    def above(self) -> list[list[str]]:
        return self.grid.rows[self.top : self.start]

    @property
    def name(self) -> str:
        """What a lone grid holds, as its margin, its title or its sheet says."""
        labels = [cell for cell in self.margin if cell.strip("<>")]
        name = labels[-1] if labels else title_above(self.grid, self.start, self.top)
        name = name or self.grid.sheet
        return f"{name} {self.side}" if self.side else name

    @property
    def is_numeric(self) -> bool:
        filled = [cell for cell in self.cells.values() if cell]
        return 2 * sum(map(is_value, filled)) > len(filled)


def plates_at(grid: Grid, index: int) -> list[Plate]:
    """The grids under a row that numbers a plate's columns, if this row does."""
    sides = _numbered_columns(grid.rows[index])
    if not sides:
        return list(_in_one_row(grid, index))
    left = min(sides[0])
    plates = []
    for side, columns in enumerate(sides, 1):
        found = list(_lettered(grid, index, columns, left))
        for plate in found or _unlettered(grid, index, columns, left):
            plates.append(plate._replace(side=side if len(sides) > 1 else 0))
    return plates


def bare_plate(grid: Grid) -> Iterator[Plate]:
    """A sheet that is only the numbers of a whole plate."""
    widths = {len(row) for row in grid.rows[:_DEEPEST]}
    height = len(grid.rows)
    is_half_of_384 = widths == {24} and height == 8
    if not is_half_of_384 and {_HEIGHTS.get(width) for width in widths} != {height}:
        return
    cells = {}
    for row_index, row in enumerate(grid.rows):
        for number, cell in enumerate(row, 1):
            cells[f"{row_letter(row_index)}{number}"] = cell
    if not any(map(is_text, cells.values())):
        yield Plate(grid, 0, height, cells, [])


def _numbered_columns(row: list[str]) -> list[ColumnNumbers]:
    """Those of each grid that a row heads. They count up by one, after a margin for the letters."""
    header = [_AROUND_A_NUMBER.sub("", cell) for cell in row[:_WIDEST]]
    left = next((i for i, cell in enumerate(header[:_MARGIN]) if cell.isdecimal()), 0)
    if left == 0:
        return []
    sides = []
    for are_numbers, run in groupby(range(left, len(header)), lambda i: header[i].isdecimal()):
        if are_numbers:
            sides.append({i: int(header[i][:9]) for i in run})
    numbers = list(sides[0].values())
    first = numbers[0]
    count_up = numbers == list(range(first, first + len(numbers)))
    if not (count_up and 0 < first < numbers[-1] <= _MOST_COLUMNS):
        return []
    return [side for side in sides if list(side.values()) == numbers]


def _in_one_row(grid: Grid, index: int) -> Iterator[Plate]:
    """Wells that stand over a single row of readings."""
    names, *below = grid.rows[index : index + 3]
    if not are_wells(names[:24]) or len(set(names[:24])) <= _FEWEST_WELLS:
        return
    half = len(names[:_WIDEST]) / 2
    have_readings = [sum(map(is_value, row[:_WIDEST])) > half for row in below]
    if have_readings in ([True], [True, False]):
        readings = below[0]
        cells = {
            well_name(name): cell_at(readings, i) for i, name in enumerate(names) if place(name)
        }
        yield Plate(grid, index, index + 2, cells, list(filter(is_text, readings[:1])))


def _lettered(grid: Grid, index: int, columns: ColumnNumbers, left: int) -> Iterator[Plate]:
    """Each letter may have several rows, which are named at their right and are a grid each."""
    later_letters = [row_letter(i) for i in range(MOST_ROWS)]
    layers: list[tuple[str, dict[str, str]]] = []  # the name and the cells of each such grid
    letter = ""
    depth = 0  # of a row, among those of its letter
    stop = index + 1
    for row in grid.rows[stop : stop + _DEEPEST]:
        at_right = cell_at(row, max(columns) + 1)
        name = at_right if is_text(at_right) else ""
        if cell_at(row, left - 1) in later_letters:
            letter = row[left - 1]
            later_letters = later_letters[later_letters.index(letter) + 1 :]
            depth = 0
        elif not letter or any(row[:left]) or not name or grid.follows_gap(stop):
            break
        if depth == len(layers):
            layers.append((name, {}))
        _, cells = layers[depth]
        cells |= {f"{letter}{number}": cell_at(row, i) for i, number in columns.items()}
        stop += 1
        depth += 1

    for name, cells in layers:
        margin = grid.rows[index][:left] + grid.rows[index + 1][: left - 1]
        if len(cells) > len(columns):  # one row is no plate
            yield Plate(grid, index, stop, cells, [*margin, name] if len(name) > 2 else margin)


def _unlettered(grid: Grid, index: int, columns: ColumnNumbers, left: int) -> Iterator[Plate]:
    """Grids under one header, each with a time or a temperature beside its first row alone.

    Rows of the plate that were not read are blank, so a row's letter comes from its number.
    """
    rows = grid.rows
    height = _HEIGHTS.get(len(columns), 0)
    start = index + 1
    while height and start < len(rows) and any(map(is_value, rows[start][:left])):
        top = grid.numbers[start]
        bottom = top + height  # the number of the first row below the plate
        stop = start + 1
        while stop < len(rows) and grid.numbers[stop] < bottom and not any(rows[stop][:left]):
            stop += 1
        if stop < len(rows) and grid.numbers[stop] < bottom:  # the next label comes too soon
            return

        cells: dict[str, str] = {}
        for row in range(start, stop):
            letter = row_letter(grid.numbers[row] - top)
            cells |= {f"{letter}{number}": cell_at(rows[row], i) for i, number in columns.items()}
        margin = ["Time", rows[start][0]] if rows[start][0] else []
        yield Plate(grid, index if start == index + 1 else start, stop, cells, margin)
        start = stop
