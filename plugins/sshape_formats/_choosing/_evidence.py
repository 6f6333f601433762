"""The readings of one table, each with a column for x, and the evidence for and against them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from sshape.reader import are_wells
from sshape_formats._cells import counts_rows, is_value
from sshape_formats._choosing import _columns as column
from sshape_formats._names import AXES, DOSES, IDENTIFIERS
from sshape_formats._table import Table

_LEADING = 16  # columns among which x is looked for, beside those that are named as an axis
_ANNEALING = 45  # degrees. Cycles that are read at more than this are a PCR's, and so its axis
FEW_TIMES = 4  # at which a dose response may be read
_UNRELATED = 0.2  # the share of the variance of y that a mere label explains
_MAY_BE_X = "index", "point", "position", "stage", "trial"  # as well as identifiers


class Evidence(NamedTuple):
    """A fact about a column, and how much it speaks for that column as x."""

    points: float
    fact: str


WANTED = Evidence(6, "is of the kind that is wanted")
FIRST = Evidence(4, "comes first")
RAMP = Evidence(4, "is a ramped temperature")
PCR = Evidence(3.5, "counts the cycles of a PCR")
TIME = Evidence(3, "is a time")
DATE = Evidence(2.5, "is a date")
CYCLE = Evidence(2, "counts cycles")
DOSE = Evidence(1.5, "is named as a dose")
MAYBE_DOSE = Evidence(1.2, "is named as a dose, but may have been measured")
ORDERED = Evidence(1, "is the first that is in order, or a series with curves along it")
CURVES = Evidence(1, "has curves along it")
COUNTER = Evidence(-3.5, "only counts rows")
NUMBERS = Evidence(-4, "only counts rows, beside an axis that was set")
IDENTIFIER = Evidence(-4, "is named as an identifier")
MEASURED = Evidence(-4, "looks measured, beside an axis that was set")
AIMLESS = Evidence(-4, "is in no order, and no curve runs along it")
RUNS = Evidence(-8, "numbers replicates, wells or programmes")
GROUPS = Evidence(-8, "only tells groups of rows apart")
WELLS = Evidence(-8, "has another well in each row")
HELD = Evidence(-8, "hardly changes")
SHORT = Evidence(-8, "has too few values")
#: Columns with these are one axis in different units, so any of them gives the same curves.
CLOCKS = {RAMP, PCR, TIME, DATE, CYCLE}
UNLIKELY = [CURVES, IDENTIFIER]  # of a column that is still worth offering
NAMED = CLOCKS | {DOSE, MAYBE_DOSE}
_KINDS = {"dose": {DOSE, MAYBE_DOSE}, "time": {TIME, DATE, CYCLE}, "cycle": {PCR, CYCLE}}
_KINDS["temperature"] = {RAMP}


class Reading(NamedTuple):
    x: int
    evidence: list[Evidence]

    @property
    def points(self) -> float:
        return sum(each.points for each in self.evidence)

    def has(self, any_of: set[Evidence]) -> bool:
        return not any_of.isdisjoint(self.evidence)


class Readings:
    """Of a table's `free` columns, which the user has not given another use."""

    def __init__(self, table: Table, free: Sequence[int]) -> None:
        self._table = table
        self._free = free
        named = [i for i in free[_LEADING:] if table.roles[i] in ("time", "cycle", "dose")]
        near = [*free[:_LEADING], *named[:_LEADING]]
        self._valued = [i for i in near if any(map(is_value, table.columns[i]))]
        self._axes = {i: said for i in self._valued if (said := self._as_axis(i))}

    def ranked(self) -> list[Reading]:
        """The best first. Nothing can be said against the first of only two columns."""
        table = self._table
        first = self._free[:1]
        is_pair = len(table.names) < 3 and first and self._valued[:1] == list(first)
        if is_pair and not (table.axis and self._axes):
            return [Reading(first[0], [FIRST])]
        columns = [i for i in self._valued if i not in table.wells]
        readings = [Reading(i, [*self._for(i), *self._against(i)]) for i in columns]
        return sorted(readings, key=lambda reading: -reading.points)

    def _as_axis(self, i: int) -> Evidence | None:
        table = self._table
        if column.is_time(table, i):
            return DATE if column.is_date(table, i) else TIME
        if table.roles[i] == "cycle":
            is_hot = any(map(self._is_hot, range(min(len(table.names), _LEADING))))
            return PCR if is_hot and not table.wells else CYCLE
        is_last = i == self._valued[-1] and "response" not in table.roles
        may_be_set = not is_last or table.axis == "temperature"
        if column.is_temperature(table, i) and may_be_set:
            return RAMP if column.is_ramp(table, i) and not column.is_held(table, i) else None
        if table.roles[i] in DOSES and column.was_chosen(table, i):
            return DOSE
        return MAYBE_DOSE if table.roles[i] == "dose" else None

    def _is_hot(self, i: int) -> bool:
        is_set = column.is_temperature(self._table, i) and column.is_held(self._table, i)
        return is_set and bool(column.sample(self._table, i).min() > _ANNEALING)

    def _for(self, i: int) -> Iterator[Evidence]:
        table = self._table
        first = self._free[0]
        clocks = [j for j, said in self._axes.items() if said in CLOCKS]
        if i in clocks if clocks and (first in clocks or table.wells) else i == first:
            yield FIRST
        if i in self._axes:
            yield self._axes[i]
            if self._axes[i] in _KINDS.get(table.axis or "", ()) and not self._is_response(i):
                yield WANTED
        elif i == self._first_plain != first and table.roles[first] not in AXES:
            is_alone = table.names[self._valued[0]].lower() not in _MAY_BE_X
            is_alone &= not column.is_row_label(table, 0)
            is_ordered = is_alone and column.is_monotone(column.sample(table, i))
            if is_ordered or (self.is_series(i) and self.has_curves(i)):
                yield ORDERED
        if self._is_identifier(i) and self.has_curves(i):
            yield CURVES

    def _against(self, i: int) -> Iterator[Evidence]:
        table = self._table
        is_beside_axis = i not in self._axes and {DOSE, RAMP} & {*self._axes.values()}
        if is_beside_axis and counts_rows(table.columns[i][: column.SAMPLE]):
            yield NUMBERS
        elif column.is_row_label(table, i):
            yield COUNTER
        if table.length < 3 and self._free[0] not in self._valued:
            yield SHORT
        if self._is_identifier(i):
            is_run = (table.roles[i] != "label" and self._axes) or "well" in table.names[i].lower()
            yield RUNS if is_run else IDENTIFIER
        if len(self._valued) < 3 and i == self._free[0] and not self._axes.keys() - {i}:
            return
        if self._axes.get(i) not in (DOSE, MAYBE_DOSE, RAMP) and self._has_a_well_a_row:
            yield WELLS
        if column.is_held(table, i):
            yield HELD
        elif self._is_group(i):
            yield GROUPS
        elif i == self._free[0] and i not in self._axes and not self.was_set(i):
            if any(map(self.was_set, self._axes)):
                yield MEASURED
            elif not self.are_curves(i):
                yield AIMLESS

    def _is_response(self, i: int) -> bool:
        """Whether a dose or a temperature was measured along another axis."""
        return self._axes[i] is MAYBE_DOSE and not self.was_set(i) and len(self._axes) > 1

    def was_set(self, i: int) -> bool:
        """Whether its values may have been chosen, and not measured."""
        values = column.sample(self._table, i)
        is_ordered = column.is_monotone(values) or column.is_designed(values)
        return len(values) < 5 or is_ordered or column.repeats(self._table, i, 2)

    def _is_group(self, i: int) -> bool:
        """Whether it has a few values, over each of which another axis runs."""
        table = self._table
        count = column.levels(self._table, i)
        is_axis = self._axes.get(i, DATE) is not DATE  # a date may only say when a run was made
        if not column.repeats(table, i, 3) or (is_axis and count > FEW_TIMES):
            return False
        has_more = any(column.levels(table, j) > count for j in self._axes)
        if count < 3 or (has_more and (count <= FEW_TIMES or i not in self._axes)):
            return True
        if is_axis or self._explained(i) >= _UNRELATED:
            return False
        series = (j for j in self._valued if j != i and column.repeats(table, j, 2))
        return any(self.is_series(j) and self.has_curves(j) for j in series)

    def is_series(self, i: int) -> bool:
        return column.levels(self._table, i) > FEW_TIMES and column.was_chosen(self._table, i)

    def has_curves(self, i: int) -> bool:
        return self._explained(i) > column.CURVED

    def are_curves(self, x: int) -> bool:
        """Whether a third of the other columns are, as one among many may seem so by chance."""
        shares = sorted(column.explains(self._table, x, y) for y in self._valued if y != x)
        return bool(shares) and shares[2 * len(shares) // 3] > column.CURVED

    def _explained(self, i: int) -> float:
        return max((column.explains(self._table, i, y) for y in self._valued if y != i), default=0)

    def _is_identifier(self, i: int) -> bool:
        is_named = self._table.roles[i] in IDENTIFIERS
        return is_named and column.is_whole(self._table, i)

    @cached_property
    def _first_plain(self) -> int | None:
        return next((i for i in self._valued if not any(self._against(i))), None)

    @cached_property
    def _has_a_well_a_row(self) -> bool:
        table = self._table
        named = (i for i in self._free[:_LEADING] if table.roles[i] == "well")
        return any(
            are_wells(table.columns[i][: column.SAMPLE]) and not column.repeats(table, i, 3)
            for i in named
        )
