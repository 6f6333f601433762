"""Smooth an exact fit, or keep it where the data show that the curve is not smooth."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, squares
from sshape._data._options import BENDING, Constraint, orient, require_smoothable
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import cut_in_flats, least_squares
from sshape._estimators._noise import Noise
from sshape._estimators._smooth._family import SUDDEN
from sshape._estimators._smooth._joining import joined
from sshape._estimators._smooth._posterior import Posterior, posterior_of
from sshape._estimators._transition import Transition
from sshape._estimators._two_lines import TWO_LINES_VALUES, rss_of_two_lines

_FEWEST_POINTS = 4
_FEWEST_DF = 8  # of the exact fit's residuals, for it to be judged the better
_DENSE = 1 / 30  # of the range. A steep rise within a wider gap is no evidence of a jump or a cusp
_FAILURES = np.linalg.LinAlgError, ArithmeticError, ValueError


def smooth(chain: Chain, insist: bool = False) -> Chain:
    """The smooth fit to a chain's data. With `insist`, even a jump is smoothed."""
    require_smoothable(chain.shape)
    if chain.source:
        return chain
    if chain.shape in BENDING:
        return _smooth_bend(chain, insist)
    # A corner at a cut would be a step in the chain, and any step of a total may pass for a jump.
    insist = insist or len(chain.transitions) > 1 or chain.data.observations.known.cumulative
    chain = cut_in_flats(chain, tuned.CUT_SLACK)
    with np.errstate(all="ignore"):  # a step that overflows is simply not taken
        transitions = [_smooth_one(each, chain.noise, insist) for each in chain.transitions]
        return chain.smoothed_as(joined(chain, transitions))


def _smooth_bend(chain: Chain, insist: bool) -> Chain:
    """A monotone curve that bends one way is an S whose inflection point is at one end."""
    data = chain.data
    monotone = chain
    if chain.lead.direction == "free":
        monotone = least_squares(data, Constraint(chain.shape, "auto"), chain.solver())
    variance = chain.noise.canonical(data, chain.noise.size) * chain.noise.correlation.inflation
    weights = _weights_by_noise(chain.lead, chain.noise)
    excess = squares(monotone.lead.residuals, weights, 0.0)
    excess -= squares(chain.lead.residuals, weights, 0.0)
    if excess > tuned.MISFIT_AIC * variance:
        return chain.smoothed_as([replace(chain.lead, kept_because="it both rises and falls")])

    end = orient(chain.shape, monotone.lead.direction).end or 0
    half = replace(monotone.lead, inflection=data.design.item(end), fixed=True)
    exact = replace(monotone, transitions=(half,))
    with np.errstate(all="ignore"):
        smoothed = _smooth_one(half, exact.noise, insist=True)
        if smoothed.smoothed and not insist and _has_a_corner(smoothed, exact.noise, variance):
            reason = "the data turn more sharply than any smooth curve"
            return chain.smoothed_as([replace(chain.lead, kept_because=reason)])
        return exact.smoothed_as(joined(exact, [smoothed]))


def _has_a_corner(smoothed: Transition, noise: Noise, variance: float) -> bool:
    """Whether two straight lines or the exact fit have a clearly lower AIC than the smooth one."""
    data = smoothed.data
    extra_values = TWO_LINES_VALUES - smoothed.free_values
    weights = _weights_by_noise(smoothed.exact, noise)
    gain = squares(smoothed.residuals, weights, 0.0) - rss_of_two_lines(data.x, data.y, weights)
    if gain > (2 * extra_values + tuned.CORNER_AIC) * variance:
        return True
    rise = float(np.ptp(data.canonical_levels(smoothed.levels)))
    return _fits_far_worse(smoothed, noise, rise)


def smooth_without_kinks(exact: Chain) -> tuple[Chain, Posterior] | None:
    """The smooth fit to one S from the priors that have no kink, if there is one."""
    if _too_plain(exact.lead):
        return None
    with np.errstate(all="ignore"), suppress(*_FAILURES):
        posterior = posterior_of(exact.lead, exact.noise).without("cusp", *SUDDEN)
        transitions = joined(exact, [_posterior_mean(exact.lead, posterior)])
        return exact.smoothed_as(transitions), posterior
    return None


