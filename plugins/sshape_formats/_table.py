"""Named columns of text: what every layout of a file is turned into."""

from collections.abc import KeysView, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from sshape import InputError
from sshape.reader import Array, are_wells, fold, given, listed, option, place, well_name
from sshape_formats._files._delimited import DELIMITERS
from sshape_formats._files._grid import Block, Cells, Grid
from sshape_formats._names import role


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
    cells: str | None = None


class Undecided(InputError):
    """A refusal, with options that might settle it. Each is tried before it is advised."""

    def __init__(self, problem: str, remedies: Sequence[Mapping[str, object]]) -> None:
        super().__init__(problem)
        self.remedies = remedies


def other_delimiters(current: str) -> list[dict[str, object]]:
    return [{"delimiter": name} for name, mark in DELIMITERS.items() if current not in (mark, "")]


class Heading(NamedTuple):
    """What stands above a column."""

    name: str  # "" if there is none
    number: int  # of the column, or of the row that it was in the file
    unit: str = ""
    family: str = ""  # the name that it shares with its replicates
    about: Mapping[str, str] = MappingProxyType({})  # from further rows of the header
    follows_gap: bool = False  # whether an empty column stands before it


@dataclass
class Table:
    """Columns of text, one row for each point."""

    headings: list[Heading]
    columns: list[Sequence[str]]
    row_numbers: Sequence[int]
    delimiter: str
    format: Format
    notes: list[str] = field(default_factory=list)
    layout: str = "columns"  # where a curve lies in the file: "columns", "rows" or "grids"
    title: str = ""
    sheet: str = ""
    timeless: bool = False  # whether the layout shows that no column is x
    block: Block | None = None  # where it lies in its sheet
    hidden: bool = False  # whether that sheet is
    is_plate: bool = False  # whether its rows are the wells of a grid that was read once
    axis: str | None = None  # what its x is known to be
    declared: Mapping[str, Any] = field(default_factory=dict)  # its x, y and by, if a plugin says
    samples: dict[int, Array] = field(default_factory=dict, init=False)  # kept while it is judged

    @cached_property
    def names(self) -> list[str]:
        return [heading.name for heading in self.headings]

    @cached_property
    def roles(self) -> list[str | None]:
        return list(map(role, self.names))

    @cached_property
    def wells(self) -> KeysView[int]:
        """The columns that are wells of a plate, in order."""
        plain = (name for name, said in zip(self.names, self.roles, strict=True) if not said)
        names = self.names if are_wells(plain) else []
        return dict.fromkeys(i for i, name in enumerate(names) if place(name)).keys()

    @property
    def length(self) -> int:
        return len(self.row_numbers)

    def name(self, column: int) -> str:
        name, number = self.headings[column][:2]
        if self.layout == "columns":
            return name or f"column {number}"
        return name or (f"row {number}" if column else "x")

    def where(self, column: int, row: int) -> str:
        """A cell's place in the file."""
        name, across = self.headings[column][:2]
        along = self.row_numbers[row]
        if self.layout == "grids":
            return f"{name} of the grid at row {along}"
        if self.layout == "rows":
            return f"row {across}{f' ({name!r})' if name else ''}, column {along}"
        return f"row {along}, column {name or across!r}"

    def matching(self, wanted: str) -> list[int]:
        """The columns with a name: exactly, or else but for case, spaces or a well's zeros."""
        exact = [i for i, name in enumerate(self.names) if name == wanted]
        loose = fold(well_name(wanted))
        return exact or [i for i, name in enumerate(self.names) if fold(well_name(name)) == loose]

    def find(self, argument: str, wanted: str) -> int:
        """The one column with a name, or failing that with a position."""
        found = self.matching(wanted)
        numbers = [heading.number for heading in self.headings]
        if len(found) > 1:
            places = " and ".join(str(numbers[i]) for i in found[:5])
            raise InputError(f"{given(argument, wanted)} matches columns {places}; pass a number")
        found = found or [i for i, number in enumerate(numbers) if str(number) == wanted]
        if not found:
            names = listed([self.name(i) for i in range(len(numbers))])
            raise InputError(f"{given(argument, wanted)} is not a column; the columns are {names}")
        return found[0]

    def spliced(self, start: int, stop: int, headings: list[Heading], columns: Cells) -> "Table":
        """The table with other columns in the place of some."""
        headings = [*self.headings[:start], *headings, *self.headings[stop:]]
        columns = [*self.columns[:start], *columns, *self.columns[stop:]]
        return replace(self, headings=headings, columns=columns)

    def take(self, rows: Sequence[int]) -> "Table":
        """The table of some of the rows."""
        columns: list[Sequence[str]] = [[cells[i] for i in rows] for cells in self.columns]
        numbers = [self.row_numbers[i] for i in rows]
        return replace(self, columns=columns, row_numbers=numbers, notes=list(self.notes))


class Values(NamedTuple):
    """A column's values, with a gap wherever a cell is missing or unreadable."""

    data: Any  # a NumPy array or a pandas Series
    faults: dict[int, str]  # by row: what the cell should have been
    unit: str = ""  # if the cells have one


class Found(NamedTuple):
    """One table of a file. It has several parts if blocks of wells continue one plate."""

    name: str
    parts: list[Table]

    @property
    def hidden(self) -> bool:
        return self.parts[0].hidden

    @property
    def size(self) -> int:
        return sum(len(part.names) * part.length for part in self.parts)

    def has(self, columns: Sequence[str]) -> bool:
        return all(any(part.matching(name) for part in self.parts) for name in columns)


def plain_table(
    columns: Mapping[str, Sequence[str]], numbers: Sequence[int], grid: Grid, form: Format
) -> Table:
    """Of columns that a layout has gathered from a grid."""
    headings = [Heading(name, number) for number, name in enumerate(columns, 1)]
    cells = list(columns.values())
    notes = list(grid.notes)
    return Table(headings, cells, numbers, grid.delimiter, form, notes, sheet=grid.sheet)


def typed(argument: str, cells: Sequence[str], form: Format) -> Table:
    """Values from the command line as a table, so that they are read as a file's are."""
    return Table([Heading(option(argument), 1)], [cells], range(1, len(cells) + 1), ",", form)
