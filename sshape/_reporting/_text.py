"""A curve's figures as text for people."""

import math
from collections.abc import Mapping

import numpy as np

from sshape._data._axis import LogAxis
from sshape._data._canonical import CanonicalData
from sshape._data._time_axis import TimeAxis
from sshape._data._units import unit_in
from sshape._fitting._smooth._choice import smooth
from sshape._fitting._solution import Solution
from sshape._inference._intervals import Pair
from sshape._output._printable import aligned
from sshape._reporting._advice import advise
from sshape._reporting._summary import Inverse, Summary


def describe(summary: Summary, automatic: bool = False) -> str:
    """One curve in full. `automatic` says that the direction was chosen from the data."""
    solution, record = summary.solution, summary.record()
    data = solution.data
    left_out = f" ({record['left_out']:,} left out)" if record["left_out"] else ""
    lines = {
        "curve": _kind(solution) + " (direction chosen from the data)" * automatic,
        "points": f"{record['n']:,}{left_out}",
    }
    if summary.diagnosis.meaningless:
        lines["positions"] = "not shown, because they would mislead: see the flag"
    else:
        lines |= _inflection_lines(summary)
        for percent, crossing in summary.crossings.items():
            interval = _positions(summary, summary.midpoint_interval) if percent == 50 else ""
            lines[f"{percent}% crossing"] = position(data, crossing) + interval
    for reading in summary.at_y:
        lines[f"x at {reading.y:.12g}"] = _reading(summary, reading) + _positions(
            summary, reading.interval
        )
    lines["levels"] = f"lower {record['lower']:.6g}, upper {record['upper']:.6g}"
    if solution.peak:
        lines["peak"] = f"{solution.peak[1]:.6g} at {position(data, solution.peak[0])}"
    if summary.rate is not None and not summary.diagnosis.meaningless:
        lines["mean rate"] = f"{rate(data, summary.rate)} (between the 25% and 75% crossings)"
    if solution.max_slope and not summary.diagnosis.meaningless:
        lines["max slope"] = rate(data, solution.max_slope) + _interval(summary, _slopes(summary))
    lines["RSS"] = f"{solution.rss:.7g}"
    if record["r_squared"] is not None:
        lines["R²"] = f"{record['r_squared']:.4f}"
    flags = [
        ("flag", f"{flag}: {text}") for flag, text in advise(solution, summary.diagnosis).items()
    ]
    rows = [*lines.items(), *flags, *(("note", note) for note in summary.notes)]
    return "\n".join(f"{label:<13} {text}" for label, text in rows)


def cells(summary: Summary, intervals: bool) -> dict[str, str]:
    """One curve as a row of a table."""
    solution, record = summary.solution, summary.record()
    data, shown = solution.data, not summary.diagnosis.meaningless

    def at(where: float | Pair | None) -> str:
        if where is None or not shown:
            return "-"
        return span(data, where, 4) if isinstance(where, tuple) else position(data, where, 4)

    row = {
        "n": str(record["n"]),
        "direction": "-" if "no-signal" in record["flags"] else record["direction"],
        "inflection": at(solution.inflection),
        **{f"x{percent}": at(summary.crossings.get(percent)) for percent in (10, 50, 90)},
        "lower": f"{record['lower']:.4g}",
        "upper": f"{record['upper']:.4g}",
        "rate": rate(data, summary.rate, 4) if shown and summary.rate is not None else "-",
        "RSS": f"{solution.rss:.4g}",
        "R²": "-" if record["r_squared"] is None else f"{record['r_squared']:.4f}",
    }
    if intervals:
        row["inflection interval"] = at(summary.inflection_interval)
        row["x50 interval"] = at(summary.midpoint_interval)
    if solution.max_slope is not None:
        row["max slope"] = rate(data, solution.max_slope, 4) if shown else "-"
        if intervals:
            row["max slope interval"] = (shown and _slopes(summary, 4)) or "-"
    if solution.peak:
        row["peak"], row["peak at"] = f"{solution.peak[1]:.4g}", at(solution.peak[0])
    for reading in summary.at_y:
        row[f"x at {reading.y:.12g}"] = _reading(summary, reading, 4)
        if intervals:
            row[f"x at {reading.y:.12g} interval"] = at(reading.interval)
    left_out = [f"{record['left_out']} left out"] * bool(record["left_out"])
    notes = [n if "set aside" in n else n.partition(":")[0] for n in summary.notes]
    return row | {"note": "; ".join([*record["flags"], *left_out, *notes])}


def count_flags(counts: Mapping[str, int], curves: int, advice: Mapping[str, str]) -> str:
    """How many curves have each flag, and what it means."""
    rows = (
        [flag, f"{counts[flag]} of {curves}", advice[flag]] for flag in advice if flag in counts
    )
    return aligned(["flag", "curves", "meaning"], rows)


