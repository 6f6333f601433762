"""The one place where readings are weighed: a clear winner is taken, and anything else refused."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from sshape import InputError
from sshape.reader import fold, given, listed, option, stem, unit_in
from sshape_formats._cells import counts_rows, is_value
from sshape_formats._choosing import _columns as column
from sshape_formats._choosing import _evidence as evidence
from sshape_formats._choosing._columns import is_row_label, is_time, restates
from sshape_formats._choosing._evidence import CLOCKS, FIRST, NAMED, WANTED, Reading, Readings
from sshape_formats._names import AXES
from sshape_formats._table import Found, Table, Undecided

_SOUND = 1.0  # points, below which a reading is never taken
_STRONG = 1.5  # points, from which on a later table is not preferred
_CLEAR = 0.5  # points, by which a winner leads any reading that gives other curves
_LISTED = 3  # readings in a refusal
_DWARFED = 8  # times fewer cells than the largest table has
_SHORT = 8  # rows
_ALIKE = 0.2  # of the range of x, within which the ends of a like column lie


def choose_x(table: Table, free: Sequence[int]) -> Reading:
    first = next((i for i in free if any(map(is_value, table.columns[i]))), None)
    if table.timeless or (first in table.wells and not any(is_time(table, i) for i in free)):
        remedy = f"; pass the time between readings, as in {option('x_step', '15min')}"
        raise InputError(f"the table has wells but no times{remedy if table.length > 2 else ''}")
    readings = Readings(table, free)
    ranked = readings.ranked()
    if problem := _problem(table, free, ranked):
        plain = (r.x for r in ranked if not r.evidence and table.roles[r.x] != "derived")
        xs = [r.x for r in ranked if r.points > 0 or r.evidence == evidence.UNLIKELY]
        xs += [x for x in plain if readings.was_set(x) and readings.has_curves(x)]
        xs += [r.x for r in ranked if not r.evidence and readings.is_series(r.x) and r.x not in xs]
        xs.sort(key=lambda x: is_row_label(table, x))
        choices = ({"x": _name(table, x)} for x in xs[:_LISTED])
        raise Undecided(problem, [*choices, {"transpose": True}])
    return ranked[0]


def _name(table: Table, x: int) -> str:
    """By which the user can choose a column."""
    name = table.names[x]
    return name if name and table.names.count(name) == 1 else str(table.headings[x].number)


def require_most_of_the_file(found: Found, every: Sequence[Found]) -> None:
    """Unless its x has a name, a table must hold curves, and not be a scrap beside others."""
    table = found.parts[0]
    if len(every) < 2 or not (best := _best(table)).points or _is_named(table, best):
        return
    unlike = (t for t in every if t.parts[0].names[1:] != table.names[1:] and not t.hidden)
    is_scrap = found.size < sum(each.size for each in unlike)
    if is_scrap or not _has_curves(table):
        fact = "leaves most of the numbers unused" if is_scrap else "does not look like curves"
        largest = sorted(every, key=lambda each: -each.size)[: 2 * _LISTED]
        raise Undecided(
            f"{found.name!r} has no name for x, and {fact} ({option('cells')} picks any block)",
            [{"table": each.name} for each in largest if _has_curves(each.parts[0])],
        )


def _is_named(table: Table, best: Reading) -> bool:
    is_said = table.roles[best.x] in AXES or unit_in(table.names[best.x])
    return bool(table.wells or table.declared or best.has(NAMED) or is_said)


def _has_curves(table: Table) -> bool:
    best = _best(table)
    readings = Readings(table, range(len(table.names)))
    return bool(best.points) and (_is_named(table, best) or readings.are_curves(best.x))


def _problem(table: Table, free: Sequence[int], ranked: list[Reading]) -> str | None:
    if not ranked:
        return "no column of numbers or times is left to be x"
    best = ranked[0]
    if best.points < _SOUND or evidence.COUNTER in best.evidence:
        facts = [e.fact for r in ranked if r.x == free[0] for e in r.evidence if e.points < 0]
        fact = facts[0] if facts else "has no numbers or times"
        if not any(table.names) and table.length == 8:
            fact += f"; a plate that was read once needs its doses, in {option('layout')}"
        return f"x is not clear: the first column, {table.name(free[0])!r}, {fact}"
    if table.axis and best.has(NAMED) and not best.has({WANTED}) and table.names[best.x][1:]:
        fact = next(each.fact for each in best.evidence if each in NAMED)
        return f"x should be a {table.axis}, and {table.name(best.x)!r} {fact}"
    for rival in ranked[1:]:
        if best.points - rival.points < _CLEAR and not _agree(table, best, rival):
            return f"x is not clear: it may be {table.name(best.x)!r} or {table.name(rival.x)!r}"
    return None


def _agree(table: Table, one: Reading, other: Reading) -> bool:
    """Whether they have the same axis, in other units or beside other curves."""
    if stem(table.names[one.x]) == stem(table.names[other.x]) and abs(one.x - other.x) > 1:
        return True
    if one.has(CLOCKS) and other.has(CLOCKS):
        return True
    return one.has(NAMED) and other.has(NAMED) and restates(table, one.x, other.x)


def choose_table(tables: Sequence[Found], wanted: Sequence[Sequence[str]], has_x: bool) -> Found:
    """The first with a sound reading, unless a later one explains far more or is far surer.

    `wanted` has lists of the columns that the user named, the fullest first.
    """
    tables = next(filter(None, ([t for t in tables if t.has(names)] for names in (*wanted, []))))
    if len(tables) == 1:
        return tables[0]
    largest = max(table.size for table in tables if table.hidden <= min(t.hidden for t in tables))
    has_plate = any(table.parts[0].wells for table in tables)
    best = [Reading(0, [FIRST]) if has_x else _best(table.parts[0]) for table in tables]
    if tables[0].parts[0].declared:  # these are in their author's order
        return next((t for t, b in zip(tables, best, strict=True) if b.has({WANTED})), tables[0])
    named = [t.size for t, each in zip(tables, best, strict=True) if each.has(NAMED)]

    def merit(i: int) -> tuple[bool, ...]:
        found = tables[i]
        table = tables[i].parts[0]
        points = best[i].points
        is_large = found.size * _DWARFED > largest and not has_plate
        explains = bool(table.wells) or table.length >= _SHORT or is_large
        is_named = best[i].has(NAMED) or bool(table.wells)
        is_sure = points >= _STRONG and (is_named or 2 * found.size > max(named, default=0))
        is_sound = points >= _SOUND
        is_best_left = not is_sound and found.size == largest
        is_wanted = best[i].has({WANTED}) and explains
        return is_sound and not found.hidden, is_wanted, explains, is_sure, is_sound, is_best_left

    return tables[max(range(len(tables)), key=merit)]


def _best(table: Table) -> Reading:
    with suppress(InputError):
        reading = choose_x(table, range(len(table.names)))
        return reading if table.length > 2 else Reading(0, [])
    return Reading(0, [FIRST] if table.wells else [])  # they lack only their times


def named_table(tables: Sequence[Found], name: str) -> Found:
    """The table with a name, a number, a sheet, or a name that contains this one."""
    for matches in (
        [table for table in tables if table.name == name],
        [table for table in tables if fold(table.name) == fold(name)],
        [table for i, table in enumerate(tables, 1) if str(i) == name],
        [table for table in tables if fold(table.parts[0].sheet) == fold(name)][:1],
        [table for table in tables if fold(name) in fold(table.name)],
    ):
        if len(matches) == 1:
            return matches[0]
    names = listed([table.name for table in tables])
    raise InputError(f"{given('table', name)} is not one table of the file; it has {names}")


def doubt_about(table: Table, x: int, ys: Sequence[int]) -> str | None:
    """What is odd about an x that was chosen for the user."""
    if len(ys) < 4 and (y := next((y for y in ys if _looks_swapped(table, x, y)), None)):
        looks = "a count of the rows" if counts_rows(table.columns[x]) else "a response"
        return f"looks like {looks}; if the columns are swapped, pass {given('x', table.name(y))}"
    if _looks_like_a_curve(table, x, ys):
        return "looks like one more curve; check that the file has an x"
    if table.roles[x] == "temperature" and column.dwells(table, x):
        return "is also held for many rows; check that no other programme is mixed with the ramp"
    return None


def _looks_swapped(table: Table, x: int, y: int) -> bool:
    """Whether y is named or spaced like something that was set, and x like something else."""
    if column.is_axis(table, x):
        return False
    is_set = table.roles[y] in ("time", "cycle", "dose")
    if table.roles[x] == "response" and is_set:
        return True
    along = column.sample(table, x)
    values = column.sample(table, y)
    if column.is_designed(along):
        is_count = len(table.names) > 2 and counts_rows(table.columns[x])
        return is_count and column.is_dilution_series(values)
    return column.is_designed(values) and (is_set or not column.is_monotone(along))


def _looks_like_a_curve(table: Table, x: int, ys: Sequence[int]) -> bool:
    """Whether x is uneven, and follows its row's name or runs between the curves' own levels."""
    if len(ys) < 2 or column.is_axis(table, x):
        return False
    along, *curves = (column.sample(table, i) for i in (x, *ys[:2]))
    if column.is_designed(along) or min(map(len, [along, *curves])) < 3:
        return False
    if x and not column.repeats(table, 0, 2) and not column.was_chosen(table, x):
        return True
    return all((np.abs(y[[0, -1]] - along[[0, -1]]) < _ALIKE * np.ptp(along)).all() for y in curves)
