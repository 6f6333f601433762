"""Comparisons of groups."""

import datetime as dt
import json
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import sshape
from paths import EXAMPLES

approx = pytest.approx
X = np.repeat(np.linspace(0, 1, 8), 3)
COLUMNS = ["g", "n", "value", "low", "high", "change", "change_low", "change_high", "p"]
COLUMNS += ["change_beyond"]


def wells(noise=0.02, seed=0, scales=None, **groups):
    """Each group is a list of its wells' middles."""
    random, frames = np.random.default_rng(seed), []
    for name, middles in groups.items():
        for i, middle in enumerate(middles):
            y = expit((X - middle) / (scales or {}).get(name, 0.08))
            y = y + random.normal(0, noise, len(X))
            frames.append(pd.DataFrame({"x": X, "y": y, "g": name, "well": f"{name}{i}"}))
    return pd.concat(frames, ignore_index=True)


def fitted(frame, **options):
    return sshape.fit_table(frame, "x", "y", "well", **options)


def last(comparison):
    return comparison.to_frame().iloc[-1]


def test_replicates_that_differ_give_welchs_test():
    table = fitted(wells(0.002, a=[0.35, 0.4, 0.45, 0.42], b=[0.5, 0.62, 0.56, 0.66]), smooth=True)
    x50, found = table.to_frame().groupby("g")["x50"], table.compare("g").to_frame()
    welch = stats.ttest_ind(x50.get_group("b"), x50.get_group("a"), equal_var=False)
    assert list(found) == COLUMNS
    assert found["value"].tolist() == approx(x50.mean().tolist())
    assert found.iloc[1][["change_low", "change_high", "p"]].tolist() == approx(
        [*welch.confidence_interval(), welch.pvalue]
    )


def test_more_groups_ask_for_more_evidence():
    groups = {"a": [0.35, 0.4, 0.45], "b": [0.5, 0.6, 0.55]}
    two = fitted(wells(**groups)).compare("g").to_frame().iloc[1]
    three = fitted(wells(**groups, c=[0.4, 0.5])).compare("g").to_frame().iloc[1]
    assert three["p"] == approx(1 - (1 - two["p"]) ** 2)
    assert three["change_low"] < two["change_low"]


def test_copies_of_a_curve_are_not_certain():
    one = wells(a=[0.5], b=[0.505])
    copies = pd.concat([one, one.assign(well=one["well"] + "'")])
    alone, twice = fitted(one).compare("g"), fitted(copies).compare("g")
    assert last(twice)["p"] > 0.05
    width = [last(c)["change_high"] - last(c)["change_low"] for c in (alone, twice)]
    assert width[1] == approx(width[0] / np.sqrt(2))
    assert "leaves out variation between runs" in alone.summary()
    assert "between runs" not in twice.summary()


def test_a_summary_of_each_group():
    table = fitted(wells(0.002, a=[0.35, 0.4, 0.45], b=[0.6]), smooth=True)
    a, b = table.summarise("g").to_dict("records")
    x50 = table.to_frame()["x50"][:3]
    assert (a["x50_mean"], a["x50_sd"], a["x50_n"]) == approx((x50.mean(), x50.std(), 3))
    assert (a["x50_low"], a["x50_high"]) == approx(stats.ttest_1samp(x50, 0).confidence_interval())
    assert np.isnan(b["x50_sd"])
    assert b["x50_low"] < 0.6 < b["x50_high"]


@pytest.mark.parametrize("parallel", [False, True])
def test_positions_on_a_log_scale_give_ratios(parallel):
    frame = wells(a=[0.4], b=[0.6]).eval("x = 10 ** (5 * x)")
    found = fitted(frame, log_x=True, smooth=True).compare("g", "b", parallel=parallel)
    control, other = found.to_dict()["groups"]
    assert (control["g"], control["change"], found.to_dict()["change"]) == ("b", 1, "ratio")
    assert other["change_low"] < 0.1 < other["change_high"] < 0.13
    assert other["value"] == approx(100, rel=0.1)


