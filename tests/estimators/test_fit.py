"""What a Fit offers."""

import pickle

import numpy as np
import pytest

import sshape

approx = pytest.approx


@pytest.fixture
def fit():
    return sshape.fit(range(8), [0, 1, 2, 5, 8, 10, 11, 12])


def test_knots_and_inflection(fit):
    assert [a.tolist() for a in fit.knots] == [[0, 2, 4, 5, 7], approx([0, 2, 8, 10, 12])]
    assert (fit.inflection, fit.inflection_range) == (2, (2, 4))
    assert (fit.shape, fit.direction, fit.backend) == ("s", "increasing", "primal-dual")


def test_predict(fit):
    assert fit.predict([-1, 2.5, 9]) == approx([-1, 3.5, 14])
    assert fit.predict([-1, 2.5, 9], "clip") == approx([0, 3.5, 12])
    assert fit.predict([-1, 7, np.nan], "nan") == approx([np.nan, 12, np.nan], nan_ok=True)
    assert isinstance(fit.predict(3), float)
    assert fit.predict(np.ones((2, 3))).shape == (2, 3)
    with pytest.raises(sshape.InputError, match=r"x\[1\] is outside"):
        fit.predict([0, 9], extrapolate="raise")
    with pytest.raises(sshape.InputError, match="choose from 'linear'"):
        fit.predict(0, extrapolate="spline")


def test_slope_and_crossing(fit):
    assert fit.slope([-1, 2, 3, 7, 9]) == approx([1, 3, 3, 1, 1])
    assert [fit.crossing(p) for p in (0, 0.5, 1)] == approx([0, 10 / 3, 7])
    falling = sshape.fit(range(5), [4, 4, 3, 0, 0], direction="auto")
    assert [falling.crossing(p) for p in (0, 0.25, 0.5, 1)] == approx([0, 2, 7 / 3, 3])
    with pytest.raises(sshape.InputError, match="from 0 to 1"):
        fit.crossing(50)


@pytest.mark.parametrize(("y", "cause"), [([1, 1, 1], "flat"), ([1, 0, 2], "rises and falls")])
def test_curves_without_crossings(y, cause):
    fit = sshape.fit([0, 1, 2], y, shape="convex")
    assert (fit.inflection, fit.inflection_range) == (None, None)
    assert cause in fit.summary()
    with pytest.raises(sshape.InputError, match=cause):
        fit.crossing(0.5)


def test_a_fixed_inflection_between_points_binds_both_sides():
    # The lines through the two sides must not cross at m: they do up to m = 2.5, and not beyond.
    x, y = [0, 1, 2, 3, 4], [0, 0, 0, 1, 3]
    assert sshape.fit(x, y, inflection=2.5).rss == approx(0, abs=1e-25)
    tight = sshape.fit(x, y, inflection=2.25)
    assert tight.rss > 1e-3
    assert tight.inflection == 2.25


def test_is_immutable_and_pickles(fit):
    for copy in fit, pickle.loads(pickle.dumps(fit, protocol=4)):
        assert copy.predict(2.5) == 3.5
        for name in "rss", "inflection", "novel":
            with pytest.raises(AttributeError):
                setattr(copy, name, 0)
        for array in copy.fitted, copy.residuals, *copy.knots:
            with pytest.raises(ValueError, match="WRITEABLE"):
                array.flags.writeable = True
    assert pickle.loads(pickle.dumps(fit, protocol=4)).fitted.flags.writeable is False


def test_summary(fit):
    lines = fit.summary().splitlines()
    assert "50% crossing  3.3333" in lines
    assert "mean rate     2.7692 (between the 25% and 75% crossings)" in lines  # 6 / (4.5 - 7/3)
    assert "no inflection within the data" not in fit.summary()
    assert "no inflection within the data" in sshape.fit(range(4), [0, 1, 4, 9]).summary()


def test_dense_noiseless_curves_keep_their_bends():
    x, y = sshape.datasets.sample("sine", 600_000, noise=0)
    assert np.abs(sshape.fit(x, y).predict(x) - y).max() < 5e-11
