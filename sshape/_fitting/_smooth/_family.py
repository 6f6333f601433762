"""A family of smooth curves that are all S-shaped, and priors for the kinds among them.

Positions are warped, u = asinh(t), where t is measured from the middle of the transition in units
of its width. The log of the slope has the derivative ``-(u - peak) * exp(g(u))``. Whatever g is,
the slope therefore rises to one peak and then falls. A constant g is nearly a logistic curve.
"""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices

NODES, _WAVES = 88, 12
#: The parameters. The first two are the curve's level at t = 0 and the log of its peak slope.
OFFSET, HEIGHT, PEAK = range(3)
#: Logits of the share of the peak slope that stays in the tails: their mean and half difference.
DRIFT, TILT = 3, 4
#: The terms of g: a step and a dip at the peak, a constant, a trend, and then cosine waves.
STEP, CREST, BEND, SKEW = range(5, 9)
SIZE = SKEW + 1 + _WAVES
_CORE = 0.03  # the half-width in u over which a cusp is rounded
_PINNED = 1e10  # the precision of a parameter that is held


class Kind(NamedTuple):
    """A normal prior on the parameters: standard deviations, or pairs of a mean and one."""

    odds: float  # before the data are seen
    skew: float
    waves: float
    step: tuple[float, float] = (0.0, 0.01)
    crest: tuple[float, float] = (0.0, 0.05)
    drift: tuple[float, float] = (-14.0, 0.01)
    tilt: float = 0.01
    bend: float = 1.6  # the mean; the standard deviation is 1


KINDS = {
    "symmetric": Kind(1.0, skew=0.03, waves=0.08),
    "skewed": Kind(1.0, skew=1.0, waves=0.15),
    "drifting": Kind(0.3, skew=0.1, waves=0.15, drift=(-3.0, 1.2), tilt=0.3),
    "straight middle": Kind(0.4, skew=0.5, waves=0.2, crest=(1.5, 0.5)),
    "irregular": Kind(
        0.5, skew=1.0, waves=1.2, step=(0, 0.3), crest=(0, 0.4), drift=(-4, 2), tilt=1
    ),
    "sudden start": Kind(0.08, skew=0.5, waves=0.3, step=(-7, 1.5), bend=0.7, crest=(0, 0.3)),
    "sudden end": Kind(0.08, skew=0.5, waves=0.3, step=(7, 1.5), bend=0.7, crest=(0, 0.3)),
    "cusp": Kind(0.3, skew=0.5, waves=0.3, step=(0, 0.5), crest=(-2.0, 0.2)),
}


def _prior(kind: Kind) -> Array:
    pairs = [(0, 10), (0, 3), (0, 1), kind.drift, (0, kind.tilt), kind.step, kind.crest]
    return np.array([*pairs, (kind.bend, 1), (0, kind.skew), *[(0, kind.waves)] * _WAVES]).T


#: One row for each kind.
_MEANS, _SPREADS = np.stack([_prior(kind) for kind in KINDS.values()], axis=1)
LOG_ODDS = np.log([kind.odds for kind in KINDS.values()])


class Family:
    """The curves between two values of t. A curve's slope is straight between the nodes."""

    def __init__(self, first: float, last: float) -> None:
        # A second warp keeps most nodes in the transition, however long the tails are.
        start, stop = np.arcsinh(np.arcsinh([first, last]))
        v = np.linspace(start, stop, NODES)
        self.u = np.sinh(v)
        self.t = np.sinh(self.u)
        middles, reach = (v[1:] + v[:-1]) / 2, v[-1] - v[0] + 1
        frequencies = np.arange(1, _WAVES + 1) * np.pi / reach
        sizes = np.sqrt(2.4 / reach) / (1 + (0.6 * frequencies) ** 2)  # a Matérn spectrum
        waves = sizes * np.cos(np.outer(middles - v[0] + 0.5, frequencies))
        self._terms = np.column_stack([np.ones(NODES - 1), middles, waves]).T

    def priors(self, kinds: Indices, peaks: Array | None = None) -> tuple[Array, Array]:
        """The means and precisions of some kinds, perhaps with their peaks held."""
        means, precisions = _MEANS[kinds], _SPREADS[kinds] ** -2.0
        means[:, DRIFT] -= np.log(max(np.ptp(self.t) / 8, 1))  # long tails leave room for less
        if peaks is not None:
            means[:, PEAK], precisions[:, PEAK] = peaks, _PINNED
        return means, precisions

    def integrals(self, t: Array) -> Array:
        """The matrix that turns slopes at the nodes into the rise from 0 to each t."""
        gaps, matrix = np.diff(self.t), np.zeros((len(t) + 1, NODES))
        shares = np.clip((np.append(t, 0.0)[:, None] - self.t[:-1]) / gaps, 0, 1)
        matrix[:, 1:] = gaps * shares**2 / 2
        matrix[:, :-1] += gaps * shares * (1 - shares / 2)
        return np.asarray(matrix[:-1] - matrix[-1])

    def derivatives(self, parameters: Array) -> Array:
        """By curve, parameter and node: the slope's derivative. That by HEIGHT is the slope."""
        p = parameters[:, :, None]
        away = self.u - p[:, PEAK]
        right = np.maximum(away, 0)
        left = right - away
        middle = (away[:, 1:] + away[:, :-1]) / 2
        near = middle * middle + _CORE**2
        dip = np.log(near / (near + 1)) / 2 + 0.9
        bend = np.exp(np.minimum(parameters[:, BEND:] @ self._terms + p[:, CREST] * dip, 9))
        # A step sharpens one side of the peak, and leaves the other as it is.
        step = np.minimum(np.maximum(p[:, STEP], -14), 14)
        rightwards, leftwards = 1 / (1 + np.exp(-2 * step)), 1 / (1 + np.exp(2 * step))
        # How far the log slope climbs towards the peak, or falls beyond it, in each gap.
        pull_up = bend / np.sqrt(2 * rightwards) * (left[:, :-1] - left[:, 1:])
        pull_down = bend / np.sqrt(2 * leftwards) * (right[:, 1:] - right[:, :-1])
        climb = pull_up * (left[:, :-1] + left[:, 1:]) / 2
        fall = pull_down * (right[:, :-1] + right[:, 1:]) / 2
        change, dip_slope = climb - fall, p[:, CREST] * middle / (near * (near + 1))

        # Derivatives of the log slope: at the first node, then their changes, and then summed.
        logs = np.zeros((len(p), SIZE, NODES))
        logs[:, BEND:, 0] = -climb @ self._terms.T
        logs[:, BEND:, 1:] = change[:, None] * self._terms
        logs[:, CREST, 0], logs[:, CREST, 1:] = -(climb * dip).sum(1), change * dip
        eased = climb * leftwards
        logs[:, STEP, 0], logs[:, STEP, 1:] = eased.sum(1), -eased - fall * rightwards
        logs[:, PEAK, 0] = (climb * dip_slope - pull_up).sum(1)
        logs[:, PEAK, 1:] = pull_up + pull_down - change * dip_slope
        np.add.accumulate(logs, 2, out=logs)

        bell, side = np.exp(np.minimum(logs[:, BEND], 0)), np.sign(away)
        drift = 1 / (1 + np.exp(-p[:, DRIFT] - side * p[:, TILT]))
        height = np.exp(np.minimum(p[:, HEIGHT], 50))
        above = height * (1 - drift)
        logs *= (above * bell)[:, None]
        logs[:, HEIGHT] = above * bell + height * drift
        logs[:, DRIFT] = above * drift * (1 - bell)
        logs[:, TILT] = logs[:, DRIFT] * side
        return logs
