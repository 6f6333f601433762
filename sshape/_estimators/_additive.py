"""A sum of one curve for each feature, by backfitting."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, dot, freeze
from sshape._data._axis import Labelled
from sshape._data._canonical import CanonicalData
from sshape._data._observations import read_observations
from sshape._data._options import CHAINED, DIRECTIONS, SYMMETRIC, Constraint, Options, orient
from sshape._errors import InputError, require_choice
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import least_squares
from sshape._estimators._smooth._choice import smooth
from sshape._estimators._transition import Transition
from sshape._solving._curve import Curve
from sshape._solving._solver import Solver

LINEAR = "linear"
_FREE_ROUNDS = 8  # after which a term changes only for the better, so that none can cycle
_LEAST_NOISE = 0.05  # of the spread of y, as the measure of a move


class Term(NamedTuple):
    name: str
    shape: str
    direction: str
    is_smooth: bool
    solver: Solver


def backfit(
    table: Array, y: Array, weights: Array, terms: Sequence[Term], tolerance: float, rounds: int
) -> tuple[float, list[Chain], int, bool]:
    """Fit each term in turn to what the others leave.

    Returns the intercept, the terms, the number of rounds, and whether they settled.
    """
    if not weights.any():
        raise InputError("every sample weight is zero; at least one must be positive")
    # A row that is repeated is one row of that weight, and the order of rows plays no part.
    rows, places = np.unique(np.column_stack([table, y])[weights > 0], axis=0, return_inverse=True)
    y = rows[:, -1]
    counts = np.asarray(np.bincount(places.ravel(), weights[weights > 0]), np.float64)
    weights = counts / counts.sum()
    intercept = float(weights @ y)
    problems = [_problem(term, x, y, counts) for term, x in zip(terms, rows.T, strict=False)]
    least = _LEAST_NOISE**2 * float(weights @ (y - intercept) ** 2)
    values, chains = _straight(rows[:, :-1], y - intercept, weights), dict[int, Chain]()
    left = y - intercept - values.sum(0)
    for count in range(1, max(rounds, 1) + 1):
        moved = 0.0
        for i, (term, (data, constraint)) in enumerate(zip(terms, problems, strict=True)):
            partial = left + values[i]
            found = list(_candidates(data.with_y(partial), constraint, term))
            found += [chains[i]] if count > _FREE_ROUNDS else []
            best = min(found, key=lambda each: _cost(each, partial, weights))
            chains[i] = best = _centred(best, weights)
            moved = max(moved, weights @ (best.fitted - values[i]) ** 2)
            left, values[i] = partial - best.fitted, best.fitted
        if is_settled := bool(moved <= tolerance**2 * max(dot(weights * left, left), least)):
            break
    return intercept, list(chains.values()), count, is_settled


def _straight(table: Array, y: Array, weights: Array) -> Array:
    """The terms of a linear fit, from which correlated features have far less to exchange."""
    table = (table - weights @ table) / np.where(spans := np.ptp(table, axis=0), spans, np.inf)
    roots = np.sqrt(weights)
    return np.asarray((table * np.linalg.lstsq(table * roots[:, None], y * roots, 1e-6)[0]).T)


def _problem(term: Term, x: Array, y: Array, weights: Array) -> tuple[CanonicalData, Constraint]:
    require_choice("shape", term.shape, [*DIRECTIONS, LINEAR])
    shape = "s" if term.shape == LINEAR else term.shape
    is_free = term.direction == "auto" and "auto" not in DIRECTIONS[shape]
    options = Options(shape, None if is_free else term.direction)
    rows = read_observations(Labelled(x, term.name), Labelled(y, "effect"), weights, options)
    return CanonicalData(rows), options.constraint(None)


def _candidates(data: CanonicalData, constraint: Constraint, term: Term) -> Iterator[Chain]:
    """A smooth term may also be a line or nothing, which is all that a weak feature can support."""
    exact = least_squares(data, constraint, term.solver)
    can_smooth = exact.lead.direction != "free" and term.shape not in ("monotone", SYMMETRIC)
    if len(data.x) < 2 or not ((term.is_smooth and can_smooth) or term.shape == LINEAR):
        yield exact
        return
    if term.shape in ("convex", "concave"):  # which is an S whose inflection point is at one end
        end = data.design.item(orient(term.shape, exact.lead.direction).end or 0)
        half = replace(exact.lead, shape="s", inflection=end, fixed=True)
        exact = replace(exact, shape="s", transitions=(half,))
    if term.shape not in CHAINED:
        x, y, weights = data.x, data.y, data.weights
        x = x - np.average(x, weights=weights)
        slope = dot(weights * x, y) / dot(weights * x, x)
        goes = {"increasing": slope > 0, "decreasing": slope < 0}.get(term.direction, True)
        if goes:
            yield _line(exact, term, slope * x[[0, -1]])
        if not goes or term.shape != LINEAR:
            yield _line(exact, term, np.zeros(2))
    if term.shape != LINEAR:
        yield replace(smooth(exact), shape=term.shape)


def _line(exact: Chain, term: Term, ends: Array) -> Chain:
    data, shape = exact.data, "s" if term.shape == LINEAR else term.shape
    curve = Curve(freeze(data.design[[0, -1]]), freeze(data.levels(ends)), np.zeros(1))
    line = exact.lead.smoothed_as(curve, data.design.item(0), 1 + bool(ends.any()))
    if ends.any():
        line.direction = "increasing" if ends[1] > ends[0] else "decreasing"
    return replace(exact.smoothed_as([line]), shape=shape)


def _cost(chain: Chain, y: Array, weights: Array) -> float:
    """Akaike's. The corners of a broken line were sought, and so count thrice."""
    left = y - chain.fitted
    spread = max(float(weights @ (left - weights @ left) ** 2), 1e-300)
    values = chain.free_values if chain.lead.smoothed else 3 * chain.free_values
    return len(y) * math.log(spread) + tuned.TERM_PENALTY * values


def _centred(chain: Chain, weights: Array) -> Chain:
    """Least squares terms are so already."""
    if not chain.source:
        return chain
    mean, exact = float(weights @ chain.fitted), chain.source

    def lowered(part: Transition) -> Transition:
        curve = part.curve._replace(y=freeze(part.curve.y - mean))
        own = part.source and lowered(part.source)
        data = own.data if own else part.data.with_y(part.data.observations.y - mean)
        return replace(part, data=data, levels=part.levels - mean, given_curve=curve, source=own)

    parts = [lowered(part) for part in chain.transitions]
    data = exact.data.with_y(exact.data.observations.y - mean) if parts[1:] else parts[0].data
    exact = replace(exact, data=data, transitions=[part.exact for part in parts])
    return replace(chain, data=data, transitions=parts, source=exact)
