"""Choose the columns of a table, and cut them into curves."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._errors import InputError
from sshape._tables._cells import (
    DURATION,
    PLAIN,
    UNCALCULATED,
    is_missing,
    is_number,
    is_time,
    is_value,
    quoted,
)
from sshape._tables._numbers import NumberReader, Values
from sshape._tables._table import Table
from sshape._tables._times import read_dates, read_durations

MOST_CURVES = 100_000


class Selection(NamedTuple):
    """The columns that the user named."""

    x: str | None = None
    y: Sequence[str] = ()
    weights: str | None = None
    by: str | None = None
    log_x: bool = False

    @property
    def names(self) -> list[str]:
        return [name for name in (self.x, *self.y, self.weights, self.by) if name is not None]


class Series(NamedTuple):
    """The data of one curve, as `sshape.fit` takes them, or the reason that there are none."""

    name: str
    x: Any = None
    y: Any = None
    weights: Any = None
    error: str | None = None


def select_curves(table: Table, selection: Selection) -> list[Series]:
    """One series for each y column in each group. A bad cell spoils its own curves only."""
    import pandas as pd

    by = None if selection.by is None else table.find("--by", selection.by)
    weight = None if selection.weights is None else table.find("--weights", selection.weights)
    groups = _groups(table, by)
    x, ys = _choose(table, selection, groups, {by, weight})
    if len(ys) * len(groups) > MOST_CURVES:
        raise InputError(
            f"{len(ys) * len(groups):,} curves are over the limit of {MOST_CURVES:,}; "
            "check --by and --y, or split the file"
        )
    reader = NumberReader(table)
    values = {i: reader.read(i) for i in ys}
    if selection.log_x:
        values[x] = _restrict(reader.read(x), "zero or more, as --log-x needs")
        _check_doses(table, x, values[x].data)
    else:
        values[x] = read_x(table, x, reader)
    if weight is not None:
        values[weight] = _restrict(reader.read(weight), "a weight, which is zero or more")
    if len(groups) == 1:  # a fault in a column that all curves share is the file's
        for shared in x, weight:
            if shared is not None and (fault := first_fault(table, shared, values[shared])):
                raise InputError(fault)

    def part(column: int, rows: Indices) -> Any:
        data = values[column].data
        return pd.Series(
            data.array[rows] if isinstance(data, pd.Series) else data[rows], name=table.name(column)
        )

    curves = []
    for group, rows in groups.items():
        where = part(x, rows)
        weights = None if weight is None else values[weight].data[rows]
        for y in ys:
            labels = [group] * (by is not None) + [table.name(y)] * (by is None or len(ys) > 1)
            used = (i for i in (x, y, weight) if i is not None)
            fault = next(filter(None, (first_fault(table, i, values[i], rows) for i in used)), None)
            curves.append(Series(": ".join(labels), where, part(y, rows), weights, fault))
    return curves


def read_x(table: Table, column: int, reader: NumberReader) -> Values:
    """Read a column as numbers, dates or durations, whichever most of its first cells are."""
    cells = [cell for cell in table.columns[column][:1000] if cell]
    times = [cell for cell in cells if is_time(cell) and not is_number(cell)]
    if len(times) <= sum(map(is_number, cells)):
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


def _groups(table: Table, by: int | None) -> dict[str, Indices]:
    if by is None:
        return {"": np.arange(len(table.row_numbers))}
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(table.columns[by]):
        rows.setdefault(label or "(blank)", []).append(row)
    return {label: np.array(members) for label, members in rows.items()}


def _choose(
    table: Table, selection: Selection, groups: dict[str, Indices], taken: set[int | None]
) -> tuple[int, list[int]]:
    """The x column and the y columns: those named, or else the first and all other numeric ones."""
    ys = list(dict.fromkeys(table.find("--y", name) for name in selection.y))
    free = [i for i in range(len(table.names)) if i not in taken and i not in ys]
    if 1 < len(groups) < len(table.row_numbers):  # what never varies in a group describes it
        cells = table.columns
        vary = [i for i in free if any(len({cells[i][r] for r in g}) > 1 for g in groups.values())]
        free = vary if len(vary) >= (selection.x is None) + (not ys) else free
    x = _default_x(table, free) if selection.x is None else table.find("--x", selection.x)
    if ys:
        return x, ys
    others = [i for i in free if i != x and not _is_row_label(table, i)]
    ys = [i for i in others if _is_numeric(table.columns[i])]
    if not ys:
        raise InputError(
            f"there is no column of numbers beside {table.name(x)!r}; check --y and --delimiter"
        )
    if skipped := [repr(table.name(i)) for i in sorted(set(others) - set(ys))]:
        table.notes.append(f"columns without numbers are not curves: {', '.join(skipped[:10])}")
    return x, ys


def _default_x(table: Table, free: list[int]) -> int:
    if not free:
        raise InputError("no column is left to be x; pass --x")
    if not any(map(is_value, table.columns[free[0]])):
        raise InputError(
            f"the first column, {table.name(free[0])!r}, has no numbers or times, so it cannot be "
            "x; pass --x, or --transpose if each row is a curve"
        )
    if len(free) > 1 and len(table.names) > 2 and _is_row_label(table, free[0]):
        raise InputError(
            "the first column has no name and only counts rows; pass --x with the name of the x "
            "column, or --x 1 if this is it"
        )
    return free[0]


def _is_row_label(table: Table, column: int) -> bool:
    """Whether this is the unnamed index that pandas and R write."""
    cells = table.columns[column]
    if column or table.names[0] or not any(table.names) or table.format.transpose:
        return False
    return cells[0] in ("0", "1") and all(c == str(i) for i, c in enumerate(cells, int(cells[0])))


def _is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column is a curve, if perhaps a bad or an empty one."""
    return any(map(is_number, cells)) or UNCALCULATED in cells or all(map(is_missing, cells))


def _restrict(values: Values, expected: str) -> Values:
    """Mark negative numbers as faults."""
    negative = dict.fromkeys(np.flatnonzero(values.data < 0).tolist(), expected)
    return Values(values.data, values.faults | negative)


def _check_doses(table: Table, x: int, doses: Array) -> None:
    if not (doses > 0).any():
        raise InputError(f"--log-x needs positive numbers, and {table.name(x)!r} has none")
    if not (doses == 0).any():
        return
    lowest = float(doses[doses > 0].min())
    table.notes.append(f"--log-x puts x = 0 one decade below the lowest dose, at {lowest / 10:g}")
