"""What all intervals need: a valid level, and enough points to estimate the noise."""

from numbers import Integral

from sshape._data._arrays import number_between
from sshape._errors import InputError
from sshape._fitting._solution import Solution

LEAST_FREEDOM = 3


def read_level(level: object) -> float:
    """Check a confidence level."""
    return number_between("level", level, 0.5, 0.999)


def read_seed(seed: object) -> int:
    """Check the seed of a simulation."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed={seed!r} is not valid; pass a non-negative integer")
    return int(seed)


def freedom(solution: Solution) -> int:
    """The residual degrees of freedom: rows less the values that the curve was free to choose."""
    rows, used = solution.data.count, solution.curve.parameters
    if rows - used < LEAST_FREEDOM:
        raise InputError(
            f"too few points to estimate the noise: the curve has {used} free values for {rows} "
            f"rows, and an interval needs {LEAST_FREEDOM} rows more than that"
        )
    return rows - used
