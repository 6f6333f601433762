"""Apply a fit to the values in a file."""

import logging
import math
import os
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from sshape._data._arrays import FilePath, finite
from sshape._data._axis import Axis, Column
from sshape._data._units import UNITS, unit_in, without_unit
from sshape._errors import ON_COMMAND_LINE, InputError, option
from sshape._fit import Fit
from sshape._inference._estimate import Dimension, Estimate
from sshape._inference._places import reaching
from sshape._reading._cells import is_number
from sshape._reading._frame import beside, distinct
from sshape._reading._layouts._scan import one_table
from sshape._reading._table import Format, FormatOptions, Table, typed
from sshape._reading._values import NumberReader, first_fault, read_x
from sshape._rendering._wording import Wording


def predict_table(
    fit: Fit,
    source: FilePath | Sequence[str],
    *,
    x: str | None = None,
    y: str | None = None,
    inverse: bool = False,
    extrapolate: str = "linear",
    **file_options: Unpack[FormatOptions],
) -> dict[str, list[Any]]:
    """Apply a fit to a column of a file, as ``sshape predict`` does.

    Parameters
    ----------
    fit : Fit
    source : path or list of str
        A file, or values as they would be written in one.
    x : str, optional
        The column of x. By default the one named as in the fit, or else the first.
    y : str, optional
        A column of readings, for which to find x. It implies `inverse`.
    inverse : bool
        Go from y to x. By default y is the column named as in the fit, or the only numeric one.
    extrapolate : str
        As for `Fit.predict`.
    **file_options
        How the file is written, as for `read`.

    Returns
    -------
    dict
        The columns "x" and "predicted", as strict JSON values. For the inverse they are "y", "x",
        "beyond" and "bound", and then the file's other columns. A reading that the curve never
        reaches has no x: it is beyond the data, "below" or "above", with a bound such as "> 10".

    Examples
    --------
    >>> fit = sshape.fit(["0:00:00", "1:00:00", "2:00:00", "3:00:00"], [0, 1, 4, 5])
    >>> sshape.predict_table(fit, ["1:30:00"])
    {'x': ['1:30:00'], 'predicted': [2.5]}
    """
    chain, form = fit._chain, Format(**file_options)
    axis, (x_label, y_label) = chain.data.observations[:2]
    if not inverse and y is None:
        values, _ = read_column(source, form, "x", x, x_label)
        predicted = list(map(finite, fit.predict(values, extrapolate).tolist()))
        return {"x": axis.plain_list(axis.locate("x", values)), "predicted": predicted}
    if x is not None:
        raise InputError("x names a column to predict from, and y one to invert; pass only one")
    values, others = read_column(source, form, "y", y, y_label)
    readings = Axis().locate("y", values)
    found = [Estimate() if math.isnan(y) else reaching(chain, y) for y in readings.tolist()]
    words = Wording(chain.data, 5)
    columns: dict[str, list[Any]] = {
        "y": list(map(finite, readings.tolist())),
        "x": axis.plain_list(np.array([each.value for each in found], float)),
        "beyond": [each.beyond for each in found],
        "bound": [each.beyond and words.estimate(Dimension.POSITION, each) for each in found],
    }
    return columns | {beside(name, columns): cells for name, cells in others.items()}


def read_column(
    source: Any, form: Format, argument: str, name: str | None, usual: str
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
    written, own = UNITS.get(values.unit), unit_in(usual)
    if written and not (own and own.kind == written.kind):
        problem = f"the values are in {written.symbol}, and {usual!r} is not"
        raise InputError(f"{problem}; give bare numbers")
    data = values.data
    if written and own:
        data = data * float(f"{written.size / own.size:.12g}")
    others = [i for i in range(len(table.names)) if i != column]
    names = distinct([table.name(i) for i in others])
    return data, {name: list(table.columns[i]) for name, i in zip(names, others, strict=True)}


def _only_y(table: Table) -> int:
    numeric = [i for i, cells in enumerate(table.columns) if any(map(is_number, cells))] or [0]
    if len(numeric) > 1:
        names = " and ".join(repr(table.name(i)) for i in numeric[:2])
        problem = f"the readings may be in more than one column, such as {names}"
        raise InputError(f"{problem}; pass {option('y')}")
    return numeric[0]
