"""The figures that people want from a fitted curve."""

import math
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Array
from sshape._data._axis import Axis
from sshape._errors import InputError
from sshape._fitting._solution import Solution
from sshape._geometry._search import squares
from sshape._inference import _intervals
from sshape._inference._flags import Diagnosis, diagnose
from sshape._inference._intervals import Pair
from sshape._inference._noise import freedom, read_level, read_seed
from sshape._reporting._advice import name_rows

_PERCENTS = (10, 50, 90)
#: The keys of a record.
FIELDS = (
    *("n", "left_out", "shape", "direction", "inflection", "inflection_range"),
    *("inflection_interval", "x10", "x50", "x90", "x50_interval", "lower", "upper", "rate"),
    *("rss", "r_squared", "backend", "certificate", "notes"),
    *("flags", "smoothed", "max_slope", "max_slope_interval", "outliers", "peak", "at_y"),
)


class Request(NamedTuple):
    """The figures that are worked out only if they are asked for."""

    level: float | None = None  # of the intervals
    seed: int = 0
    at_y: tuple[float, ...] = ()

    @classmethod
    def checked(cls, level: float | None, seed: int, at_y: ArrayLike = ()) -> Self:
        values = Axis().locate("at_y", at_y).ravel()
        if not np.isfinite(values).all():
            raise InputError(f"at_y={at_y!r} is not valid; pass finite numbers")
        return cls(
            None if level is None else read_level(level), read_seed(seed), tuple(values.tolist())
        )


class Inverse(NamedTuple):
    """Where the curve has a value: at `x`, or if `beyond` says so, below or above that."""

    y: float
    x: float
    beyond: str | None
    interval: Pair | None = None


def readings(solution: Solution, values: Array) -> list[Inverse]:
    data, curve, found = solution.data, solution.curve, []
    sign = -1.0 if solution.direction == "decreasing" else 1.0
    if solution.direction == "free" and curve.y[-1] < curve.y[0]:
        sign = -1.0
    doses = data.design[int(data.is_below_lowest_dose(data.design[:2].mean())) :]
    for y, x in zip(values.tolist(), curve.inverse(values).tolist(), strict=True):
        if data.is_below_lowest_dose(x):
            found.append(Inverse(y, doses[0], "below"))
        elif not math.isnan(x) or math.isnan(y):
            found.append(Inverse(y, x, None))
        elif sign * (y - curve.y[0]) < 0 and curve.is_monotone and not curve.is_flat:
            found.append(Inverse(y, doses[0], "below"))
        else:
            found.append(Inverse(y, doses[-1], "above"))
    return found


@dataclass
class Summary:
    """Positions are coordinates. What a curve does not have is None, or left out."""

    #: What pictures call the line at the inflection point, and what they say of `caption`.
    MARK: ClassVar[str] = "inflection"
    CAPTION: ClassVar[str] = ""

    solution: Solution
    diagnosis: Diagnosis
    crossings: dict[int, float] = field(default_factory=dict)  # by percent
    rate: float | None = None
    level: float | None = None  # of the intervals, if they were asked for and could be had
    inflection_interval: Pair | None = None
    midpoint_interval: Pair | None = None
    max_slope_interval: Pair | None = None
    at_y: list[Inverse] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def caption(self) -> str:
        """A figure to write into a small picture."""
        return ""

    def guide(self, x: Array) -> tuple[str, Array] | None:
        """A further line to draw in a large one, and its label."""
        return None

    @property
    def r_squared(self) -> float | None:
        data = self.solution.data
        total = squares(data.y, data.weights, 0.0) + data.within
        return max(1 - (self.solution.misfit + data.within) / total, 0.0) if total else None

    def record(self, native: bool = False) -> dict[str, Any]:
        """The figures as strict JSON values, or if `native` with positions in the form of x."""
        solution = self.solution
        data, heights = solution.data, solution.curve.y
        axis, certificate = data.observations.axis, solution.certificate

        outliers = [] if data.observations.outliers is None else data.observations.outliers.tolist()

        def place(where: float | Pair | None) -> Any:
            if isinstance(where, tuple):
                return [place(end) for end in where]
            return None if where is None else (axis.scalar if native else axis.plain)(where)

        return {
            "n": data.count,
            "left_out": len(data.observations.x) - data.count - len(outliers),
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
            "certificate": certificate and {"ok": certificate.ok, **asdict(certificate)},
            "notes": list(self.notes),
            "flags": list(self.diagnosis.flags),
            "smoothed": solution.smoothed,
            "max_slope": finite(solution.max_slope),
            "max_slope_interval": self.max_slope_interval
            and [*map(finite, self.max_slope_interval)],
            "outliers": outliers,
            "peak": solution.peak and [place(solution.peak[0]), solution.peak[1]],
            "at_y": [
                {"y": y, "x": None if beyond else place(x), "beyond": beyond}
                | ({} if self.level is None else {"interval": place(interval)})
                for y, x, beyond, interval in self.at_y
            ],
        }


def summarise(solution: Solution, request: Request) -> Summary:
    """Work out a curve's figures, with intervals if a level is given."""
    summary, curve = Summary(solution, diagnose(solution)), solution.first_phase.curve
    if curve.is_flat:
        summary.notes.append("the fitted curve is flat")
    elif solution.direction != "free" or curve.is_monotone:
        summary.crossings = {percent: curve.crossing(percent / 100) for percent in _PERCENTS}
        run = curve.crossing(0.75) - curve.crossing(0.25)
        summary.rate = float(curve.y[-1] / 2 - curve.y[0] / 2) / run if run else None
    else:
        summary.notes.append("no crossings: the curve both rises and falls")
    steepest = solution.inflection_range
    at_an_end = steepest and not curve.x[0] < steepest[0] <= steepest[1] < curve.x[-1]
    if at_an_end and not curve.is_flat:
        summary.notes.append("no inflection within the data: the curve is steepest at an end")
    if solution.smoothing and solution.smoothing.kept_because:
        summary.notes.append(
            f"not smoothed: the exact fit was kept, as {solution.smoothing.kept_because}"
        )
    if any(map(solution.data.is_below_lowest_dose, summary.crossings.values())):
        summary.notes.append(
            "a crossing is below the lowest dose: it depends on where the zero dose was placed"
        )
    if (outliers := solution.data.observations.outliers) is not None and outliers.size:
        summary.notes.append(
            f"{len(outliers):,} set aside as wild: {name_rows(solution, outliers.tolist())}"
        )
    summary.at_y = readings(solution, np.array(request.at_y)) if request.at_y else []
    if request.level is not None:
        _add_intervals(summary, request.level, request.seed)
    return summary


def _add_intervals(summary: Summary, level: float, seed: int) -> None:
    solution = summary.solution
    try:
        freedom(solution.first_phase)
    except InputError as error:
        summary.notes.append(str(error))
        return
    summary.level = level
    if solution.inflection is not None and not solution.fixed:
        summary.inflection_interval = _intervals.inflection(solution, level, seed)
    if summary.crossings:
        summary.midpoint_interval = _intervals.crossing(solution, 0.5, level)
    if solution.max_slope:
        summary.max_slope_interval = _intervals.max_slope(solution, level)
    for i, reading in enumerate(summary.at_y):
        with suppress(InputError):  # in a second phase that is too short
            limits = None if reading.beyond else _intervals.inverse(solution, reading.y, level)
            summary.at_y[i] = reading._replace(interval=limits)


def finite(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None
