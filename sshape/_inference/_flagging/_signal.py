"""Whether the data change with x by more than noise would."""

import math
from dataclasses import replace

from sshape._estimators._chain import Chain
from sshape._inference import _calibration as tuned
from sshape._inference._flagging._windows import Windows
from sshape._solving._cones._isotonic import unimodal
from sshape._solving._cones._search import squares

_MANY_POINTS = 30  # from which on windows find a signal that the shape misses
_TOO_FEW_ROWS = 5  # no test has power on so few


def has_signal(exact: Chain, clean: Chain) -> bool:
    """`clean` is the fit without outliers."""
    n, trimmed = len(clean.data.y), clean.data.observations.outliers is not None
    # The free values that an S, and any curve that turns once, were seen to take from pure noise.
    of_an_s, of_a_turn = 1 + 0.6 * math.log(n), 2.3 * math.log(len(exact.data.y) + 1)
    chance = tuned.SIGNAL_CHANCE / tuned.TRIMMED_NOISE if trimmed else tuned.SIGNAL_CHANCE
    if _explains(clean, clean.misfit, of_an_s + of_a_turn * (len(clean.transitions) - 1), chance):
        return True
    if n >= _MANY_POINTS:  # with no signal there are no levels for the noise to follow
        windows = Windows(clean, replace(clean.noise, variance_slope=0.0))
        return max(windows.climbs(tuned.CLIMB_CAUTION)) > 0
    y, weights = exact.data.y, exact.data.weights
    return _explains(
        exact, squares(y, weights, unimodal(y, weights)), of_a_turn, tuned.SIGNAL_CHANCE / 2
    )


def _explains(chain: Chain, misfit: float, values: float, chance: float) -> bool:
    """Whether a shape that is worth so many free values explains more than it would of noise."""
    from scipy.special import betaincinv

    data, noise = chain.data, chain.noise
    gain, left = squares(data.y, data.weights, 0.0) - misfit, misfit + data.within
    df = max(data.count - 1 - values, 1.0)
    if noise.binomial:  # the variance is that at the proportion of all the trials
        df, level = noise.df, data.levels(0 * data.y[0])
        left = df * noise.canonical(data, noise.size) * float(noise.relative(level)) ** 2
    elif data.count <= _TOO_FEW_ROWS:
        return gain > tuned.NEARLY_ALL * (gain + left)
    return bool(gain > betaincinv(values / 2, df / 2, 1 - chance) * (gain + left))
