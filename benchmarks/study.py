"""Repeat the paper's comparison, with the smooth fit added, and the same on everyday signals."""

import zlib
from collections.abc import Callable
from itertools import product
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure

import sshape
from benchmarks import paper_rivals, rivals
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.rivals import Answer, Array
from benchmarks.signals import EVERYDAY, PAPER, paper
from sshape.datasets import DESIGNS

SIZES = (100, 200, 500, 1000)
METHODS = ("LSE", "smooth", "Spline", "SCKLS", "BEDE", "BESE", "logistic", "two kinks", "symmetric")
MEASURES = ("mean squared error of the curve", "mean absolute error of the inflection")
#: The paper's exponents of n, up to logarithms. Its inflection theorem covers f1 and f4 only.
THEORY = {"f1": (-0.8, -0.5), "f2": (-0.8, ""), "f3": (-1, ""), "f4": (-0.8, -0.14)}
#: The R packages' errors on f1 to f4 at n = 200 on the uniform design, from 100 runs, by measure.
QUOTED = {
    ("LSE", 0): (0.00055, 0.00047, 0.0004, 0.00044),
    ("LSE", 1): (0.005, 0.125, 0.003, 0.164),
    ("Spline", 0): (0.0039, 0.00064, 0.020, 0.00026),
    ("Spline", 1): (0.012, 0.21, 0.007, 0.137),
    ("BEDE", 1): (0.054, 0.24, 0.018, 0.12),
    ("BESE", 1): (0.012, 0.21, 0.013, 0.13),
}
#: And their errors in the inflection on the everyday signals, from 40 runs.
QUOTED_EVERYDAY = {
    "Spline": (0.025, 0.0087, 0.050, 0.035, 0.042, 0.032, 0.036, 0.015, 0.018),
    "BEDE": (0.019, 0.031, 0.034, 0.023, 0.046, 0.012, 0.048, 0.073, 0.026),
    "BESE": (0.013, 0.020, 0.011, 0.021, 0.052, 0.011, 0.048, 0.031, 0.036),
}

#: The name of an everyday signal; or one of the paper's, its design and n.
Setting = tuple[str] | tuple[str, str, int]
#: Errors by run, method and measure; NaN where a method has no answer.
Errors = dict[Setting, Array]


def simulate(setting: Setting, runs: int, seed: int) -> Array:
    signal = (
        paper(setting[0], setting[2], setting[1]) if len(setting) == 3 else EVERYDAY[setting[0]]
    )
    random = np.random.default_rng([seed, zlib.crc32(repr(setting).encode())])
    x = signal.x
    truth = signal.curve(signal.x)
    inflection = signal.truth()[0]
    others: list[Callable[[Array, Array], Answer]] = [
        *(paper_rivals.spline, paper_rivals.sckls, paper_rivals.bede, paper_rivals.bese),
        *(rivals.logistic, rivals.TwoKinks(x)),
    ]
    errors = np.full((runs, len(METHODS), 2), np.nan)
    for run in range(runs):
        exact = sshape.fit(x, y := signal.draw(random))
        answers: list[Answer] = [(fit.fitted, fit.inflection) for fit in (exact, exact.smooth())]
        answers += [method(x, y) for method in others]
        symmetric = sshape.fit(x, y, shape="symmetric")
        for i, answer in enumerate([*answers, (symmetric.fitted, symmetric.inflection)]):
            if answer:
                fitted, found = answer
                errors[run, i, 0] = np.nan if fitted is None else np.mean((fitted - truth) ** 2)
                errors[run, i, 1] = abs(found - inflection)
    return errors


def means(errors: Array) -> Array:
    """By method and measure, over the runs that had an answer."""
    return np.asarray(np.ma.masked_invalid(errors).mean(axis=0).filled(np.nan))


def cells(errors: Array) -> list[str]:
    failures = np.isnan(errors[:, :, 1]).mean(axis=0)
    return [
        " / ".join(f"{error:.2g}" for error in pair if not np.isnan(error))
        + f" ({failed:.0%} none)" * bool(failed >= 0.005)
        for pair, failed in zip(means(errors), failures, strict=True)
    ]


