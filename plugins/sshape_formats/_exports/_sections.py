"""What the exports of real-time PCR share: tables under a known header, and their wells' roles."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

from sshape.reader import distinct, fold
from sshape_formats._files._grid import Grid, cell_at

#: A table's columns by their headings.
Columns = dict[str, list[str]]
_ROLES = {"ntc": "negative", "nac": "negative", "nrt": "negative", "neg ctrl": "negative"}
_ROLES |= {"standard": "standard", "std": "standard"}


def sections(
    grid: Grid, is_header: Callable[[Sequence[str]], bool]
) -> Iterator[tuple[str, Columns, list[int]]]:
    """The title, the columns and the row numbers of each table under a header of the wanted kind.

    A title is in brackets above the header, or is the sheet's. A table ends at the next title.
    """
    for index, header in enumerate(grid.rows):
        if len(header) < 2 or not is_header(header):
            continue
        body = list(takewhile(lambda row: not _is_title(row), grid.rows[index + 1 :]))
        above = grid.rows[index - 1] if index else [""]
        title = above[0].strip("[]") if _is_title(above) else grid.sheet
        named = [(i, name) for i, name in enumerate(header) if name]
        headings = distinct([name for _, name in named])
        columns = {
            h: [cell_at(row, i) for row in body] for h, (i, _) in zip(headings, named, strict=True)
        }
        if body:
            yield title, columns, grid.numbers[index + 1 : index + 1 + len(body)]


def _is_title(row: Sequence[str]) -> bool:
    return row[0].startswith("[") and row[0].endswith("]") and not any(row[1:])


def heading_like(pattern: str, headings: Sequence[str] | Columns) -> str | None:
    """The first heading that is this, whatever its case."""
    return next((each for each in headings if re.fullmatch(pattern, fold(each))), None)


def roles_and_amounts(columns: Columns) -> Columns:
    """From the instrument's own fields. Its quantities are estimates, but for the standards'."""
    task = heading_like("task|content", columns)
    if task is None:
        return {}
    roles = [_ROLES.get(re.sub(r"-\d+$", "", fold(cell)), "") for cell in columns[task]]
    found = {"role": roles} if any(roles) else {}
    quantity = heading_like(r"quantity|starting quantity \(sq\)|sq", columns)
    if quantity and "standard" in roles:
        pairs = zip(columns[quantity], roles, strict=True)
        found[quantity] = [cell if role == "standard" else "" for cell, role in pairs]
    return found
