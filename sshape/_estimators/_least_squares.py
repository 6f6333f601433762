"""The least squares chain of any shape, and how many transitions it should have."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

import sshape._calibration as tuned
from sshape._data._canonical import CanonicalData
from sshape._data._options import CHAINED, MOST_TRANSITIONS, Constraint
from sshape._errors import InputError, given
from sshape._estimators import _cuts
from sshape._estimators._chain import Chain, Transition
from sshape._estimators._cuts import SIGNS, Plan, Sketches, Stretches
from sshape._estimators._exact import fit_exact
from sshape._solving._solver import Solver

_WAYS = {1.0: "increasing", -1.0: "decreasing"}
#: Beyond so many points, cuts are sought only between the bins of a shorter curve.
EXACT_UP_TO, _BINS = 4000, 1000
_USUAL_MOST = 4  # transitions. More are sought only if the data plainly swing more often
_SEARCHES_FOR_CUTS, _REFITS = 25, 10  # about, to hold a slow backend to its limits
_ONE_IS_AN_OUTLIER = 16  # points, from which on a gain that one alone makes is not a transition


def least_squares(data: CanonicalData, constraint: Constraint, solver: Solver) -> Chain:
    shape, direction, _, count = constraint
    if shape not in CHAINED:
        part = fit_exact(data, constraint, solver)
        return Chain(data, shape, (part,), solver.answered, solver.again)
    solver.check_search_size(len(data.x), _SEARCHES_FOR_CUTS)
    if count and count > len(data.x):
        said = given("transitions", count)
        raise InputError(f"{said} needs as many different x, not {len(data.x)}")
    coarse = _coarse(data)
    stretches = Stretches(coarse, solver)
    if shape == "rise-fall":
        signs = tuple(sign for sign in SIGNS if direction in ("auto", _WAYS[sign]))
        plan = _cuts.rise_and_fall(stretches, signs)
    elif count:
        plan = _cuts.polished(stretches, Sketches(stretches, max(count, _USUAL_MOST)).of(count))
    else:
        plan = _cuts.polished(stretches, _worthwhile(stretches, solver))
    edges = tuple(edge * len(data.x) // len(coarse.x) for edge in plan.edges)
    chain = cut_between(_carry_out(data, shape, plan._replace(edges=edges), solver))
    chain.wanted = None if direction == "auto" or shape == "rise-fall" else direction
    return chain


def cut_between(chain: Chain, slack: float = 0.0) -> Chain:
    """Move each cut towards the flat between its transitions, for at most `slack` variances."""
    if len(parts := chain.transitions) < 2:
        return chain
    data, plan, solver = chain.data, _plan_of(chain, chain.data), chain.solver()
    solver = solver.for_repeats(len(data.x), _REFITS)
    coarse = _coarse(data)
    slack = slack and slack * chain.noise.canonical(coarse, chain.noise.size)
    slack *= slack and float(chain.noise.relative(chain.levels).max()) ** 2
    scale, stretches = len(coarse.x) / len(data.x), Stretches(coarse, solver)
    edges = list(before := [round(edge * scale) for edge in plan.edges])
    for i, pair in enumerate(pairwise(parts), 1):
        goal = round((plan.edges[i - 1] + _cuts.flat_between(*pair)) * scale)
        edges[i] = stretches.towards(goal, edges[i - 1 : i + 2], plan.signs[i - 1 : i + 1], slack)
    if edges == before:
        return chain
    edges = [edge * len(data.x) // len(coarse.x) for edge in edges]
    moved = _carry_out(data, chain.shape, plan._replace(edges=tuple(edges)), solver)
    return replace(chain, transitions=moved.transitions)


def refitted(chain: Chain, data: CanonicalData) -> Chain:
    """The same shape on other data, with its directions and its cuts where they are."""
    solver, first = chain.solver().for_repeats(len(data.x), _REFITS), chain.transitions[0]
    if chain.shape in CHAINED:
        new = _carry_out(data, chain.shape, _plan_of(chain, data), solver)
    else:
        fixed = first.inflection if first.fixed else None
        new = least_squares(data, Constraint(chain.shape, first.direction, fixed), solver)
    new.wanted = chain.wanted
    new.context = chain.context
    return new


def _coarse(data: CanonicalData) -> CanonicalData:
    return data if len(data.x) <= EXACT_UP_TO else data.binned(_BINS)


def _plan_of(chain: Chain, data: CanonicalData) -> Plan:
    starts = [each.data.design[0] for each in chain.transitions[1:]]
    edges = 0, *data.design.searchsorted(starts).tolist(), len(data.x)
    signs = tuple(1.0 if each.direction == "increasing" else -1.0 for each in chain.transitions)
    return Plan(math.nan, edges, signs)


def mark_alone(parts: Sequence[Transition]) -> None:
    for part in parts:
        part.alone = sum(other.direction == part.direction for other in parts) == 1


def _carry_out(data: CanonicalData, shape: str, plan: Plan, solver: Solver) -> Chain:
    parts = [
        fit_exact(data.part(start, stop), Constraint("s", _WAYS[sign]), solver)
        for (start, stop), sign in zip(pairwise(plan.edges), plan.signs, strict=True)
        if start < stop
    ]
    mark_alone(parts)
    return Chain(data, shape, tuple(parts), solver.answered, solver.again)


def _worthwhile(stretches: Stretches, solver: Solver) -> Plan:
    """Add transitions while their gain is both beyond doubt and large enough to matter."""
    data, few = stretches.data, Sketches(stretches, _USUAL_MOST)
    plan, most = few.of(1), min(MOST_TRANSITIONS, len(data.x) // 3)
    chain = _carry_out(data, "auto", plan, solver)
    least = (tuned.LEAST_GAIN * np.ptp(data.y)) ** 2 * data.weights.sum()
    small = tuned.LEAST_TRANSITION * np.ptp(data.levels(data.y))
    counts = {*range(2, _USUAL_MOST + 1), max(_cuts.swings(data), 2)}
    for count in sorted(count for count in counts if count <= most):
        added = count - len(plan.signs)
        if plan.rss <= added * least:
            break
        longer = (few if count <= _USUAL_MOST else Sketches(stretches, count)).of(count)
        if plan.rss - longer.rss > added * least:
            other = _carry_out(data, "auto", longer, solver)
            price = added * tuned.TRANSITION_PENALTY * math.log(data.count)
            if min(map(_change, other.transitions)) > small and _significance(chain, other) > price:
                plan, chain = longer, other
    return plan


def _change(part: Transition) -> float:
    """But for its outermost points, which a least squares fit follows wherever they lie."""
    trimmed = len(part.levels) // 20
    return float(abs(part.levels[-1 - trimmed] - part.levels[trimmed]))


def _significance(shorter: Chain, longer: Chain) -> float:
    """The gain of a longer chain, in units of the variance that is left about it."""
    data, noise = longer.data, longer.noise
    gains = data.weights * (shorter.residuals**2 - longer.residuals**2)
    # Under either chain alone, a stretch of zeros would seem to have next to no noise.
    gains /= (noise.relative(shorter.levels) ** 2 + noise.relative(longer.levels) ** 2) / 2
    gain = gains.sum() - gains.max() * (len(gains) >= _ONE_IS_AN_OUTLIER)
    variance = noise.canonical(data, noise.size) * noise.correlation.inflation
    if gain <= 0 or not variance:
        return 0.0
    return noise.df * math.log1p(gain / variance / noise.df)  # as the variance is unsure