def _smooth_one(exact: Transition, noise: Noise, insist: bool) -> Transition:
    """The smooth fit to the data of an exact S, or that S with the reason for keeping it."""
    if reason := _too_plain(exact):
        return replace(exact, kept_because=reason)
    try:
        posterior = posterior_of(exact, noise)
        smoothed = _posterior_mean(exact, posterior)
        reason = None if insist else _not_smooth(smoothed, noise, posterior)
    except _FAILURES:
        return replace(exact, kept_because="no smooth fit was found")
    return replace(exact, kept_because=reason) if reason else smoothed


def _too_plain(exact: Transition) -> str | None:
    """Why there is nothing to smooth, if so."""
    data = exact.data
    if exact.curve.is_flat:
        return "it is flat"
    if len(data.design) < _FEWEST_POINTS:
        return f"smoothing takes {_FEWEST_POINTS} different values of x"
    has_no_noise = exact.misfit + data.within <= (1e-9 + exact.rounding) ** 2 * data.weights.sum()
    has_few_corners = len(exact.curve.x) <= min(4, len(data.design) - 2)
    if has_no_noise and has_few_corners and not data.observations.known.trials:
        return "the data lie exactly on straight lines"
    return None


def _posterior_mean(exact: Transition, posterior: Posterior) -> Transition:
    curve, inflection = posterior.average(exact)
    values_and_slopes = np.concatenate([curve.y, curve.slope(curve.x)])
    if curve.is_flat or not np.isfinite(values_and_slopes).all():
        raise ArithmeticError
    return exact.smoothed_as(curve, inflection, posterior.free_values)


def _not_smooth(smoothed: Transition, noise: Noise, posterior: Posterior) -> str | None:
    """What shows that the true curve is not smooth, if anything does."""
    exact = smoothed.exact
    data = smoothed.data
    steepest = sum(exact.inflection_range or ()) / 2
    gap = min(max(int(data.design.searchsorted(steepest)), 1), len(data.design) - 1)
    if data.x[gap] - data.x[gap - 1] > _DENSE * (data.x[-1] - data.x[0]):
        return None

    jumps = _abruptness(exact, gap) > tuned.JUMP_RATIO
    if jumps and _abruptness(smoothed, gap) > tuned.JUMP_RATIO / 3:
        return "the data jump between two neighbouring points"
    middle_half = smoothed.curve.crossing(0.75) - smoothed.curve.crossing(0.25)
    peak_over_mean = (smoothed.max_slope or 0.0) * middle_half / (posterior.likelihood.rise / 2)
    if peak_over_mean > tuned.CUSP_RATIO and posterior.log_odds("cusp") > 0:
        return "the slope has a sharp spike"
    if _fits_far_worse(smoothed, noise, posterior.likelihood.unit):
        return "it fits the data far better than any smooth curve"
    return None


def _abruptness(fit: Transition, gap: int) -> float:
    """The slope across the gap before a design point, over the mean of those beside it."""
    near = slice(max(gap - 2, 0), gap + 2)
    x = fit.data.x[near]
    y = fit.data.canonical_levels(fit.levels[near])
    slopes = np.abs((y[1:] - y[:-1]) / (x[1:] - x[:-1]))
    across = slopes[min(gap - 1, 1)]
    return float(across * (len(slopes) - 1) / (slopes.sum() - across))


def _fits_far_worse(smoothed: Transition, noise: Noise, rise: float) -> bool:
    """Than the exact fit: by Akaike's criterion, and by enough of the canonical rise to matter."""
    exact = smoothed.exact
    data = smoothed.data
    corners = exact.curve.parameters
    least = (tuned.LEAST_MISFIT * rise) ** 2 * data.weights.sum()
    if not smoothed.misfit - exact.misfit > least or data.count - corners < _FEWEST_DF:
        return False
    weights = _weights_by_noise(exact, noise)
    variance = noise.canonical(data, noise.size)
    excess = squares(smoothed.residuals, weights, 0.0) - squares(exact.residuals, weights, 0.0)
    excess -= 2 * (corners - smoothed.free_values) * variance
    # Correlated residuals, as real instruments give, make the evidence seem stronger than it is.
    return excess > tuned.MISFIT_AIC * variance * noise.correlation.inflation


def _weights_by_noise(exact: Transition, noise: Noise) -> Array:
    """The weight of each design point, once the noise at its level is allowed for."""
    return exact.data.weights / noise.relative(exact.levels) ** 2
