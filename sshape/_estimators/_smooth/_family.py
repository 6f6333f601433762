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

_ORIGIN = np.zeros(1)
_EVENLY = np.linspace(0, 1, NODES)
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

    @property
    def moments(self) -> list[Pair]:
        """The mean and the standard deviation of each parameter, in their order."""
        return [
            (0, 10),  # OFFSET
            (0, 3),  # HEIGHT
            (0, 1),  # PEAK
            self.drift,
            (0, self.tilt),
            self.step,
            self.crest,
            (self.bend, 1),
            (0, self.skew),
            *[(0, self.waves)] * WAVES,
        ]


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
SUDDEN = "sudden start", "sudden end"
LOG_ODDS = np.log([prior.odds for prior in PRIORS.values()])
_MOMENTS = np.array([prior.moments for prior in PRIORS.values()])
_MEANS = _MOMENTS[:, :, 0].copy()
_PRECISIONS = _MOMENTS[:, :, 1] ** -2.0


def indices_of(*priors: str) -> Indices:
    """The places of some priors among them all."""
    return np.array([list(PRIORS).index(name) for name in priors])


class Moments(NamedTuple):
    """Those of some priors, with a row for each prior and a column for each parameter."""

    means: Array
    precisions: Array


class Derivatives(NamedTuple):
    """By curve, parameter and place.

    Those by HEIGHT, which is a logarithm, are the slope itself and the rise since t = 0.
    """

    of_slopes: Array  # at each node
    of_values: Array  # at the places that were asked for


class Family:
    """The curves between two values of t. A curve's slope is straight between the nodes."""

    def __init__(self, first: float, last: float) -> None:
        """Lay the nodes from the `first` t to the `last`, and the terms of g between them."""
        # A second warp, v = asinh(u), keeps most nodes in the transition however long the tails.
        start, stop = np.arcsinh(np.arcsinh([first, last]))
        v = start + (stop - start) * _EVENLY
        self.u = np.sinh(v)
        self.t = np.sinh(self.u)

        middles = (v[1:] + v[:-1]) / 2
        length = stop - start + 1  # with a margin of a half at each end
        frequencies = _HARMONICS / length
        amplitudes = math.sqrt(2.4 / length) / (1 + (0.6 * frequencies) ** 2)  # a Matérn spectrum
        phases = (middles - start + 0.5)[:, None] * frequencies
        #: By gap and parameter, what that multiplies in g wherever the peak is.
        self.terms = np.zeros((NODES - 1, SIZE))
        self.terms[:, BEND] = 1.0
        self.terms[:, SKEW] = middles
        self.terms[:, SKEW + 1 :] = amplitudes * np.cos(phases)

        self._means = _MEANS.copy()
        # Long tails leave room for less drift.
        self._means[:, DRIFT] -= np.log(max((self.t[-1] - self.t[0]) / 8, 1))

    @property
    def nodes(self) -> tuple[Array, Array, Array]:
        """As the kernel takes them."""
        return self.u, self.t, self.terms

    def moments(self, priors: Indices, peaks: Array | None = None) -> Moments:
        """Those of some priors, perhaps with their peaks held."""
        means = self._means[priors]
        precisions = _PRECISIONS[priors]
        if peaks is not None:
            means[:, PEAK] = peaks
            precisions[:, PEAK] = _PINNED
        return Moments(means, precisions)

    def derivatives(self, parameters: Array, at: Array = _ORIGIN) -> Derivatives:
        """Those of each curve's slopes, and of its values at some t."""
        from sshape._estimators._smooth._kernel import evaluate

        curves = len(parameters)
        of_slopes = np.empty((curves, NODES, SIZE))
        of_values = np.empty((curves, SIZE, len(at)))
        evaluate(parameters, self.nodes, at, of_slopes, of_values, np.empty((NODES, SIZE)))
        return Derivatives(of_slopes.transpose(0, 2, 1), of_values)
