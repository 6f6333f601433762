"""Simulate the critical values of the exact fit's pointwise intervals, for `_calibration.py`.

The statistic is |fit - truth| * sqrt(points on the straight piece around x) / noise s.d.
"""

from collections.abc import Callable
from typing import NamedTuple

import click
import numpy as np
from joblib import Parallel, delayed

import sshape
from sshape._calibration import LEVELS
from sshape._data._arrays import Array
from sshape._inference._exact_limits import piece_weight

NOISE = 0.1
PLACES = 10


class Case(NamedTuple):
    shape: str
    signal: Callable[[Array], Array]
    n: int
    reach: float  # of the places where the error is taken, to each side of the middle


CASES = {
    "CURVED": Case("convex", lambda x: 10 * x**2, 5000, 0.25),
    "STRAIGHT_PIECE": Case("s", lambda x: 20 * (x - 0.5) - 20 * (x - 0.5) ** 3, 200, 0.0),
    "MONOTONE": Case("monotone", lambda x: x, 5000, 0.25),
}


def statistics(case: Case, seed: int) -> Array:
    random = np.random.default_rng(seed)
    x = sshape.datasets.design("uniform", case.n)
    where = random.uniform(0.5 - case.reach, 0.5 + case.reach, PLACES)
    fit = sshape.fit(x, random.normal(case.signal(x), NOISE), shape=case.shape)
    errors: Array = np.abs(fit.predict(where) - case.signal(where))
    return errors * np.sqrt(piece_weight(fit._chain.lead, where)) / NOISE


@click.command(help=__doc__)
@click.option("--runs", default=20_000, show_default=True)
def main(runs: int) -> None:
    for name, case in CASES.items():
        values = Parallel(-1)(delayed(statistics)(case, seed) for seed in range(runs))
        print(name, "=", tuple(np.quantile(values, LEVELS).round(2).tolist()))


if __name__ == "__main__":
    main()
