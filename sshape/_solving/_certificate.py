"""Check in O(n), from the data and the fitted values alone, that a fit is a projection.

z is the projection of y on a cone if and only if it is in the cone (primal), the residuals have
no positive product with any generator (dual), and they have none with z itself (slackness).
Generators are scaled to height 1, so the last two bound the excess RSS however x is spaced.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, Pair, dot, greatest

if TYPE_CHECKING:
    from sshape._solving._cone import Cone

TOLERANCE = 1e-9
# An error in a value is an error in a slope, which is huge across a small gap. Each rise may
# therefore be off by this much before its slope is held against its neighbours.
RISE_ALLOWANCE = 1e-10
STRIDE = 32

# Small fits spend their time in NumPy's wrappers, which these methods go around.
_cumulate, _sum = np.add.accumulate, np.add.reduce
MOST_POINTS_IN_ROWS = STRIDE**2  # longer fits also need the test for a long, gentle bend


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
    cone: "Cone", y: Array, weights: Array, fitted: Array, rounding: float = 0.0
) -> Certificate:
    """Measure the KKT violations of `fitted`. All is canonical, so the spread of y is about 1.

    `rounding` is the error that each value has from being stored in other units.
    """
    force, total = y - fitted, float(_sum(weights))
    force *= weights
    # pull[k] is the residuals' product with a unit step up just before x[k].
    pull = _cumulate(force[::-1])[::-1]
    slackness = max(abs(pull.item(0)), abs(dot(force, fitted))) / total
    if len(y) == 1:
        return Certificate(0.0, 0.0, slackness)
    if cone.inflection is None:
        primal, dual = greatest(np.maximum.accumulate(fitted) - fitted), greatest(pull[1:])
    else:
        gaps = _Gaps.of(cone.x, float(cone.inflection))
        primal = _primal(gaps, fitted, cone.increasing, RISE_ALLOWANCE + rounding)
        dual = _dual(gaps, pull[1:], cone.increasing)
    return Certificate(primal, max(dual, 0.0) / total, slackness)


def certify_between(
    cone: "Cone", y: Array, weights: Array, fitted: Array, bounds: Pair, rounding: float
) -> Certificate:
    """The same for an increasing fit that must also stay within bounds.

    An end that rests on its bound is held there by a force. With those forces taken off the data,
    the fit must be a plain projection.
    """
    (low, high), size = bounds, max(1.0, float(np.abs(fitted).max()))
    held = y - holding(y, weights, fitted, bounds, size * RISE_ALLOWANCE + rounding) / weights
    plain = certify(cone, held / size, weights, fitted / size, rounding)
    outside = max(low - fitted[0] - rounding, fitted[-1] - high - rounding, 0.0) / size
    return Certificate(max(plain.primal, float(outside)), plain.dual, plain.slackness)


def holding(y: Array, weights: Array, z: Array, bounds: Pair, slack: float) -> Array:
    """At each point, the pull of the data that a bound takes up. Only the two ends have any."""
    force, forces = weights * (y - z), np.zeros(len(y))
    at_low, at_high = z[0] <= bounds[0] + slack, z[-1] >= bounds[1] - slack
    upper_share = (z - z[0]) / (z[-1] - z[0]) if at_low and at_high and z[-1] > z[0] else at_high
    forces[-1] = at_high * max(float(_sum(force * upper_share)), 0.0)
    forces[0] += at_low * min(float(_sum(force)) - forces[-1], 0.0)
    return forces


class _Gaps(NamedTuple):
    """The gaps between points. The inflection point m cuts one of them, the bridge, in two."""

    x: Array
    m: float
    lengths: Array
    bridge: int
    before: float
    after: float

    @classmethod
    def of(cls, x: Array, m: float) -> "_Gaps":
        bridge = min(int(x.searchsorted(m, "right")), len(x) - 1) - 1
        return cls(x, m, x[1:] - x[:-1], bridge, m - x.item(bridge), x.item(bridge + 1) - m)


def _dual(gaps: _Gaps, pull: Array, increasing: bool) -> float:
    """The largest product with a ramp between m and a point, which is the mean pull along it."""
    x, m, lengths, bridge, before, after = gaps
    work, sums, worst = lengths * pull, np.empty(len(x)), 0.0
    for part, way, first in (before, -1, bridge), (after, 1, bridge + 1):  # outwards from m
        work[bridge] = part * pull.item(bridge)
        _cumulate(work[bridge::way], out=sums[first::way])
        if not increasing and (end := x[-1 if way > 0 else 0]) != m:
            # Falling ramps that start at the outer end are allowed too.
            reach = np.abs(end - np.append(m, x[first::way][:-1]))
            worst = max(worst, greatest(-_cumulate(work[bridge::way][::-1]) / reach[::-1]))
    reach = np.abs(x - m)
    reach[bridge], reach[bridge + 1] = before or 1.0, after or 1.0  # no length, and no work
    sums /= reach
    return max(worst, greatest(sums))


def _primal(gaps: _Gaps, z: Array, increasing: bool, allowance: float) -> float:
    """How much rise must be added for slopes to grow from both ends towards m."""
    x, m, lengths, bridge, before, after = gaps
    rises, least = z[1:] - z[:-1], np.empty(len(x) + 1)
    # least[k + 1] becomes the steepest slope from the nearer end up to gap k.
    least[0] = least[-1] = 0.0 if increasing else -np.inf
    needed = np.subtract(rises, allowance, out=least[1:-1])
    needed /= lengths
    left, right = least[: bridge + 1], least[: bridge + 1 : -1]
    np.maximum.accumulate(left, out=left)
    np.maximum.accumulate(right, out=right)
    across = (before and before * left.item(-1)) + (after and after * right.item(-1))
    needed *= lengths
    needed[bridge] = across
    needed -= rises
    shortfall = 0.0
    if greatest(needed) > allowance:
        shortfall = float(_sum(np.maximum(needed - allowance, 0.0)))
    if len(x) > STRIDE**2:  # the allowances of many small gaps could hide a long, gentle bend
        coarse = np.append(np.arange(0, len(x) - 1, STRIDE), len(x) - 1)
        return max(shortfall, _primal(_Gaps.of(x[coarse], m), z[coarse], increasing, allowance))
    return shortfall


def violations(x: Array, places: Indices, ys: Array, weights: Array, fitted: Array) -> Array:
    """Primal, dual and slackness of each row, whose inflection is x at its place."""
    force, total, lengths = (ys - fitted) * weights, np.add.reduce(weights), np.diff(x)
    pull = np.cumsum(force[:, ::-1], axis=1)[:, ::-1]
    slackness = np.maximum(np.abs(pull[:, 0]), np.abs(np.vecdot(force, fitted)))

    gaps, m = np.arange(len(lengths)), x[places, None]
    is_left, work = gaps < places[:, None], lengths * pull[:, 1:]
    leftwards = np.cumsum((work * is_left)[:, ::-1], axis=1)[:, ::-1]
    sums = np.where(is_left, leftwards, np.cumsum(work * ~is_left, axis=1))
    dual = (sums / np.where(is_left, m - x[:-1], x[1:] - m)).max(axis=1, initial=0.0)

    # Each gap needs the steepest slope from its own end up to it; the bridge, up to just before it.
    rises, bridge = np.diff(fitted), np.minimum(places, len(x) - 2)[:, None]
    slopes = np.where(gaps == bridge, 0.0, np.maximum((rises - RISE_ALLOWANCE) / lengths, 0.0))
    from_right = np.maximum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
    needed = np.where(is_left, np.maximum.accumulate(slopes, axis=1), from_right) * lengths
    primal = np.maximum(needed - rises - RISE_ALLOWANCE, 0.0).sum(axis=1)
    return np.column_stack([primal, dual / total, slackness / total])
