"""Data frames in, tables and pictures out: the library does what the command line does."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sshape

X, UP, DOWN = [0, 1, 2, 3, 4, 5], [1, 0, 2, 6, 8, 7], [9, 9, 8, 2, 1, 1]
LONG = {"strain": ["up"] * 6 + ["down"] * 6, "batch": [7] * 12, "t": X + X, "od": UP + DOWN}
WIDE = {"t": X, "up": UP, "down": DOWN}


@pytest.mark.parametrize("form", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_long_and_wide_frames(form):
    long = sshape.fit_table(form(LONG), "t", "od", "strain")
    for table in long, sshape.fit_table(form(WIDE), "t"):
        assert list(table) == ["up", "down"]
        assert table["up"].to_dict() == sshape.fit(X, UP).to_dict()
        assert table.to_frame()["direction"].tolist() == ["increasing", "decreasing"]
    assert long.to_frame()[["strain", "batch"]].to_numpy().tolist() == [["up", 7], ["down", 7]]


@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas, pa.table])
def test_dates_keep_their_zone(form):
    days = pd.date_range("2024-01-01", periods=6, tz="Asia/Tokyo")
    table = sshape.fit_table(form(pd.DataFrame({"x": days, "y": UP})))
    assert table.to_frame()["inflection"][0] == days[2]
    assert table.to_dict()["curves"][0]["inflection"] == "2024-01-03T00:00:00+09:00"


def test_several_grouping_columns_an_index_and_missing_labels():
    frame = pd.DataFrame(LONG).assign(batch=[1] * 6 + [None] * 6).set_index(["strain", "t"])
    table = sshape.fit_table(frame, "t", "od", ["strain", "batch"])
    assert list(table) == ["up: 1.0", "down: (blank)"]
    assert table["up", 1.0].crossing(0.5) == pytest.approx(2.5)


def test_a_failed_curve_is_kept_with_its_error():
    table = sshape.fit_table(pd.DataFrame(WIDE).assign(bad=np.inf), "t")
    for each in table, pickle.loads(pickle.dumps(table, 0)):
        assert each.to_frame()["error"].notna().tolist() == [False, False, True]
        assert list(each.errors) == ["bad"]
        with pytest.raises(sshape.InputError, match="infinite"):
            each["bad"]
        assert [ax.get_title() for ax in each.plot().axes] == ["up", "down", "bad"]
    with pytest.raises(KeyError, match="the curves are 'up'"):
        table["absent"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "time"}, "x='time' is not a column; the columns are 't'"),
        ({"by": "g"}, "by='g' is not a column"),
        ({"shape": "z"}, "shape='z'"),
        ({"threads": 7}, "threads=7"),
        ({"level": 95}, "level=95"),
        ({"frame": [1, 2]}, "frame is a list"),
        ({"frame": pd.DataFrame({"t": []})}, "no rows"),
    ],
)
def test_what_is_wrong_for_all_is_raised(options, message):
    with pytest.raises(sshape.InputError, match=message):
        sshape.fit_table(**{"frame": WIDE, "x": "t"} | options)


def test_the_command_line_is_read_and_fit_table(cli):
    pd.DataFrame(LONG).assign(w=1 + np.arange(12)).to_csv("a.csv", index=False)
    frame = sshape.read("a.csv", by="strain", weights="w", log_x=True)
    assert frame[["curve", "x", "y"]].iloc[-1].tolist() == ["down", 5, 1]
    table = sshape.fit_table(frame)
    flags = "fit", "a.csv", "--by", "strain", "--weights", "w", "--log-x"
    assert cli(*flags, "--json", "--output", "o.csv").json == table.to_dict()
    assert cli(*flags).out == table.summary() + "\n"
    assert list(pd.read_csv("o.csv")) == list(table.to_frame())
    alone = sshape.fit(X, UP, weights=range(1, 7), log_x=True).to_dict()
    assert alone.items() <= table.to_dict()["curves"][0].items()


def test_an_unreadable_cell_is_never_just_missing(cli):
    Path("a.csv").write_text("t,a,b\n0,1,1\n1,oops,2\n2,3,4\n")
    assert "row 3, column 'a'" in str(sshape.fit_table(sshape.read("a.csv")).errors["a"])
    with pytest.raises(sshape.InputError, match="row 3, column 'a'"):
        sshape.read("a.csv", y="a")
