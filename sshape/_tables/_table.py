"""A file as named columns of text."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple, TypedDict

from sshape._errors import InputError
from sshape._output._files import read_at_most
from sshape._tables._cells import fold
from sshape._tables._grid import MOST_BYTES, Grid, too_large
from sshape._tables._layout import aligned, split_header, transposed, without_comments
from sshape._tables._text import DELIMITERS, read_text
from sshape._tables._workbook import read_workbook


class Format(NamedTuple):
    """What the user has said about a file. None means: find out, and stop if it is ambiguous."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: int | None = None
    transpose: bool = False
    decimal: str | None = None
    date_order: str | None = None
    clock: str | None = None


class FormatOptions(TypedDict, total=False):
    """The same, as keyword arguments."""

    sheet: str | None
    encoding: str | None
    delimiter: str | None
    header: int | None
    transpose: bool
    decimal: str | None
    date_order: str | None
    clock: str | None


@dataclass
class Table:
    """Columns of text. With --transpose they are the file's rows."""

    names: list[str]  # "" where a column has none
    columns: list[Sequence[str]]
    row_numbers: Sequence[int]
    column_numbers: Sequence[int]
    delimiter: str
    format: Format
    notes: list[str]

    def name(self, column: int) -> str:
        if self.format.transpose:
            return self.names[column] or (f"row {self.column_numbers[column]}" if column else "x")
        return self.names[column] or f"column {self.column_numbers[column]}"

    def where(self, column: int, row: int) -> str:
        """A cell's place in the file."""
        name, across = self.names[column], self.column_numbers[column]
        if self.format.transpose:
            return f"row {across}{f' ({name!r})' * bool(name)}, column {self.row_numbers[row]}"
        return f"row {self.row_numbers[row]}, column {name or across!r}"

    def matching(self, wanted: str) -> list[int]:
        """The columns with a name: exactly, or else but for case and spaces."""
        exact = [i for i, name in enumerate(self.names) if name == wanted]
        return exact or [i for i, name in enumerate(self.names) if fold(name) == fold(wanted)]

    def find(self, flag: str, wanted: str) -> int:
        """The one column with a name, or failing that with a position."""
        found = self.matching(wanted)
        if len(found) > 1:
            places = " and ".join(str(self.column_numbers[i]) for i in found[:5])
            raise InputError(f"{flag} {wanted!r} matches columns {places}; pass the number instead")
        found = found or [
            i for i, number in enumerate(self.column_numbers) if str(number) == wanted
        ]
        if not found:
            listed = ", ".join(repr(self.name(i)) for i in range(min(len(self.names), 12)))
            more = ", ..." * (len(self.names) > 12)
            raise InputError(f"{flag} {wanted!r} is not a column; the columns are {listed}{more}")
        return found[0]


def read_table(path: str, form: Format, wanted: Sequence[str] = ()) -> Table:
    """Read a file, or standard input for "-". The `wanted` column names help to find the header."""
    grid = without_comments(_read_grid(path, form))
    if form.header:
        if form.header not in grid.numbers:
            raise InputError(f"--header {form.header} is a blank row, or beyond the last")
        grid = grid.below(grid.numbers.index(form.header))
    if not grid.rows:
        raise InputError("the input is empty")
    across: Sequence[int] | None = None
    if form.transpose:
        grid, across = transposed(grid)
    if form.header is None or form.transpose:
        names, body = split_header(grid, wanted)
    else:
        names, body = (grid.rows[0], grid.below(1)) if form.header else ([], grid)
    if not body.rows:
        raise InputError("the input has a header but no rows of data")
    pairs = zip_longest(aligned(names, body), zip_longest(*body.rows, fillvalue=""))
    blank = [""] * len(body.rows)
    columns = [(i, name or "", cells or blank) for i, (name, cells) in enumerate(pairs)]
    columns = [column for column in columns if column[1] or any(column[2])]
    return Table(
        names=[name for _, name, _ in columns],
        columns=[cells for _, _, cells in columns],
        row_numbers=body.numbers,
        column_numbers=[across[i] if across else i + 1 for i, _, _ in columns],
        delimiter=grid.delimiter,
        format=form,
        notes=grid.notes,
    )


def _read_grid(path: str, form: Format) -> Grid:
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            content = read_at_most(file, MOST_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if content is None:
        raise too_large()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        first, *others = read_workbook(content, form.sheet)
        if others:
            names = ", ".join(grid.sheet for grid in (first, *others))
            first.notes.append(f"read sheet {first.sheet!r} of {names}; see --sheet")
        return first
    if content.startswith(b"\x1f\x8b"):
        raise InputError("the input is compressed with gzip; unpack it, or pipe it in as -")
    if form.sheet is not None:
        raise InputError("--sheet is for xlsx workbooks, and the input is text")
    return read_text(content, form.encoding, DELIMITERS.get(form.delimiter or ""))
