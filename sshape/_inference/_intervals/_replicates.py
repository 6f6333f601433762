"""What the replicates of a pooled curve add to its intervals, by the jackknife."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Array
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import refitted
from sshape._estimators._smooth._choice import smooth
from sshape._inference._intervals._confidence import student
from sshape._inference._intervals._limits import band

_MOST = 10  # more replicates than this are left out several at a time


@lru_cache(maxsize=2)  # a summary asks for each estimate
def without_each(chain: Chain) -> list[Chain]:
    """The same fit with each replicate left out in turn; none, unless it has several."""
    rows = chain.data.observations
    if rows.replicates is None:
        return []
    used = rows.used_rows()
    turns = np.unique(rows.replicates[used], return_inverse=True)[1] % _MOST
    others = []
    for turn in range(turns.max() + 1) if turns.any() else ():
        aside = np.append(
            used[turns == turn], np.empty(0, np.intp) if rows.outliers is None else rows.outliers
        )
        other = refitted(chain.exact, chain.data.without(aside))
        others.append(smooth(other, insist=True) if chain.lead.smoothed else other)
    return others


def pooled_band(chain: Chain, x: Array, level: float) -> tuple[Array, Array]:
    """The limits of the curve at each x, as every output has them."""
    others = [other.curve.at(x) for other in without_each(chain)]
    return widened(chain.curve.at(x), band(chain, x, level), others, level)


def widened(
    value: ArrayLike, ends: tuple[ArrayLike, ArrayLike], others: Sequence[ArrayLike], level: float
) -> tuple[Array, Array]:
    """Limits that also hold those which the `others`, each without one replicate, give."""
    found, half = np.array(others, float), 0.0
    if (count := len(found)) > 1:
        with np.errstate(invalid="ignore", over="ignore"):
            half = np.nan_to_num(student(level, count - 1) * np.sqrt(count - 1) * found.std(axis=0))
    return np.minimum(ends[0], np.subtract(value, half)), np.maximum(ends[1], np.add(value, half))
