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
_AXIS_IN_A_TITLE = re.compile(r"(?i)^(?:dose|conc).*|\btemperature(?=s?$| data)")
_MOST_TABLES = 12  # among which pairs are looked for


def read_once(plates: Sequence[Plate], form: Format, request: Request) -> Iterator[Table]:
    """A row for each well of a lone grid of readings, if the file or a layout gives their doses.

    The file's other grids are maps. A grid of readings takes, for each name, the last map above it
    or else the first.
    """
    named = [(_name(plate), plate) for plate in plates]
    if not request.has_layout and not any(role(name) in DOSES for name, _ in named):
        in_labels = filter(None, map(_doses_in_labels, plates))
        named = [*(("Concentration", plate) for plate in in_labels), *named]
    doses = [plate for name, plate in named if role(name) in DOSES]
    doses = list(filter(_repeats, doses)) or doses[:1]  # others were calculated
    if not request.has_layout and not doses:
        return

    all_maps = [(name, plate) for name, plate in named if plate in doses or not plate.is_numeric]
    maps = dict(reversed(all_maps))  # the first of each name, until the loop passes a later one
    grids_by_name = Counter(name for name, _ in named)
    most_plates = max((grids_by_name[name] for name in maps), default=1)
    for name, plate in named:
        if (name, plate) in all_maps:
            maps[name] = plate
        elif grids_by_name[name] <= most_plates:  # or else it is one of a time course
            # A well with no dose is left out, unless a design may yet say what it is.
            keeps_all = request.has_layout or request.by_well
            required = [] if keeps_all else [each for each in maps.values() if each in doses]
            wells = [well for well in plate.cells if all(each.cells.get(well) for each in required)]
            if wells:
                yield _table_of_wells(name, plate, wells, maps, form)


def _table_of_wells(
    name: str, plate: Plate, wells: list[str], maps: dict[str, Plate], form: Format
) -> Table:
    columns = {"Well": wells}
    for heading, each in reversed(maps.items()):
        columns[heading or "label"] = [_sample(each.cells.get(well, "")) for well in wells]
    columns[name or "y"] = [plate.cells[well] for well in wells]
    table = plain_table(columns, [plate.row] * len(wells), plate.grid, form)
    if lacking := len(plate.cells) - len(wells):
        table.notes.append(f"left out {counted(lacking, 'well')} with no dose")
    block = around(each.block for each in (plate, *maps.values()))
    return replace(table, title=name, block=block, is_plate=True)


def _repeats(plate: Plate) -> bool:
    """Whether its cells come twice on average, as doses that were chosen do."""
    filled = list(filter(None, plate.cells.values()))
    return 2 * len(set(filled)) <= len(filled)


def _doses_in_labels(labels: Plate) -> Plate | None:
    """Standards called STD80, STD40 and so on. STD1, STD2 and so on are only numbered."""
    matches = {well: _STANDARD.fullmatch(cell) for well, cell in labels.cells.items()}
    doses = {well: match[1] for well, match in matches.items() if match}
    is_series = is_dilution_series(np.unique(roughly(list(doses.values()))))
    return labels._replace(cells=doses) if is_series else None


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
        if _gives_x_to(doses, responses):
            joined = _side_by_side(doses, responses)
            others = [table for table in tables if table is not doses]
            return [joined if table is responses else table for table in others]
    return tables


def _gives_x_to(doses: Table, responses: Table) -> bool:
    """Whether it has the other's shape, no x of its own, and more the look of an x."""
    has_same_shape = doses.names == responses.names and doses.length == responses.length
    has_no_x = all(doses.names) and doses.roles[0] in (None, "cycle")
    return has_same_shape and has_no_x and _look_of_x(doses) > _look_of_x(responses)


def _side_by_side(doses: Table, responses: Table) -> Table:
    x = _named_x(doses) or doses.title or doses.sheet or "x"
    first = 1 if doses.roles[0] == "cycle" else 0  # that only numbers the readings
    headings = []
    columns = []
    for i in range(first, len(responses.names)):
        headings += [Heading(x, responses.headings[i].number), responses.headings[i]]
        columns += [doses.columns[i], responses.columns[i]]
    notes = [*responses.notes, f"the x of each curve is in the table of {x!r}"]
    return replace(responses, headings=headings, columns=columns, notes=notes, block=None)


def _named_x(table: Table) -> str:
    """The part of its title that names an axis, if any does."""
    match = _AXIS_IN_A_TITLE.search(table.title or table.sheet)
    return match[0] if match else ""


def _look_of_x(table: Table) -> tuple[bool, bool]:
    """Whether its name says so, and whether all its columns are the same, which is less sure."""
    is_copied = len(table.names) > 2 and len({tuple(cells[:50]) for cells in table.columns}) == 1
    return bool(_named_x(table)), is_copied
