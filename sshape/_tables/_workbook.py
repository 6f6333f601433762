"""One sheet of an xlsx workbook, with its typed cells spelled so that they cannot be misread."""

import datetime as dt
import io
import re
import warnings
import zipfile
from typing import Any

from sshape._data._time_axis import clock
from sshape._errors import InputError
from sshape._tables._cells import EITHER_WAY
from sshape._tables._grid import MOST_BYTES, Grid, collect, too_large


def read_workbook(content: bytes, sheet: str | None) -> Grid:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MOST_BYTES
        ):
            raise too_large()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _read(book.worksheets, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"the input is not a readable xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from error


def _read(sheets: list[Any], wanted: str | None) -> Grid:
    names = [sheet.title for sheet in sheets]
    if wanted is not None:
        folded = [name.strip().casefold() for name in names]
        if wanted.strip().casefold() in folded:
            return _grid(sheets[folded.index(wanted.strip().casefold())])
        if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
            return _grid(sheets[int(wanted) - 1])
        raise InputError(f"--sheet {wanted!r} is not in the workbook; it has {', '.join(names)}")
    for sheet in sheets:
        grid = _grid(sheet)
        if grid.rows:
            if len(sheets) > 1:
                grid.notes.append(f"read sheet {sheet.title!r} of {', '.join(names)}; see --sheet")
            return grid
    raise InputError("the workbook is empty")


def _grid(sheet: Any) -> Grid:
    sheet.reset_dimensions()  # some programs record the wrong ones
    rows = ([_spell(value) for value in row] for row in sheet.iter_rows(values_only=True))
    return collect(enumerate(rows, 1), "", [])


def _spell(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return repr(value) + "0" * bool(re.fullmatch(EITHER_WAY, repr(value)))
    if isinstance(value, dt.timedelta):
        return clock(value.total_seconds())
    return "" if value is None else str(value)
