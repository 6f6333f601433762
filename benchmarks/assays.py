"""Simulate assays with few doses, uneven noise, counts and known levels."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import click
import numpy as np
from scipy.special import expit, ndtr

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array, closed

#: Distinct doses, replicates, and the noise at y = 0 with what it gains by y = 1.
DESIGNS = {
    "8 x 3": (8, 3, 0.015, 0.0),
    "6 x 4": (6, 4, 0.03, 0.0),
    "10 x 2, growing": (10, 2, 0.01, 0.12),
    "10 x 2, growing more": (10, 2, 0.02, 0.15),
    "10 x 1": (10, 1, 0.04, 0.0),
    "8 x 1": (8, 1, 0.03, 0.0),
}
#: Of a distance from the middle, in a logistic's scales.
SHAPES: tuple[Callable[[Array], Array], ...] = (
    expit,
    lambda z: np.exp(-np.log(2) * np.exp(-z / 1.4)),
    lambda z: 1 - np.exp(-np.log(2) * np.maximum(1 + z / 5, 0) ** 3.5),
    lambda z: ndtr(z / 1.7),
)
LEVELS = (0.15, 0.5, 0.85)
FINE = np.linspace(0, 1, 4001)
BLAME = {"no-signal", "reverses", "poor-fit", "outliers", "correlated-noise"}


def draw_curve(
    random: np.random.Generator, run: int, middle: float | None = None
) -> Callable[[Array], Array]:
    centre = middle or random.uniform(0.35, 0.6)
    scale = random.uniform(0.05, 0.1)
    return lambda x: SHAPES[run % len(SHAPES)]((x - centre) / scale)


def holds(fit: sshape.Fit, level: float, truth: float) -> tuple[float, float]:
    """Whether the interval for x at a level holds the truth, and its width. NaN if refused."""
    with suppress(sshape.InputError):
        low, high = closed(fit.inverse_interval(level), FINE)
        return float(low <= truth <= high), high - low
    return np.nan, np.nan


def few_doses(name: str, runs: int, seed: int) -> list[str]:
    doses, replicates, floor, gain = DESIGNS[name]
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])
    x = np.repeat(np.linspace(0, 1, doses), replicates)
    held = []
    others = []
    for run in range(runs):
        curve = draw_curve(random, run)
        noise = floor + gain * curve(x)
        truths = np.interp(LEVELS, curve(FINE), FINE)
        exact = sshape.fit(x, y := curve(x) + random.normal(0, noise))
        smooth = exact.smooth()
        ideal = sshape.fit(x, y, weights=noise**-2, smooth=True)
        held.append(
            [
                [holds(f, *pair) for pair in zip(LEVELS, truths, strict=True)]
                for f in (exact, smooth)
            ]
        )
        errors = [abs(fit.inverse(LEVELS[0]) - truths[0]) for fit in (smooth, ideal)]
        others.append([bool(BLAME & {*exact.flags}), smooth.smoothed, *errors])
    exactly, smoothly = np.nanmean(held, 0)
    flagged, smoothed, own, best = np.nanmean(others, 0)
    return [
        name,
        *(", ".join(f"{share:.2f}" for share in each[:, 0]) for each in (exactly, smoothly)),
        f"{np.isnan(held)[:, 0, 0, 0].mean():.0%}",
        f"{exactly[1, 1]:.3f}; {smoothly[1, 1]:.4f}",
        f"{flagged:.1%}",
        f"{smoothed:.0%}",
        f"{own:.4f}; {best:.4f}",
    ]


def counts(trials: int, excess: float, runs: int, seed: int) -> list[str]:
    """`excess` is the correlation between the trials of one dose."""
    random = np.random.default_rng([seed, trials])
    x = np.linspace(0, 1, 8)
    results = []
    for run in range(runs):
        curve = draw_curve(random, run)
        chance = curve(x).clip(1e-9, 1 - 1e-9)
        truth = np.interp(0.5, curve(FINE), FINE)
        if excess:
            chance = random.beta(chance * (1 / excess - 1), (1 - chance) * (1 / excess - 1))
        exact = sshape.fit(x, random.binomial(trials, chance), trials=trials)
        fits = exact, exact.smooth()
        errors = [abs(fit.crossing(0.5) - truth) for fit in fits]
        results.append(
            [*holds(fits[0], 0.5, truth), *holds(fits[1], 0.5, truth), *errors, bool(exact.flags)]
        )
    return [f"{trials}", f"{excess}", *(f"{value:.3f}" for value in np.nanmean(results, 0))]


def known_levels(middle: float, top: float, runs: int, seed: int) -> list[str]:
    random = np.random.default_rng(seed)
    x = np.repeat(np.linspace(0, 1, 8), 3)
    results = []
    for run in range(runs):
        curve = draw_curve(random, run, middle)
        y = top * curve(x) + random.normal(0, 0.04, len(x))
        truth = np.interp(0.5, top * curve(FINE), FINE)
        free = sshape.fit(x, y, smooth=True)
        known = sshape.fit(x, y, smooth=True, lower=0, upper=1)
        found = free.crossing(0.5), free.inverse(0.5), known.crossing(0.5)
        results.append([*np.abs(np.array(found) - truth), holds(known, 0.5, truth)[0]])
    return [f"{middle}", f"{top}", *(f"{value:.4f}" for value in np.nanmean(results, 0))]


@click.command(help=__doc__)
@click.option("--runs", default=400, show_default=True)
@click.option("--seed", default=0, show_default=True)
@out_option
def main(runs: int, seed: int, out: Path) -> None:
    report = Report(out, "assays")
    header = ["design", "exact", "smooth", "exact refuses", "widths at 0.5", "flagged", "smoothed"]
    rows = in_parallel(few_doses, [(name, runs, seed) for name in DESIGNS])
    title = "Coverage of 95% intervals for x at 0.15, 0.5 and 0.85"
    report.table(title, [*header, "error at 0.15; with the true weights"], rows)
    header = [
        "trials",
        "excess",
        "exact",
        "width",
        "smooth",
        "width",
        "exact error",
        "smooth error",
    ]
    rows = in_parallel(counts, [(*each, runs, seed) for each in ((10, 0), (40, 0), (40, 0.05))])
    report.table("Coverage for the LD50", [*header, "flagged"], rows)
    header = ["middle", "top", "free x50", "free x at 0.5", "x50 between 0 and 1", "its coverage"]
    settings = (0.5, 1.0), (0.85, 1.0), (0.45, 0.8)
    rows = in_parallel(known_levels, [(*each, runs, seed) for each in settings])
    report.table("Mean error of x50 with known levels", header, rows)


if __name__ == "__main__":
    main()
