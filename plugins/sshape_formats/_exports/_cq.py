"""A table of Cq values: a row for each well and target, and no curves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sshape import InputError
from sshape.reader import fold, meaning
from sshape_formats._cells import DASHES, is_missing, is_number
from sshape_formats._exports._sections import Columns, heading_like, roles_and_amounts, sections
from sshape_formats._files._grid import Grid
from sshape_formats._files._source import File
from sshape_formats._layouts._tidying import tidied
from sshape_formats._names import role
from sshape_formats._table import Format, Table, plain_table

#: Some of Applied Biosystems' software writes Ct with a Cyrillic letter.
_CQ = r"c ?[qtp\u0442](?: value)?|crt|c\(t\)"
#: What instruments write for a well that never reached the threshold.
_NEVER = frozenset({"undetermined", "undet", "undet.", "no cq", "no ct", "n/a", "nan"})
_UNDETERMINED = "Undetermined"
_OF_THE_DESIGN = "well", "plate", "sample", "target"
_TOP = 100  # rows of settings


def tables(file: File) -> Iterator[Table]:
    try:
        grids = file.grids
    except InputError:
        return
    if any(_heads_results(row) for grid in grids for row in grid.rows):
        for grid in file.whole_grids:
            yield from tables_in(grid, file.format)


def tables_in(grid: Grid, form: Format) -> Iterator[Table]:
    for title, columns, numbers in sections(grid, _heads_results):
        cq = heading_like(_CQ, columns) or ""
        names = [cells for h, cells in columns.items() if meaning(h) in ("sample", "target")]
        rows = [i for i, cell in enumerate(columns[cq]) if _is_result(cell, names, i)]
        if not rows:
            continue
        kept = _design_columns(columns, cq)
        kept[cq] = [_UNDETERMINED if fold(cell) in _NEVER else cell for cell in columns[cq]]
        cells = {heading: [column[i] for i in rows] for heading, column in kept.items()}
        table = plain_table(cells, [numbers[i] for i in rows], grid, form)
        yield tidied(replace(table, title=title, declared={"x": None, "y": cq}))


def _heads_results(row: Sequence[str]) -> bool:
    if row[-1][-1:].isdecimal() and row[0][-1:].isdecimal():  # as in nearly every row of data
        return False
    names_wells = any(meaning(cell) in _OF_THE_DESIGN for cell in row[:_TOP])
    return names_wells and heading_like(_CQ, row[:_TOP]) is not None


def _is_result(cq: str, names: Sequence[Sequence[str]], row: int) -> bool:
    """A footer has no Cq, and an unused well has no name."""
    is_named = not names or any(cells[row] for cells in names)
    return (
        bool(cq) and is_named and (is_number(cq) or is_missing(cq) or cq in DASHES or bool(names))
    )


def _design_columns(columns: Columns, cq: str) -> Columns:
    """Of an instrument's many columns, those that say what is in a well. Of a plain table, all."""
    if heading_like("task|content", columns) is None:
        results = [
            h for h in columns if role(h) in ("summary", "derived") or fold(cq) in fold(h).split()
        ]
        return {heading: cells for heading, cells in columns.items() if heading not in results}
    wanted = "omit|biogroup(?: name)?|biological (?:set|group) name"
    kept = {
        heading: cells
        for heading, cells in columns.items()
        if meaning(heading) in _OF_THE_DESIGN or heading_like(wanted, [heading])
    }
    return kept | roles_and_amounts(columns)
