"""What each flag means for the figures, and what to try."""

from collections.abc import Sequence

from sshape._fitting._solution import Solution
from sshape._inference._flags import Diagnosis

_PART_SEEN = "so its levels and crossings describe only the part that was seen"
ADVICE = {
    "no-signal": "the change cannot be told from noise, or is negligible beside the other curves, "
    "so the inflection and crossings mean nothing; check the sample, or add replicates",
    "open-start": f"the curve is already changing at the lowest x, {_PART_SEEN}; "
    "measure from a lower x, or ask for a fixed level with --at-y",
    "open-end": f"the curve has not levelled off at the highest x, {_PART_SEEN}; "
    "measure further, or ask for a fixed level with --at-y",
    "reverses": "the data turn back, and this shape averages over the turn, so its levels and "
    "crossings are off; try --shape rise-fall",
    "poor-fit": "the data depart from the shape, as at a second transition, so the figures may mix "
    "two things; look at the plot, and fit each part with --x-range",
    "outliers": "a few wild rows can move the figures; check them, and try --robust",
    "correlated-noise": "neighbouring errors are alike, so the figures are less sure than the "
    "scatter suggests; the intervals of --ci are widened for it",
}


def advise(solution: Solution, diagnosis: Diagnosis) -> dict[str, str]:
    """A sentence for each of one curve's flags."""
    advice = {flag: ADVICE[flag] for flag in diagnosis.flags}
    if "reverses" in advice and diagnosis.dips:
        advice["reverses"] += " --direction decreasing"
    if "outliers" in advice:
        advice["outliers"] += f" ({name_rows(solution, diagnosis.wild)})"
    return advice


def name_rows(solution: Solution, places: Sequence[int]) -> str:
    """Some rows by their values, which is how people find them in a file."""
    rows, most = solution.data.observations, 10
    named = [f"{rows.y[i]:.6g} at {rows.axis.text(rows.x[i])}" for i in places[:most]]
    return ", ".join(named) + f" and {len(places) - most:,} more" * (len(places) > most)
