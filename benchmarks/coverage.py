"""Measure how often the 95% intervals hold the truth, on the paper's signals and designs."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from joblib import Parallel, delayed

import sshape
from benchmarks._report import Report, out_option
from benchmarks.signals import closed
from sshape import datasets

SIGNALS = ("f1", "f2", "f3", "f4")
#: Where the curve's interval is tried, as quantiles of the design; also at the inflection point.
PLACES = (0.0, 0.1, 0.7, 0.9, 1.0)


class Setting(NamedTuple):
    signal: str
    spacing: str
    n: int
    growing: bool = False  # noise from 0.04 at x = 0 to 0.2 at x = 1, fitted without weights
    replicates: int = 1


def measure(setting: Setting, runs: int) -> list[object]:
    name, spacing, n, growing, replicates = setting
    random = np.random.default_rng(
        [SIGNALS.index(name), datasets.DESIGNS.index(spacing), *setting[2:]]
    )
    x = np.repeat(datasets.design(spacing, n // replicates), replicates)
    truth = datasets.signal(name, x)
    inflection = datasets.INFLECTION[name]
    places = np.append(np.quantile(x, PLACES, method="nearest"), inflection)
    fine = np.linspace(x[0], x[-1], 100_001)
    midpoint = fine[np.argmax(datasets.signal(name, fine) >= (truth[0] + truth[-1]) / 2)]
    midpoint = inflection if abs(midpoint - inflection) < 1e-5 else midpoint

    def run() -> list[float]:
        fit = sshape.fit(x, truth + random.normal(0, 0.04 + 0.16 * x if growing else 0.1, n))
        low, high = closed(fit.inflection_interval(), x)
        left, right = closed(fit.crossing_interval(), x)
        row = [low <= inflection <= high, high - low, left <= midpoint <= right]
        lower, upper = fit.interval(np.append(x, places))
        wanted = np.append(truth, datasets.signal(name, places))
        held = (lower <= wanted) & (wanted <= upper)
        return [*row, held[:n].mean(), *held[n:]]

    results = np.array([run() for _ in range(runs)])
    figures = results.mean(axis=0)
    figures[1] = np.median(results[:, 1])
    return [name, spacing, n, *(f"{figure:.3f}" for figure in figures)]


@click.command(help=__doc__)
@click.option("--runs", default=1000, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "coverage")
    header = ["signal", "design", "n", "inflection", "median width", "EC50", "curve, all x"]
    header += [*(f"at {place:.0%}" for place in PLACES), "at 0.3"]
    groups = {
        "Constant noise": [Setting(*s) for s in product(SIGNALS, datasets.DESIGNS, (100, 500))],
        "Noise that grows fivefold": [Setting(s, "uniform", 200, growing=True) for s in SIGNALS],
        "Eight doses in triplicate": [Setting(s, "uniform", 24, replicates=3) for s in SIGNALS],
    }
    for title, settings in groups.items():
        rows = Parallel(-1)(delayed(measure)(setting, runs) for setting in settings)
        report.table(f"{title}, {runs:,} runs", header, rows)


if __name__ == "__main__":
    main()
