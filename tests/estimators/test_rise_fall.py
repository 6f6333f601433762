"""An S up and then an S down."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import oracle
import sshape
from closeness import assert_same_rss, weights_of
from paths import FIXTURES
from sshape.testing import assert_agreement, problem_arguments

approx = pytest.approx
X = np.linspace(0, 24, 97)
LYSIS = expit((X - 5) / 0.6) - 0.7 * expit(X - 14) + np.random.default_rng(0).normal(0, 0.01, 97)


def rise_fall(size):
    def restate(given, direction):
        return given | {"shape": "rise-fall", "direction": direction, "inflection": None}

    ways = st.sampled_from(["increasing", "decreasing", "auto"])
    return st.builds(restate, problem_arguments(max_size=size, extreme=True), ways)


def brute_force(given, least_rss):
    x, y, weights = (v[weights_of(given) > 0] for v in (given["x"], given["y"], weights_of(given)))

    def side(rows, way):
        return (
            least_rss(x[rows], y[rows], weights=weights[rows], direction=way) if rows.any() else 0
        )

    ways = [("increasing", "decreasing"), ("decreasing", "increasing")]
    return min(
        side(x < gap, first) + side(x >= gap, second)
        for gap in [*np.unique(x), np.inf]
        for first, second in ways
        if given["direction"] in (first, "auto")
    )


@settings(max_examples=settings().max_examples // 4)  # the oracle runs at every gap
@given(rise_fall(8))
def test_agrees_with_the_oracle(given):
    assert_same_rss(sshape.fit(**given).rss, brute_force(given, oracle.least_rss), given)


@given(rise_fall(50))
def test_the_bounds_lose_no_gap(given):
    fit = pickle.loads(pickle.dumps(sshape.fit(**given)))
    assert_same_rss(fit.rss, brute_force(given, lambda *a, **k: sshape.fit(*a, **k).rss), given)
    assert fit.certificate.ok


@settings(max_examples=settings().max_examples // 8)  # three backends, each at several gaps
@given(rise_fall(10))
def test_all_backends_agree(given):
    assert_agreement(sshape.ShapeConstrainedProblem(**given))


def test_the_figures_are_the_first_phases(backend):
    fit = sshape.fit(range(8), [0, 1, 5, 6, 6, 5, 2, 1], shape="rise-fall", backend=backend)
    up, down = fit.phases
    assert (fit.rss, fit.peak) == (approx(0), (3, approx(6)))
    assert (up.direction, down.direction) == ("increasing", "decreasing")
    assert (fit.inflection, fit.crossing(0.5)) == (up.inflection, approx(1.5))
    assert fit.inverse([5.5, 0.5, 7]) == approx([2.5, 0.5, np.nan], nan_ok=True)
    assert np.append(up.fitted, down.fitted) == approx(fit.fitted)


def test_a_plain_s_has_one_phase_and_a_dip_is_decreasing():
    assert sshape.fit(range(4), [0, 1, 4, 5], shape="rise-fall").phases[1] is None
    assert sshape.fit(range(4), [0, 1, 4, 5]).phases is None
    dip = sshape.fit(X, -LYSIS, shape="rise-fall", direction="auto")
    assert (dip.direction, dip.peak[1]) == ("decreasing", approx(-0.99, abs=0.03))


def test_it_can_be_smoothed_and_saved(tmp_path):
    fit = sshape.fit(X, LYSIS, shape="rise-fall").smooth()
    assert (fit.smoothed, fit.certificate, fit.flags) == (True, None, ())
    assert [phase.inflection for phase in fit.phases] == approx([5, 14], abs=0.15)
    low, high = fit.interval(X)
    assert ((low < fit.fitted) & (fit.fitted < high)).all()
    fit.save(tmp_path / "fit.json")
    assert sshape.load(tmp_path / "fit.json").summary() == fit.summary()


def test_a_version_2_file_opens_whole():
    fit = sshape.load(FIXTURES / "v2-rise-fall-robust.json")
    assert (fit.outliers.tolist(), fit.phases[1].direction) == ([60], "decreasing")
    assert fit.crossing(0.5) == approx(5, abs=0.1)


def test_what_it_cannot_do_says_why():
    with pytest.raises(sshape.InputError, match="cannot be fixed for shape 'rise-fall'"):
        sshape.fit(X, LYSIS, shape="rise-fall", inflection=5)
    with pytest.raises(sshape.InputError, match="for a profile"):
        sshape.ShapeConstrainedProblem(X, LYSIS, shape="rise-fall").profile()
