"""The sheets of a workbook, with typed cells spelled so that they cannot be misread."""

import datetime as dt
import io
import posixpath
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from sshape import InputError
from sshape.reader import clock, given, meant
from sshape_formats._cells import EITHER_WAY, UNCALCULATED
from sshape_formats._files._grid import Grid, check_size, collect, column_at

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_EITHER_WAY = re.compile(EITHER_WAY)
_DAY_ZERO = {1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}
Cell = tuple[int, int]  # row and column, from 0

_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_FORMULA = rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)'
_NO_VALUE = re.compile(_FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_ZERO_VALUE = re.compile(_FORMULA + rb"<v>0</v></c>")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Survey(NamedTuple):
    """What was seen in one sheet. `merged` is None if the workbook's reader can tell them."""

    uncalculated: Sequence[Cell] = ()
    merged: Sequence[tuple[Cell, Cell]] | None = None


def read_workbook(content: bytes, wanted: str | None) -> list[Grid]:
    """The sheet with a name or a number, or else all that are not empty, the hidden ones last."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        surveys = survey(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        hidden = {
            sheet.name: sheet.visible != SheetVisibleEnum.Visible
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
        names = [*hidden] if wanted is None else [_find_sheet([*hidden], wanted)]
        grids = []
        for name in sorted(names, key=hidden.__getitem__):
            seen = surveys.get(name, Survey())
            sheet = book.get_sheet_by_name(name, load_merged_cells=seen.merged is None)
            grids.append(_grid(sheet, seen)._replace(hidden=hidden[name]))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # zip and XML parsers raise many things, and Rust can panic
        raise InputError(
            f"the input is not a readable xlsx, ods or old .xls workbook ({error}); "
            "remove any password, and save it again as xlsx or CSV"
        ) from error
    if not any(grid.rows for grid in grids):
        raise InputError("the workbook is empty" if wanted is None else "the sheet is empty")
    return [grid for grid in grids if grid.rows]


def _find_sheet(names: list[str], wanted: str) -> str:
    if found := meant(wanted, names):
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{given('sheet', wanted)} is not in the workbook; it has {', '.join(names)}")


def _grid(sheet: "CalamineSheet", seen: Survey) -> Grid:
    """A sheet's cells as text.

    A merged cell gives its value to every cell that it spans. One that is alone in its row is a
    title, and is not repeated across the columns.
    """
    if sheet.end:
        check_size(rows=sheet.end[0] + 1, cells=(sheet.end[0] + 1) * (sheet.end[1] + 1))
    values = sheet.to_python(skip_empty_area=False)
    _restore_durations(values)
    rows = [list(map(spell, row)) for row in values]
    for row, column in seen.uncalculated:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = UNCALCULATED
    merged = sheet.merged_cell_ranges if seen.merged is None else seen.merged
    for (top, left), (bottom, right) in merged:
        if top < len(rows) and left < len(rows[top]):
            is_title = sum(map(bool, rows[top])) == 1
            stop = left + 1 if is_title else min(right + 1, len(rows[top]))
            for cells in rows[top : bottom + 1]:
                if cells is not rows[top] and any(cells[left:stop]):
                    break  # pandas overstates the spans in an ods file
                cells[left:stop] = [cell or rows[top][left] for cell in cells[left:stop]]
    return collect(enumerate(rows, 1), "", [])._replace(sheet=sheet.name)


def spell(value: object) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value)  # an accent may be saved apart from its letter
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}0" if _EITHER_WAY.fullmatch(text) else text
    if isinstance(value, bool):
        return str(int(value))
    value = getattr(value, "start_time", value)  # a period of pandas stands for its start
    return clock(value.total_seconds()) if isinstance(value, dt.timedelta) else str(value)


def _restore_durations(values: list[list[Any]]) -> None:
    """Formatted as h:mm:ss, a day or more comes back as a date just after the workbook's day zero.

    Such dates are told from real ones by the times of day, or the other hours, beside them.
    """
    early = [
        (row, i, cell)
        for row in values
        for i, cell in enumerate(row)
        if isinstance(cell, dt.date) and cell.year in _DAY_ZERO
    ]
    has_hours = any(isinstance(cell, dt.datetime) for _, _, cell in early)
    if has_hours or (early and any(type(cell) is dt.time for row in values for cell in row)):
        for row, i, cell in early:
            when = dt.datetime.fromisoformat(cell.isoformat())
            leap = dt.timedelta(when.year == 1900 and when.month > 2)  # Excel's 29 February 1900
            row[i] = when - _DAY_ZERO[when.year] + leap


def survey(content: bytes) -> dict[str, Survey]:
    """By sheet, what the workbook's reader would not tell us, or would tell us too late.

    It lays each sheet out as one rectangle, so its size is checked first. It also gives an
    uncalculated formula as an empty cell, and does not report the merged cells of an ods file.
    """
    if not content.startswith(b"PK"):
        return {}
    archive = ZipFile(io.BytesIO(content))
    check_size(size=sum(part.file_size for part in archive.infolist()))
    if "content.xml" in archive.namelist():
        return _survey_ods(archive)
    # Bio-Rad's software writes the names in lower case, and with backslashes.
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    if "xl/workbook.xml" not in names:
        return {}
    return _survey_xlsx(lambda name: archive.read(names[name.lower()]))


def _survey_xlsx(read: Callable[[str], bytes]) -> dict[str, Survey]:
    """Each sheet's uncalculated formulas, from its XML. One that is too large is refused."""
    links = ElementTree.fromstring(read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    book = read("xl/workbook.xml")
    surveys = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        xml = read(parts[link])
        if filled := _FILLED.findall(xml):
            letters, digits = map(set, zip(*filled, strict=True))
            width = max(column_at(each.decode()) for each in letters) + 1
            check_size(cells=max(map(int, digits)) * width)
        found = _NO_VALUE.findall(xml) if b"<f" in xml else []
        # XlsxWriter stores 0 for every formula, and asks for them all to be calculated on opening.
        if b'fullCalcOnLoad="1"' in book and not re.search(rb"</f><v>(?!0?<)", xml):
            found += _ZERO_VALUE.findall(xml)
        cells = [(int(row) - 1, column_at(column.decode())) for column, row in found]
        surveys[sheet.attrib["name"]] = Survey(cells)
    return surveys


def _survey_ods(archive: ZipFile) -> dict[str, Survey]:
    """Each sheet's merged cells and uncalculated formulas. One that is too large is refused."""

    def count(element: ElementTree.Element, what: str) -> int:
        return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)

    surveys = {}
    row = 0
    width = 0
    uncalculated: list[Cell] = []
    merged: list[tuple[Cell, Cell]] = []
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table":
            surveys[element.attrib[f"{_TABLE}name"]] = Survey(uncalculated, merged)
            uncalculated = []
            merged = []
            row = 0
            width = 0
        elif element.tag == f"{_TABLE}table-row":
            column = 0
            height = count(element, "rows-repeated")
            for cell in element:
                down = count(cell, "rows-spanned")
                across = count(cell, "columns-spanned")
                if down > 1 or across > 1:
                    merged.append(((row, column), (row + down - 1, column + across - 1)))
                filled = any(key.endswith("}value-type") for key in cell.attrib)
                if f"{_TABLE}formula" in cell.attrib and not filled and not len(cell):
                    uncalculated.append((row, column))
                column += count(cell, "columns-repeated")
                if filled or len(cell):
                    width = max(width, column)
                    check_size(rows=row + height, cells=(row + height) * width)
            row += height
            element.clear()
    return surveys
