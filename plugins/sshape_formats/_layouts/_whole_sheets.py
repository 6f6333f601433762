"""Layouts that no one row shows, so that a sheet must be looked at as a whole."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, product
from typing import NamedTuple

from sshape.reader import place, row_letter
from sshape_formats._cells import is_text, is_value
from sshape_formats._files._grid import Grid, around, block_of
from sshape_formats._layouts._plates import MOST_ROWS
from sshape_formats._layouts._timed_plates import time_in
from sshape_formats._table import Format, Table, plain_table

_TOP = 200  # rows in which such a layout must start
_COUNTING = re.compile(r"(\D+?)\W*(\d+)\W*")
_FEWEST = 3  # readings of a well


class _BareGrid(NamedTuple):
    start: int  # the index of its caption's row
    number: str  # in that caption
    rows: list[list[str]]


def bare_grids(grid: Grid, form: Format) -> Iterator[Table]:
    """Like blocks of numbers under captions that count, such as "Iteration: 2", one a reading."""
    if not any(map(_counting_caption, grid.rows[:_TOP])):
        return
    runs: dict[tuple[str, int, int], list[_BareGrid]] = {}  # by their caption's word and their size
    for index, row in enumerate(grid.rows):
        caption = _counting_caption(row)
        if caption and (rows := _numbers_below(grid, index)):
            word, number = caption.groups()
            runs.setdefault((word, len(rows), len(rows[0])), []).append(
                _BareGrid(index, number, rows)
            )

    for (_, height, width), run in runs.items():
        if len(run) < _FEWEST or width < 3 or height < 2 or _share_an_edge(run[0], run[1]):
            continue
        columns = {"Cycle": [each.number for each in run]}
        for r, c in product(range(height), range(width)):
            columns[f"{row_letter(r)}{c + 1}"] = [each.rows[r][c] for each in run]
        table = plain_table(columns, [grid.numbers[each.start] for each in run], grid, form)
        table.layout = "grids"
        table.block = block_of(grid, run[0].start, run[-1].start + height + 1)
        table.notes.append("the grids have no labels, so their top left was taken for well A1")
        yield table


def packed_wells(grid: Grid, form: Format) -> Iterator[Table]:
    """Rows such as "A1, 0.1, 0.2, 0.4, A2, 0.1, ...", with a line of text for each time."""
    if not any(map(_wells_in_row, grid.rows[:_TOP])):
        return
    columns: dict[str, list[str]] = {}
    used: list[int] = []
    other_lines: list[int] = []
    for index, row in enumerate(grid.rows):
        wells = _wells_in_row(row)
        if not wells.keys().isdisjoint(columns):
            return
        columns |= wells
        (used if wells else other_lines).append(index)
    count, *other_counts = set(map(len, columns.values()))
    if other_counts:
        return

    times = _run_of_times(grid, other_lines, count)
    if times:
        columns = {"Time": list(times.values())} | columns
    table = plain_table(columns, range(1, count + 1), grid, form)
    table.layout = "grids"
    table.timeless = not times
    table.block = around(block_of(grid, index, index + 1) for index in [*used, *times])
    yield table


WHOLE_SHEET = bare_grids, packed_wells


def _counting_caption(row: list[str]) -> re.Match[str] | None:
    filled = [cell for cell in row[:4] if cell]
    is_caption = len(filled) in (1, 2) and is_text(filled[0]) and not any(row[4:])
    return _COUNTING.fullmatch(" ".join(filled)) if is_caption else None


def _numbers_below(grid: Grid, index: int) -> list[list[str]]:
    """The rows of a plate's size that follow, if they are all as wide and hold no text."""
    rows: list[list[str]] = []
    for i in range(index + 1, min(index + MOST_ROWS + 2, len(grid.rows))):
        if any(map(is_text, grid.rows[i])) or (rows and grid.follows_gap(i)):
            break
        rows.append(list(filter(None, grid.rows[i])))
    return rows if len(rows) <= MOST_ROWS and len(set(map(len, rows))) == 1 else []


def _share_an_edge(one: _BareGrid, other: _BareGrid) -> bool:
    """Then they are no plates, but runs that repeat their x in the first row or column."""
    same_column = [row[0] for row in one.rows] == [row[0] for row in other.rows]
    return same_column or one.rows[0] == other.rows[0]


def _wells_in_row(row: list[str]) -> dict[str, list[str]]:
    """Each well with the readings that follow its name, if the row has several such."""
    if not any(map(place, row[:2])):
        return {}
    cells = list(filter(None, row))
    starts = [i for i, cell in enumerate(cells) if place(cell)]
    wells = {}
    for start, stop in pairwise([*starts, len(cells)]):
        wells[cells[start]] = cells[start + 1 : stop]
    are_read = all(sum(map(is_value, readings)) >= _FEWEST for readings in wells.values())
    return wells if len(wells) > 1 and are_read else {}


def _run_of_times(grid: Grid, lines: Sequence[int], count: int) -> dict[int, str]:
    """The first run of exactly so many lines that each give a time, by their rows."""
    times = {index: time_in([grid.rows[index]]) for index in lines}
    for has_time, group in groupby(lines, lambda index: bool(times[index])):
        run = list(group)
        if has_time and len(run) == count:
            return {index: times[index] for index in run}
    return {}
