"""Grids that are shaped like a plate, and the tables that have one such grid for each time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from sshape.reader import are_wells, clock, listed, place, row_letter, unit_in, well_name
from sshape_formats._cells import is_elapsed, is_number, is_text, is_time, is_value
from sshape_formats._files._grid import Block, Cells, Grid, around, block_of, cell_at
from sshape_formats._layouts._header import title_above
from sshape_formats._names import IDENTIFIERS, PROGRESS, role
from sshape_formats._table import Format, Table, plain_table
from sshape_formats._values import roughly

_TIME = re.compile(r"\d+:\d\d(?::\d\d(?:\.\d+)?)?|(?:\d[\d.,]* ?(?:h|min|sec|s)[a-z]*\b ?)+")
_NOT_A_NUMBER = re.compile(r"(?i)^col(?:umn)?[ ._]?(?=\d)|[.,]0+$")  # in a column's heading
_WIDEST = 200
_DEEPEST = 320  # cells of a row, and rows, that grids may take
_HEIGHTS = {12: 8, 24: 16, 48: 32, 8: 6, 6: 4, 4: 3, 3: 2}  # of a plate, by its width
_FEWEST_WELLS = 8
_WHEN = *PROGRESS, *IDENTIFIERS
_CAPTION = 4  # rows above a grid that may say when it was read
_TOP = 200  # rows in which such a layout must start
_COUNTED = re.compile(r"(\D+?)\W*(\d+)\W*")
_FEWEST = 3  # readings of a well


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
        said = [cell for cell in self.margin if cell.strip("<>")]
        name = said[-1] if said else title_above(self.grid, self.start, self.top)
        return (name or self.grid.sheet) + (f" {self.side}" if self.side else "")

    @property
    def is_numeric(self) -> bool:
        filled = [cell for cell in self.cells.values() if cell]
        return 2 * sum(map(is_value, filled)) > len(filled)


def plates_at(grid: Grid, index: int) -> list[Plate]:
    """The grids under a row that numbers a plate's columns, if this row does."""
    header = [_NOT_A_NUMBER.sub("", cell) for cell in grid.rows[index][:_WIDEST]]
    left = next((i for i, cell in enumerate(header[:6]) if cell.isdecimal()), 0)
    runs = groupby(enumerate(header[left:], left), lambda each: each[1].isdecimal())
    sides = [{i: int(cell[:9]) for i, cell in run} for is_number, run in runs if is_number and left]
    columns = list(sides[0].values()) if sides else [0]
    counts = columns == list(range(columns[0], columns[0] + len(columns)))
    if not (counts and 0 < columns[0] < columns[-1] <= 48):
        return list(_in_one_row(grid, index))
    sides = [places for places in sides if list(places.values()) == columns]
    return [
        plate._replace(side=side if sides[1:] else 0)
        for side, places in enumerate(sides, 1)
        for plate in list(_lettered(grid, index, places, left))
        or _unlettered(grid, index, places, left)
    ]


def _in_one_row(grid: Grid, index: int) -> Iterator[Plate]:
    """Wells that stand over a single row of readings."""
    names, *below = grid.rows[index : index + 3]
    filled = (sum(map(is_value, row[:_WIDEST])) > len(names[:_WIDEST]) / 2 for row in below)
    has_wells = are_wells(names[:24]) and len(set(names[:24])) > _FEWEST_WELLS
    if has_wells and [*filled] in ([1], [1, 0]):
        cells = {
            well_name(name): cell_at(below[0], i) for i, name in enumerate(names) if place(name)
        }
        yield Plate(grid, index, index + 2, cells, list(filter(is_text, below[0][:1])))


