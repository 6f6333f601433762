"""Measure what wild values and correlated noise do to x50, and what we recover."""

from itertools import product
from pathlib import Path

import click
import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import closed

#: Distinct x, replicates, and the noise.
DESIGNS = ((10, 1, 0.03), (8, 3, 0.05), (25, 1, 0.03), (49, 1, 0.02), (100, 1, 0.05))
FAULTS = ("none", "one", "first", "last", "10%", "run of 3")


def wild_values(points: int, replicates: int, noise: float, runs: int) -> list[object]:
    """The mean error of x50 with robust=True, over that of the plain fit to clean data."""
    random = np.random.default_rng(points)
    x = np.repeat(np.linspace(0, 1, points), replicates)
    n = len(x)
    errors = np.zeros((runs, len(FAULTS) + 2))
    for run in range(runs):
        y = expit((x - 0.5) / 0.08) + random.normal(0, noise, n)
        some = random.permutation(n)
        start = random.integers(n - 2)
        places = [
            some[:0],
            some[:1],
            *np.array([[0], [n - 1]]),
            some[: n // 10],
            start + np.arange(3),
        ]
        spoilt = np.tile(y, (len(places), 1))
        for row, where in zip(spoilt, places, strict=True):
            sizes = random.choice([-1, 1], len(where)) * random.uniform(0.5, 2, len(where))
            row[where] += 1 if where is places[-1] else sizes
        fits = [sshape.fit(x, row, direction="increasing") for row in (y, spoilt[1])]
        fits += [sshape.fit(x, row, direction="increasing", robust=True) for row in spoilt]
        errors[run] = [abs((fit.to_dict()["x50"] or 0) - 0.5) for fit in fits]
    ratios = errors.mean(axis=0)[1:] / errors[:, 0].mean()
    return [f"{points}" + f" x {replicates}" * (replicates > 1), *(f"{r:.2f}" for r in ratios)]


def correlated(lag_one: float, smooth: bool, runs: int) -> list[object]:
    random = np.random.default_rng(0)
    x = np.linspace(0, 1, 100)
    truth = expit((x - 0.5) / 0.08)
    results = []
    for _ in range(runs):
        noise = lfilter([np.sqrt(1 - lag_one**2)], [1, -lag_one], random.normal(0, 0.03, 200))
        fit = sshape.fit(x, truth + noise[100:], smooth=smooth)
        left, right = closed(fit.crossing_interval(), x)
        low, high = fit.interval(x)
        held = [left <= 0.5 <= right, np.mean((low <= truth) & (truth <= high))]
        results.append([*held, "correlated-noise" in fit.flags, right - left])
    return [lag_one, "smooth" if smooth else "exact", *(f"{r:.3f}" for r in np.mean(results, 0))]


@click.command(help=__doc__)
@click.option("--runs", default=500, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "robust")
    rows = in_parallel(wild_values, [(*design, runs) for design in DESIGNS])
    report.table("Error of x50 over that on clean data", ["design", "one, plain", *FAULTS], rows)
    settings = [(*each, runs) for each in product((0, 0.5, 0.8), (False, True))]
    header = ["correlation", "fit", "x50", "curve", "flagged", "mean width of x50's"]
    report.table("Coverage of 95% intervals, n = 100", header, in_parallel(correlated, settings))


if __name__ == "__main__":
    main()
