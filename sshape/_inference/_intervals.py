"""Confidence intervals for any chain, and for any function of one. Positions are coordinates."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sshape._data._arrays import Array, Pair
from sshape._data._confidence import read_level, read_seed
from sshape._data._options import SYMMETRIC
from sshape._errors import InputError
from sshape._estimators._chain import Chain
from sshape._estimators._smooth._choice import smooth
from sshape._estimators._transition import Transition
from sshape._inference._exact_inflection import centre_limits, inflection_limits
from sshape._inference._exact_limits import ExactLimits
from sshape._inference._smooth_limits import SmoothLimits, smooth_limits

_NO_ENDS = np.zeros(2)
_TINY = 1e-6  # of the steps beside it: a step that only marks the edge of a gap
_NUDGE = 0.02  # of a standard error, over which any useful function is straight


def limits_of(chain: Chain, transition: Transition) -> ExactLimits | SmoothLimits:
    """The method that suits one transition of a chain."""
    chain.require_residual_df(transition)
    if transition.shape == SYMMETRIC:  # those of any S through its values are on the safe side
        transition = replace(transition, shape="s", given_curve=None)
    if transition.smoothed or chain.data.observations.known.cumulative:
        return smooth_limits(transition, chain.noise)
    return ExactLimits(transition, chain.noise)


def plain_band(chain: Chain, x: Array, level: float) -> tuple[Array, Array]:
    """The lower and upper limits of the curve at each x, if the rows are independent."""
    level = read_level(level)
    transitions = chain.transitions
    margins = np.full((2, *x.shape), np.nan)
    for i, transition in enumerate(transitions):
        first, last = transition.curve.x[[0, -1]]
        # A transition's limits reach across the gaps beside it, where the wider side's hold.
        is_after = x >= first if i == 0 else x > transitions[i - 1].curve.x[-1]
        is_before = (
            x <= last if transition is transitions[-1] else x < transitions[i + 1].curve.x[0]
        )
        try:
            its_margins = limits_of(chain, transition).margins(x.clip(first, last), level, _NO_ENDS)
        except InputError:
            if transition is chain.lead:  # another may be too short to have limits
                raise
            continue
        margins = np.fmax(margins, np.where(is_after & is_before, its_margins, np.nan))

    values = chain.curve.at(x)
    below, above = margins
    lowest, highest = chain.data.observations.known.bounds(chain.noise.binomial)
    low = np.maximum(values - below, lowest)
    high = np.minimum(values + above, highest)
    return np.minimum(low, values), np.maximum(high, values)


def inflection(chain: Chain, level: float, seed: int) -> Pair:
    """The limits of the leading transition's inflection point."""
    lead = chain.lead
    level = read_level(level)
    seed = read_seed(seed)
    if lead.fixed:
        raise InputError("the inflection point was fixed; fit without `inflection` for an interval")
    chain.require_residual_df()
    if chain.data.observations.known.cumulative:
        return _inflection_of_a_total(chain, level)
    if lead.smoothed:
        return smooth_limits(lead, chain.noise).inflection(level)
    if lead.shape == SYMMETRIC:
        return centre_limits(lead, chain.noise, level)
    return inflection_limits(lead, chain.noise, chain.solver(), level, seed)


def _inflection_of_a_total(chain: Chain, level: float) -> Pair:
    """That of the smooth fit to its steps, as the profile of its RSS would mislead."""
    exact = replace(chain.lead.exact, shape="s")
    alone = replace(chain.exact, shape="s", data=exact.data, transitions=[exact])
    low, high = smooth_limits(smooth(alone).lead, chain.noise).inflection(level)
    estimate = chain.lead.inflection or 0.0
    return min(low, estimate), max(high, estimate)


def max_slope(chain: Chain, level: float) -> Pair:
    """The limits of the steepest slope, with its sign."""
    lead = chain.lead
    level = read_level(level)
    if lead.curve.is_flat:
        raise InputError("the fitted curve is flat, so it has no steepest slope")
    chain.require_residual_df()
    low, high = smooth_limits(lead, chain.noise).max_slope(level)
    return (low, high) if lead.direction == "increasing" else (-high, -low)


def where_it_may_reach(
    chain: Chain, estimate: float, y: float, level: float, end_weights: Array, margin: float = 0.0
) -> Pair:
    """The stretch around an estimate over which the band holds `y`, as in Fieller's interval.

    That y may hold multiples of the curve's own two ends, whose errors then add to the band, and
    it may have a `margin` of its own.
    """
    later = (each for each in chain.transitions if estimate <= each.curve.x[-1])
    transition = next(later, chain.lead)
    limits = limits_of(chain, transition)
    start = max(estimate, transition.curve.x[0])
    x = limits.places(start)
    below, above = limits.margins(x, level, end_weights)
    if margin:
        below = np.hypot(below, margin)
        above = np.hypot(above, margin)
    distances = transition.curve.at(x) - y
    low, high = stretch_around(x, np.maximum(distances - below, -distances - above), start)
    if estimate < start:  # it lies in the gap before the transition
        design = chain.data.design
        low = float(design[design.searchsorted(estimate) - 1])
    return low, high


def stretch_around(x: Array, excess: Array, start: float) -> Pair:
    """From one of the places `x`, how far one can go each way before an excess turns positive."""
    at = int(x.searchsorted(start))
    excess[at] = min(excess[at], 0.0)
    return _first_crossing(x[at::-1], excess[at::-1]), _first_crossing(x[at:], excess[at:])


def _first_crossing(x: Array, excess: Array) -> float:
    outside = int((excess > 0).argmax())
    if not outside:
        return float(x[-1])
    inside = outside - 1
    step = x[outside] - x[inside]
    if abs(step) < _TINY * abs(x[outside] - x[0]):
        return float(x[outside])
    return float(x[inside] + step * excess[inside] / (excess[inside] - excess[outside]))


def by_delta_method(
    chain: Chain, function: Callable[[Chain], float | None], level: float, is_signed: bool = False
) -> Pair | None:
    """The interval of any function of a fit, from how it answers small moves of the curve.

    If the value's sign is certain, its error is a factor. None if a small move leaves no value.
    """
    chain.require_residual_df()
    value = function(chain)
    nudged = [function(other) for other in _nudged(chain)]
    if value is None or None in nudged:
        return None
    changes = [each - value for each in nudged if each is not None]
    standard_error = math.hypot(*changes) / _NUDGE
    margin = standard_error * smooth_limits(chain.lead, chain.noise).critical(level)
    if math.isnan(margin):
        return None
    if not (is_signed and value):
        return value - margin, value + margin
    log_margin = min(margin / abs(value), 700)
    low, high = sorted([value * math.exp(-log_margin), value * math.exp(log_margin)])
    return low, high


@lru_cache(maxsize=2)  # a summary asks for several functions in a row
def _nudged(chain: Chain) -> list[Chain]:
    """The chain with its leading transition moved a little in each way that it may be wrong."""
    lead = chain.lead
    others = []
    for error in smooth_limits(lead, chain.noise).independent_errors():
        curve = lead.curve._replace(y=lead.curve.y + _NUDGE * error)
        moved = replace(lead.exact, given_curve=curve)
        transitions = [moved if each is lead else each for each in chain.transitions]
        other = replace(chain, transitions=transitions)
        other.lead = moved
        others.append(other)
    return others
