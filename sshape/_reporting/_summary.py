"""The figures that people want from a fitted curve."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from sshape._data._axis import LogAxis
from sshape._data._time_axis import TimeAxis
from sshape._errors import InputError
from sshape._fitting._solution import Solution
from sshape._geometry._search import squares
from sshape._inference import _bands, _inflection_interval
from sshape._inference._noise import freedom, read_level

Pair = tuple[float, float]
_PERCENTS = (10, 50, 90)
#: The keys of a record.
FIELDS = (
    *("n", "left_out", "shape", "direction", "inflection", "inflection_range"),
    *("inflection_interval", "x10", "x50", "x90", "x50_interval", "lower", "upper", "rate"),
    *("rss", "r_squared", "backend", "certificate", "notes"),
)


@dataclass
class Summary:
    """Positions are coordinates. What a curve does not have is None, or left out."""

    solution: Solution
    crossings: dict[int, float] = field(default_factory=dict)  # by percent
    rate: float | None = None
    level: float | None = None  # of the intervals, if they were asked for and could be had
    inflection_interval: Pair | None = None
    midpoint_interval: Pair | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def r_squared(self) -> float | None:
        data = self.solution.data
        total = squares(data.y, data.weights, 0.0) + data.within
        return max(1 - (self.solution.misfit + data.within) / total, 0.0) if total else None

    def record(self) -> dict[str, Any]:
        """The figures as strict JSON values."""
        solution = self.solution
        data, heights = solution.data, solution.curve.y

        def place(where: float | Pair | None) -> Any:
            if isinstance(where, tuple):
                return [place(end) for end in where]
            return None if where is None else data.observations.axis.plain(where)

        return {
            "n": data.count,
            "left_out": len(data.observations.x) - data.count,
            "shape": solution.shape,
            "direction": solution.direction,
            "inflection": place(solution.inflection),
            "inflection_range": place(solution.inflection_range),
            "inflection_interval": place(self.inflection_interval),
            **{f"x{percent}": place(self.crossings.get(percent)) for percent in _PERCENTS},
            "x50_interval": place(self.midpoint_interval),
            "lower": float(heights.min()),
            "upper": float(heights.max()),
            "rate": finite(self.rate),
            "rss": finite(solution.rss),
            "r_squared": finite(self.r_squared),
            "backend": solution.backend,
            "certificate": {"ok": solution.certificate.ok, **asdict(solution.certificate)},
            "notes": self.notes,
        }

    def __str__(self) -> str:
        solution, record = self.solution, self.record()
        left_out = f" ({record['left_out']:,} left out)" if record["left_out"] else ""
        kind = "S" if solution.shape == "s" else solution.shape
        lines = {
            "curve": kind if solution.direction == "free" else f"{solution.direction} {kind}",
            "points": f"{record['n']:,}{left_out}",
        }
        if solution.inflection is not None and solution.inflection_range is not None:
            points = solution.inflection, *solution.inflection_range
            where, start, stop = map(solution.data.observations.axis.text, points)
            how = "fixed" if solution.fixed else f"steepest {start} to {stop}"
            lines["inflection"] = f"{where} ({how}){self._interval(self.inflection_interval)}"
        for percent, crossing in self.crossings.items():
            interval = self._interval(self.midpoint_interval) if percent == 50 else ""
            lines[f"{percent}% crossing"] = self.rounded(crossing) + interval
        lines["levels"] = f"lower {record['lower']:.6g}, upper {record['upper']:.6g}"
        if self.rate is not None:
            lines["mean rate"] = f"{self.rate_text()} (between the 25% and 75% crossings)"
        lines["RSS"] = f"{solution.rss:.7g}"
        if record["r_squared"] is not None:
            lines["R²"] = f"{record['r_squared']:.4f}"
        rows = [*lines.items(), *(("note", note) for note in self.notes)]
        return "\n".join(f"{label:<14}{text}" for label, text in rows)

    def rounded(self, coordinate: float, digits: int = 5) -> str:
        """A position to some digits of the range of x, however far x is from zero."""
        data = self.solution.data
        axis, design = data.observations.axis, data.design
        if isinstance(axis, LogAxis):
            return f"{axis.scalar(coordinate):.{digits}g}"
        scale = float(design[-1] / 2 - design[0] / 2) * 2
        if not isinstance(axis, TimeAxis):
            scale = min(scale, abs(coordinate))
        if not 0 < scale < math.inf:
            return axis.text(coordinate)
        decimals = digits - 1 - math.floor(math.log10(scale))
        return axis.text(round(coordinate, max(decimals, 0) if scale < 1e10 else decimals))

    def span(self, pair: Pair, digits: int = 5) -> str:
        return " to ".join(self.rounded(end, digits) for end in pair)

    def rate_text(self, digits: int = 5) -> str:
        """The rate in a unit that suits the axis."""
        if self.rate is None:
            return ""
        data = self.solution.data
        unit, size = " per decade" if isinstance(data.observations.axis, LogAxis) else "", 1
        if isinstance(data.observations.axis, TimeAxis):
            for name, seconds in ("second", 1), ("minute", 60), ("hour", 3600), ("day", 86400):
                if seconds == 1 or np.ptp(data.design) > 4 * seconds:
                    unit, size = f" per {name}", seconds
        return f"{self.rate * size:.{digits}g}{unit}"

    def _interval(self, pair: Pair | None) -> str:
        if pair is None or self.level is None:
            return ""
        return f"; {100 * self.level:g}% interval {self.span(pair)}"


def summarise(solution: Solution, level: float | None = None, seed: int = 0) -> Summary:
    """Work out a curve's figures, with intervals if a level is given."""
    summary, curve = Summary(solution), solution.curve
    if curve.is_flat:
        summary.notes.append("the fitted curve is flat")
    elif solution.direction != "free" or curve.is_monotone:
        summary.crossings = {percent: curve.crossing(percent / 100) for percent in _PERCENTS}
        run = curve.crossing(0.75) - curve.crossing(0.25)
        summary.rate = float(curve.y[-1] / 2 - curve.y[0] / 2) / run if run else None
    else:
        summary.notes.append("no crossings: the curve both rises and falls")
    steepest = solution.inflection_range
    if steepest and not curve.is_flat and not curve.x[0] < steepest[0] <= steepest[1] < curve.x[-1]:
        summary.notes.append("no inflection within the data: the curve is steepest at an end")
    if level is not None:
        _add_intervals(summary, read_level(level), seed)
    return summary


def _add_intervals(summary: Summary, level: float, seed: int) -> None:
    solution = summary.solution
    try:
        freedom(solution)
    except InputError as error:
        summary.notes.append(str(error))
        return
    summary.level = level
    if solution.inflection is not None and not solution.fixed:
        summary.inflection_interval = _inflection_interval.interval(solution, level, seed)
    if summary.crossings:
        summary.midpoint_interval = _bands.crossing_interval(solution, 0.5, level)


def finite(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None
