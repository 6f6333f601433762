"""The arithmetic of the smooth fit, compiled. Importing this loads Numba.

A curve is described in `_family`, and its parameters in `_layout`. Nothing here allocates.
"""

import math

from sshape._data._arrays import Array
from sshape._fitting._smooth._compiled import entry, inner
from sshape._fitting._smooth._layout import (
    BEND,
    CREST,
    DRIFT,
    HEIGHT,
    NODES,
    OFFSET,
    PEAK,
    SIZE,
    STEP,
    TILT,
)

_CORE = 0.03  # the half-width in u over which a cusp is rounded
_SETTLED = 0.02  # a gain in deviance that is not worth another step
_HOPELESS = 25.0  # a deviance this far above the best has no weight
_PATIENCE = 30  # steps like the next, in which a search must be able to come near the best
_MOST_STEPS = 60


@inner
def _log_slopes(p: Array, u: Array, terms: Array, logs: Array) -> None:
    """By node and parameter: the derivative of the bell's logarithm, which is that by BEND."""
    # A step sharpens one side of the peak, and leaves the other as it is.
    rightwards = 1 / (1 + math.exp(-2 * min(max(p[STEP], -14.0), 14.0)))
    leftwards = 1 / (1 + math.exp(2 * min(max(p[STEP], -14.0), 14.0)))
    up, down = 1 / math.sqrt(2 * rightwards), 1 / math.sqrt(2 * leftwards)
    for k in range(SIZE):
        logs[0, k] = 0.0
    for j in range(NODES - 1):  # first the change across each gap, and the whole climb
        start, stop = u[j] - p[PEAK], u[j + 1] - p[PEAK]
        middle = (start + stop) / 2
        near = middle * middle + _CORE**2
        dip, dip_slope = (
            math.log(near / (near + 1)) / 2 + 0.9,
            p[CREST] * middle / (near * (near + 1)),
        )
        g = p[CREST] * dip
        for k in range(SIZE - BEND):
            g += p[BEND + k] * terms[j, k]
        bend = math.exp(min(g, 9.0))
        pull_up = bend * up * (min(stop, 0.0) - min(start, 0.0))
        pull_down = bend * down * (max(stop, 0.0) - max(start, 0.0))
        climb = -pull_up * (min(start, 0.0) + min(stop, 0.0)) / 2
        fall = pull_down * (max(start, 0.0) + max(stop, 0.0)) / 2
        for k in range(SIZE - BEND):
            logs[0, BEND + k] -= climb * terms[j, k]
            logs[j + 1, BEND + k] = (climb - fall) * terms[j, k]
        logs[0, CREST] -= climb * dip
        logs[j + 1, CREST] = (climb - fall) * dip
        logs[0, STEP] += climb * leftwards
        logs[j + 1, STEP] = -climb * leftwards - fall * rightwards
        logs[0, PEAK] += climb * dip_slope - pull_up
        logs[j + 1, PEAK] = pull_up + pull_down - (climb - fall) * dip_slope
        logs[j + 1, OFFSET] = logs[j + 1, HEIGHT] = logs[j + 1, DRIFT] = logs[j + 1, TILT] = 0.0
    for j in range(1, NODES):
        for k in range(SIZE):
            logs[j, k] += logs[j - 1, k]


@inner
def _slopes(p: Array, u: Array, terms: Array, slopes: Array) -> None:
    """By node and parameter: the slope's derivative. That by HEIGHT is the slope itself."""
    _log_slopes(p, u, terms, slopes)
    height = math.exp(min(p[HEIGHT], 50.0))
    before = 1 / (1 + math.exp(min(p[TILT] - p[DRIFT], 700.0)))
    after = 1 / (1 + math.exp(min(-p[TILT] - p[DRIFT], 700.0)))
    for j in range(NODES):
        drift, side = (after, 1.0) if u[j] > p[PEAK] else (before, -1.0)
        bell, above = math.exp(min(max(slopes[j, BEND], -200.0), 0.0)), height * (1 - drift)
        for k in range(SIZE):
            slopes[j, k] *= above * bell
        slopes[j, HEIGHT] = above * bell + height * drift
        slopes[j, DRIFT] = above * drift * (1 - bell)
        slopes[j, TILT] = slopes[j, DRIFT] * side