def test_times_give_durations():
    frame = wells(a=[0.4, 0.41], b=[0.6, 0.61])
    frame["x"] = pd.Timestamp("2024-03-01") + pd.to_timedelta(frame["x"] * 10, "h")
    found = fitted(frame.drop(index=[0, 1, 2])).compare("g")
    assert abs(last(found)["change"] - dt.timedelta(hours=2)) < dt.timedelta(minutes=10)
    assert last(found)["value"].hour in (5, 6)
    json.dumps(found.to_dict(), allow_nan=False)


def test_any_figure_is_compared():
    table = fitted(wells(scales={"b": 0.16}, a=[0.5] * 3, b=[0.5] * 3), smooth=True)
    assert last(table.compare("g", figure="max_slope"))["change"] == approx(-1.56, abs=0.3)


def test_curves_without_a_figure_are_named():
    frame = wells(a=[0.4, 0.42, 0.41, 0.4], b=[0.6, 0.62, 1.1])
    frame.loc[frame["well"] == "a2", "y"] = np.random.default_rng(1).normal(0, 0.02, len(X))
    frame.loc[frame["well"] == "a3", "y"] = np.inf
    table = fitted(frame, lower=0, upper=1)
    found = table.compare("g")
    reasons = {each["name"]: each["reason"] for each in found.to_dict()["left_out"]}
    assert reasons == {"a3": "it failed"}  # the bounds of a2 and b2 are used
    assert found.to_frame()["n"].tolist() == [3, 3]
    assert "left out: 1, it failed: 'a3'" in found.summary()
    assert table.summarise("g")["left_out"].tolist() == [
        "a2: no signal; a3: it failed",
        "b2: only a bound",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"group": "strain"}, "choose from .*'g'"),
        ({"group": "g", "control": "c"}, "choose from 'a', 'b'"),
        ({"group": "g", "figure": "ic"}, "choose from .*'x50'"),
        ({"group": "plate"}, "only 1 has one"),
        ({"group": "g", "figure": "max_slope", "parallel": True}, "only in their position"),
        ({"group": "g", "level": 95}, "level"),
    ],
)
def test_refusals_list_the_choices(arguments, message):
    with pytest.raises(sshape.InputError, match=message):
        fitted(wells(a=[0.4], b=[0.6]).assign(plate=1)).compare(**arguments)


@pytest.mark.parametrize("options", [{}, {"lower": 0, "upper": 1}, {"smooth": True}])
@pytest.mark.parametrize("count", [1, 3])
def test_a_shift_needs_no_top(options, count):
    plates = (wells(seed=seed, a=[0.4] * count, b=[0.95] * count) for seed in range(20))
    rows = pd.DataFrame(last(fitted(f, **options).compare("g", parallel=True)) for f in plates)
    assert list(rows) == [*COLUMNS[:-1], "p_parallel", "change_beyond"]
    assert rows["change"].tolist() == approx([0.55] * 20, abs=0.015)
    assert len(rows.query("0.51 < change_low < 0.55 < change_high < 0.59")) >= 17
    assert (rows["p_parallel"] < 0.05).sum() <= 3


def test_a_shift_of_counts():
    frame = wells(0, a=[0.4], b=[0.6])
    frame["y"] = np.random.default_rng(0).binomial(40, frame["y"])
    row = last(fitted(frame, trials=40).compare("g", parallel=True))
    assert 0.16 < row["change_low"] < 0.2 < row["change_high"] < 0.24
    assert row["p_parallel"] > 0.05


def test_a_shift_is_the_same_in_any_units():
    frame = wells(a=[0.4], b=[0.6])
    tables = fitted(frame), fitted(frame.assign(x=1e6 * frame["x"] + 7, y=3 - 1e-5 * frame["y"]))
    plain, scaled = (last(table.compare("g", parallel=True)) for table in tables)
    assert scaled["change"] == approx(1e6 * plain["change"], rel=0.01)


