"""Rows of text cells, whatever they were read from, and the limits on their size."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sshape._errors import InputError

MOST_BYTES = 256 * 2**20
MOST_ROWS = 5_000_000
MOST_CELLS = 20_000_000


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
        rows, numbers = self.rows[start:stop], self.numbers[start:stop]
        return self._replace(rows=rows, numbers=numbers, notes=list(self.notes))

    def only(self, indices: Sequence[int]) -> "Grid":
        rows, numbers = [self.rows[i] for i in indices], [self.numbers[i] for i in indices]
        return self._replace(rows=rows, numbers=numbers)

    def follows_gap(self, index: int) -> bool:
        """Whether a blank row, or the top of the file, lies just above a row."""
        return index == 0 or self.numbers[index] > self.numbers[index - 1] + 1


def collect(numbered: Iterable[tuple[int, list[str]]], delimiter: str, notes: list[str]) -> Grid:
    grid, cells = Grid([], [], delimiter, notes), 0
    for number, row in numbered:
        cells += len(row)
        if cells > MOST_CELLS or number > MOST_ROWS:
            raise too_large()
        row = [cell.strip() for cell in row]
        if any(row):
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
