"""Time this checkout and another commit in one run, each in a fresh environment of its own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from benchmarks._report import Report, out_option

RELEASED = "4735910"
_ROOT = Path(__file__).parents[1]
_START = """
import re, subprocess, sys, time, numpy as np, sshape
from sshape.datasets import sample
def best(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
def megabytes(field):
    return int(re.search(field + r':\\s*(\\d+)', open('/proc/self/status').read())[1]) * 1024 / 1e6
def hum(n, period, noise=0):
    x, ripple = np.linspace(0, 1, n), np.cos(2 * np.pi * np.arange(n) / period)
    y = np.tanh(5 * x - 2.5) / 2 + 0.01 * ripple + np.random.default_rng(0).normal(0, noise, n)
    return best(lambda: sshape.fit(x, y), 1)
x = np.linspace(0, 1, 100)
curves = np.sin(np.pi * (x - 0.5)) + np.random.default_rng(0).normal(0, 0.1, (10_000, 100))
"""
_FIRST = "best(lambda: sshape.fit(*sample('sine', 221)), 1)"
_WARM = """
for n in 500, 2500:
    problem = sshape.ShapeConstrainedProblem(*sample('sine', n))
    problem.profile(), problem.solve()
"""
_COMMAND = "[sys.executable, '-m', 'sshape', 'fit', 'rows.csv', '--json']"
#: By name: statements to run first, and an expression for the figure.
WORK = {
    "n = 1,000,000, s": ("data = sample('sine', 10**6)", "best(lambda: sshape.fit(*data), 5)"),
    "its peak memory above the imports, MB": (
        "before = megabytes('VmRSS'); sshape.fit(*sample('sine', 10**6))",
        "megabytes('VmHWM') - before",
    ),
    "`fit_many`, 10,000 curves of 100, s": ("", "best(lambda: sshape.fit_many(x, curves))"),
    "the same with `n_jobs=2`, s": ("", "best(lambda: sshape.fit_many(x, curves, n_jobs=2))"),
    "`profile`, n = 20,000, s": (
        "problem = sshape.ShapeConstrainedProblem(*sample('sine', 20_000))",
        "best(problem.profile, 1)",
    ),
    "`inflection_interval`, n = 100,000, s": (
        "fit = sshape.fit(*sample('sine', 10**5))",
        "best(fit.inflection_interval, 1)",
    ),
    "`sshape fit --json`, a million rows, s": (
        "np.savetxt('rows.csv', np.transpose(sample('sine', 10**6)), '%.9g', ',')",
        f"best(lambda: subprocess.run({_COMMAND}, check=True, capture_output=True), 2)",
    ),
    "n = 100,000, s": ("data = sample('sine', 10**5)", "best(lambda: sshape.fit(*data), 5)"),
    **{
        f"period {period}, n = {n:,}, s": ("", f"hum({n}, {period})")
        for n in (10**5, 10**6)
        for period in (2, 4, 20, 100)
    },
}


def install(source: Path, folder: Path) -> Path:
    """Return the Python of a new environment that has the package."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", source], check=True)
    return python


def measure(python: Path, folder: Path, setup: str, figure: str, patience: float) -> float | None:
    """None if it takes too long."""
    command = [str(python), "-I", "-c", f"{_START}\n{setup}\nprint({figure})"]
    cache = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    try:
        return float(subprocess.check_output(command, cwd=folder, env=cache, timeout=patience))
    except subprocess.TimeoutExpired:
        return None


@click.command(help=__doc__)
@click.argument("commit", default=RELEASED)
@click.option("--patience", default=60.0, help="Seconds for one measurement.  [default: 60]")
@click.option("--only", default="", help="Measure just the work whose name has this in it.")
@out_option
def main(commit: str, patience: float, only: str, out: Path) -> None:
    report = Report(out, "against")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        subprocess.run(["git", "clone", "--quiet", _ROOT, folder / "source"], check=True)
        subprocess.run(["git", "-C", folder / "source", "checkout", "--quiet", commit], check=True)
        sources = {"theirs": folder / "source", "ours": _ROOT}
        pythons = {folder / k: install(source, folder / k) for k, source in sources.items()}

        def row(name: str, setup: str, figure: str, seconds: float) -> list[str]:
            theirs, ours = (measure(p, own, setup, figure, seconds) for own, p in pythons.items())
            cells = [
                f"over {seconds:g}" if value is None else f"{value:.3g}" for value in (theirs, ours)
            ]
            click.echo(f"{name}: {', '.join(cells)}", err=True)
            return [name, *cells, f"{theirs / ours:.1f}" if theirs and ours else ""]

        rows = [row("the first fit, which compiles, s", "", _FIRST, 300)]
        row("compiling the rest", _WARM, "0", 300)
        warm = "sshape.fit(*sample('sine', 30_000))\n"
        rows += [
            row(k, warm + setup, figure, patience)
            for k, (setup, figure) in WORK.items()
            if only in k
        ]
    report.table(f"Against {commit}", ["work", commit, "this checkout", "ratio"], rows)


if __name__ == "__main__":
    main()
