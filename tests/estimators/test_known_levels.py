"""Known levels and counts."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import oracle
import sshape
from closeness import assert_same_rss
from paths import FIXTURES
from sshape.testing import assert_agreement, problem_arguments

approx = pytest.approx
X = np.repeat(np.linspace(0, 1, 8), 3)
NOISE = np.random.default_rng(0).normal(0, 0.02, len(X))


@st.composite
def bounded(draw, size):
    given = draw(problem_arguments(max_size=size).filter(lambda g: g["direction"] != "free"))
    low, reach = given["y"].min(), np.ptp(given["y"]) or 1
    lower, upper = sorted(draw(st.lists(st.integers(-2, 12), min_size=2, max_size=2, unique=True)))
    levels = {"lower": low + reach * lower / 10, "upper": low + reach * upper / 10}
    names = draw(st.sampled_from([["lower"], ["upper"], ["lower", "upper"]]))
    if not levels["lower"] < levels["upper"]:  # y spreads by less than its own rounding
        names = names[:1]
    return given | {name: levels[name] for name in names}


@given(bounded(9))
def test_agrees_with_the_oracle(given):
    fit = pickle.loads(pickle.dumps(sshape.fit(**given)))
    assert fit.certificate.ok
    assert given.get("lower", -np.inf) <= fit.knots[1].min()
    assert given.get("upper", np.inf) >= fit.knots[1].max()
    assert_same_rss(fit.rss, oracle.least_rss(**given), given)
    json.dumps(fit.to_dict(crossing=0.2), allow_nan=False)


@settings(max_examples=settings().max_examples // 5)  # each cone takes several projections
@given(bounded(9))
def test_all_backends_agree(given):
    assert_agreement(sshape.ShapeConstrainedProblem(**given))


@given(bounded(40).map(lambda g: g | {"shape": "s", "inflection": None}))
@settings(max_examples=settings().max_examples // 4)
def test_the_search_loses_no_inflection_point(given):
    problem = sshape.ShapeConstrainedProblem(**given)
    assert_same_rss(problem.solve().rss, problem.profile().rss.min(), given)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_crossings_are_between_the_levels(smooth, sign):
    y = 100 * (0.5 + sign * (expit((X - 0.85) / 0.1) + NOISE - 0.5))
    fit = sshape.fit(X, y, direction="auto", lower=0, upper=100, smooth=smooth)
    low, high = fit.crossing_interval()
    assert (fit.flags, fit.crossing(0.5), low < 0.85 < high) == ((), approx(0.85, abs=0.015), True)
    assert 0 <= np.min(fit.interval(X)) < np.max(fit.interval(X)) <= 100
    assert np.isnan(fit.crossing(0.9))
    assert [fit.to_dict()[key] for key in ("x90", "x90_beyond")] == [None, "above"]
    assert "90% crossing  > 1" in fit.summary()


def test_a_curve_that_stops_short_is_not_dragged_to_the_level():
    fit = sshape.fit(X, 0.7 * expit((X - 0.4) / 0.06) + NOISE, lower=0, upper=1, smooth=True)
    assert fit.predict(1) == approx(0.7, abs=0.03)


@pytest.mark.parametrize("upper", [0.6, 1e-3])
def test_levels_that_the_data_contradict_get_a_flag(upper):
    assert sshape.fit(X, expit((X - 0.5) / 0.08) + NOISE, upper=upper).flags == ("off-levels",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lower": 1, "upper": 0}, "is not below the upper"),
        ({"lower": np.nan}, "pass a finite number"),
        ({"upper": 1, "shape": "convex"}, "needs a curve that is increasing or decreasing"),
        ({"trials": 2}, r"y\[2\], a count of 3 out of 2 trials, has more successes"),
        ({"trials": [4, 4, 4.5, 4]}, "is not whole"),
        ({"trials": 4, "y": [0, 0.25, 0.5, 1]}, "is not their proportion"),
        ({"trials": 4, "y": [-1, 0, 1, 2]}, "is negative"),
        ({"trials": 4, "weights": [1] * 4}, "leave out weights="),
        ({"trials": 4, "upper": 100}, "proportions from 0 to 1"),
    ],
)
def test_what_cannot_be_says_why(options, message):
    with pytest.raises(sshape.InputError, match=message):
        sshape.fit(**{"x": range(4), "y": [0, 1, 3, 4]} | options)


def test_each_plate_has_its_own_controls(cli):
    def plate(name, gain):
        curves = {"drug": expit((0.8 - X) / 0.1) + NOISE, "dmso": 1 + NOISE, "dead": NOISE}
        rows = ({"plate": name, "what": k, "x": X, "y": 5 + gain * y} for k, y in curves.items())
        return pd.concat(map(pd.DataFrame, rows))

    (frame := pd.concat([plate("p", 10), plate("q", 30)])).to_csv("a.csv", index=False)
    flags = "--by", "plate", "--by", "what", "--lower", "what=dead", "--upper", "dmso", "--json"
    table = sshape.fit_table(frame, by=["plate", "what"], lower="what=dead", upper="dmso")
    drugs = [curve for curve in table.to_dict()["curves"] if curve["what"] == "drug"]
    for curves in cli("fit", "a.csv", *flags, "--where", "what=drug").curves, drugs:
        assert [c["known_upper"] for c in curves] == approx([15, 35], rel=0.02)
        assert [c["x50"] for c in curves] == approx([0.8, 0.8], abs=0.02)


def test_counts_every_way_in(cli):
    doses, dead, total = [1, 2, 4, 8], [2, 20, 60, 85], [141, 150, 149, 155]
    fit = sshape.fit(doses, dead, trials=total, log_x=True)
    assert (fit.flags, fit.to_dict()["noise"]["kind"]) == ((), "binomial")
    assert fit.predict(fit.crossing(0.5)) == approx(0.5)
    assert fit.crossing_interval()[0] < fit.crossing(0.5)
    pd.DataFrame({"dose": doses, "dead": dead, "n": total}).to_csv("a.csv", index=False)
    (curve,) = cli("fit", "a.csv", "--trials", "n", "--log-x", "--json").curves
    many = sshape.fit_many(doses, [dead], trials=total, log_x=True)[0]
    table = sshape.fit_table(pd.read_csv("a.csv"), "dose", trials="n", log_x=True)
    assert curve["x50"] == many.crossing(0.5) == table["dead"].crossing(0.5) == fit.crossing(0.5)
    (curve,) = cli("fit", "a.csv", "--y", "dead", "--trials", 170, "--json").curves
    assert curve["upper"] == approx(0.5)
    assert cli("check", "a.csv", "--trials", "n").status == 0


def test_more_scatter_than_binomial_widens_the_interval_and_is_reported():
    random, chance = np.random.default_rng(0), expit((X - 0.5) / 0.15)
    plain, wide = (
        sshape.fit(X, random.binomial(100, p), trials=100, smooth=True)
        for p in (chance, random.beta(15 * chance, 15 * (1 - chance)))
    )
    assert plain.to_dict()["noise"]["dispersion"] < 2 < wide.to_dict()["noise"]["dispersion"]
    assert np.ptp(wide.crossing_interval()) > 1.5 * np.ptp(plain.crossing_interval())
    assert "times its variance" in wide.summary()


def test_yes_and_no_are_trials_and_never_wild():
    x = np.repeat(np.linspace(0, 1, 14), 10)
    y = np.random.default_rng(1).random(len(x)) < expit((x - 0.5) / 0.12)
    fit = sshape.fit(x, y, robust=True)
    assert (fit.flags, fit.outliers.size, fit.to_dict()["noise"]["kind"]) == ((), 0, "binomial")


@pytest.mark.parametrize("name", ["levels", "counts", "auto", "phase"])
def test_version_3_files_open_whole(name):
    folder = FIXTURES
    then = json.loads((folder / "v3-figures.json").read_text())[name]
    now = sshape.load(folder / f"v3-{name}.json").to_dict()
    assert {key: now[key] for key in then} == approx(then)
