"""Read the one column of a file to which a saved fit is applied."""

import logging
import os
from collections.abc import Sequence

from sshape import InputError
from sshape.reader import (
    ON_COMMAND_LINE,
    UNITS,
    Column,
    FilePath,
    distinct,
    option,
    unit_in,
    without_unit,
)
from sshape_formats._cells import is_number
from sshape_formats._layouts._scan import one_table
from sshape_formats._table import Format, Table, typed
from sshape_formats._values import NumberReader, first_fault, read_x


def read_column(
    source: FilePath | Sequence[str], form: Format, argument: str, name: str | None, usual: str
) -> tuple[Column, dict[str, list[str]]]:
    """The column with the `name` given to `argument`, or else the `usual` one; and the others."""
    if isinstance(source, str | os.PathLike):
        table = one_table(os.fspath(source), form, [name or without_unit(usual)])
    else:
        table = typed("at" if ON_COMMAND_LINE.get() else "source", source, form)
    wanted = name or next(filter(table.matching, (usual, without_unit(usual))), None)
    column = table.find(argument, wanted) if wanted else 0 if argument == "x" else _only_y(table)
    values = read_x(table, column, NumberReader(table))
    if fault := first_fault(table, column, values):
        raise InputError(fault)
    for note in table.notes:
        logging.getLogger("sshape").info(note)
    written = UNITS.get(values.unit)
    fitted_unit = unit_in(usual)
    if written and not (fitted_unit and fitted_unit.kind == written.kind):
        problem = f"the values are in {written.symbol}, and {usual!r} is not"
        raise InputError(f"{problem}; give bare numbers")
    data = values.data
    if written and fitted_unit:
        data = data * float(f"{written.size / fitted_unit.size:.12g}")
    others = [i for i in range(len(table.names)) if i != column]
    names = distinct([table.name(i) for i in others])
    return data, {name: list(table.columns[i]) for name, i in zip(names, others, strict=True)}


def _only_y(table: Table) -> int:
    """The one column that has numbers, or the first if none has. Several are refused."""
    numeric = [i for i, cells in enumerate(table.columns) if any(map(is_number, cells))] or [0]
    if len(numeric) > 1:
        names = " and ".join(repr(table.name(i)) for i in numeric[:2])
        problem = f"the readings may be in more than one column, such as {names}"
        raise InputError(f"{problem}; pass {option('y')}")
    return numeric[0]
