"""Flags, wild rows and correlated noise. The benchmarks calibrate them on more runs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.signal import lfilter
from scipy.special import expit

import sshape
from sshape.testing import problem_arguments

approx = pytest.approx
X = np.linspace(0, 1, 60)


def s(x, middle=0.5, scale=0.08):
    return expit((x - middle) / scale)


def noise(seed=0, n=60, size=0.02):
    return np.random.default_rng(seed).normal(0, size, n)


CASES = {
    "": s,
    "no-signal": lambda x: 5 + 0 * x,
    "open-end": lambda x: np.exp(4 * (x - 1)),
    "open-start": lambda x: np.exp(-4 * x),
    "reverses": lambda x: s(x, 0.3, 0.05) - s(x, 0.78, 0.04) / 4,
    "poor-fit": lambda x: (s(x, 0.25, 0.035) + s(x, 0.75, 0.035)) / 2,
    "outliers": lambda x: s(x) + (np.arange(len(x)) == len(x) - 1),
}


@pytest.mark.parametrize("flag", CASES)
@pytest.mark.parametrize(("n", "replicates"), [(8, 3), (12, 1), (100, 1), (5000, 1)])
def test_each_clear_case_gets_its_flag_alone(flag, n, replicates):
    x = np.repeat(np.linspace(0, 1, n), replicates)
    fits = [sshape.fit(x, CASES[flag](x) + noise(i, len(x)), direction="auto") for i in range(20)]
    assert sum(fit.flags == tuple(flag.split()) for fit in fits) >= 18


@given(problem_arguments(max_size=40, extreme=True))
def test_any_fit_has_flags_a_summary_and_a_robust_form(arguments):
    fit = sshape.fit(**arguments)
    assert all(flag in fit.summary() for flag in fit.flags)
    robust = pickle.loads(pickle.dumps(sshape.fit(**arguments, robust=True)))
    assert len(robust.outliers) <= 0.3 * len(arguments["x"])
    assert "outliers" not in robust.flags


def test_a_precise_small_departure_gets_no_flag():
    assert sshape.fit(X, s(X) + 0.008 * np.sin(25 * X) + noise(size=1e-4)).flags == ()


def test_a_small_curve_beside_a_large_one_is_faint_but_keeps_its_estimates():
    curves = {"large": 100 + 3000 * s(X), "small": 100 + 40 * s(X), "another quantity": s(X)}
    table = pickle.loads(pickle.dumps(sshape.fit_table({"x": X} | curves))).to_frame()
    assert table["flags"].tolist() == ["", "faint", ""]
    assert table["x50"][1] == sshape.fit(X, curves["small"]).crossing(0.5)


def test_every_output_shows_the_flags(cli):
    columns = {"x": X, "good": s(X), "empty": noise(), "lysed": CASES["reverses"](X)}
    pd.DataFrame(columns).to_csv("a.csv", index=False)
    curves = cli("fit", "a.csv", "--json", "--output", "o.csv").curves
    assert [c["flags"] for c in curves] == [[], ["no-signal"], ["reverses"]]
    assert (curves[1]["x50"], curves[1]["onset"]) == (None, None)
    assert pd.read_csv("o.csv")["flags"].tolist()[1:] == ["no-signal", "reverses"]
    lines = cli("fit", "a.csv").out.splitlines()
    assert lines[2].split()[2:7] == ["-"] * 5
    assert lines[-1].split()[:4] == ["reverses", "1", "of", "3"]
    assert "crossing " not in cli("fit", "a.csv", "--y", "empty").out
    assert sshape.fit(X, columns["lysed"]).plot().get_title("right") == "reverses"


@pytest.mark.parametrize("rows", [[0], [59], [31], [20, 21, 22], [0, 7, 19, 33, 41, 58]])
@pytest.mark.parametrize("size", [-0.8, 30])
def test_wild_rows_are_set_aside_and_named(rows, size):
    y, order = s(X) + noise(), np.random.default_rng(0).permutation(60)
    y[rows] += size
    fit = sshape.fit(X[order], y[order], robust=True, direction="auto")
    assert sorted(order[fit.outliers]) == rows
    assert fit.rss == approx(sshape.fit(np.delete(X, rows), np.delete(y, rows)).rss)
    assert fit.residuals[fit.outliers] == approx(size, abs=0.1)
    assert f"{y[rows[0]]:.6g} at " in fit.summary()
    assert "set aside" in [line.get_label() for line in fit.plot().lines]
    assert (fit.to_dict()["left_out"], fit.smooth().outliers.size) == (0, len(rows))


@pytest.mark.parametrize("name", ["f1", "f3"])
def test_a_true_jump_is_not_wild(name):
    samples = (sshape.datasets.sample(name, 200, seed=seed) for seed in range(20))
    assert sum(sshape.fit(*sample, robust=True).outliers.size for sample in samples) == 0


@pytest.mark.parametrize("smooth", [False, True])
def test_intervals_allow_for_correlated_noise(smooth):
    x, held, flagged = np.linspace(0, 1, 100), 0, 0
    for seed in range(40):
        fit = sshape.fit(x, s(x) + lfilter([0.6], [1, -0.8], noise(seed, 100, 0.03)), smooth=smooth)
        low, high = fit.crossing_interval()
        held, flagged = held + (low < 0.5 < high), flagged + ("correlated-noise" in fit.flags)
    assert (held >= 32, flagged >= 32) == (True, True)
