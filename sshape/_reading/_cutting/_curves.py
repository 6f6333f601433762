"""Cut a table into curves."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._data._units import with_unit
from sshape._errors import ON_COMMAND_LINE, InputError, given, invalid, listed, option
from sshape._reading._cells import DASHES, FAILED, as_number, is_excluded, is_number, is_time
from sshape._reading._choosing._arbiter import choose_x, doubt_about
from sshape._reading._choosing._columns import is_time as holds_times
from sshape._reading._choosing._roles import default_ys, own_xs, totals
from sshape._reading._cutting import _grouping
from sshape._reading._cutting._grouping import Groups, group_rows, well_column
from sshape._reading._files._delimited import Parsed
from sshape._reading._frame import curve_name
from sshape._reading._table import Table, Values, Wish
from sshape._reading._values import NumberReader, first_fault, read_typed, read_x

MOST_CURVES = 100_000
_MARKS = FAILED | DASHES  # which are counted in a note


class Series(NamedTuple):
    """The data of one curve, and the reason if some of its cells cannot be read."""

    name: str
    x: Any  # a NumPy array, or pandas' array of dates
    y: Array
    weights: Array | None
    labels: tuple[str, str]  # of x and y
    error: str | None
    about: Mapping[str, object]
    well: str | None
    group: str  # what its rows have in the columns that they were grouped by
    family: str  # the name that its column shares with replicates
    started: Any = None  # its first x, if its range was cut
    replicates: Any = None  # the well or the run of each row, if it has several
    counted: bool = False  # whether its weights are its trials
    kept: Mapping[str, Any] = {}  # its rows of other columns

    def rows(self, chosen: Any) -> "Series":
        own = {k: getattr(self, k) for k in ("x", "y", "weights", "replicates")}
        kept = {name: cells[chosen] for name, cells in self.kept.items()}
        return self._replace(kept=kept, **{k: v[chosen] for k, v in own.items() if v is not None})


def select_curves(table: Table, wish: Wish, warnings: list[str]) -> list[Series]:
    """One series for each y column in each group. A bad cell spoils its own curves only."""
    by = list(dict.fromkeys(table.find("by", name) for name in wish.by))
    weight = None if wish.weights is None else table.find("weights", wish.weights)
    trials = wish.trials
    if trials is not None and (table.matching(trials) or not is_number(trials)):
        weight, trials = table.find("trials", trials), None
    named = [table.find("y", name) for name in wish.y]
    wells = well_column(table)
    if wells in named or (wish.x and wells in table.matching(wish.x)):
        wells = None
    automatic = wells is not None and wells not in by and (wish.by_well or not by)
    by += [wells] if automatic and wells is not None else []
    groups = group_rows(table, by)
    wanted = re.compile("|".join(wish.keep) or "(?!)", re.IGNORECASE)
    kept = [i for i, name in enumerate(table.names) if wanted.fullmatch(name)]
    x, ys = _choose(table, wish, groups, named, {*by, weight, *kept})
    counted = wish.trials is not None
    if not (named or counted or weight is not None):
        weight = totals(table, x, ys)
        if counted := weight is not None:
            name = table.name(weight or 0)
            table.notes.append(f"took {name!r} for the trials, as {given('trials', name)} does")
    if x is not None:
        free = sorted(set(range(len(table.names))) - {x, weight, wells, *by, *ys, *kept})
        hidden = _grouping.hidden_groups(table, x, by, free)
        if hidden and not wish.by and (automatic or not (named or wish.pool)):
            names = " ".join(given("by", table.name(i)) for i in hidden)
            if not automatic:
                table.notes.append(f"kept apart the rows of different curves, as with {names}")
            by, hidden = by + hidden, []
            groups = group_rows(table, by)
            ys = [y for y in ys if named or varies(table.columns[y], groups)] or ys
        warnings += _doubts(table, x, ys, hidden, is_guess=wish.x is None)
        if wish.keep:
            kept += [i for i in free if table.names[i] and varies(table.columns[i], groups)]
    groups = _with_values(table, groups, ys, "well(s) with no readings") if automatic else groups
    if x is not None and not wish.by and not wish.keep:
        groups = _with_values(table, groups, [x], f"sample(s) with no {table.name(x)!r}")
    _check_count(len(ys) * len(groups))
    warnings += _grouping.near_duplicates(groups)
    xs = dict.fromkeys(ys, -1) if x is None else own_xs(table, x, ys)
    values = _read_values(table, wish, groups, {*xs.values()}, ys, weight)
    described = _describing(table, groups, {*by}, {*xs.values(), *ys, weight, *kept})

    others = sorted(set(range(len(table.names))) - {x, *by, *ys})
    runs = _grouping.find_replicates({table.roles[i]: table.columns[i] for i in others[::-1]})
    cells = {table.names[i]: np.array(table.columns[i], object) for i in kept if i not in by}
    curves = []
    for (labels, rows), about in zip(groups.items(), described, strict=True):
        group = ": ".join(label or "(blank)" for label in labels)
        weights = None if trials is None else np.full(len(rows), as_number(trials))
        weights = weights if weight is None else values[weight].data[rows]
        for y in ys:
            heading, name = table.headings[y], table.name(y)
            used = [i for i in (xs[y], y, weight) if i is not None]
            faults = (first_fault(table, i, values[i], rows) for i in used)
            where, is_well = values[xs[y]].data, y in table.wells
            curves.append(
                Series(
                    curve_name(group if by else None, name, len(ys)),
                    getattr(where, "array", where)[rows],
                    values[y].data[rows],
                    weights,
                    (_label(table, xs[y], values), _label(table, y, values)),
                    next(filter(None, faults), None),
                    {**about, **heading.about},
                    labels[by.index(wells)] if wells in by else name if is_well or not by else None,
                    group,
                    "" if is_well else heading.family or name,
                    replicates=None if runs is None else runs[rows],
                    counted=counted,
                    kept={name: column[rows] for name, column in cells.items()},
                )
            )
    return curves


def _choose(
    table: Table, wish: Wish, groups: Groups, named: list[int], taken: set[int | None]
) -> tuple[int | None, list[int]]:
    """The x column, which is None with --x-step, and the y columns."""
    ys = list(dict.fromkeys(named))
    free = sorted(set(range(len(table.names))) - taken - set(ys))
    _check_count(len(ys) or len(free) - 1)  # before each column is looked at
    if 1 < len(groups) < table.length:  # what never varies in a group describes it
        vary = [i for i in free if i in table.wells or varies(table.columns[i], groups)]
        free = vary if len(vary) >= (wish.x is None) + (not ys) else free
    x = None
    if wish.x_step is None:
        x = choose_x(table, free).x if wish.x is None else table.find("x", wish.x)
    elif name := wish.x or next((table.name(i) for i in free if holds_times(table, i)), None):
        raise InputError(f"{option('x_step')} is for tables without times; this one has {name!r}")
    return x, ys or default_ys(table, x, free)


def _with_values(table: Table, groups: Groups, columns: list[int], lacking: str) -> Groups:
    def is_used(rows: Indices) -> bool:
        return any(table.columns[i][row] for i in columns for row in rows)

    used = {labels: rows for labels, rows in groups.items() if is_used(rows)}
    if 0 < len(used) < len(groups):
        table.notes.append(f"left out {len(groups) - len(used)} {lacking}")
    return used or groups


def _check_count(curves: int) -> None:
    if curves > MOST_CURVES:
        raise InputError(
            f"{curves:,} curves are over the limit of {MOST_CURVES:,}; "
            f"check {option('by')} and {option('y')}, or split the file"
        )


def varies(cells: Sequence[str], groups: Groups) -> bool:
    return any(len({cells[row] for row in rows.tolist()}) > 1 for rows in groups.values())


def _describing(table: Table, groups: Groups, by: set[int], used: set[Any]) -> list[dict[str, str]]:
    """For each group, its cells in the named columns that never vary within a group."""
    others = [i for i, name in enumerate(table.names) if by and name and i not in used]
    plain = [i for i in others if i in by or i not in table.wells]
    steady = [i for i in plain if i in by or not varies(table.columns[i], groups)]
    return [{table.names[i]: table.columns[i][rows[0]] for i in steady} for rows in groups.values()]


def _doubts(table: Table, x: int, ys: list[int], hidden: list[int], is_guess: bool) -> list[str]:
    doubts = []
    if hidden:
        names = [table.name(i) for i in hidden]
        flags = " ".join(given("by", name) for name in names)
        remedy = flags if ON_COMMAND_LINE.get() else given("by", names)
        pooled = f"rows that differ in {listed(names)} are pooled into one curve"
        doubts.append(f"{pooled}; to fit them apart, add {remedy}")
    if is_guess and (doubt := doubt_about(table, x, ys)):
        doubts.append(f"x is {table.name(x)!r}, which {doubt}")
    return doubts


def _read_values(
    table: Table, wish: Wish, groups: Groups, xs: set[int], ys: list[int], weight: Any
) -> dict[int, Values]:
    """By column. The x that --x-step makes has the number -1."""
    reader = NumberReader(table)
    values = {i: reader.read(i) for i in ys}
    for x in xs:
        if wish.x_step is not None:
            values[x] = _stepped(wish.x_step, table, list(groups.values()))
        elif wish.log_x:
            values[x] = _restrict(reader.read(x), f"zero or more, as {option('log_x', True)} needs")
            _check_doses(table, x, values[x].data)
        else:
            values[x] = read_x(table, x, reader)
    if weight is not None:
        what = "count" if wish.trials else "weight"
        values[weight] = _restrict(reader.read(weight), f"a {what}, which is zero or more")
    if len(groups) == len(xs) == 1:  # a fault in a column that all curves share is the file's
        for shared in *xs, weight:
            if shared is not None and (fault := first_fault(table, shared, values[shared])):
                raise InputError(fault)
    _count_failures(table, {i: np.flatnonzero(np.isnan(values[i].data)) for i in ys})
    return values


def _stepped(step: str, table: Table, groups: Sequence[Indices]) -> Values:
    """An x that starts at 0 in each group, and grows by a step with each row."""
    size, unit = read_typed("x_step", step, table.format)
    if not isinstance(size, np.number | np.timedelta64) or not size > 0 * size:
        raise invalid("x_step", step, "pass a step such as 10, 15min or 0:15:00")
    counts = np.empty(table.length, np.int64)
    for rows in groups:
        counts[rows] = np.arange(len(rows))
    return Values(counts * size, {}, unit)


def _count_failures(table: Table, gaps: Mapping[int, Indices]) -> None:
    marks = Counter(
        "*" if is_excluded(cell) else cell
        for column, rows in gaps.items()
        if not isinstance(cells := table.columns[column], Parsed)
        for row in rows.tolist()
        if (cell := cells[row]).lower() in _MARKS or is_excluded(cell)
    )
    if marks:
        counts = ", ".join(f"{count:,} marked {mark}" for mark, count in marks.items())
        table.notes.append(f"left out readings that have no value: {counts}")


def _label(table: Table, column: int, values: Mapping[int, Values]) -> str:
    if column < 0:
        return with_unit("Time" if values[column].unit else "x", values[column].unit)
    name = table.name(column)
    if column in table.wells and table.title:
        name = f"reading at {table.title}" if table.title.isdecimal() else table.title
    return with_unit(name, values[column].unit or table.headings[column].unit)


def _restrict(values: Values, expected: str) -> Values:
    """Mark negative numbers as faults."""
    negative = dict.fromkeys(np.flatnonzero(values.data < 0).tolist(), expected)
    return values._replace(faults=values.faults | negative)


def _check_doses(table: Table, x: int, doses: Array) -> None:
    flag, name = option("log_x", True), table.name(x)
    if is_time(table.columns[x][0]) and np.isnan(doses).all():
        raise InputError(f"{flag} is for numbers, and {name!r} holds times")
    if not (doses > 0).any():
        raise InputError(f"{flag} needs positive numbers, and {name!r} has none")
    if (doses == 0).any():
        place = doses[doses > 0].min() / 10
        table.notes.append(f"{flag} puts x = 0 one decade below the lowest dose, at {place:g}")
