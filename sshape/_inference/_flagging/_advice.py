"""What each flag means for the estimates, and what to try."""

from collections.abc import Sequence

from sshape._data._canonical import CanonicalData

_PART_SEEN = "so its levels and crossings describe only the part that was seen"
ADVICE = {
    "no-signal": "the change cannot be told from noise, or is negligible beside the other curves, "
    "so the inflection and crossings mean nothing; check the sample, or add replicates",
    "open-start": f"the curve is already changing at the lowest x, {_PART_SEEN}; "
    "measure from a lower x, give the level with --lower or --upper, or use --at-y",
    "open-end": f"the curve has not levelled off at the highest x, {_PART_SEEN}; "
    "measure further, give the level with --lower or --upper, or use --at-y",
    "reverses": "the data turn back, and this shape averages over the turn, so its levels and "
    "crossings are off; try --shape auto",
    "poor-fit": "the data depart from the shape, as at a second transition, so the estimates may "
    "mix two things; look at the plot, and try --shape auto",
    "outliers": "a few outliers can move the estimates; check them, and try --robust",
    "correlated-noise": "neighbouring errors are alike, so the estimates are less sure than the "
    "scatter suggests; the intervals of --ci are widened for it",
    "off-levels": "the data lie well beyond a known level, which the curve cannot pass, so the "
    "crossings are off; check the controls and the units of --lower and --upper",
    "background": "the proportion levels off above 0, which was assumed, so the crossings are "
    "off; have that level estimated, with --lower free",
    "ceiling": "the proportion levels off below 1, which was assumed, so the crossings are off; "
    "have that level estimated, with --upper free",
    "running-total": "y looks like a running total of events, whose errors add up, so the "
    "intervals are far too short; if it is one, pass --cumulative",
    "one-sided": "the scatter is one-sided, as from clouds or a machine that is held back. It "
    "pulls the curve that way, even with --robust; leave those rows out by what you know of them",
    "asymmetric": "an S that is not symmetric fits clearly better, so the centre is not the "
    "inflection point; use --shape s --smooth",
    "overfitted": "a transition cannot be told from noise; ask for fewer, or leave out "
    "--transitions",
}


def name_rows(data: CanonicalData, places: Sequence[int]) -> str:
    """Some rows by their values, which is how people find them in a file."""
    rows, most = data.observations, 10
    named = [f"{rows.y[i]:.6g} at {rows.axis.text(rows.x[i])}" for i in places[:most]]
    return ", ".join(named) + f" and {len(places) - most:,} more" * (len(places) > most)
