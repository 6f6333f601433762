"""Confidence intervals for any chain, and for any function of one. Positions are coordinates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Array, Mask, Pair
from sshape._data._options import SYMMETRIC
from sshape._errors import InputError
from sshape._estimators._chain import Chain, Transition
from sshape._estimators._least_squares import refitted
from sshape._estimators._noise import read_level, read_seed, student
from sshape._estimators._smooth._choice import smooth
from sshape._inference import _exact_limits
from sshape._inference._exact_limits import ExactLimits
from sshape._inference._smooth_limits import SmoothLimits, smooth_limits
from sshape._inference._totals import allowing_for_totals

_NO_ENDS = np.zeros(2)
_TINY = 1e-6  # of the steps beside it: a step that only marks the edge of a gap
_STEP = 0.02  # of a standard error, over which any useful function is straight
#: Of the jackknife. With two replicates, Student's t would make most intervals four times as wide
#: as their noise needs. These hold the truth in 90% of runs even if replicates differ enormously.
_FEWEST_DF = 1.5
_MOST = 10  # more replicates than this are left out several at a time


def limits(chain: Chain, part: Transition) -> ExactLimits | SmoothLimits:
    chain.require_freedom(part)
    if part.shape == SYMMETRIC:  # those of any S through its values, which are on the safe side
        part = replace(part, shape="s", given_curve=None)
    is_modelled = part.smoothed or chain.data.observations.known.cumulative
    return (smooth_limits if is_modelled else ExactLimits)(part, chain.noise)


def band(chain: Chain, x: Array, level: float) -> tuple[Array, Array]:
    """The lower and upper limits of the curve at each x. Across a gap, the wider side's hold."""
    level, parts, margins = read_level(level), chain.transitions, np.full((2, *x.shape), np.nan)
    for i, part in enumerate(parts):
        first, last = part.curve.x[[0, -1]]
        after = x > parts[i - 1].curve.x[-1] if i else x >= first
        before = x < parts[i + 1].curve.x[0] if i + 1 < len(parts) else x <= last
        try:
            own = limits(chain, part).margins(x.clip(first, last), level, _NO_ENDS)
        except InputError:
            if part is chain.lead:  # another may be too short to have limits
                raise
            continue
        margins = np.fmax(margins, np.where(after & before, own, np.nan))
    value = chain.curve.at(x)
    lower, upper = chain.data.observations.known.bounds(chain.noise.binomial)
    low, high = np.maximum(value - margins[0], lower), np.minimum(value + margins[1], upper)
    return np.minimum(low, value), np.maximum(high, value)


def inflection(chain: Chain, level: float, seed: int) -> Pair:
    lead, level, seed = chain.lead, read_level(level), read_seed(seed)
    if lead.fixed:
        raise InputError("the inflection point was fixed; fit without `inflection` for an interval")
    chain.require_freedom()
    if chain.data.observations.known.cumulative:
        return _inflection_of_a_total(chain, level)
    if lead.smoothed:
        return smooth_limits(lead, chain.noise).inflection(level)
    if lead.shape == SYMMETRIC:
        return _exact_limits.of_centre(lead, chain.noise, level)
    return _exact_limits.of_inflection(lead, chain.noise, chain.solver(), level, seed)


def _inflection_of_a_total(chain: Chain, level: float) -> Pair:
    """That of the smooth fit to its steps, as the profile of its RSS would mislead."""
    exact = replace(chain.lead.exact, shape="s")
    of_steps = smooth(replace(chain.exact, shape="s", data=exact.data, transitions=[exact])).lead
    low, high = smooth_limits(of_steps, chain.noise).inflection(level)
    estimate = chain.lead.inflection or 0.0
    return min(low, estimate), max(high, estimate)


def max_slope(chain: Chain, level: float) -> Pair:
    lead, level = chain.lead, read_level(level)
    if lead.curve.is_flat:
        raise InputError("the fitted curve is flat, so it has no steepest slope")
    chain.require_freedom()
    low, high = smooth_limits(lead, chain.noise).max_slope(level)
    return (low, high) if lead.direction == "increasing" else (-high, -low)


