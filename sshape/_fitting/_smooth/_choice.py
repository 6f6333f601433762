"""Smooth an exact fit, or keep it where the data show that the curve is not smooth."""

from dataclasses import replace

import numpy as np

from sshape._data._options import require_smoothable
from sshape._fitting._correlation import correlation
from sshape._fitting._rise_fall import joined
from sshape._fitting._smooth._posterior import Posterior
from sshape._fitting._solution import Smoothing, Solution

_FEWEST_POINTS = 4
_SURE = 4.0  # the log odds of a kink at which the data are said to show it
_SPIKE = 3.0  # the peak slope of a cusp, over the mean slope in the middle half of the rise
_JUMP = 5.0  # a gap this many times steeper than its neighbours is a jump
_TOO_SMALL = 0.01  # of the rise: a misfit that does not matter, however precise the data
_MISFIT = 25.0  # in AIC


def smooth(solution: Solution, insist: bool = False) -> Solution:
    """The smooth fit to a solution's data. With `insist`, even a kink is smoothed."""
    require_smoothable(solution.shape)
    if solution.smoothing:
        return solution
    if not solution.phases:
        return _smooth_s(solution, insist)
    first = _smooth_s(solution.first_phase)
    rest = [_smooth_s(phase) if first.smoothed else phase for phase in solution.phases[1:]]
    return smoothed_phases(solution, [first, *rest])


def smoothed_phases(exact: Solution, phases: list[Solution]) -> Solution:
    """A rise and fall counts as smoothed if its first phase is, as the figures come from that."""
    kept_because = phases[0].smoothing and phases[0].smoothing.kept_because
    smoothing = Smoothing(exact, kept_because, sum(phase.free_values for phase in phases))
    return replace(joined(exact.data, phases), smoothing=smoothing, yardstick=exact.yardstick)


def _smooth_s(exact: Solution, insist: bool = False) -> Solution:
    """The smooth fit to the data of an exact S fit, or that fit with the reason for keeping it."""
    reason = _too_plain(exact)
    if reason is None:
        try:
            with np.errstate(all="ignore"):  # a step that overflows is simply not taken
                posterior = Posterior.of(exact)
                smoothed = _solution(exact, posterior)
                reason = None if insist else _not_smooth(exact, smoothed, posterior)
        except (np.linalg.LinAlgError, ArithmeticError, ValueError):
            reason = "no smooth fit was found"
        if reason is None:
            return smoothed
    return replace(exact, smoothing=Smoothing(exact, kept_because=reason))


def _too_plain(exact: Solution) -> str | None:
    data, curve = exact.data, exact.curve
    if curve.is_flat:
        return "it is flat"
    if len(data.design) < _FEWEST_POINTS:
        return f"smoothing takes {_FEWEST_POINTS} different values of x"
    on_the_curve = exact.misfit + data.within <= (1e-9 + exact.rounding) ** 2 * data.weights.sum()
    if on_the_curve and len(curve.x) <= min(4, len(data.design) - 2):
        return "the data lie exactly on straight lines"
    return None


def _solution(exact: Solution, posterior: Posterior) -> Solution:
    curve, inflection = posterior.average(exact)
    if curve.is_flat or not np.isfinite(np.append(curve.y, curve.slope(curve.x))).all():
        raise ArithmeticError
    smoothing = Smoothing(exact, free_values=posterior.free_values)
    return exact.with_curve(curve, inflection=inflection, smoothing=smoothing)


def _not_smooth(exact: Solution, smooth: Solution, posterior: Posterior) -> str | None:
    data, likelihood = exact.data, posterior.likelihood
    steepest = float(np.mean(exact.inflection_range or 0.0))
    if _abruptness(exact, steepest) > _JUMP and _abruptness(smooth, steepest) > _JUMP / 3:
        return "the data jump between two neighbouring points"
    # Correlated residuals, as real instruments give, make the evidence seem stronger than it is.
    inflation = correlation(exact).inflation
    middle_half = smooth.curve.crossing(0.75) - smooth.curve.crossing(0.25)
    spiky = (smooth.max_slope or 0.0) * middle_half / (likelihood.rise / 2) > _SPIKE
    if spiky and posterior.log_odds("cusp") > 0:
        return "the slope has a sharp spike"
    if posterior.log_odds("sudden start", "sudden end") > _SURE * inflation:
        return "the data show a kink"
    corners = exact.curve.parameters
    variance = (exact.misfit + data.within) / max(data.count - 1.5 * corners, data.count / 3)
    excess = smooth.misfit - exact.misfit - 2 * (corners - smooth.free_values) * variance
    matters = excess > (_TOO_SMALL * likelihood.unit) ** 2 * data.weights.sum()
    if matters and data.count - corners >= 8 and excess > _MISFIT * variance * inflation:
        return "it fits the data far better than any smooth curve"
    return None


def _abruptness(solution: Solution, where: float) -> float:
    """The slope across the gap that holds a coordinate, over the mean of those beside it."""
    data = solution.data
    i = int(np.clip(data.design.searchsorted(where), 1, len(data.design) - 1))
    near = slice(max(i - 2, 0), i + 2)
    chords = np.abs(np.diff(data.canonical_levels(solution.levels[near])) / np.diff(data.x[near]))
    own = chords[min(i - 1, 1)]
    return float(own * (len(chords) - 1) / (chords.sum() - own))
