"""Time the work that must stay close to linear, at two sizes a factor of ten apart."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np
from scipy.special import expit

import sshape
from benchmarks._report import Report, out_option
from benchmarks.groups import plate
from benchmarks.signals import Array

Work = Callable[[], object]


def noisy(curve: Callable[[Array], Array], n: int) -> tuple[Array, Array]:
    x = np.linspace(0, 1, n)
    return x, np.random.default_rng(0).normal(curve(x), 0.03)


def step(n: int) -> tuple[Array, Array]:
    return noisy(lambda x: expit((x - 0.45) / 0.08), n)


def parallel(curves: int) -> Work:
    frame = plate(np.random.default_rng(0), [0.5] * (curves // 2), [2] * (curves // 2))
    return partial(sshape.fit_table(frame, "x", "y", "well").compare, "g", parallel=True)


def seasons(count: int) -> Work:
    data = noisy(lambda x: expit(-8 * np.cos(np.pi * count * x)), 50 * count)
    return partial(sshape.fit, *data, shape="auto", transitions=count, smooth=True)


def level_top(n: int) -> Work:
    data = noisy(lambda x: expit((x - 0.15) / 0.01) - expit((x - 0.85) / 0.01), n)
    return partial(sshape.fit, *data, shape="rise-fall")


WORK: dict[str, tuple[int, Callable[[int], Work]]] = {
    "`parallel`, by curves": (200, parallel),
    "transitions, of 50 points each": (2, seasons),
    "`rise-fall` with a long level top": (10_000, level_top),
    "known levels far from the data": (1200, lambda n: partial(sshape.fit, *step(n), lower=5)),
    "known levels that cut the data": (1200, lambda n: partial(sshape.fit, *step(n), lower=1.05)),
}


def seconds(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@click.command(help=__doc__)
@out_option
def main(out: Path) -> None:
    rows = []
    for name, (size, make) in WORK.items():
        small, large = (min(seconds(make(n)) for _ in range(2)) for n in (size, 10 * size))
        rows.append([name, f"{size:,}", f"{small:.2g}", f"{large:.2g}", f"{large / small:.0f}"])
    Report(out, "scaling").table("Seconds", ["work", "size", "then", "at ten times", "ratio"], rows)


if __name__ == "__main__":
    main()
