"""A sum of one curve for each feature, by Hastie and Tibshirani's (1990) backfitting.

Each term in turn is fitted to what the others leave. For probabilities and counts, that is done on
the scale of the link with Fisher's weights, which they call local scoring.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, dot
from sshape._errors import InputError
from sshape._estimators._chain import Chain
from sshape._estimators._families import Gaussian
from sshape._estimators._terms import Term

_FREE_ROUNDS = 8  # after which a term changes only for the better, so that none can cycle
_REWEIGHTED_ROUNDS = 4  # after which the weights stay as they are, for the same reason
_LEAST_NOISE = 0.05  # of the spread of y, as the measure of a move
_LINEAR_STEPS = 8  # of Fisher's scoring, for the start
_RIDGE = 1.0  # the precision of a standardised slope there, which keeps that start moderate


class Additive(NamedTuple):
    intercept: float
    terms: list[Chain]
    rounds: int
    is_settled: bool


def backfit(
    table: Array,
    y: Array,
    weights: Array,
    terms: Sequence[Term],
    family: Gaussian,
    tolerance: float,
    most_rounds: int,
) -> Additive:
    """It stops when no term moves by a share `tolerance` of the noise in a round."""
    table, y, counts = _distinct_rows(table, y, weights)
    y = family.moderated(y, counts)
    intercept, effects = _linear_start(table, y, counts, family)
    chains: list[Chain | None] = [None] * len(terms)
    for rounds in range(1, max(most_rounds, 1) + 1):
        if rounds == 1 or (family.is_reweighted and rounds <= _REWEIGHTED_ROUNDS):
            residuals, variances = family.working(y, intercept + effects.sum(axis=0))
            weights = counts * variances
            shares = weights / weights.sum()
            # Centre each part anew under these weights, which changes no prediction.
            means = effects @ shares
            effects -= means[:, None]
            intercept += float(means.sum() + shares @ residuals)
            residuals -= shares @ residuals
            least_variance = _LEAST_NOISE**2 * float(shares @ (residuals + effects.sum(0)) ** 2)
            designs = [term.data(x, y, weights) for term, x in zip(terms, table.T, strict=True)]

        largest_move = 0.0
        for i, term in enumerate(terms):
            partial = residuals + effects[i]
            rival = chains[i] if rounds > _FREE_ROUNDS else None
            chain = chains[i] = term.fit(designs[i].with_y(partial), rival, family.is_reweighted)
            largest_move = max(largest_move, shares @ (chain.fitted - effects[i]) ** 2)
            effects[i] = chain.fitted
            residuals = partial - chain.fitted
        variance = max(dot(shares * residuals, residuals), least_variance)
        is_settled = bool(largest_move <= tolerance**2 * variance)
        if is_settled:
            break
    return Additive(intercept, list(filter(None, chains)), rounds, is_settled)


def _distinct_rows(table: Array, y: Array, weights: Array) -> tuple[Array, Array, Array]:
    """A row that is repeated is one row of that weight, and the order of rows plays no part."""
    if not weights.any():
        raise InputError("every sample weight is zero; at least one must be positive")
    is_used = weights > 0
    rows, places = np.unique(np.column_stack([table, y])[is_used], axis=0, return_inverse=True)
    counts = np.asarray(np.bincount(places.ravel(), weights[is_used]), np.float64)
    return rows[:, :-1], rows[:, -1], counts


def _linear_start(table: Array, y: Array, counts: Array, family: Gaussian) -> tuple[float, Array]:
    """The intercept and each term of a linear model, from which features have less to exchange."""
    shares = counts / counts.sum()
    spans = np.ptp(table, axis=0)
    table = (table - shares @ table) / np.where(spans, spans, np.inf)
    intercept = float(family.link(np.array(shares @ y)))
    if not family.is_reweighted:
        roots = np.sqrt(shares)
        slopes = np.linalg.lstsq(table * roots[:, None], (y - intercept) * roots, 1e-6)[0]
        return intercept, np.asarray((table * slopes).T)

    sds = np.sqrt(shares @ table**2)
    design = np.column_stack([np.ones(len(y)), table / np.where(sds, sds, 1)])
    ridge = np.append(0, np.full(len(sds), _RIDGE))
    coefficients = np.append(intercept, np.zeros(len(sds)))
    for _ in range(_LINEAR_STEPS):
        residuals, variances = family.working(y, design @ coefficients)
        weighted = design.T * (counts * variances)
        gradient = weighted @ residuals - ridge * coefficients
        step = np.linalg.solve(weighted @ design + np.diag(ridge), gradient)
        coefficients += step / max(1, np.abs(design @ step).max() / 4)  # no leap is trusted
    return float(coefficients[0]), np.asarray((design * coefficients).T[1:])
