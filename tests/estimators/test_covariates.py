"""y = f(x) + Zβ: the fit, its coefficients, what it refuses, and every output."""

import pickle
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sshape


def patients(seed=0, n=80):
    """Age goes with x, and adds 0.5 for each unit. The south adds 0.3."""
    random = np.random.default_rng(seed)
    x = np.sort(random.uniform(0, 1, n))
    age = 2 + x + random.normal(0, 0.8, n)
    site = random.choice(["north", "south"], n)
    y = expit(10 * (x - 0.5)) + 0.5 * age + 0.3 * (site == "south") + random.normal(0, 0.1, n)
    return pd.DataFrame({"x": x, "y": y, "age": age, "site": site})


def adjusted(rows, **options):
    return sshape.fit(rows["x"], rows["y"], covariates=rows[["age", "site"]], **options)


def by_cvxpy(rows, inflection):
    """The least RSS and its β, as one quadratic programme."""
    x = rows["x"].to_numpy()
    f = cp.Variable(len(x))
    beta = cp.Variable(2)
    slopes = cp.multiply(cp.diff(f), 1 / np.diff(x))
    bends = cp.diff(slopes)
    inner = x[1:-1]
    shape = [slopes >= 0, bends[inner < inflection] >= 0, bends[inner > inflection] <= 0]
    z = np.column_stack([rows["age"], rows["site"] == "south"])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(rows["y"].to_numpy() - f - z @ beta)), shape)
    return problem.solve(cp.CLARABEL), beta.value


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("backend", ["primal-dual", "active-set"])
def test_with_a_fixed_inflection_it_is_the_exact_minimum(seed, backend):
    rows = patients(seed)
    inflection = rows["x"][30 + 5 * seed]
    rss, beta = by_cvxpy(rows, inflection)
    fit = adjusted(rows, inflection=inflection, backend=backend)
    assert fit.rss == pytest.approx(rss, rel=1e-6)
    assert fit.coefficients["estimate"].tolist() == pytest.approx(beta, abs=1e-4)


def test_the_search_is_as_good_as_trying_every_inflection():
    rows = patients(n=40)
    best = min(adjusted(rows, inflection=x).rss for x in rows["x"])
    assert adjusted(rows).rss == pytest.approx(best, rel=1e-9)


def test_the_intervals_of_coefficients_hold_the_truth():
    tables = [adjusted(patients(seed)).coefficients for seed in range(150)]
    held = [(each["low"] < [0.5, 0.3]) & (each["high"] > [0.5, 0.3]) for each in tables]
    assert list(tables[0]) == ["estimate", "se", "low", "high", "p"]
    assert list(tables[0].index) == ["age", "site[south]"]
    assert 0.92 < np.mean(held) < 0.985


def test_the_curves_interval_allows_for_the_coefficients():
    """The curve is that at age zero, which lies far from the data, so the error of β counts."""
    rows = patients()
    rows["age"] += 50
    fit = adjusted(rows, smooth=True)
    low, high = fit.interval(0.5)
    assert (high - low) / 2 > 1.9 * 52 * fit.coefficients["se"]["age"]


def test_fitted_values_and_predictions_include_the_covariates():
    rows = patients()
    fit = adjusted(rows)
    assert fit.predict(rows["x"], covariates=rows) == pytest.approx(fit.fitted)
    assert fit.fitted + fit.residuals == pytest.approx(rows["y"])
    assert fit.predict(0.5) == fit.predict([0.5], covariates={"age": [0], "site": ["north"]})[0]
    with pytest.raises(sshape.InputError, match="level 'west', which the fit has not seen"):
        fit.predict([0.5], covariates={"age": [1], "site": ["west"]})


def test_the_units_of_a_covariate_change_only_its_coefficient():
    rows = patients()
    fit = adjusted(rows)
    rescaled = adjusted(rows.assign(age=rows["age"] * 1e9))
    assert rescaled.rss == pytest.approx(fit.rss)
    assert rescaled.coefficients["p"].tolist() == pytest.approx(fit.coefficients["p"].tolist())


