"""From y to x."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sshape
from sshape.testing import problem_arguments

approx = pytest.approx
DOSES = "dose,y\n0,100\n1,80\n10,40\n100,30\n"


@given(problem_arguments(max_size=20), st.floats(0, 1))
def test_the_inverse_is_the_first_x_with_that_value(arguments, share):
    fit = sshape.fit(**arguments)
    x, y = fit.knots
    where = min(x[0] + share * (x[-1] - x[0]), x[-1])
    found = fit.inverse(value := np.clip(fit.predict(where), y.min(), y.max()))
    assert fit.predict(found) == approx(value, abs=1e-6 * np.ptp(y) + 1e-12)
    assert len(set(np.sign(y[x < found] - value))) <= 1
    assert np.isnan(fit.inverse([y.max() + 1, y.min() - 1, np.nan])).all()


def test_the_inverse_at_a_knot_is_that_knot_to_the_last_bit():
    assert sshape.fit([-0.009, -0.001], [0, 1]).inverse(1) == -0.001


@pytest.mark.parametrize(
    "x",
    [
        pd.date_range("2024-01-01", periods=4, tz="Asia/Tokyo"),
        pd.date_range("2024-01-01", periods=4).date,
        pd.to_timedelta(range(4), "h"),
        np.arange(4) + 2**60,
    ],
)
def test_positions_keep_their_form(x):
    fit = sshape.fit(x, [0, 1, 4, 5])
    assert fit.inverse(1) == x[1]
    assert pd.isna(fit.inverse(9))
    assert pd.isna(fit.inverse([1, 9])).tolist() == [False, True]


@pytest.mark.parametrize("smooth", [False, True])
def test_the_interval_ends_where_the_curves_own_meets_the_value(smooth):
    fit = sshape.fit(*sshape.datasets.sample("sine", 100), smooth=smooth)
    low, high = fit.inverse_interval(0.3)
    assert low < fit.inverse(0.3) < high
    assert (fit.interval(low)[1], fit.interval(high)[0]) == approx((0.3, 0.3), abs=0.01)
    assert np.isnan(fit.inverse_interval(5)).all()


def test_levels_that_are_not_reached_are_bounds(cli):
    Path("a.csv").write_text(DOSES)
    command = "fit", "a.csv", "--log-x", *(f"--at-y={y}" for y in (60, 20, 90, 120))
    assert cli(*command, "--json", "--output", "o.csv").curves[0]["at_y"] == [
        {"y": 60, "x": approx(10**0.5), "beyond": None},
        {"y": 20, "x": None, "beyond": "above"},
        {"y": 90, "x": None, "beyond": "below"},
        {"y": 120, "x": None, "beyond": "below"},
    ]
    assert pd.read_csv("o.csv")["x_at_20_beyond"][0] == "above"
    assert {"x at 20       > 100", "x at 90       < 1", "10% crossing  < 1"} <= set(
        cli(*command).out.splitlines()
    )
    assert "finite" in cli("fit", "a.csv", "--at-y", "nan").error


def test_a_file_of_readings_becomes_concentrations(cli):
    Path("a.csv").write_text(DOSES)
    Path("b.csv").write_text("sample,od\nP,40\nQ,10\nR,NA\n")
    assert cli("fit", "a.csv", "--log-x", "--save", "fit.json").status == 0
    lines = ["y,x,beyond,bound,sample", "40.0,10.0,,,P", "10.0,,above,> 100,Q", ",,,,R"]
    for flags in ["--inverse"], ["--y", "od"]:
        assert cli("predict", "fit.json", "b.csv", *flags).out.splitlines() == lines
    assert cli("predict", "fit.json", "--at-y", 60, "--json").json["x"] == [approx(10**0.5)]
    Path("b.csv").write_text("sample,od\n1,40\n2,10\n")
    assert "pass --y" in cli("predict", "fit.json", "b.csv", "--inverse").error
