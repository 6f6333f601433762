"""What the pictures hold."""

import datetime as dt
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sshape
from paths import EXAMPLES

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


def plate(rows="ABCDEFGH", columns=12):
    wells = [f"{row}{column:02}" for column in range(1, columns + 1) for row in rows]
    return pd.DataFrame(
        {"x": X} | {well: (1 + i / 10) * expit(20 * X - 10) for i, well in enumerate(wells)}
    )


def test_wells_keep_their_places_and_show_their_flags():
    frame = plate("BCD", 4).assign(C03=0.5)
    (ax,) = sshape.fit_table(frame).plot().axes
    labels = {text.get_text(): np.floor(text.get_position()).tolist() for text in ax.texts}
    assert (labels["C03\nno-signal"], labels["D04\n"]) == ([2, 2], [3, 3])
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["B", "C", "D"]


def test_a_heat_map_shows_no_meaningless_figure():
    table = sshape.fit_table(plate("AB", 3).assign(B02=np.random.default_rng(0).normal(size=40)))
    texts = [text.get_text() for text in table.plot(heatmap="x50").axes[0].texts]
    assert (texts[0].rstrip("*"), texts[3]) == (f"{table['A1'].crossing(0.5):.3g}", "-")
    with pytest.raises(sshape.InputError, match=r"choose from .*'x50', .*'n'"):
        table.plot(heatmap="ec50")


@pytest.mark.parametrize(("groups", "panels"), [(2, 1), (9, 9)])
def test_overlays(groups, panels):
    frame = plate("AB", 9).melt("x", var_name="curve", value_name="y")
    frame["strain"] = frame["curve"].str[1:].astype(int) % groups
    figure = sshape.fit_table(frame).plot(overlay="strain")
    assert (len(figure.axes), sum(len(ax.lines) for ax in figure.axes)) == (panels, 36)


def test_long_titles_do_not_overlap():
    figure = sshape.fit_table(
        {"x": X} | {f"A rather long name of compound {i} in serum": Y for i in range(12)}
    ).plot()
    figure.canvas.draw()
    boxes = [ax.title.get_window_extent() for ax in figure.axes]
    assert sum(box.count_overlaps(boxes) for box in boxes) == 12


def test_too_many_panels_are_refused(cli):
    Path("a.csv").write_text("0" + ",0" * 401 + "\n1" + ",1" * 401)
    assert "at most 400 curves" in cli("fit", "a.csv", "--plot", "p.png").error


@pytest.mark.parametrize("curves", [1, 20])
@pytest.mark.parametrize(
    ("x", "log_x"),
    [
        (np.geomspace(1e-9, 1e-1, 12), True),
        (np.append(0, np.geomspace(1e-4, 1e5, 11)), True),
        (np.linspace(-0.00012, 0.00031, 12), False),
        (np.linspace(100_000, 900_000, 12), False),
        (pd.to_timedelta(np.arange(12) * 10, "h"), False),
    ],
)
def test_tick_labels_never_overprint(tmp_path, x, log_x, curves):
    columns = {"x": x} | {f"curve {i}": expit(np.arange(12) - 6) for i in range(curves)}
    figure = sshape.fit_table(columns, log_x=log_x).plot(tmp_path / "a.png")
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    edges = sorted((box.x0, box.x1) for box in boxes)
    assert len(edges) > 1
    assert all(left[1] < right[0] for left, right in pairwise(edges))


def test_growth_is_drawn_above_its_blank_on_a_log_scale():
    t = np.arange(0, 12, 0.25)
    density = expit(t - 6)
    ax = sshape.analyse("growth", {"x": t, "y": 0.1 + density}, blank=0.1).plot().axes[0]
    assert ax.get_yscale() == "log"
    assert ax.get_ylabel() == "y above the blank"
    assert ax.lines[0].get_ydata() == pytest.approx(density)


def test_standards_are_drawn_on_a_log_scale():
    assert sshape.analyse("standards", EXAMPLES / "elisa.csv").plot().axes[0].get_yscale() == "log"
