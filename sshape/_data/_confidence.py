"""Confidence levels, seeds, and the critical values that go with a level."""

from functools import lru_cache
from numbers import Integral

from sshape._data._arrays import number_between
from sshape._errors import InputError

USUAL_LEVEL = 0.95


def read_level(level: object) -> float:
    """Check a confidence level."""
    return number_between("level", level, 0.5, 0.999)


def read_seed(seed: object) -> int:
    """Check the seed of a simulation."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"{seed=} is not valid; pass a non-negative integer")
    return int(seed)


@lru_cache(maxsize=64)
@lru_cache(maxsize=64)  # one curve's intervals share a few
def student(level: float, df: float) -> float:
    """The two-sided critical value of Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))
