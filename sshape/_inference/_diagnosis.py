"""Say when a fit's estimates would mislead.

A departure from a complete S must be both significant and large enough to matter. The shape is
judged on the least squares fit without its known levels and without its outliers, which each have a
flag of their own.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Indices, greatest, span
from sshape._data._canonical import CanonicalData
from sshape._data._options import CHAINED, SYMMETRIC
from sshape._estimators._chain import Chain
from sshape._estimators._fitted import remembered
from sshape._estimators._least_squares import refitted
from sshape._estimators._robust import find_outliers
from sshape._inference import _signs
from sshape._inference._totals import allowing_for_totals
from sshape._inference._windows import Windows

_MOST_POINTS = 4000  # beyond these, the data are binned first, which costs no flag its power
_FEW_POINTS = 12  # among so few, an outlier at an end and the start of a turn look the same
_SPARSE = 30  # among fewer, one dose may be off by as much as a reading is, and shows no trend
_IN_ORDER = (
    "open-start",
    "open-end",
    "reverses",
    "poor-fit",
    "outliers",
    "correlated-noise",
    "off-levels",
    "background",
    "ceiling",
    "one-sided",
    "asymmetric",
    "overfitted",
)


class Diagnosis(NamedTuple):
    flags: tuple[str, ...] = ()
    meaningless: bool = False  # whether the positions are no result at all
    outliers: tuple[int, ...] = ()  # the rows that "outliers" is about
    back: float = 0.0  # how far the data surely go back, over how far they go


def diagnose(chain: Chain) -> Diagnosis:
    """The flags are those of the exact fit, so smoothing does not change them."""
    exact = allowing_for_totals(chain.exact)
    diagnosis = _diagnose(exact)
    if exact is chain.exact:
        return diagnosis
    return diagnosis._replace(flags=(*diagnosis.flags, "running-total"))


@remembered
def _diagnose(exact: Chain) -> Diagnosis:
    if not np.count_nonzero(exact.data.y):
        return Diagnosis(("no-signal",), meaningless=True)
    return _Examination(exact).diagnosis()


class _Examination:
    """The fits and windows that the tests of one curve share."""

    def __init__(self, exact: Chain) -> None:
        """Refit without the known levels and without outliers, since either can hide a fault."""
        self._exact = exact
        self._known = exact.data.observations.known
        self._unbounded = exact
        if self._known.has_levels:
            no_levels = self._known._replace(lower=None, upper=None)
            self._unbounded = refitted(exact, exact.data.knowing(no_levels))
        self._clean, self._outliers = _without_outliers(self._unbounded)
        self._windows = Windows(self._clean)

        design = self._unbounded.data.design
        clean_design = self._clean.data.design
        has_few_points = len(design) <= _FEW_POINTS
        has_both_ends = (clean_design[0], clean_design[-1]) == (design[0], design[-1])
        self._lost_an_end = has_few_points and not has_both_ends
        lost_a_row = self._clean.data.count < len(exact.data.observations.x)
        is_rough = has_few_points and has_both_ends and lost_a_row
        self._caution = tuned.MARGINS_AFTER_AN_OUTLIER if is_rough else 1.0

    def diagnosis(self) -> Diagnosis:
        """Ask first whether there is a signal, then about its shape, and last about its noise."""
        is_off_levels = self._is_off_levels()
        if not _signs.has_signal(self._unbounded, self._clean):
            flags = ("no-signal", "off-levels") if is_off_levels else ("no-signal",)
            return Diagnosis(flags, meaningless=True)

        windows = Windows(self._unbounded) if self._lost_an_end else self._windows
        moves = windows.moves(self._caution)
        back = min(moves) / (max(moves) or 1)
        raised = set(self._flags_of_shape(back))
        if is_off_levels or (self._known.has_levels and self._exact.curve.is_flat):
            raised.add("off-levels")
        if not self._known.cumulative:  # whose residuals are no guide to its noise
            is_a_turn = "reverses" in raised and back < tuned.REVERSAL_LIKE_AN_OUTLIER
            raised.update(self._flags_of_residuals(are_outliers_a_turn=is_a_turn))
        return Diagnosis(
            flags=tuple(flag for flag in _IN_ORDER if flag in raised),
            meaningless="reverses" in raised and back > tuned.LARGE_REVERSAL,
            outliers=self._outliers if "outliers" in raised else (),
            back=back,
        )

    def _flags_of_shape(self, back: float) -> Iterator[str]:
        """`back` is how far the data go against the curve, over how far they go with it."""
        exact = self._exact
        clean = self._clean
        if exact.shape == "auto" and _has_empty_phase(exact):
            yield "overfitted"
        dose_error = self._largest_sd() if len(self._unbounded.data.design) < _SPARSE else 0.0
        is_monotone = exact.lead.direction != "free" and exact.shape not in CHAINED
        departure = self._windows.surely_off_zero(clean.residuals, self._caution)
        if is_monotone and back > max(tuned.LEAST_REVERSAL, 2 * dose_error):
            yield "reverses"
        elif departure > max(tuned.LEAST_DEPARTURE, dose_error) * span(clean.data.y):
            yield "poor-fit"
        else:  # only a curve that fits has true ends, and residuals that are noise
            yield from self._flags_of_ends(back)
            residuals_of = clean if self._outliers else self._unbounded
            if not self._known.cumulative and _signs.has_correlated_noise(residuals_of):
                yield "correlated-noise"

    def _flags_of_ends(self, back: float) -> Iterator[str]:
        exact = self._exact
        for flag, end in _signs.ends_short_of_counts(exact, self._clean):
            is_untreated = end == 0 and exact.data.has_zero_dose
            if is_untreated or not self._is_open(end):
                yield flag
        known_start, known_stop = exact.lead.known_ends
        if (known_start is None and self._is_open(0)) or _is_half_done_at_lowest_dose(exact):
            yield "open-start"
        has_turned = exact.shape == "rise-fall" and back > 0
        if known_stop is None and self._is_open(-1) and not has_turned:
            yield "open-end"

    def _flags_of_residuals(self, are_outliers_a_turn: bool) -> Iterator[str]:
        if self._outliers and not (self._lost_an_end and are_outliers_a_turn):
            yield "outliers"
        if self._exact.shape == SYMMETRIC and _signs.is_asymmetric(self._clean):
            yield "asymmetric"
        if _signs.is_one_sided(self._unbounded, self._clean):
            yield "one-sided"

    def _largest_sd(self) -> float:
        """That of a reading, over the range of the means."""
        data = self._clean.data
        at_unit_weight = greatest(self._windows.variances * data.weights)
        variance = at_unit_weight * data.count / data.row_weights.sum()
        return math.sqrt(variance) / (span(data.y) or 1)

    def _is_off_levels(self) -> bool:
        """Whether a stretch of the data surely lies well beyond a known level."""
        if not self._known.has_levels:
            return False
        data = self._clean.data
        lower = self._known.lower
        upper = self._known.upper
        low = float(data.y.min() if lower is None else data.canonical_levels(np.array(lower)))
        high = float(data.y.max() if upper is None else data.canonical_levels(np.array(upper)))
        below = self._windows.surely_above_zero(low - data.y)
        above = self._windows.surely_above_zero(data.y - high)
        return max(below, above) > tuned.LEAST_BEYOND_LEVEL * (high - low)

    def _is_open(self, end: int) -> bool:
        """Whether the leading transition is still changing at the first point (0) or last (-1)."""
        clean = self._clean
        curve = clean.lead.curve
        context = clean.context
        has_neighbour = context is not None and (context.precedes if end else context.follows)
        if has_neighbour or clean.lead is not clean.transitions[end]:
            return False
        if curve.is_flat or not curve.is_monotone:
            return False

        edge = curve.x.item(end)
        middle = curve.crossing(0.5)
        quartile = curve.crossing(0.75 if end else 0.25)
        if abs(edge - middle) < tuned.OPEN_END_RATIO * abs(quartile - middle):
            return True

        # Or else its change over the last third of the way must be both large and significant.
        third = edge + (middle - edge) / 3
        from_end = clean.data.canonical_lengths(curve.y - curve.y[end])
        excess = abs(np.interp(third, curve.x, from_end)) - tuned.OPEN_END_CHANGE * span(from_end)
        if excess <= 0:
            return False
        is_in_third = np.abs(clean.data.design - edge) <= abs(third - edge)
        precision = np.sum(1 / np.maximum(self._windows.variances[is_in_third], 1e-30))
        return bool(excess > 2 / math.sqrt(precision))


def _without_outliers(exact: Chain) -> tuple[Chain, tuple[int, ...]]:
    """The fit without outliers, and those rows if they matter."""

    def estimate(data: CanonicalData) -> Chain:
        is_long = len(data.x) > _MOST_POINTS
        return refitted(exact, data.binned(_MOST_POINTS // 2) if is_long else data)

    if exact.data.observations.outliers is None:  # or else they have been dealt with
        outliers, clean = find_outliers(exact, estimate)
        if outliers.size:
            return clean, tuple(outliers.tolist()) if _matter(outliers, exact, clean) else ()
    return exact if len(exact.data.x) <= _MOST_POINTS else estimate(exact.data), ()


def _matter(outliers: Indices, exact: Chain, clean: Chain) -> bool:
    """Whether some outliers move the curve, or are gross."""
    rows = exact.data.observations
    change = np.ptp(clean.levels)
    influence = np.abs(clean.levels - exact.curve.at(clean.data.design)).max()
    expected = clean.curve.at(np.clip(rows.x[outliers], *clean.curve.x[[0, -1]]))
    furthest = np.abs(rows.y[outliers] - expected).max()
    return bool(
        influence > tuned.OUTLIER_INFLUENCE * change or furthest > tuned.GROSS_OUTLIER * change
    )


def _has_empty_phase(exact: Chain) -> bool:
    phases = exact.phases if len(exact.transitions) > 1 else ()
    return any(len(each.data.x) < 3 or "no-signal" in diagnose(each).flags for each in phases)


def _is_half_done_at_lowest_dose(exact: Chain) -> bool:
    """Then its middle depends on where the zero dose was put."""
    lead = exact.lead
    if not exact.data.has_zero_dose or lead.curve.is_flat or not lead.curve.is_monotone:
        return False
    return exact.data.is_below_lowest_dose(lead.crossing(0.5))
