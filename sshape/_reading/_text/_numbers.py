"""Read a column as numbers, with the decimal mark that its file shows."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sshape._data._axis import LARGE_INTEGER
from sshape._errors import InputError, option
from sshape._reading._files._bulk import Parsed
from sshape._reading._table import Table
from sshape._reading._text._cells import (
    DASHES,
    EITHER_WAY,
    NUMBER,
    PLAIN,
    as_number,
    is_missing,
    is_number,
    quoted,
    terms,
)

# A column is matched as one text with a cell a line, which is many times faster than cell by cell.
_LINES = re.ASCII | re.MULTILINE
_ONLY = {
    mark: re.compile(rf"^(?!(?:{NUMBER[other]})$)(?:{NUMBER[mark]})$", _LINES)
    for mark, other in [("point", "comma"), ("comma", "point")]
}
_NOT = {mark: re.compile(rf"^(?!(?:{number})$).*$", _LINES) for mark, number in NUMBER.items()}
_AMBIGUOUS = re.compile(rf"^{EITHER_WAY}$", _LINES)
_SIGNS = {"point": ".", "comma": ","}
_FOR_PYTHON = {"point": str.maketrans("", "", ", %"), "comma": str.maketrans(",", ".", ". %")}


class Values(NamedTuple):
    """A column's values, with a gap wherever a cell is missing or unreadable."""

    data: Any  # a NumPy array or a pandas Series
    faults: dict[int, str]  # by row: what the cell should have been
    unit: str = ""  # if the cells have one


class NumberReader:
    """Reads the columns of one table."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def read(self, column: int, exact: bool = False) -> Values:
        """With `exact`, integers that floats would round, such as nanosecond clocks, stay so."""
        cells = self._table.columns[column]
        if isinstance(cells, Parsed) and self._table.format.decimal != "comma":
            return Values(cells.values, {})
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
        mark = self._table.format.decimal or self._decimal_mark(column, text)
        cells, faults = text.translate(_FOR_PYTHON[mark]).split("\n"), {}
        for row, cell in _matches(_NOT[mark], text):
            cells[row] = "nan"
            if not is_missing(cell) and cell not in DASHES:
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
            f"{self._table.where(column, row)}: {quoted(cell)} may have a decimal mark or a "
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
