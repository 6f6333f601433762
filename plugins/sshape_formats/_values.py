"""Read a column as numbers, dates or durations, and say where it cannot be read."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape import InputError
from sshape.reader import LARGE_INTEGER, Array, floats, given, meaning, option
from sshape_formats import _cells
from sshape_formats._cells import NUMBER, PLAIN, as_number, is_missing, is_number, is_time, terms
from sshape_formats._table import Format, Table, Values, typed

if TYPE_CHECKING:
    import pandas as pd

# A column is matched as one text with a cell a line, which is many times faster than cell by cell.
_LINES = re.ASCII | re.MULTILINE
_ONLY = {
    mark: re.compile(rf"^(?!(?:{NUMBER[other]})$)(?:{NUMBER[mark]})$", _LINES)
    for mark, other in [("point", "comma"), ("comma", "point")]
}
_NOT = {mark: re.compile(rf"^(?!(?:{number})$).*$", _LINES) for mark, number in NUMBER.items()}
_AMBIGUOUS = re.compile(rf"^{_cells.EITHER_WAY}$", _LINES)
_SIGNS = {"point": ".", "comma": ","}
_FOR_PYTHON = {"point": str.maketrans("", "", ", %"), "comma": str.maketrans(",", ".", ". %")}
_DECIMALS = re.compile(r"(?:-?[0-9.]{1,30};)+")  # which need no reader, and are the commonest
_IN_PLAIN_NUMBERS = b"-+.eE0123456789\n"
_GLIMPSE = 10_000  # letters
_GUESSES = (
    Format(decimal="point", date_order="dmy", clock="m:ss"),
    Format(decimal="comma", date_order="mdy", clock="h:mm"),
)
DATE_ORDERS = ("dmy", "mdy", "ymd")
CLOCKS = ("h:mm", "m:ss")
_DAY = 86400  # seconds


class NumberReader:
    """Reads the columns of one table."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def read(self, column: int, exact: bool = False) -> Values:
        """With `exact`, integers that floats would round, such as nanosecond clocks, stay so."""
        cells = self._table.columns[column]
        if has_units(cells):
            return self._read_quantities(column)
        return self._read(column, self._text(column), exact)

    def _read_quantities(self, column: int) -> Values:
        """Numbers with units, all in the smallest unit of the kind that comes first."""
        cells = self._table.columns[column]
        each = [terms(cell) for cell in cells]
        units = [unit for parts in each for _, unit in parts]
        unit = min((u for u in units if u.kind == units[0].kind), key=lambda u: u.size)
        firsts = [parts[0][0] if parts else c for parts, c in zip(each, cells, strict=True)]
        data, faults, _ = self._read(column, "\n".join(c.translate(PLAIN) for c in firsts), False)
        for row, parts in enumerate(each):
            if parts and parts[0][1].kind == unit.kind:
                rest = sum(as_number(number) * other.size for number, other in parts[1:])
                data[row] = float(f"{(data[row] * parts[0][1].size + rest) / unit.size:.15g}")
            elif parts or abs(data[row]) > 0:  # zero needs no unit
                faults[row] = f"in {unit.symbol} or a like unit, as others are"
        return Values(data, faults, unit.symbol)

    def _read(self, column: int, text: str, exact: bool) -> Values:
        if (plain := self._read_plainly(text)) is not None:
            return Values(plain, {})
        mark = self._table.format.decimal or self._decimal_mark(column, text)
        cells = text.translate(_FOR_PYTHON[mark]).split("\n")
        faults = {}
        for row, cell in _matches(_NOT[mark], text):
            cells[row] = "nan"
            if not is_missing(cell) and cell not in _cells.DASHES:
                other = any(pattern.fullmatch(cell) for pattern in _ONLY.values())
                faults[row] = f"a number with a decimal {mark}" if other else "a number"
        data = np.array(cells, dtype=np.float64)
        faults |= dict.fromkeys(np.flatnonzero(np.isinf(data)).tolist(), "a finite number")
        if "%" in text:  # 50% reads as 50, which is right only if all its neighbours say % too
            bare = (i for i, cell in enumerate(text.split("\n")) if not cell.endswith("%"))
            faults |= {i: "a percentage, as others are" for i in bare if np.isfinite(data[i])}
        large = exact and (np.abs(data) > LARGE_INTEGER).any()
        if large and not faults and re.fullmatch(r"[-\dna]+", "".join(cells)):
            return Values(np.array([None if c == "nan" else int(c) for c in cells], object), faults)
        return Values(data, faults)

    def _read_plainly(self, text: str) -> Array | None:
        """The column, if every cell is surely a number as Python writes one, as most are."""
        has_no_doubt = "." not in text or _ONLY["point"].search(
            text, 0, text.rfind("\n", 0, _GLIMPSE)
        )
        has_other_marks = text.encode().translate(None, _IN_PLAIN_NUMBERS)
        if self._table.format.decimal == "comma" or not has_no_doubt or has_other_marks:
            return None
        with suppress(ValueError):
            cells = text.split("\n")
            if "" in cells:
                cells = [cell or "nan" for cell in cells]
            numbers = np.fromiter(map(float, cells), np.float64, len(cells))
            return None if (np.abs(numbers) > LARGE_INTEGER).any() else numbers
        return None

    def _text(self, column: int) -> str:
        cells = self._table.columns[column]
        text = "\n".join(cells)
        if text.isascii() and "'" not in text and text.count("\n") == len(cells) - 1:
            return text
        return "\n".join(cell.translate(PLAIN) for cell in cells)

    def _decimal_mark(self, column: int, text: str) -> str:
        """The column's own evidence counts first, then the file's; a guess is never made."""
        if marks := _marks(text):
            return marks[0]
        row, cell = next(_matches(_AMBIGUOUS, text), (0, ""))
        if not cell:
            return "point"
        if len(self._file_marks) == 1:
            return self._file_marks[0]
        if not self._file_marks and "," not in text and self._table.delimiter != ";":
            return "point"
        raise InputError(
            f"{self._table.where(column, row)}: {_cells.quoted(cell)} may have a decimal mark or a "
            f"thousands separator; pass {option('decimal', 'comma')} or "
            f"{option('decimal', 'point')}"
        )

    @cached_property
    def _file_marks(self) -> list[str]:
        return sorted({m for i in range(len(self._table.names)) for m in _marks(self._text(i))})


