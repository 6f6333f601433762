"""Read the curves that a request picks from a file. If that is refused, advise what works."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from sshape import InputError
from sshape.reader import (
    ON_COMMAND_LINE,
    Contents,
    Readings,
    Request,
    counted,
    distinct,
    fold,
    given,
    listed,
    meaning,
    option,
    unit_in,
)
from sshape_formats._choosing._columns import is_monotone
from sshape_formats._choosing._tables import choose_table, named_table, require_most_of_the_file
from sshape_formats._cutting._following import follow
from sshape_formats._cutting._grouping import rows_where, well_column, wells_of_points
from sshape_formats._cutting._proposal import Proposal, propose
from sshape_formats._files._source import File
from sshape_formats._layouts._scan import find_tables
from sshape_formats._names import PROGRESS
from sshape_formats._table import Format, Found, Table, Undecided
from sshape_formats._values import as_floats

_ARRANGEMENTS = {"columns": "in columns", "rows": "in rows", "grids": "in a grid for each time"}
_A_PLATE = re.compile(r"(?i)plate\W*\d+")
_LISTED = 4  # readings in a refusal
_FEWEST = 3  # readings of a curve that is worth advising


def read(file: File, request: Request) -> Contents:
    """The wells or curves of the table that was asked for, or of the likeliest."""
    with advised(file, request):
        every = find_tables(file, request)
        chosen = choose(file, every, request)
        read = [read_table(found, request)[0] for found in chosen]
    contents = read[0]
    if len(chosen) > 1:
        pairs = zip(chosen, read, strict=True)
        wells = [replace(w, plate=found.name) for found, each in pairs for w in each.wells]
        return contents._replace(wells=wells)

    (found,) = chosen
    table = found.parts[0]
    notes = list(contents.notes)
    # A known export is also seen as a plain table, which is nothing to choose.
    others = [each.name for each in every if each is not found and not _repeats(each, found)]
    if request.table is None and others and not request.other_reads:
        listing = "`sshape show`" if ON_COMMAND_LINE.get() else "sshape.tables"
        remedy = f"choose with {option('table')}, or see {listing}"
        notes.append(f"the file also has {listed(others)}; {remedy}")
    is_named = bool(others or (table.title and table.wells))
    origin = [f"{'hidden ' if found.hidden else ''}sheet {table.sheet!r}"] if table.sheet else []
    if is_named and found.name != table.sheet:
        origin.append(f"table {found.name!r}")
    name = found.name if is_named else None
    return contents._replace(table=name, origin=", ".join(origin), notes=notes)


def _repeats(other: Found, found: Found) -> bool:
    """Whether a table is the same cells as one that a reader of a known export found."""
    first_part = found.parts[0]
    theirs = other.parts[0]
    is_plain = bool(first_part.declared) and not theirs.declared
    return is_plain and (first_part.sheet, first_part.length) == (theirs.sheet, theirs.length)


def choose(file: File, every: Sequence[Found], request: Request) -> list[Found]:
    """The table to read; or several, if each is a plate of one experiment."""
    if request.table is not None:
        return [named_table(every, str(request.table))]
    candidates = list(every)
    for name in request.other_reads:
        with suppress(InputError):
            other = named_table(every, name)
            candidates = [each for each in candidates if each is not other] or candidates
    if request.has_layout and not request.x_step:
        in_layout = set(map(fold, request.plates))
        plates = [each for each in candidates if fold(each.name) in in_layout]
        plates = plates or [each for each in candidates if _A_PLATE.fullmatch(each.name)]
        if len(plates) > 1:
            return plates
        if plates := _plates_among(candidates, request):
            return [choose_table(plates, (request.columns,), request.x is not None)]
    wanted = [*request.columns, *request.groups], request.columns
    found = choose_table(candidates, wanted, request.x is not None)
    is_told = request.columns or request.x_step or file.format.cells
    if not (is_told or found.parts[0].declared):
        require_most_of_the_file(found, every)
    return [found]


def _plates_among(tables: Sequence[Found], request: Request) -> list[Found]:
    """The tables that a layout can describe. A plate wins over a table of results made from it."""
    visible = [each for each in tables if not each.hidden] or tables
    courses = []
    for found in visible:
        table = found.parts[0]
        has_times = not table.timeless and table.length > 2
        if has_times and (table.wells or well_column(table) is not None):
            courses.append(found)
    grids = [each for each in visible if each.parts[0].is_plate][:1]
    if request.axis == "cycle":
        lists = [each for each in visible if wells_of_points(each.parts[0], True)[0]]
        return courses or [each for each in lists if each.parts[0].declared][:1] or grids
    if request.axis in PROGRESS:
        return courses
    return (grids or courses) if request.axis == "dose" else (courses or grids)


def read_table(found: Found, request: Request) -> tuple[Contents, list[Proposal]]:
    """The curves of one table, and the proposal that was followed for each of its parts.

    Names in `by` and `where` that are not its columns are left for the design.
    """
    first = found.parts[0]
    request = _with_declared(request, first)
    by = [name for name in request.by if _is_own(first, name, request)]
    where = {name: v for name, v in request.where.items() if _is_own(first, name, request)}
    uses_design = len(by) < len(request.by) or len(where) < len(request.where)
    request = request._replace(by=by, where=where, by_well=request.by_well or uses_design)

    wells: list[Readings] = []
    proposals = []
    for part in found.parts:
        # A column is looked for in the part that has it, and missed in the first if none has.
        ys = [y for y in request.y if part.matching(y) or (part is first and not found.has([y]))]
        passes = rows_where(part, where)
        table = (
            part.take(np.flatnonzero(passes).tolist())
            if where
            else replace(part, notes=list(part.notes))
        )
        if ys or not request.y:
            proposals.append(propose(table, request._replace(y=ys)))
            wells += follow(proposals[-1])
            if request.by_well and not passes.all():
                wells += _other_rows(proposals[-1], part, ~passes)
        if request.by_well and request.y:
            wells += _other_columns(table, request, ys)
    _require_one_kind_of_x([well for well in wells if well.is_chosen])

    names = distinct([well.name for well in wells]) if not wells[0].is_point else None
    if names:
        wells = [replace(well, name=name) for well, name in zip(wells, names, strict=True)]
    notes = [note for each in proposals for note in each.table.notes]
    contents = Contents(
        wells,
        by=[first.name(i) for i in proposals[0].by],
        filtered=list(where),
        arrangement=_ARRANGEMENTS[first.layout],
        notes=list(dict.fromkeys(notes)),
        warnings=list(dict.fromkeys(said for each in proposals for said in each.warnings)),
    )
    return contents, proposals


def _with_declared(request: Request, table: Table) -> Request:
    """What a known format says of its columns holds, unless the user says otherwise."""
    y = table.declared.get("y", ())
    return request._replace(
        x=request.x or table.declared.get("x"),
        y=request.y or ([y] if isinstance(y, str) else y),
    )


def _is_own(table: Table, name: str, request: Request) -> bool:
    """Whether a name must be a column of the table, and cannot be one of the design."""
    if table.matching(name) or name.isdecimal():
        return True
    is_described = request.has_layout or table.wells or any(h.about for h in table.headings)
    return not (is_described or meaning(name) or fold(name) == "curve")


def _other_rows(proposal: Proposal, table: Table, rows: Any) -> list[Readings]:
    """The rows that `where` leaves out, cut as the others were. They may hold controls."""
    conditions = [table.find("where", name) for name in proposal.request.where]
    rest = table.take(np.flatnonzero(rows).tolist())
    with suppress(InputError):
        wells = follow(
            replace(proposal, table=rest, apart=[*proposal.apart, *conditions], warnings=[])
        )
        return [replace(well, is_chosen=False) for well in wells]
    return []


def _other_columns(table: Table, request: Request, ys: Sequence[str]) -> list[Readings]:
    """The columns of a wide table that `y` leaves out. They may be controls."""
    chosen = {table.find("y", name) for name in ys}
    with suppress(InputError):
        proposal = propose(replace(table, notes=[]), request._replace(y=()))
        if not proposal.by and not proposal.are_points and not table.declared:
            wells = follow(replace(proposal, ys=[y for y in proposal.ys if y not in chosen]))
            return [replace(well, is_chosen=False) for well in wells]
    return []


def _require_one_kind_of_x(curves: Sequence[Readings]) -> None:
    """Each block of wells, or each curve, may have an x of its own, but a frame has one column."""
    kinds = {(str(c.x.dtype), unit_in(c.labels[0])): c.name for c in reversed(curves)}
    if len(kinds) > 1:
        raise InputError(
            f"the curves {listed(list(kinds.values()), 2)} have their x in different forms or "
            f"units; write them alike, or read them apart with {option('y')}"
        )


@contextmanager
def advised(file: File, request: Request) -> Iterator[None]:
    """Add to a refusal those of its remedies that were tried, and give sound curves."""
    try:
        yield
    except Undecided as refusal:
        sound = filter(None, (_advice(file, request, remedy) for remedy in refusal.remedies))
        advice = ", or ".join(islice(sound, _LISTED))
        raise InputError(f"{refusal}; pass {advice}" if advice else str(refusal)) from None


def _advice(file: File, request: Request, remedy: Mapping[str, Any]) -> str | None:
    """The options and what they give, if that is a sound reading."""
    of_request = {name: value for name, value in remedy.items() if name in Request._fields}
    request = request._replace(by_well=False, by_row=False, **of_request)
    form = file.format._replace(**{k: v for k, v in remedy.items() if k in Format._fields})
    file = replace(file, format=form)
    try:
        found = choose(file, find_tables(file, request), request)[0]
        curves = read_table(found, request)[0].wells
    except InputError:
        return None
    if "transpose" in remedy and not is_monotone(as_floats(curves[0].x)):
        return None
    if any(curve.error or np.isfinite(curve.y).sum() < _FEWEST for curve in curves):
        return None
    flags = (option(k, v) if v is True else given(k, v) for k, v in remedy.items())
    return f"{' '.join(flags)} for {counted(len(curves), 'curve')} against {curves[0].labels[0]!r}"
