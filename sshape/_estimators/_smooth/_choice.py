"""Smooth an exact fit, or keep it where the data show that the curve is not smooth."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Mask, Pair, freeze, squares
from sshape._data._options import require_smoothable
from sshape._estimators._chain import Chain, Transition
from sshape._estimators._least_squares import cut_between
from sshape._estimators._noise import Noise
from sshape._estimators._smooth._posterior import Posterior, posterior_of
from sshape._solving._curve import Curve

_FEWEST_POINTS = 4
_DENSE = 1 / 30  # of the range. A steep rise within a wider gap is no evidence of a jump or a spike
_SUDDEN = "sudden start", "sudden end"
_FAILURES = np.linalg.LinAlgError, ArithmeticError, ValueError


def smooth(chain: Chain, insist: bool = False) -> Chain:
    """The smooth fit to a chain's data. With `insist`, even a kink is smoothed."""
    require_smoothable(chain.shape)
    if chain.source:
        return chain
    # A corner at a cut would be a step in the chain, and any step of a total may pass for a jump.
    insist = insist or len(chain.transitions) > 1 or chain.data.observations.known.cumulative
    chain = cut_between(chain, tuned.CUT_SLACK)
    with np.errstate(all="ignore"):  # a step that overflows is simply not taken
        parts = [_smooth_s(each, chain.noise, insist) for each in chain.transitions]
        return chain.smoothed_as(joined(chain, parts))


def rounded(exact: Chain) -> tuple[Chain, Posterior] | None:
    """The smooth fit to one S from the priors that have no kink, if there is one."""
    with np.errstate(all="ignore"), suppress(*_FAILURES):
        if not _too_plain(exact.lead):
            posterior = posterior_of(exact.lead, exact.noise).without("cusp", *_SUDDEN)
            return exact.smoothed_as(joined(exact, [_mean(exact.lead, posterior)])), posterior
    return None


def _smooth_s(exact: Transition, noise: Noise, insist: bool) -> Transition:
    """The smooth fit to the data of an exact S, or that S with the reason for keeping it."""
    reason = _too_plain(exact)
    if reason is None:
        try:
            posterior = posterior_of(exact, noise)
            smoothed = _mean(exact, posterior)
            reason = None if insist else _not_smooth(smoothed, noise, posterior)
        except _FAILURES:
            reason = "no smooth fit was found"
        if reason is None:
            return smoothed
    return replace(exact, kept_because=reason)


def _too_plain(exact: Transition) -> str | None:
    data, curve = exact.data, exact.curve
    if curve.is_flat:
        return "it is flat"
    if len(data.design) < _FEWEST_POINTS:
        return f"smoothing takes {_FEWEST_POINTS} different values of x"
    on_the_curve = exact.misfit + data.within <= (1e-9 + exact.rounding) ** 2 * data.weights.sum()
    has_few_corners = len(curve.x) <= min(4, len(data.design) - 2)
    if on_the_curve and has_few_corners and not data.observations.known.trials:
        return "the data lie exactly on straight lines"
    return None


def _mean(exact: Transition, posterior: Posterior) -> Transition:
    curve, inflection = posterior.average(exact)
    if curve.is_flat or not np.isfinite(np.concatenate([curve.y, curve.slope(curve.x)])).all():
        raise ArithmeticError
    return exact.smoothed_as(curve, inflection, posterior.free_values)


def _not_smooth(smooth: Transition, noise: Noise, posterior: Posterior) -> str | None:
    exact, data, likelihood = smooth.exact, smooth.data, posterior.likelihood
    steepest = sum(exact.inflection_range or ()) / 2
    gap = min(max(int(data.design.searchsorted(steepest)), 1), len(data.design) - 1)
    if data.x[gap] - data.x[gap - 1] > _DENSE * (data.x[-1] - data.x[0]):
        return None
    if (
        _abruptness(exact, gap) > tuned.JUMP_RATIO
        and _abruptness(smooth, gap) > tuned.JUMP_RATIO / 3
    ):
        return "the data jump between two neighbouring points"
    middle_half = smooth.curve.crossing(0.75) - smooth.curve.crossing(0.25)
    spiky = (smooth.max_slope or 0.0) * middle_half / (likelihood.rise / 2) > tuned.CUSP_RATIO
    if spiky and posterior.log_odds("cusp") > 0:
        return "the slope has a sharp spike"
    # Correlated residuals, as real instruments give, make the evidence seem stronger than it is.
    inflation = noise.correlation.inflation
    weights = data.weights / noise.relative(exact.levels) ** 2
    corners, variance = exact.curve.parameters, noise.canonical(data, noise.size)
    excess = squares(smooth.residuals, weights, 0.0) - squares(exact.residuals, weights, 0.0)
    excess -= 2 * (corners - smooth.free_values) * variance
    least = (tuned.LEAST_MISFIT * likelihood.unit) ** 2 * data.weights.sum()
    matters = smooth.misfit - exact.misfit > least
    if matters and data.count - corners >= 8 and excess > tuned.MISFIT_AIC * variance * inflation:
        return "it fits the data far better than any smooth curve"
    return None


