"""Read one column of a file, or a few values that were typed."""

import logging
import os
from collections.abc import Sequence

from sshape._data._axis import Column
from sshape._data._units import UNITS, unit_in, without_unit
from sshape._errors import ON_COMMAND_LINE, InputError, option
from sshape._reading._frame import distinct
from sshape._reading._layouts._scan import one_table
from sshape._reading._table import Format, Table, typed
from sshape._reading._text._cells import is_number
from sshape._reading._text._numbers import NumberReader
from sshape._reading._text._values import first_fault, read_x


def read_column(
    source: str | os.PathLike[str] | Sequence[str],
    form: Format,
    argument: str,
    name: str | None,
    usual: str,
) -> tuple[Column, dict[str, list[str]]]:
    """The column with the `name` given to `argument`, or else the `usual` one; and the others."""
    if isinstance(source, str | os.PathLike):
        table = one_table(os.fspath(source), form, [name or without_unit(usual)])
    else:
        table = typed("at" if ON_COMMAND_LINE.get() else "source", source, form)
    wanted = name or next(filter(table.matching, (usual, without_unit(usual))), None)
    column = (
        table.find(argument, wanted) if wanted else 0 if argument == "x" else _only_numbers(table)
    )
    values = read_x(table, column, NumberReader(table))
    if fault := first_fault(table, column, values):
        raise InputError(fault)
    for note in table.notes:
        logging.getLogger("sshape").info(note)
    written, own = UNITS.get(values.unit), unit_in(usual)
    if written and not (own and own.kind == written.kind):
        raise InputError(
            f"the values are in {written.symbol}, and {usual!r} is not; give bare numbers"
        )
    data: Column = (
        values.data * float(f"{written.size / own.size:.12g}") if written and own else values.data
    )
    others = [i for i in range(len(table.names)) if i != column]
    names = distinct([table.name(i) for i in others])
    return data, {name: list(table.columns[i]) for name, i in zip(names, others, strict=True)}


def _only_numbers(table: Table) -> int:
    numeric = [i for i, cells in enumerate(table.columns) if any(map(is_number, cells))] or [0]
    if len(numeric) > 1:
        names = " and ".join(repr(table.name(i)) for i in numeric[:2])
        raise InputError(
            f"the readings may be in more than one column, such as {names}; pass {option('y')}"
        )
    return numeric[0]
