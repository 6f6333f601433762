"""The arithmetic of the smooth fit, compiled. Importing this loads Numba.

A curve is described in `_family`. Nothing here allocates. A loop over a length that is not a
constant is vectorised, where one over SIZE is unrolled.
"""

import math

from sshape._data._arrays import Array, Pair
from sshape._estimators._smooth import BEND, CREST, DRIFT, HEIGHT, OFFSET, PEAK, SIZE, STEP, TILT
from sshape._solving._compiler import Compiler

_COMPILER = Compiler("the smooth fit", __file__, {"contract", "reassoc", "arcp", "nsz"})
# Unless they are inlined, inner functions round differently once they have been cached.
inner, entry = _COMPILER.inline, _COMPILER.entry

Nodes = tuple[Array, Array, Array]  # a family's u, t and terms
Data = tuple[Array, Array, int, float, float]
Race = tuple[int, float, float]

_CORE = 0.03  # the half-width in u over which a cusp is rounded
_SETTLED = 0.02  # a gain in deviance that is not worth another step
_PATIENCE = 30  # steps like the next, to come near the best; with 6, precise data lose coverage
_MOST_STEPS = 60


@inner
def _bends(p: Array, u: Array, terms: Array, gaps: Array) -> None:
    """For each gap between two nodes: the dip that CREST multiplies, its slope, and exp(g)."""
    for j in range(len(terms)):
        middle = (u[j] + u[j + 1]) / 2 - p[PEAK]
        near = middle * middle + _CORE**2
        gaps[j, 0], gaps[j, 1] = near / (near + 1), middle / (near * (near + 1))
    for j in range(len(terms)):
        gaps[j, 0] = math.log(gaps[j, 0]) / 2 + 0.9
    for j in range(len(terms)):
        g = p[CREST] * gaps[j, 0]
        for k in range(BEND, SIZE):
            g += p[k] * terms[j, k]
        gaps[j, 2] = min(g, 9.0)
    for j in range(len(terms)):
        gaps[j, 2] = math.exp(gaps[j, 2])


@inner
def _side(p: Array, u: Array, terms: Array, gaps: Array, way: int, slopes: Array) -> None:
    """By node and parameter: the slope's derivative, from the peak outwards to one side.

    That by HEIGHT is the slope itself: a bell, on top of a drift.
    """
    # A step sharpens one side of the peak, and leaves the other as it is.
    blunt = 1 / (1 + math.exp(2 * way * min(max(p[STEP], -14.0), 14.0)))
    drift = 1 / (1 + math.exp(min(-way * p[TILT] - p[DRIFT], 700.0)))
    peak, crest, sharpness = p[PEAK], p[CREST], 1 / math.sqrt(2 * blunt)
    height = math.exp(min(p[HEIGHT], 50.0))
    # The bell's logarithm so far, and its derivatives; those by the terms of g are in `sums`.
    log, by_peak, by_crest, sums = 0.0, 0.0, 0.0, gaps[len(terms)]
    for k in range(len(sums)):
        sums[k] = 0.0
    for turn in range(len(u)):
        j = turn if way > 0 else len(u) - 1 - turn
        if (u[j] > peak) != (way > 0):
            continue
        before = j - way if turn else j
        gap = min(before, j, len(terms) - 1)
        start, stop = max(way * (u[before] - peak), 0.0), way * (u[j] - peak)
        pull = gaps[gap, 2] * sharpness * (stop - start)
        fall = pull * (start + stop) / 2
        log -= fall
        by_crest -= fall * gaps[gap, 0]
        by_peak += way * pull + fall * crest * gaps[gap, 1]

        bell, row, own = height * (1 - drift) * math.exp(max(log, -200.0)), slopes[j], terms[gap]
        for k in range(len(sums)):
            sums[k] -= fall * own[k]
            row[k] = bell * sums[k]
        row[HEIGHT], row[PEAK], row[CREST] = bell + height * drift, bell * by_peak, bell * by_crest
        row[STEP] = bell * log * way * (1 - blunt)
        row[DRIFT] = drift * (height * (1 - drift) - bell)
        row[TILT] = way * row[DRIFT]


