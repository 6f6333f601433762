"""Measure how well the shape "auto" counts and places transitions, and how long it takes."""

import time
from pathlib import Path

import click
import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array

#: The middle, scale and change of each logistic part.
CHAINS = {
    "up": [(0.5, 0.06, 1)],
    "down, unfinished": [(0.8, 0.08, -1)],
    "up, down": [(0.3, 0.04, 1), (0.72, 0.05, -0.5)],
    "up, up": [(0.28, 0.035, 0.5), (0.7, 0.04, 0.5)],
    "up, up, overlapping": [(0.36, 0.04, 0.45), (0.62, 0.04, 0.55)],
    "small down, up": [(0.2, 0.035, -0.2), (0.6, 0.05, 1)],
    "up, up, down": [(0.2, 0.03, 0.5), (0.5, 0.03, 0.5), (0.8, 0.03, -0.4)],
    "up, up, up": [(0.2, 0.025, 0.3), (0.5, 0.03, 0.4), (0.78, 0.025, 0.3)],
    "down, up, down": [(0.22, 0.035, -0.6), (0.5, 0.035, 1), (0.78, 0.035, -0.7)],
}
NOISES = ("even", "correlated", "growing")


def chain(x: Array, parts: Array) -> Array:
    return np.asarray(expit((x[:, None] - parts[:, 0]) / parts[:, 1]) @ parts[:, 2])


def measure(name: str, noise: str, runs: int) -> list[str]:
    random = np.random.default_rng(0)
    x = np.linspace(0, 1, 90)
    right = 0
    errors = []
    for _ in range(runs):
        parts = np.array(CHAINS[name], float)
        parts[:, 0] += random.uniform(-0.02, 0.02, len(parts))
        clean = chain(x, parts)
        errs = random.standard_normal(2 * len(x))
        errs = lfilter([0.6], [1, -0.8], errs) * 2 if noise == "correlated" else errs
        size = 0.01 + 0.1 * clean if noise == "growing" else 0.015 * np.ptp(clean)
        phases = (
            sshape.fit(x, clean + size * errs[len(x) :], shape="auto", smooth=True).phases or ()
        )
        if len(phases) == len(parts):
            right += 1
            errors.append(np.abs([phase.inflection for phase in phases if phase] - parts[:, 0]))
    each = ", ".join(f"{error:.4f}" for error in np.median(errors, axis=0))
    return [name, noise, f"{right / runs:.0%}", each]


def seconds(name: str, n: int, shape: str) -> float:
    x = np.linspace(0, 1, n)
    random = np.random.default_rng(0)
    ys = chain(x, np.array(CHAINS[name], float)) + random.normal(
        0, 0.015, (30 if n < 1000 else 2, n)
    )
    sshape.fit(x, ys[0], shape=shape, smooth=True)
    start = time.process_time()
    for y in ys:
        sshape.fit(x, y, shape=shape, smooth=True)
    return (time.process_time() - start) / len(ys)


@click.command(help=__doc__)
@click.option("--runs", default=200, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "chains")
    settings = [(name, "even") for name in CHAINS] + [("up", noise) for noise in NOISES[1:]]
    rows = in_parallel(measure, [(*each, runs) for each in settings])
    report.table("90 points", ["chain", "noise", "right count", "median errors"], rows)
    one = seconds("up", 100, "s")
    rows = [
        [name, f"{seconds(name, 100, 'auto') / one:.1f}", f"{seconds(name, 100_000, 'auto'):.2f}"]
        for name in ("up", "up, down", "up, up", "up, up, down")
    ]
    report.table("Time", ["chain", "n = 100, in smooth fits of one S", "n = 100,000, s"], rows)


if __name__ == "__main__":
    main()
