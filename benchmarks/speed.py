"""Time the public sshape.fit, certificate included, and write speed.md and speed.png."""

import shutil
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import click
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import isotonic_regression

import sshape
from benchmarks._report import Report, out_option
from sshape import datasets

NOISES = (1, 0.1, 0.01)
PAPER_SIZES = (100, 200, 500, 1_000, 2_000)
METHODS: dict[str, dict[str, Any]] = {
    "SeqConReg": {},
    "ScanSelected": {"backend": "active-set", "strategy": "scan-selected"},
    "ScanAll": {"backend": "active-set", "strategy": "scan-all"},
}
#: Seconds for R's Sshaped 1.2 at noise 0.1, on one core of the machine in docs/benchmarks.md.
QUOTED_R = {1_000: 0.29, 2_000: 1.3, 10_000: 54.0}
_R_SCRIPT = "d <- read.table(file('stdin')); cat(system.time(Sshaped::sshapedreg(d$V1, d$V2))[[3]])"


class Time(NamedTuple):
    """Seconds. On a shared machine, the best is the code's own, and the median what one sees."""

    best: float
    median: float


Timings = dict[tuple[str, float], dict[int, Time]]  # by method and noise, then by n


def timed(work: Callable[[], object], seconds: float = 1.0, least: int = 3) -> Time:
    """Time at least `least` calls, repeated for about `seconds` in all."""
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return Time(min(times), median(times))


def shown(times: Time | None) -> str:
    if times is None:
        return ""
    scale, unit = (1, "s") if times.median >= 0.1 else (1000, "ms")
    return " / ".join(dict.fromkeys(f"{scale * seconds:.3g}" for seconds in times)) + f" {unit}"


