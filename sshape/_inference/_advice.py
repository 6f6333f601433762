"""What each flag means, and what to do about it."""

from collections.abc import Mapping, Sequence

from sshape._data._canonical import CanonicalData
from sshape._errors import as_typed
from sshape._estimators._chain import Chain
from sshape._inference._diagnosis import diagnose

_MOST_NAMED = 10  # rows
_PART_SEEN = "so its levels and crossings describe only the part that was seen"
#: Options are written as arguments, which `as_typed` spells.
ADVICE = {
    "no-signal": "the change cannot be told from noise, so the inflection and crossings mean "
    "nothing; check the sample, or add replicates",
    "faint": "the change is under a twentieth of that of a large curve in the table; if they are "
    "of one quantity, it may be only drift",
    "open-start": f"the curve is already changing at the lowest x, {_PART_SEEN}; "
    "measure from a lower x, give the level with lower= or upper=, or use at_y=",
    "open-end": f"the curve has not levelled off at the highest x, {_PART_SEEN}; "
    "measure further, give the level with lower= or upper=, or use at_y=",
    "reverses": "the data turn back, and this shape averages over the turn, so it gives no levels "
    "or crossings; use shape='auto'",
    "poor-fit": "the data depart from the shape, as at a second transition, so the estimates may "
    "mix two things; look at the plot, and try shape='auto'",
    "outliers": "a few outliers can move the estimates; check them, and try robust=True",
    "correlated-noise": "neighbouring errors are alike, so the estimates are less sure than the "
    "scatter suggests; the intervals are widened for it",
    "off-levels": "the data lie well beyond a level that you gave, which the curve cannot pass; "
    "check the controls and the units of lower= and upper=",
    "background": "the proportion levels off above the 0 from which its crossings are measured; "
    "to have that level estimated, pass lower='free'",
    "ceiling": "the proportion levels off below the 1 to which its crossings are measured; "
    "to have that level estimated, pass upper='free'",
    "one-sided": "the scatter is one-sided, as from clouds or a machine that is held back. The "
    "curve is the mean of all the rows; leave those out by what you know of them",
    "asymmetric": "an S that is not symmetric fits clearly better, so the centre is not given as "
    "the inflection point; use shape='s' and smooth=True",
    "overfitted": "a transition cannot be told from noise; ask for fewer, or omit transitions=",
    "running-total": "y looks like a running total of events, whose errors add up, and the "
    "intervals allow for that; with cumulative=True the smooth fit does too",
}


def advise(chain: Chain, meanings: Mapping[str, str] = ADVICE) -> dict[str, str]:
    """A sentence for each of a fit's flags that has a meaning."""
    diagnosis = diagnose(chain)
    advice = {flag: as_typed(meanings[flag]) for flag in diagnosis.flags if flag in meanings}
    if "poor-fit" in advice and chain.shape == "auto" and meanings is ADVICE:
        advice["poor-fit"] = "the data depart from this chain; look at the plot, and fit a part"
    if "outliers" in advice:
        advice["outliers"] += f" ({name_rows(chain.data, diagnosis.outliers)})"
    return advice


def name_rows(data: CanonicalData, places: Sequence[int]) -> str:
    """Some rows by their values, which is how people find them in a file."""
    rows = data.observations
    named = ", ".join(
        f"{rows.y[i]:.6g} at {rows.axis.text(rows.x[i])}" for i in places[:_MOST_NAMED]
    )
    unnamed = len(places) - _MOST_NAMED
    return f"{named} and {unnamed:,} more" if unnamed > 0 else named
