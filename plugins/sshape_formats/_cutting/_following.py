"""The second step of reading a table, which follows a proposal and guesses nothing."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sshape import InputError
from sshape.reader import (
    Array,
    Indices,
    Mask,
    Readings,
    counted,
    find_runs,
    invalid,
    meaning,
    option,
    well_name,
    with_unit,
)
from sshape_formats._cells import DASHES, FAILED, OVERFLOWED, is_excluded, is_text, is_time
from sshape_formats._cutting._grouping import Groups, group_rows, near_duplicates, varies
from sshape_formats._cutting._proposal import Proposal, check_count
from sshape_formats._names import wells_in
from sshape_formats._table import Table, Values
from sshape_formats._values import NumberReader, as_labels, first_fault, read_typed, read_x

_MARKS = FAILED | DASHES  # which are counted in a note
_MADE = -1  # in the place of a column: an x that the table does not have
_MOST_WELLS = 500_000  # that were read once, each of which is an object of its own
_OF_WELLS = "sample", "target", "role", "plate", "replicate", "run"


def follow(proposal: Proposal) -> list[Readings]:
    """One curve for each y in each group, or a well for each row. A bad cell spoils only one."""
    return list(_Cutter(proposal).curves())


class _Cutter:
    """Holds the columns of one table, as they are read."""

    def __init__(self, proposal: Proposal) -> None:
        self._proposal = proposal
        self._table = proposal.table
        self._request = proposal.request
        self._cut_by = list(dict.fromkeys([*proposal.by, *proposal.apart]))
        self._groups = self._used_groups(group_rows(self._table, self._cut_by))
        check_count(len(proposal.ys) * len(self._groups))
        if proposal.are_points and len(proposal.ys) * self._table.length > _MOST_WELLS:
            raise InputError(f"the table is over the limit of {_MOST_WELLS:,} wells; split it")
        proposal.warnings += near_duplicates(self._groups)
        self._xs = {y: proposal.own_xs.get(y, _MADE) for y in proposal.ys}
        self._values = self._read_values()
        self._overflowed = self._find_marks()
        self._labels = cache(lambda column: as_labels(self._table, column))

    def curves(self) -> Iterator[Readings]:
        """One for each y column in each group of rows, with the other columns that describe it."""
        proposal = self._proposal
        table = self._table
        used = {
            *proposal.ys,
            *self._xs.values(),
            proposal.weights,
            proposal.trials,
            proposal.spared,
        }
        others = [i for i, name in enumerate(table.names) if name and i not in used]
        describing = [i for i in others if self._describes_groups(i)]
        by_row = [i for i in others if i not in describing and self._stays_with_rows(i)]
        if proposal.are_points:
            yield from self._points(others, describing)
            return
        runs = find_runs(
            (table.names[i], table.columns[i]) for i in others if i not in self._cut_by
        )
        kept = {table.names[i]: np.array(self._labels(i), object) for i in by_row}
        for labels, rows in self._groups.items():
            about = {table.names[i]: self._labels(i)[rows[0]] for i in describing}
            columns = {name: cells[rows] for name, cells in kept.items()}
            replicates = None if runs is None else runs[rows]
            for y in proposal.ys:
                curve = self._curve(y, labels, rows, about)
                yield replace(curve, columns=columns, replicates=replicates)

    def _curve(
        self, y: int, labels: Sequence[str], rows: Indices, about: Mapping[str, object]
    ) -> Readings:
        """Column y in some rows, which are the group with these `labels`."""
        proposal = self._proposal
        table = self._table
        heading = table.headings[y]
        column = table.name(y)
        group = ": ".join(label or "(blank)" for label in labels[: len(proposal.by)])
        name = f"{group}: {column}" if group and len(proposal.ys) > 1 else group or column
        place = well_name(column) if y in table.wells else None
        if proposal.well_column in self._cut_by:
            place = well_name(labels[self._cut_by.index(proposal.well_column)])
        family = "" if y in table.wells else heading.family or column
        columns = self._xs[y], y, proposal.weights, proposal.trials, proposal.spared
        faults = (first_fault(table, i, self._values[i], rows) for i in columns if i is not None)
        x = self._values[self._xs[y]].data
        return Readings(
            name,
            {**about, **self._header_labels(y)},
            x=getattr(x, "array", x)[rows],
            y=self._values[y].data[rows],
            labels=(self._label(self._xs[y]), self._label(y)),
            trials=self._trials(y, rows),
            weights=None if proposal.weights is None else self._values[proposal.weights].data[rows],
            place=place,
            group=group,
            heading=family,
            quantity=family if proposal.by or proposal.are_points else "",
            overflowed=self._overflowed[y][rows] if y in self._overflowed else None,
            error=next(filter(None, faults), None),
        )

    def _points(self, others: Sequence[int], describing: Sequence[int]) -> Iterator[Readings]:
        """Each row is a well. Its x joins its other columns, since a layout may change it."""
        proposal = self._proposal
        table = self._table
        wells = [f"row {number}" for number in table.row_numbers]
        if proposal.point_columns:
            named = wells_in(table.names, table.columns)[1]
            wells = [well or unnamed for well, unnamed in zip(named, wells, strict=True)]
        others = [i for i in others if i not in proposal.point_columns]
        describing = [i for i in others if i in describing or self._describes_wells(i)]
        by_row = [i for i in others if i not in describing and self._stays_with_rows(i)]
        kept = {table.names[i]: np.array(self._labels(i), object) for i in by_row}
        for labels, rows in self._groups.items():
            for y in proposal.ys:
                whole = replace(self._curve(y, labels, rows, {}), error=None)
                is_faulty = any(self._values[i].faults for i in self._values)
                for i, row in enumerate(rows.tolist()):
                    about = {table.names[j]: self._labels(j)[row] for j in describing}
                    if proposal.x is not None:
                        about[whole.labels[0]] = (
                            None if whole.x[i] != whole.x[i] else float(whole.x[i])
                        )
                    well = (
                        self._curve(y, labels, rows[i : i + 1], {})
                        if is_faulty
                        else whole.rows(slice(i, i + 1))
                    )
                    columns = {name: cells[row : row + 1] for name, cells in kept.items()}
                    yield replace(
                        well, about=about, columns=columns, place=wells[row], is_point=True
                    )

    # Which columns describe the curves

    def _describes_groups(self, column: int) -> bool:
        """Whether it has one value throughout each group of rows."""
        if column in self._cut_by:
            return True
        if not self._cut_by or column in self._table.wells or column in self._proposal.kept:
            return False
        return not varies(self._table.columns[column], self._groups)

    def _describes_wells(self, column: int) -> bool:
        """Whether it is a column of the design, or a label that several wells share."""
        table = self._table
        kind = meaning(table.names[column])
        if kind in _OF_WELLS or (kind == "dilution" and self._request.axis != "dose"):
            return True
        if kind == "dilution" and self._request.by_row:
            return True
        if self._proposal.x is not None or table.roles[column] in ("summary", "derived", "well"):
            return False
        cells = table.columns[column]
        return bool(kind) or bool(table.declared) or len(set(cells)) <= len(cells) / 2

    def _stays_with_rows(self, column: int) -> bool:
        if column in self._proposal.kept:
            return True
        if self._request.by_row:
            return any(map(is_text, set(self._table.columns[column])))
        return bool(self._request.keep) and column not in self._table.wells

    def _header_labels(self, y: int) -> dict[str, object]:
        """What the other rows of the header say of a column."""
        about = self._table.headings[y].about
        return {name: self._header_row(name)[y] for name in about}

    @cache  # noqa: B019
    def _header_row(self, name: str) -> list[object]:
        cells = [heading.about.get(name, "") for heading in self._table.headings]
        heading = self._table.headings[0]._replace(name=name)
        row = replace(
            self._table, headings=[heading], columns=[cells], row_numbers=range(len(cells))
        )
        return as_labels(row, 0)

    # Reading the cells

    def _used_groups(self, groups: Groups) -> Groups:
        """Less the wells that have no readings, and the samples that have no x."""
        proposal = self._proposal
        if proposal.well_column in proposal.by and not self._request.by:
            groups = self._with_values(groups, proposal.ys, "well", "no readings")
        keeps_all = self._request.by or self._request.keep or self._request.by_well
        if proposal.x is not None and not keeps_all:
            groups = self._with_values(
                groups, [proposal.x], "sample", f"no {self._table.name(proposal.x)!r}"
            )
        return groups

    def _with_values(self, groups: Groups, columns: list[int], noun: str, lack: str) -> Groups:
        def is_used(rows: Indices) -> bool:
            return any(self._table.columns[i][row] for i in columns for row in rows)

        used = {labels: rows for labels, rows in groups.items() if is_used(rows)}
        if 0 < len(used) < len(groups):
            self._table.notes.append(
                f"left out {counted(len(groups) - len(used), noun)} with {lack}"
            )
        return used or groups

    def _read_values(self) -> dict[int, Values]:
        """The numbers of every column that a curve uses, by the column's index."""
        proposal = self._proposal
        table = self._table
        reader = NumberReader(table)
        values = {y: reader.read(y) for y in proposal.ys}
        for x in set(self._xs.values()):
            values[x] = self._read_x(x, reader)
        shared = [*set(self._xs.values())]
        kinds = (proposal.weights, "weight"), (proposal.trials, "count"), (proposal.spared, "count")
        for column, kind in kinds:
            if column is not None:
                values[column] = _not_negative(
                    reader.read(column), f"a {kind}, which is zero or more"
                )
                shared.append(column)
        if len(self._groups) == len(set(self._xs.values())) == 1:
            for column in shared:  # a fault in a column that all curves share is the file's
                if fault := first_fault(table, column, values[column]):
                    raise InputError(fault)
        return values

    def _read_x(self, x: int, reader: NumberReader) -> Values:
        """x in even steps, or left for the design to give, or read from its column."""
        table = self._table
        request = self._request
        if request.x_step is not None:
            return _stepped(request.x_step, table, list(self._groups.values()))
        if x == _MADE:
            return Values(np.full(table.length, np.nan), {})
        if request.log_x:
            values = _not_negative(
                reader.read(x), f"zero or more, as {option('log_x', True)} needs"
            )
            _check_doses(table, x, values.data)
            return values
        return reader.read(x) if self._proposal.are_points else read_x(table, x, reader)

    def _trials(self, y: int, rows: Indices) -> Array | None:
        proposal = self._proposal
        if proposal.every_trials is not None:
            return np.full(len(rows), proposal.every_trials)
        if proposal.spared is not None:
            return np.asarray(self._values[y].data[rows] + self._values[proposal.spared].data[rows])
        return None if proposal.trials is None else self._values[proposal.trials].data[rows]

    def _find_marks(self) -> dict[int, Mask]:
        """Count the marks of failed readings in a note, and find those that say "too high"."""
        marks = Counter[str]()
        overflowed: dict[int, Mask] = {}
        for y in self._proposal.ys:
            for row in np.flatnonzero(np.isnan(self._values[y].data)).tolist():
                cell = self._table.columns[y][row]
                if is_excluded(cell) or cell.lower() in _MARKS:
                    marks["*" if is_excluded(cell) else cell] += 1
                if cell.lower() in OVERFLOWED:
                    overflowed.setdefault(y, np.zeros(self._table.length, bool))[row] = True
        if marks and not self._proposal.are_points:
            counts = ", ".join(f"{count:,} marked {mark}" for mark, count in marks.items())
            self._table.notes.append(f"left out readings that have no value: {counts}")
        return overflowed

    def _label(self, column: int) -> str:
        table = self._table
        unit = self._values[column].unit
        if column == _MADE:
            return with_unit("Time" if unit else "x", unit)
        name = table.name(column)
        if column in table.wells and table.title:
            name = f"reading at {table.title}" if table.title.isdecimal() else table.title
        return with_unit(name, unit or table.headings[column].unit)


