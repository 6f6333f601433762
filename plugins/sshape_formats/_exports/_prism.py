"""The XY tables of GraphPad Prism: .pzfx, which is XML, and .prism, a zip of JSON and CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import sshape
from sshape.reader import DataFrame, counted
from sshape_formats._exports._common import declared, number, put, text_of, xml_root
from sshape_formats._files._grid import check_size, column_letters
from sshape_formats._files._source import File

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
    row_titles: Cells


def read(file: File) -> dict[str, DataFrame] | None:
    """The XY tables of a Prism file, zipped or XML, by their titles; None if it is neither."""
    if "document.json" in file.members:
        sheets = _zipped_sheets(file.members)
    elif (root := xml_root(file.content, "GraphPadPrismFile")) is not None:
        sheets = _xml_sheets(root)
    else:
        return None
    tables: dict[str, DataFrame] = {}
    for sheet in sheets:
        if len(frame := _frame(sheet)):
            put(tables, sheet.title or "Data", frame)
    if not tables:
        raise sshape.InputError("the Prism file has no XY table with data; other kinds have no x")
    return tables


def _frame(sheet: Sheet) -> DataFrame:
    """A row for each value. Replicates are pooled, as Prism has them.

    Rows with no X are the unknowns of a standard curve, so each is named as a sample.
    """
    data_sets: dict[str, list[Cells]] = {}
    for i, (title, subcolumns) in enumerate(sheet.data_sets):
        readings = subcolumns if sheet.are_replicates else subcolumns[:1]
        put(data_sets, title or f"Data Set-{column_letters(i)}", readings)
    values = sum(len(cells) - cells.count("") for each in data_sets.values() for cells in each)
    check_size(rows=values, cells=4 * values)

    rows: list[tuple[object, object, str, str | None]] = []
    excluded = 0
    for name, subcolumns in data_sets.items():
        for row, y in (pair for cells in subcolumns for pair in enumerate(cells)):
            x = sheet.x[row] if row < len(sheet.x) else ""
            if y is None or (x is None and y):
                excluded += 1
            elif x and y:
                rows.append((number(x), number(y), name, None))
            elif y:
                sample = sheet.row_titles[row] if row < len(sheet.row_titles) else ""
                rows.append((None, number(y), name, sample or f"row {row + 1}"))
    notes = [f"left out {counted(excluded, 'value')} excluded in Prism"] if excluded else []
    if not sheet.are_replicates:
        notes.append("the table has means, which are fitted without their errors")
    x_title = sheet.x_title if sheet.x_title not in ("", "y", "data set", "sample") else "X"
    frame = declared(rows, [x_title, "y", "data set", "sample"], ["data set"], notes=notes)
    return frame if frame["sample"].notna().any() else frame.drop(columns="sample")


def _xml_sheets(root: "Element") -> Iterator[Sheet]:
    """The XY tables of a .pzfx file. An excluded value is None."""

    def subcolumns(column: "Element") -> list[Cells]:
        return [
            [None if _is_excluded(d) else text_of(d) for d in each.iterfind("d")]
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
                next(
                    (cells for t in table.iterfind("RowTitlesColumn") for cells in subcolumns(t)),
                    [],
                ),
            )


def _is_excluded(cell: "Element") -> bool:
    """The attribute is a Boolean of XML Schema, which has two spellings."""
    return cell.get("Excluded") in ("1", "true")


def _zipped_sheets(members: Mapping[str, Callable[[], bytes]]) -> Iterator[Sheet]:
    """Each XY table of a .prism file. Its values are in a CSV file, which JSON files describe."""

    @cache
    def load(name: str) -> Any:
        return json.loads(members[name]())

    cells = 0
    for uid in load("document.json")["sheets"].get("data", ()):
        sheet = load(f"data/sheets/{uid}/sheet.json")
        table = sheet["table"]
        if table["format"] != "xy" or "xDataSet" not in table:
            continue
        text = members[f"data/tables/{table['uid']}/data.csv"]().decode("utf-8-sig")
        lines = text.count("\n") + 1
        columns = 1 + max(_width_of_data_sets(sheet), 1) * len(table["dataSets"])
        cells += max(lines * columns, text.count(","))
        check_size(rows=lines, cells=cells)  # of the whole rectangle, before it is laid out
        yield _zipped_sheet(sheet, list(csv.reader(io.StringIO(text))), load)


def _width_of_data_sets(sheet: Mapping[str, Any]) -> int:
    """The columns that each has: its replicates, or a mean with its errors."""
    table = sheet["table"]
    form = table.get("dataFormat", "y_single")
    if form == "y_replicates":
        return int(table.get("replicatesCount", 1))
    if form not in _WIDTHS:
        problem = f"the Prism table {_title(sheet)!r} has the unknown format {form!r}"
        raise sshape.InputError(problem)
    return _WIDTHS[form]


def _zipped_sheet(
    sheet: Mapping[str, Any], rows: list[list[str]], load: Callable[[str], Any]
) -> Sheet:
    """From the left, the columns are any titles of rows, then X, and then the data sets."""
    table = sheet["table"]
    width = _width_of_data_sets(sheet)
    has_row_titles = "rowTitlesDataSet" in table
    row_titles = _subcolumns({}, rows, 0, 1)[0] if has_row_titles else []
    start = int(has_row_titles)

    x: Cells
    x_set = load(f"data/sets/{table['xDataSet']}.json")
    if x_set.get("format") == "series":  # which may have no column
        series = x_set["replicates"][0]
        x = [repr(series["startValue"] + i * series["interval"]) for i in range(len(rows))]
        widest = max(map(len, rows), default=0)
        start = max(widest - width * len(table["dataSets"]), start)
    else:
        x = _subcolumns(x_set, rows, start, 1)[0]
        start += _WIDTHS.get(table.get("xDataSetFormat", "y_single"), 1)

    data_sets = []
    for i, name in enumerate(table["dataSets"]):
        data_set = load(f"data/sets/{name}.json") if name else {}
        subcolumns = _subcolumns(data_set, rows, start + i * width, width)
        data_sets.append((_title(data_set), subcolumns))
    are_replicates = table.get("dataFormat", "y_single") in ("y_replicates", "y_single")
    return Sheet(_title(sheet), _title(x_set), x, data_sets, are_replicates, row_titles)


def _subcolumns(data_set: Any, rows: list[list[str]], start: int, width: int) -> list[Cells]:
    """The replicates of one data set in a zipped file. An excluded value is None."""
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