def has_units(cells: Sequence[str]) -> bool:
    """Whether most of a column's first values are written like "600s"."""
    sample = [cell for cell in cells[:100] if cell]
    count = sum(bool(terms(cell)) for cell in sample if not cell[-1].isdecimal())
    return count > 0 and count > sum(map(is_number, sample))


def _marks(text: str) -> list[str]:
    """The decimal marks that some cell can only be read with, the commoner first."""
    marks = [m for m, only in _ONLY.items() if ("," in text or "." in text) and only.search(text)]
    return sorted(marks, key=lambda mark: -text.count(_SIGNS[mark]))


def _matches(pattern: re.Pattern[str], text: str) -> Iterator[tuple[int, str]]:
    """The index and content of each line that matches."""
    row = position = 0
    for match in pattern.finditer(text):
        row += text.count("\n", position, match.start())
        position = match.start()
        yield row, match[0]


def read_x(table: Table, column: int, reader: NumberReader) -> Values:
    """Read a column as numbers, dates or durations, whichever most of its first cells are."""
    cells = [cell for cell in table.columns[column][:1000] if cell]
    times = [cell for cell in cells if is_time(cell) and not is_number(cell)]
    if len(times) <= sum(map(is_number, cells)) or has_units(cells):
        return reader.read(column, exact=True)
    durations = sum(bool(_cells.DURATION.fullmatch(cell.translate(PLAIN))) for cell in times)
    return (read_durations if 2 * durations > len(times) else read_dates)(table, column)


def read_typed(argument: str, text: str, form: Format) -> tuple[Any, str]:
    """One value of x that the user gave, and its unit."""
    table = typed(argument, [text.strip()], form._replace(decimal=form.decimal or "point"))
    data, faults, unit = read_x(table, 0, NumberReader(table))
    if faults or data[0] != data[0]:
        raise InputError(f"{given(argument, text)} is not a number, a time such as 90min or a date")
    return data[0], unit


def roughly(cells: Sequence[str]) -> Array:
    """What `read_x` makes of some cells, as floats, before anything is known of their file.

    Where they can be read in two ways, it is the way in which they fall less often. The values are
    finite or NaN, and small enough to be added up or subtracted.
    """
    if _DECIMALS.fullmatch("".join(f"{c};" for c in cells)):
        with suppress(ValueError):
            return np.array(cells, np.float64)
    found = []
    for form in _GUESSES:
        table = typed("x", cells, form)
        try:
            data, faults, _ = read_x(table, 0, NumberReader(table))
        except InputError:  # which will be said if these cells are used
            return np.full(len(cells), np.nan)
        values = as_floats(data)
        values = np.where(np.isinf(values), np.nan, values.clip(-1e303, 1e303))
        found.append(((len(faults), np.count_nonzero(np.diff(values) < 0)), values))
        if not any(found[0][0]):
            break
    return min(found, key=lambda each: each[0])[1]


def as_floats(values: Any) -> Array:
    """Values of x as numbers, with durations and dates in seconds."""
    if values.dtype.kind not in "mM":
        return floats("x", np.asarray(values))
    micros = np.asarray(values, f"{values.dtype.kind}8[us]")
    return np.asarray((micros - np.zeros(1, micros.dtype)) / np.timedelta64(1, "s"))


