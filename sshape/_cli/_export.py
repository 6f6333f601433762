"""Write tables to files, safely."""

import csv
import io
import os
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from sshape._cli._terminal import printable
from sshape._errors import InputError
from sshape._output._files import check_writable, replacing

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SHEET_ROWS = 2**20
# Signed numbers and durations are the only text with such a start that cannot be a formula.
_FORMULA = re.compile(r"\s*[=+\-@](?!(?<=[-+])[\d.:]+$)")


def check_targets(sources: Iterable[str], targets: Iterable[tuple[str, Collection[str]]]) -> None:
    """Refuse, before any work, to write over an input or twice to one file.

    Each target comes with the suffixes that it may have; none means any.
    """
    inputs, seen = [], set()
    for source in sources:
        with suppress(OSError, ValueError):  # a missing input is reported when it is read
            inputs.append(os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source))
    for path, suffixes in targets:
        target = check_writable(path)
        if target.exists() and any(os.path.samestat(target.stat(), each) for each in inputs):
            raise InputError(f"will not write over the input file {path}; choose another name")
        if suffixes and Path(path).suffix.lower() not in suffixes:
            raise InputError(f"cannot tell the format of {path}; end it in {', '.join(suffixes)}")
        if target in seen:
            raise InputError(f"two outputs would be written to {path}; give each its own name")
        seen.add(target)


def write_table(path: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write CSV, TSV or xlsx, by the suffix. None is an empty cell, and text stays text."""
    suffix = Path(path).suffix.lower()
    with replacing(path) as file:
        if suffix == ".xlsx":
            _write_sheet(file, [header, *rows])
        else:
            file.write(as_text(header, rows, "," if suffix == ".csv" else "\t").encode())


def as_text(header: Sequence[str], rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(_defused, header))
    writer.writerows(map(_defused, row) for row in rows)
    return text.getvalue()


def _defused(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return "'" * bool(_FORMULA.match(cell)) + printable(cell)


def _write_sheet(file: BinaryIO, rows: Sequence[Sequence[Any]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(rows) > _SHEET_ROWS:
        raise InputError(f"a sheet cannot hold {len(rows):,} rows; write a .csv file instead")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("sshape")

    def text(value: str) -> Any:
        cell = WriteOnlyCell(sheet, printable(value))
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append([text(cell) if isinstance(cell, str) else cell for cell in row])
    book.save(file)
