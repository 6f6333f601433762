"""The arithmetic of the smooth fit, compiled. Importing this loads Numba.

A curve is described in `_family`, and `p` is always its parameters. Nothing here allocates. A loop
over a length that is not a constant is vectorised, where one over SIZE is unrolled.
"""

import math
from typing import NamedTuple

from sshape._data._arrays import Array, Pair
from sshape._estimators._smooth import BEND, CREST, DRIFT, HEIGHT, OFFSET, PEAK, SIZE, STEP, TILT
from sshape._solving._compiler import Compiler

_COMPILER = Compiler("the smooth fit", __file__, {"contract", "reassoc", "arcp", "nsz"})
inner = _COMPILER.inline  # unless they are inlined, they round differently once they are cached
entry = _COMPILER.entry

_CORE = 0.03  # the half-width in u over which a cusp is rounded
_SETTLED = 0.02  # a gain in deviance that is not worth another step
_PATIENCE = 30  # steps like the next, to come near the best; with 6, precise data lose coverage
_MOST_STEPS = 60

# The columns that `_describe_gaps` fills in.
_DIP = 0  # what CREST multiplies in g
_DIP_SLOPE = 1
_EXP_G = 2
# The rows of the table of bins.
_Y = 0
_WEIGHT = 1
_CAUCHY_SCALE = 2  # of the error of a known level; 0 for a bin of readings
# The rows of the scratch space for each bin.
_RESIDUAL = 0
_STEP_WEIGHT = 1
_WEIGHTED = 2
# The rows of a prior.
_MEAN = 0
_PRECISION = 1

Nodes = tuple[Array, Array, Array]  # a family's u, t and terms


class Bins(NamedTuple):
    """The data. These two records are passed as plain tuples, which Numba takes in faster."""

    places: Array
    table: Array
    totals: int  # so many of the first hold the steps from one value to the next
    df: float
    fixed_rss: float


class Workspace(NamedTuple):
    """The memory in which `maximise` works."""

    dampings: Array  # for each search; 0 once it has ended
    slopes: Array
    values: Array
    areas: Array
    by_bin: Array
    factor: Array  # Cholesky's, and in its last row the step


@inner
def _describe_gaps(p: Array, u: Array, terms: Array, gaps: Array) -> None:
    """Fill in three columns for each gap between two nodes. Short loops are vectorised."""
    for j in range(len(terms)):
        from_peak = (u[j] + u[j + 1]) / 2 - p[PEAK]
        square = from_peak * from_peak + _CORE**2
        gaps[j, _DIP] = square / (square + 1)
        gaps[j, _DIP_SLOPE] = from_peak / (square * (square + 1))
    for j in range(len(terms)):
        gaps[j, _DIP] = math.log(gaps[j, _DIP]) / 2 + 0.9
    for j in range(len(terms)):
        g = p[CREST] * gaps[j, _DIP]
        for k in range(BEND, SIZE):
            g += p[k] * terms[j, k]
        gaps[j, _EXP_G] = min(g, 9.0)
    for j in range(len(terms)):
        gaps[j, _EXP_G] = math.exp(gaps[j, _EXP_G])


@inner
def _slopes_on_side(p: Array, u: Array, terms: Array, gaps: Array, side: int, out: Array) -> None:
    """By node and parameter: the slope's derivative, from the peak outwards to one side.

    That by HEIGHT is the slope itself: a bell, on top of a drift.
    """
    # A step sharpens one side of the peak, and leaves the other as it is.
    bluntness = 1 / (1 + math.exp(2 * side * min(max(p[STEP], -14.0), 14.0)))
    sharpness = 1 / math.sqrt(2 * bluntness)
    drift = 1 / (1 + math.exp(min(-side * p[TILT] - p[DRIFT], 700.0)))
    height = math.exp(min(p[HEIGHT], 50.0))
    peak = p[PEAK]
    crest = p[CREST]

    # The bell's logarithm so far, and its derivatives.
    log_bell = 0.0
    by_peak = 0.0
    by_crest = 0.0
    by_terms = gaps[len(terms)]
    for k in range(len(by_terms)):
        by_terms[k] = 0.0

    for count in range(len(u)):
        node = count if side > 0 else len(u) - 1 - count
        if (u[node] > peak) != (side > 0):
            continue
        previous = node - side if count else node
        gap = min(previous, node, len(terms) - 1)
        start = max(side * (u[previous] - peak), 0.0)
        stop = side * (u[node] - peak)
        rate = gaps[gap, _EXP_G] * sharpness * (stop - start)
        fall = rate * (start + stop) / 2
        log_bell -= fall
        by_crest -= fall * gaps[gap, _DIP]
        by_peak += side * rate + fall * crest * gaps[gap, _DIP_SLOPE]

        bell = height * (1 - drift) * math.exp(max(log_bell, -200.0))
        row = out[node]
        terms_here = terms[gap]
        for k in range(len(by_terms)):
            by_terms[k] -= fall * terms_here[k]
            row[k] = bell * by_terms[k]
        row[HEIGHT] = bell + height * drift
        row[PEAK] = bell * by_peak
        row[CREST] = bell * by_crest
        row[STEP] = bell * log_bell * side * (1 - bluntness)
        row[DRIFT] = drift * (height * (1 - drift) - bell)
        row[TILT] = side * row[DRIFT]


