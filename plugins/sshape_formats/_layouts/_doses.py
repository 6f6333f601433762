"""Layouts whose doses stand apart from the readings: in a plate's map, or on another sheet."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from sshape.reader import Request, counted
from sshape_formats._cells import is_value, terms
from sshape_formats._choosing._columns import is_dilution_series
from sshape_formats._files._grid import around
from sshape_formats._layouts._plates import Plate
from sshape_formats._names import DOSES, role
from sshape_formats._table import Format, Heading, Table, plain_table
from sshape_formats._values import roughly

_STANDARD = re.compile(r"(?i)(?:std|standard|cal)[ _]?(\d+(?:[.,]\d+)?)")
_MOST_TABLES = 12  # among which pairs are looked for


def read_once(plates: Sequence[Plate], form: Format, request: Request) -> Iterator[Table]:
    """A row for each well of a lone grid of readings, if the file or a map gives their doses."""
    named = [(_name(plate), plate) for plate in plates]
    mapped = request.has_layout
    if not mapped and not any(role(name) in DOSES for name, _ in named):
        named = [*(("Concentration", p) for p in map(_doses_in_labels, plates) if p), *named]
    doses = [plate for name, plate in named if role(name) in DOSES]
    doses = list(filter(_repeats, doses)) or doses[:1]  # others were calculated
    if not mapped and not doses:
        return
    every_map = [(name, p) for name, p in named if p in doses or not p.is_numeric]
    counts = Counter(name for name, _ in named)
    maps = dict(reversed(every_map))  # the first, until one has been passed
    for name, plate in named:
        if (name, plate) in every_map:
            maps[name] = plate
        elif counts[name] <= max(map(counts.__getitem__, maps), default=1):
            dosed = [] if mapped or request.by_well else [m for m in maps.values() if m in doses]
            wells = {w: y for w, y in plate.cells.items() if all(d.cells.get(w) for d in dosed)}
            columns = {"Well": list(wells)}
            for key, each in reversed(maps.items()):
                columns[key or "label"] = [_sample(each.cells.get(w, "")) for w in wells]
            columns[name or "y"] = list(wells.values())
            table = plain_table(columns, [plate.row] * len(wells), plate.grid, form)
            if lacking := len(plate.cells) - len(wells):
                table.notes.append(f"left out {counted(lacking, 'well')} with no dose")
            block = around(each.block for each in (plate, *maps.values()))
            yield from [replace(table, title=name, block=block, is_plate=True)] if wells else []


def _repeats(plate: Plate) -> bool:
    filled = list(filter(None, plate.cells.values()))
    return 2 * len(set(filled)) <= len(filled)


def _doses_in_labels(labels: Plate) -> Plate | None:
    """Standards called STD80, STD40 and so on. STD1, STD2 and so on are only numbered."""
    found = {w: m[1] for w, cell in labels.cells.items() if (m := _STANDARD.fullmatch(cell))}
    is_series = is_dilution_series(np.unique(roughly(list(found.values()))))
    return labels._replace(cells=found) if is_series else None


def _name(plate: Plate) -> str:
    """Cells such as "10 µM" are doses, whatever their grid is called."""
    units = terms(next(filter(is_value, plate.cells.values()), ""))
    is_amount = any(role(unit.symbol) in DOSES for _, unit in units)
    return "Dose" if is_amount and role(plate.name) not in DOSES else plate.name


def _sample(label: str) -> str:
    """Without the number of its dilution, as in "DRG1:3" or "STD3"."""
    return label if is_value(label) else re.sub(r"(?::|(?<=^STD))\d+$", "", label)


def paired(tables: list[Table]) -> list[Table]:
    """A table of doses and one of responses under the same names become one, each y by its x."""
    for doses, responses in permutations(tables[:_MOST_TABLES], 2):
        shapes = [(table.names, table.length) for table in (doses, responses)]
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