def around(
    chain: Chain, where: float, target: float, level: float, ends: Array, margin: float = 0.0
) -> Pair:
    """The stretch around a place over which the curve may be at a `target` level.

    That level may hold multiples of the curve's own two `ends`, whose errors then add to it, and
    may have a `margin` of its own.
    """
    part = next((each for each in chain.transitions if where <= each.curve.x[-1]), chain.lead)
    own, inside = limits(chain, part), max(where, part.curve.x[0])
    x = own.places(inside)
    margins = own.margins(x, level, ends)
    below, above = np.hypot(margins, margin) if margin else margins
    apart, at = part.curve.at(x) - target, int(x.searchsorted(inside))
    excess = np.maximum(apart - below, -apart - above)
    excess[at] = min(excess[at], 0.0)
    low, high = _edge(x[at::-1], excess[at::-1]), _edge(x[at:], excess[at:])
    if where < inside:  # in the gap before it
        low = float(chain.data.design[chain.data.design.searchsorted(where) - 1])
    return low, high


def _edge(x: Array, excess: Array) -> float:
    """Where the excess first turns positive."""
    out = int((excess > 0).argmax())
    if not out:
        return float(x[-1])
    step = x[out] - x[out - 1]
    if abs(step) < _TINY * abs(x[out] - x[0]):
        return float(x[out])
    return float(x[out - 1] + step * excess[out - 1] / (excess[out - 1] - excess[out]))


def propagated(
    chain: Chain, function: Callable[[Chain], float | None], level: float, is_signed: bool = False
) -> Pair | None:
    """If the value's sign is certain, its error is a factor. None if it is on a cliff's edge."""
    chain.require_freedom()
    value, moved = function(chain), [function(other) for other in _nearby(chain)]
    changes = [each - value for each in moved if each is not None and value is not None]
    if value is None or len(changes) < len(moved):
        return None
    half = math.hypot(*changes) / _STEP * smooth_limits(chain.lead, chain.noise).critical(level)
    if math.isnan(half):
        return None
    if not (is_signed and value):
        return value - half, value + half
    low, high = sorted(value * math.exp(way * min(half / abs(value), 700)) for way in (-1, 1))
    return low, high


@lru_cache(maxsize=2)  # a summary asks for several functions in a row
def _nearby(chain: Chain) -> list[Chain]:
    """The chain with its leading transition moved a little in each way that it may be wrong."""
    lead, others = chain.lead, []
    for error in smooth_limits(lead, chain.noise).errors():
        moved = replace(lead.exact, given_curve=lead.curve._replace(y=lead.curve.y + _STEP * error))
        other = replace(chain, transitions=[moved if t is lead else t for t in chain.transitions])
        other.lead = moved
        others.append(other)
    return others


@lru_cache(maxsize=2)  # a summary asks for each estimate
def without_each(chain: Chain) -> list[Chain]:
    """The same fit with each replicate left out in turn; none, unless it has several."""
    rows = chain.data.observations
    if rows.replicates is None:
        return []
    used = rows.used_rows()
    asides = (np.append(used[turn], rows.set_aside) for turn in turns(rows.replicates[used]))
    others = [refitted(chain.exact, chain.data.without(aside)) for aside in asides]
    return [smooth(each, insist=True) for each in others] if chain.lead.smoothed else others


def turns(replicates: Any) -> list[Mask]:
    """The rows that the jackknife leaves out each time."""
    codes = np.unique(replicates, return_inverse=True)[1] % _MOST
    return [codes == turn for turn in range(codes.max() + 1)] if codes.any() else []


def pooled_band(chain: Chain, x: Array, level: float) -> tuple[Array, Array]:
    """The limits of the curve at each x, as every output has them."""
    chain = allowing_for_totals(chain)
    others = [other.curve.at(x) for other in without_each(chain)]
    return widened(chain.curve.at(x), band(chain, x, level), others, level)


def widened(
    value: ArrayLike, ends: tuple[ArrayLike, ArrayLike], others: Sequence[ArrayLike], level: float
) -> tuple[Array, Array]:
    """Limits that also hold those which the `others`, each without one replicate, give."""
    found, half = np.array(others, float), 0.0
    if (count := len(found)) > 1:
        with np.errstate(invalid="ignore", over="ignore"):
            half = np.nan_to_num(
                student(level, max(count - 1, _FEWEST_DF)) * np.sqrt(count - 1) * found.std(axis=0)
            )
    return np.minimum(ends[0], np.subtract(value, half)), np.maximum(ends[1], np.add(value, half))
