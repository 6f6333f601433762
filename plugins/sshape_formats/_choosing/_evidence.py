"""The facts that speak for or against a column as x, each with its points."""

from typing import NamedTuple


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
#: The facts that show a column to be each kind of axis.
KINDS = {
    "dose": {DOSE, MAYBE_DOSE},
    "time": {TIME, DATE, CYCLE},
    "cycle": {PCR, CYCLE},
    "temperature": {RAMP},
}


class Candidate(NamedTuple):
    """A column that may be x."""

    column: int
    evidence: list[Evidence]

    @property
    def points(self) -> float:
        return sum(each.points for each in self.evidence)

    def has(self, any_of: set[Evidence]) -> bool:
        return not any_of.isdisjoint(self.evidence)