@inner
def _integral(t: Array, place: float, j: int) -> tuple[int, float, float]:
    """The gap of a place, sought from gap j on, and the weights of its ends in the area so far."""
    while j < len(t) - 2 and t[j + 1] < place:
        j += 1
    while j and t[j] > place:
        j -= 1
    run = min(max(place, t[j]), t[j + 1]) - t[j]
    far = run * run / (t[j + 1] - t[j]) / 2
    return j, run - far, far


@inner
def _values(slopes: Array, t: Array, at: Array, values: Array, areas: Array) -> None:
    """By parameter and place: the derivative of the curve's value.

    That by HEIGHT is its rise since t = 0. The slope is straight between two nodes.
    """
    origin = areas[len(t) - 1]
    for k in range(len(origin)):
        areas[0, k] = 0.0
    for j in range(1, len(t) - 1):
        half_gap = (t[j] - t[j - 1]) / 2
        left, right, before, own = slopes[j - 1], slopes[j], areas[j - 1], areas[j]
        for k in range(len(own)):
            own[k] = before[k] + half_gap * (left[k] + right[k])
    j, near, far = _integral(t, 0.0, len(t) // 2)
    for k in range(len(origin)):
        origin[k] = areas[j, k] + near * slopes[j, k] + far * slopes[j + 1, k]
    origin[OFFSET] = -1.0
    for i in range(len(at)):
        j, near, far = _integral(t, at[i], j)
        left, right, own = slopes[j], slopes[j + 1], areas[j]
        for k in range(SIZE):
            values[k, i] = own[k] - origin[k] + near * left[k] + far * right[k]


@_COMPILER.part
def _curve(p: Array, nodes: Nodes, at: Array, slopes: Array, values: Array, areas: Array) -> None:
    u, t, terms = nodes
    _bends(p, u, terms, areas)
    for way in range(-1, 2, 2):
        _side(p, u, terms, areas, way, slopes)
    _values(slopes, t, at, values, areas)


@entry
def evaluate(ps: Array, nodes: Nodes, at: Array, slopes: Array, values: Array, work: Array) -> None:
    """Fill in both `_side`s and the `_values` for each row of parameters."""
    for c in range(len(ps)):
        _curve(ps[c], nodes, at, slopes[c], values[c], work)


@inner
def _deviance(
    p: Array, prior: Array, values: Array, bins: Array, rows: float, floor: float, work: Array
) -> Pair:
    """With the RSS. The first two rows of `work` get the residuals, and their weights in a step.

    The rows of `bins` are y, its weight, and for a known level the scale of its Cauchy error.
    """
    n, rss, deviance = bins.shape[1], floor, 0.0
    for i in range(n):
        work[0, i] = bins[0, i] - p[OFFSET] * values[OFFSET, i] - values[HEIGHT, i]
        rss += bins[1, i] * work[0, i] ** 2
    for i in range(n):
        work[1, i] = bins[1, i] * rows / rss
        if bins[2, i]:
            work[1, i] = 2 / (bins[2, i] ** 2 + work[0, i] ** 2)
            deviance += 2 * math.log(1 + (work[0, i] / bins[2, i]) ** 2)
    for k in range(SIZE):
        deviance += prior[1, k] * (p[k] - prior[0, k]) ** 2
    return deviance + rows * math.log(rss), rss


@inner
def _normal_equations(p: Array, prior: Array, values: Array, work: Array, mode: Array) -> None:
    """Fill in a mode's Hessian, and below that its gradient."""
    n = values.shape[1]
    for k in range(SIZE):
        pull = 0.0
        for i in range(n):
            work[2, i] = work[1, i] * values[k, i]
            pull += work[2, i] * work[0, i]
        for m in range(0, k + 1, 3):  # three sums at once take hardly longer than one
            first, second, third = 0.0, 0.0, 0.0
            for i in range(n):
                first += work[2, i] * values[m, i]
                second += work[2, i] * values[m + 1, i]
                third += work[2, i] * values[m + 2, i]
            mode[k, m], mode[k, m + 1], mode[k, m + 2] = first, second, third
        for m in range(k):
            mode[m, k] = mode[k, m]
        mode[k, k] += prior[1, k]
        mode[SIZE, k] = pull - prior[1, k] * (p[k] - prior[0, k])


@inner
def _step(mode: Array, prior: Array, damping: float, root: Array) -> float:
    """Solve the damped normal equations by Cholesky's method, and return the expected gain.

    The gradient is factored as one more row, so that the last row of `root` becomes the step.
    """
    gain, step = 0.0, root[SIZE]
    for m in range(SIZE):
        rest = mode[m, m] + damping * max(prior[1, m], 1.0)
        for i in range(m):
            rest -= root[m, i] ** 2
        root[m, m] = scale = 1 / math.sqrt(max(rest, 1e-300))
        for k in range(m + 1, SIZE + 1):
            rest = mode[k, m]
            for i in range(m):
                rest -= root[k, i] * root[m, i]
            root[k, m] = rest * scale
        gain += step[m] ** 2
    for k in range(SIZE - 1, -1, -1):
        step[k] *= root[k, k]
        for i in range(k):
            step[i] -= root[k, i] * step[k]
    return gain


@entry
def maximise(
    parameters: Array, priors: Array, nodes: Nodes, data: Data, race: Race, room: tuple[Array, ...]
) -> None:
    """Levenberg and Marquardt's method, for each prior in turn, a step at a time.

    The first bins, as many as `totals`, hold the steps from one value to the next.
    """
    at, bins, totals, rows, floor = data
    modes, dampings, slopes, values, areas, work, trial = room
    rivals, bar, margin = race
    p, scores = trial[SIZE], modes[:, SIZE + 1]
    for turn in range(_MOST_STEPS + 1):
        for c in range(len(parameters)):
            if turn and dampings[c]:
                gain = _step(modes[c], priors[c], dampings[c], trial)
                best, first = bar, c - c % rivals
                for rival in range(first, first + rivals):
                    best = min(best, scores[rival, 0] + margin)
                dampings[c] *= gain > _SETTLED and scores[c, 0] - _PATIENCE * gain < best
            if not dampings[c]:
                continue
            for k in range(SIZE):
                p[k] = parameters[c, k] + (p[k] if turn else 0.0)
            _curve(p, nodes, at, slopes, values, areas)
            for k in range(SIZE):
                for i in range(totals - 1, 0, -1):
                    values[k, i] -= values[k, i - 1]
            deviance, rss = _deviance(p, priors[c], values, bins, rows, floor, work)
            if turn and not deviance < scores[c, 0]:
                dampings[c] = 8 * dampings[c] + 1
                continue
            dampings[c] /= 4 if turn else 1
            _normal_equations(p, priors[c], values, work, modes[c])
            scores[c, 0], scores[c, 1] = deviance, rss
            for k in range(SIZE):
                parameters[c, k] = p[k]


@entry
def invert(matrices: Array, log_determinants: Array) -> None:
    """Gauss and Jordan's method, in place. Positive definite matrices need no exchange of rows."""
    for c in range(len(matrices)):
        matrix, log_determinants[c] = matrices[c], 0.0
        for k in range(SIZE):
            own, pivot = matrix[k], matrix[k, k]
            log_determinants[c] += math.log(abs(pivot))
            own[k] = 1.0
            for i in range(len(own)):
                own[i] /= pivot
            for m in range(SIZE):
                if m != k:
                    row, factor = matrix[m], matrix[m, k]
                    row[k] = 0.0
                    for i in range(len(row)):
                        row[i] -= factor * own[i]
