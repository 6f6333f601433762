"""Allow for how replicates or clusters differ, by leaving out each in turn."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Array, Mask
from sshape._data._canonical import CanonicalData
from sshape._data._confidence import student
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import refitted
from sshape._estimators._smooth._choice import smooth
from sshape._inference._estimate import Dimension, Estimate

#: With two replicates, Student's t would make most intervals four times as wide as their noise
#: needs. With these degrees of freedom they hold the truth in 90% of runs even if replicates differ
#: enormously.
_FEWEST_DF = 1.3
_MOST_FOLDS = 10  # more replicates than this are left out several at a time


def folds(replicates: ArrayLike, most: int = _MOST_FOLDS) -> list[Mask]:
    """The rows that are left out each time; none, unless there are several replicates."""
    _, codes = np.unique(replicates, return_inverse=True)
    codes %= most
    return [codes == fold for fold in range(codes.max() + 1)] if codes.any() else []


@lru_cache(maxsize=2)  # a summary asks for each estimate
def without_each(chain: Chain) -> list[Chain]:
    """The same fit with each replicate left out in turn."""
    rows = chain.data.observations
    if rows.replicates is None:
        return []
    used = rows.used_rows()
    left_out = [np.append(used[fold], rows.set_aside) for fold in folds(rows.replicates[used])]
    return [refitted_alike(chain, chain.data.without(each)) for each in left_out]


def refitted_alike(chain: Chain, data: CanonicalData) -> Chain:
    """The same kind of fit, exact or smooth, to slightly different data."""
    refit = refitted(chain.exact, data)
    return smooth(refit, insist=True) if chain.lead.smoothed else refit


def jackknife_margin(others: Sequence[ArrayLike], level: float) -> Array:
    """Half of Tukey's interval, from k values that each lack one replicate: t √(k - 1) sd."""
    count = len(others)
    if count < 2:
        return np.zeros(())
    critical = student(level, max(count - 1, _FEWEST_DF))
    with np.errstate(invalid="ignore", over="ignore"):
        margin = critical * np.sqrt(count - 1) * np.array(others, float).std(axis=0)
    return np.asarray(np.nan_to_num(margin))


def jackknifed(
    estimate: Estimate, others: Sequence[Estimate], dimension: Dimension, level: float
) -> Estimate:
    """An estimate whose interval also holds the jackknife's. The `others` each lack a replicate."""
    value = estimate.value
    numbers = [other.number for other in others if other.number is not None]
    if not numbers or value is None or estimate.interval is None:
        return estimate
    if value and dimension.is_signed and all(number / value > 0 for number in numbers):
        margin = float(jackknife_margin([math.log(number / value) for number in numbers], level))
        low, high = sorted([value * math.exp(-margin), value * math.exp(min(margin, 700))])
    else:
        margin = float(jackknife_margin(numbers, level))
        low = value - margin
        high = value + margin
    own_low, own_high = estimate.interval
    return estimate._replace(interval=(min(low, own_low), max(high, own_high)))
