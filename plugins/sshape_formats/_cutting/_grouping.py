"""Choose rows with --where, and cut them into groups with --by."""

from collections.abc import Mapping, Sequence
from itertools import combinations, compress

import numpy as np

from sshape.reader import Indices, Mask, are_wells, fold, meaning, meant, no_match
from sshape_formats._cells import is_text
from sshape_formats._choosing._candidates import FEW_TIMES
from sshape_formats._names import AXES, wells_in
from sshape_formats._table import Table
from sshape_formats._values import roughly

Groups = dict[tuple[str, ...], Indices]
Xs = dict[str, set[str]]  # the cells of x, by the label that they come with
_SAMPLE = 2000  # rows in which to look for groups that nobody named


def rows_where(table: Table, conditions: Mapping[str, Sequence[str]]) -> Mask:
    """Which rows have one of the values that are allowed, in each of some columns."""
    passes = np.ones(table.length, bool)
    for name, values in conditions.items():
        cells = table.columns[table.find("where", name)]
        left = list(compress(cells, passes))
        allowed = {cell for value in values for cell in meant(value, left)}
        if not allowed:
            raise no_match(name, values, left)
        passes &= [cell in allowed for cell in cells]
    return passes


def varies(cells: Sequence[str], groups: Groups) -> bool:
    """Whether a column has several values within some group."""
    return any(len({cells[row] for row in rows.tolist()}) > 1 for rows in groups.values())


def group_rows(table: Table, columns: Sequence[int]) -> Groups:
    if not columns:
        return {(): np.arange(table.length)}
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, labels in enumerate(zip(*(table.columns[i] for i in columns), strict=True)):
        rows.setdefault(labels, []).append(row)
    return {labels: np.array(members) for labels, members in rows.items()}


def near_duplicates(groups: Groups) -> list[str]:
    """A warning, if two labels differ only in what people do not see or mean."""
    seen: dict[tuple[str, ...], tuple[str, ...]] = {}
    for labels in groups:
        first = seen.setdefault(tuple(fold(label).rstrip(".") for label in labels), labels)
        if first != labels:
            pair = " and ".join(repr(": ".join(each)) for each in (first, labels))
            return [f"{pair} are fitted apart; if they are one curve, spell them alike"]
    return []


def well_column(table: Table) -> int | None:
    """The column of a long table that says which well each row is from."""
    if table.layout != "columns" or table.wells:
        return None
    named = [i for i, said in enumerate(table.roles) if said == "well"]
    spelled = [i for i in named if are_wells(table.columns[i][:_SAMPLE])]
    found = spelled or [i for i in named if "well" in table.names[i].lower()]
    return found[0] if found and not _are_points(table, table.columns[found[0]]) else None


def wells_of_points(table: Table, has_layout: bool) -> tuple[list[int], list[str]]:
    """If each row is a well that was read once: the columns that name it, and those wells.

    Cells that only look like wells, under another heading, count if there is a layout for them.
    """
    if table.layout != "columns" or table.wells or well_column(table) is not None:
        return [], []
    used, wells = wells_in(table.names, table.columns)
    is_named = len(used) == 2 or any(table.roles[i] == "well" for i in used)
    if (is_named or (has_layout and are_wells(wells))) and _are_points(table, wells):
        return used, wells
    return [], []


def _are_points(table: Table, wells: Sequence[str]) -> bool:
    """Whether a well comes once on a plate, once for each analyte, or at a few times only."""
    levels = {
        said: len(set(table.columns[i])) for i, said in enumerate(table.roles) if said in AXES
    }
    if levels.keys() == {"time", "dose"} and levels["time"] <= FEW_TIMES < levels["dose"]:
        return True
    plates = [table.columns[i] for i, name in enumerate(table.names) if meaning(name) == "plate"]
    places = list(zip(wells, *plates, strict=True))
    repeats, remainder = divmod(len(places), len(set(places)))
    if repeats < 2:
        return True
    if remainder:
        return False
    for cells in table.columns:
        may_be_analytes = is_text(cells[0]) and len(set(cells)) == repeats
        if may_be_analytes and len(set(zip(cells, places, strict=True))) == len(places):
            return True
    return False


def hidden_groups(
    table: Table, x: int, by: Sequence[int], free: Sequence[int], text_is_factor: bool
) -> list[int]:
    """The columns whose values mark different curves, which would be pooled.

    They must share some x, unless `text_is_factor`, as it is for compounds with their own doses.
    """
    found: list[int] = []
    names_first = sorted(free, key=lambda i: not is_text(table.columns[i][0]))
    for column in names_first:
        if table.roles[column] in ("replicate", "total"):
            continue
        has_text = any(map(is_text, set(table.columns[column][:_SAMPLE])))
        rows = slice(None if has_text else _SAMPLE)
        cells = table.columns[column][rows]
        if not 1 < len(set(cells)) <= len(cells) / 3:
            continue

        curves = _xs_by_label(table, rows, column, x, [*by, *found])
        is_label = table.roles[column] == "label" or any(map(is_text, cells[:5]))
        if text_is_factor and has_text and any(map(_has_own_curves, curves)):
            found.append(column)
        elif any(_overlap(xs, is_label) for xs in curves):
            if all(map(_are_parts, curves)):
                name = table.name(column)
                table.notes.append(f"each {name!r} has a part of the x, so they are pooled")
            else:
                found.append(column)
    return sorted(found)


def _xs_by_label(table: Table, rows: slice, column: int, x: int, by: Sequence[int]) -> list[Xs]:
    """For each curve that the columns `by` make, the x that come with each label of a column."""
    curves: dict[tuple[str, ...], Xs] = {}
    columns = [table.columns[i][rows] for i in (column, x, *by)]
    for label, at, *keys in zip(*columns, strict=True):
        curves.setdefault(tuple(keys), {}).setdefault(label, set()).add(at)
    return list(curves.values())


def _has_own_curves(xs: Xs) -> bool:
    """Whether there are several labels, and one has enough x for a curve of its own."""
    return len(xs) > 1 and max(map(len, xs.values())) > FEW_TIMES


def _are_parts(xs: Xs) -> bool:
    """Whether each label has only a few of the x, as when doses are spread over days."""
    most = max(map(len, xs.values()))
    return most <= FEW_TIMES and 2 * most <= len(set().union(*xs.values()))


def _overlap(xs: Xs, is_label: bool) -> bool:
    """Numbers must repeat the same x to count as labels. For text, a shared range is enough."""
    series = [values for label, values in xs.items() if label and len(values) > 2]
    longest = sorted(series, key=len)[-20:]
    for shorter, longer in combinations(longest, 2):
        if len(shorter & longer) > 0.7 * len(longer):
            return is_label or all(len(values) > 2 for values in xs.values())
    if not is_label:
        return False
    ranges = [np.sort(roughly(sorted(values)))[[0, -1]] for values in longest]
    return any(one[0] < other[1] and other[0] < one[1] for one, other in combinations(ranges, 2))
