"""The profile and the confidence intervals. benchmarks/coverage.py measures coverage precisely."""

import datetime as dt

import numpy as np
import pytest

import oracle
import sshape
from sshape import datasets
from sshape._estimators._corners import CornerRegression
from sshape._inference import _exact_inflection


@pytest.mark.parametrize("options", [{"direction": "auto"}, {"shape": "concave-convex"}])
def test_the_profile_is_exact(backend, options):
    x, y = datasets.sample("f4", 12, noise=1)
    x[3] = x[2]
    profile = sshape.ShapeConstrainedProblem(x, y, weights=1 + x, **options).profile(backend)
    assert profile.x.tolist() == np.unique(x).tolist()
    expected = [oracle.least_rss(x, y, weights=1 + x, inflection=m, **options) for m in profile.x]
    assert profile.rss == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", ["f1", "f2", "f3", "f4"])
@pytest.mark.slow
def test_coverage(name):
    places, held, widths = np.array([0.1, 0.6]), [], []
    for seed in range(100):
        fit = sshape.fit(*datasets.sample(name, 100, spacing="beta", seed=seed))
        (low, high), (lower, upper) = fit.inflection_interval(), fit.interval(places)
        low, high = np.where(np.isnan([low, high]), fit.knots[0][[0, -1]], [low, high])
        truth = datasets.signal(name, places)
        held.append([low <= 0.3 <= high, *((lower <= truth) & (truth <= upper))])
        widths.append([high - low, *(upper - lower)])
    assert (np.mean(held, axis=0) >= [0.93, 0.85, 0.85]).all()
    assert (np.median(widths, axis=0) < [0.15 if name in ("f1", "f3") else 0.7, 0.4, 0.4]).all()


def test_the_interval_ends_where_the_profile_crosses_one_level():
    x, y = datasets.sample("sine", 80)
    low, high = sshape.fit(x, y).inflection_interval()
    at_low, at_high = (sshape.fit(x, y, inflection=m).rss for m in (low, high))
    assert low not in x
    assert at_low == pytest.approx(at_high, rel=1e-4)
    profile = sshape.ShapeConstrainedProblem(x, y).profile()
    assert profile.rss[(x < low) | (x > high)].min() > at_low


def test_a_coarse_scan_finds_nearly_the_same_ends(monkeypatch):
    fit = sshape.fit(*datasets.sample("sine", 600))
    exact = fit.inflection_interval()
    monkeypatch.setattr(_exact_inflection, "_SCAN", 20)
    assert fit.inflection_interval() == pytest.approx(exact, abs=0.01)


def test_a_jump_may_be_anywhere_between_two_points():
    x, y = datasets.sample("f3", 50, noise=1e-3)
    fit, gap = sshape.fit(x, y), (x[x < 0.3][-1], x[x >= 0.3][0])
    for low, high in fit.inflection_interval(), fit.crossing_interval():
        assert gap[0] - 1e-3 < low <= gap[0] < gap[1] <= high < gap[1] + 1e-3


def test_seeds_levels_and_units():
    x, y = datasets.sample("sine", 60)
    fit, other = sshape.fit(x, y), sshape.fit(x[::-1] * 1e9, -1e-9 * y[::-1], direction="auto")
    first = fit.inflection_interval(seed=5)
    _exact_inflection._critical_value.cache_clear()
    assert fit.inflection_interval(seed=5) == first != fit.inflection_interval(seed=6)
    assert other.inflection_interval(seed=5) == pytest.approx(np.multiply(first, 1e9))
    assert other.interval(4e8)[::-1] == pytest.approx(
        np.multiply(fit.interval(0.4), -1e-9), abs=1e-20
    )
    for method in (
        fit.inflection_interval,
        fit.crossing_interval,
        lambda level: fit.interval(0.4, level),
    ):
        (low, high), (inner_low, inner_high) = method(level=0.95), method(level=0.6)
        assert low < inner_low < inner_high < high


def test_limits_are_nan_beyond_the_data_and_follow_the_noise():
    x, y = datasets.sample("sine", 2000, noise=0)
    fit = sshape.fit(x, y + np.random.default_rng(0).normal(0, np.where(x < 0.5, 0.01, 0.3)))
    low, high = fit.interval([-1, 0.2, 0.8, np.nan])
    assert np.isnan(low).tolist() == [True, False, False, True]
    assert (high - low)[2] > 5 * (high - low)[1]


