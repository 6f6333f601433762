"""Means and differences of groups, with the replicate as the unit."""

import math
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._estimators._transition import Pair
from sshape._inference._comparing._groups import Group
from sshape._inference._intervals._confidence import student

_LEAST_P = 1e-4  # a few readings say nothing of their errors' tails beyond this


class Difference(NamedTuple):
    change: float
    interval: Pair
    p: float


def interval_of(group: Group, level: float) -> Pair:
    """From the spread of its curves, but never narrower than their own errors allow."""
    halves, count = student(level, math.inf) * group.own, len(group.values)
    if count > 1:
        halves = np.fmax(halves, student(level, count - 1) * _error(group.values))
    return group.mean - halves[0], group.mean + halves[1]


def difference(
    values: Array, controls: Array, owns: Array, together: Array, level: float, tests: int
) -> Difference:
    """Welch's test, adjusted for so many `tests` by Šidák's rule, as is its interval.

    `owns` has the standard error that each side's curves themselves allow, and `together` those of
    the change, downwards and upwards. A side that has one curve has only its own error.
    """
    from scipy.special import stdtr

    change, sides = float(values.mean() - controls.mean()), (values, controls)
    level, errors = level ** (1 / tests), [(together, math.inf)]
    if max(map(len, sides)) > 1:
        own = [_error(v) if len(v) > 1 else own for v, own in zip(sides, owns, strict=True)]
        dfs = [len(v) - 1 or math.inf for v in sides]
        with np.errstate(invalid="ignore", divide="ignore"):
            df = 1 / np.sum(np.divide(own, math.hypot(*own)) ** 4 / dfs)
        # Two replicates that agree by chance would lend the pair all the other side's freedom.
        errors.append((np.full(2, math.hypot(*own)), np.fmin(df, 2 * min(dfs))))
    with np.errstate(invalid="ignore", divide="ignore"):
        halves = np.fmax.reduce([student(level, df) * error for error, df in errors])
        towards_zero = int(change < 0)
        p = np.fmax.reduce(
            [2 * stdtr(f, -abs(change) / error[towards_zero]) for error, f in errors]
        )
    return Difference(change, (change - halves[0], change + halves[1]), adjusted(float(p), tests))


def adjusted(p: float, tests: int) -> float:
    return p if math.isnan(p) or p >= 1 else -math.expm1(tests * math.log1p(-p))


def p_in_words(p: float) -> str:
    return "-" if math.isnan(p) else f"< {_LEAST_P:g}" if p < _LEAST_P else f"{p:.2g}"


def _error(values: Array) -> float:
    """Of their mean."""
    return deviation(values) / math.sqrt(len(values))


def deviation(values: Array) -> float:
    """The standard one, with no square that could overflow."""
    return math.hypot(*(values - values.mean())) / math.sqrt(len(values) - 1)
