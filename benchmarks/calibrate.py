"""Simulate the critical values of the pointwise intervals, which sshape/_bands.py holds.

The statistic is |fit - truth| * sqrt(points on the straight piece around x) / noise s.d., at
random x in the middle of a parabola (for curved shapes) or of a line (for "monotone").
"""

import click
import numpy as np
from joblib import Parallel, delayed

import sshape
from sshape._data._arrays import Array
from sshape._inference._calibration import LEVELS
from sshape._inference._exact_limits import piece_weight

N, NOISE, PLACES = 5_000, 0.1, 10


def statistics(shape: str, seed: int) -> Array:
    random = np.random.default_rng(seed)
    power = 1 if shape == "monotone" else 2
    x, where = sshape.datasets.design("uniform", N), random.uniform(0.25, 0.75, PLACES)
    fit = sshape.fit(x, 10 ** (power - 1) * x**power + random.normal(0, NOISE, N), shape=shape)
    errors: Array = np.abs(fit.predict(where) - 10 ** (power - 1) * where**power)
    return errors * np.sqrt(piece_weight(fit._chain.lead, where)) / NOISE


@click.command(help=__doc__)
@click.option("--runs", default=20_000, show_default=True)
def main(runs: int) -> None:
    for name, shape in ("_CURVED", "convex"), ("_MONOTONE", "monotone"):
        values = Parallel(-1)(delayed(statistics)(shape, seed) for seed in range(runs))
        print(name, "=", tuple(np.quantile(values, LEVELS).round(2).tolist()))


if __name__ == "__main__":
    main()
