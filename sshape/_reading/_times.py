"""Read a column as dates or as durations."""

import datetime as dt
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sshape._data._arrays import Array
from sshape._errors import InputError, option
from sshape._reading._cells import DATE, DURATION, PLAIN, is_missing, quoted
from sshape._reading._table import Table, Values

DATE_ORDERS = ("dmy", "mdy", "ymd")
CLOCKS = ("h:mm", "m:ss")
_DAY = 86400  # seconds
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def read_durations(table: Table, column: int) -> Values:
    clock = table.format.clock or _clock_shown(table, column)

    def parse(row: int, cell: str) -> float:
        match = DURATION.fullmatch(cell)
        if not match:
            raise ValueError(cell)
        short = not (match["s"] or match["half"] or match["d"])
        if fraction := match["fraction"]:
            return (-1 if match["sign"] else 1) * (_seconds(match) / 60 + float(f".{fraction[1:]}"))
        if short and not clock:
            raise InputError(
                f"{table.where(column, row)}: {quoted(cell)} may be hours and minutes, or minutes "
                f"and seconds; pass {option('clock', 'h:mm')} or {option('clock', 'm:ss')}"
            )
        seconds = _seconds(match) / (60 if short and clock == "m:ss" else 1)
        return (-1 if match["sign"] else 1) * (seconds + _DAY * int(match["d"] or 0))

    parsed, faults, _ = _each(table, column, parse, "a duration such as 1:30:00")
    seconds = np.array(parsed, dtype=np.float64)
    rows = np.flatnonzero(~np.isnan(seconds))
    if (midnight := _midnight(seconds[rows])) is not None:
        raise InputError(
            f"{table.where(column, int(rows[midnight]))}: the time of day passes midnight; "
            "add the date, or keep counting hours (25:00:00)"
        )
    return Values(np.rint(seconds * 1e6).astype("m8[us]"), faults)


def _midnight(seconds: Array) -> int | None:
    """The first reading of the second day, if these are the times of day of one run."""
    steps = np.diff(seconds)
    drops = np.flatnonzero(steps < 0)
    if len(seconds) < 4 or not drops.size or seconds.max() >= _DAY:
        return None
    after, overnight = seconds[drops[0] + 1], steps[drops] + _DAY
    ends_earlier = len(drops) == 1 and seconds[-1] < seconds[0] and overnight[0] < _DAY / 2
    usual = np.median(steps)
    keeps_step = (overnight <= 2 * usual).all() and seconds[0] > after + usual
    return int(drops[0]) + 1 if ends_earlier or keeps_step else None


def _clock_shown(table: Table, column: int) -> str | None:
    """What 1:30 means, if the name says, or if 59:30 is followed by 1:00:00."""
    said = re.search(r"(h:mm)\b(?!:)|(?<![:m])m?m:ss", table.names[column].lower())
    if said:
        return "h:mm" if said[1] else "m:ss"
    cells = table.columns[column]
    if any(re.fullmatch(r"\d+:\d\d[.,]\d+", cell) for cell in cells[:10]):
        return "m:ss"
    turn = next((i for i, cell in enumerate(cells) if cell.count(":") == 2), 0)
    if turn > 1 and _passes_the_hour(cells[turn - 1], cells[turn]):
        return "m:ss"
    if table.layout == "grids" and not turn and any(cell.count(":") == 1 for cell in cells):
        remedy = f"if they are hours, pass {option('clock', 'h:mm')}"
        table.notes.append(f"read times such as 1:30 as m:ss; {remedy}")
        return "m:ss"
    return None


def _passes_the_hour(short: str, long: str) -> bool:
    before, after = (DURATION.fullmatch(cell.translate(PLAIN)) for cell in (short, long))
    if not before or not after or before["half"] or after["half"]:
        return False
    return 0 < _seconds(after) - _seconds(before) / 60 <= 3600 <= _seconds(after)


def read_dates(table: Table, column: int) -> Values:
    import pandas as pd

    cells = table.columns[column]
    orders = [table.format.date_order] if table.format.date_order else list(DATE_ORDERS)
    if all(cell[:4].isdecimal() for cell in cells if cell):
        orders = orders[:1]  # a year in front leaves no choice
    readings = [_each(table, column, partial(_date, order), "a date") for order in orders]
    fewest = min(len(each.faults) for each in readings)
    (dates, faults, _), *others = (each for each in readings if len(each.faults) == fewest)
    for row in (i for other in others for i, date in enumerate(dates) if date != other.data[i]):
        raise InputError(
            f"{table.where(column, row)}: {quoted(cells[row])} can be read as more than one date; "
            f"pass {option('date_order')} with {', '.join(DATE_ORDERS)}"
        )
    zone = next((date.tzinfo for date in dates if date), None)
    for row, date in enumerate(dates):
        if date and bool(date.tzinfo) != bool(zone):
            dates[row], faults[row] = None, f"a date {'with' if zone else 'without'} a time zone"
    # In microseconds, because pandas' own choice can be nanoseconds, which start in 1677.
    naive = [d and d.replace(tzinfo=None) - (d.utcoffset() or dt.timedelta()) for d in dates]
    series = pd.Series(np.array(naive, dtype="M8[us]"))
    return Values(series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series, faults)


def _each(table: Table, column: int, parse: Callable[[int, str], Any], expected: str) -> Values:
    values, faults = [], {}
    for row, cell in enumerate(table.columns[column]):
        try:
            values.append(None if is_missing(cell) else parse(row, cell.translate(PLAIN)))
        except InputError:
            raise
        except (ValueError, OverflowError):
            values.append(None)
            faults[row] = expected
    return Values(values, faults)


def _seconds(match: re.Match[str]) -> float:
    hours = int(match["h"] or 0)
    if match["half"]:
        if not 1 <= hours <= 12:
            raise ValueError(hours)
        hours = hours % 12 + 12 * (match["half"].lower() == "p")
    return 3600 * hours + 60 * int(match["m"] or 0) + float((match["s"] or "0").replace(",", "."))


def _date(order: str, _row: int, cell: str) -> dt.datetime:
    """Parse a date, in `order` unless the cell itself shows another."""
    match = DATE.fullmatch(cell)
    if not match:
        raise ValueError(cell)
    a, b, c = match.group("a", "b", "c")
    if a.isalpha():
        order = "mdy"
    elif len(a) == 4:
        order = "ymd"
    elif b.isalpha():
        order = "dmy"
    parts = dict(zip(order, (a, b, c), strict=True))
    if len(parts["y"]) not in (2, 4) or int(match["h"] or 0) > 24:
        raise ValueError(cell)
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900
    month = _MONTHS.index(parts["m"][:3].lower()) + 1 if parts["m"].isalpha() else int(parts["m"])
    zone = None
    if match["zone"]:
        offset = "Z" if match["zone"].isalpha() else match["zone"]
        zone = dt.time.fromisoformat(f"00:00{offset}").tzinfo
    day = dt.datetime(year, month, int(parts["d"]), tzinfo=zone)
    return day + dt.timedelta(seconds=_seconds(match))
