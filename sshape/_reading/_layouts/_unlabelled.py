"""Layouts that only a whole sheet shows: bare grids, and wells packed side by side."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from sshape._reading._files._block import around, block_of
from sshape._reading._files._grid import Grid
from sshape._reading._layouts._plates import time_in
from sshape._reading._table import Format, Table, plain_table
from sshape._reading._text._cells import is_text, is_value
from sshape._reading._text._names import place, row_letter

_TOP = 200  # rows in which such a layout must start
_COUNTED = re.compile(r"(\D+?)\W*(\d+)\W*")
_FEWEST = 3  # readings of a well


def bare_grids(grid: Grid, form: Format) -> Iterator[Table]:
    """Like blocks of numbers under captions that count, such as "Iteration: 2", one a reading."""
    if not any(_count(row) for row in grid.rows[:_TOP]):
        return
    reads: dict[tuple[str, int, int], list[tuple[int, list[list[str]]]]] = {}
    for index, row in enumerate(grid.rows):
        if (count := _count(row)) and (block := _numbers_below(grid, index)):
            reads.setdefault((count[1], len(block), len(block[0])), []).append((index, block))
    for (_, height, width), run in reads.items():
        captions = [" ".join(filter(None, grid.rows[index])) for index, _ in run]
        # Runs of one experiment would repeat their x down the first column, or along the first row.
        edges = [[row[0] for row in block] for _, block in run], [block[0] for _, block in run]
        if len(run) >= _FEWEST and width > 2 and height > 1 and all(e[0] != e[1] for e in edges):
            columns = {"Cycle": [re.findall(r"\d+", caption)[-1] for caption in captions]}
            for r, c in ((r, c) for r in range(height) for c in range(width)):
                columns[f"{row_letter(r)}{c + 1}"] = [block[r][c] for _, block in run]
            table = plain_table(columns, [grid.numbers[index] for index, _ in run], grid, form)
            table.layout, table.block = "grids", block_of(grid, run[0][0], run[-1][0] + height + 1)
            table.notes.append("the grids have no labels, so their top left was taken for well A1")
            yield table


def _count(row: list[str]) -> re.Match[str] | None:
    filled = [cell for cell in row[:4] if cell]
    is_caption = 0 < len(filled) < 3 and is_text(filled[0]) and not any(row[4:])
    return _COUNTED.fullmatch(" ".join(filled)) if is_caption else None


def _numbers_below(grid: Grid, index: int) -> list[list[str]]:
    """The rows of a plate's size that follow, if they are all as wide and hold no text."""
    block: list[list[str]] = []
    for i, row in enumerate(grid.rows[index + 1 : index + 34], index + 1):
        if any(map(is_text, row)) or (block and grid.follows_gap(i)):
            break
        block.append([cell for cell in row if cell])
    return block if len(block) <= 32 and len(set(map(len, block))) == 1 else []


def packed_wells(grid: Grid, form: Format) -> Iterator[Table]:
    """Rows such as "A1, 0.1, 0.2, 0.4, A2, 0.1, ...", with a line of text for each time."""
    if not any(map(_packed, grid.rows[:_TOP])):
        return
    rows = {i: wells for i, row in enumerate(grid.rows) if (wells := _packed(row))}
    columns = {name: cells for wells in rows.values() for name, cells in wells.items()}
    counts = set(map(len, columns.values()))
    if len(counts) > 1 or len(columns) < sum(map(len, rows.values())):
        return
    count, lines = (
        counts.pop(),
        [(i, time_in([row])) for i, row in enumerate(grid.rows) if i not in rows],
    )
    runs = [list(run) for has_time, run in groupby(lines, lambda line: bool(line[1])) if has_time]
    timed = next((run for run in runs if len(run) == count), [])
    columns = {"Time": [time for _, time in timed]} | columns if timed else columns
    table = plain_table(columns, range(1, count + 1), grid, form)
    table.layout, table.timeless = "grids", not timed
    table.block = around(block_of(grid, i, i + 1) for i in [*rows, *dict(timed)])
    yield table


def _packed(row: list[str]) -> dict[str, list[str]]:
    cells = list(filter(None, row)) if any(map(place, row[:2])) else []
    starts = [i for i, cell in enumerate(cells) if place(cell)]
    wells = {cells[a]: cells[a + 1 : b] for a, b in pairwise([*starts, len(cells)])}
    is_read = all(sum(map(is_value, each)) >= _FEWEST for each in wells.values())
    return wells if len(wells) > 1 and is_read else {}
