"""Measure the symmetric S: its centre beside its rivals', its interval, its flag and its time."""

import time
from itertools import product
from pathlib import Path

import click
import numpy as np
from scipy.optimize import curve_fit
from scipy.special import expit, ndtr

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array, holds

#: Each has its inflection point at zero.
CURVES = {
    "logistic": lambda t: expit(15 * t),
    "probit": lambda t: ndtr(9 * t),
    "cube root": lambda t: np.cbrt(t) / 1.6,
    "ramp": lambda t: np.clip(3 * t, -0.5, 0.5),
    "Gompertz": lambda t: np.exp(-np.exp(-10 * t)),
}


def logistic(x: Array, low: float, rise: float, centre: float, rate: float) -> Array:
    return np.asarray(low + rise * expit(rate * (x - centre)))


def measure(curve: str, n: int, noise: float, runs: int) -> list[object]:
    random = np.random.default_rng(n)
    x = np.linspace(0, 1, n)
    rows = []
    for centre in random.uniform(0.35, 0.65, runs):
        y = random.normal(CURVES[curve](x - centre), noise)
        fit = sshape.fit(x, y, shape="symmetric")
        formula = curve_fit(logistic, x, y, [y.min(), np.ptp(y), centre, 10], maxfev=10**5)[0][2]
        found = np.array([fit.inflection, sshape.fit(x, y, smooth=True).inflection, formula], float)
        held = holds(fit.inflection_interval(), centre)
        rows.append([*np.abs(found - centre), held, "asymmetric" in fit.flags])
    *errors, held, flagged = np.mean(rows, axis=0)
    return [curve, n, noise, *(f"{e:.4f}" for e in errors), f"{held:.2f}", f"{flagged:.2f}"]


def milliseconds(n: int) -> list[object]:
    x = np.linspace(0, 1, n)
    times = []
    for seed in range(9 if n < 2000 else 2):
        y = np.random.default_rng(seed).normal(expit(15 * (x - 0.5)), 0.05)
        start = time.perf_counter()
        sshape.fit(x, y, shape="symmetric")
        times.append(time.perf_counter() - start)
    return [n, f"{1000 * np.median(times):.0f}"]


@click.command(help=__doc__)
@click.option("--runs", default=200, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "symmetric")
    settings = [*product(CURVES, (30, 100), [0.05], [runs])]
    settings += product(("logistic", "Gompertz"), (100, 500), [0.01], [runs])
    header = ["curve", "n", "noise", "symmetric", "smooth", "logistic", "95% held", "flagged"]
    report.table("Mean error of the centre", header, in_parallel(measure, settings))
    report.table("Time", ["n", "ms"], map(milliseconds, (100, 1000, 10_000, 100_000)))


if __name__ == "__main__":
    main()
