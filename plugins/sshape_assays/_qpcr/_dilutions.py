"""The standards of each target: their efficiency, and the amounts that are read from them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from sshape.assay import Chart, Estimate, Findings, Layer, Readings, as_text, meaning, read_number
from sshape_assays._common import Array, Line, student

Well = tuple[Readings, Findings]
_FEWEST_AMOUNTS = 3
_USUAL = 0.9, 1.1  # the efficiencies that the MIQE guidelines' users accept
_HIGHEST = 1.2  # no reaction more than doubles, so beyond this the series itself is at fault
_FLATTEST = -0.1  # cycles a decade


def kind_of_amounts(heading: str) -> str:
    if re.search(r"(?i)(?<![a-z])log", heading):
        return "logarithms"
    return "dilutions" if meaning(heading) == "dilution" else "amounts"


def log_amount(well: Readings, heading: str | None) -> float | None:
    """The log10 of a standard's amount, or None. 1:10, 10 and 0.1 are one dilution."""
    amount = read_number(as_text(well.about.get(heading or "")).removeprefix("1:"))
    if well.role != "standard" or heading is None or amount is None:
        return None
    kind = kind_of_amounts(heading)
    if kind == "logarithms":
        return amount
    if amount <= 0:
        return None
    return -abs(math.log10(amount)) if kind == "dilutions" else math.log10(amount)


class Series(NamedTuple):
    """The line of Cq against the log10 of the amount, for one target on one plate."""

    logs: Array
    cqs: Array
    line: Line
    critical: float  # standard errors in half an interval

    @classmethod
    def of(cls, standards: Sequence[Well], heading: str | None, level: float) -> Self | None:
        """None if too few different amounts amplified."""
        pairs = [
            (log_amount(well, heading), found.estimates["cq"].value) for well, found in standards
        ]
        known = [pair for pair in pairs if None not in pair]
        if len({log for log, _ in known}) < _FEWEST_AMOUNTS:
            return None
        logs, cqs = np.array(known, float).T
        line = Line.through(logs, cqs)
        return cls(logs, cqs, line, student(level, line.points - 2))

    @property
    def slope(self) -> Estimate:
        half = self.critical * self.line.slope_error
        return Estimate(self.line.slope, (self.line.slope - half, self.line.slope + half))

    @property
    def efficiency(self) -> Estimate:
        """10 ** (-1 / slope) - 1, which is 1 for doubling."""
        if self.line.slope >= _FLATTEST:
            return Estimate()
        return self.slope.map(lambda slope: 10 ** (-1 / min(slope, _FLATTEST)) - 1)

    @property
    def r_squared(self) -> float | None:
        return float(np.corrcoef(self.logs, self.cqs)[0, 1] ** 2) if np.ptp(self.cqs) else None

    @property
    def is_possible(self) -> bool:
        efficiency = self.efficiency.value
        return efficiency is not None and efficiency <= _HIGHEST

    @property
    def flags(self) -> list[str]:
        if not self.is_possible:
            return ["impossible-efficiency"]
        lowest, highest = _USUAL
        return [] if lowest <= (self.efficiency.value or 0) <= highest else ["unusual-efficiency"]

    def log_amount_at(self, cq: float) -> float:
        return self.line.middle + (cq - self.line.height) / self.line.slope

    def amount(self, cq: Estimate, wells: int = 1) -> Estimate:
        """That of a sample whose mean Cq is from so many wells, each as noisy as a standard's."""
        logs = cq.without_interval().map(self.log_amount_at, reverses=True)
        if logs.value is not None:
            error = math.hypot(self.line.sd / math.sqrt(wells), self.line.error(logs.value))
            half = self.critical * error / -self.line.slope
            logs = Estimate(logs.value, (logs.value - half, logs.value + half))
        return logs.map(power_of_ten)

    def is_beyond(self, cq: float) -> bool:
        return not self.logs.min() <= self.log_amount_at(cq) <= self.logs.max()

    def chart(self, title: str, unknown_cqs: Sequence[float]) -> Chart:
        ends = np.array([self.logs.min(), self.logs.max()])
        layers = [
            Layer("data", 10**self.logs, self.cqs, "standard"),
            Layer("fit", 10**ends, self.line.at(ends), "line"),
        ]
        if unknown_cqs and self.is_possible:
            amounts = [power_of_ten(self.log_amount_at(cq)) for cq in unknown_cqs]
            layers.append(Layer("point", np.array(amounts), np.array(unknown_cqs), "sample"))
        efficiency = self.efficiency.value
        said = "no efficiency" if efficiency is None else f"efficiency {efficiency:.2f}"
        return Chart(("amount", "Cq"), layers, True, f"{title}: {said}")


def power_of_ten(logarithm: float) -> float:
    return float(10 ** np.clip(logarithm, -300, 300))
