"""Layouts whose doses stand apart from the readings: in a plate's map, or on another sheet."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from operator import attrgetter
from typing import NamedTuple

from sshape._tables._files._block import around
from sshape._tables._files._grid import Grid
from sshape._tables._layouts._plates import Plate, name_of
from sshape._tables._table import Format, Heading, Table, plain_table
from sshape._tables._text._cells import is_value
from sshape._tables._text._names import role, well

_MOST_TABLES = 12  # among which pairs are looked for


class _Named(NamedTuple):
    name: str
    grid: Grid
    plate: Plate

    @property
    def is_map(self) -> bool:
        return role(self.name) == "dose" or not self.plate.is_numeric


def read_once(plates: Sequence[tuple[Grid, Plate]], form: Format, mapped: bool) -> Iterator[Table]:
    """A row for each well of a lone grid of readings, if the file or a map gives their doses."""
    named = [_Named(name_of(grid, plate), grid, plate) for grid, plate in plates]
    counts, every_map = Counter(each.name for each in named), [*filter(attrgetter("is_map"), named)]
    maps = {each.name: each for each in reversed(every_map)}  # the first, until one has been passed
    if not mapped and "dose" not in map(role, maps):
        return
    for each in named:
        if each.is_map:
            maps[each.name] = each
        elif counts[each.name] <= max(map(counts.__getitem__, maps), default=1):
            wells = each.plate.cells
            columns = {"Well": list(wells)}
            for name, _, plate in reversed(maps.values()):
                columns[name or "label"] = [_sample(plate.cells.get(w, "")) for w in wells]
            columns[each.name or "y"] = list(wells.values())
            rows = [each.grid.numbers[each.plate.start]] * len(wells)
            block = around(p.block(g) for _, g, p in (each, *maps.values()))
            yield replace(plain_table(columns, rows, each.grid, form), title=each.name, block=block)


def _sample(label: str) -> str:
    """Without the number of its dilution, as in "DRG1:3"."""
    return label if is_value(label) else re.sub(r":\d+$", "", label)


def with_map(table: Table, plate_map: Mapping[str, Mapping[str, str]]) -> Table | None:
    """A table that has a row for each well, with a plate map's columns after its wells."""
    at = next((i for i, said in enumerate(table.roles) if said == "well"), None)
    if at is None or table.layout != "columns" or table.wells:
        return None
    wells = list(map(well, table.columns[at]))
    if 2 * len(set(wells)) <= len(wells) or not any(
        set(wells) & set(m) for m in plate_map.values()
    ):
        return None
    new = {name: cells for name, cells in plate_map.items() if name not in table.names}
    headings, columns = list(table.headings), list(table.columns)
    headings[at + 1 : at + 1] = [Heading(name, 0) for name in new]
    columns[at + 1 : at + 1] = [[cells.get(name, "") for name in wells] for cells in new.values()]
    return replace(table, headings=headings, columns=columns)


def paired(tables: list[Table]) -> list[Table]:
    """A table of doses and one of responses under the same names become one, each y by its x."""
    for doses, responses in permutations(tables[:_MOST_TABLES], 2):
        shapes = [(table.names, len(table.row_numbers)) for table in (doses, responses)]
        has_no_x = all(doses.names) and not role(doses.names[0])
        if shapes[0] == shapes[1] and has_no_x and _holds_doses(doses) > _holds_doses(responses):
            x = doses.title or doses.sheet or "x"
            pairs = zip(doses.columns, responses.columns, strict=True)
            joined = replace(
                responses,
                headings=[h for y in responses.headings for h in (Heading(x, y.number), y)],
                columns=[cells for pair in pairs for cells in pair],
                notes=[*responses.notes, f"the x of each curve is its column in the table {x!r}"],
                block=None,
            )
            return [joined if t is responses else t for t in tables if t is not doses]
    return tables


def _holds_doses(table: Table) -> bool:
    """By its name, or because all its columns are the same."""
    is_copied = len(table.names) > 2 and len({tuple(cells[:50]) for cells in table.columns}) == 1
    return is_copied or (table.title or table.sheet).lower().startswith(("dose", "conc"))
