"""Write a file whole or not at all, and a table so that its text stays text."""

import csv
import io
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from sshape._data._arrays import FilePath
from sshape._errors import InputError, option
from sshape._rendering._terminal import printable

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")
_MOST_CURVES = {"plot": 400, "heat map": 1536, "report": 1536}
Rows = Sequence[Sequence[object]]
_SHEET_ROWS = 2**20
# Signed numbers and durations are the only text with such a start that cannot be a formula.
_FORMULA = re.compile(r"\s*[=+\-@](?!(?<=[-+])[\d.,:]+(?:[eE][-+]?\d+)?%?$)")


def check_writable(path: FilePath) -> Path:
    """Return the file that `path` leads to, if one can be put there."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file; choose another name")
    return target


def check_suffix(path: FilePath, suffixes: Collection[str]) -> str:
    """Return the suffix of `path`, if it is one of those that can be written."""
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise InputError(f"cannot tell the format of {path}; end it in {', '.join(suffixes)}")
    return suffix


def check_count(what: str, count: int) -> None:
    """Refuse what nobody could read."""
    if count > _MOST_CURVES[what]:
        problem = f"a {what} has at most {_MOST_CURVES[what]} curves, not {count:,}"
        raise InputError(f"{problem}; choose with {option('where')}")


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Open a temporary file that takes the place of `path` if the block ends without error."""
    target = check_writable(path)
    temporary = target.with_name(f".sshape-{os.urandom(6).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        temporary.unlink(missing_ok=True)


def write_sheets(path: FilePath, sheets: Mapping[str, Rows]) -> None:
    """Write a workbook, or the first sheet as CSV or TSV. None is empty, and text stays text."""
    suffix = check_suffix(path, TABLE_SUFFIXES)
    first = next(iter(sheets.values()))
    with replacing(path) as file:
        if suffix == ".xlsx":
            file.write(_workbook(sheets))
        else:
            file.write(as_text(first, "," if suffix == ".csv" else "\t").encode())


def as_rows(records: Sequence[Mapping[str, object]]) -> Rows:
    """A header, and a row for each record, whichever keys each of them has."""
    header = headings_of(records)
    return [header, *(list(map(record.get, header)) for record in records)]


def headings_of(records: Sequence[Mapping[str, object]]) -> list[str]:
    """The keys of the fullest record in their order, and then any others."""
    fullest = max(records, key=len)
    return list(dict.fromkeys(key for record in [fullest, *records] for key in record))


def as_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_defused, row) for row in rows)
    return text.getvalue()


def _defused(cell: object) -> object:
    """An apostrophe stops a spreadsheet from taking text for a formula."""
    if not isinstance(cell, str):
        return cell
    return f"'{printable(cell)}" if _FORMULA.match(cell) else printable(cell)


def _workbook(sheets: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        if len(rows) > _SHEET_ROWS:
            raise InputError(f"a sheet cannot hold {len(rows):,} rows; write a .csv file instead")
        _fill(book.create_sheet(name), rows)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, rows: Rows) -> None:
    """Write the rows to a sheet. Text is typed as text, so that it is never run as a formula."""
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
