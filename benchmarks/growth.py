"""Measure the errors of the growth assay on simulated Baranyi cultures."""

from pathlib import Path

import click
import numpy as np

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.plates import BLANK, HOURS, baranyi
from benchmarks.signals import Array

#: Baranyi's rate per hour, and lag in hours.
CULTURES = ((0.3, 5.0), (0.5, 4.0), (0.8, 3.0), (1.0, 6.0), (1.2, 2.0))


def windowed(wells: Array, size: int) -> Array:
    """The highest least squares slope of `size` neighbouring logarithms, as most tools give."""
    t = HOURS[:size] - HOURS[:size].mean()
    return np.array([np.correlate(np.log(well), t / (t @ t)).max() for well in wells])


def measure(rate: float, lag: float, runs: int) -> list[str]:
    fine = np.linspace(0, 24, 24_001)
    logs = np.log(baranyi(fine, rate, lag))
    slopes = np.gradient(logs, fine)
    i = slopes.argmax()
    truth = {"max_growth_rate": slopes[i], "lag": fine[i] - (logs[i] - logs[0]) / slopes[i]}
    clean = baranyi(HOURS, rate, lag)
    noise = np.random.default_rng(round(10 * rate)).normal(size=(runs, len(HOURS)))
    wells = clean + (0.01 * clean + 0.002) * noise
    plate = {"x": HOURS} | {f"well {i}": BLANK + well for i, well in enumerate(wells)}
    found = sshape.analyse("growth", plate, blank=BLANK, level=0.95).to_frame()
    unblanked = sshape.analyse("growth", plate, level=0.95).to_frame()
    lows, highs = (unblanked[f"max_growth_rate_interval_{end}"].dropna() for end in ("low", "high"))
    windows = {size: windowed(wells, size) for size in range(3, 22, 2)}
    best = min(windows, key=lambda size: np.median(np.abs(windows[size] / slopes[i] - 1)))
    lag_errors = (found["lag"].astype(float) - truth["lag"]).abs().fillna(np.inf)
    return [
        *(f"{value:.2f}" for value in truth.values()),
        *(
            f"{np.median(np.abs(rates / slopes[i] - 1)):.1%}"
            for rates in (found["max_growth_rate"], windows[best])
        ),
        str(best),
        f"{lag_errors.median():.2f}",
        *(
            f"{np.mean((found[f'{k}_interval_low'] < v) & (v < found[f'{k}_interval_high'])):.2f}"
            for k, v in truth.items()
        ),
        f"{np.mean((lows < slopes[i]) & (slopes[i] < highs)):.2f}",
    ]


@click.command(help=__doc__)
@click.option("--runs", default=200, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    header = ["rate, 1/h", "lag, h", "error of the rate", "of the best window", "its size"]
    rows = in_parallel(measure, [(*culture, runs) for culture in CULTURES])
    header += ["error of the lag, h", "coverage of the rate", "of the lag", "with no blank"]
    Report(out, "growth").table("Median errors, and coverage of 95% intervals", header, rows)


if __name__ == "__main__":
    main()
