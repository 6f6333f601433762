"""A family of smooth curves that are all S-shaped, and several priors on it.

Positions are warped, u = asinh(t), where t is measured from the middle of the transition in units
of its width. The log of the slope has the derivative ``-(u - peak) * exp(g(u))``. Whatever g is,
the slope therefore rises to one peak and then falls. A constant g is nearly a logistic curve.
"""

import math
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, Pair
from sshape._estimators._smooth import BEND, DRIFT, NODES, PEAK, SIZE, SKEW, WAVES

_ORIGIN, _EVENLY = np.zeros(1), np.linspace(0, 1, NODES)
_HARMONICS = np.pi * np.arange(1, WAVES + 1)
_PINNED = 1e10  # the precision of a parameter that is held


class Prior(NamedTuple):
    """A normal prior on the parameters: standard deviations, or pairs of a mean and one."""

    odds: float  # before the data are seen
    skew: float
    waves: float
    step: Pair = (0.0, 0.01)
    crest: Pair = (0.0, 0.05)
    drift: Pair = (-14.0, 0.01)
    tilt: float = 0.01
    bend: float = 1.6  # the mean; the standard deviation is 1


PRIORS = {
    "symmetric": Prior(1.0, skew=0.03, waves=0.08),
    "skewed": Prior(1.0, skew=1.0, waves=0.15),
    "drifting": Prior(0.3, skew=0.1, waves=0.15, drift=(-3.0, 1.2), tilt=0.3),
    "straight middle": Prior(0.4, skew=0.5, waves=0.2, crest=(1.5, 0.5)),
    "irregular": Prior(0.5, 1.0, 1.2, step=(0, 0.3), crest=(0, 0.4), drift=(-4, 2), tilt=1),
    "sudden start": Prior(0.08, skew=0.5, waves=0.3, step=(-7, 1.5), bend=0.7, crest=(0, 0.3)),
    "sudden end": Prior(0.08, skew=0.5, waves=0.3, step=(7, 1.5), bend=0.7, crest=(0, 0.3)),
    "cusp": Prior(0.3, skew=0.5, waves=0.3, step=(0, 0.5), crest=(-2.0, 0.2)),
}


def _moments(prior: Prior) -> Array:
    pairs = [(0, 10), (0, 3), (0, 1), prior.drift, (0, prior.tilt), prior.step, prior.crest]
    return np.array([*pairs, (prior.bend, 1), (0, prior.skew), *[(0, prior.waves)] * WAVES]).T


#: One row for each prior.
_MEANS, _SPREADS = np.stack([_moments(prior) for prior in PRIORS.values()], axis=1)
_PRECISIONS = _SPREADS**-2.0
LOG_ODDS = np.log([prior.odds for prior in PRIORS.values()])


class Family:
    """The curves between two values of t. A curve's slope is straight between the nodes."""

    def __init__(self, first: float, last: float) -> None:
        # A second warp keeps most nodes in the transition, however long the tails are.
        start, stop = np.arcsinh(np.arcsinh([first, last]))
        v = start + (stop - start) * _EVENLY
        self.u = np.sinh(v)
        self.t = np.sinh(self.u)
        middles, reach = (v[1:] + v[:-1]) / 2, stop - start + 1
        frequencies = _HARMONICS / reach
        sizes = math.sqrt(2.4 / reach) / (1 + (0.6 * frequencies) ** 2)  # a Matérn spectrum
        #: By gap and parameter, what that multiplies in g wherever the peak is.
        self.terms = np.zeros((NODES - 1, SIZE))
        self.terms[:, BEND], self.terms[:, SKEW] = 1.0, middles
        self.terms[:, SKEW + 1 :] = sizes * np.cos((middles - start + 0.5)[:, None] * frequencies)
        self._means = _MEANS.copy()
        # Long tails leave room for less drift.
        self._means[:, DRIFT] -= np.log(max((self.t[-1] - self.t[0]) / 8, 1))

    def moments(self, priors: Indices, peaks: Array | None = None) -> tuple[Array, Array]:
        """The means and precisions of some priors, perhaps with their peaks held."""
        means, precisions = self._means[priors], _PRECISIONS[priors]
        if peaks is not None:
            means[:, PEAK], precisions[:, PEAK] = peaks, _PINNED
        return means, precisions

    def derivatives(self, parameters: Array, at: Array = _ORIGIN) -> tuple[Array, Array]:
        """By curve and parameter: those of its slope at each node, and of its value at some t.

        Those by HEIGHT are the slope itself, and the rise since t = 0.
        """
        from sshape._estimators._smooth._kernel import evaluate

        curves, areas = len(parameters), np.empty((NODES, SIZE))
        slopes, values = np.empty((curves, NODES, SIZE)), np.empty((curves, SIZE, len(at)))
        evaluate(parameters, (self.u, self.t, self.terms), at, slopes, values, areas)
        return slopes.transpose(0, 2, 1), values
