"""Time the fits beside SciPy's `curve_fit` with a logistic, in processor time and in one run."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from scipy.special import expit

import sshape
from benchmarks._report import Report, out_option
from benchmarks.signals import Array

DESIGNS = {24: np.repeat(np.linspace(0, 1, 8), 3), 100: np.linspace(0, 1, 100)}
ROUNDS = 5  # the quickest is taken, as others may have been disturbed


def curves(x: Array, count: int) -> Array:
    random = np.random.default_rng(0)
    middles = random.uniform(0.35, 0.65, (count, 1))
    scales = random.uniform(0.05, 0.1, (count, 1))
    return np.asarray(random.normal(expit((x - middles) / scales), 0.03))


def formula(x: Array, y: Array) -> object:
    def logistic(at: Array, low: float, high: float, middle: float, scale: float) -> Array:
        return np.asarray(low + (high - low) / (1 + np.exp((middle - at) / scale)))

    return curve_fit(logistic, x, y, [y.min(), y.max(), 0.5, 0.1])


def three_intervals(x: Array, y: Array) -> object:
    fit = sshape.fit(x, y, smooth=True)
    return fit.inflection_interval(), fit.crossing_interval(), fit.max_slope_interval()


WORK: dict[str, Callable[[Array, Array], object]] = {
    "`curve_fit`, a logistic": formula,
    "exact fit": sshape.fit,
    "exact fit with its flags": lambda x, y: sshape.fit(x, y).flags,
    "smooth fit": lambda x, y: sshape.fit(x, y, smooth=True),
    "smooth fit with the intervals of the inflection, x50 and steepest slope": three_intervals,
    "smooth fit with all the estimates and intervals of `--ci`": lambda x, y: sshape.fit(
        x, y, smooth=True
    ).to_dict(level=0.95),
}


def milliseconds(x: Array, count: int) -> Array:
    seconds = np.empty((ROUNDS, len(WORK)))
    for turn, i in np.ndindex(seconds.shape):
        work = [*WORK.values()][i]
        ys = curves(x, count)
        start = time.process_time()
        for y in ys:
            work(x, y)
        seconds[turn, i] = time.process_time() - start
    return np.asarray(seconds.min(axis=0) * 1000 / count)


def screen(count: int) -> list[list[str]]:
    """The whole process, with its workers."""
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "screen.csv")
        frame = pd.DataFrame(curves(DESIGNS[24], count).T.round(4), DESIGNS[24]).add_prefix("drug ")
        frame.rename_axis("x").to_csv(path)
        for jobs in "1", "2":
            flags = "--smooth", "--ci", "--jobs", jobs, "--output", Path(folder, f"{jobs}.csv")
            command = [sys.executable, "-m", "sshape", "fit", path, *flags]
            start = os.times()
            subprocess.run(list(map(str, command)), check=True, capture_output=True)
            *_, user, system, clock = np.subtract(os.times(), start)
            rows.append([f"{count:,}", jobs, f"{clock:.0f}", f"{user + system:.0f}"])
        assert Path(folder, "1.csv").read_bytes() == Path(folder, "2.csv").read_bytes()
    return rows


@click.command(help=__doc__)
@click.option(
    "--curves", "count", default=10_000, show_default=True, help="In the screen; 0 for none."
)
@out_option
def main(count: int, out: Path) -> None:
    report = Report(out, "formula")
    times = [milliseconds(x, 60) for x in DESIGNS.values()]
    rows = [
        [name, *(f"{each[i]:.2g} ms, {each[i] / each[0]:.1f} times" for each in times)]
        for i, name in enumerate(WORK)
    ]
    report.table("One curve", ["work for one curve", *(f"n = {n}" for n in DESIGNS)], rows)
    if count:
        report.table(
            "From a file to --output",
            ["curves", "jobs", "seconds", "processor seconds"],
            screen(count),
        )


if __name__ == "__main__":
    main()
