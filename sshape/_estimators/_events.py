"""Readings that count events, whose errors have a longer tail than normal ones.

Where events are rare, a single one lies many standard deviations from the curve, and is no outlier.
Bernstein's inequality says how much further than a normal error such a reading may stray.
"""

import numpy as np

from sshape._data._arrays import Array
from sshape._data._canonical import CanonicalData
from sshape._estimators._noise import Noise

_SKEWED = 0.15  # a coefficient of variation, from which on a count's skewness is plain to see
_OFF_GRID = 0.1  # of a step, by which a count may be off once it is rescaled and rounded


def event_size(data: CanonicalData, noise: Noise) -> float:
    """How far one event moves a mean whose canonical weight is 1. It is 0 for other readings.

    Events that come in clumps, as excess dispersion shows, count as larger ones.
    """
    if noise.binomial:
        return data.canonical_length(noise.size**2) * data.canonical_weight(1.0)
    y = data.observations.kept().y
    event = _step(y)
    middle = noise.lowest / 2 + noise.highest / 2
    if event and y.min() >= 0 and middle > 0:  # as for a negative binomial count
        clump = 2 * noise.size * (noise.size / middle) - event
        clump = min(clump, float(y.max()))  # it cannot exceed the largest reading
        event = max(event, clump)
    return data.canonical_length(event) * data.canonical_weight(noise.weight)


def extra_margin(event: Array | float, standard_errors: Array | float) -> Array:
    """What to add to a normal margin of so many standard errors, if one event has this size."""
    return np.asarray(event * np.square(standard_errors) / 3)


def are_small_counts(data: CanonicalData, noise: Noise) -> bool:
    """Whether the readings are counts so near to zero that their errors are skewed by nature."""
    y = data.observations.kept().y
    return bool(_step(y)) and y.min() >= 0 and noise.size > _SKEWED * float(y.mean())


def _step(y: Array) -> float:
    """The step of an even grid on which all the readings lie and some repeat, or else 0."""
    values = np.unique(y)
    if not 1 < len(values) < len(y):
        return 0.0
    gaps = np.diff(values)
    if gaps.min() < gaps.max() * np.finfo(float).eps:  # no such grid could be seen
        return 0.0
    steps = gaps / gaps.min()
    return float(gaps.min()) if np.abs(steps - np.round(steps)).max() <= _OFF_GRID else 0.0
