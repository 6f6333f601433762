"""Layouts whose doses stand apart from the readings: in a plate's map, or on another sheet."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from sshape._reading._choosing._columns import is_dilution_series
from sshape._reading._files._grid import Grid, around
from sshape._reading._layouts._plates import Plate, name_of
from sshape._reading._table import Format, Heading, Hints, Table, plain_table
from sshape._reading._text._cells import is_value, terms
from sshape._reading._text._names import DOSES, role, wells_in
from sshape._reading._text._values import roughly

_STANDARD = re.compile(r"(?i)(?:std|standard|cal)[ _]?(\d+(?:[.,]\d+)?)")
_MOST_TABLES = 12  # among which pairs are looked for


class _Named(NamedTuple):
    name: str
    grid: Grid
    plate: Plate

    @property
    def repeats(self) -> bool:
        filled = list(filter(None, self.plate.cells.values()))
        return 2 * len(set(filled)) <= len(filled)


def read_once(plates: Sequence[tuple[Grid, Plate]], form: Format, hints: Hints) -> Iterator[Table]:
    """A row for each well of a lone grid of readings, if the file or a map gives their doses."""
    named = [_Named(_name(grid, plate), grid, plate) for grid, plate in plates]
    mapped = hints.is_mapped
    if not mapped and not any(role(each.name) in DOSES for each in named):
        named = [*filter(None, map(_doses_in_labels, named)), *named]
    doses = [each for each in named if role(each.name) in DOSES]
    doses = [each for each in doses if each.repeats] or doses[:1]  # others were calculated
    if not mapped and not doses:
        return
    every_map = [each for each in named if each in doses or not each.plate.is_numeric]
    counts = Counter(each.name for each in named)
    maps = {each.name: each for each in reversed(every_map)}  # the first, until one has been passed
    for each in named:
        if each in every_map:
            maps[each.name] = each
        elif counts[each.name] <= max(map(counts.__getitem__, maps), default=1):
            wanted = [] if mapped or hints.keeps_rows else doses
            dosed = [m.plate.cells for m in maps.values() if m in wanted]
            wells = {w: y for w, y in each.plate.cells.items() if all(d.get(w) for d in dosed)}
            columns = {"Well": list(wells)}
            for name, _, plate in reversed(maps.values()):
                columns[name or "label"] = [_sample(plate.cells.get(w, "")) for w in wells]
            columns[each.name or "y"] = list(wells.values())
            rows = [each.grid.numbers[each.plate.start]] * len(wells)
            block = around(p.block(g) for _, g, p in (each, *maps.values()))
            table = plain_table(columns, rows, each.grid, form)
            if lacking := len(each.plate.cells) - len(wells):
                table.notes.append(f"left out {lacking} well(s) with no dose")
            if wells:
                yield replace(table, title=each.name, block=block)


def _doses_in_labels(labels: _Named) -> _Named | None:
    """Standards called STD80, STD40 and so on. STD1, STD2 and so on are only numbered."""
    found = {w: m[1] for w, cell in labels.plate.cells.items() if (m := _STANDARD.fullmatch(cell))}
    if not is_dilution_series(np.unique(roughly(list(found.values())))):
        return None
    return labels._replace(name="Concentration", plate=labels.plate._replace(cells=found))


def _name(grid: Grid, plate: Plate) -> str:
    """Cells such as "10 µM" are doses, whatever their grid is called."""
    name, units = name_of(grid, plate), terms(next(filter(is_value, plate.cells.values()), ""))
    is_amount = any(role(unit.symbol) in DOSES for _, unit in units)
    return "Dose" if is_amount and role(name) not in DOSES else name


def _sample(label: str) -> str:
    """Without the number of its dilution, as in "DRG1:3" or "STD3"."""
    return label if is_value(label) else re.sub(r"(?::|(?<=^STD))\d+$", "", label)


def with_map(table: Table, plate_map: Mapping[str, Mapping[str, str]]) -> Table | None:
    """A table that has a row for each well, with a plate map's columns after its wells."""
    if table.layout != "columns" or table.wells:
        return None
    used, wells = wells_in(table.names, table.columns)
    if 2 * len(set(wells)) <= len(wells) or not any({*wells} & {*m} for m in plate_map.values()):
        return None
    new = {name: cells for name, cells in plate_map.items() if name not in table.names}
    kept = [i for i in range(len(table.names)) if i not in used]
    is_named = table.roles[used[0]] == "well"
    headings = [table.headings[used[0]] if is_named else Heading("Well", 0)]
    headings += [*(Heading(name, 0) for name in new), *(table.headings[i] for i in kept)]
    mapped = ([cells.get(name, "") for name in wells] for cells in new.values())
    columns = [table.columns[used[0]] if len(used) == 1 else wells, *mapped]
    return replace(table, headings=headings, columns=[*columns, *(table.columns[i] for i in kept)])


def paired(tables: list[Table]) -> list[Table]:
    """A table of doses and one of responses under the same names become one, each y by its x."""
    for doses, responses in permutations(tables[:_MOST_TABLES], 2):
        shapes = [(table.names, len(table.row_numbers)) for table in (doses, responses)]
        skip = int(doses.roles[0] == "cycle")  # which only numbers the readings
        has_no_x = all(doses.names) and (skip or not doses.roles[0])
        if shapes[0] == shapes[1] and has_no_x and _holds_x(doses) > _holds_x(responses):
            x = _named_x(doses) or doses.title or doses.sheet or "x"
            pairs = zip(doses.columns[skip:], responses.columns[skip:], strict=True)
            joined = replace(
                responses,
                headings=[h for y in responses.headings[skip:] for h in (Heading(x, y.number), y)],
                columns=[cells for pair in pairs for cells in pair],
                notes=[*responses.notes, f"the x of each curve is in the table of {x!r}"],
                block=None,
            )
            return [joined if t is responses else t for t in tables if t is not doses]
    return tables


def _named_x(table: Table) -> str:
    said = re.search(r"(?i)^(?:dose|conc).*|\btemperature(?=s?$| data)", table.title or table.sheet)
    return said[0] if said else ""


def _holds_x(table: Table) -> tuple[bool, bool]:
    """By its name, or less surely because all its columns are the same."""
    is_copied = len(table.names) > 2 and len({tuple(cells[:50]) for cells in table.columns}) == 1
    return bool(_named_x(table)), is_copied
