"""The XY tables of GraphPad Prism: .pzfx, which is XML, and .prism, a zip of JSON and CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterator, Mapping
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any, NamedTuple

import sshape
from sshape_formats._common import declared, number, put, text_of, xml_root

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

#: A cell's text; None if it is excluded.
Cells = list[str | None]
#: How many columns a mean and its errors take.
_WIDTHS = {"y_single": 1, "y_sd": 2, "y_se": 2, "y_cv": 2}
_WIDTHS |= dict.fromkeys(["y_sd_n", "y_se_n", "y_cv_n", "y_plus_minus", "y_high_low"], 3)


class Sheet(NamedTuple):
    title: str
    x_title: str
    x: Cells
    data_sets: list[tuple[str, list[Cells]]]  # each one's title and subcolumns
    are_replicates: bool  # or else the first subcolumn is a mean, and the others its errors


def read(file: Any) -> dict[str, Any] | None:
    if "document.json" in file.members:
        sheets = _zipped_sheets(file.members)
    elif (root := xml_root(file.content, "GraphPadPrismFile")) is not None:
        sheets = _xml_sheets(root)
    else:
        return None
    tables: dict[str, Any] = {}
    for sheet in sheets:
        if len(frame := _frame(sheet)):
            put(tables, sheet.title or "Data", frame)
    if not tables:
        raise sshape.InputError("the Prism file has no XY table with data; other kinds have no x")
    return tables


def _frame(sheet: Sheet) -> Any:
    """A row for each value. Replicates are pooled, as Prism has them."""
    data_sets: dict[str, list[Cells]] = {}
    for i, (title, subcolumns) in enumerate(sheet.data_sets):
        letters = ascii_uppercase[i // 26 - 1] * (i > 25) + ascii_uppercase[i % 26]
        put(
            data_sets,
            title or f"Data Set-{letters}",
            subcolumns[: None if sheet.are_replicates else 1],
        )
    rows, excluded = [], 0
    for name, subcolumns in data_sets.items():
        for x, y in (pair for cells in subcolumns for pair in zip(sheet.x, cells, strict=False)):
            excluded += y is None or (x is None and bool(y))
            if x and y:
                rows.append((number(x), number(y), name))
    notes = [f"left out {excluded} value(s) that are excluded in Prism"] if excluded else []
    if not sheet.are_replicates:
        notes.append("the table has means, which are fitted without their errors")
    x_title = sheet.x_title if sheet.x_title not in ("", "y", "data set") else "X"
    return declared(rows, [x_title, "y", "data set"], ["data set"], notes=notes)


def _xml_sheets(root: "Element") -> Iterator[Sheet]:
    def subcolumns(column: "Element") -> list[Cells]:
        return [
            [None if d.get("Excluded") == "1" else text_of(d) for d in each.iterfind("d")]
            for each in column.iterfind("Subcolumn")
        ]

    for table in (each for each in root if each.tag in ("Table", "HugeTable")):
        # For dates and times too, this column has numbers: the elapsed time that Prism analyses.
        if table.get("TableType", "XY") == "XY" and (x := table.find("XColumn")) is not None:
            yield Sheet(
                text_of(table.find("Title")),
                text_of(x.find("Title")),
                next(iter(subcolumns(x)), []),
                [(text_of(y.find("Title")), subcolumns(y)) for y in table.iterfind("YColumn")],
                table.get("YFormat", "replicates") == "replicates",
            )


def _zipped_sheets(members: Mapping[str, Callable[[], bytes]]) -> Iterator[Sheet]:
    def load(name: str) -> Any:
        return json.loads(members[name]())

    for uid in load("document.json")["sheets"].get("data", ()):
        sheet = load(f"data/sheets/{uid}/sheet.json")
        if (table := sheet["table"])["format"] != "xy" or "xDataSet" not in table:
            continue
        text = members[f"data/tables/{table['uid']}/data.csv"]().decode("utf-8-sig")
        rows, form = list(csv.reader(io.StringIO(text))), table.get("dataFormat", "y_single")
        if (
            width := table.get("replicatesCount", 1)
            if form == "y_replicates"
            else _WIDTHS.get(form)
        ) is None:
            raise sshape.InputError(
                f"the Prism table {_title(sheet)!r} has the unknown format {form!r}"
            )
        x_set, start = load(f"data/sets/{table['xDataSet']}.json"), int("rowTitlesDataSet" in table)
        if x_set.get("format") == "series":
            series, sets = x_set["replicates"][0], len(table["dataSets"])
            x: Cells = [
                repr(series["startValue"] + i * series["interval"]) for i in range(len(rows))
            ]
            start = max(max(map(len, rows), default=0) - width * sets, start)
        else:
            x = _subcolumns(x_set, rows, start, 1)[0]
            start += _WIDTHS.get(table.get("xDataSetFormat", "y_single"), 1)
        data_sets = []
        for i, own in enumerate(table["dataSets"]):
            data_set = load(f"data/sets/{own}.json") if own else {}
            data_sets.append(
                (_title(data_set), _subcolumns(data_set, rows, start + i * width, width))
            )
        yield Sheet(
            _title(sheet), _title(x_set), x, data_sets, form in ("y_replicates", "y_single")
        )


def _subcolumns(data_set: Any, rows: list[list[str]], start: int, width: int) -> list[Cells]:
    width = min(width, max(map(len, rows), default=0))
    columns: list[Cells] = [
        ["".join(row[i : i + 1]).strip() for row in rows] for i in range(start, start + width)
    ]
    ranges = [(str(i), each) for i, each in enumerate(data_set.get("replicates", ()))]
    ranges += [(each["range"], each["replicate"]) for each in data_set.get("replicate ranges", ())]
    for subcolumns, replicate in ranges:
        marks = (m for m in replicate.get("cellAttributes", ()) if "EXCLUDED" in m["attributes"])
        everywhere = "EXCLUDED" in replicate.get("commonAttributes", ())
        for part in [slice(None)] if everywhere else [_span(mark["rows"]) for mark in marks]:
            for cells in columns[_span(subcolumns)]:
                cells[part] = [None if cell else cell for cell in cells[part]]
    return columns or [[]]


def _span(text: str) -> slice:
    """Of "3" or "2~7", which count from 0 and include both ends."""
    first, _, last = text.partition("~")
    return slice(int(first), int(last or first) + 1)


def _title(part: Any) -> str:
    """Formatted text is an object, with the plain text in it."""
    title = part.get("title", "")
    return " ".join(str(title.get("string", "") if isinstance(title, dict) else title).split())