@inner
def _locate(t: Array, place: float, gap: int) -> tuple[int, float, float]:
    """The gap of a place, sought from a guess, and the weights of its ends in the area so far."""
    while gap < len(t) - 2 and t[gap + 1] < place:
        gap += 1
    while gap and t[gap] > place:
        gap -= 1
    run = min(max(place, t[gap]), t[gap + 1]) - t[gap]
    of_right = run * run / (t[gap + 1] - t[gap]) / 2
    return gap, run - of_right, of_right


@inner
def _integrate(slopes: Array, t: Array, places: Array, values: Array, areas: Array) -> None:
    """By parameter and place: the derivative of the curve's value, by the trapezium rule.

    That by HEIGHT is its rise since t = 0.
    """
    at_origin = areas[len(t) - 1]
    for k in range(len(at_origin)):
        areas[0, k] = 0.0
    for node in range(1, len(t) - 1):
        half_gap = (t[node] - t[node - 1]) / 2
        left = slopes[node - 1]
        right = slopes[node]
        before = areas[node - 1]
        area = areas[node]
        for k in range(len(area)):
            area[k] = before[k] + half_gap * (left[k] + right[k])

    gap, of_left, of_right = _locate(t, 0.0, len(t) // 2)
    for k in range(len(at_origin)):
        at_origin[k] = areas[gap, k] + of_left * slopes[gap, k] + of_right * slopes[gap + 1, k]
    at_origin[OFFSET] = -1.0
    for i in range(len(places)):
        gap, of_left, of_right = _locate(t, places[i], gap)
        left = slopes[gap]
        right = slopes[gap + 1]
        area = areas[gap]
        for k in range(SIZE):
            values[k, i] = area[k] - at_origin[k] + of_left * left[k] + of_right * right[k]


@_COMPILER.part
def _curve(p: Array, nodes: Nodes, at: Array, slopes: Array, values: Array, work: Array) -> None:
    u, t, terms = nodes
    _describe_gaps(p, u, terms, work)
    for side in range(-1, 2, 2):
        _slopes_on_side(p, u, terms, work, side, slopes)
    _integrate(slopes, t, at, values, work)


@entry
def evaluate(ps: Array, nodes: Nodes, at: Array, slopes: Array, values: Array, work: Array) -> None:
    """Fill in the derivatives of the slopes and of the values, for each row of parameters."""
    for curve in range(len(ps)):
        _curve(ps[curve], nodes, at, slopes[curve], values[curve], work)


@inner
def _deviance(
    p: Array, prior: Array, values: Array, table: Array, df: float, fixed_rss: float, by_bin: Array
) -> Pair:
    """-2 log posterior, and the RSS. Each bin's residual and weight in a step are filled in too."""
    bins = table.shape[1]
    rss = fixed_rss
    for i in range(bins):
        by_bin[_RESIDUAL, i] = table[_Y, i] - p[OFFSET] * values[OFFSET, i] - values[HEIGHT, i]
        rss += table[_WEIGHT, i] * by_bin[_RESIDUAL, i] ** 2

    deviance = 0.0
    for i in range(bins):
        by_bin[_STEP_WEIGHT, i] = table[_WEIGHT, i] * df / rss
        scale = table[_CAUCHY_SCALE, i]
        if scale:
            by_bin[_STEP_WEIGHT, i] = 2 / (scale**2 + by_bin[_RESIDUAL, i] ** 2)
            deviance += 2 * math.log(1 + (by_bin[_RESIDUAL, i] / scale) ** 2)
    for k in range(SIZE):
        deviance += prior[_PRECISION, k] * (p[k] - prior[_MEAN, k]) ** 2
    return deviance + df * math.log(rss), rss


@inner
def _normal_equations(p: Array, prior: Array, values: Array, by_bin: Array, out: Array) -> None:
    """Fill in Gauss and Newton's Hessian, and below that the gradient."""
    bins = values.shape[1]
    for k in range(SIZE):
        gradient = 0.0
        for i in range(bins):
            by_bin[_WEIGHTED, i] = by_bin[_STEP_WEIGHT, i] * values[k, i]
            gradient += by_bin[_WEIGHTED, i] * by_bin[_RESIDUAL, i]
        for m in range(0, k + 1, 3):  # three sums at once take hardly longer than one
            first = second = third = 0.0
            for i in range(bins):
                first += by_bin[_WEIGHTED, i] * values[m, i]
                second += by_bin[_WEIGHTED, i] * values[m + 1, i]
                third += by_bin[_WEIGHTED, i] * values[m + 2, i]
            out[k, m] = first
            out[k, m + 1] = second
            out[k, m + 2] = third
        for m in range(k):
            out[m, k] = out[k, m]
        out[k, k] += prior[_PRECISION, k]
        out[SIZE, k] = gradient - prior[_PRECISION, k] * (p[k] - prior[_MEAN, k])


@inner
def _solve_for_step(equations: Array, prior: Array, damping: float, factor: Array) -> float:
    """Solve the damped normal equations by Cholesky's method, and return the expected gain.

    The gradient is factored as one more row, so that the last row of `factor` becomes the step.
    The factor's diagonal is kept as its reciprocal.
    """
    step = factor[SIZE]
    gain = 0.0
    for m in range(SIZE):
        rest = equations[m, m] + damping * max(prior[_PRECISION, m], 1.0)
        for i in range(m):
            rest -= factor[m, i] ** 2
        reciprocal = 1 / math.sqrt(max(rest, 1e-300))
        factor[m, m] = reciprocal
        for k in range(m + 1, SIZE + 1):
            rest = equations[k, m]
            for i in range(m):
                rest -= factor[k, i] * factor[m, i]
            factor[k, m] = rest * reciprocal
        gain += step[m] ** 2
    for k in range(SIZE - 1, -1, -1):
        step[k] *= factor[k, k]
        for i in range(k):
            step[i] -= factor[k, i] * step[k]
    return gain


@entry
def maximise(
    parameters: Array,
    priors: Array,
    nodes: Nodes,
    bins: tuple[Array, Array, int, float, float],
    pruning: tuple[int, float, float],
    results: Array,
    workspace: tuple[Array, ...],
) -> None:
    """Levenberg and Marquardt's method for several searches, which take a step each in turn.

    Each of `results` gets the normal equations, and in its last row the deviance and the RSS.
    """
    places, table, totals, df, fixed_rss = bins
    dampings, slopes, values, areas, by_bin, factor = workspace
    group_size, ceiling, margin = pruning
    trial = factor[SIZE]  # first the step, and then the parameters that it leads to
    scores = results[:, SIZE + 1]
    for steps in range(_MOST_STEPS + 1):
        for search in range(len(parameters)):
            prior = priors[search]
            if steps and dampings[search]:
                gain = _solve_for_step(results[search], prior, dampings[search], factor)
                to_beat = ceiling
                first = search - search % group_size
                for rival in range(first, first + group_size):
                    to_beat = min(to_beat, scores[rival, 0] + margin)
                if not (gain > _SETTLED and scores[search, 0] - _PATIENCE * gain < to_beat):
                    dampings[search] = 0.0
            if not dampings[search]:
                continue

            for k in range(SIZE):
                trial[k] = parameters[search, k] + (trial[k] if steps else 0.0)
            _curve(trial, nodes, places, slopes, values, areas)
            for k in range(SIZE):
                for i in range(totals - 1, 0, -1):
                    values[k, i] -= values[k, i - 1]
            deviance, rss = _deviance(trial, prior, values, table, df, fixed_rss, by_bin)
            if steps and not deviance < scores[search, 0]:
                dampings[search] = 8 * dampings[search] + 1
                continue

            if steps:
                dampings[search] /= 4
            _normal_equations(trial, prior, values, by_bin, results[search])
            scores[search, 0] = deviance
            scores[search, 1] = rss
            for k in range(SIZE):
                parameters[search, k] = trial[k]


@entry
def invert(matrices: Array, log_determinants: Array) -> None:
    """Gauss and Jordan's method, in place. Positive definite matrices need no exchange of rows."""
    for index in range(len(matrices)):
        matrix = matrices[index]
        log_determinants[index] = 0.0
        for k in range(SIZE):
            pivot_row = matrix[k]
            pivot = pivot_row[k]
            log_determinants[index] += math.log(abs(pivot))
            pivot_row[k] = 1.0
            for i in range(len(pivot_row)):
                pivot_row[i] /= pivot
            for m in range(SIZE):
                if m != k:
                    row = matrix[m]
                    multiple = row[k]
                    row[k] = 0.0
                    for i in range(len(row)):
                        row[i] -= multiple * pivot_row[i]
