"""The smooth fit. benchmarks/smooth.py measures its accuracy and coverage precisely."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import sshape
from paths import FIXTURES
from sshape import datasets
from sshape._estimators._smooth import HEIGHT, OFFSET, SIZE, _kernel
from sshape._estimators._smooth._family import PRIORS, Family
from sshape._estimators._smooth._posterior import posterior_of
from sshape.sklearn import SShapedRegressor
from sshape.testing import problem_arguments

approx = pytest.approx
X = np.linspace(0, 1, 49)


def noisy(x=X, seed=0, noise=0.02, middle=0.42, scale=0.07):
    return expit((x - middle) / scale) + np.random.default_rng(seed).normal(0, noise, len(x))


def assert_is_an_s(fit):
    knots, heights = fit.knots
    x = np.union1d(knots, knots[1:] - np.diff(knots) / 3)
    slopes = fit.slope(x) * (1 if fit.direction == "increasing" else -1)
    # Each slope comes from two heights, which are rounded.
    gaps = np.diff(knots)[np.searchsorted(knots[1:-1], x, "right")]
    error = 8 * np.spacing(np.abs(heights).max()) / gaps + 1e-9 * np.abs(slopes)
    towards_peak = np.diff(slopes) * np.where(x[1:] <= fit.inflection, 1, -1)
    assert (slopes >= 0).all()
    assert (towards_peak >= -error[1:] - error[:-1]).all()


@given(problem_arguments(max_size=30, extreme=True), st.sampled_from(["increasing", "auto"]))
def test_any_data_give_an_s_that_pickles_or_the_exact_fit(arguments, direction):
    exact = sshape.fit(**arguments | {"shape": "s", "direction": direction})
    fit = pickle.loads(pickle.dumps(exact.smooth()))
    if fit.smoothed:
        assert_is_an_s(fit)
        assert fit.certificate is None
    else:
        assert np.array_equal(fit.fitted, exact.fitted)
        assert "not smoothed" in fit.summary()
    json.dumps(fit.to_dict(), allow_nan=False)


@given(
    st.integers(0, 10**6),
    st.integers(8, 300),
    st.sampled_from([1e-12, -3.0, 1e100]),
    st.sampled_from([1e-12, -0.7, 1e100]),
)
def test_units_and_reflections_change_nothing_but_rounding(seed, n, x_unit, y_unit):
    x = np.sort(np.random.default_rng(seed).random(n))
    y = noisy(x, seed)
    fit = sshape.fit(x, y, direction="auto", smooth=True)
    other = sshape.fit((x + 5) * x_unit, (y - 2) * y_unit, direction="auto", smooth=True)
    assert other.smoothed == fit.smoothed
    assert other.fitted / y_unit + 2 == approx(fit.fitted, abs=1e-6)
    if fit.smoothed:
        assert other.inflection / x_unit - 5 == approx(fit.inflection, abs=1e-6)
        assert other.max_slope * x_unit / y_unit == approx(fit.max_slope, rel=1e-5)


def test_the_familys_derivatives():
    family = Family(-2, 5)
    point = family.moments(np.array([list(PRIORS).index("irregular")]))[0]
    point += np.random.default_rng(0).normal(0, 0.4, SIZE)
    steps = 1e-6 * np.eye(SIZE)
    at = np.array([3.3, -2, -0.4, 0, 5])

    def curves(points):
        slopes, values = family.derivatives(points, at)
        return np.hstack([slopes[:, HEIGHT], points[:, [OFFSET]] + values[:, HEIGHT]])

    differences = (curves(point + steps) - curves(point - steps)) / 2e-6
    assert np.dstack(family.derivatives(point, at))[0] == approx(differences, abs=1e-7)


def test_the_kernel_inverts_as_lapack_does():
    chain = sshape.fit(*sshape.datasets.sample("sine", 60))._chain
    likelihood, modes, covariances, precisions, _ = posterior_of(chain.lead, chain.noise)
    assert covariances == approx(np.linalg.inv(modes.hessian), rel=1e-6, abs=1e-10)
    doubled = modes._replace(hessian=2 * modes.hessian)
    before, after = (likelihood.laplace(each, precisions)[1] for each in (modes, doubled))
    assert before - after == approx(SIZE * np.log(2) / 2)


@pytest.mark.slow
def test_it_is_accurate_and_its_intervals_hold():
    errors, held = [], []
    for seed in range(40):
        exact = sshape.fit(X, noisy(seed=seed))
        fit, slope = exact.smooth(), 1 / 0.28
        errors.append([fit.inflection - 0.42, exact.inflection - 0.42, fit.max_slope / slope - 1])
        limits = fit.inflection_interval(), fit.max_slope_interval(), fit.interval(0.42)
        held.append([a < v < b for (a, b), v in zip(limits, (0.42, slope, 0.5), strict=True)])
        assert np.ptp(limits[0]) < 0.15
    smooth, exact, slope = np.abs(errors).mean(axis=0)
    assert (smooth < exact / 5, slope < 0.04) == (True, True)
    assert (np.mean(held, axis=0) >= 0.9).all()


@pytest.mark.slow
def test_a_kink_that_cannot_be_ruled_out_is_in_the_interval():
    fits = [sshape.fit(*datasets.sample("f2", 200, seed=s), smooth=True) for s in range(30)]
    assert sum(low <= 0.3 <= high for low, high in (f.inflection_interval() for f in fits)) >= 27


def test_a_clear_kink_is_found_closely():
    fit = sshape.fit(*datasets.sample("f2", 200, noise=0.005), smooth=True)
    assert fit.inflection == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(("name", "noise"), [("f1", 0.05), ("f3", 0.05), ("f3", 0)])
def test_cusps_and_jumps_keep_the_exact_fit(name, noise):
    exact = sshape.fit(*datasets.sample(name, 200, noise=noise))
    fit = exact.smooth()
    assert (fit.smoothed, fit.rss, fit.certificate) == (False, exact.rss, exact.certificate)
    assert fit.max_slope_interval()[1] == np.inf


@pytest.mark.parametrize(
    ("x", "options", "tolerance"),
    [
        (np.linspace(0.1, 0.8, 5), {"noise": 0.005}, 0.02),
        (np.repeat(np.linspace(0, 1, 8), 3), {}, 0.02),
        (X, {"noise": 0}, 1e-3),
        (np.linspace(0, 1, 2000), {"scale": 0.001}, 2e-4),
        (np.repeat(np.linspace(0, 1, 9), 8) + np.tile(np.arange(8) * 1e-9, 9), {}, 0.02),
        (np.logspace(-3, 3, 200), {}, 0.02),
        (np.linspace(0, 1, 200_000), {"noise": 0.3}, 0.002),
    ],
)
def test_hard_designs(x, options, tolerance):
    fit = sshape.fit(x, noisy(x, **options), smooth=True)
    assert (fit.smoothed, fit.inflection) == (True, approx(0.42, abs=tolerance))
    assert_is_an_s(fit)


def test_a_failed_search_keeps_the_exact_fit_and_says_so(monkeypatch):
    exact = sshape.fit(X, noisy())
    monkeypatch.setattr(_kernel, "maximise", lambda parameters, *_: parameters.fill(np.nan))
    assert "no smooth fit was found" in exact.smooth().to_dict()["notes"][0]


def test_it_is_a_whole_fit(tmp_path):
    fit = sshape.fit(X, 3 - noisy(), weights=1 + X, direction="auto").smooth()
    assert fit.slope(fit.inflection) == fit.max_slope == approx(-1 / 0.28, rel=0.08)
    assert fit.predict(fit.crossing(0.3)) == approx(fit.knots[1][[0, -1]] @ [0.7, 0.3])
    assert np.diff(fit.predict([0.3, 0.3 + 1e-7])) / 1e-7 == approx(fit.slope(0.3), rel=1e-5)
    assert fit.predict(2) == approx(fit.predict(1) + fit.slope(1))
    assert fit.rss == approx(np.sum((1 + X) * fit.residuals**2))
    assert (fit.smooth().rss, fit.inflection_range) == (fit.rss, (fit.inflection,) * 2)
    fit.save(tmp_path / "fit.json")
    assert sshape.load(tmp_path / "fit.json").to_dict(level=0.9) == fit.to_dict(level=0.9) | {
        key: approx(fit.to_dict(level=0.9)[key])
        for key in ("inflection_interval", "x50_interval", "max_slope_interval", "r_squared")
    }
    twin = fit.plot(level=0.9, slope=True).figure.axes[1]
    assert twin.lines[1].get_xydata()[0] == approx([fit.inflection, fit.max_slope])


def test_version_2_files_open_whole():
    fit = sshape.load(FIXTURES / "v2-smooth.json")
    assert (fit.smoothed, fit.inflection) == (True, 0.4017612177732539)
    assert fit.fitted + fit.residuals == approx(noisy())
    assert fit.predict(0.42) == approx(0.5, abs=0.03)


def test_a_fixed_inflection_dates_and_doses():
    fit = sshape.fit(X, noisy(), inflection=0.45, smooth=True)
    assert (fit.smoothed, fit.inflection) == (True, 0.45)
    assert_is_an_s(fit)
    plain, start = sshape.fit(X, noisy(), smooth=True), pd.Timestamp("2024-01-01", tz="Asia/Tokyo")
    dated = sshape.fit(start + pd.to_timedelta(X, "D"), noisy(), smooth=True)
    assert (dated.inflection - start) / pd.Timedelta(days=1) == approx(plain.inflection)
    doses = sshape.fit(10**X, noisy(), log_x=True, smooth=True)
    assert doses.inflection == approx(10**plain.inflection)


def test_every_way_in(cli):
    expected = sshape.fit(X, y := noisy()).smooth().inflection
    assert sshape.fit_many(X, [y], smooth=True)[0].inflection == expected
    assert sshape.fit_table({"x": X, "y": y}, smooth=True)["y"].inflection == expected
    assert SShapedRegressor(smooth=True).fit(X, y).inflection_ == expected
    pd.DataFrame({"x": X, "y": y}).to_csv("a.csv", index=False)
    (curve,) = cli("fit", "a.csv", "--smooth", "--json").curves
    assert (curve["inflection"], curve["smoothed"], curve["certificate"]) == (expected, True, None)
    assert f"inflection {expected:.5g} (with --smooth" in cli("fit", "a.csv").out


def test_what_cannot_be_smoothed_says_why():
    with pytest.raises(sshape.InputError, match="for a smooth fit"):
        sshape.fit(X, X, shape="monotone").smooth()
    with pytest.raises(sshape.InputError, match=r"fit\.smooth\(\)"):
        sshape.fit(X, noisy()).max_slope_interval()


def test_two_jobs_give_the_same_figures():
    x = np.linspace(0, 1, 24)
    frame = {"x": x} | {f"c{i}": sshape.datasets.sample("sine", 24, seed=i)[1] for i in range(6)}
    one, two = (sshape.fit_table(frame, smooth=True, level=0.95, n_jobs=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict()


@pytest.mark.slow
def test_it_works_and_says_why_it_is_slow_if_nothing_can_be_cached():
    code = """if True:
        import sshape, numba.core.caching
        def refuse(*_):
            raise RuntimeError("no folder is writable")
        numba.core.caching.CacheImpl.__init__ = refuse
        x, y = sshape.datasets.sample("sine", 50)
        print(sshape.fit(x, y, smooth=True, backend="active-set").smoothed)
    """
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout == "True\n"
    assert "cannot be cached" in run.stderr


def test_the_interval_reaches_past_a_kink_far_from_the_smooth_inflection():
    fits = (sshape.fit(*sshape.datasets.sample("f2", 200, seed=i), smooth=True) for i in range(40))
    assert (
        sum(low <= 0.3 <= high for low, high in (fit.inflection_interval() for fit in fits)) >= 35
    )


@pytest.mark.parametrize("n", [10, 50, 500])
def test_a_straight_line_has_no_closed_interval_for_its_inflection(n):
    x, random = np.linspace(0, 1, n), np.random.default_rng(0)
    fits = (
        sshape.fit(x, random.normal(x, noise), smooth=True)
        for noise in np.geomspace(0.002, 0.2, 100)
    )
    assert np.mean([np.isnan(fit.inflection_interval()).all() for fit in fits]) >= 0.9
