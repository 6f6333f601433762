"""Rows of text cells, whatever they were read from; blocks of them; and limits on their size."""

import re
from collections.abc import Iterable, Sequence
from string import ascii_uppercase
from typing import NamedTuple

from sshape import InputError
from sshape.reader import invalid

Cells = Sequence[Sequence[str]]
MOST_BYTES = 256 * 2**20
MOST_ROWS = 5_000_000
MOST_CELLS = 20_000_000
_RANGE = re.compile(r"(?:'?(.+?)'?!)?([A-Z]{1,4})(\d{0,7}):([A-Z]{1,4})(\d{0,7})", re.I | re.A)


class Grid(NamedTuple):
    """The rows that are not blank, with their cells stripped."""

    rows: list[list[str]]
    numbers: list[int]  # of each row, as an editor or a spreadsheet shows it
    delimiter: str  # " " for any whitespace, and "" for a workbook
    notes: list[str]  # choices made on the user's behalf
    sheet: str = ""
    lines: tuple[list[str], str] | None = None  # if abridged: the lines in `rows`, and the rest
    has_header: bool = False  # whether the format itself says that the first row is one
    hidden: bool = False  # whether it is a sheet that a spreadsheet does not show
    left: int = 0  # the columns that were cut off before its first

    def part(self, start: int, stop: int | None = None) -> "Grid":
        """Some of the rows, with notes of their own."""
        rows = self.rows[start:stop]
        numbers = self.numbers[start:stop]
        return self._replace(rows=rows, numbers=numbers, notes=list(self.notes))

    def only(self, indices: Sequence[int]) -> "Grid":
        rows = [self.rows[i] for i in indices]
        numbers = [self.numbers[i] for i in indices]
        return self._replace(rows=rows, numbers=numbers)

    def follows_gap(self, index: int) -> bool:
        """Whether a blank row, or the top of the file, lies just above a row."""
        return index == 0 or self.numbers[index] > self.numbers[index - 1] + 1


def collect(numbered: Iterable[tuple[int, list[str]]], delimiter: str, notes: list[str]) -> Grid:
    grid = Grid([], [], delimiter, notes)
    cells = 0
    for number, row in numbered:
        cells += len(row)
        if cells > MOST_CELLS or number > MOST_ROWS:
            raise too_large()
        if any(row := list(map(str.strip, row))):
            grid.rows.append(row)
            grid.numbers.append(number)
    return grid


def check_size(size: int = 0, rows: int = 0, cells: int = 0) -> None:
    if size > MOST_BYTES or rows > MOST_ROWS or cells > MOST_CELLS:
        raise too_large()


def too_large() -> InputError:
    return InputError(
        f"the input is over the limit of {MOST_BYTES >> 20} MiB, {MOST_ROWS:,} rows or "
        f"{MOST_CELLS:,} cells; split it, or load it in Python and call sshape.fit"
    )


def cell_at(row: Sequence[str], column: int) -> str:
    return row[column] if 0 <= column < len(row) else ""


class Block(NamedTuple):
    """Rows count from 1 and columns from 0. All four ends are included."""

    top: int
    left: int
    bottom: int
    right: int
    sheet: str = ""

    def __str__(self) -> str:
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"

    def cut(self, grid: Grid) -> Grid:
        rows = {
            number: cells
            for number, row in zip(grid.numbers, grid.rows, strict=True)
            if self.top <= number <= self.bottom and any(cells := row[self.left : self.right + 1])
        }
        return grid._replace(rows=[*rows.values()], numbers=[*rows], left=self.left)


def parse_block(text: str) -> Block:
    """Such as "B12:M108", "B12:M" for all rows from 12 on, or "Sheet 2!B12:M108"."""
    if match := _RANGE.fullmatch(str(text).strip().replace("$", "")):
        sheet, left, top, right, bottom = match.groups("")
        rows = int(top or 1), int(bottom or MOST_ROWS)
        block = Block(rows[0], column_at(left), rows[1], column_at(right), sheet)
        if block.top <= block.bottom and block.left <= block.right:
            return block
    raise invalid("cells", text, "give the top left and the bottom right, as in B12:M108")


def block_of(grid: Grid, start: int, stop: int) -> Block:
    """The least that holds some rows. Its width is that of the first hundred."""
    top = grid.rows[start : min(stop, start + 100)]
    filled = [i for row in top for i, cell in enumerate(row) if cell]
    left = grid.left + min(filled)
    right = grid.left + max(filled)
    return Block(grid.numbers[start], left, grid.numbers[stop - 1], right, grid.sheet)


def around(blocks: Iterable[Block | None]) -> Block | None:
    """The least that holds some blocks, if they are on one sheet."""
    known = [block for block in blocks if block]
    if len({block.sheet for block in known}) != 1:
        return None
    tops, lefts, bottoms, rights, sheets = zip(*known, strict=True)
    return Block(min(tops), min(lefts), max(bottoms), max(rights), sheets[0])


def column_at(letters: str) -> int:
    digits = (ascii_uppercase.index(letter) + 1 for letter in letters.upper()[::-1])
    return int(sum(digit * 26**power for power, digit in enumerate(digits))) - 1


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column > 25 else "") + ascii_uppercase[column % 26]
