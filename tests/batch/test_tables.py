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


def test_what_changes_a_result_stays_with_its_rows(cli):
    for name in "ab":
        doses = pd.DataFrame({"dose": 10.0 ** np.array(X), name: UP, "w": 1 + np.array(X) ** 3})
        doses.to_csv(f"{name}.csv", index=False)
    a, b = sshape.read("a.csv", log_x=True, weights="w"), sshape.read("b.csv", y="b")
    alone = {name: sshape.fit_table(f)[name].to_dict() for name, f in [("a", a), ("b", b)]}
    both = pd.concat([a, b]).merge(pd.DataFrame({"curve": ["a", "b"], "lab": "north"}))
    both.to_csv("both.csv", index=False)
    for frame in both, pl.from_pandas(pd.read_csv("both.csv")), pd.read_csv("both.csv"):
        table = sshape.fit_table(frame)
        assert {name: table[name].to_dict() for name in table} == alone
        assert "use_log_x" not in table.to_frame()
    assert "only some of its rows" in str(sshape.fit_table(both.assign(curve="c")).errors["c"])


def test_a_unit_holds_only_while_x_is_in_it(cli):
    hours = np.arange(49) / 2
    plate = {"Time [s]": 3600 * hours, "od": 1 / (1 + 999 * np.exp(-0.7 * hours))}
    pd.DataFrame(plate).to_csv("a.csv", index=False)
    frame = sshape.read("a.csv")
    changed = frame.assign(x=frame["x"] / 3600)
    rate = sshape.analyse("growth", {"x": hours, "od": plate["od"]}, blank=0)["od"][
        "max_growth_rate"
    ]
    for each, unit in (frame, "h"), (frame.assign(x=frame["x"] - 60), "h"), (changed, None):
        found = sshape.analyse("growth", each, blank=0)["od"]
        assert (found["time_unit"], found["max_growth_rate"]) == (
            unit,
            pytest.approx(rate, rel=1e-3),
        )
        assert (" per s" in sshape.fit_table(each).summary()) == bool(unit)


def test_cutting_a_frame_does_not_copy_a_label_for_each_curve(cli):
    pd.DataFrame(WIDE).to_csv("a.csv", index=False)
    frame = sshape.read("a.csv")
    assert all(g.attrs["y_labels"] is frame.attrs["y_labels"] for _, g in frame.groupby("curve"))


def test_masks_and_gaps_in_a_dict_of_columns():
    masked = np.ma.array([1, 99, 2, 6, 8, 7], mask=[0, 1, 0, 0, 0, 0])
    columns = {"x": X, "masked": masked, "gap": [1, None, 2, 6, 8, 7], "slip": [1, "o", 2, 6, 8, 7]}
    table, expected = sshape.fit_table(columns | {"who": list("aaaaaa")}), sshape.fit(X, masked)
    assert table["masked"].to_dict() == table["gap"].to_dict() == expected.to_dict()
    assert (len(table), list(table.errors)) == (3, ["slip"])
    assert list(sshape.fit_table(columns, nan_policy="raise").errors) == ["gap", "slip"]


def test_a_name_that_is_both_an_index_and_a_column():
    frame = pd.DataFrame(LONG).set_index("strain", drop=False)
    assert list(sshape.fit_table(frame, "t", "od", by="strain")) == ["up", "down"]
