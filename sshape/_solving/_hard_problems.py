"""Problems of the kinds that break solvers, for `sshape check` and `sshape.testing`."""

from collections.abc import Iterable

import numpy as np

from sshape import datasets
from sshape._problem import ShapeConstrainedProblem as Problem
from sshape._solving._backend import Backend

_LONG = 300  # points, among which a search that skips candidates must miss the best


def hard_problems(backends: Iterable[Backend], extreme: bool = True) -> dict[str, Problem]:
    """The problems by name, as long as all the backends allow.

    The extreme ones are beyond most general-purpose solvers.
    """
    random = np.random.default_rng(0)
    n = 40
    x, y = datasets.sample("sine", n, seed=random)
    clean, noise = datasets.signal("sine", x), random.standard_normal(n)
    two_rises = np.tanh(30 * (x - 0.2)) + 1.5 * np.tanh(30 * (x - 0.75)) + 0.05 * noise
    problems = {
        "noisy S": Problem(x, y),
        "noiseless S": Problem(x, clean),
        "straight line": Problem(x, x),
        "constant": Problem(x, np.ones(n)),
        "pure noise": Problem(x, noise, direction="auto"),
        "wrong way": Problem(x, -y, direction="increasing"),
        "two rises": Problem(x, two_rises),
        "two optima": Problem([0, 1, 2, 3], [0, 1, 1, 2]),
        "step": Problem(x, x > 0.4),
        "0/1 responses": Problem(x, random.random(n) < x),
        "rounded": Problem(x, np.round(2 * y)),
        "low outlier": Problem(x, np.append(x[:-1] ** 2, -1000), direction="increasing"),
        "random x": Problem(np.sort(random.random(n)), y),
        "repeated x": Problem(np.round(x, 1), y),
        "uneven weights": Problem(x, y, weights=10 ** random.uniform(-2, 2, n)),
        "Unix times, tiny y": Problem(1.7e9 + 60 * np.arange(n), 1e-12 * y),
        "fixed inflection": Problem(x, y, inflection=0.2),
        "convex-concave": Problem(x, np.sin(-6 * x) + 0.1 * noise, shape="convex-concave"),
        "convex": Problem(x, np.abs(y), shape="convex"),
        "concave, decreasing": Problem(x, -y, shape="concave", direction="decreasing"),
        "monotone": Problem(x, y, shape="monotone"),
        "rise and fall": Problem(x[::3], np.sin(3 * x[::3]) + 0.1 * noise[::3], shape="rise-fall"),
        "one point": Problem([1], [2]),
        "two points": Problem([1, 2], [2, 1], direction="increasing"),
    }
    n_long = min([_LONG, *(b.max_search_points or b.max_points or _LONG for b in backends)])
    many, scatter = np.linspace(0, 1, n_long), random.standard_normal(n_long)
    jump = np.tanh(n_long * (many - 0.3779))
    problems["long, with a jump"] = Problem(many, many + jump + 0.02 * scatter)
    problems["long and noisy"] = Problem(many, datasets.signal("sine", many) + 0.1 * scatter)
    if extreme:
        clusters = np.sort(random.integers(5, size=n) + 1e-9 * random.random(n))
        problems["clustered x"] = Problem(clusters, y)
        problems["ten decades of x"] = Problem(np.logspace(-10, 0, n), y)
    return problems
