"""Mend the habits of tables that were made for people to read."""

import re
from dataclasses import replace
from itertools import accumulate

from sshape._tables._table import Table
from sshape._tables._text._cells import fold, is_value
from sshape._tables._text._names import stem

_STATISTIC = re.compile(r"(?i)(?:mean|average|avg|median|sd|st\.? ?dev|sem|cv)\W*")
_LABELS = 6  # leading columns that may label the rows
_WIDE = 24  # columns in which a row may be called a mean
_SAMPLE = 200  # rows that show a habit


def tidied(table: Table) -> Table:
    if table.wells:
        return _without_unread_times(table)
    return _without_statistics(_filled_down(table)) if table.layout == "columns" else table


def _without_unread_times(table: Table) -> Table:
    """A run that was stopped leaves rows, or columns, that no well has a reading for."""
    readings = zip(*(table.columns[i] for i in table.wells), strict=True)
    read = [row for row, cells in enumerate(readings) if any(cells)]
    return table.take(read) if 0 < len(read) < len(table.row_numbers) else table


def _without_statistics(table: Table) -> Table:
    """Rows of means or errors among the readings. A lone word such as SD may be a group's name."""
    for cells in table.columns[:_WIDE]:
        words = {cell for cell in set(cells[:_SAMPLE]) if _STATISTIC.fullmatch(fold(cell))}
        if any(fold(word)[0] in "ma" for word in words):
            kept = [row for row, cell in enumerate(cells) if cell not in words]
            if len(kept) >= len(cells) / 3:
                table.notes.append(
                    f"left out {len(cells) - len(kept)} row(s) of {' and '.join(sorted(words))}"
                )
                return table.take(kept)
    return table


def _filled_down(table: Table) -> Table:
    """A dose or a label that is written only beside the first of its replicates holds for all."""
    columns = list(table.columns)
    for i, cells in enumerate(table.columns[:_LABELS]):
        top = cells[:_SAMPLE]
        if table.roles[i] not in ("label", "well", "dose") and any(map(is_value, top)):
            break  # the readings have begun
        gaps = [row for row, cell in enumerate(top) if not cell]
        is_sparse = top[0] and 3 * len(gaps) >= len(top) > 3
        if is_sparse and table.roles[i] != "well" and _has_readings(table, i, gaps):
            columns[i] = list(accumulate(cells, _own_or_above))
            table.notes.append(f"an empty cell of {table.name(i)!r} repeats the one above")
    return replace(table, columns=columns)


def _own_or_above(above: str, cell: str) -> str:
    return cell or above


def _has_readings(table: Table, column: int, rows: list[int]) -> bool:
    """Whether rows that lack this column have values beyond it, and no dose of their own."""
    later = range(column + 1, min(len(table.names), column + 1 + 2 * _LABELS))
    if any(stem(table.names[i]) == stem(table.names[column]) for i in later):
        return False
    return any(2 * sum(is_value(table.columns[i][r]) for r in rows) > len(rows) for i in later)
