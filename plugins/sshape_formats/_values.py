"""Read a column as numbers, or as whatever its x is written in, and say where it cannot be read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from sshape import InputError
from sshape.reader import LARGE_INTEGER, Array, Indices, floats, given, meaning, option
from sshape_formats import _cells
from sshape_formats._cells import NUMBER, PLAIN, as_number, is_missing, is_number, is_time, terms
from sshape_formats._table import Format, Table, Values, typed
from sshape_formats._times import read_dates, read_durations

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
_INTEGER_OR_NAN = re.compile(r"-?\d+|nan")
_GLIMPSE = 10_000  # letters
_GUESSES = (
    Format(decimal="point", date_order="dmy", clock="m:ss"),
    Format(decimal="comma", date_order="mdy", clock="h:mm"),
)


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
        terms_by_row = list(map(terms, cells))
        units = [unit for parts in terms_by_row for _, unit in parts]
        like_units = [unit for unit in units if unit.kind == units[0].kind]
        smallest = min(like_units, key=lambda unit: unit.size)

        # The first number of each cell is read as a column, which shows its decimal mark.
        firsts = []
        for parts, cell in zip(terms_by_row, cells, strict=True):
            firsts.append((parts[0][0] if parts else cell).translate(PLAIN))
        data, faults, _ = self._read(column, "\n".join(firsts), exact=False)
        for row, parts in enumerate(terms_by_row):
            first_unit = parts[0][1] if parts else None
            if first_unit and first_unit.kind == smallest.kind:
                rest = sum(as_number(number) * unit.size for number, unit in parts[1:])
                amount = (float(data[row]) * first_unit.size + rest) / smallest.size
                data[row] = float(f"{amount:.15g}")
                if np.isinf(data[row]):
                    faults[row] = "a finite number"
            elif parts or abs(data[row]) > 0:  # zero needs no unit
                faults[row] = f"in {smallest.symbol} or a like unit, as others are"
        return Values(data, faults, smallest.symbol)

    def _read(self, column: int, text: str, exact: bool) -> Values:
        """`text` has the column's cells, one a line."""
        if (plain := self._read_plainly(text)) is not None:
            return Values(plain, {})
        mark = self._table.format.decimal or self._decimal_mark(column, text)
        cells = text.translate(_FOR_PYTHON[mark]).split("\n")
        faults = {}
        for row, cell in _matches(_NOT[mark], text):
            cells[row] = "nan"
            if not is_missing(cell) and cell not in _cells.DASHES:
                has_other_mark = any(pattern.fullmatch(cell) for pattern in _ONLY.values())
                faults[row] = f"a number with a decimal {mark}" if has_other_mark else "a number"
        data = np.array(cells, dtype=np.float64)
        for row in np.flatnonzero(np.isinf(data)).tolist():
            faults[row] = "a finite number"
        if "%" in text:  # 50% reads as 50, which is right only if all its neighbours say % too
            for row, cell in enumerate(text.split("\n")):
                if not cell.endswith("%") and np.isfinite(data[row]):
                    faults[row] = "a percentage, as others are"

        would_be_rounded = exact and (np.abs(data) > LARGE_INTEGER).any()
        if would_be_rounded and not faults and all(map(_INTEGER_OR_NAN.fullmatch, cells)):
            integers = [None if cell == "nan" else int(cell) for cell in cells]
            return Values(np.array(integers, object), faults)
        return Values(data, faults)

    def _read_plainly(self, text: str) -> Array | None:
        """The column, if every cell is surely a number as Python writes one, as most are."""
        first_lines = text[: max(text.rfind("\n", 0, _GLIMPSE), 0)]
        points_may_group = "." in text and not _ONLY["point"].search(first_lines)
        has_other_marks = text.encode().translate(None, _IN_PLAIN_NUMBERS)
        if self._table.format.decimal == "comma" or points_may_group or has_other_marks:
            return None
        cells = text.split("\n")
        if "" in cells:
            cells = [cell or "nan" for cell in cells]
        try:
            numbers = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None
        return None if (np.abs(numbers) > LARGE_INTEGER).any() else numbers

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
        texts = map(self._text, range(len(self._table.names)))
        return sorted({mark for text in texts for mark in _marks(text)})


def has_units(cells: Sequence[str]) -> bool:
    """Whether most of a column's first values are written like "600s"."""
    sample = [cell for cell in cells[:100] if cell]
    count = sum(bool(terms(cell)) for cell in sample if not cell[-1].isdecimal())
    return count > 0 and count > sum(map(is_number, sample))


def _marks(text: str) -> list[str]:
    """The decimal marks that some cell can only be read with, the commoner first."""
    if "," not in text and "." not in text:
        return []
    marks = [mark for mark, pattern in _ONLY.items() if pattern.search(text)]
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
    if _DECIMALS.fullmatch(";".join(cells) + ";"):
        with suppress(ValueError):
            return np.array(cells, np.float64)
    best = np.full(len(cells), np.nan)
    least_trouble = None
    for form in _GUESSES:
        table = typed("x", cells, form)
        try:
            data, faults, _ = read_x(table, 0, NumberReader(table))
        except InputError:  # which will be said if these cells are used
            return np.full(len(cells), np.nan)
        values = as_floats(data)
        values = np.where(np.isinf(values), np.nan, values.clip(-1e303, 1e303))
        trouble = len(faults), np.count_nonzero(np.diff(values) < 0)
        if least_trouble is None or trouble < least_trouble:
            best = values
            least_trouble = trouble
        if not any(trouble):
            break
    return best


def as_floats(values: Any) -> Array:
    """Values of x as numbers, with durations and dates in seconds."""
    if values.dtype.kind not in "mM":
        return floats("x", np.asarray(values))
    micros = np.asarray(values, f"{values.dtype.kind}8[us]")
    return np.asarray((micros - np.zeros(1, micros.dtype)) / np.timedelta64(1, "s"))


def first_fault(
    table: Table, column: int, values: Values, rows: Indices | None = None
) -> str | None:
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