def bare_plate(grid: Grid) -> Iterator[Plate]:
    """A sheet that is only the numbers of a whole plate."""
    widths = {len(row) for row in grid.rows[:_DEEPEST]}
    if set(map(_HEIGHTS.get, widths)) == {len(grid.rows)} or (widths, len(grid.rows)) == ({24}, 8):
        rows = enumerate(grid.rows)
        cells = {f"{row_letter(r)}{c}": cell for r, row in rows for c, cell in enumerate(row, 1)}
        if not any(map(is_text, cells.values())):
            yield Plate(grid, 0, len(grid.rows), cells, [])


def _lettered(grid: Grid, index: int, places: dict[int, int], left: int) -> Iterator[Plate]:
    """Each letter may have several rows, which are named at their right and are a grid each."""
    letters = [row_letter(i) for i in range(32)]
    stop = index + 1
    right = max(places) + 1
    layers: dict[tuple[int, str], dict[str, str]] = {}
    letter = ""
    depth = 0
    for row in grid.rows[stop : stop + _DEEPEST]:
        name = cell_at(row, right) if is_text(cell_at(row, right)) else ""
        if cell_at(row, left - 1) in letters:
            letter = row[left - 1]
            depth = 0
            letters = letters[letters.index(letter) + 1 :]
        elif not letter or any(row[:left]) or not name or grid.follows_gap(stop):
            break
        key = next((key for key in layers if key[0] == depth), (depth, name))
        cells = {f"{letter}{n}": cell_at(row, i) for i, n in places.items()}
        layers.setdefault(key, {}).update(cells)
        stop = stop + 1
        depth = depth + 1
    margin = grid.rows[index][:left] + (grid.rows[index + 1][: left - 1] if layers else [])
    for (_, name), cells in layers.items():
        if len(cells) > len(places):
            yield Plate(grid, index, stop, cells, [*margin, name] if len(name) > 2 else margin)


def _unlettered(grid: Grid, index: int, places: dict[int, int], left: int) -> Iterator[Plate]:
    """Grids under one header, each with a time or a temperature beside its first row alone."""
    rows = grid.rows
    start = index + 1
    height = _HEIGHTS.get(len(places), 0)
    while height and start < len(rows) and any(map(is_value, rows[start][:left])):
        stop = start + 1
        top = grid.numbers[start]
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
        margin = ["Time", rows[start][0]] if rows[start][0] else []
        yield Plate(grid, index if start == index + 1 else start, stop, cells, margin)
        start = stop


def plate_tables(plates: Sequence[Plate], form: Format, is_stepped: bool) -> Iterator[Table]:
    """A table for each read: the grids of numbers whose captions differ only in their times."""
    reads: dict[str, list[Plate]] = {}
    titles = dict[str, str]()
    counts = Counter(plate.grid.sheet for plate in plates)
    for plate in (each for each in plates if each.is_numeric):
        caption = [] if plate.margin[:1] == ["Time"] else plate.above[-_CAPTION:]
        time = time_in([plate.margin, *caption[::-1], [plate.grid.sheet]])
        title = _title(caption[-1:], plate.margin) + (f" read {plate.side}" if plate.side else "")
        if counts[plate.grid.sheet] == 1:  # then all that stands above it is about it
            title = titles.setdefault(_title([], plate.margin) or title, title)
            time = time or _stamp(plate, "time")
        reads.setdefault(title.strip(), []).append(plate._replace(time=time))
    for title, members in reads.items():
        timed = [each for each in members if each.time]
        lost = [each.grid.sheet or f"row {each.row}" for each in members if not each.time]
        is_timed = not lost or (len(timed) > len(lost) and not is_stepped)
        for run in _runs(_across_days(timed) if is_timed else members):
            if len(run) > (1 if run[0].time else 2):
                table = _table(title, run, form)
                if lost and is_timed:
                    table.notes.append(f"left out the reads that have no time: {listed(lost)}")
                yield table


def _stamp(plate: Plate, label: str) -> str:
    """The date or the time that stands beside a label, above a grid."""
    rows = ([*filter(None, row), ""] for row in plate.above)
    return next((r[1] for r in rows if r[0].lower().strip(": ") == label and is_time(r[1])), "")


