"""Clusters, tests of shape, intervals for new readings and for slopes, and knees."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sshape
from benchmarks import regression
from paths import FIXTURES

X = regression.X


def noisy(curve, sd, seed=0):
    return np.random.default_rng(seed).normal(curve, sd)


def test_intervals_treat_the_cluster_as_the_unit():
    _, _, of_x50, of_curve, if_ignored = regression.clusters(10, is_smooth=True, runs=100)
    assert min(float(of_x50), float(of_curve)) >= 0.92
    assert float(if_ignored) < 0.85


def test_one_cluster_is_refused():
    with pytest.raises(sshape.InputError, match="all rows are in one cluster"):
        sshape.fit(X, X, clusters=["a"] * len(X))


def test_the_command_takes_clusters_as_the_library_does(cli):
    subjects = np.arange(len(X)) % 5
    rows = pd.DataFrame({"x": X, "y": noisy(expit(10 * X - 5) + subjects / 20, 0.02)})
    rows.assign(subject=subjects).to_csv("a.csv", index=False)
    (curve,) = cli("fit", "a.csv", "--clusters", "subject", "--smooth", "--ci", "--json").curves
    fit = sshape.fit(rows["x"], rows["y"], clusters=subjects, smooth=True)
    assert curve["clusters"] == 5
    assert curve["upper_interval"] == pytest.approx(fit.to_dict(level=0.95)["upper_interval"])


@pytest.mark.parametrize(
    ("curve", "rejected"),
    [
        (0 * X, []),
        (X, ["flat"]),
        (X**3, ["flat", "linear"]),
        (-np.sqrt(X), ["flat", "linear"]),
        (expit(10 * X - 5), ["flat", "linear", "no-inflection"]),
        (expit(5 - 10 * X), ["flat", "linear", "no-inflection"]),
    ],
)
def test_a_shape_test_rejects_the_nulls_that_are_false(curve, rejected):
    y = noisy(curve, 0.05)
    nulls = "flat", "linear", "no-inflection"
    assert [null for null in nulls if sshape.shape_test(X, y, null).pvalue < 0.02] == rejected


@pytest.mark.slow
def test_a_shape_test_holds_its_size_under_uneven_noise():
    x = X[::3]
    ys = [noisy(2 * np.maximum(x - 0.5, 0), 0.02 + 0.18 * x, seed) for seed in range(100)]
    assert sum(sshape.shape_test(x, y).pvalue <= 0.05 for y in ys) <= 9


def test_a_shape_test_ignores_the_order_and_the_units_of_the_rows():
    y = noisy(expit(4 * X - 2), 0.1)
    order = np.random.default_rng(1).permutation(len(X))
    shuffled = sshape.shape_test(1e6 * X[order], 1e-6 * y[order])
    assert shuffled == pytest.approx(sshape.shape_test(X, y))


def test_data_with_no_noise_have_a_p_value():
    assert sshape.shape_test(X, 0 * X, "flat") == (1, 1)
    assert sshape.shape_test(X, 2 * X, "linear").pvalue == 1
    assert sshape.shape_test(X, expit(10 * X - 5)).pvalue < 0.01


def test_a_shape_test_refuses_what_it_cannot_do():
    with pytest.raises(sshape.InputError, match="needs 6 rows"):
        sshape.shape_test(X[:4], X[:4])
    with pytest.raises(sshape.InputError, match="null='wavy'"):
        sshape.shape_test(X, X, "wavy")


def test_the_command_tests_each_curve(cli):
    curves = {"s": noisy(expit(10 * X - 5), 0.05), "line": noisy(X, 0.05)}
    pd.DataFrame({"x": X} | curves).to_csv("a.csv", index=False)
    assert "p, linear" in cli("fit", "a.csv", "--shape-test", "linear", "--output", "o.csv").out
    expected = [sshape.shape_test(X, y, "linear").pvalue for y in curves.values()]
    assert pd.read_csv("o.csv")["shape_test_pvalue"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("smooth", [False, True])
def test_new_readings_are_held_all_along_a_curve_whose_noise_grows(smooth):
    _, *thirds = regression.predictions(smooth, runs=60)
    assert all(0.92 <= float(third) <= 0.98 for third in thirds)


def test_the_slopes_interval_holds_it_and_keeps_its_sign():
    assert float(regression.slopes("sine", runs=40)[1]) >= 0.9
    fit = sshape.fit(X, noisy(expit(10 - 20 * X), 0.05), smooth=True, direction="decreasing")
    low, high = fit.slope_interval([0.02, 0.5, 2])
    assert high[0] <= 0
    assert low[1] < -5 < high[1]
    assert np.isnan(low[2])


def test_an_exact_fits_slope_has_no_interval():
    with pytest.raises(sshape.InputError, match=r"use fit\.smooth"):
        sshape.fit(X, noisy(X, 0.1)).slope_interval(0.5)


@pytest.mark.parametrize(
    ("curve", "shape", "knee"),
    [
        (1 - np.exp(-8 * X), "concave", np.log(8) / 8),
        (np.exp(-8 * X), "convex", np.log(8) / 8),
        (np.exp(8 * X - 8), "convex", 1 - np.log(8) / 8),
        (-np.exp(8 * X - 8), "concave", 1 - np.log(8) / 8),
        (np.minimum(3 * X, 0.84 + 0.2 * X), "concave", 0.3),
    ],
)
def test_a_knee_is_found_and_held_whichever_way_the_curve_bends(curve, shape, knee):
    ys = [noisy(curve, 0.03, seed) for seed in range(30)]
    fits = [sshape.fit(X, y, shape=shape, smooth=True) for y in ys]
    low, high = np.array([fit.knee_interval() for fit in fits]).T
    assert np.mean([abs(fit.knee - knee) for fit in fits]) < 0.015
    assert np.sum((low < knee) & (knee < high)) >= 25


def test_noise_that_grows_is_not_taken_for_a_corner():
    random = np.random.default_rng(0)
    x = np.sort(random.lognormal(0, 0.6, 200))
    noisy = random.normal(x**0.8, 0.12 * x**1.2, (40, 200))
    fits = [sshape.fit(x, y, shape="concave", smooth=True) for y in noisy]
    assert np.mean([fit.smoothed for fit in fits]) >= 0.8


def test_a_line_and_an_s_have_no_knee():
    assert regression.lines_with_a_knee(runs=100) <= 0.02
    assert sshape.fit(X, X, shape="concave", smooth=True).knee is None
    with pytest.raises(sshape.InputError, match="only a convex or concave fit"):
        sshape.fit(X, expit(10 * X - 5)).knee_interval()


def test_the_command_gives_and_draws_a_knee(cli):
    y = noisy(X / (X + 0.1), 0.02)
    pd.DataFrame({"x": X, "y": y}).to_csv("a.csv", index=False)
    (curve,) = cli("fit", "a.csv", "--shape", "concave", "--smooth", "--ci", "--json").curves
    fit = sshape.fit(X, y, shape="concave", smooth=True)
    assert curve["knee_interval"] == pytest.approx(fit.knee_interval())
    (mark,) = [line for line in fit.plot().lines if line.get_label().startswith("knee at")]
    assert mark.get_xdata()[0] == pytest.approx(curve["knee"])


@pytest.mark.parametrize("name", ["covariates", "knee"])
def test_fits_in_format_5_load(name):
    fit = sshape.load(FIXTURES / f"v5-{name}.json")
    then = json.loads((FIXTURES / "v5-figures.json").read_text())[name]
    now = fit.to_dict() | {"estimates": fit.coefficients["estimate"].tolist()}
    for key, figure in then.items():
        assert now[key] == pytest.approx(figure)
