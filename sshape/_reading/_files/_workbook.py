"""The sheets of a workbook, with typed cells spelled so that they cannot be misread."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from sshape._data._time_axis import clock
from sshape._errors import InputError, given
from sshape._reading._files._grid import Grid, check_size, collect
from sshape._reading._files._survey import Survey, survey
from sshape._reading._text._cells import EITHER_WAY, UNCALCULATED
from sshape._reading._text._matching import meant

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_EITHER_WAY = re.compile(EITHER_WAY)
_DAY_ZERO = {1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}


def read_workbook(content: bytes, wanted: str | None) -> list[Grid]:
    """The sheet with a name or a number, or else all that are not empty, the hidden ones last."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _reading():
        surveys = survey(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        hidden = {
            sheet.name: sheet.visible != SheetVisibleEnum.Visible
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
        names = [*hidden] if wanted is None else [_find_sheet([*hidden], wanted)]
        grids = [
            _grid(book.get_sheet_by_name(name), surveys.get(name, Survey()))._replace(
                hidden=hidden[name]
            )
            for name in sorted(names, key=hidden.__getitem__)
        ]
    if not any(grid.rows for grid in grids):
        raise InputError("the workbook is empty" if wanted is None else "the sheet is empty")
    return [grid for grid in grids if grid.rows]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # zip and XML parsers raise many things, and Rust can panic
        raise InputError(
            f"the input is not a readable xlsx, ods or old .xls workbook ({error}); "
            "remove any password, and save it again as xlsx or CSV"
        ) from error


def _find_sheet(names: list[str], wanted: str) -> str:
    if found := meant(wanted, names):
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{given('sheet', wanted)} is not in the workbook; it has {', '.join(names)}")


def _grid(sheet: "CalamineSheet", seen: Survey) -> Grid:
    if sheet.end:
        check_size(rows=sheet.end[0] + 1, cells=(sheet.end[0] + 1) * (sheet.end[1] + 1))
    values = sheet.to_python(skip_empty_area=False)
    _restore_durations(values)
    rows = [list(map(spell, row)) for row in values]
    for row, column in seen.uncalculated:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = UNCALCULATED
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or seen.merged:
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
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}0" if _EITHER_WAY.fullmatch(text) else text
    if isinstance(value, bool):
        return str(int(value))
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
            leap = dt.timedelta(
                when.year == 1900 and when.month > 2
            )  # Excel has a 29 February 1900
            row[i] = when - _DAY_ZERO[when.year] + leap