def _abruptness(fit: Transition, gap: int) -> float:
    """The slope across the gap before a design point, over the mean of those beside it."""
    data, near = fit.data, slice(max(gap - 2, 0), gap + 2)
    x, y = data.x[near], data.canonical_levels(fit.levels[near])
    chords = np.abs((y[1:] - y[:-1]) / (x[1:] - x[:-1]))
    own = chords[min(gap - 1, 1)]
    return float(own * (len(chords) - 1) / (chords.sum() - own))


def joined(exact: Chain, parts: Sequence[Transition]) -> list[Transition]:
    """Least squares in the levels at the joins. A transition that is not smooth stays as it is."""
    data, count = exact.data, len(parts)
    gaps = (a.data.design[-1] / 2 + b.data.design[0] / 2 for a, b in pairwise(parts))
    joins = np.array([parts[0].data.design[0], *gaps, parts[-1].data.design[-1]])
    # Each curve is continued to the middle of the gaps beside it, where it meets its neighbours.
    reached = np.array([part.curve.at(joins[i : i + 2]) for i, part in enumerate(parts)])
    levels, held = np.array([*reached[:, 0], reached[-1, 1]]), np.zeros(count + 1, bool)
    held[0], held[-1] = parts[0].known_ends[0] is not None, parts[-1].known_ends[1] is not None
    basis, start = np.zeros((len(data.x), count + 1)), 0
    for i, part in enumerate(parts):
        rows = slice(start, start := start + len(part.levels))
        if part.smoothed:
            made = (part.levels - reached[i, 0]) / (reached[i, 1] - reached[i, 0])
            basis[rows, i], basis[rows, i + 1] = 1 - made, made
        else:
            levels[i : i + 2], held[i : i + 2] = part.curve.y[[0, -1]], True
    bounds = data.observations.known.bounds(exact.noise.binomial)
    levels = _least_squares(exact, basis, levels, held, bounds)
    return [
        _stretched(part, reached[i], levels[i : i + 2], bounds) if part.smoothed else part
        for i, part in enumerate(parts)
    ]


def _least_squares(exact: Chain, basis: Array, levels: Array, held: Mask, bounds: Pair) -> Array:
    """A level that would pass a known one is held there, and the others are found again."""
    data = exact.data
    roots = np.sqrt(data.weights) / exact.noise.relative(exact.levels)
    while True:
        levels = levels.clip(*bounds)
        if held.all():
            return levels
        rest = roots * (data.y - basis @ data.canonical_levels(levels))
        normal = (free := roots * basis[:, ~held].T) @ free.T
        normal.flat[:: len(free) + 1] *= 1 + 1e-13  # so that no weights can make it singular
        levels[~held] += data.lengths(np.asarray(np.linalg.solve(normal, free @ rest), float))
        if not (outside := (levels < bounds[0]) | (levels > bounds[1])).any():
            return levels
        held = held | outside


def _stretched(part: Transition, old: Array, new: Array, bounds: Pair) -> Transition:
    stretch, (x, y, bends) = (new[1] - new[0]) / (old[1] - old[0]), part.curve
    if not stretch > 0:  # it is too small to reach its neighbours without turning over
        new, stretch = old, 1.0
    y = (new[0] + stretch * (y - old[0])).clip(*bounds)
    curve = Curve(x, freeze(y), bends)
    return part.exact.smoothed_as(curve, part.inflection or 0.0, part.free_values)
