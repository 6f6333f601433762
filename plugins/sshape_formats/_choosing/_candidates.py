"""Gather the evidence on each column of a table that may be x."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from sshape.reader import are_wells
from sshape_formats._cells import counts_rows, is_value
from sshape_formats._choosing import _columns as column
from sshape_formats._choosing import _evidence as facts
from sshape_formats._choosing._evidence import Candidate, Evidence
from sshape_formats._names import AXES, DOSES, IDENTIFIERS
from sshape_formats._table import Table

_LEADING = 16  # columns among which x is looked for, beside those that are named as an axis
_ANNEALING = 45  # degrees. Cycles that are read at more than this are a PCR's, and so its axis
FEW_TIMES = 4  # at which a dose response may be read
_UNRELATED = 0.2  # the share of the variance of y that a mere label explains
_MAY_BE_X = "index", "point", "position", "stage", "trial"  # as well as identifiers


class Candidates:
    """Among a table's `free` columns, which the user has not given another use.

    A column that was "set" holds values that an experimenter chose, and did not measure.
    """

    def __init__(self, table: Table, free: Sequence[int]) -> None:
        self._table = table
        self._free = free
        named = [i for i in free[_LEADING:] if table.roles[i] in ("time", "cycle", "dose")]
        considered = [*free[:_LEADING], *named[:_LEADING]]
        self._numeric = [i for i in considered if any(map(is_value, table.columns[i]))]
        #: The columns whose names or cells show what kind of axis they are.
        self._axes = {i: kind for i in self._numeric if (kind := self._kind_of_axis(i))}

    def ranked(self) -> list[Candidate]:
        """The best first. Nothing can be said against the first of only two columns."""
        table = self._table
        starts_with_values = bool(self._numeric) and self._numeric[0] == self._free[0]
        may_be_swapped = table.axis and self._axes
        if len(table.names) < 3 and starts_with_values and not may_be_swapped:
            return [Candidate(self._free[0], [facts.FIRST])]
        columns = [i for i in self._numeric if i not in table.wells]
        candidates = [Candidate(i, [*self._for(i), *self._against(i)]) for i in columns]
        return sorted(candidates, key=lambda candidate: -candidate.points)

    def was_set(self, i: int) -> bool:
        """Whether it may have been: it is short, ordered, evenly spaced, or repeats itself."""
        values = column.sample(self._table, i)
        is_ordered = column.is_monotone(values) or column.is_designed(values)
        return len(values) < 5 or is_ordered or column.repeats(self._table, i, 2)

    def is_series(self, i: int) -> bool:
        """Whether it has more than a few values, which were surely set."""
        return column.levels(self._table, i) > FEW_TIMES and column.was_chosen(self._table, i)

    def has_a_curve(self, x: int) -> bool:
        """Whether any other column is a curve along it."""
        return max(self._shares_explained(x), default=0) > column.CURVED

    def has_curves(self, x: int) -> bool:
        """Whether a third of the other columns are, as one among many may seem so by chance."""
        shares = sorted(self._shares_explained(x))
        return bool(shares) and shares[2 * len(shares) // 3] > column.CURVED

    def _kind_of_axis(self, i: int) -> Evidence | None:
        """What column i would be as x: times, cycles, a ramp of heat or doses; or None."""
        table = self._table
        if column.is_time(table, i):
            return facts.DATE if column.is_date(table, i) else facts.TIME
        if table.roles[i] == "cycle":
            is_hot = any(map(self._is_held_hot, range(min(len(table.names), _LEADING))))
            return facts.PCR if is_hot and not table.wells else facts.CYCLE
        may_be_the_response = i == self._numeric[-1] and "response" not in table.roles
        if column.is_temperature(table, i) and (
            table.axis == "temperature" or not may_be_the_response
        ):
            is_ramped = column.is_ramp(table, i) and not column.is_held(table, i)
            return facts.RAMP if is_ramped else None
        if table.roles[i] in DOSES and column.was_chosen(table, i):
            return facts.DOSE
        return facts.MAYBE_DOSE if table.roles[i] == "dose" else None

    def _for(self, i: int) -> Iterator[Evidence]:
        if self._comes_first(i):
            yield facts.FIRST
        if kind := self._axes.get(i):
            yield kind
            is_wanted = kind in facts.KINDS.get(self._table.axis or "", ())
            if is_wanted and not self._is_measured_dose(i):
                yield facts.WANTED
        elif self._is_first_after_labels(i) and self._is_ordered(i):
            yield facts.ORDERED
        if self._is_identifier(i) and self.has_a_curve(i):
            yield facts.CURVES

    def _against(self, i: int) -> Iterator[Evidence]:
        """The evidence that column i is not x."""
        table = self._table
        is_first = i == self._free[0]
        kind = self._axes.get(i)
        has_a_set_axis = not {facts.DOSE, facts.RAMP}.isdisjoint(self._axes.values())
        if not kind and has_a_set_axis and counts_rows(table.columns[i][: column.SAMPLE]):
            yield facts.NUMBERS
        elif column.is_row_label(table, i):
            yield facts.COUNTER
        if table.length < 3 and self._free[0] not in self._numeric:
            yield facts.SHORT
        if self._is_identifier(i):
            numbers_runs = table.roles[i] != "label" and self._axes
            numbers_wells = "well" in table.names[i].lower()
            yield facts.RUNS if numbers_runs or numbers_wells else facts.IDENTIFIER
        has_no_rival = len(self._numeric) < 3 and self._axes.keys() <= {i}
        if is_first and has_no_rival:
            return

        if kind not in (facts.DOSE, facts.MAYBE_DOSE, facts.RAMP) and self._has_a_well_a_row:
            yield facts.WELLS
        if column.is_held(table, i):
            yield facts.HELD
        elif self._only_groups_rows(i):
            yield facts.GROUPS
        elif is_first and not kind and not self.was_set(i):
            if any(map(self.was_set, self._axes)):
                yield facts.MEASURED
            elif not self.has_curves(i):
                yield facts.AIMLESS

    def _comes_first(self, i: int) -> bool:
        """If a clock comes first, or the curves are wells, then all clocks share that merit."""
        first = self._free[0]
        clocks = [j for j, kind in self._axes.items() if kind in facts.CLOCKS]
        if clocks and (first in clocks or self._table.wells):
            return i in clocks
        return i == first

    def _is_first_after_labels(self, i: int) -> bool:
        """Whether nothing speaks against it, while the first column is no axis and will not do."""
        first = self._free[0]
        return i == self._first_sound and i != first and self._table.roles[first] not in AXES

    def _is_ordered(self, i: int) -> bool:
        """Order is enough, unless an earlier column that numbers the points may be x itself."""
        table = self._table
        has_rival = table.names[self._numeric[0]].lower() in _MAY_BE_X or column.is_row_label(
            table, 0
        )
        if not has_rival and column.is_monotone(column.sample(table, i)):
            return True
        return self.is_series(i) and self.has_a_curve(i)

    def _is_held_hot(self, i: int) -> bool:
        """Whether it is a temperature that stays above any incubator's."""
        is_held = column.is_temperature(self._table, i) and column.is_held(self._table, i)
        return is_held and bool(column.sample(self._table, i).min() > _ANNEALING)

    def _is_measured_dose(self, i: int) -> bool:
        """Whether it is a concentration that was measured along another axis."""
        return self._axes[i] is facts.MAYBE_DOSE and not self.was_set(i) and len(self._axes) > 1

    def _only_groups_rows(self, i: int) -> bool:
        """Whether it has a few values, over each of which another axis runs."""
        table = self._table
        count = column.levels(table, i)
        kind = self._axes.get(i)
        is_axis = kind not in (None, facts.DATE)  # a date may only say when a run was made
        if not column.repeats(table, i, 3) or (is_axis and count > FEW_TIMES):
            return False
        has_longer_axis = any(column.levels(table, j) > count for j in self._axes)
        if count < 3 or (has_longer_axis and (count <= FEW_TIMES or kind is None)):
            return True
        if is_axis or max(self._shares_explained(i), default=0) >= _UNRELATED:
            return False
        repeating = [j for j in self._numeric if j != i and column.repeats(table, j, 2)]
        return any(self.is_series(j) and self.has_a_curve(j) for j in repeating)

    def _shares_explained(self, x: int) -> list[float]:
        """The share of the variance of each other column that a curve along x would take."""
        return [column.explains(self._table, x, y) for y in self._numeric if y != x]

    def _is_identifier(self, i: int) -> bool:
        return self._table.roles[i] in IDENTIFIERS and column.is_whole(self._table, i)

    @cached_property
    def _first_sound(self) -> int | None:
        """The first column against which nothing speaks."""
        return next((i for i in self._numeric if not any(self._against(i))), None)

    @cached_property
    def _has_a_well_a_row(self) -> bool:
        table = self._table
        for i in self._free[:_LEADING]:
            names_wells = table.roles[i] == "well" and are_wells(table.columns[i][: column.SAMPLE])
            if names_wells and not column.repeats(table, i, 3):
                return True
        return False
