"""The S that is symmetric about its inflection point."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy.optimize import nnls
from scipy.special import expit

import sshape
from paths import FIXTURES
from sshape.testing import assert_agreement, problem_arguments

X = np.linspace(0, 1, 60)
Y = np.random.default_rng(0).normal(expit(14 * (X - 0.42)), 0.03)


def brute_force(x, y, weights, centre):
    """The RSS of non-negative least squares on odd ramps."""
    reaches = np.unique(np.abs(x - centre))
    ramps = np.clip((x - centre)[:, None] / reaches[reaches > 0], -1, 1)
    both = np.column_stack([y, 0 * y, ramps])
    both = (both - np.average(both, 0, weights)) * np.sqrt(weights)[:, None]
    left = both[:, 0] - both[:, 1:] @ nnls(both[:, 1:], both[:, 0], maxiter=10**4)[0]
    return left @ left


def symmetric(given):
    way = given["direction"].replace("free", "auto")
    return given | {"shape": "symmetric", "direction": way}


def test_the_search_finds_the_best_of_a_fine_grid():
    random, misses = np.random.default_rng(1), 0
    for _ in range(60):
        x = np.sort(random.uniform(0, 1, n := random.integers(6, 30)))
        y = random.normal(expit(10 * (x - random.uniform(0.1, 0.9))), random.choice([0.05, 0.2]))
        best = min(brute_force(x, y, np.ones(n), m) for m in np.linspace(x[0], x[-1], 500))
        misses += sshape.fit(x, y, shape="symmetric").rss > 1.001 * best
    assert misses <= 1


@settings(max_examples=settings().max_examples // 2)
@given(problem_arguments().map(symmetric))
def test_it_is_the_projection_about_its_centre_and_can_be_stored(given):
    fit, x, y = sshape.fit(**given), given["x"], given["y"]
    weights = np.ones(len(x)) if given["weights"] is None else given["weights"]
    sign = 1 if fit.direction == "increasing" else -1
    assert fit.certificate.ok
    best = brute_force(x, sign * y, weights, fit.inflection)
    assert fit.rss == pytest.approx(best, rel=1e-8, abs=1e-12 * weights.sum())
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


@settings(max_examples=settings().max_examples // 4)
@given(problem_arguments(extreme=True).map(symmetric))
def test_all_backends_agree(given):
    assert_agreement(sshape.ShapeConstrainedProblem(**given))


def test_a_centre_that_is_all_but_on_a_point_can_be_stored():
    fit = sshape.fit([3, 4], [0.99889444, 0.9999092], shape="symmetric", inflection=3.000001)
    assert pickle.loads(pickle.dumps(fit)).inflection == 3.000001


def test_the_curve_is_symmetric_between_the_points_too():
    fit, steps = sshape.fit(X**2, Y, shape="symmetric"), np.linspace(0, 0.15, 40)
    sums = fit.predict(fit.inflection + steps) + fit.predict(fit.inflection - steps)
    assert np.ptp(sums) < 1e-9


def test_the_centre_has_an_interval_in_any_units_and_direction():
    fit = sshape.fit(10 ** (4 * X), -3 * Y, shape="symmetric", direction="auto", log_x=True)
    low, high = np.log10(fit.inflection_interval()) / 4
    assert 0.39 < low < 0.42 < high < 0.45
    assert (fit.direction, fit.flags) == ("decreasing", ())


def test_a_gompertz_curve_is_flagged():
    y = np.random.default_rng(0).normal(np.exp(-np.exp(-10 * (X - 0.35))), 0.005)
    assert "asymmetric" in sshape.fit(X, y, shape="symmetric").flags


def test_the_command_fits_saves_and_draws(cli):
    pd.DataFrame({"x": X, "y": Y}).to_csv("a.csv", index=False)
    more = "--ci", "--robust", "--save", "a.json", "--plot", "a.png", "--report", "a.html", "--json"
    (found,) = cli("fit", "a.csv", "--shape", "symmetric", *more).curves
    assert sshape.load("a.json").inflection == found["inflection"] == pytest.approx(0.42, abs=0.02)
    with open("a.json", encoding="utf-8") as file:
        document = json.load(file)
    with open("a.json", "w", encoding="utf-8") as file:
        json.dump(document | {"inflection": 0.45}, file)
    with pytest.raises(sshape.InputError, match="edited"):
        sshape.load("a.json")


def test_a_stored_fit_opens_whole():
    fit = sshape.load(FIXTURES / "v4-symmetric.json")
    assert (fit.shape, fit.certificate.ok) == ("symmetric", True)
    assert fit.fitted == pytest.approx(sshape.fit(X, Y, shape="symmetric").fitted, abs=1e-3)


@pytest.mark.parametrize("option", ["smooth", "cumulative", "lower", "trials"])
def test_what_does_not_combine_is_refused(option):
    with pytest.raises(sshape.InputError, match="symmetric"):
        sshape.fit(X, Y > 0.5, shape="symmetric", **{option: 1})


def test_a_centre_beyond_the_rows_that_count_can_be_stored():
    fit = sshape.fit(range(4), [0, 1, 3, 4], weights=[0, 0, 1, 1], shape="symmetric", inflection=0)
    assert pickle.loads(pickle.dumps(fit)).fitted == pytest.approx(fit.fitted)