def first_fault(table: Table, column: int, values: Values, rows: Any = None) -> str | None:
    """The message for the first unreadable cell, among some rows or all."""
    if not values.faults:
        return None
    bad = values.faults if rows is None else (i for i in rows.tolist() if i in values.faults)
    if (row := min(bad, default=None)) is None:
        return None
    if table.columns[column][row] == _cells.UNCALCULATED:
        return (
            f"{table.where(column, row)}: the formula has no stored value; open the workbook in a "
            "spreadsheet program and save it, so that its formulas are calculated"
        )
    cell = _cells.quoted(table.columns[column][row])
    wanted = values.faults[row]
    return f"{table.where(column, row)}: {cell} is not {wanted}; correct it, or write NA"


def read_durations(table: Table, column: int) -> Values:
    clock = table.format.clock or _clock_shown(table, column)

    def parse(row: int, cell: str) -> float:
        match = _cells.DURATION.fullmatch(cell)
        if not match:
            raise ValueError(cell)
        short = not (match["s"] or match["half"] or match["d"])
        if fraction := match["fraction"]:
            return (-1 if match["sign"] else 1) * (_seconds(match) / 60 + float(f".{fraction[1:]}"))
        if short and not clock:
            raise InputError(
                f"{table.where(column, row)}: {_cells.quoted(cell)} may be hours and minutes, or "
                f"minutes and seconds; pass {option('clock', 'h:mm')} or {option('clock', 'm:ss')}"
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
    after = seconds[drops[0] + 1]
    overnight = steps[drops] + _DAY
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
    return None


def _passes_the_hour(short: str, long: str) -> bool:
    before, after = (_cells.DURATION.fullmatch(cell.translate(PLAIN)) for cell in (short, long))
    if not before or not after or before["half"] or after["half"]:
        return False
    return 0 < _seconds(after) - _seconds(before) / 60 <= 3600 <= _seconds(after)


def read_dates(table: Table, column: int) -> Values:
    """In the order of day, month and year that was given, or else in the only one that fits."""
    cells = [cell.translate(PLAIN) for cell in table.columns[column]]
    matches = [_cells.DATE.fullmatch(cell) for cell in cells]
    orders = [table.format.date_order] if table.format.date_order else list(DATE_ORDERS)
    if all(_order_shown(match) for match in matches if match):
        orders = orders[:1]
    readings = [_dates_in_order(matches, order) for order in orders]
    fewest = min(dates.isna().sum() for dates in readings)
    dates, *others = (each for each in readings if each.isna().sum() == fewest)
    for other in others:
        for row in np.flatnonzero((dates != other) & (dates.notna() | other.notna())).tolist():
            raise InputError(
                f"{table.where(column, row)}: {_cells.quoted(cells[row])} can be read as more than "
                f"one date; pass {option('date_order')} with {', '.join(DATE_ORDERS)}"
            )

    gaps = np.flatnonzero(dates.isna()).tolist()
    faults = {row: "a date" for row in gaps if not is_missing(cells[row])}
    zones = {row: match["zone"] for row, match in enumerate(matches) if match}
    first = next((row for row in zones if row not in faults), None)
    has_zone = first is not None and bool(zones[first])
    for row, zone in zones.items():
        if bool(zone) != has_zone:
            faults.setdefault(row, f"a date {'with' if has_zone else 'without'} a time zone")
    dates[list(faults)] = None
    offset = zones[first].upper().replace("UTC", "Z") if first is not None and has_zone else ""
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

    texts = pd.Series([match and year_first(match) for match in matches], dtype=object)
    dates = pd.to_datetime(texts, format="mixed", yearfirst=True, utc=True, errors="coerce")
    return dates.dt.as_unit("us")


def _each(table: Table, column: int, parse: Callable[[int, str], Any], expected: str) -> Values:
    values = []
    faults = {}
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


def as_labels(table: Table, column: int) -> list[object]:
    """A column that describes wells: numbers if that loses nothing, and else its text.

    The names of samples and targets are always text, since 1.1 and 1.10 may be two of them.
    """
    cells = table.columns[column]
    kinds = list(set(cells) - {""})
    text: list[object] = [cell or None for cell in cells]
    has_padding = any(cell[:2].isdecimal() and cell[0] == "0" for cell in kinds)
    if meaning(table.names[column]) in ("sample", "target") or has_padding:
        return text
    if not kinds or not all(is_number(cell) and "%" not in cell for cell in kinds):
        return text
    is_dose = meaning(table.names[column]) in ("dose", "concentration", "dilution", "amount")
    try:
        numbers, faults, _ = NumberReader(table).read(column)
    except InputError:
        if is_dose:
            raise
        return text
    are_merged = len(set(numbers[~np.isnan(numbers)].tolist())) < len(kinds) and not is_dose
    if faults or are_merged or (np.abs(numbers) > LARGE_INTEGER).any():
        return text
    kind = int if all(cell.isdecimal() for cell in kinds) else float
    return [kind(number) if cell else None for cell, number in zip(cells, numbers, strict=True)]
