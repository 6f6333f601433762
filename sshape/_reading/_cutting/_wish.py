"""Read the curves that the user's options pick. If that is refused, advise what really works."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from sshape._data._arrays import Mask
from sshape._data._units import UNITS, unit_in
from sshape._errors import InputError, given, listed, option
from sshape._reading._choosing._arbiter import choose_table, named_table, require_most_of_the_file
from sshape._reading._choosing._columns import is_monotone
from sshape._reading._cutting import _joining
from sshape._reading._cutting._curves import Series, select_curves, varies
from sshape._reading._cutting._grouping import group_rows, rows_where, well_column
from sshape._reading._files._source import File
from sshape._reading._layouts._doses import with_map
from sshape._reading._layouts._scan import find_tables
from sshape._reading._names import is_plate
from sshape._reading._table import Format, Found, Table, Undecided, Wish
from sshape._reading._values import as_floats, read_typed

_LISTED = 4  # readings in a refusal
_FEWEST = 3  # readings of a curve that is worth advising


def read_curves(found: Found, wish: Wish) -> tuple[list[Series], list[str], list[str]]:
    """The curves, what was assumed, and what is probably a mistake.

    Names that are columns of the table act on its rows, and the others on whole curves.
    """
    if wish.plate and (mapped := with_map(found.parts[0], wish.plate)):
        found, wish = found._replace(parts=[mapped]), wish._replace(plate=None)
    if said := (first := found.parts[0]).declared:
        x, y, by = (getattr(wish, key) or said.get(key) for key in ("x", "y", "by"))
        wish = wish._replace(x=x, y=[y] if isinstance(y, str) else y or (), by=by or ())
    outer_by = [name for name in wish.by if _is_outer(first, name, wish)]
    outer_where = [name for name in wish.where if _is_outer(first, name, wish)]
    curves, notes, warnings = [], [], list[str]()
    for part in found.parts:
        table = replace(part, notes=list(part.notes))
        for name in wish.where.keys() - outer_where:
            table = rows_where(table, name, wish.where[name])
        # A column is looked for in the part that has it, and missed in the first if none has.
        ys = [y for y in wish.y if part.matching(y) or (part is first and not found.has([y]))]
        if ys or not wish.y:
            by = [name for name in wish.by if name not in outer_by]
            by_well = bool(wish.by_well or outer_by or outer_where)
            own = wish._replace(y=ys, by=by, by_well=by_well)
            curves += select_curves(table, own, warnings)
            notes += table.notes
    _require_one_kind_of_x(curves)
    if wish.plate:
        curves = _joining.with_map(curves, wish.plate, notes)
    for name in outer_where:
        curves = _joining.curves_where(curves, name, wish.where[name])
    if outer_by:
        curves = _joining.pooled_by(curves, wish.by)
    elif wish.pool:
        curves = _joining.pooled_replicates(curves, bool(wish.y), notes)
    elif first.axis != "dose" and curves[len({(c.group, c.family or c.name) for c in curves}) :]:
        remedy = f"{option('pool', True)} fits them as replicates"
        notes.append(f"columns that share a heading are fitted apart; {remedy}")
    if wish.x_range is not None:
        curves = _in_range(curves, wish.x_range, first)
    return curves, list(dict.fromkeys(notes)), list(dict.fromkeys(warnings))


def every_well(found: Found, wish: Wish) -> list[Series]:
    """All the wells of the plate and the read that were chosen, among which to seek controls."""
    first = found.parts[0]
    by = [name for name in wish.by if first.matching(name)]
    wells = well_column(first)
    curves = group_rows(first, [first.find("by", n) for n in by] if wells is None else [wells])

    def picks_a_read(name: str) -> bool:
        """A condition that picks wells is one whose column is the same throughout each."""
        return is_plate(name) or varies(first.columns[first.find("where", name)], curves)

    where = {k: v for k, v in wish.where.items() if first.matching(k) and picks_a_read(k)}
    ys = wish.y if by or wells is not None else ()
    wish = wish._replace(by=by, y=ys, pool=False, where=where, x_range=None, by_well=True)
    return read_curves(found, wish)[0]


def _require_one_kind_of_x(curves: Sequence[Series]) -> None:
    """Each block of wells, or each curve, may have an x of its own, but a frame has one column."""
    kinds = {(str(c.x.dtype), unit_in(c.labels[0])): c.name for c in reversed(curves)}
    if len(kinds) > 1:
        raise InputError(
            f"the curves {listed(list(kinds.values()), 2)} have their x in different forms or "
            f"units; write them alike, or read them apart with {option('y')}"
        )


def _is_outer(table: Table, name: str, wish: Wish) -> bool:
    described = wish.plate or table.wells or any(heading.about for heading in table.headings)
    return bool(described) and not table.matching(name) and not name.isdecimal()


def _in_range(curves: Sequence[Series], ends: Sequence[object], table: Table) -> list[Series]:
    masks = [_within(curve.x, curve.labels[0], ends, table.format) for curve in curves]
    if not any(map(np.any, masks)):
        raise InputError(f"no row has {curves[0].labels[0]!r} from {ends[0]} to {ends[1]}")
    kept = []
    for curve, inside in zip(curves, masks, strict=True):
        if not inside.any():
            kept.append(curve._replace(error=f"none of its rows is within {option('x_range')}"))
            continue
        is_timed = curve.x.dtype.kind in "mM"
        started = curve.x[np.nanargmin(as_floats(curve.x))] if is_timed else None
        kept.append(curve.rows(inside)._replace(started=started))
    return kept


def _within(x: Any, label: str, ends: Sequence[object], form: Format) -> Mask:
    """Which values of x lie between two ends, both included."""
    if len(ends) != 2:
        raise InputError(f"x_range={ends!r} is not valid; pass the lowest and the highest x")
    low, high = (_like(x, label, str(end), form) for end in ends)
    if not low < high:
        problem = f"{option('x_range')} from {ends[0]} to {ends[1]} is empty"
        raise InputError(f"{problem}; give the lower end first")
    known = np.array([value is not None for value in x]) if x.dtype == object else slice(None)
    inside = np.zeros(len(x), bool)
    inside[known] = (x[known] >= low) & (x[known] <= high)
    return inside


def _like(x: Any, label: str, text: str, form: Format) -> Any:
    """A typed value in the form and the unit that x has."""
    value, symbol = read_typed("x_range", text, form)
    if isinstance(value, np.timedelta64):
        value, symbol = value / np.timedelta64(1, "s"), "s"
    written, own, is_date = UNITS.get(symbol), unit_in(label), hasattr(value, "tzinfo")
    if x.dtype.kind == "M" and is_date:
        zone = getattr(x, "tz", None)
        if zone and not value.tzinfo:
            return value.tz_localize(zone)
        if zone or not value.tzinfo:
            return value
    elif x.dtype.kind == "m" and not is_date:
        if value == 0 or (written and written.kind == "time"):
            return np.timedelta64(round(value * (written.size if written else 1) * 1e6), "us")
    elif x.dtype.kind not in "mM" and not is_date:
        if not written:
            return value
        if own and own.kind == written.kind:
            return float(f"{value * written.size / own.size:.15g}")
    wanted = {"M": "a date as the file writes it", "m": "a time such as 2h or 1:30:00"}
    remedy = wanted.get(x.dtype.kind, "a number")
    raise InputError(f"{given('x_range', text)} does not suit {label!r}; pass {remedy}")


def find(file: File, wish: Wish) -> tuple[list[Found], Found]:
    """All the tables, and the one to read."""
    every = find_tables(file, wish)
    if wish.table is not None:
        return every, named_table(every, str(wish.table))
    found = choose_table(every, ([*wish.columns, *wish.groups], wish.columns), wish.x is not None)
    if not (wish.columns or wish.x_step or file.format.cells):
        require_most_of_the_file(found, every)
    return every, found


@contextmanager
def advised(file: File, wish: Wish) -> Iterator[None]:
    try:
        yield
    except Undecided as refusal:
        sound = filter(None, (_advice(file, wish, remedy) for remedy in refusal.remedies))
        advice = ", or ".join(islice(sound, _LISTED))
        raise InputError(f"{refusal}; pass {advice}" if advice else str(refusal)) from None


def _advice(file: File, wish: Wish, remedy: Mapping[str, Any]) -> str | None:
    """The options and what they give, if that is a sound reading."""
    wish = wish._replace(**{k: v for k, v in remedy.items() if k in Wish._fields})
    form = file.format._replace(**{k: v for k, v in remedy.items() if k in Format._fields})
    with suppress(InputError):
        curves, *_ = read_curves(find(replace(file, format=form), wish)[1], wish)
        is_sound = "transpose" not in remedy or is_monotone(as_floats(curves[0].x))
        if is_sound and all(not c.error and np.isfinite(c.y).sum() >= _FEWEST for c in curves):
            flags = (option(k, v) if v is True else given(k, v) for k, v in remedy.items())
            return f"{' '.join(flags)} for {len(curves):,} curve(s) against {curves[0].labels[0]!r}"
    return None
