"""Measure covariates, clusters, tests of shape, prediction and slope intervals, and knees."""

import time
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

import click
import numpy as np
from scipy.special import expit, stdtrit

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import EVERYDAY, Array, holds

Curve = Callable[[Array], Array]
X = np.linspace(0, 1, 100)
NULL_CURVES: dict[str, Curve] = {
    "flat": lambda x: 0 * x,
    "line": lambda x: x,
    "gentle line": lambda x: 0.2 * x,
    "convex": lambda x: x**2,
    "concave": lambda x: 1 - np.exp(-4 * x),
    "hinge": lambda x: 2 * np.maximum(x - 0.5, 0),
    "late hinge": lambda x: 4 * np.maximum(x - 0.75, 0),
}
KNEES: dict[str, Curve] = {
    "1 - exp(-8x)": lambda x: 1 - np.exp(-8 * x),
    "x / (x + 0.1)": lambda x: x / (x + 0.1),
    "broken line": lambda x: np.minimum(x / 0.3 * 0.85, 0.85 + (x - 0.3) / 0.7 * 0.15),
    "x^4, convex": lambda x: x**4,
}


def logistic(x: Array) -> Array:
    return np.asarray(expit(10 * (x - 0.5)))


def covariates(is_smooth: bool, runs: int) -> list[object]:
    """A number that is correlated with x and whose mean is not zero, and a factor; n = 150."""
    random = np.random.default_rng(1)
    results = []
    for _ in range(runs):
        x = random.uniform(0, 1, 150)
        z = 2 + x + random.normal(0, 0.8, 150)
        site = random.choice(["a", "b"], 150)
        noise = random.normal(0, 0.1, 150)
        y = logistic(x) + 0.5 * z + 0.3 * (site == "b") + noise
        fit = sshape.fit(x, y, covariates={"z": z, "site": site}, smooth=is_smooth)
        low, high = fit.coefficients[["low", "high"]].to_numpy().T

        design = np.column_stack([z, site == "b", np.ones(150)])
        variance = np.linalg.lstsq(design, noise)[1][0] / 147
        known_error = np.sqrt(variance * np.linalg.inv(design.T @ design)[0, 0])
        results.append(
            [
                holds((low, high), [0.5, 0.3]),
                (high[0] - low[0]) / (2 * stdtrit(147, 0.975) * known_error),
                holds(fit.interval(x), logistic(x)),
                holds(fit.crossing_interval(), 0.5),
            ]
        )
    return ["smooth" if is_smooth else "exact", *(f"{v:.3f}" for v in np.mean(results, axis=0))]


def clusters(count: int, is_smooth: bool, runs: int) -> list[object]:
    """Each subject has its own shift in x and in y, and 15 readings."""
    random = np.random.default_rng(2)
    x = np.tile(np.linspace(0, 1, 15), count)
    subjects = np.repeat(np.arange(count), 15)
    mean_curve = logistic(x[:15, None] - np.random.default_rng(0).normal(0, 0.05, 20_000)).mean(1)
    results = []
    for _ in range(runs):
        shifts, offsets = random.normal(0, 0.05, (2, count))[:, subjects]
        y = logistic(x - shifts) + offsets + random.normal(0, 0.05, len(x))
        fits = [sshape.fit(x, y, smooth=is_smooth, clusters=each) for each in (subjects, None)]
        results.append(
            [
                holds(fits[0].crossing_interval(), 0.5),
                holds(fits[0].interval(x[:15]), mean_curve),
                holds(fits[1].crossing_interval(), 0.5),
            ]
        )
    shares = (f"{v:.3f}" for v in np.mean(results, axis=0))
    return [count, "smooth" if is_smooth else "exact", *shares]


def rejections(null: str, curve: str, runs: int) -> list[object]:
    """The share of p-values up to 0.05, with even noise of 0.1 and with noise from 0.02 to 0.2."""
    random = np.random.default_rng(3)
    truth = NULL_CURVES[curve](X) if curve in NULL_CURVES else expit(7 * (X - 0.5))
    shares = []
    for sd in 0.1, 0.02 + 0.18 * X:
        tests = [sshape.shape_test(X, random.normal(truth, sd), null, seed=i) for i in range(runs)]
        shares.append(np.mean([test.pvalue <= 0.05 for test in tests]))
    return [null, curve, *(f"{share:.3f}" for share in shares)]


def predictions(is_smooth: bool, runs: int) -> list[object]:
    """Coverage in each third of a curve whose noise grows from 0.02 to 0.12."""
    random = np.random.default_rng(4)
    sds = 0.02 + 0.1 * logistic(X)
    are_held = []
    for _ in range(runs):
        y, new = random.normal(logistic(X), sds, (2, len(X)))
        low, high = sshape.fit(X, y, smooth=is_smooth).prediction_interval(X)
        are_held.append((low <= new) & (new <= high))
    thirds = np.array_split(np.mean(are_held, axis=0), 3)
    return ["smooth" if is_smooth else "exact", *(f"{third.mean():.3f}" for third in thirds)]