def has_r() -> bool:
    probe = ["Rscript", "-e", "library(Sshaped)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def time_r(x: Any, y: Any) -> float:
    rows = "".join(f"{a!r} {b!r}\n" for a, b in zip(x.tolist(), y.tolist(), strict=True))
    return float(subprocess.check_output(["Rscript", "-e", _R_SCRIPT], input=rows, text=True))


def scaling(report: Report, largest: int) -> Timings:
    sizes = [n for n in (*PAPER_SIZES, 10_000, 100_000, 1_000_000) if n <= largest]
    names = [*METHODS, "isotonic", *["R Sshaped"] * has_r()]
    timings: Timings = {(name, noise): {} for name in names for noise in NOISES}
    rows = []
    for noise in NOISES:
        for n in sizes:
            x, y = datasets.sample("sine", n, noise=noise)
            for name, options in METHODS.items():
                if n in PAPER_SIZES or not options:
                    work = partial(sshape.fit, x, y, **options)
                    timings[name, noise][n] = timed(work, 0.5, 1) if options else timed(work, 2, 5)
            timings["isotonic", noise][n] = timed(partial(isotonic_regression, y), 0.3)
            if "R Sshaped" in names and n <= 10_000:
                timings["R Sshaped", noise][n] = Time(*[time_r(x, y)] * 2)
            times = [timings[name, noise].get(n) for name in names]
            ratio = timings["SeqConReg", noise][n].median / timings["isotonic", noise][n].median
            rows.append([noise, f"{n:,}", *map(shown, times), f"{ratio:.0f}"])
    report.table("The paper's signal", ["noise", "n", *names, "SeqConReg / isotonic"], rows)
    if "R Sshaped" not in names:
        quoted = ", ".join(f"{seconds:g} s at n = {n:,}" for n, seconds in QUOTED_R.items())
        report.say(f"R's Sshaped is not installed. Quoted, not measured in this run: {quoted}.")
    return timings


def plot(timings: Timings, path: Path) -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    for ax, noise in zip(figure.subplots(1, 3, sharey=True), NOISES, strict=True):
        for (name, level), times in timings.items():
            if level == noise:
                ax.loglog(
                    list(times), [t.median for t in times.values()], "o-", markersize=4, label=name
                )
        if noise == 0.1:
            if ("R Sshaped", noise) not in timings:
                label = "R Sshaped (quoted, not\nmeasured in this run)"
                ax.loglog(list(QUOTED_R), list(QUOTED_R.values()), "x:", color="0.3", label=label)
            figure.legend(
                *ax.get_legend_handles_labels(), loc="outside right center", frameon=False
            )
        ax.set(title=f"noise s.d. {noise}", xlabel="n")
        ax.grid(alpha=0.3)
    figure.supylabel("seconds")
    figure.savefig(path, dpi=100)


def awkward(report: Report, n: int) -> None:
    random = np.random.default_rng(0)
    index = np.arange(n)
    x, y = datasets.sample("sine", n)
    clean = datasets.signal("sine", x)
    fit = partial(sshape.fit, x, direction="increasing")
    cases = {
        "noiseless S": partial(fit, clean),
        "noiseless line": partial(fit, x),
        "convex ramp, low outlier at its end": partial(fit, np.append(x[:-1] ** 2, -1e6)),
        "pure noise": partial(fit, random.standard_normal(n)),
        "pure noise, `auto`": partial(fit, random.standard_normal(n), direction="auto"),
        "constant": partial(fit, np.ones(n)),
        "step": partial(fit, x > 0.4),
        **{f"sawtooth of period {p:,}": partial(fit, index % p) for p in (2, 7, 1000, n // 10)},
        "0/1 responses": partial(fit, random.random(n) < (clean + 1) / 2),
        "the wrong way": partial(fit, -y),
        "clustered x": partial(sshape.fit, np.sort(index % 10 + 1e-6 * random.random(n)), y),
        "`auto`": partial(fit, y, direction="auto"),
    }
    for shape in "convex", "concave", "monotone", "convex-concave", "concave-convex":
        cases[f"`{shape}`"] = partial(sshape.fit, x, y, shape=shape)
    rows = [[name, shown(timed(work))] for name, work in cases.items()]
    report.table(f"Awkward data, n = {n:,}", ["data", "time"], rows)


def estimators(report: Report, scale: int) -> None:
    """With 2% noise on a logistic curve or a pulse. `scale` divides the larger sizes."""

    def rise(n: int, fall: float = np.inf) -> tuple[Any, Any]:
        x = np.linspace(0, 1, n)
        noise = np.random.default_rng(0).normal(0, 0.02, n)
        return x, (np.tanh(25 * (x - 0.2)) - np.tanh(25 * (x - fall))) / 2 + noise

    cases: dict[str, tuple[int, float, Callable[..., object]]] = {
        "the fit and its flags": (10**6, np.inf, lambda x, y: sshape.fit(x, y).flags),
        "the fit and its smoothing": (10**6, np.inf, partial(sshape.fit, smooth=True)),
        "`symmetric`": (10**5, np.inf, partial(sshape.fit, shape="symmetric")),
        "`rise-fall`": (10**5, 0.4, partial(sshape.fit, shape="rise-fall")),
        "`rise-fall`, level top": (10**5, 0.8, partial(sshape.fit, shape="rise-fall")),
    }
    rows = []
    for name, (most, fall, work) in cases.items():
        small, large = (timed(partial(work, *rise(n, fall)), 1, 1) for n in (100, most // scale))
        rows.append([name, shown(small), f"{shown(large)} at {most // scale:,}"])
    report.table("Estimators", ["work", "n = 100", "large n"], rows)


def other_work(report: Report, scale: int) -> None:
    """`scale` divides the larger sizes."""
    tiny, large = (datasets.sample("sine", n) for n in (200, 100_000 // scale))
    seeds = iter(range(10**6))  # a new seed each time, because critical values are cached
    big = f"n = {len(large[0]):,}"
    cases: dict[str, Callable[[], object]] = {
        f"fixed inflection, {big}": partial(sshape.fit, *large, inflection=0.3),
        "`inflection_interval`, n = 200": lambda: sshape.fit(*tiny).inflection_interval(
            seed=next(seeds)
        ),
        f"`active-set`, one cone, {big}": partial(
            sshape.fit, *large, inflection=0.3, backend="active-set"
        ),
        "`cvxpy`, n = 200": partial(sshape.fit, *tiny, backend="cvxpy"),
    }
    rows = [[name, shown(timed(work))] for name, work in cases.items()]
    report.table("Other work", ["work", "time"], rows)


@click.command(help=__doc__)
@click.option("--quick", is_flag=True, help="Small sizes only, to see that it runs.")
@out_option
def main(quick: bool, out: Path) -> None:
    report = Report(out, "speed")
    report.say("Times are the best, and then the median, of repeated calls.")
    for backend in "primal-dual", "active-set":
        sshape.fit(*datasets.sample("sine", 500), backend=backend)
    plot(scaling(report, 200 if quick else 1_000_000), out / "speed.png")
    awkward(report, 100_000 if quick else 1_000_000)
    other_work(report, 100 if quick else 1)
    estimators(report, 100 if quick else 1)


if __name__ == "__main__":
    main()
