"""Reimplementations of the paper's four rivals, from their authors' published descriptions.

Each takes x in order, and returns its fitted values, if it has any, and its inflection point.
"""

import heapq
import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from benchmarks.rivals import Answer, Array

_GRID = 50  # points at which SCKLS is evaluated, as in the paper


def spline(x: Array, y: Array) -> Answer:
    """Liao and Meyer (2017): the best increasing cubic spline whose curvature changes sign once.

    The curvature is straight between knots, so there is one programme for each gap between them.
    The number of knots grows as n^(1/9), with a factor that matches their package's errors.
    """
    distinct = np.unique(x)
    count = min(round(3.6 * len(x) ** (1 / 9)), len(distinct) - 2)
    knots = np.quantile(distinct, np.linspace(0, 1, count))
    basis = BSpline(np.pad(knots, 3, "edge"), np.eye(count + 2), 3)
    q, r = np.linalg.qr(basis(x))
    inverse = np.linalg.inv(r)
    target = q.T @ y
    curvatures = basis(knots, 2) @ inverse
    slopes = basis(knots[[0, -1]], 1) @ inverse
    fits = []
    for convex in range(1, count):
        signs = np.where(np.arange(count) < convex, 1.0, -1.0)
        normals = np.vstack([signs[:, None] * curvatures, slopes])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        fits.append(target + normals.T @ nnls(normals.T, -target, maxiter=1000)[0])
    best = min(fits, key=lambda fit: float(np.sum((fit - target) ** 2)))
    fine = np.linspace(x[0], x[-1], 1001)
    return q @ best, _steepest(fine, basis(fine, 1) @ inverse @ best)


def _steepest(x: Array, slopes: Array) -> float:
    """The middle of the steepest stretch."""
    return float(x[slopes >= slopes.max() * (1 - 1e-9)].mean()) if slopes.max() > 0 else x.mean()


def sckls(x: Array, y: Array) -> Answer:
    """Yagi, Chen, Johnson and Kuosmanen (2020): local lines on a grid that together form an S.

    In one dimension their Afriat inequalities say that the sequence of slopes and chords, taken
    in turn, rises and then falls. Branch and bound finds the best place for the turn.
    """
    grid = np.linspace(x[0], x[-1], _GRID)
    size = 2 * _GRID - 1
    offsets = x - grid[:, None]
    kernel = np.exp(-0.5 * (offsets / _bandwidth(x, y)) ** 2) + 1e-12
    # The unknowns are the first level, and the sequence. Row i of each gives the ith local line.
    levels, slopes = np.zeros((2, _GRID, size + 1))
    levels[:, 0] = 1.0
    slopes[:, 1::2] = np.eye(_GRID)
    levels[:, 2::2] = np.tri(_GRID, _GRID - 1, -1) * (grid[1] - grid[0])
    s0, s1, s2 = ((kernel * offsets**power).sum(axis=1, keepdims=True) for power in range(3))
    normal = levels.T @ (s0 * levels + s1 * slopes) + slopes.T @ (s1 * levels + s2 * slopes)
    root = np.linalg.cholesky(normal + 1e-11 * np.eye(size + 1)).T
    products = levels.T @ (kernel @ y) + slopes.T @ ((kernel * offsets) @ y)
    target = solve_triangular(root, products, trans="T")

    def relaxed(low: int, high: int) -> tuple[float, int, int, Array]:
        """The best sequence that rises before `low` and falls from `high` on."""
        steps = np.eye(size)
        steps[:low, :low] = np.tri(low)
        steps[high:, high:] = np.tri(size - high).T
        shares, misfit = nnls(root[1:, 1:] @ steps, target[1:], maxiter=10_000)
        return misfit, low, high, steps @ shares

    queue = [relaxed(0, size)]
    while (node := heapq.heappop(queue))[1] < node[2]:
        middle = (node[1] + node[2]) // 2
        heapq.heappush(queue, relaxed(node[1], middle))
        heapq.heappush(queue, relaxed(middle + 1, node[2]))
    first = (target[0] - root[0, 1:] @ node[3]) / root[0, 0]
    fitted = np.interp(x, grid, levels @ np.append(first, node[3]))
    return fitted, _steepest(np.linspace(x[0], x[-1], size), node[3])


def _bandwidth(x: Array, y: Array) -> float:
    """Ruppert, Sheather and Wand's (1995) plug-in rule, with its first estimate of the variance."""
    n = len(x)
    width = float(np.ptp(x))
    candidates = []
    for blocks in range(1, max(min(n // 20, 5), 1) + 1):
        parts = [(x[p], y[p]) for p in np.array_split(np.arange(n), blocks)]
        quartics = [(Polynomial.fit(u, v, 4), u, v) for u, v in parts]
        rss = sum(np.sum((v - f(u)) ** 2) for f, u, v in quartics)
        bends = sum(np.sum(f.deriv(2)(u) * f.deriv(4)(u)) for f, u, _ in quartics) / n
        candidates.append((blocks, rss, bends))
    finest = candidates[-1][1] / (n - 5 * len(candidates))
    blocks, rss, bends = min(candidates, key=lambda c: c[1] / finest + 10 * c[0])  # Mallows' Cp
    variance = rss / (n - 5 * blocks)
    constant = 3 / 8 if bends < 0 else 15 / 16
    pilot = (constant / math.sqrt(math.pi) * variance * width / (abs(bends) * n)) ** (1 / 7)
    places = np.quantile(x, (np.arange(_GRID) + 0.5) / _GRID)
    places = places[np.abs(places - (x[0] + x[-1]) / 2) < 0.45 * width]
    scaled = (x - places[:, None]) / pilot
    powers = scaled[..., None] ** np.arange(4)
    weighted = (powers * np.exp(-0.5 * scaled**2)[..., None]).transpose(0, 2, 1)
    cubics = np.linalg.solve(weighted @ powers + 1e-9 * np.eye(4), (weighted @ y)[..., None])
    roughness = np.sum((2 * cubics[:, 2] / pilot**2) ** 2) / _GRID
    return float((variance * width / (2 * math.sqrt(math.pi) * roughness * n)) ** 0.2)


def bede(x: Array, y: Array) -> Answer:
    """Christopoulos (2016): halfway between the points furthest below and above the chord."""

    def furthest(x: Array, y: Array) -> tuple[int, int]:
        heights = y - np.interp(x, x[[0, -1]], y[[0, -1]])
        return int(heights.argmin()), int(heights.argmax())

    return _bisect(x, y, furthest)


def bese(x: Array, y: Array) -> Answer:
    """The same, between the points whose chords to the two ends enclose the largest areas."""

    def largest(x: Array, y: Array) -> tuple[int, int]:
        areas = cumulative_trapezoid(y, x, initial=0)
        left = areas - (x - x[0]) * (y + y[0]) / 2
        right = areas[-1] - areas - (x[-1] - x) * (y + y[-1]) / 2
        return int(right[1:-1].argmax()) + 1, int(left[1:-1].argmin()) + 1

    return _bisect(x, y, largest)


def _bisect(x: Array, y: Array, bracket: Callable[[Array, Array], tuple[int, int]]) -> Answer:
    """Narrow the data to the bracket for as long as its ends are in order."""
    found = None
    while len(x) >= 4 and x[0] < x[-1]:
        low, high = bracket(x, y)
        if low > high:
            break
        found = None, float(x[low] + x[high]) / 2
        if high - low + 1 == len(x):
            break
        x = x[low : high + 1]
        y = y[low : high + 1]
    return found