def slopes(name: str, runs: int) -> list[object]:
    random = np.random.default_rng(5)
    signal = EVERYDAY[name]
    x = np.linspace(signal.x[0], signal.x[-1], 31)[1:-1]
    truth = (signal.curve(x + 1e-6) - signal.curve(x - 1e-6)) / 2e-6
    fits = [sshape.fit(signal.x, signal.draw(random), smooth=True) for _ in range(runs)]
    held = [holds(fit.slope_interval(x), truth) for fit in fits if fit.smoothed]
    return [name, f"{np.mean(held):.3f}"]


def knees(name: str, runs: int) -> list[object]:
    """100 points with a noise of 0.03. kneed gets whichever of its settings turns out best."""
    from kneed import KneeLocator

    random = np.random.default_rng(6)
    curve = KNEES[name]
    shape = "convex" if "convex" in name else "concave"
    fine = np.linspace(0, 1, 100_001)
    truth = fine[np.abs(curve(fine) - np.interp(fine, [0, 1], curve(fine[[0, -1]]))).argmax()]
    ys = random.normal(curve(X), 0.03, (runs, len(X)))
    fits = [sshape.fit(X, y, shape=shape, smooth=True) for y in ys]
    intervals = np.array([fit.knee_interval() for fit in fits])

    def kneed_error(degree: int) -> float:
        options = {"curve": shape, "interp_method": "polynomial", "polynomial_degree": degree}
        found = np.array([KneeLocator(X, y, **options).knee for y in ys], float)
        return float(np.abs(np.nan_to_num(found) - truth).mean())

    figures = (
        np.mean([abs(fit.knee - truth) for fit in fits]),
        min(map(kneed_error, (3, 5, 7, 9, 12))),
        holds(tuple(intervals.T), truth),
        np.median(np.diff(intervals)),
    )
    return [name, *(f"{figure:.3f}" for figure in figures)]


def lines_with_a_knee(runs: int) -> float:
    ys = np.random.default_rng(7).normal(X, 0.03, (runs, len(X)))
    return float(np.mean([sshape.fit(X, y, shape="concave").knee is not None for y in ys]))


def seconds() -> list[list[object]]:
    random = np.random.default_rng(8)
    x = random.uniform(0, 1, 100_000)
    z = x[:, None] + random.normal(size=(len(x), 10))
    y = logistic(x) + z.sum(axis=1) + random.normal(0, 0.1, len(x))
    small = random.normal(logistic(X), 0.1)
    work: dict[str, Callable[[], object]] = {
        "100,000 rows, ten covariates": lambda: sshape.fit(x, y, covariates=z).coefficients,
        "a test for an inflection, n = 100": lambda: sshape.shape_test(X, small),
    }
    rows: list[list[object]] = []
    for name, task in work.items():
        task()
        start = time.perf_counter()
        task()
        rows.append([name, f"{time.perf_counter() - start:.2f}"])
    return rows


_PARTS = "covariates", "clusters", "tests", "predictions", "knees", "time"


@click.command(help=__doc__)
@click.option("--runs", default=400, show_default=True)
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@out_option
def main(runs: int, parts: Sequence[str], out: Path) -> None:
    report = Report(out, "regression")
    parts = parts or _PARTS

    def table(
        title: str, header: str, function: Callable[..., list[object]], *values: Sequence[object]
    ) -> None:
        report.table(
            title, header.split("; "), in_parallel(function, list(product(*values, [runs])))
        )

    fits = False, True
    if "covariates" in parts:
        table("Covariates", "fit; β held; width over a known f's; curve; x50", covariates, fits)
    if "clusters" in parts:
        table("Clusters", "count; fit; x50; curve; x50 if ignored", clusters, (5, 10), fits)
    if "tests" in parts:
        cases = [("flat", "flat"), ("flat", "S"), ("linear", "line"), ("linear", "S")]
        cases += [("no-inflection", curve) for curve in [*NULL_CURVES, "S"]]
        rows = in_parallel(rejections, [(*case, runs) for case in cases])
        report.table("Rejections at 5%", ["null", "truth", "even noise", "uneven noise"], rows)
    if "predictions" in parts:
        table("New readings held", "fit; first third; second; last", predictions, fits)
        table("Slopes held", "signal; coverage", slopes, list(EVERYDAY))
    if "knees" in parts:
        table("Knees", "curve; mean error; kneed's; held; width", knees, list(KNEES))
        report.say(f"Noisy lines with a knee: {lines_with_a_knee(runs):.1%}")
    if "time" in parts:
        report.table("Time", ["work", "seconds"], seconds())


if __name__ == "__main__":
    main()
