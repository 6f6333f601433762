"""Grids that are shaped like a plate, and the tables that have one such grid for each time."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sshape._data._units import unit_in
from sshape._tables._files._grid import Grid, cell_at
from sshape._tables._table import Format, Heading, Table
from sshape._tables._text._cells import is_elapsed, is_number, is_value
from sshape._tables._text._names import role, row_letter
from sshape._tables._text._values import roughly

_TIME = re.compile(r"\d+:\d\d(?::\d\d(?:\.\d+)?)?|(?:\d[\d.,]* ?(?:h|min|sec|s)[a-z]*\b ?)+")
_CAPTION = 4  # rows above a grid that may say when it was read


class Plate(NamedTuple):
    """One grid. `start` and `stop` are indices of the file's rows, its header included."""

    start: int
    stop: int
    cells: dict[str, str]  # by well
    margin: list[str]  # the other cells of its first rows


def plates_at(grid: Grid, index: int) -> list[Plate]:
    """The grids under a row that numbers a plate's columns, if this row does."""
    header = [re.sub(r"[.,]0+$", "", cell) for cell in grid.rows[index][:60]]
    left = next((i for i, cell in enumerate(header[:6]) if cell.isdecimal()), 0)
    numbers = [cell for cell in header[left:] if cell]
    count = next((i for i, cell in enumerate(numbers) if not cell.isdecimal()), len(numbers))
    if not left or count < 2 or any(len(cell) > 2 for cell in numbers[:count]):
        return []
    columns = [int(cell) for cell in numbers[:count]]
    if (
        columns != list(range(columns[0], columns[0] + count))
        or not 0 < columns[0] <= 48 - count + 1
    ):
        return []
    places = dict(enumerate(columns, left))
    return list(_lettered(grid, index, places) or _unlettered(grid, index, places))


def _lettered(grid: Grid, index: int, places: dict[int, int]) -> list[Plate]:
    left, letters, stop = min(places), [row_letter(i) for i in range(32)], index + 1
    cells: dict[str, str] = {}
    while stop < len(grid.rows) and (letter := cell_at(grid.rows[stop], left - 1)) in letters:
        cells |= {f"{letter}{n}": cell_at(grid.rows[stop], i) for i, n in places.items()}
        letters, stop = letters[letters.index(letter) + 1 :], stop + 1
    if stop < index + 3:
        return []
    margin = grid.rows[index][:left] + grid.rows[index + 1][: left - 1]
    return [Plate(index, stop, cells, margin)]


def _unlettered(grid: Grid, index: int, places: dict[int, int]) -> Iterator[Plate]:
    """Grids under one header, each with its time beside its first row and nothing by the rest."""
    rows, left, start = grid.rows, min(places), index + 1
    height = {12: 8, 24: 16, 48: 32, 8: 6, 6: 4, 4: 3}.get(len(places), 0)
    while height and start < len(rows) and is_value(rows[start][0]):
        stop, top = start + 1, grid.numbers[start]
        while stop < len(rows) and grid.numbers[stop] < top + height and not any(rows[stop][:left]):
            stop += 1
        following = grid.numbers[stop] if stop < len(rows) else top + height
        if following < top + height or (stop == start + 1 and following == top + 1):
            return
        cells = {
            f"{row_letter(grid.numbers[row] - top)}{n}": cell_at(rows[row], i)
            for row in range(start, stop)
            for i, n in places.items()
        }
        yield Plate(index if start == index + 1 else start, stop, cells, ["Time", rows[start][0]])
        start = stop


def plate_tables(plates: Sequence[tuple[Grid, Plate]], form: Format) -> Iterator[Table]:
    """A table for each read: the grids of numbers whose captions differ only in their times."""
    reads: dict[str, list[tuple[Grid, Plate, str]]] = {}
    end, last = 0, None
    for grid, plate in plates:
        top = max(end if grid is last else 0, plate.start - _CAPTION)
        caption = [row for row in grid.rows[top : plate.start] if plate.margin[:1] != ["Time"]]
        end, last = plate.stop, grid
        filled = [cell for cell in plate.cells.values() if cell]
        if 2 * sum(map(is_value, filled)) > len(filled):
            time = _time([plate.margin, *caption[::-1], [grid.sheet]])
            reads.setdefault(_title(caption[-1:], plate.margin), []).append((grid, plate, time))
    for title, members in reads.items():
        for run in _runs(members):
            if len(run) > 1 + (not run[0][2]):
                yield _table(title, run, form)


def _time(caption: Sequence[Sequence[str]]) -> str:
    """The time in a caption: "Cycle 2 (0 h 15 min)", or "Time [s]" and then a number."""
    for row in caption:
        cells = [cell for cell in row if cell]
        for cell, following in pairwise([*cells, ""]):
            if role(cell) == "time" and is_number(following):
                unit = unit_in(cell)
                return following + (unit.symbol if unit else "")
            if (match := _TIME.search(cell)) and is_elapsed(match[0].strip()):
                return match[0].strip()
    return ""


def _title(caption: Sequence[Sequence[str]], margin: Sequence[str]) -> str:
    """What a caption says beside when the grid was read."""
    said = [row for row in (*caption, margin) if row and not role(next(filter(None, row), ""))]
    text = _TIME.sub("", " ".join(cell for row in said for cell in row if not is_value(cell)))
    counter = r"(?i)\b(?:cycle|read|time(?:point)?|t|plate)\b\W*(?:nr|no)?\W*\d*|\(\s*\)|<>"
    return " ".join(re.sub(counter, "", text).split()).strip(" :-=,")


def _runs(members: list[tuple[Grid, Plate, str]]) -> Iterator[list[tuple[Grid, Plate, str]]]:
    """Cut wherever the time starts again."""
    restarts = np.flatnonzero(np.diff(roughly([time for _, _, time in members])) <= 0) + 1
    for start, stop in pairwise([0, *restarts.tolist(), len(members)]):
        yield members[start:stop]


def _table(title: str, run: Sequence[tuple[Grid, Plate, str]], form: Format) -> Table:
    grid, times = run[0][0], [time for _, _, time in run]
    wells = list(dict.fromkeys(name for _, plate, _ in run for name in plate.cells))
    columns = {"Time": times} if all(times) else {}
    columns |= {name: [plate.cells.get(name, "") for _, plate, _ in run] for name in wells}
    return Table(
        [Heading(name, number) for number, name in enumerate(columns, 1)],
        list(columns.values()),
        [each.numbers[plate.start] for each, plate, _ in run],
        grid.delimiter,
        form,
        list(grid.notes),
        layout="grids",
        title=title,
        sheet=grid.sheet,
        timeless=not all(times),
    )
