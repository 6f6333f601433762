"""Turn the rows of a header into one heading for each column."""

import re
from collections.abc import Sequence
from itertools import pairwise

from sshape._reading._files._grid import cell_at
from sshape._reading._layouts._header import is_units
from sshape._reading._table import Heading
from sshape._reading._text._cells import is_text
from sshape._reading._text._names import PROGRESS, are_wells, role

_REPLICATE = re.compile(r"(?:rep(?:licate)?|r|y)?[ ._#-]?(\d\d?)", re.IGNORECASE)


def headings(rows: Sequence[Sequence[str]], main: int, numeric: Sequence[bool]) -> list[Heading]:
    """`numeric` says which columns hold values. The first of them is taken for x.

    A row of wells names the curves, or else the `main` row if its names differ, or else all rows
    together. The other rows describe the curves.
    """
    width, x = len(numeric), numeric.index(True) if any(numeric) else 0
    cells = [[cell_at(row, i).removeprefix(": ") for i in range(width)] for row in rows] or [
        [""] * width
    ]
    while x + 2 < width and any(role(row[x + 1]) in PROGRESS for row in cells) and len(cells) > 1:
        x += 1  # a time and then a temperature, say, stand before the curves
    units = next((row for row in cells[main + 1 :] if is_units(row)), [""] * width)
    named, cells = cells[main], [row for row in cells if row is not units]
    curves = [i for i in range(x + 1, width) if numeric[i]]
    wells = next((row for row in cells if are_wells(row[i] for i in curves)), None)
    if wells and len(cells) > 1 and not _differ(wells, curves):
        wells = None  # replicates such as R1, R2, R1, R2
    for row in cells if not wells else []:
        _fill_merged(row, curves)
    naming = [wells] if wells else [named] if _differ(named, curves) else cells
    shared = [row for row in naming if not _counts_replicates(row, curves)] or naming
    labels = [_label(row, x, number) for number, row in enumerate(cells, 1)]
    describing = {k: row for k, row in zip(labels, cells, strict=True) if naming != [row]}
    if len(curves) < 2:
        describing = {}

    found, before = [], range(max(x - 2, 0), min(x + 1, width))  # whose axes may come again
    for i in range(width):
        is_axis = any(
            row[i] == row[j] and role(row[i]) in PROGRESS for row in cells for j in before
        )
        name = _joined(naming, i) if i > x and numeric[i] and not is_axis else ""
        if not name:
            own = [row[i] for row in (named, *cells) if row[i]] or [""]
            name = next((cell for cell in own if role(cell) in PROGRESS), own[0])
        about = {label: row[i] for label, row in describing.items()} if i > x else {}
        unit = units[i].strip("()[]-")
        found.append(Heading(name, i + 1, unit, _joined(shared, i) or name, about))
    return found


def _joined(rows: Sequence[Sequence[str]], column: int) -> str:
    return " ".join(dict.fromkeys(row[column] for row in rows if row[column]))


def _differ(row: Sequence[str], curves: Sequence[int]) -> bool:
    return len({row[i] for i in curves}) == len(curves)


def _fill_merged(row: list[str], curves: Sequence[int]) -> None:
    """A heading over several columns is saved in the first of them alone."""
    for before, i in pairwise(curves):
        if not row[i] and i == before + 1:
            row[i] = row[before]


def _counts_replicates(row: Sequence[str], curves: Sequence[int]) -> bool:
    matches = [_REPLICATE.fullmatch(row[i]) for i in curves]
    counts = {int(match[1]) for match in matches if match}
    return all(matches) and counts == set(range(1, len(counts) + 1))


def _label(row: Sequence[str], x: int, number: int) -> str:
    """What a row of the header is called, in the cells before the curves."""
    texts = (cell for cell in row[: x + 1] if is_text(cell) and role(cell) not in ("time", "dose"))
    return next(texts, row[x] if number > 1 and is_text(row[x]) else f"header {number}")
