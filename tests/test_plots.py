"""What the pictures hold."""

import datetime as dt
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sshape
from sshape._batch._figure import arrange

X, Y = sshape.datasets.sample("sine", 40)


def test_a_fit_with_intervals():
    fit = sshape.fit(pd.Series(X, name=r"$\dose$"), pd.Series(Y, name="size"))
    ax = fit.plot(level=0.9)
    ax.figure.canvas.draw()
    lines = {line.get_label().split()[0]: line.get_xydata().T for line in ax.lines}
    assert np.array_equal(lines["data"], [X, Y])
    assert np.array_equal(lines["fit"], fit.knots)
    assert lines["inflection"][0, 0] == fit.inflection
    assert tuple(lines["50%"][0]) == fit.crossing_interval(level=0.9)
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"$\dose$", "size")
    assert (len(ax.collections), len(ax.patches)) == (1, 1)


def test_a_profile():
    profile = sshape.ShapeConstrainedProblem(X, Y).profile()
    ax = plt.subplots()[1]
    assert profile.plot(ax) is ax
    assert np.array_equal(ax.lines[0].get_xydata().T, [profile.x, profile.rss])


@pytest.mark.parametrize(
    ("x", "label"),
    [
        ([dt.timedelta(hours=1, minutes=10 * i) for i in range(40)], "2:00:00"),
        (pd.date_range("2024-01-20", periods=40), "Feb"),
    ],
)
def test_times_are_labelled_as_times(x, label):
    ax = sshape.fit(x, Y).plot()
    ax.figure.canvas.draw()
    assert label in [tick.get_text() for tick in ax.get_xticklabels()]


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("PDF", b"%PDF")])
@pytest.mark.parametrize("flags", [["--y", "a", "--log-x"], ["--ci"]])
def test_formats(cli, suffix, mark, flags):
    pd.DataFrame({"x": X - X[0], "a": Y, "b": -Y}).to_csv("a.csv", index=False)
    assert cli("fit", "a.csv", *flags, "--plot", f"p.{suffix}").status == 0
    assert mark in Path(f"p.{suffix}").read_bytes()[:300]


def test_wells_keep_their_places():
    wells = [f"{row}{column:02}" for column in range(1, 13) for row in "ABCDEFGH"][1:]
    size, places = arrange(wells)
    assert (size, places[wells.index("C11")]) == ((8, 12), (2, 10))
    assert arrange([f"plot {i}" for i in range(96)])[0] == (8, 12)
    assert arrange(["A1", "H12"]) == ((1, 2), [(0, 0), (0, 1)])


def test_too_many_panels_are_refused(cli):
    Path("a.csv").write_text("0" + ",0" * 401 + "\n1" + ",1" * 401)
    assert "at most 400 curves" in cli("fit", "a.csv", "--plot", "p.png").error
