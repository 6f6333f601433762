"""Measure the additive models for classes and for counts beside monotone pyGAM.

Both are told each feature's direction, and pyGAM's smoothing comes from its `gridsearch`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.special import expit, logit, xlogy
from sklearn import datasets
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array
from sshape.sklearn import AdditiveSShapedClassifier, AdditiveSShapedRegressor

RIVALS = "ours", "pyGAM", "linear"
#: How a score, from 0 to 1, is related to the true probability.
DISTORTIONS = {
    "logistic": lambda score: expit(8 * (score - 0.5)),
    "already calibrated": lambda score: score,
    "overconfident": lambda score: expit(0.4 * logit(score)),
    "levels off at 0.1 and 0.7": lambda score: 0.1 + 0.6 * expit(16 * (score - 0.4)),
}
_MOST_ROWS = 3000  # of a public table, as pyGAM is slow


def predictor(table: Array) -> Array:
    a, b, c = table.T
    return np.asarray(1.5 * np.tanh(8 * a - 4) + 3 * np.sqrt(b) - 2 * c**3 - 1.5)


def means(
    rival: str, is_count: bool, table: Array, y: Array, signs: Sequence[int], new: Array
) -> Array:
    """A rival's probabilities or mean counts for some new rows."""
    model: Any
    if rival == "pyGAM":
        from pygam import LogisticGAM, PoissonGAM, s
        from pygam.terms import TermList

        kinds = ["monotonic_inc" if sign > 0 else "monotonic_dec" for sign in signs]
        terms = TermList(*(s(i, constraints=kind) for i, kind in enumerate(kinds)))
        model = (PoissonGAM if is_count else LogisticGAM)(terms)
        return np.asarray(model.gridsearch(table, y, progress=False).predict_mu(new))
    directions = ["increasing" if sign > 0 else "decreasing" for sign in signs]
    if rival == "linear":
        model = linear_model(is_count)
    elif is_count:
        model = AdditiveSShapedRegressor(direction=directions, family="poisson")
    else:
        model = AdditiveSShapedClassifier(direction=directions)
    model.fit(table, y)
    return np.asarray(model.predict(new) if is_count else model.predict_proba(new)[:, 1])


def linear_model(is_count: bool) -> Any:
    model = PoissonRegressor(alpha=1e-3) if is_count else LogisticRegression()
    return make_pipeline(StandardScaler(), model)


def simulated(is_count: bool, rows: int, runs: int) -> list[object]:
    """The root mean square error of the probability, or of the mean count."""
    random = np.random.default_rng(rows)
    errors = np.zeros(len(RIVALS))
    for _ in range(runs):
        table = random.uniform(size=(rows, 3))
        new = random.uniform(size=(2000, 3))
        if is_count:
            y = random.poisson(np.exp(predictor(table) / 2))
            truth = np.exp(predictor(new) / 2)
        else:
            y = random.binomial(1, expit(predictor(table)))
            truth = expit(predictor(new))
        for i, rival in enumerate(RIVALS):
            found = means(rival, is_count, table, y.astype(float), [1, 1, -1], new)
            errors[i] += np.sqrt(np.mean((found - truth) ** 2)) / runs
    return ["counts" if is_count else "classes", rows, *_figures(errors)]


def public_tables() -> list[tuple[str, bool, Array, Array]]:
    """Those that come with scikit-learn and statsmodels: name, whether y counts, features, y."""
    from statsmodels.datasets import anes96, fair, randhie

    cancer = datasets.load_breast_cancer()
    diabetes = datasets.load_diabetes()
    votes = anes96.load_pandas().data
    marriages = fair.load_pandas().data
    visits = randhie.load_pandas().data
    tables = [
        ("breast cancer", False, cancer.data[:, [0, 1, 4, 6, 8]], cancer.target),
        ("diabetes, over the median", False, diabetes.data[:, [2, 3, 6, 8]], diabetes.target > 140),
        ("anes96, vote", False, votes[["selfLR", "ClinLR", "age", "income"]], votes["vote"]),
        ("fair, any affair", False, marriages.iloc[:, :5], marriages["affairs"] > 0),
        ("anes96, days of news", True, votes[["age", "educ", "income"]], votes["TVnews"]),
        ("fair, children", True, marriages.iloc[:, [1, 2, 4, 5]], marriages["children"].round()),
        ("randhie, visits", True, visits[["lncoins", "lpi", "physlm", "disea"]], visits["mdvis"]),
    ]
    return [(name, kind, np.array(x, float), np.array(y, float)) for name, kind, x, y in tables]


def cross_validated(name: str, is_count: bool, table: Array, y: Array) -> list[object]:
    """The mean deviance in five folds. Directions are those of a linear model of the same rows."""
    kept = np.random.default_rng(0).permutation(len(y))[:_MOST_ROWS]
    table = table[kept]
    y = y[kept]
    deviances = np.zeros(len(RIVALS))
    for train, test in KFold(5).split(table):
        slopes = linear_model(is_count).fit(table[train], y[train])[-1].coef_.ravel()
        for i, rival in enumerate(RIVALS):
            found = means(rival, is_count, table[train], y[train], np.sign(slopes), table[test])
            deviances[i] += _deviance(y[test], found, is_count) / len(y)
    return [name, *table.shape, *_figures(deviances)]


def _deviance(y: Array, mean: Array, is_count: bool) -> float:
    if is_count:
        return 2 * float(np.sum(xlogy(y, y / mean) - y + mean))
    return -2 * float(np.log(np.where(y > 0, mean, 1 - mean).clip(1e-15)).sum())


def calibration(distortion: str, rows: int, runs: int) -> list[object]:
    """The root mean square error of probabilities that are made from one score."""
    random = np.random.default_rng(rows)
    new = np.linspace(0.005, 0.995, 200)[:, None]
    truth = DISTORTIONS[distortion](new[:, 0])
    errors = np.zeros(3)
    for _ in range(runs):
        scores = random.uniform(size=(rows, 1))
        y = random.binomial(1, DISTORTIONS[distortion](scores[:, 0]))
        ours = means("ours", False, scores, y.astype(float), [1], new)
        platt = LogisticRegression(C=1e6).fit(scores, y).predict_proba(new)[:, 1]
        isotonic = IsotonicRegression(out_of_bounds="clip").fit(scores, y).predict(new)
        errors += np.sqrt(np.mean((np.array([ours, platt, isotonic]) - truth) ** 2, 1)) / runs
    return [distortion, rows, *(f"{error:.3f}" for error in errors)]


def _figures(errors: Array) -> list[str]:
    return [f"{each:.3f}" for each in (*errors, errors[0] / errors[1])]


@click.command(help=__doc__)
@click.option("--runs", default=20, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "probabilities")
    columns = [*RIVALS, "ours over pyGAM"]
    settings = [(is_count, rows, runs) for is_count in (False, True) for rows in (300, 1500)]
    report.table("Simulated error", ["y", "rows", *columns], in_parallel(simulated, settings))
    rows = in_parallel(cross_validated, public_tables())
    report.table("Cross-validated deviance", ["table", "rows", "features", *columns], rows)
    cases = [(name, rows, 2 * runs) for name in DISTORTIONS for rows in (200, 2000)]
    header = ["truth", "rows", "ours", "Platt", "isotonic"]
    report.table("Error of a calibrator", header, in_parallel(calibration, cases))


if __name__ == "__main__":
    main()
