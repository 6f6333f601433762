"""Look inside a zipped workbook for what its reader would not tell us, or tell us too late.

The reader lays each sheet out as one rectangle, so its size must be known first. It also gives an
uncalculated formula as an empty cell, and does not report the merged cells of an ods file.
"""

import io
import posixpath
import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from sshape._reading._files._block import column_at
from sshape._reading._files._grid import check_size

Cell = tuple[int, int]  # row and column, from 0

_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_FORMULA = rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)'
_NO_VALUE = re.compile(_FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_ZERO_VALUE = re.compile(_FORMULA + rb"<v>0</v></c>")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Survey(NamedTuple):
    """What was seen in one sheet."""

    uncalculated: Sequence[Cell] = ()
    merged: Sequence[tuple[Cell, Cell]] = ()


def survey(content: bytes) -> dict[str, Survey]:
    """Each sheet's survey by its name. Refuses a workbook that is over the limits."""
    if not content.startswith(b"PK"):
        return {}
    archive = ZipFile(io.BytesIO(content))
    check_size(size=sum(part.file_size for part in archive.infolist()))
    if "content.xml" in archive.namelist():
        return _survey_ods(archive)
    return _survey_xlsx(archive) if "xl/workbook.xml" in archive.namelist() else {}


def _survey_xlsx(archive: ZipFile) -> dict[str, Survey]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    book, surveys = archive.read("xl/workbook.xml"), {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        xml = archive.read(parts[link])
        if filled := _FILLED.findall(xml):
            letters, digits = map(set, zip(*filled, strict=True))
            check_size(
                cells=max(map(int, digits))
                * (max(column_at(each.decode()) for each in letters) + 1)
            )
        found = _NO_VALUE.findall(xml) if b"<f" in xml else []
        # XlsxWriter stores 0 for every formula, and asks for them all to be calculated on opening.
        if b'fullCalcOnLoad="1"' in book and not re.search(rb"</f><v>(?!0?<)", xml):
            found += _ZERO_VALUE.findall(xml)
        surveys[sheet.attrib["name"]] = Survey(
            [(int(row) - 1, column_at(c.decode())) for c, row in found]
        )
    return surveys


def _survey_ods(archive: ZipFile) -> dict[str, Survey]:
    def count(element: ElementTree.Element, what: str) -> int:
        return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)

    surveys, row, width = {}, 0, 0
    uncalculated: list[Cell] = []
    merged: list[tuple[Cell, Cell]] = []
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table":
            surveys[element.attrib[f"{_TABLE}name"]] = Survey(uncalculated, merged)
            uncalculated, merged, row, width = [], [], 0, 0
        elif element.tag == f"{_TABLE}table-row":
            column, height = 0, count(element, "rows-repeated")
            for cell in element:
                down, across = count(cell, "rows-spanned"), count(cell, "columns-spanned")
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