@pytest.mark.parametrize("count", [1, 3])
def test_a_wider_curve_is_not_parallel(count):
    frame = wells(scales={"b": 0.16}, a=[0.45] * count, b=[0.55] * count)
    found = fitted(frame).compare("g", parallel=True)
    assert found.to_dict()["flags"] == ["not-parallel"]
    assert "flag: not-parallel" in found.summary()


@pytest.mark.parametrize("smooth", [False, True])
def test_a_pooled_curve_remembers_its_wells(smooth, tmp_path):
    frame = wells(0.01, a=[0.46, 0.5, 0.54])
    pooled = sshape.fit_table(frame, "x", "y", "g", smooth=smooth)["a"]
    low, high = pooled.inverse_interval(0.5)
    assert high - low > 0.8 * np.ptp(stats.ttest_1samp([0.46, 0.5, 0.54], 0).confidence_interval())
    unlabelled = sshape.fit(frame["x"], frame["y"], smooth=smooth)
    # The exact fit's own interval already spans the whole of the steepest gap.
    assert high - low > (1.5 if smooth else 1) * np.ptp(unlabelled.inverse_interval(0.5))
    pooled.save(tmp_path / "fit.json")
    for copy in sshape.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(pooled)):
        assert copy.inverse_interval(0.5) == approx((low, high))


def test_a_comparison_is_pickled_written_and_drawn(tmp_path):
    frame = wells(a=[0.4, 0.42], b=[0.6, 0.62]).replace({"g": {"b": "=1+$b$"}})
    found = pickle.loads(pickle.dumps(fitted(frame).compare("g")))
    found.write(tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A3"]
    assert (cell.value, cell.data_type) == ("=1+$b$", "s")
    curves, changes = found.plot(tmp_path / "a.png").axes
    assert len(curves.lines) == 8
    assert [label.get_text() for label in changes.get_yticklabels()] == ["a", "=1+$b$"]


def test_growth_on_the_command_line(cli):
    plate = EXAMPLES / "plate.csv", "--layout", EXAMPLES / "plate_map.csv", "--blank", "strain=none"
    outputs = "--output", "a.xlsx", "--plot", "a.svg", "--json"
    found = cli("growth", *plate, "--compare", "strain=wild type", *outputs).json["comparison"]
    groups = {row["strain"]: row for row in found["groups"]}
    assert (found["figure"], found["control"]) == ("max_growth_rate", "wild type")
    assert groups["slow"]["p"] < 0.001 < 0.05 < groups["phage"]["p"]
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames[1] == "comparison"
    assert book["comparison"]["A2"].value == "wild type"
    assert Path("a.svg").exists()


def test_a_refused_comparison_loses_no_fit(cli):
    wells(a=[0.4], b=[0.6]).to_csv("a.csv", index=False)
    run = cli(
        "fit", "a.csv", "--x", "x", "--y", "y", "--by", "g", "--compare", "g=c", "--output", "b.csv"
    )
    assert (run.status, len(pd.read_csv("b.csv"))) == (1, 2)
    assert "choose from 'a', 'b'" in run.err
    assert "needs --compare" in cli("fit", "a.csv", "--parallel").err


def test_herbicides_agree_with_drc(reference):
    frame = pd.read_csv(reference / "assays" / "herbicides.csv")
    table = sshape.fit_table(frame, "Dose", "DryMatter", "Herbicide", log_x=True, smooth=True)
    for parallel, (low, high) in {False: (0.365, 0.622), True: (0.351, 0.520)}.items():
        row = last(table.compare("Herbicide", parallel=parallel))
        assert low < row["change"] < high
        assert np.log(row["change_high"] / row["change_low"]) < 1.3 * np.log(high / low)
    assert row["p_parallel"] < 0.05


def test_diuron_is_more_potent(reference):
    frame = pd.read_csv(reference / "assays" / "spinach.csv")
    found = sshape.fit_table(frame, "DOSE", "SLOPE", "CURVE", log_x=True).compare("HERBICIDE")
    assert last(found)["change_high"] < 0.5
    assert "<" not in found.summary()  # diuron's x50 is below the lowest dose of bentazon
