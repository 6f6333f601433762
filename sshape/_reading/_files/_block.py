"""A rectangle of cells, named as a spreadsheet names it."""

import re
from collections.abc import Iterable
from string import ascii_uppercase
from typing import NamedTuple

from sshape._errors import InputError, given
from sshape._reading._files._grid import MOST_ROWS, Grid

_RANGE = re.compile(r"(?:'?(.+?)'?!)?([A-Z]{1,4})(\d{0,7}):([A-Z]{1,4})(\d{0,7})", re.I | re.A)


class Block(NamedTuple):
    """Rows count from 1 and columns from 0. All four ends are included."""

    top: int
    left: int
    bottom: int
    right: int
    sheet: str = ""

    def __str__(self) -> str:
        return f"{_letters(self.left)}{self.top}:{_letters(self.right)}{self.bottom}"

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
        block = Block(
            int(top or 1), column_at(left), int(bottom or MOST_ROWS), column_at(right), sheet
        )
        if block.top <= block.bottom and block.left <= block.right:
            return block
    raise InputError(
        f"{given('cells', text)} is not valid; give the top left and the bottom right, as in "
        "B12:M108"
    )


def block_of(grid: Grid, start: int, stop: int) -> Block:
    """The least that holds some rows. Its width is that of the first hundred."""
    filled = [
        i for row in grid.rows[start : min(stop, start + 100)] for i, c in enumerate(row) if c
    ]
    left, right = grid.left + min(filled), grid.left + max(filled)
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


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column > 25 else "") + ascii_uppercase[column % 26]
