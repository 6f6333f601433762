"""Write tables to files, safely."""

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from sshape._errors import InputError
from sshape._rendering._output._files import TABLE_SUFFIXES, check_suffix, replacing
from sshape._rendering._output._printable import printable

Rows = Sequence[Sequence[object]]
_SHEET_ROWS = 2**20
# Signed numbers and durations are the only text with such a start that cannot be a formula.
_FORMULA = re.compile(r"\s*[=+\-@](?!(?<=[-+])[\d.,:]+(?:[eE][-+]?\d+)?%?$)")


def write_sheets(path: str | os.PathLike[str], sheets: Mapping[str, Rows]) -> None:
    """Write a workbook, or the first sheet as CSV or TSV. None is empty, and text stays text."""
    suffix, first = check_suffix(path, TABLE_SUFFIXES), next(iter(sheets.values()))
    with replacing(path) as file:
        if suffix == ".xlsx":
            file.write(_workbook(sheets))
        else:
            file.write(as_text(first, "," if suffix == ".csv" else "\t").encode())


def as_rows(records: Sequence[Mapping[str, object]]) -> Rows:
    return [list(records[0]), *(list(record.values()) for record in records)]


def as_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_defused, row) for row in rows)
    return text.getvalue()


def _defused(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return f"'{printable(cell)}" if _FORMULA.match(cell) else printable(cell)


def _workbook(sheets: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook

    book, content = Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        if len(rows) > _SHEET_ROWS:
            raise InputError(f"a sheet cannot hold {len(rows):,} rows; write a .csv file instead")
        _fill(book.create_sheet(name), rows)
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, rows: Rows) -> None:
    from openpyxl.cell import WriteOnlyCell

    def text(value: str) -> object:
        cell = WriteOnlyCell(sheet, printable(value))
        cell.data_type = "s"
        return cell

    try:
        for row in rows:
            sheet.append([text(cell) if isinstance(cell, str) else cell for cell in row])
        sheet.close()
    finally:
        # The rows wait in a temporary file. Left open after an error, it would fail again, and
        # print a traceback, when it is collected.
        for stream in sheet._rows, sheet._writer:
            with suppress(Exception):
                stream.close()