def test_replicated_doses_get_the_classical_interval():
    y = np.repeat([0, 1, 4, 5], 3) + np.tile([-0.1, 0, 0.1], 4)
    low, high = sshape.fit(np.repeat(range(4), 3), y).interval(1)
    assert (low, high) == pytest.approx(1 + np.array([-1, 1]) * 2.306004 * 0.1 / np.sqrt(3))


def test_the_standard_error_is_that_of_regression_on_the_corners():
    x, y = datasets.sample("f4", 60)
    fit = sshape.fit(x, y, weights=np.full(60, 0.5), shape="convex-concave")
    corners = fit.knots[0]
    hats = np.column_stack([np.interp(x, corners, unit) for unit in np.eye(len(corners))])
    expected = np.sqrt(np.diag(hats @ np.linalg.solve(0.5 * hats.T @ hats, hats.T)))
    chain = fit._chain
    regression = CornerRegression(chain.curve, chain.data.design, chain.data.weights)
    assert regression.standard_errors(x) == pytest.approx(expected)


def test_intervals_of_dates_are_dates():
    days = [dt.datetime(2024, 1, 1) + dt.timedelta(days=i) for i in range(40)]
    fit = sshape.fit(days, datasets.sample("f1", 40)[1])
    low, high = fit.inflection_interval()
    assert days[5] < low <= fit.inflection <= high < days[20]


def test_what_has_no_interval_says_why():
    x, y = datasets.sample("sine", 30)
    few = sshape.fit([0, 1, 2, 3], [0, 1, 4, 5])
    for work, message in [
        (few.inflection_interval, "too few points to estimate the noise"),
        (few.crossing_interval, "too few points"),
        (lambda: few.interval(1), "too few points"),
        (sshape.fit(x, y, shape="monotone").inflection_interval, "no inflection point"),
        (sshape.fit(x, y, inflection=0.5).inflection_interval, "was fixed"),
        (lambda: sshape.fit(x, y).inflection_interval(95), "level=95 is not valid"),
        (lambda: sshape.fit(x, y).inflection_interval(seed=-1), "seed=-1 is not valid"),
        (sshape.ShapeConstrainedProblem(x, y, shape="convex").profile, "for a profile"),
    ]:
        with pytest.raises(sshape.InputError, match=message):
            work()


def test_the_papers_signals_and_designs():
    ends = {
        name: datasets.signal(name, [0, 0.3, 1]).round(4).tolist() for name in datasets.INFLECTION
    }
    assert ends == {
        "f1": [0, 0.6, 2],
        "f2": [0, 0, 1],
        "f3": [0, 1.3, 2],
        "f4": [1.4174, 2, 3.2087],
        "sine": [-1, -0.5878, 1],
    }
    assert datasets.design("uniform", 3).tolist() == [0.25, 0.5, 0.75]
    assert datasets.design("beta", 9999).mean() == pytest.approx(4 / 12, abs=1e-4)


def test_replicates_that_differ_never_turn_a_slope_over():
    x, noise = np.linspace(-3, 3, 12), np.random.default_rng(0).normal(0, 0.01, (3, 12))
    ys = 1 / (1 + np.exp(x * np.array([[1], [2], [30]]))) + noise
    frame = {"well": np.repeat(["A1", "A2", "A3"], 12), "x": np.tile(x, 3), "y": ys.ravel()}
    fit = sshape.fit_table(frame, smooth=True)["y"]
    alone = sshape.fit(frame["x"], frame["y"], direction="decreasing", smooth=True)
    low, high = fit.max_slope_interval()
    assert low < alone.max_slope_interval()[0] < fit.max_slope < high < 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least"), [("f4", 0.93), ("sine", 0.93), ("f2", 0.9), ("f3", 0.9)]
)
def test_the_exact_curves_limits_hold_at_an_inflection_a_kink_and_a_jump(name, least):
    place = datasets.INFLECTION[name]
    truth = datasets.signal(name, np.array([place])).item()
    fits = (sshape.fit(*datasets.sample(name, 200, seed=seed)) for seed in range(1000))
    limits = np.array([fit.interval(place) for fit in fits])
    assert np.mean((limits[:, 0] <= truth) & (truth <= limits[:, 1])) >= least
