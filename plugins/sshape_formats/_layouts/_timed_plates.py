"""Tables that have a plate's grid for each time, with that time in its caption."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sshape.reader import clock, listed, unit_in
from sshape_formats._cells import is_elapsed, is_number, is_time, is_value
from sshape_formats._files._grid import Cells, around
from sshape_formats._layouts._plates import Plate
from sshape_formats._names import IDENTIFIERS, PROGRESS, role
from sshape_formats._table import Format, Table, plain_table
from sshape_formats._values import roughly

_TIME = re.compile(r"\d+:\d\d(?::\d\d(?:\.\d+)?)?|(?:\d[\d.,]* ?(?:h|min|sec|s)[a-z]*\b ?)+")
_COUNTER = re.compile(
    r"(?i)\b(?:cycle|read|time(?:point)?|t|plate)\b\W*(?:nr|no)?\W*\d*|\(\s*\)|<>"
)
_CAPTION = 4  # rows above a grid that may say when it was read


def plate_tables(plates: Sequence[Plate], form: Format, is_stepped: bool) -> Iterator[Table]:
    """A table for each read. `is_stepped` says that the user gave the time between readings."""
    for title, grids in _reads(plates).items():
        timed = [plate for plate in grids if plate.time]
        untimed = [plate.grid.sheet or f"row {plate.row}" for plate in grids if not plate.time]
        goes_by_times = not untimed or (len(timed) > len(untimed) and not is_stepped)
        for run in _runs(_across_days(timed) if goes_by_times else grids):
            fewest = 2 if run[0].time else 3
            if len(run) < fewest:
                continue
            table = _table(title, run, form)
            if untimed and goes_by_times:
                table.notes.append(f"left out the reads that have no time: {listed(untimed)}")
            yield table


def time_in(caption: Cells) -> str:
    """The time in a caption: "Cycle 2 (0 h 15 min)", or "Time [s]" and then a number."""
    for row in caption:
        cells = [cell for cell in row if cell]
        for cell, following in pairwise([*cells, ""]):
            if role(cell) == "time" and is_number(following):
                unit = unit_in(cell)
                return following + (unit.symbol if unit else "")
            times = list(filter(is_elapsed, map(str.strip, _TIME.findall(cell))))
            if times:  # of several, one with a colon is the time of day
                return min(times, key=lambda time: ":" in time)
    return ""


def _reads(plates: Sequence[Plate]) -> dict[str, list[Plate]]:
    """The grids of numbers whose captions differ only in their times, by their title."""
    reads: dict[str, list[Plate]] = {}
    first_titles: dict[str, str] = {}  # of grids that have a sheet each, by what their margins say
    grids_on_sheet = Counter(plate.grid.sheet for plate in plates)
    for plate in plates:
        if not plate.is_numeric:
            continue
        caption = [] if plate.margin[:1] == ["Time"] else plate.above[-_CAPTION:]
        time = time_in([plate.margin, *reversed(caption), [plate.grid.sheet]])
        title = _title([*caption[-1:], plate.margin])
        if plate.side:
            title += f" read {plate.side}"
        if grids_on_sheet[plate.grid.sheet] == 1:  # then all that stands above it is about it
            title = first_titles.setdefault(_title([plate.margin]) or title, title)
            time = time or _stamp(plate, "time")
        reads.setdefault(title.strip(), []).append(plate._replace(time=time))
    return reads


def _title(caption: Cells) -> str:
    """What a caption says besides when the grid was read."""
    texts = []
    for row in caption:
        label = next(filter(None, row), "")
        if role(label) not in (*PROGRESS, *IDENTIFIERS):
            texts += [cell for cell in row if not is_value(cell)]
    text = _COUNTER.sub("", _TIME.sub("", " ".join(texts)))
    return " ".join(text.split()).strip(" :-=,")


def _stamp(plate: Plate, label: str) -> str:
    """The date or the time that stands beside a label, above a grid."""
    for row in plate.above:
        first, second, *_ = [*filter(None, row), ""]
        if first.lower().strip(": ") == label and is_time(second):
            return second
    return ""


def _across_days(grids: list[Plate]) -> list[Plate]:
    """Times of day on different dates count from the first."""
    dates = [_stamp(plate, "date") for plate in grids]
    if not all(dates) or len(set(dates)) < 2:
        return grids
    moments = [f"{date[:10]} {plate.time}" for date, plate in zip(dates, grids, strict=True)]
    seconds = roughly(moments)
    if np.isnan(seconds).any():
        return grids
    times = map(clock, (seconds - seconds[0]).tolist())
    return [plate._replace(time=time) for plate, time in zip(grids, times, strict=True)]


def _runs(grids: list[Plate]) -> list[list[Plate]]:
    """Cut wherever the time starts again."""
    steps = np.diff(roughly([plate.time for plate in grids]))
    restarts = np.flatnonzero(steps <= 0) + 1
    return [grids[start:stop] for start, stop in pairwise([0, *restarts, len(grids)])]


def _table(title: str, run: Sequence[Plate], form: Format) -> Table:
    times = [plate.time for plate in run]
    columns = {"Time": times} if all(times) else {}
    for well in dict.fromkeys(well for plate in run for well in plate.cells):
        columns[well] = [plate.cells.get(well, "") for plate in run]
    table = plain_table(columns, [plate.row for plate in run], run[0].grid, form)
    block = around([run[0].block, run[-1].block])
    return replace(table, layout="grids", title=title, timeless=not all(times), block=block)