def _across_days(reads: list[Plate]) -> list[Plate]:
    """Times of day on different dates count from the first."""
    dates = [_stamp(plate, "date") for plate in reads]
    if not all(dates) or len(set(dates)) < 2:
        return reads
    seconds = roughly([f"{d[:10]} {plate.time}" for d, plate in zip(dates, reads, strict=True)])
    if np.isnan(seconds).any():
        return reads
    times = map(clock, (seconds - seconds[0]).tolist())
    return [plate._replace(time=time) for plate, time in zip(reads, times, strict=True)]


def time_in(caption: Cells) -> str:
    """The time in a caption: "Cycle 2 (0 h 15 min)", or "Time [s]" and then a number."""
    for row in caption:
        cells = [cell for cell in row if cell]
        for cell, following in pairwise([*cells, ""]):
            if role(cell) == "time" and is_number(following):
                unit = unit_in(cell)
                return following + (unit.symbol if unit else "")
            if times := [time for time in map(str.strip, _TIME.findall(cell)) if is_elapsed(time)]:
                return str(min(times, key=lambda time: ":" in time))  # not the time of day
    return ""


def _title(caption: Cells, margin: Sequence[str]) -> str:
    """What a caption says beside when the grid was read."""
    said = [row for row in (*caption, margin) if role(next(filter(None, row), "")) not in _WHEN]
    text = _TIME.sub("", " ".join(cell for row in said for cell in row if not is_value(cell)))
    counter = r"(?i)\b(?:cycle|read|time(?:point)?|t|plate)\b\W*(?:nr|no)?\W*\d*|\(\s*\)|<>"
    return " ".join(re.sub(counter, "", text).split()).strip(" :-=,")


def _runs(members: list[Plate]) -> list[list[Plate]]:
    """Cut wherever the time starts again."""
    restarts = np.flatnonzero(np.diff(roughly([plate.time for plate in members])) <= 0) + 1
    return [members[start:stop] for start, stop in pairwise([0, *restarts, len(members)])]


def _table(title: str, run: Sequence[Plate], form: Format) -> Table:
    times = [plate.time for plate in run]
    wells = {name: 0 for p in run for name in p.cells}
    columns = {"Time": times} if all(times) else {}
    columns |= {name: [plate.cells.get(name, "") for plate in run] for name in wells}
    table = plain_table(columns, [plate.row for plate in run], run[0].grid, form)
    block = around([run[0].block, run[-1].block])
    return replace(table, layout="grids", title=title, timeless=not all(times), block=block)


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
            table.layout = "grids"
            table.block = block_of(grid, run[0][0], run[-1][0] + height + 1)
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
    count = counts.pop()
    lines = [(i, time_in([row])) for i, row in enumerate(grid.rows) if i not in rows]
    runs = [list(run) for has_time, run in groupby(lines, lambda line: bool(line[1])) if has_time]
    timed = next((run for run in runs if len(run) == count), [])
    columns = {"Time": [time for _, time in timed]} | columns if timed else columns
    table = plain_table(columns, range(1, count + 1), grid, form)
    table.layout = "grids"
    table.timeless = not timed
    table.block = around(block_of(grid, i, i + 1) for i in [*rows, *dict(timed)])
    yield table


def _packed(row: list[str]) -> dict[str, list[str]]:
    cells = list(filter(None, row)) if any(map(place, row[:2])) else []
    starts = [i for i, cell in enumerate(cells) if place(cell)]
    wells = {cells[a]: cells[a + 1 : b] for a, b in pairwise([*starts, len(cells)])}
    is_read = all(sum(map(is_value, each)) >= _FEWEST for each in wells.values())
    return wells if len(wells) > 1 and is_read else {}


WHOLE_SHEET = bare_grids, packed_wells  # the layouts that no one row shows
