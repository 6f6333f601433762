"""Check in O(n), from the data and the fitted values alone, that a fit is a projection.

z is the projection of y on a cone if and only if it is in the cone (primal), the residuals have
no positive product with any generator (dual), and they have none with z itself (slackness).
Generators are scaled to height 1, so the last two bound the excess RSS however x is spaced.

A weighted residual is called a force, and the sum of the forces from a point on is their pull: the
product of the residuals with a unit step up just before that point.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from sshape._data._arrays import Array, Indices, Pair, dot, greatest

TOLERANCE = 1e-9
# An error in a value is an error in a slope, which is huge across a small gap. Each rise may
# therefore be off by this much before its slope is held against its neighbours.
RISE_ALLOWANCE = 1e-10
_STRIDE = 32
MOST_POINTS_IN_ROWS = _STRIDE**2  # longer fits also need the test for a long, gentle bend

# Small fits spend their time in NumPy's wrappers, which these methods go around.
_cumulate = np.add.accumulate
_sum = np.add.reduce


class Shape(Protocol):
    """All that is needed of a `Cone`."""

    @property
    def x(self) -> Array: ...
    @property
    def inflection(self) -> float | None: ...
    @property
    def increasing(self) -> bool: ...


@dataclass(frozen=True)
class Certificate:
    """How far a fit is from the KKT conditions of its cone, relative to the spread of y.

    Attributes
    ----------
    primal : float
        How far the fit is from having the shape.
    dual : float
        How strongly a bend that the shape allows would lower the RSS.
    slackness : float
        How strongly shifting or stretching the fit would lower the RSS.

    Examples
    --------
    >>> fit = sshape.fit([0, 1, 2, 3], [0, 1, 4, 5])
    >>> fit.certificate.ok, fit.certificate.primal
    (True, 0.0)
    """

    primal: float
    dual: float
    slackness: float

    @property
    def ok(self) -> bool:
        """Whether every violation is at most 1e-9."""
        return self.primal <= TOLERANCE and self.dual <= TOLERANCE and self.slackness <= TOLERANCE


def certify(
    cone: Shape, y: Array, weights: Array, fitted: Array, rounding: float = 0.0
) -> Certificate:
    """Measure the KKT violations of `fitted`. All is canonical, so the spread of y is about 1.

    `rounding` is the error that each value has from being stored in other units.
    """
    total_weight = float(_sum(weights))
    forces = y - fitted
    forces *= weights
    pulls = _cumulate(forces[::-1])[::-1]
    slackness = max(abs(pulls.item(0)), abs(dot(forces, fitted))) / total_weight
    if len(y) == 1:
        return Certificate(0.0, 0.0, slackness)
    if cone.inflection is None:
        primal = greatest(np.maximum.accumulate(fitted) - fitted)
        dual = greatest(pulls[1:])
    else:
        gaps = _Gaps.of(cone.x, float(cone.inflection))
        primal = _primal(gaps, fitted, cone.increasing, RISE_ALLOWANCE + rounding)
        dual = _dual(gaps, pulls[1:], cone.increasing)
    return Certificate(primal, max(dual, 0.0) / total_weight, slackness)


def certify_between(
    cone: Shape, y: Array, weights: Array, fitted: Array, bounds: Pair, rounding: float
) -> Certificate:
    """The same for an increasing fit that must also stay within bounds.

    An end that rests on its bound is held there by a force. With those forces taken off the data,
    the fit must be a plain projection.
    """
    low, high = bounds
    scale = max(1.0, float(np.abs(fitted).max()))
    forces = holding_forces(y, weights, fitted, bounds, scale * RISE_ALLOWANCE + rounding)
    relieved = y - forces / weights
    plain = certify(cone, relieved / scale, weights, fitted / scale, rounding)
    outside = max(low - fitted[0] - rounding, fitted[-1] - high - rounding, 0.0) / scale
    return Certificate(max(plain.primal, float(outside)), plain.dual, plain.slackness)


def holding_forces(y: Array, weights: Array, fitted: Array, bounds: Pair, slack: float) -> Array:
    """At each point, the force of the data that a bound takes up. Only the two ends have any."""
    low, high = bounds
    rests_on_low = fitted[0] <= low + slack
    rests_on_high = fitted[-1] >= high - slack
    forces = weights * (y - fitted)
    held = np.zeros(len(y))
    if rests_on_high:
        borne = forces
        if rests_on_low and fitted[-1] > fitted[0]:  # the ends share each force, as of a lever
            borne = forces * (fitted - fitted[0]) / (fitted[-1] - fitted[0])
        held[-1] = max(float(_sum(borne)), 0.0)
    if rests_on_low:
        held[0] += min(float(_sum(forces)) - held[-1], 0.0)
    return held


class _Gaps(NamedTuple):
    """The gaps between points. The inflection point cuts one of them, the bridge, in two."""

    x: Array
    inflection: float
    lengths: Array
    bridge: int
    before: float  # the length of the bridge's first part
    after: float

    @classmethod
    def of(cls, x: Array, inflection: float) -> "_Gaps":
        bridge = min(int(x.searchsorted(inflection, "right")), len(x) - 1) - 1
        before = inflection - x.item(bridge)
        after = x.item(bridge + 1) - inflection
        return cls(x, inflection, x[1:] - x[:-1], bridge, before, after)


def _dual(gaps: _Gaps, pulls: Array, increasing: bool) -> float:
    """The largest product with a ramp between the inflection and a point: its mean pull."""
    x, inflection, lengths, bridge, before, after = gaps
    work = lengths * pulls  # the integral of the pull over each gap
    integrals = np.empty(len(x))  # and from the inflection out to each point
    worst = 0.0
    for step, part_of_bridge, first_point in (-1, before, bridge), (1, after, bridge + 1):
        work[bridge] = part_of_bridge * pulls.item(bridge)
        outwards = work[bridge::step]
        _cumulate(outwards, out=integrals[first_point::step])
        end = x[-1] if step > 0 else x[0]
        if not increasing and end != inflection:
            # Falling ramps that start at the outer end are allowed too.
            inner_ends = np.append(inflection, x[first_point::step][:-1])
            ramp_lengths = np.abs(end - inner_ends)[::-1]
            worst = max(worst, greatest(-_cumulate(outwards[::-1]) / ramp_lengths))

    ramp_lengths = np.abs(x - inflection)
    ramp_lengths[bridge] = before or 1.0  # a ramp of no length has no work either
    ramp_lengths[bridge + 1] = after or 1.0
    integrals /= ramp_lengths
    return max(worst, greatest(integrals))


def _primal(gaps: _Gaps, fitted: Array, increasing: bool, allowance: float) -> float:
    """How much rise must be added for the slopes to grow from both ends towards the inflection."""
    x, inflection, lengths, bridge, before, after = gaps
    rises = fitted[1:] - fitted[:-1]

    # steepest[k + 1] becomes the steepest slope from the nearer end up to gap k. All is in place.
    steepest = np.empty(len(x) + 1)
    steepest[0] = steepest[-1] = 0.0 if increasing else -np.inf
    needed = np.subtract(rises, allowance, out=steepest[1:-1])
    needed /= lengths
    from_left = steepest[: bridge + 1]
    from_right = steepest[: bridge + 1 : -1]
    np.maximum.accumulate(from_left, out=from_left)
    np.maximum.accumulate(from_right, out=from_right)

    across_bridge = before * from_left.item(-1) if before else 0.0
    across_bridge += after * from_right.item(-1) if after else 0.0
    needed *= lengths
    needed[bridge] = across_bridge
    needed -= rises
    shortfall = 0.0
    if greatest(needed) > allowance:
        shortfall = float(_sum(np.maximum(needed - allowance, 0.0)))
    if len(x) <= MOST_POINTS_IN_ROWS:
        return shortfall
    # The allowances of many small gaps could hide a long, gentle bend.
    some = np.append(np.arange(0, len(x) - 1, _STRIDE), len(x) - 1)
    coarse = _primal(_Gaps.of(x[some], inflection), fitted[some], increasing, allowance)
    return max(shortfall, coarse)


def violations(x: Array, places: Indices, ys: Array, weights: Array, fitted: Array) -> Array:
    """Primal, dual and slackness of many increasing fits, each with its inflection at a point."""
    total_weight = _sum(weights)
    lengths = np.diff(x)
    forces = (ys - fitted) * weights
    pulls = _from_the_right(np.add, forces)
    slackness = np.maximum(np.abs(pulls[:, 0]), np.abs(np.vecdot(forces, fitted)))

    gaps = np.arange(len(lengths))
    is_left = gaps < places[:, None]
    inflections = x[places, None]
    work = lengths * pulls[:, 1:]
    leftwards = _from_the_right(np.add, np.where(is_left, work, 0.0))
    rightwards = np.cumsum(np.where(is_left, 0.0, work), axis=1)
    ramp_lengths = np.where(is_left, inflections - x[:-1], x[1:] - inflections)
    dual = (np.where(is_left, leftwards, rightwards) / ramp_lengths).max(axis=1, initial=0.0)

    # Each gap needs the steepest slope from its own end up to it; the bridge, up to just before it.
    rises = np.diff(fitted)
    is_bridge = gaps == np.minimum(places, len(x) - 2)[:, None]
    slopes = np.where(is_bridge, 0.0, np.maximum((rises - RISE_ALLOWANCE) / lengths, 0.0))
    from_left = np.maximum.accumulate(slopes, axis=1)
    needed = np.where(is_left, from_left, _from_the_right(np.maximum, slopes)) * lengths
    primal = np.maximum(needed - rises - RISE_ALLOWANCE, 0.0).sum(axis=1)
    return np.column_stack([primal, dual / total_weight, slackness / total_weight])


def _from_the_right(function: np.ufunc, rows: Array) -> Array:
    """Accumulate along each row from its last value to its first."""
    return np.asarray(function.accumulate(rows[:, ::-1], axis=1)[:, ::-1])