def beside(errors: Array, method: str, measure: int, quoted: float, runs: int) -> str:
    """Our mean, theirs, and how many standard errors lie between them."""
    ours = np.ma.masked_invalid(errors[:, METHODS.index(method), measure]).compressed()
    if not len(ours):
        return ""
    error = ours.std() * np.sqrt(1 / runs + 1 / len(ours))
    gap = f" ({(ours.mean() - quoted) / error:+.1f})" if error > 1e-9 * quoted else ""
    return f"{ours.mean():.2g}, {quoted:g}{gap}"


def tabulate(report: Report, errors: Errors, sizes: tuple[int, ...]) -> None:
    title = " / ".join(MEASURES)
    rows: list[list[object]] = [
        [*setting, *cells(e)] for setting, e in errors.items() if len(setting) == 3
    ]
    report.table(f"The paper's signals: {title}", ["signal", "design", "n", *METHODS], rows)
    rows = [[name, *cells(errors[name,])] for name in EVERYDAY]
    report.table(f"Everyday signals: {title}", ["signal", *METHODS], rows)

    title = "ours, R's as quoted, and the gap in standard errors"
    quotes = [
        [f"{method}, {('curve', 'inflection')[i]}"]
        + [
            beside(errors[name, "uniform", 200], method, i, q, 100)
            for name, q in zip(PAPER, quoted, strict=True)
        ]
        for (method, i), quoted in QUOTED.items()
    ]
    report.table(f"n = 200, uniform design: {title}", ["method", *PAPER], quotes)
    rows = [
        [name, *(beside(errors[name,], k, 1, q[i], 40) for k, q in QUOTED_EVERYDAY.items())]
        for i, name in enumerate(EVERYDAY)
    ]
    report.table(f"Everyday inflections: {title}", ["signal", *QUOTED_EVERYDAY], rows)

    rows = []
    for name, design in product(PAPER, DESIGNS) if len(sizes) > 1 else []:
        own = np.array([means(errors[name, design, n])[0] for n in sizes])
        curve, point = np.polyfit(np.log(sizes), np.log(own), 1)[0]
        rows.append(
            [name, design, f"{curve:.2f}", THEORY[name][0], f"{point:.2f}", THEORY[name][1]]
        )
    if rows:
        header = ["signal", "design", "curve", "theory", "inflection", "theory"]
        report.table("Exponents of n for LSE", header, rows)


def plot(errors: Errors, sizes: tuple[int, ...], path: Path) -> None:
    figure = Figure(figsize=(11, 10), layout="constrained")
    axes = figure.subplots(4, len(PAPER), sharex=True)
    for (column, name), (row, (measure, design)) in product(
        enumerate(PAPER), enumerate(product(range(2), DESIGNS))
    ):
        ax = axes[row, column]
        values = np.array([means(errors[name, design, n]) for n in sizes])
        for i, method in enumerate(METHODS[:6]):
            ax.loglog(sizes, values[:, i, measure], f"C{i}{'osv^<>'[i]}-", ms=4, label=method)
        ax.set_xticks(sizes, map(str, sizes))
        ax.set_xticks([], minor=True)
        ax.tick_params(which="both", labelsize=8)
        axes[row, 0].set_ylabel(
            f"{('squared error of curve', 'error of inflection')[measure]}, {design}"
        )
        axes[0, column].set_title(name)
        axes[-1, column].set_xlabel("n")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
    figure.savefig(path, dpi=90)


@click.command(help=__doc__)
@click.option("--runs", type=int, help="[default: 1000, as in the paper; 4 if quick]")
@click.option("--quick", is_flag=True, help="A few runs at n = 200, to see that all methods work.")
@click.option("--seed", default=0, show_default=True)
@out_option
def main(runs: int | None, quick: bool, seed: int, out: Path) -> None:
    sizes = (200,) if quick else SIZES
    runs = runs or (4 if quick else 1000)
    settings: list[Setting] = [*product(PAPER, DESIGNS, sizes), *((name,) for name in EVERYDAY)]
    results = in_parallel(simulate, [(setting, runs, seed) for setting in settings])
    errors = dict(zip(settings, results, strict=True))
    report = Report(out, "study")
    report.say(f"{runs:,} runs of each setting.")
    tabulate(report, errors, sizes)
    plot(errors, sizes, out / "study.png")


if __name__ == "__main__":
    main()
