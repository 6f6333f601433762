"""Read a column as durations or as dates, and say where it cannot be read."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sshape import InputError
from sshape.reader import Array, option
from sshape_formats._cells import DATE, DURATION, PLAIN, is_missing, quoted
from sshape_formats._table import Table, Values

if TYPE_CHECKING:
    import pandas as pd

DATE_ORDERS = ("dmy", "mdy", "ymd")
CLOCKS = ("h:mm", "m:ss")
_DAY = 86400  # seconds


def read_durations(table: Table, column: int) -> Values:
    """Such as 1:30:00. What 1:30 means must be given, or shown by the column."""
    clock = table.format.clock or _clock_shown(table, column)
    seconds = np.full(table.length, np.nan)
    faults = {}
    for row, cell in enumerate(table.columns[column]):
        if is_missing(cell):
            continue
        match = DURATION.fullmatch(cell.translate(PLAIN))
        if match and _has_two_meanings(match) and not clock:
            raise InputError(
                f"{table.where(column, row)}: {quoted(match[0])} may be hours and minutes, or "
                f"minutes and seconds; pass {option('clock', 'h:mm')} or {option('clock', 'm:ss')}"
            )
        try:
            seconds[row] = _duration(match, clock)
        except (ValueError, OverflowError):
            faults[row] = "a duration such as 1:30:00"

    rows = np.flatnonzero(~np.isnan(seconds))
    if (midnight := _midnight(seconds[rows])) is not None:
        raise InputError(
            f"{table.where(column, int(rows[midnight]))}: the time of day passes midnight; "
            "add the date, or keep counting hours (25:00:00)"
        )
    return Values(np.rint(seconds * 1e6).astype("m8[us]"), faults)


def _has_two_meanings(duration: re.Match[str]) -> bool:
    """As 1:30 has, with no seconds, fraction, days or "pm"."""
    return not any(duration.group("s", "fraction", "d", "half"))


def _duration(match: re.Match[str] | None, clock: str | None) -> float:
    """In seconds."""
    if match is None:
        raise ValueError
    seconds = _seconds(match)
    if fraction := match["fraction"]:  # which only minutes and seconds have
        seconds = seconds / 60 + float(f".{fraction[1:]}")
    elif _has_two_meanings(match) and clock == "m:ss":
        seconds /= 60
    else:
        seconds += _DAY * int(match["d"] or 0)
    return -seconds if match["sign"] else seconds


def _seconds(match: re.Match[str]) -> float:
    """Those of a clock, if its first two parts are hours and minutes."""
    hours = int(match["h"] or 0)
    if match["half"]:
        if not 1 <= hours <= 12:
            raise ValueError(hours)
        hours %= 12
        if match["half"].lower() == "p":
            hours += 12
    return 3600 * hours + 60 * int(match["m"] or 0) + float((match["s"] or "0").replace(",", "."))


def _midnight(seconds: Array) -> int | None:
    """The first reading of the second day, if these are the times of day of one run."""
    steps = np.diff(seconds)
    drops = np.flatnonzero(steps < 0)
    if len(seconds) < 4 or not drops.size or seconds.max() >= _DAY:
        return None
    after = seconds[drops[0] + 1]
    overnight = steps[drops] + _DAY
    ends_earlier = len(drops) == 1 and seconds[-1] < seconds[0] and overnight[0] < _DAY / 2
    usual = np.median(steps)
    keeps_step = (overnight <= 2 * usual).all() and seconds[0] > after + usual
    return int(drops[0]) + 1 if ends_earlier or keeps_step else None


def _clock_shown(table: Table, column: int) -> str | None:
    """What 1:30 means, if the name says, or if 59:30 is followed by 1:00:00."""
    in_name = re.search(r"(h:mm)\b(?!:)|(?<![:m])m?m:ss", table.names[column].lower())
    if in_name:
        return "h:mm" if in_name[1] else "m:ss"
    cells = table.columns[column]
    if any(re.fullmatch(r"\d+:\d\d[.,]\d+", cell) for cell in cells[:10]):
        return "m:ss"
    turn = next((i for i, cell in enumerate(cells) if cell.count(":") == 2), 0)
    if turn > 1 and _passes_the_hour(cells[turn - 1], cells[turn]):
        return "m:ss"
    return None


def _passes_the_hour(short: str, long: str) -> bool:
    """Whether minutes and seconds are followed, within an hour, by a clock of an hour or more."""
    before, after = (DURATION.fullmatch(cell.translate(PLAIN)) for cell in (short, long))
    if not before or not after or before["half"] or after["half"]:
        return False
    step = _seconds(after) - _seconds(before) / 60
    return 0 < step <= 3600 and _seconds(after) >= 3600


def read_dates(table: Table, column: int) -> Values:
    """In the order of day, month and year that was given, or else in the only one that fits."""
    cells = [cell.translate(PLAIN) for cell in table.columns[column]]
    matches = [DATE.fullmatch(cell) for cell in cells]
    orders = [table.format.date_order] if table.format.date_order else list(DATE_ORDERS)
    if all(_order_shown(match) for match in matches if match):
        orders = orders[:1]
    readings = [_dates_in_order(matches, order) for order in orders]
    fewest = min(dates.isna().sum() for dates in readings)
    dates, *others = (each for each in readings if each.isna().sum() == fewest)
    for other in others:
        for row in np.flatnonzero((dates != other) & (dates.notna() | other.notna())).tolist():
            raise InputError(
                f"{table.where(column, row)}: {quoted(cells[row])} can be read as more than "
                f"one date; pass {option('date_order')} with {', '.join(DATE_ORDERS)}"
            )

    gaps = np.flatnonzero(dates.isna()).tolist()
    faults = {row: "a date" for row in gaps if not is_missing(cells[row])}
    zones = {row: match["zone"] for row, match in enumerate(matches) if match}
    first_zone = next((zone for row, zone in zones.items() if row not in faults), None) or ""
    has_zone = bool(first_zone)
    for row, zone in zones.items():
        if bool(zone) != has_zone:
            faults.setdefault(row, f"a date {'with' if has_zone else 'without'} a time zone")
    dates = dates.mask(dates.index.isin(faults))
    offset = first_zone.upper().replace("UTC", "Z")
    own_zone = dt.time.fromisoformat(f"00:00{offset}").tzinfo
    return Values(dates.dt.tz_convert(own_zone), faults)


def _order_shown(date: re.Match[str]) -> str | None:
    """A month's name, or a year in front, leaves no choice."""
    if date["a"].isalpha():
        return "mdy"
    if len(date["a"]) == 4:
        return "ymd"
    return "dmy" if date["b"].isalpha() else None


def _dates_in_order(matches: Sequence[re.Match[str] | None], order: str) -> "pd.Series":
    """The dates in UTC, with NaT for those that are none.

    pandas reads them. It is given the year first, since it would swap any day and month that fit
    only the other way round.
    """
    import pandas as pd

    def year_first(date: re.Match[str]) -> str | None:
        parts = dict(zip(_order_shown(date) or order, date.group("a", "b", "c"), strict=True))
        year = parts["y"]
        if len(year) == 2:
            year = ("20" if year < "69" else "19") + year
        if len(year) != 4 or (parts["m"].isdecimal() and int(parts["m"]) > 12):
            return None
        time = date.string[date.end("c") :].lstrip("T, ").replace(",", ".")
        return f"{year}-{parts['m'][:3]}-{parts['d']} {time}".strip()

    def in_utc(date: re.Match[str] | None) -> "pd.Timestamp | None":
        # One at a time, since for a whole column pandas 2 allows only the years 1678 to 2261.
        try:
            return pd.Timestamp(date and year_first(date), tz="UTC")
        except ValueError:
            return None

    return pd.Series(list(map(in_utc, matches)), dtype="datetime64[us, UTC]")