def _stepped(step: str, table: Table, groups: Sequence[Indices]) -> Values:
    """An x that starts at 0 in each group, and grows by a step with each row."""
    size, unit = read_typed("x_step", step, table.format)
    if not isinstance(size, np.number | np.timedelta64) or not size > 0 * size:
        raise invalid("x_step", step, "pass a step such as 10, 15min or 0:15:00")
    counts = np.zeros(table.length, np.int64)
    for rows in groups:
        counts[rows] = np.arange(len(rows))
    return Values(counts * size, {}, unit)


def _not_negative(values: Values, expected: str) -> Values:
    """Mark negative numbers as faults."""
    negative = dict.fromkeys(np.flatnonzero(values.data < 0).tolist(), expected)
    return values._replace(faults=values.faults | negative)


def _check_doses(table: Table, x: int, doses: Array) -> None:
    flag = option("log_x", True)
    name = table.name(x)
    if is_time(table.columns[x][0]) and np.isnan(doses).all():
        raise InputError(f"{flag} is for numbers, and {name!r} holds times")
    if not (doses > 0).any():
        raise InputError(f"{flag} needs positive numbers, and {name!r} has none")
    if (doses == 0).any():
        place = doses[doses > 0].min() / 10
        table.notes.append(f"{flag} puts x = 0 one decade below the lowest dose, at {place:g}")
