"""Few doses and uneven noise. benchmarks/assays.py measures these on more runs."""

import numpy as np
import pytest
from scipy.special import expit

import sshape

approx = pytest.approx


def assays(doses, replicates, floor, gain=0.0, runs=60, scale=0.07):
    random, x = np.random.default_rng(doses), np.repeat(np.linspace(0, 1, doses), replicates)
    for middle in random.uniform(0.35, 0.6, runs):
        clean = expit((x - middle) / scale)
        yield x, clean + random.normal(0, floor + gain * clean), middle


@pytest.mark.slow
@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("design", [(8, 3, 0.015), (6, 4, 0.03), (10, 2, 0.01, 0.12)])
def test_intervals_hold_on_few_doses(design, smooth):
    levels, held = np.array([0.15, 0.5, 0.85]), []
    for x, y, middle in assays(*design, runs=150):
        low, high = sshape.fit(x, y, smooth=smooth).inverse_interval(levels)
        truth = middle + 0.07 * np.log(levels / (1 - levels))
        is_stated = np.isfinite(np.fmax(low, high))  # one side of it may be open
        held.append(is_stated & ~(low > truth) & ~(truth > high))
    assert (np.mean(held, axis=0) >= 0.88).all()  # 0.93 less two standard errors


@pytest.mark.parametrize(("sign", "kind"), [(1, "growing"), (-1, "falling")])
def test_uneven_noise_is_found_and_is_no_fault(sign, kind):
    fits = [sshape.fit(x, sign * y, direction="auto") for x, y, _ in assays(10, 2, 0.01, 0.12)]
    assert sum(fit.to_dict()["noise"]["kind"] == kind for fit in fits) >= 50
    assert sum(bool({*fit.flags} - {"open-end"}) for fit in fits) <= 4


def test_even_noise_is_found():
    found = [sshape.fit(x, y).to_dict()["noise"] for x, y, _ in assays(8, 3, 0.03)]
    assert sum(noise["kind"] == "even" for noise in found) >= 50
    assert np.median([noise["sd_lower"] for noise in found]) == approx(0.03, rel=0.15)


def test_the_smooth_fit_weighs_by_the_noise():
    errors = []
    for x, y, middle in assays(10, 2, 0.01, 0.12):
        weights = (0.01 + 0.12 * expit((x - middle) / 0.07)) ** -2
        fits = (sshape.fit(x, y, weights=each, smooth=True) for each in (None, weights))
        errors.append([abs(fit.inverse(0.15) - middle + 0.07 * np.log(17 / 3)) for fit in fits])
    assert np.divide(*np.mean(errors, axis=0)) < 1.15


def test_a_steep_rise_between_two_doses_is_smoothed_and_may_lie_anywhere_there():
    held = 0
    for x, y, middle in assays(10, 2, 0.03, scale=0.012):
        fit = sshape.fit(x, y, smooth=True)
        low, high = fit.crossing_interval()
        held += low <= middle <= high
        assert fit.smoothed
    assert held >= 52


@pytest.mark.parametrize("smooth", [False, True])
def test_residuals_that_vanish_do_not_prove_that_there_is_no_noise(smooth):
    fit = sshape.fit(
        np.repeat(range(8), 2), np.repeat([0, 0, 5, 20, 75, 95, 100, 100], 2), smooth=smooth
    )
    assert min(np.ptp(fit.inverse_interval(y)) for y in (20, 50)) > 0.05


def test_one_reading_at_each_of_eight_doses():
    for x, y, _ in assays(8, 1, 0.03, runs=20):
        assert 0.02 < np.ptp(sshape.fit(x, y, smooth=True).crossing_interval()) < 0.3


@pytest.mark.parametrize("n", [4000, 4001, 20_000])
@pytest.mark.parametrize("share", [0.02, 0.05])
def test_many_spikes_are_outliers_at_any_size(n, share):
    random, x = np.random.default_rng(0), np.linspace(0, 1, n)
    y = expit((x - 0.5) / 0.08) + random.normal(0, 0.02, n) + 2 * (random.random(n) < share)
    assert sshape.fit(x, y).flags == ("outliers",)


def test_flags_and_intervals_use_the_callers_backend(monkeypatch):
    x, y, _ = next(assays(8, 2, 0.03))
    y[3] += 1
    fit = sshape.fit(x, y, backend="active-set")
    for method in "project", "search", "least_rss":
        monkeypatch.delattr(type(sshape.backends()["primal-dual"]), method)
    assert (fit.flags, len(fit.inflection_interval(0.8))) == (("outliers",), 2)


def test_the_profile_of_a_robust_fit_is_that_of_its_rows():
    x, y, _ = next(assays(20, 1, 0.02))
    y[4] += 3
    problem = sshape.ShapeConstrainedProblem(x, y, robust=True)
    assert problem.profile().rss.min() == approx(problem.solve().rss)
