"""What all intervals need: a valid level, and enough points to estimate the noise."""

from functools import lru_cache
from numbers import Integral

import numpy as np

from sshape._data._arrays import number_between
from sshape._errors import InputError
from sshape._estimators._chain import Transition
from sshape._inference._noise import Noise

USUAL_LEVEL = 0.95
LEAST_FREEDOM, TOO_FEW = 3, "too few points to estimate the noise"
_FEWEST_STEPS = 4
_FEWEST_FOR_SMOOTH = 6  # rows; its priors stand in for the residuals that it lacks


def read_level(level: object) -> float:
    """Check a confidence level."""
    return number_between("level", level, 0.5, 0.999)


def read_seed(seed: object) -> int:
    """Check the seed of a simulation."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"{seed=} is not valid; pass a non-negative integer")
    return int(seed)


def lack_of_freedom(fit: Transition, noise: Noise) -> str | None:
    """Counts show their own noise. Other readings must outnumber the curve's free values."""
    rows, used, asked = fit.data.count, fit.free_values, fit.smoothed or fit.kept_because
    if fit.data.observations.known.cumulative:
        steps = 0 if fit.curve.is_flat else np.count_nonzero(np.diff(fit.data.y))
        return None if steps >= _FEWEST_STEPS else f"a total must change {_FEWEST_STEPS} times"
    can_smooth = rows >= _FEWEST_FOR_SMOOTH and fit.shape == "s"
    if noise.binomial or round(rows - used) >= LEAST_FREEDOM or (asked and can_smooth):
        return None
    return (
        f"the curve has {used:.2g} free values for {rows} rows, and an interval needs "
        f"{LEAST_FREEDOM} rows more than that{'; the smooth fit needs fewer' if can_smooth else ''}"
    )


def require_freedom(fit: Transition, noise: Noise) -> None:
    if reason := lack_of_freedom(fit, noise):
        raise InputError(f"{TOO_FEW}: {reason}")


@lru_cache(maxsize=64)
def student(level: float, df: float) -> float:
    """The two-sided critical value of Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))
