"""The least squares chain of any shape, and how many transitions it should have."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

import sshape._calibration as tuned
from sshape._data._canonical import CanonicalData
from sshape._data._options import BENDING, CHAINED, MOST_TRANSITIONS, Constraint
from sshape._errors import InputError, given
from sshape._estimators._chain import Chain
from sshape._estimators._cuts import SIGNS, Plan, Stretches, flat_between, polished, rise_and_fall
from sshape._estimators._exact import fit_exact
from sshape._estimators._sketches import Sketches, count_swings
from sshape._estimators._transition import Transition
from sshape._solving._solver import Solver

_DIRECTIONS = {1.0: "increasing", -1.0: "decreasing"}
_MOST_POINTS = 4000  # beyond these, cuts are sought only between the bins of a shorter curve
_BINS = 1000
_USUAL_MOST = 4  # transitions. More are sought only if the data plainly swing more often
_SEARCHES_FOR_CUTS = 25  # about, to hold a slow backend to its limits
_SEARCHES_FOR_A_REFIT = 10  # likewise
_ONE_IS_AN_OUTLIER = 16  # points, from which on a gain that one alone makes is not a transition


def least_squares(data: CanonicalData, constraint: Constraint, solver: Solver) -> Chain:
    """The exact fit of one shape, or of a chain of them."""
    shape, direction, _, count = constraint
    if shape not in CHAINED:
        transition = fit_exact(data, constraint, solver)
        return Chain(data, shape, (transition,), solver.answered, solver.again)

    solver.check_search_size(len(data.x), _SEARCHES_FOR_CUTS)
    if count and count > len(data.x):
        asked = given("transitions", count)
        raise InputError(f"{asked} needs as many different x, not {len(data.x)}")
    coarse = _coarse(data)
    plan = _best_plan(Stretches(coarse, solver), constraint, solver)
    plan = plan._replace(edges=_refined(plan.edges, coarse, data))
    chain = cut_in_flats(_carry_out(data, shape, plan, solver))
    if shape == "auto" and direction != "auto":
        chain.wanted = direction
    return chain


def cut_in_flats(chain: Chain, slack: float = 0.0) -> Chain:
    """Move each cut towards the flat between its transitions, for at most `slack` variances."""
    if len(chain.transitions) < 2:
        return chain
    data = chain.data
    plan = _plan_of(chain, data)
    solver = chain.solver().for_repeats(len(data.x), _SEARCHES_FOR_A_REFIT)
    coarse = _coarse(data)
    stretches = Stretches(coarse, solver)
    if slack:
        noisiest = float(chain.noise.relative(chain.levels).max())
        slack = slack * chain.noise.canonical(coarse, chain.noise.size) * noisiest**2

    bins_per_point = len(coarse.x) / len(data.x)
    before = [round(edge * bins_per_point) for edge in plan.edges]
    edges = list(before)
    for i, (first, second) in enumerate(pairwise(chain.transitions), 1):
        goal = round((plan.edges[i - 1] + flat_between(first, second)) * bins_per_point)
        edges[i] = stretches.towards(goal, edges[i - 1 : i + 2], plan.signs[i - 1 : i + 1], slack)
    if edges == before:
        return chain
    plan = plan._replace(edges=_refined(edges, coarse, data))
    return replace(chain, transitions=_carry_out(data, chain.shape, plan, solver).transitions)


def refitted(chain: Chain, data: CanonicalData) -> Chain:
    """The same shape on other data, with its directions and its cuts where they are."""
    solver = chain.solver().for_repeats(len(data.x), _SEARCHES_FOR_A_REFIT)
    if chain.shape in CHAINED:
        refit = _carry_out(data, chain.shape, _plan_of(chain, data), solver)
    else:
        (only,) = chain.transitions
        fixed = only.inflection if only.fixed and chain.shape not in BENDING else None
        refit = least_squares(data, Constraint(chain.shape, only.direction, fixed), solver)
    refit.wanted = chain.wanted
    refit.context = chain.context
    return refit


def mark_alone(transitions: Sequence[Transition]) -> None:
    """Tell each transition whether it is the only one that goes its way."""
    directions = [transition.direction for transition in transitions]
    for transition in transitions:
        transition.alone = directions.count(transition.direction) == 1


def _coarse(data: CanonicalData) -> CanonicalData:
    return data if len(data.x) <= _MOST_POINTS else data.binned(_BINS)


def _refined(edges: Sequence[int], coarse: CanonicalData, data: CanonicalData) -> tuple[int, ...]:
    """Edges between bins, as edges between the points of the whole data."""
    return tuple(edge * len(data.x) // len(coarse.x) for edge in edges)


def _plan_of(chain: Chain, data: CanonicalData) -> Plan:
    """The plan that cuts some data where a chain is cut."""
    starts = [transition.data.design[0] for transition in chain.transitions[1:]]
    edges = 0, *data.design.searchsorted(starts).tolist(), len(data.x)
    signs = tuple(1.0 if each.direction == "increasing" else -1.0 for each in chain.transitions)
    return Plan(math.nan, edges, signs)


def _carry_out(data: CanonicalData, shape: str, plan: Plan, solver: Solver) -> Chain:
    """Fit an S to each stretch of a plan."""
    transitions = []
    for (start, stop), sign in zip(pairwise(plan.edges), plan.signs, strict=True):
        if start < stop:
            constraint = Constraint("s", _DIRECTIONS[sign])
            transitions.append(fit_exact(data.part(start, stop), constraint, solver))
    mark_alone(transitions)
    return Chain(data, shape, tuple(transitions), solver.answered, solver.again)


def _best_plan(stretches: Stretches, constraint: Constraint, solver: Solver) -> Plan:
    if constraint.shape == "rise-fall":
        first_signs = [s for s in SIGNS if constraint.direction in ("auto", _DIRECTIONS[s])]
        return rise_and_fall(stretches, first_signs)
    if count := constraint.transitions:
        return polished(stretches, Sketches(stretches, max(count, _USUAL_MOST)).of(count))
    return polished(stretches, _worthwhile_plan(stretches, solver))


def _worthwhile_plan(stretches: Stretches, solver: Solver) -> Plan:
    """Add transitions while their gain is both significant and large enough to matter."""
    data = stretches.data
    least_gain = (tuned.LEAST_GAIN * np.ptp(data.y)) ** 2 * data.weights.sum()
    least_change = tuned.LEAST_TRANSITION * np.ptp(data.levels(data.y))
    counts = {*range(2, _USUAL_MOST + 1), max(count_swings(data), 2)}
    most = min(MOST_TRANSITIONS, len(data.x) // 3)

    usual_sketches = Sketches(stretches, _USUAL_MOST)
    plan = usual_sketches.of(1)
    chain = _carry_out(data, "auto", plan, solver)
    for count in sorted(count for count in counts if count <= most):
        added = count - len(plan.signs)
        if plan.rss <= added * least_gain:
            break
        sketches = usual_sketches if count <= _USUAL_MOST else Sketches(stretches, count)
        longer_plan = sketches.of(count)
        if plan.rss - longer_plan.rss <= added * least_gain:
            continue
        longer = _carry_out(data, "auto", longer_plan, solver)
        are_large = min(map(_trimmed_change, longer.transitions)) > least_change
        penalty = added * tuned.TRANSITION_PENALTY * math.log(data.count)
        if are_large and _deviance_saved(chain, longer) > penalty:
            plan = longer_plan
            chain = longer
    return plan


def _trimmed_change(transition: Transition) -> float:
    """Its change but for its outermost points, which least squares follows wherever they lie."""
    levels = transition.levels
    trimmed = len(levels) // 20
    return float(abs(levels[-1 - trimmed] - levels[trimmed]))


def _deviance_saved(shorter: Chain, longer: Chain) -> float:
    """By a longer chain: df log(1 + F / df), where F is its gain over the variance that is left."""
    data = longer.data
    noise = longer.noise
    gains = data.weights * (shorter.residuals**2 - longer.residuals**2)
    # Under either chain alone, a stretch of zeros would seem to have next to no noise.
    gains /= (noise.relative(shorter.levels) ** 2 + noise.relative(longer.levels) ** 2) / 2
    gain = gains.sum()
    if len(gains) >= _ONE_IS_AN_OUTLIER:
        gain -= gains.max()
    variance = noise.canonical(data, noise.size) * noise.correlation.inflation
    if gain <= 0 or not variance:
        return 0.0
    return noise.df * math.log1p(gain / variance / noise.df)
