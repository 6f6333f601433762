"""Choose which of a file's tables holds its curves."""

from collections.abc import Sequence
from typing import NamedTuple

from sshape import InputError
from sshape.reader import fold, given, listed, option, unit_in
from sshape_formats._choosing._candidates import Candidates
from sshape_formats._choosing._evidence import FIRST, NAMED, WANTED, Candidate
from sshape_formats._choosing._x import SOUND, choose_x
from sshape_formats._names import AXES
from sshape_formats._table import Found, Table, Undecided

_STRONG = 1.5  # points of an x, from which on a later table is not preferred
_DWARFED = 8  # times fewer cells than the largest table has
_SHORT = 8  # rows
_MOST_OFFERED = 6  # tables, in a refusal
_NO_X = Candidate(0, [])
_PLAIN_X = Candidate(0, [FIRST])


class _Merit(NamedTuple):
    """Tables are compared by each of these in turn."""

    is_sound_and_visible: bool
    has_the_wanted_axis: bool
    is_substantial: bool
    is_sure: bool
    is_sound: bool
    is_largest_of_the_unsound: bool


def choose_table(tables: Sequence[Found], wanted: Sequence[Sequence[str]], has_x: bool) -> Found:
    """The first with a sound x, unless a later one holds far more or is far surer.

    `wanted` has lists of the columns that the user named, the fullest first.
    """
    for names in wanted:
        if having := [table for table in tables if table.has(names)]:
            tables = having
            break
    if len(tables) == 1:
        return tables[0]
    pairs = [(found, _PLAIN_X if has_x else _x_of(found.parts[0])) for found in tables]
    if tables[0].parts[0].declared:  # these are in their author's order
        return next((found for found, x in pairs if x.has({WANTED})), tables[0])

    visible = [found for found in tables if not found.hidden] or tables
    largest = max(found.size for found in visible)
    largest_named = max((found.size for found, x in pairs if x.has(NAMED)), default=0)
    file_has_wells = any(found.parts[0].wells for found in tables)

    def merit(found: Found, x: Candidate) -> _Merit:
        """How likely a table is to be the one that is meant. Earlier fields count first."""
        table = found.parts[0]
        is_sound = x.points >= SOUND
        is_large = found.size * _DWARFED > largest and not file_has_wells
        is_substantial = bool(table.wells) or table.length >= _SHORT or is_large
        is_named = x.has(NAMED) or bool(table.wells)
        return _Merit(
            is_sound_and_visible=is_sound and not found.hidden,
            has_the_wanted_axis=x.has({WANTED}) and is_substantial,
            is_substantial=is_substantial,
            is_sure=x.points >= _STRONG and (is_named or 2 * found.size > largest_named),
            is_sound=is_sound,
            is_largest_of_the_unsound=not is_sound and found.size == largest,
        )

    best, _ = max(pairs, key=lambda pair: merit(*pair))
    return best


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


def require_most_of_the_file(found: Found, every: Sequence[Found]) -> None:
    """Unless its x has a name, a table must hold curves, and not be a scrap beside others."""
    if len(every) < 2:
        return
    table = found.parts[0]
    x = _x_of(table)
    if not x.points or _is_named(table, x):
        return
    unlike = [each for each in every if each.parts[0].names[1:] != table.names[1:]]
    is_scrap = found.size < sum(each.size for each in unlike if not each.hidden)
    if is_scrap or not _has_curves(table):
        fact = "leaves most of the numbers unused" if is_scrap else "does not look like curves"
        largest = sorted(every, key=lambda each: -each.size)[:_MOST_OFFERED]
        raise Undecided(
            f"{found.name!r} has no name for x, and {fact} ({option('cells')} picks any block)",
            [{"table": each.name} for each in largest if _has_curves(each.parts[0])],
        )


def _x_of(table: Table) -> Candidate:
    """The one that would be chosen. Wells that lack only their times are as good as having one."""
    try:
        x = choose_x(table, range(len(table.names)))
    except InputError:
        return _PLAIN_X if table.wells else _NO_X
    return x if table.length > 2 else _NO_X


def _is_named(table: Table, x: Candidate) -> bool:
    has_heading = table.roles[x.column] in AXES or unit_in(table.names[x.column])
    return bool(table.wells or table.declared or x.has(NAMED) or has_heading)


def _has_curves(table: Table) -> bool:
    x = _x_of(table)
    if not x.points:
        return False
    return _is_named(table, x) or Candidates(table, range(len(table.names))).has_curves(x.column)
