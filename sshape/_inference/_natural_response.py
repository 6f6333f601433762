"""Tell whether a proportion levels off inside 0 or 1, or has merely not got there yet.

This is Finney's test for a natural response: the likelihood ratio of a logit model in which that
level is free, against one in which it is 0 or 1. The model serves the test alone, and no estimate.
"""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._estimators._chain import Chain

_CRITICAL_DEVIANCE = 3.84  # chi-squared with one degree of freedom, at 5%
_LEAST_CHANCE = 0.005  # of a success or a failure, so that one stray trial proves nothing
_NO_DOSE = -1e3  # where a zero dose stands, on a scale that puts the other doses from -1 to 1
_FEWEST_ON_A_PLATEAU = 3  # doses
_ON_A_PLATEAU = 0.1  # of the change, within which a dose's response is at a level


class Logit(NamedTuple):
    """A logistic curve that was fitted to counts."""

    deviance: float  # but for a constant
    shares: Array  # of the way from its lower level to its upper one, at each dose


def levels_off_inside(fit: Chain, at_upper_level: bool) -> bool:
    """Whether the counts of a fit with no known levels clearly stop short of 0, or of 1.

    A skewed curve that is still on its way also fails the test. So the level must have been seen:
    in an untreated group, or at three doses.
    """
    middle = float(fit.levels.min() + fit.levels.max()) / 2
    lower = (0.0, middle)
    upper = (middle, 1.0)
    free = _fit_logit(fit, lower, upper)
    if at_upper_level:
        held = _fit_logit(fit, lower, (1.0, 1.0))
        is_level = free.shares > 1 - _ON_A_PLATEAU
    else:
        held = _fit_logit(fit, (0.0, 0.0), upper)
        is_level = free.shares < _ON_A_PLATEAU
    was_seen = is_level.sum() >= _FEWEST_ON_A_PLATEAU or (fit.data.has_zero_dose and is_level[0])
    dispersion = fit.noise.size**2
    return bool(was_seen and held.deviance - free.deviance > _CRITICAL_DEVIANCE * dispersion)


def _fit_logit(fit: Chain, lower: tuple[float, float], upper: tuple[float, float]) -> Logit:
    """The likeliest logistic curve whose two levels lie in these ranges."""
    from scipy.optimize import minimize
    from scipy.special import expit

    data = fit.data
    trials = data.weights / data.canonical_weight(1.0)
    proportions = data.levels(data.y)
    doses = data.design[int(data.has_zero_dose) :]
    x = np.interp(data.design, doses[[0, -1]], [-1, 1], left=_NO_DOSE)

    def deviance(parameters: Array) -> float:
        middle, slope, low, high = parameters
        chances = low + (high - low) * expit(slope * (x - middle))
        chances = chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
        logs = proportions * np.log(chances) + (1 - proportions) * np.log1p(-chances)
        return float(-2 * trials @ logs)

    middle = np.interp(fit.curve.crossing(0.5), doses[[0, -1]], [-1, 1])
    slope = 4.0 if fit.lead.direction == "increasing" else -4.0
    start = [middle, slope, min(fit.levels.min(), lower[1]), max(fit.levels.max(), upper[0])]
    best = minimize(deviance, start, bounds=[(None, None), (None, None), lower, upper])
    middle, slope = best.x[:2]
    return Logit(float(best.fun), expit(slope * (x - middle)))
