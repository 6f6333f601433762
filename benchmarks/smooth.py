"""Measure the smooth fit, beside the exact fit, a smoothing spline and a logistic."""

import zlib
from contextlib import suppress
from pathlib import Path

import click
import numpy as np
from scipy.stats import gmean

import sshape
from benchmarks import rivals
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import EVERYDAY, OTHERS, PAPER, Array, closed, holds

SIGNALS = EVERYDAY | PAPER | OTHERS
METHODS = ("smooth", "exact", "spline", "logistic")


def measure(name: str, runs: int, seed: int) -> dict[str, Array]:
    """Each figure in each run."""
    signal = SIGNALS[name]
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])
    x = signal.x
    truth = signal.curve(signal.x)
    inflection, slope, middle = signal.truth()

    def run(number: int) -> dict[str, float]:
        exact = sshape.fit(x, y := signal.draw(random))
        smooth = exact.smooth()
        figures = {}
        ours = [(fit.fitted, fit.inflection) for fit in (smooth, exact)]
        results = [*ours, rivals.smoothing_spline(x, y), rivals.logistic(x, y)]
        for method, result in zip(METHODS, results, strict=True):
            fitted, found = result or (np.nan, np.nan)
            figures[method] = abs(found - inflection)
            figures[f"{method} curve"] = np.mean((fitted - truth) ** 2)
        figures |= {"slope": abs((smooth.max_slope or 0) / slope - 1), "smoothed": smooth.smoothed}
        with suppress(sshape.InputError):  # too few points for an interval
            figures |= intervals(smooth)
            figures["exact width"] = (
                np.ptp(closed(exact.inflection_interval(), x)) if number < 50 else np.nan
            )
        return figures

    def intervals(smooth: sshape.Fit) -> dict[str, float]:
        limits = closed(smooth.inflection_interval(), x)
        return {
            "width": np.ptp(limits),
            "holds inflection": holds(limits, inflection),
            "holds max_slope": holds(smooth.max_slope_interval(), slope),
            "holds x50": holds(smooth.crossing_interval(), middle),
            "holds curve": holds(smooth.interval(x), truth),
        }

    results = [run(number) for number in range(runs)]
    return {key: np.array([r.get(key, np.nan) for r in results]) for key in max(results, key=len)}


def tabulate(report: Report, results: dict[str, dict[str, Array]]) -> None:
    def ratio(name: str, top: str, bottom: str) -> float:
        average = np.nanmedian if top == "width" else np.nanmean
        return float(average(results[name][top]) / average(results[name][bottom]))

    report.table(
        "Mean absolute error of the inflection point, and mean squared error of the curve",
        ["signal", *METHODS, "curve", "curve / exact"],
        (
            [
                name,
                *(f"{np.nanmean(results[name][method]):.2g}" for method in METHODS),
                f"{results[name]['smooth curve'].mean():.2g}",
                f"{ratio(name, 'smooth curve', 'exact curve'):.2f}",
            ]
            for name in OTHERS  # the study has the rest
        ),
    )
    held = ["inflection", "max_slope", "x50", "curve"]
    report.table(
        "Coverage of 95% intervals, and the median width of the inflection's",
        ["signal", *held, "width", "width / exact", "error of max_slope"],
        (
            [
                name,
                *(f"{np.nanmean(r[f'holds {figure}']):.3f}" for figure in held),
                f"{np.nanmedian(r['width']):.2g}",
                f"{ratio(name, 'width', 'exact width'):.2f}",
                "" if name in ("f1", "f3") else f"{np.median(r['slope']):.1%}",
            ]
            for name, r in results.items()
        ),
    )
    pairs = [("smooth", "exact"), ("smooth", "spline"), ("smooth", "logistic")]
    pairs += [("smooth curve", "exact curve"), ("width", "exact width")]
    report.table(
        "Geometric means",
        ["signals", *map(" / ".join, pairs)],
        (
            [title, *(f"{gmean([ratio(name, *pair) for name in names]):.2f}" for pair in pairs)]
            for title, names in {"everyday": EVERYDAY, "paper": PAPER, "others": OTHERS}.items()
        ),
    )


@click.command(help=__doc__)
@click.option("--runs", default=400, show_default=True)
@click.option("--seed", default=0, show_default=True)
@out_option
def main(runs: int, seed: int, out: Path) -> None:
    results = in_parallel(measure, [(name, runs, seed) for name in SIGNALS])
    tabulate(Report(out, "smooth"), dict(zip(SIGNALS, results, strict=True)))


if __name__ == "__main__":
    main()
