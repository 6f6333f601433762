"""Measure how often clean curves get a flag, and how often each clear fault gets its own."""

import zlib
from collections.abc import Callable
from itertools import product
from pathlib import Path

import click
import numpy as np
from scipy.special import expit

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import EVERYDAY, Array

#: Distinct x, and replicates of each.
DESIGNS = ((8, 1), (8, 3), (12, 1), (12, 2), (25, 1), (100, 1), (100, 3), (1000, 1))
Case = Callable[[Array, Array], Array]  # from x and standard normal noise


def _s(x: Array, middle: float = 0.5, scale: float = 0.08) -> Array:
    return np.asarray(expit((x - middle) / scale))


def _last_off(y: Array, by: float) -> Array:
    return np.append(y[:-1], y[-1] + by)


CLEAN: dict[str, Case] = {
    "logistic, 2% noise": lambda x, e: _s(x) + 0.02 * e,
    "logistic, 5% noise": lambda x, e: _s(x) + 0.05 * e,
    "gompertz, 3% noise": lambda x, e: EVERYDAY["gompertz"].curve(x) + 0.03 * e,
    "noise from 1% to 5%": lambda x, e: _s(x) + (0.01 + 0.04 * _s(x)) * e,
    "rounded to 5%": lambda x, e: np.round(20 * (_s(x) + 0.02 * e)) / 20,
    "no noise": lambda x, e: _s(x, 0.5 + 0.03 * np.tanh(e[0])),
}
FAULTS: dict[str, tuple[str, Case]] = {
    "pure noise": ("no-signal", lambda x, e: e),
    "exponential": ("open-end", lambda x, e: np.exp(4 * (x - 1)) + 0.03 * e),
    "steepest at the start": ("open-start", lambda x, e: 1 - np.exp(-4 * x) + 0.03 * e),
    "falls by a quarter": (
        "reverses",
        lambda x, e: _s(x, 0.3, 0.05) - _s(x, 0.78, 0.04) / 4 + 0.02 * e,
    ),
    "two transitions": (
        "poor-fit",
        lambda x, e: (_s(x, 0.25, 0.035) + _s(x, 0.75, 0.035)) / 2 + 0.02 * e,
    ),
    "last reading high": ("outliers", lambda x, e: _last_off(_s(x) + 0.03 * e, 1)),
    "last reading low": ("outliers", lambda x, e: _last_off(_s(x) + 0.03 * e, -1)),
}


def share(name: str, design: tuple[int, int], runs: int) -> float:
    """Of runs with the case's own flag, or for a clean case with any."""
    random = np.random.default_rng([zlib.crc32(name.encode()), *design])
    x = np.repeat(np.linspace(0, 1, design[0]), design[1])
    flag, case = FAULTS.get(name) or (None, CLEAN[name])
    fits = (
        sshape.fit(x, case(x, random.standard_normal(len(x))), direction="auto")
        for _ in range(runs)
    )
    return sum(flag in fit.flags if flag else bool(fit.flags) for fit in fits) / runs


@click.command(help=__doc__)
@click.option("--runs", default=1000, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "flags")
    header = [f"{n}" + f" x {r}" * (r > 1) for n, r in DESIGNS]
    for title, names in ("Clean curves with any flag", CLEAN), ("Faults with their flag", FAULTS):
        shares = in_parallel(share, [(*each, runs) for each in product(names, DESIGNS)])
        rows = zip(names, np.reshape(shares, (len(names), -1)), strict=True)
        report.table(title, ["case", *header], ([n, *(f"{s:.1%}" for s in row)] for n, row in rows))


if __name__ == "__main__":
    main()
