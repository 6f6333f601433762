"""Seeded problems on which solvers are known to go wrong."""

from functools import cache

import numpy as np

from sshape import datasets
from sshape._data._arrays import Array
from sshape._problem import ShapeConstrainedProblem as Problem

USUAL_SIZE = 40
_DRAWS = 150  # of pure noise, from which the most deceptive are chosen
_NEIGHBOURS = np.array([-3, -2, -1, 1, 2, 3])


def everyday_problems(n: int) -> dict[str, Problem]:
    """Problems of at most n points that every backend must solve."""
    random = np.random.default_rng(0)
    x, y = datasets.sample("sine", n, seed=random)
    noise = random.standard_normal(n)
    two_rises = np.tanh(30 * (x - 0.2)) + 1.5 * np.tanh(30 * (x - 0.75)) + 0.05 * noise
    arch = np.sin(3 * x) + 0.1 * noise
    return {
        "noisy S": Problem(x, y),
        "noiseless S": Problem(x, datasets.signal("sine", x)),
        "straight line": Problem(x, x),
        "constant": Problem(x, np.ones(n)),
        "pure noise": Problem(x, noise, direction="auto"),
        "wrong way": Problem(x, -y, direction="increasing"),
        "two rises": Problem(x, two_rises),
        "two optima": Problem([0, 1, 2, 3][:n], [0, 1, 1, 2][:n]),
        "step": Problem(x, x > 0.4),
        "0/1 responses": Problem(x, random.random(n) < x),
        "rounded": Problem(x, np.round(2 * y)),
        "low outlier": Problem(x, np.append(x[:-1] ** 2, -1000), direction="increasing"),
        "random x": Problem(np.sort(random.random(n)), y),
        "repeated x": Problem(np.round(x, 1), y),
        "uneven weights": Problem(x, y, weights=10 ** random.uniform(-2, 2, n)),
        "Unix times, tiny y": Problem(1.7e9 + 60 * np.arange(n), 1e-12 * y),
        "fixed inflection": Problem(x, y, inflection=max(0.2, x[0])),
        "convex-concave": Problem(x, np.sin(-6 * x) + 0.1 * noise, shape="convex-concave"),
        "convex": Problem(x, np.abs(y), shape="convex"),
        "concave, decreasing": Problem(x, -y, shape="concave", direction="decreasing"),
        "monotone": Problem(x, y, shape="monotone"),
        "rise and fall": Problem(x[::3], arch[::3], shape="rise-fall"),
        "one point": Problem([1], [2]),
        "two points": Problem([1, 2], [2, 1], direction="increasing"),
    }


def extreme_problems(n: int) -> dict[str, Problem]:
    """Problems whose x is so badly spaced that most general-purpose solvers fail."""
    random = np.random.default_rng(0)
    _, y = datasets.sample("sine", n, seed=random)
    clusters = np.sort(random.integers(5, size=n) + 1e-9 * random.random(n))
    return {
        "clustered x": Problem(clusters, y),
        "ten decades of x": Problem(np.logspace(-10, 0, n), y),
    }


def long_problems(n: int) -> dict[str, Problem]:
    """Problems with so many candidates that a search which skips some will miss the best."""
    x = np.linspace(0, 1, n)
    noise = np.random.default_rng(0).standard_normal(n)
    jump = np.tanh(n * (x - 0.3779))
    return {
        "long, with a jump": Problem(x, x + jump + 0.02 * noise),
        "long and noisy": Problem(x, datasets.signal("sine", x) + 0.1 * noise),
    }


@cache
def deceptive_problems(n: int, count: int) -> dict[str, Problem]:
    """Pure noise whose best inflection point is a narrow dip, among wider ones that are not best.

    A search that refines a coarse grid, or walks downhill, ends in one of the wider dips.
    """
    x = np.linspace(0, 1, n)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, n))
    problems = [Problem(x, y, direction="increasing") for y in draws]
    problems.sort(key=lambda problem: -_narrowness(problem.profile().rss))
    return {f"narrow minimum {i + 1}, of {n} points": problems[i] for i in range(count)}


def _narrowness(profile: Array) -> int:
    """How many candidates fit better than any close neighbour of the best ones does."""
    best = np.flatnonzero(np.isclose(profile, profile.min(), rtol=1e-9))
    near = np.setdiff1d(best[:, None] + 2 * _NEIGHBOURS, best)
    near = near[(near >= 0) & (near < len(profile))]
    better = np.count_nonzero(profile < profile[near].min(initial=np.inf))
    return int(better) // len(best)