@inner
def _values(slopes: Array, t: Array, at: Array, values: Array, sums: Array) -> None:
    """By parameter and place, `at` which t is sorted: the derivative of the curve's value.

    That by HEIGHT is its rise since t = 0. The slope is straight between two nodes.
    """
    for sweep in range(2):  # the first finds the sums at 0, and the second counts from there
        for k in range(SIZE):
            sums[k] = -values[k, 0] if sweep else 0.0
        j = 0
        for i in range(len(at) if sweep else 1):
            place = min(max(at[i] if sweep else 0.0, t[0]), t[NODES - 1])
            while t[j + 1] < place:
                for k in range(SIZE):
                    sums[k] += (t[j + 1] - t[j]) * (slopes[j, k] + slopes[j + 1, k]) / 2
                j += 1
            run = place - t[j]
            far = run * run / (t[j + 1] - t[j]) / 2
            for k in range(SIZE):
                values[k, i] = sums[k] + (run - far) * slopes[j, k] + far * slopes[j + 1, k]
            values[OFFSET, i] = 1.0


@entry
def evaluate(
    parameters: Array,
    u: Array,
    t: Array,
    terms: Array,
    at: Array,
    slopes: Array,
    values: Array,
    sums: Array,
) -> None:
    """Fill in `_slopes` and `_values` for each row of parameters."""
    for c in range(len(parameters)):
        _slopes(parameters[c], u, terms, slopes[c])
        _values(slopes[c], t, at, values[c], sums)


@inner
def _deviance(
    p: Array, prior: Array, values: Array, bins: Array, rows: float, floor: float, work: Array
) -> tuple[float, float]:
    """With the RSS. The first two rows of `work` get the residuals, and their weights in a step.

    The rows of `bins` are y, its weight, and for a known level the scale of its Cauchy error.
    """
    n, rss, deviance = bins.shape[1], floor, 0.0
    for i in range(n):
        work[0, i] = bins[0, i] - p[OFFSET] - values[HEIGHT, i]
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
        for m in range(k + 1):
            total = 0.0
            for i in range(n):
                total += work[2, i] * values[m, i]
            mode[k, m] = mode[m, k] = total
        mode[k, k] += prior[1, k]
        mode[SIZE, k] = pull - prior[1, k] * (p[k] - prior[0, k])


@inner
def _step(mode: Array, prior: Array, damping: float, root: Array, step: Array) -> float:
    """Solve the damped normal equations by Cholesky's method, and return the expected gain."""
    gain = 0.0
    for k in range(SIZE):
        for m in range(k + 1):
            rest = mode[k, m] + (damping * max(prior[1, k], 1.0) if m == k else 0.0)
            for i in range(m):
                rest -= root[k, i] * root[m, i]
            root[k, m] = 1 / math.sqrt(max(rest, 1e-300)) if m == k else rest * root[m, m]
        rest = mode[SIZE, k]
        for i in range(k):
            rest -= root[k, i] * step[i]
        step[k] = rest * root[k, k]
        gain += step[k] ** 2
    for k in range(SIZE - 1, -1, -1):
        step[k] *= root[k, k]
        for i in range(k):
            step[i] -= root[k, i] * step[k]
    return gain


@entry
def maximise(
    parameters: Array,
    priors: Array,
    u: Array,
    t: Array,
    terms: Array,
    at: Array,
    bins: Array,
    rows: float,
    floor: float,
    best: float,
    modes: Array,
    dampings: Array,
    slopes: Array,
    values: Array,
    work: Array,
    trial: Array,
) -> None:
    """Levenberg and Marquardt's method, for each prior in turn, a step at a time.

    A search is dropped once it cannot come near the others, or near the deviance `best`.
    """
    p, sums = trial[SIZE + 2], trial[SIZE + 3]
    for turn in range(_MOST_STEPS + 1):
        for c in range(len(parameters)):
            if turn and dampings[c]:
                gain = _step(modes[c], priors[c], dampings[c], trial, p)
                hope = modes[c, SIZE + 1, 0] - _PATIENCE * gain
                dampings[c] *= gain > _SETTLED and hope < best + _HOPELESS
            if not dampings[c]:
                continue
            for k in range(SIZE):
                p[k] = parameters[c, k] + (p[k] if turn else 0.0)
            _slopes(p, u, terms, slopes)
            _values(slopes, t, at, values, sums)
            deviance, rss = _deviance(p, priors[c], values, bins, rows, floor, work)
            if turn and not deviance < modes[c, SIZE + 1, 0]:
                dampings[c] = 8 * dampings[c] + 1
                continue
            dampings[c] /= 4 if turn else 1
            _normal_equations(p, priors[c], values, work, modes[c])
            modes[c, SIZE + 1, 0], modes[c, SIZE + 1, 1] = deviance, rss
            for k in range(SIZE):
                parameters[c, k] = p[k]
        for c in range(len(parameters)):
            best = min(best, modes[c, SIZE + 1, 0])
