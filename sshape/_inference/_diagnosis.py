"""Say when a fit's estimates would mislead.

A departure from a complete S must be both beyond doubt and large enough to matter. Sizes are shares
of the curve's change, and a caution multiplies the margins of error of `Windows`.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, greatest, span
from sshape._data._canonical import CanonicalData
from sshape._data._options import CHAINED, SYMMETRIC
from sshape._errors import as_typed
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import refitted
from sshape._estimators._residuals import remembered
from sshape._estimators._robust import find_outliers
from sshape._inference import _signs
from sshape._inference._signs import Windows, has_signal
from sshape._inference._totals import allowing_for_totals

_MOST_POINTS = 4000  # beyond these, the data are binned first, which costs no flag its power
_FEW_POINTS = 12  # among so few, an outlier at an end and the start of a turn look the same
_SPARSE = 30  # among fewer, one dose may be off by as much as a reading is, and shows no trend
_PART_SEEN = "so its levels and crossings describe only the part that was seen"
#: What each flag means, and what to do. Options are written as arguments, which `as_typed` spells.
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


class Diagnosis(NamedTuple):
    flags: tuple[str, ...] = ()
    meaningless: bool = False  # whether the positions are no result at all
    outliers: tuple[int, ...] = ()  # the rows that "outliers" is about
    back: float = 0.0  # how far the data surely go back, over how far they go


NO_SIGNAL = Diagnosis(("no-signal",), meaningless=True)


def diagnose(chain: Chain) -> Diagnosis:
    """The flags are those of the exact fit, so smoothing does not change them."""
    exact = allowing_for_totals(chain.exact)
    found = _diagnose(exact)
    if exact is chain.exact:
        return found
    return found._replace(flags=(*found.flags, "running-total"))


@remembered
def _diagnose(exact: Chain) -> Diagnosis:
    if not np.count_nonzero(exact.data.y):
        return NO_SIGNAL
    # The shape is judged without the known levels, which have a flag of their own.
    is_bounded = exact.data.observations.known.has_levels
    free = refitted(exact, exact.data.knowing(lower=None, upper=None)) if is_bounded else exact
    clean, outliers = _without_outliers(free)
    windows = Windows(clean)
    off_levels = is_bounded and _is_off_levels(exact, clean, windows)
    if not has_signal(free, clean):
        return Diagnosis(("no-signal", "off-levels"), True) if off_levels else NO_SIGNAL

    few = len(free.data.design) <= _FEW_POINTS
    lost_an_end = few and any(clean.data.design[i] != free.data.design[i] for i in (0, -1))
    is_rough = few and not lost_an_end and clean.data.count < len(free.data.observations.x)
    caution = tuned.MARGINS_AFTER_AN_OUTLIER if is_rough else 1.0
    climbs = (Windows(free) if lost_an_end else windows).climbs(caution)
    back, is_total = min(climbs) / (max(climbs) or 1), exact.data.observations.known.cumulative
    departure = windows.above(clean.residuals, caution, either_way=True)
    raised = {"outliers": bool(outliers) and not is_total}
    raised["off-levels"] = off_levels or (is_bounded and exact.curve.is_flat)
    raised["overfitted"] = exact.shape == "auto" and _has_empty_phase(exact)
    dose_effect = _noisiest(clean, windows.variances) if len(free.data.design) < _SPARSE else 0.0
    turn = max(tuned.LEAST_REVERSAL, 2 * dose_effect)
    if back > turn and exact.lead.direction != "free" and exact.shape not in CHAINED:
        raised["reverses"] = True
        raised["outliers"] &= not lost_an_end or back >= tuned.REVERSAL_LIKE_AN_OUTLIER
    elif departure > max(tuned.LEAST_DEPARTURE, dose_effect) * span(clean.data.y):
        raised["poor-fit"] = True
    else:  # only a curve that fits has true ends, and residuals that are noise
        raised["correlated-noise"] = not is_total and _ripples(clean if outliers else free)
        for flag, end in _signs.ends_short_of_counts(exact, clean):
            is_untreated = not end and exact.data.has_zero_dose
            raised[flag] = is_untreated or not _is_open(clean, clean, windows, end)
        raised["open-start"] = _is_open(exact, clean, windows, 0) or _before_lowest_dose(exact)
        raised["open-end"] = _is_open(exact, clean, windows, -1)
        raised["open-end"] &= not (exact.shape == "rise-fall" and back > 0)
    if not is_total:  # whose residuals are no guide to its noise
        raised["asymmetric"] = exact.shape == SYMMETRIC and _signs.is_asymmetric(clean)
        raised["one-sided"] = _signs.is_one_sided(free, clean)
    flags = tuple(flag for flag in ADVICE if raised.get(flag))
    meaningless = "reverses" in flags and back > tuned.LARGE_REVERSAL
    return Diagnosis(flags, meaningless, outliers if "outliers" in flags else (), back)


def advise(chain: Chain, meanings: Mapping[str, str] = ADVICE) -> dict[str, str]:
    """A sentence for each of a fit's flags that has a meaning."""
    diagnosis = diagnose(chain)
    advice = {flag: as_typed(meanings[flag]) for flag in diagnosis.flags if flag in meanings}
    if "poor-fit" in advice and chain.shape == "auto" and meanings is ADVICE:
        advice["poor-fit"] = "the data depart from this chain; look at the plot, and fit a part"
    if "outliers" in advice:
        advice["outliers"] += f" ({name_rows(chain.data, diagnosis.outliers)})"
    return advice


