"""Choose rows with --where, and cut them into groups with --by."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from sshape._data._arrays import Indices
from sshape._errors import InputError, invalid, listed
from sshape._reading._cells import fold, is_text
from sshape._reading._choosing._evidence import FEW_TIMES
from sshape._reading._names import AXES, are_wells, meant
from sshape._reading._table import Table
from sshape._reading._values import roughly

Groups = dict[tuple[str, ...], Indices]
_SAMPLE = 2000  # rows in which to look for groups that nobody named


def conditions(where: Sequence[str]) -> dict[str, list[str]]:
    """The values that each column may have. Naming a column twice allows either value."""
    allowed: dict[str, list[str]] = {}
    for condition in where:
        name, sign, value = condition.partition("=")
        if not sign or not name.strip():
            raise invalid("where", condition, "write it as COLUMN=VALUE")
        allowed.setdefault(name.strip(), []).append(value.strip())
    return allowed


def no_match(name: str, values: Sequence[str], present: Sequence[object]) -> InputError:
    there = listed(list(dict.fromkeys("" if cell is None else str(cell) for cell in present)))
    return InputError(f"nothing is left where {name}={values[0]}; {name} has {there}")


def rows_where(table: Table, name: str, values: Sequence[str]) -> Table:
    cells = table.columns[table.find("where", name)]
    allowed = {cell for value in values for cell in meant(value, cells)}
    if not allowed:
        raise no_match(name, values, cells)
    return table.take([row for row, cell in enumerate(cells) if cell in allowed])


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
    columns = range(len(table.names)) if table.layout == "columns" and not table.wells else []
    named = [i for i in columns if table.roles[i] == "well"]
    spelled = [i for i in named if are_wells(table.columns[i][:_SAMPLE])]
    found = spelled or [i for i in named if "well" in table.names[i].lower()]
    return found[0] if found and not _are_points(table, table.columns[found[0]]) else None


def _are_points(table: Table, wells: Sequence[str]) -> bool:
    """Whether each well comes once, once for each analyte, or at a few times and many doses."""
    counts = {said: len({*table.columns[i]}) for i, said in enumerate(table.roles) if said in AXES}
    if counts.keys() == {"time", "dose"} and counts["time"] <= FEW_TIMES < counts["dose"]:
        return True
    count, rest = divmod(len(wells), len(set(wells)))
    names = (c for c in table.columns if not rest and is_text(c[0]) and len(set(c)) == count)
    return count < 2 or any(len({*zip(c, wells, strict=True)}) == len(wells) for c in names)


def find_replicates(columns: Mapping[str | None, Any]) -> Any:
    """The column, by its role, that says which run each row is from; None if there is none.

    A label must come with several x, or else it only names the row. Two numbered replicates are
    mostly repeated readings, and could tell almost nothing of the variation between runs.
    """
    for said, fewest in ("well", 2), ("replicate", 3):
        if said in columns:
            labels = np.array([str(cell) for cell in columns[said]], object)
            if fewest <= len(set(labels)) <= len(labels) / 4:
                return labels
    return None


def hidden_groups(table: Table, x: int, by: Sequence[int], free: Sequence[int]) -> list[int]:
    """The columns whose values mark curves over the same x, which would be pooled."""
    found: list[int] = []
    names_first = sorted(free, key=lambda i: not is_text(table.columns[i][0]))
    for column in (i for i in names_first if table.roles[i] not in ("replicate", "total")):
        cells = table.columns[column][:_SAMPLE]
        if not 1 < len(set(cells)) <= len(cells) / 3:
            continue
        curves: dict[tuple[str, ...], dict[str, set[str]]] = {}
        others = (table.columns[i][:_SAMPLE] for i in (x, *by, *found))
        for label, at, *keys in zip(cells, *others, strict=True):
            curves.setdefault(tuple(keys), {}).setdefault(label, set()).add(at)
        is_label = table.roles[column] == "label" or any(map(is_text, cells[:5]))
        if not any(_overlap(xs, is_label) for xs in curves.values()):
            continue
        if all(map(_are_parts, curves.values())):
            name = table.name(column)
            table.notes.append(f"each {name!r} has a part of the x, so they are pooled")
        else:
            found.append(column)
    return sorted(found)


def _are_parts(xs: dict[str, set[str]]) -> bool:
    """Whether each label has only a few of the x, as when doses are spread over days."""
    most = max(map(len, xs.values()))
    return most <= FEW_TIMES and 2 * most <= len(set().union(*xs.values()))


def _overlap(xs: dict[str, set[str]], is_label: bool) -> bool:
    """Numbers must repeat the same x to count as labels. For text, a shared range is enough."""
    long = sorted((at for label, at in xs.items() if label and len(at) > 2), key=len)[-20:]
    if any(len(a & b) > 0.7 * len(b) for a, b in combinations(long, 2)):
        return is_label or all(len(at) > 2 for at in xs.values())
    ends = [np.sort(roughly(sorted(at)))[[0, -1]] for at in long if is_label]
    return any(a[0] < b[1] and b[0] < a[1] for a, b in combinations(ends, 2))
