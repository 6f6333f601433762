"""The list of a file's tables, each with the proposal for reading it."""

from typing import Any

from sshape import InputError
from sshape.reader import Request, ends_of_x, unit_in
from sshape_formats._files._grid import around
from sshape_formats._files._source import File
from sshape_formats._layouts._scan import find_tables
from sshape_formats._reading import advised, read_table
from sshape_formats._table import Found


def tables(file: File) -> list[dict[str, Any]]:
    """What `sshape.tables` returns."""
    with advised(file, Request()):
        every = find_tables(file, Request())
    return [_record(file, found, number) for number, found in enumerate(every, 1)]


def _record(file: File, found: Found, number: int) -> dict[str, Any]:
    """One table, as strict JSON values."""
    table = found.parts[0]
    block = around(part.block for part in found.parts)
    columns = [part.name(i) for part in found.parts for i in range(len(part.names))]
    record: dict[str, Any] = {
        "name": found.name,
        "sheet": table.sheet or None,
        "layout": table.layout,
        "columns": list(dict.fromkeys(columns)),
        "x": None,
        "x_unit": None,
        "x_range": None,
        "points": table.length,
        "curves": [],
        "notes": [],
        "error": None,
        "cells": block and str(block),
        "options": None,
    }
    try:
        with advised(file, Request(table=found.name)):
            contents, proposals = read_table(found, Request())
    except InputError as error:
        return record | {"error": str(error)}

    curves = contents.wells
    label = curves[0].labels[0]
    unit = unit_in(label)
    options = {"table": number, **proposals[0].options}
    options["y"] = [name for proposal in proposals for name in proposal.options["y"]]
    return record | {
        "x": label,
        "x_unit": "h:mm:ss" if curves[0].x.dtype.kind == "m" else unit and unit.symbol,
        "x_range": ends_of_x(curves),
        "points": max(len(curve.y) for curve in curves),
        "curves": [curve.name for curve in curves],
        "notes": [*contents.warnings, *contents.notes],
        "options": options,
    }
