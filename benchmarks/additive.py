"""Measure AdditiveSShapedRegressor beside pyGAM and boosting, which are told the directions."""

import time
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.special import expit, ndtr
from sklearn import datasets
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import KFold

from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array
from sshape.sklearn import AdditiveSShapedRegressor

TERMS = (
    lambda x: expit(14 * (x - 0.5)),
    lambda x: 1.2 * x / (x + 0.2),
    lambda x: -np.exp(-np.exp(-9 * (x - 0.35))),
    lambda x: 0.8 * np.sqrt(x),
)
RIVALS = "ours", "pyGAM", "boosting"


def inputs(random: np.random.Generator, n: int, features: int, correlation: float) -> Array:
    shared = random.normal(size=(n, 1))
    own = random.normal(size=(n, features))
    return np.asarray(ndtr(correlation**0.5 * shared + (1 - correlation) ** 0.5 * own))


def surface(table: Array) -> Array:
    return np.asarray(sum(TERMS[i % len(TERMS)](x) for i, x in enumerate(table.T)))


def fitted(name: str, table: Array, y: Array, signs: Any) -> Any:
    if name == "ours":
        ways = ["increasing" if sign > 0 else "decreasing" for sign in signs]
        return AdditiveSShapedRegressor(direction=ways).fit(table, y)
    if name == "boosting":
        model = HistGradientBoostingRegressor(
            monotonic_cst=signs, interaction_cst="no_interactions"
        )
        return model.fit(table, y)
    from pygam import LinearGAM, s
    from pygam.terms import TermList

    kinds = ("monotonic_inc" if sign > 0 else "monotonic_dec" for sign in signs)
    terms = TermList(*(s(i, constraints=kind) for i, kind in enumerate(kinds)))
    return LinearGAM(terms).gridsearch(table, y, progress=False)


def simulated(n: int, features: int, correlation: float, runs: int) -> list[object]:
    random = np.random.default_rng(n + features)
    errors = np.zeros(len(RIVALS))
    for _ in range(runs):
        table, new = (inputs(random, count, features, correlation) for count in (n, 2000))
        y = random.normal(surface(table), 0.2)
        for i, name in enumerate(RIVALS):
            found = fitted(name, table, y, [1, 1, -1, 1][:features]).predict(new)
            errors[i] += np.sqrt(np.mean((found - surface(new)) ** 2)) / runs
    return [n, features, correlation, *(f"{each:.3f}" for each in (*errors, errors[0] / errors[1]))]


def real_tables() -> dict[str, tuple[Array, Array]]:
    """Those that come with scikit-learn. Of a table of classes, the first column is predicted."""
    diabetes = datasets.load_diabetes()
    tables = {"diabetes": (diabetes.data, diabetes.target)}
    for name, columns in (
        ("wine", range(9)),
        ("iris", range(4)),
        ("breast_cancer", [4, 0, 1, 5, 7, 8]),
    ):
        data = getattr(datasets, f"load_{name}")().data[:, list(columns)]
        tables[name] = data[:, 1:], data[:, 0]
    return tables


def real(name: str, table: Array, y: Array) -> list[object]:
    """The directions are those of a linear fit to the same rows."""
    squares = np.zeros(len(RIVALS))
    for train, test in KFold(5, shuffle=True, random_state=0).split(table):
        centred = table[train] - table[train].mean(0)
        signs = np.where(np.linalg.lstsq(centred, y[train])[0] > 0, 1, -1).tolist()
        for i, rival in enumerate(RIVALS):
            found = fitted(rival, table[train], y[train], signs).predict(table[test])
            squares[i] += np.sum((found - y[test]) ** 2)
    errors = np.sqrt(squares / len(y))
    return [name, *table.shape, *(f"{each:.3g}" for each in (*errors, errors[0] / errors[1]))]


def seconds(n: int, features: int) -> list[object]:
    table = inputs(random := np.random.default_rng(0), n, features, 0.3)
    y = random.normal(surface(table), 0.2)
    start = time.perf_counter()
    model = AdditiveSShapedRegressor().fit(table, y)
    return [n, features, model.n_iter_, f"{time.perf_counter() - start:.2f}"]


@click.command(help=__doc__)
@click.option("--runs", default=20, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "additive")
    columns = [*RIVALS, "ours over pyGAM"]
    rows = in_parallel(simulated, list(product((150, 1000), (3, 4), (0, 0.6), [runs])))
    report.table("Error of the surface", ["n", "features", "correlation", *columns], rows)
    rows = in_parallel(real, [(name, *pair) for name, pair in real_tables().items()])
    report.table("Cross-validated error", ["table", "rows", "features", *columns], rows)
    seconds(100, 2)  # which compiles
    times = [seconds(1000, 4), seconds(100_000, 10)]
    report.table("Time", ["n", "features", "rounds", "seconds"], times)


if __name__ == "__main__":
    main()