def _kind(solution: Solution) -> str:
    if solution.phases:
        kind = "rise and fall" if solution.direction == "increasing" else "fall and rise"
    else:
        kind = "S" if solution.shape == "s" else solution.shape
        kind = kind if solution.direction == "free" else f"{solution.direction} {kind}"
    return kind + ", smoothed" * solution.smoothed


def _reading(summary: Summary, reading: Inverse, digits: int = 5) -> str:
    if reading.beyond:
        return bound(summary.solution.data, reading)
    hidden = "no-signal" in summary.diagnosis.flags
    return "-" if hidden else position(summary.solution.data, reading.x, digits)


def bound(data: CanonicalData, reading: Inverse) -> str:
    """What can be said of a level that the curve does not reach."""
    return f"{'<' if reading.beyond == 'below' else '>'} {data.observations.axis.text(reading.x)}"


def position(data: CanonicalData, coordinate: float, digits: int = 5) -> str:
    """A position to some digits of the range of x, however far x is from zero."""
    axis, design = data.observations.axis, data.design
    if data.is_below_lowest_dose(coordinate):
        return f"< {axis.text(design[1])}"
    if isinstance(axis, LogAxis):
        return f"{axis.scalar(coordinate):.{digits}g}"
    scale = float(design[-1] / 2 - design[0] / 2) * 2
    if not isinstance(axis, TimeAxis):
        scale = min(scale, abs(coordinate))
    if not 0 < scale < math.inf:
        return axis.text(coordinate)
    decimals = digits - 1 - math.floor(math.log10(scale))
    return axis.text(round(coordinate, max(decimals, 0) if scale < 1e10 else decimals))


def span(data: CanonicalData, pair: Pair, digits: int = 5) -> str:
    low, high = (position(data, end, digits) for end in pair)
    return high if high.startswith("<") else f"{low} to {high}"


def rate(data: CanonicalData, slope: float, digits: int = 5) -> str:
    """A slope in a unit that suits the axis."""
    unit, size = rate_unit(data)
    return f"{slope * size:.{digits}g}{unit}"


def rate_unit(data: CanonicalData) -> tuple[str, int]:
    """The words after a slope, and the length in coordinates that they name."""
    axis = data.observations.axis
    said = unit_in(data.observations.labels[0])
    unit, size = (
        " per decade" if isinstance(axis, LogAxis) else f" per {said.symbol}" if said else "",
        1,
    )
    if isinstance(axis, TimeAxis):
        for name, seconds in ("second", 1), ("minute", 60), ("hour", 3600), ("day", 86400):
            if seconds == 1 or np.ptp(data.design) > 4 * seconds:
                unit, size = f" per {name}", seconds
    return unit, size


def _inflection_lines(summary: Summary) -> dict[str, str]:
    solution = summary.solution
    if solution.inflection is None or solution.inflection_range is None:
        return {}
    data, interval = solution.data, _positions(summary, summary.inflection_interval)
    where, start, stop = map(
        data.observations.axis.text, (solution.inflection, *solution.inflection_range)
    )
    if solution.fixed:
        return {"inflection": f"{where} (fixed)"}
    if solution.smoothed:
        return {"inflection": position(data, solution.inflection) + interval}
    if data.is_below_lowest_dose(sum(solution.inflection_range) / 2):
        return {"inflection": position(data, sum(solution.inflection_range) / 2) + interval}
    lines = {"inflection": f"{where} (steepest {start} to {stop}){interval}"}
    suits = solution.shape == "s" and not {"reverses", "poor-fit"} & set(summary.diagnosis.flags)
    if suits and not solution.smoothing and (other := smooth(solution)).smoothed:
        place = position(data, other.inflection or 0.0)
        lines["if smooth"] = f"inflection {place} (with --smooth, or fit.smooth())"
    return lines


def _positions(summary: Summary, pair: Pair | None) -> str:
    return _interval(summary, pair and span(summary.solution.data, pair))


def _slopes(summary: Summary, digits: int = 5) -> str | None:
    if summary.max_slope_interval is None:
        return None
    data, (gentle, steep) = summary.solution.data, sorted(summary.max_slope_interval, key=abs)
    if math.isinf(steep):
        return f"{rate(data, gentle, digits)} or steeper"
    low, high = (rate(data, end, digits) for end in summary.max_slope_interval)
    return f"{low.split()[0]} to {high}"


def _interval(summary: Summary, ends: str | None) -> str:
    return f"; {100 * summary.level:g}% interval {ends}" if ends and summary.level else ""
