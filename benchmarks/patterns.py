"""Time smooth curves with a periodic pattern on them, which are the solver's slowest data."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

import sshape
from benchmarks._report import Report, out_option
from benchmarks.speed import shown, timed
from sshape import datasets

Array = NDArray[np.float64]

SLOW = 50  # times a noisy curve's time
SLOW_SEED = 1497  # among the slowest at a million points, where the survey stops short of it

#: Of t, which is zero at the curve's centre.
CURVES: dict[str, Callable[[Array], Array]] = {
    "logistic": np.tanh,
    "Gompertz": lambda t: np.exp(-np.exp(-t)),
    "arctangent": np.arctan,
    "softplus": lambda t: np.logaddexp(0, t),
    "saturating": lambda t: -np.logaddexp(0, -t),
    "nearly straight": lambda t: t + np.sin(t / 100),
    "two rises": lambda t: np.tanh(t - 3) + np.tanh(t + 3),
}
#: Of the phase, which is from 0 to 1.
PATTERNS: dict[str, Callable[[Array], Array]] = {
    "sine": lambda phase: np.sin(2 * np.pi * phase),
    "square wave": lambda phase: np.sign(0.5 - phase),
    "sawtooth": lambda phase: 2 * phase - 1,
    "hum with a harmonic": lambda phase: np.sin(2 * np.pi * phase) + np.sin(6 * np.pi * phase) / 3,
}


def draw(x: Array, seed: int) -> tuple[str, Array]:
    """A curve of height 1 with a pattern on it, and what they are. Half have a whole period."""
    rng = np.random.default_rng(seed)
    curve = rng.choice(list(CURVES))
    pattern = rng.choice(list(PATTERNS))
    steepness, period, size = np.exp(rng.uniform(np.log([2, 2, 1e-4]), np.log([60, 100, 0.1])))
    period = round(period) if rng.random() < 0.5 else period
    y = CURVES[curve](steepness * (x - rng.uniform(0.2, 0.8)))
    phase = (np.arange(len(x)) % period / period + rng.random()) % 1
    noise = rng.choice([0, 0, 1e-3, 1e-1]) * rng.normal(size=len(x))
    name = f"seed {seed}: {curve}, {pattern} of period {period:.3g}"
    return name, y / np.ptp(y) + size * (PATTERNS[pattern](phase) + noise)


def survey(n: int, count: int) -> list[str]:
    """A noisy fit is timed beside each draw, because the machine's speed may drift."""
    x, noisy = datasets.sample("sine", n)
    ratios = {}
    for name, y in map(partial(draw, x), range(count)):
        usual = timed(partial(sshape.fit, x, noisy), 0).median
        ratios[name] = timed(partial(sshape.fit, x, y), 0, 1).best / usual
    worst = max(ratios, key=ratios.__getitem__)
    values = list(ratios.values())
    figures = median(values), np.quantile(values, 0.9), ratios[worst]
    slow = sum(value > SLOW for value in values)
    return [f"{n:,}", f"{count:,}", str(slow), *(f"{figure:.1f}" for figure in figures), worst]


def slowest(report: Report, n: int) -> None:
    """Each once: noiseless curves with a periodic pattern, of the kinds that take longest."""
    x = np.linspace(0, 1, n)
    index = np.arange(n)
    fit = partial(sshape.fit, x)
    s = np.tanh(5 * x - 2.5) / 2

    def hum(period: float, size: float = 0.01) -> Any:
        return size * np.cos(2 * np.pi * index / period + 0.3)

    twice = np.tanh(40 * (x - 0.3)) + np.tanh(40 * (x - 0.7))
    straight = x + np.sin(0.26 * x + 3.18)
    name, drawn = draw(x, SLOW_SEED)
    cases = {
        **{
            f"an S, period 2.5, as `{shape}`": partial(fit, s + hum(2.5), shape=shape)
            for shape in ("s", "convex", "convex-concave", "concave-convex")
        },
        "a steep S, period 2": partial(fit, np.tanh(60 * (x - 0.3)) + hum(2)),
        "two steep rises, period 2": partial(fit, twice + hum(2)),
        "two steep rises, faint period 7": partial(fit, twice + hum(7, 1e-4)),
        "nearly straight, sawtooth of period 3": partial(fit, straight + 0.022 * (index % 3)),
        name: partial(fit, drawn),
    }
    rows = [[case, shown(timed(work, 0, 1))] for case, work in cases.items()]
    report.table(f"The slowest data, n = {n:,}", ["data", "time"], rows)


@click.command(help=__doc__)
@click.option("--quick", is_flag=True, help="Small sizes only, to see that it runs.")
@out_option
def main(quick: bool, out: Path) -> None:
    report = Report(out, "patterns")
    sshape.fit(*datasets.sample("sine", 30_000))
    sizes = {10_000: 10} if quick else {100_000: 2_000, 1_000_000: 200}
    header = ["n", "curves", f"over {SLOW}", "median", "90% are within", "worst", "which is"]
    rows = [survey(n, count) for n, count in sizes.items()]
    report.table("Times a noisy curve's time", header, rows)
    slowest(report, max(sizes))


if __name__ == "__main__":
    main()
