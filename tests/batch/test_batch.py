"""Many curves at once."""

from dataclasses import astuple

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sshape
from sshape._solving._certificate import certify, violations
from sshape.testing import problem_arguments
from sshape_active_set import ActiveSet

X = sshape.datasets.design("uniform", 30).round(1)
CURVES = np.array([sshape.datasets.sample("sine", 30, seed=seed)[1] for seed in range(12)])


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize("weights", [None, np.arange(30) % 3, np.abs(CURVES)])
def test_the_same_as_one_by_one(n_jobs, weights):
    fits = sshape.fit_many(X, -CURVES, weights=weights, direction="auto", n_jobs=n_jobs)
    assert len(fits) == 12
    for i, fit in enumerate(fits):
        own = weights[i] if np.ndim(weights) == 2 else weights
        alone = sshape.fit(X, -CURVES[i], weights=own, direction="auto")
        assert (fit.rss, fit.residuals.tolist()) == (alone.rss, alone.residuals.tolist())


@pytest.mark.parametrize("form", [list, pd.DataFrame])
@pytest.mark.parametrize("bad", [np.nan, np.inf, "overflow"])
def test_a_bad_curve_loses_no_other(form, bad):
    rows = CURVES[:3].tolist()
    rows[1][4] = bad
    first, second, third = sshape.fit_many(X, form(rows))
    assert isinstance(second, sshape.InputError)
    assert "y[4]" in str(second)
    assert [first.rss, third.rss] == [sshape.fit(X, CURVES[i]).rss for i in (0, 2)]


def test_a_short_curve_is_one_bad_curve():
    good, short = sshape.fit_many(X, [CURVES[0], CURVES[1, :-1]])
    assert good.certificate.ok
    assert "y has length 29" in str(short)


def test_masks_and_later_changes():
    curves = np.ma.masked_greater(CURVES, 1)
    assert np.array_equal(np.isnan(sshape.fit_many(X, curves)[0].fitted), curves.mask[0])
    fit = sshape.fit_many(X, curves := CURVES.copy())[0]
    curves[:] = 0
    assert fit.fitted + fit.residuals == pytest.approx(CURVES[0])
    assert sshape.fit_many(X, np.empty((0, 30))) == []


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"curves": CURVES.T}, "one curve a row"),
        ({"curves": CURVES[0]}, "2-D"),
        ({"weights": np.ones((2, 30))}, "weights has 2 rows"),
        ({"shape": "z"}, "shape"),
        ({"backend": "z"}, "unknown backend"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"threads": 7}, "threads=7"),
        ({"backend": "cvxpy", "solver": "z"}, "solver"),
    ],
)
def test_what_is_wrong_for_all_is_raised(given, message):
    with pytest.raises(sshape.SShapeError, match=message):
        sshape.fit_many(**{"x": X, "curves": CURVES} | given)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_on_a_dask_cluster_with_a_plugin_that_only_the_client_has(register):
    from distributed import Client, LocalCluster, get_worker

    class OnWorkers(ActiveSet):
        name = "on-workers"

        def project(self, cone, y, weights):
            get_worker()  # raises anywhere else
            return super().project(cone, y, weights)

    register(OnWorkers())
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        native = sshape.fit_many(X, CURVES)
        plugged = sshape.fit_many(X, CURVES, backend="on-workers")
    expected = [fit.rss for fit in sshape.fit_many(X, CURVES)]
    assert [fit.rss for fit in native] == expected
    assert [fit.rss for fit in plugged] == pytest.approx(expected)


@given(
    problem_arguments(max_size=30, extreme=True),
    st.sampled_from(["increasing", "decreasing", "auto"]),
)
def test_a_batch_gives_the_very_fits_that_its_rows_do(given, direction):
    x, y, options = given["x"], np.asarray(given["y"], float), {"direction": direction}
    curves, options["weights"] = (
        np.array([y, y[::-1], -y, np.sort(y), 0 * y + y[0]]),
        given.get("weights"),
    )
    for fit, row in zip(sshape.fit_many(x, curves, **options), curves, strict=True):
        alone = sshape.fit(x, row, **options)
        assert (fit.inflection, fit.direction, fit.rss) == (
            alone.inflection,
            alone.direction,
            alone.rss,
        )
        assert np.array_equal(fit.fitted, alone.fitted)


@given(st.data(), st.integers(2, 9))
def test_the_certificate_of_rows_is_that_of_each(data, n):
    x, weights, y, fitted = (
        np.array(data.draw(st.lists(st.integers(1, 9), min_size=n, max_size=n)), float)
        for _ in range(4)
    )
    x, places = np.cumsum(x), np.arange(n)
    rows = violations(x, places, np.tile(y, (n, 1)), weights, np.tile(fitted, (n, 1)))
    each = [astuple(certify(sshape.Cone(x, m), y, weights, fitted)) for m in x]
    assert rows == pytest.approx(np.array(each), abs=1e-12)


def test_wrong_shortcuts_are_not_believed():
    class Hasty(type(sshape.backends()["primal-dual"])):
        def search_many(self, x, ys, weights, **options):
            return np.zeros(len(ys), int), 0 * ys

        def least_rss(self, x, y, weights, places, **options):
            return 0.99 * super().least_rss(x, y, weights, places, **options)

    x, y = sshape.datasets.sample("sine", 30)
    assert sshape.fit_many(x, np.array([y]), backend=Hasty())[0].rss == sshape.fit(x, y).rss
    problem = sshape.ShapeConstrainedProblem(x, y)
    assert problem.profile(Hasty()).rss == pytest.approx(problem.profile().rss)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_warnings_come_back_from_workers():
    x = np.arange(20.0)
    with pytest.warns(UserWarning, match="the data decrease") as caught:
        sshape.fit_many(x, [-x, x, -2 * x], robust=True, n_jobs=2)
    assert len(caught) == 2
