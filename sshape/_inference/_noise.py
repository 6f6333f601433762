"""What all intervals need: a valid level, and enough points to estimate the noise."""

from numbers import Integral

import numpy as np

from sshape._data._arrays import Array, Indices, number_between
from sshape._errors import InputError
from sshape._fitting._solution import Solution

LEAST_FREEDOM = 3
_FEWEST_NEIGHBOURS = 30  # rows from which the local noise level is estimated


def read_level(level: object) -> float:
    """Check a confidence level."""
    return number_between("level", level, 0.5, 0.999)


def read_seed(seed: object) -> int:
    """Check the seed of a simulation."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed={seed!r} is not valid; pass a non-negative integer")
    return int(seed)


def freedom(solution: Solution) -> float:
    """The residual degrees of freedom: rows less the values that the curve was free to choose."""
    rows, used = solution.data.count, solution.free_values
    if round(rows - used) < LEAST_FREEDOM:
        raise InputError(
            f"too few points to estimate the noise: the curve has {used:.2g} free values for "
            f"{rows} rows, and an interval needs {LEAST_FREEDOM} rows more than that"
        )
    return rows - used


def local_variance(solution: Solution, places: Indices) -> tuple[Array, float]:
    """The canonical variance at unit weight near some design points, and its degrees of freedom."""
    data = solution.data
    n, share = data.count, freedom(solution) / data.count
    groups = np.arange(n) if data.groups is None else data.groups
    residuals = data.canonical_lengths(data.observations.kept()[1] - solution.levels[groups])
    order = np.argsort(groups, kind="stable")
    sums = np.append(0.0, np.cumsum((data.row_weights * residuals**2)[order]))
    firsts = groups[order].searchsorted(np.arange(len(data.design) + 1))
    # A window of whole groups, so that the order of the rows cannot matter.
    width = min(n, max(_FEWEST_NEIGHBOURS, round(n ** (2 / 3))))
    places = np.minimum(places, len(data.design) - 1)
    start = np.clip((firsts[places] + firsts[places + 1] - width) // 2, 0, n - width)
    stop = firsts[firsts.searchsorted(start + width)]
    start = firsts[firsts.searchsorted(start, "right") - 1]
    return (sums[stop] - sums[start]) / ((stop - start) * share), width * share


def student(level: float, spare: float) -> float:
    """The two-sided critical value of Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(spare, (1 + level) / 2))
