"""Read one column of a file, or a few values that were typed."""

import logging
import os
from collections.abc import Sequence

from sshape._data._axis import Column
from sshape._errors import InputError
from sshape._tables._curves import first_fault, read_x
from sshape._tables._numbers import NumberReader
from sshape._tables._table import Format, Table, read_table


def read_column(
    source: str | os.PathLike[str] | Sequence[str], form: Format, name: str | None, usual: str
) -> Column:
    """The column with a `name`, or else the one with the `usual` name, or else the first."""
    if isinstance(source, str | os.PathLike):
        table = read_table(os.fspath(source), form, [name or usual])
    else:
        table = Table(["--at"], [source], range(1, len(source) + 1), [1], ",", form, [])
    wanted = name or (usual if table.matching(usual) else None)
    column = table.find("--x", wanted) if wanted else 0
    values = read_x(table, column, NumberReader(table))
    if fault := first_fault(table, column, values):
        raise InputError(fault)
    for note in table.notes:
        logging.getLogger("sshape").info(note)
    data: Column = values.data
    return data
