"""Read a column as whatever it holds, and say where it cannot be read."""

from sshape._data._arrays import Indices
from sshape._tables._cells import DURATION, PLAIN, UNCALCULATED, is_number, is_time, quoted
from sshape._tables._numbers import NumberReader, Values, has_units
from sshape._tables._table import Table
from sshape._tables._times import read_dates, read_durations


def read_x(table: Table, column: int, reader: NumberReader) -> Values:
    """Read a column as numbers, dates or durations, whichever most of its first cells are."""
    cells = [cell for cell in table.columns[column][:1000] if cell]
    times = [cell for cell in cells if is_time(cell) and not is_number(cell)]
    if len(times) <= sum(map(is_number, cells)) or has_units(cells):
        return reader.read(column, exact=True)
    durations = sum(bool(DURATION.fullmatch(cell.translate(PLAIN))) for cell in times)
    return (read_durations if 2 * durations > len(times) else read_dates)(table, column)


def first_fault(
    table: Table, column: int, values: Values, rows: Indices | None = None
) -> str | None:
    """The message for the first unreadable cell, among some rows or all."""
    if not values.faults:
        return None
    bad = values.faults if rows is None else (i for i in rows.tolist() if i in values.faults)
    if (row := min(bad, default=None)) is None:
        return None
    if table.columns[column][row] == UNCALCULATED:
        return (
            f"{table.where(column, row)}: the formula has no stored value; open the workbook in a "
            "spreadsheet program and save it, so that its formulas are calculated"
        )
    cell = quoted(table.columns[column][row])
    return (
        f"{table.where(column, row)}: {cell} is not {values.faults[row]}; correct it, or write NA"
    )
