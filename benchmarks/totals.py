"""Measure the intervals of running totals, and the flag of those fitted as readings."""

from itertools import product
from pathlib import Path

import click
import numpy as np
from scipy import stats

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array, holds

#: When events happen, in days, and the days on which they are counted.
COURSES = {
    "logistic": (stats.logistic(30, 5), np.arange(71.0)),
    "skewed": (stats.gamma(5, scale=6), np.arange(101.0)),
    "few days": (stats.lognorm(0.25, scale=8), np.arange(21.0)),
}
#: The variance of a day's count is `factor` times its mean, plus `share` squared times its square.
SCATTER = {"Poisson": (1, 0.0), "fourfold": (4, 0.0), "20% a day": (1, 0.2)}


def totals(random: np.random.Generator, means: Array, scatter: str) -> Array:
    factor, share = SCATTER[scatter]
    if excess := (factor - 1) or share:
        spread = np.maximum(share**2 * means if share else excess, 1e-9)
        means = random.gamma(means / spread, spread)
    return np.cumsum(random.poisson(means), dtype=float)


def measure(course: str, events: int, scatter: str, runs: int) -> list[object]:
    times, days = COURSES[course]
    random = np.random.default_rng(events)
    rows = []
    means = events * np.diff(times.cdf(days), prepend=0)
    fine = np.linspace(0, days[-1], 5001)
    half = times.ppf(times.cdf(days[-1]) / 2)
    peak = fine[times.pdf(fine).argmax()]
    factor, share = SCATTER[scatter]
    least = 2 * np.sqrt(factor * events + share**2 * means @ means) / events / times.pdf(half)
    early = days <= times.ppf(0.3 if course == "logistic" else 0.2)
    for _ in range(runs):
        exact = sshape.fit(days, y := totals(random, means, scatter), cumulative=True)
        smooth = exact.smooth()
        before = sshape.fit(days[early], y[early], cumulative=True, smooth=True)
        is_open = before.to_dict(level=0.95)["inflection_interval"] or [None]
        rows.append(
            [
                holds(smooth.crossing_interval(), half),
                np.ptp(smooth.crossing_interval()) / least,
                holds(smooth.inflection_interval(), peak),
                holds(exact.crossing_interval(), half),
                is_open[-1] is None,
                bool({*exact.flags} - {"open-end", "open-start"}),
                "running-total" in sshape.fit(days, y).flags,
            ]
        )
    return [course, events, scatter, *(f"{value:.2f}" for value in np.nanmean(rows, axis=0))]


@click.command(help=__doc__)
@click.option("--runs", default=200, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    settings = product(COURSES, (100, 1000, 30_000), SCATTER, [runs])
    header = ["course", "events", "scatter", "x50 held", "width over the least", "peak held"]
    header += ["exact x50 held", "open before the peak", "false flag", "flagged without the option"]
    Report(out, "totals").table("95% intervals", header, in_parallel(measure, list(settings)))


if __name__ == "__main__":
    main()