def _without_outliers(exact: Chain) -> tuple[Chain, tuple[int, ...]]:
    """The fit without outliers, and those rows if they matter."""

    def estimate(data: CanonicalData) -> Chain:
        is_long = len(data.x) > _MOST_POINTS
        return refitted(exact, data.binned(_MOST_POINTS // 2) if is_long else data)

    rows = exact.data.observations
    outliers, clean = np.empty(0, np.intp), exact
    if rows.outliers is None:  # or else they have been dealt with
        outliers, clean = find_outliers(exact, estimate)
    if not outliers.size:
        return exact if len(exact.data.x) <= _MOST_POINTS else estimate(exact.data), ()
    change = np.ptp(clean.levels)
    moved = np.abs(clean.levels - exact.curve.at(clean.data.design)).max()
    held = clean.curve.at(np.clip(rows.x[outliers], *clean.curve.x[[0, -1]]))
    furthest = np.abs(rows.y[outliers] - held).max()
    matter = moved > tuned.OUTLIER_INFLUENCE * change
    matter |= furthest > tuned.GROSS_OUTLIER * change
    return clean, tuple(outliers.tolist()) if matter else ()


def _has_empty_phase(exact: Chain) -> bool:
    phases = exact.phases if len(exact.transitions) > 1 else ()
    return any(len(each.data.x) < 3 or "no-signal" in diagnose(each).flags for each in phases)


def _noisiest(clean: Chain, variances: Array | None = None) -> float:
    """The largest standard deviation of a reading, over the range of the means."""
    data = clean.data
    variances = clean.noise.scatter(clean) if variances is None else variances
    variance = greatest(variances * data.weights) * data.count / data.row_weights.sum()
    return math.sqrt(variance) / (span(data.y) or 1)


def _is_off_levels(exact: Chain, clean: Chain, windows: Windows) -> bool:
    data, (lower, upper) = clean.data, exact.data.observations.known[:2]
    low, high = (
        float(end if level is None else data.canonical_levels(np.array(level)))
        for level, end in ((lower, data.y.min()), (upper, data.y.max()))
    )
    beyond = max(windows.above(low - data.y, 1.0), windows.above(data.y - high, 1.0))
    return beyond > tuned.LEAST_BEYOND_LEVEL * (high - low)


def _is_open(exact: Chain, clean: Chain, windows: Windows, end: int) -> bool:
    """Whether the transition that gives the estimates is still on its way where the data end."""
    part, context = clean.lead, clean.context
    is_joined = part is not clean.transitions[end]
    is_joined |= context is not None and (context.precedes if end else context.follows)
    curve, design = part.curve, clean.data.design
    is_known = exact.lead.known_ends[end] is not None
    if is_joined or is_known or curve.is_flat or not curve.is_monotone:
        return False
    edge, middle = curve.x.item(end), curve.crossing(0.5)
    if abs(edge - middle) < tuned.OPEN_END_RATIO * abs(
        curve.crossing(0.75 if end else 0.25) - middle
    ):
        return True
    inner, levels = edge + (middle - edge) / 3, clean.data.canonical_lengths(curve.y - curve.y[end])
    excess = abs(np.interp(inner, curve.x, levels)) - tuned.OPEN_END_CHANGE * span(levels)
    if excess <= 0:
        return False
    inside = np.abs(design - edge) <= abs(inner - edge)
    return bool(excess > 2 / math.sqrt(np.sum(1 / np.maximum(windows.variances[inside], 1e-30))))


def _before_lowest_dose(exact: Chain) -> bool:
    lead = exact.lead
    if not exact.data.has_zero_dose or lead.curve.is_flat or not lead.curve.is_monotone:
        return False
    return exact.data.is_below_lowest_dose(lead.crossing(0.5))


def _ripples(chain: Chain) -> bool:
    if chain.noise.correlation.significance <= tuned.CORRELATION_Z:
        return False
    size = math.sqrt(chain.misfit / chain.data.weights.sum())
    return size > tuned.LEAST_CORRELATED_NOISE * chain.change


def name_rows(data: CanonicalData, places: Sequence[int]) -> str:
    """Some rows by their values, which is how people find them in a file."""
    rows, most = data.observations, 10
    named = [f"{rows.y[i]:.6g} at {rows.axis.text(rows.x[i])}" for i in places[:most]]
    return ", ".join(named) + (f" and {len(places) - most:,} more" if places[most:] else "")