def test_an_incomplete_row_is_refused_or_left_out():
    rows = patients()
    rows.loc[3, "age"] = np.nan
    rows.loc[7, "site"] = None
    with pytest.raises(sshape.InputError, match=r"age\[3\]"):
        adjusted(rows)
    assert adjusted(rows, nan_policy="omit").rss == pytest.approx(adjusted(rows.dropna()).rss)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda rows: {"a": rows["age"], "b": 2 * rows["age"] + 1}, "'b' repeats 'a'"),
        (lambda rows: {"a": rows["age"], "b": rows["age"] - rows["x"]}, "'b' repeats 'x', 'a'"),
        (lambda rows: {"a": rows["x"]}, "'a' only rises or falls with x"),
        (lambda rows: {"a": np.exp(rows["x"])}, "'a' only rises or falls with x"),
        (lambda rows: {"a": 0 * rows["x"]}, "'a' is the same in every row"),
        (lambda rows: {"a": rows["age"][:10]}, "length"),
        (lambda rows: {"a": rows.index.astype(str)}, "79 coefficients and a curve need more"),
    ],
)
def test_covariates_that_cannot_be_told_apart_are_refused(make, message):
    rows = patients()
    with pytest.raises(sshape.InputError, match=message):
        sshape.fit(rows["x"], rows["y"], covariates=make(rows))


@pytest.mark.parametrize("smooth", [False, True])
def test_it_is_saved_and_pickled_whole(tmp_path, smooth):
    rows = patients()
    fit = adjusted(rows, smooth=smooth)
    fit.save(tmp_path / "fit.json")
    for again in sshape.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)):
        pd.testing.assert_frame_equal(again.coefficients, fit.coefficients)
        assert again.predict(rows["x"], covariates=rows) == pytest.approx(fit.fitted)
        assert again.crossing_interval() == pytest.approx(fit.crossing_interval())


def test_every_output_of_the_command_has_the_coefficients(cli):
    rows = patients()
    rows.to_csv("a.csv", index=False)
    expected = adjusted(rows).coefficients
    command = "fit", "a.csv", "--y", "y", "--covariates", "age", "--covariates", "site"
    files = "--output", "o.csv", "--fitted", "f.csv", "--report", "r.html", "--plot", "p.svg"
    assert f"site[south]: {expected['estimate'].iloc[1]:.4g}; 95%" in cli(*command, *files).out
    (curve,) = cli(*command, "--json").curves
    assert [each["se"] for each in curve["coefficients"]] == pytest.approx(expected["se"].tolist())
    assert pd.read_csv("o.csv")["coefficient_age_low"][0] == pytest.approx(expected["low"]["age"])
    assert pd.read_csv("f.csv")["y"].tolist() == pytest.approx(rows["y"].tolist())
    assert "Covariates entered linearly" in Path("r.html").read_text("utf-8")
    assert "adjusted for the covariates" in Path("p.svg").read_text("utf-8")


def test_a_covariate_is_not_taken_for_a_curve_or_a_group(cli):
    patients().to_csv("a.csv", index=False)
    (curve,) = cli("fit", "a.csv", "--covariates", "age", "--covariates", "site", "--json").curves
    assert (curve["name"], curve["n"]) == ("y", 80)


def test_the_command_predicts_with_the_covariates_in_a_file(cli):
    rows = patients(seed=1)
    fit = adjusted(rows, smooth=True)
    assert fit.smoothed  # and so rises everywhere, which gives each y one x
    fit.save("fit.json")
    rows.assign(y=fit.fitted).to_csv("new.csv", index=False, sep=";", decimal=",")
    forwards = cli("predict", "fit.json", "new.csv", "--json").json
    backwards = cli("predict", "fit.json", "new.csv", "--inverse", "--json").json
    assert forwards["predicted"] == pytest.approx(fit.fitted)
    assert backwards["x"][1:-1] == pytest.approx(rows["x"].tolist()[1:-1], abs=1e-6)

    rows[["x", "age"]].to_csv("new.csv", index=False)
    assert "no column for the covariate 'site'" in cli("predict", "fit.json", "new.csv").error
    assert "no covariates are given" in cli("predict", "fit.json", "--at", "0.5").err
