"""A curve's figures as text for people."""

import math

import numpy as np

from sshape._data._axis import LogAxis
from sshape._data._canonical import CanonicalData
from sshape._data._time_axis import TimeAxis
from sshape._fitting._smooth._choice import smooth
from sshape._reporting._summary import Pair, Summary


def describe(summary: Summary, automatic: bool = False) -> str:
    """One curve in full. `automatic` says that the direction was chosen from the data."""
    solution, record = summary.solution, summary.record()
    data = solution.data
    left_out = f" ({record['left_out']:,} left out)" if record["left_out"] else ""
    kind = "S" if solution.shape == "s" else solution.shape
    kind += ", smoothed" * solution.smoothed
    kind = kind if solution.direction == "free" else f"{solution.direction} {kind}"
    lines = {
        "curve": kind + " (direction chosen from the data)" * automatic,
        "points": f"{record['n']:,}{left_out}",
    }
    lines |= _inflection_lines(summary)
    for percent, crossing in summary.crossings.items():
        interval = _positions(summary, summary.midpoint_interval) if percent == 50 else ""
        lines[f"{percent}% crossing"] = position(data, crossing) + interval
    lines["levels"] = f"lower {record['lower']:.6g}, upper {record['upper']:.6g}"
    if summary.rate is not None:
        lines["mean rate"] = f"{rate(data, summary.rate)} (between the 25% and 75% crossings)"
    if solution.max_slope:
        lines["max slope"] = rate(data, solution.max_slope) + _interval(summary, _slopes(summary))
    lines["RSS"] = f"{solution.rss:.7g}"
    if record["r_squared"] is not None:
        lines["R²"] = f"{record['r_squared']:.4f}"
    rows = [*lines.items(), *(("note", note) for note in summary.notes)]
    return "\n".join(f"{label:<14}{text}" for label, text in rows)


def cells(summary: Summary, intervals: bool) -> dict[str, str]:
    """One curve as a row of a table."""
    record, data = summary.record(), summary.solution.data
    places = {"inflection": summary.solution.inflection}
    places |= {f"x{percent}": summary.crossings.get(percent) for percent in (10, 50, 90)}
    pairs = {"inflection": summary.inflection_interval, "x50": summary.midpoint_interval}
    left_out = [f"{record['left_out']} left out"] * bool(record["left_out"])
    added = {}
    if (slope := summary.solution.max_slope) is not None:
        added["max slope"] = rate(data, slope, 4)
        added |= {"max slope interval": _slopes(summary, 4) or "-"} if intervals else {}
    return {
        "n": str(record["n"]),
        "direction": record["direction"],
        **{name: "-" if at is None else position(data, at, 4) for name, at in places.items()},
        "lower": f"{record['lower']:.4g}",
        "upper": f"{record['upper']:.4g}",
        "rate": "-" if summary.rate is None else rate(data, summary.rate, 4),
        "RSS": f"{summary.solution.rss:.4g}",
        "R²": "-" if record["r_squared"] is None else f"{record['r_squared']:.4f}",
        **{f"{k} interval": span(data, v, 4) if v else "-" for k, v in pairs.items() if intervals},
        "note": "; ".join(left_out + [note.partition(":")[0] for note in summary.notes]),
        **added,
    }


def position(data: CanonicalData, coordinate: float, digits: int = 5) -> str:
    """A position to some digits of the range of x, however far x is from zero."""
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


def span(data: CanonicalData, pair: Pair, digits: int = 5) -> str:
    return " to ".join(position(data, end, digits) for end in pair)


def rate(data: CanonicalData, slope: float, digits: int = 5) -> str:
    """A slope in a unit that suits the axis."""
    unit, size = rate_unit(data)
    return f"{slope * size:.{digits}g}{unit}"


def rate_unit(data: CanonicalData) -> tuple[str, int]:
    """The words after a slope, and the length in coordinates that they name."""
    axis = data.observations.axis
    unit, size = " per decade" if isinstance(axis, LogAxis) else "", 1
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
    lines = {"inflection": f"{where} (steepest {start} to {stop}){interval}"}
    if solution.shape == "s" and not solution.smoothing and (other := smooth(solution)).smoothed:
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
