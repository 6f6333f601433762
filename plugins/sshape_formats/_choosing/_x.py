"""Choose a table's x. A clear winner is taken, and anything else is refused with the choices."""

from collections.abc import Sequence

import numpy as np

from sshape import InputError
from sshape.reader import given, option, stem
from sshape_formats._cells import counts_rows, is_value
from sshape_formats._choosing import _columns as column
from sshape_formats._choosing._candidates import Candidates
from sshape_formats._choosing._evidence import CLOCKS, COUNTER, NAMED, UNLIKELY, WANTED, Candidate
from sshape_formats._table import Table, Undecided

SOUND = 1.0  # points, below which a column is never taken
_CLEAR = 0.5  # points, by which a winner leads any column that gives other curves
_MOST_OFFERED = 3  # columns, in a refusal
_ALIKE = 0.2  # of the range of x, within which the ends of a like column lie


def choose_x(table: Table, free: Sequence[int]) -> Candidate:
    """Among the `free` columns, which the user has not given another use."""
    first_numeric = next((i for i in free if any(map(is_value, table.columns[i]))), None)
    has_times = (
        any(column.is_time(table, i) for i in free) if first_numeric in table.wells else True
    )
    if table.timeless or not has_times:
        remedy = f"; pass the time between readings, as in {option('x_step', '15min')}"
        raise InputError(f"the table has wells but no times{remedy if table.length > 2 else ''}")

    candidates = Candidates(table, free)
    ranked = candidates.ranked()
    if problem := _problem(table, free, ranked):
        offered = _worth_offering(table, candidates, ranked)[:_MOST_OFFERED]
        raise Undecided(problem, [*({"x": _name(table, x)} for x in offered), {"transpose": True}])
    return ranked[0]


def oddity_of(table: Table, x: int, ys: Sequence[int]) -> str | None:
    """What is odd about an x that was chosen for the user."""
    for y in ys if len(ys) < 4 else ():
        if _looks_swapped(table, x, y):
            looks = "a count of the rows" if counts_rows(table.columns[x]) else "a response"
            remedy = f"if the columns are swapped, pass {given('x', table.name(y))}"
            return f"looks like {looks}; {remedy}"
    if _looks_like_a_curve(table, x, ys):
        return "looks like one more curve; check that the file has an x"
    if table.roles[x] == "temperature" and column.dwells(table, x):
        return "is also held for many rows; check that no other programme is mixed with the ramp"
    return None


def _problem(table: Table, free: Sequence[int], ranked: list[Candidate]) -> str | None:
    """Why the best candidate cannot be taken, if it cannot."""
    if not ranked:
        return "no column of numbers or times is left to be x"
    best, *rivals = ranked
    name = table.name(best.column)
    if best.points < SOUND or COUNTER in best.evidence:
        fact = _fact_against(free[0], ranked)
        if not any(table.names) and table.length == 8:
            fact += f"; a plate that was read once needs its doses, in {option('layout')}"
        return f"x is not clear: the first column, {table.name(free[0])!r}, {fact}"
    has_telling_name = best.has(NAMED) and len(table.names[best.column]) > 1  # not a bare x or t
    if table.axis and has_telling_name and not best.has({WANTED}):
        fact = next(each.fact for each in best.evidence if each in NAMED)
        return f"x should be a {table.axis}, and {name!r} {fact}"
    for rival in rivals:
        if best.points - rival.points < _CLEAR and not _agree(table, best, rival):
            return f"x is not clear: it may be {name!r} or {table.name(rival.column)!r}"
    return None


def _fact_against(first: int, ranked: Sequence[Candidate]) -> str:
    evidence = next((each.evidence for each in ranked if each.column == first), [])
    return next((each.fact for each in evidence if each.points < 0), "has no numbers or times")


def _agree(table: Table, one: Candidate, other: Candidate) -> bool:
    """Whether they are the same axis, in other units or beside other curves."""
    are_named_alike = stem(table.names[one.column]) == stem(table.names[other.column])
    if are_named_alike and abs(one.column - other.column) > 1:
        return True
    if one.has(CLOCKS) and other.has(CLOCKS):
        return True
    return one.has(NAMED) and other.has(NAMED) and column.restates(table, one.column, other.column)


def _worth_offering(table: Table, candidates: Candidates, ranked: Sequence[Candidate]) -> list[int]:
    """The columns that the user may have meant, the likeliest first."""
    columns = [each.column for each in ranked if each.points > 0 or each.evidence == UNLIKELY]
    without_evidence = [each.column for each in ranked if not each.evidence]
    for x in without_evidence:
        if table.roles[x] != "derived" and candidates.was_set(x) and candidates.has_a_curve(x):
            columns.append(x)
    columns += [x for x in without_evidence if candidates.is_series(x) and x not in columns]
    return sorted(columns, key=lambda x: column.is_row_label(table, x))


def _name(table: Table, x: int) -> str:
    """By which the user can choose a column."""
    name = table.names[x]
    return name if name and table.names.count(name) == 1 else str(table.headings[x].number)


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
    along = column.sample(table, x)
    curves = [column.sample(table, y) for y in ys[:2]]
    if column.is_designed(along) or min(map(len, [along, *curves])) < 3:
        return False
    follows_names = x > 0 and not column.repeats(table, 0, 2)
    if follows_names and not column.was_chosen(table, x):
        return True
    ends = np.array([values[[0, -1]] for values in curves])
    return bool((np.abs(ends - along[[0, -1]]) < _ALIKE * np.ptp(along)).all())
