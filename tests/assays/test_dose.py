"""The dose assay, on experiments whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import sshape
from benchmarks.plates import screen

DOSES = np.repeat(10 / 3.0 ** np.arange(8), 2)


def falling(ec50, effect=1.0, x=DOSES, noise=2, seed=0):
    return np.random.default_rng(seed).normal(100 - 100 * effect / (1 + (ec50 / x) ** 1.3), noise)


def dose(columns, **options):
    return sshape.analyse("dose", pd.DataFrame(columns), **options)


@pytest.mark.parametrize("levels", [{}, {"lower": 0, "upper": 100}])
def test_a_screen_is_sorted_by_activity(levels):
    found = dose(screen(np.random.default_rng(7), 60), **levels).to_frame()
    truth = found["name"].str.split().str[0]
    assert (found["activity"] == truth).mean() >= 0.95
    assert set(found["ec50_beyond"][truth == "inactive"]) == {"above"}
    assert set(found["ec50_beyond"][truth == "saturated"]) == {"below"}


def test_zero_is_the_untreated_response():
    x = np.append([0, 0, 0], DOSES)
    found = dose({"conc": x, "y": 3 * falling(0.01, 0.8, x + 1e-12)})["y"]
    assert found["ec50"] == pytest.approx(0.01, rel=0.15)
    assert found["ic50"] == pytest.approx(0.01 * (5 / 3) ** (1 / 1.3), rel=0.15)
    assert found["emax"] == pytest.approx(240, rel=0.05)
    assert found["flags"] == []


def test_wells_with_no_dose_are_the_controls_of_their_own_plate():
    x, y = np.append([0] * 4, DOSES), np.append([99, 101, 98, 102], falling(0.005))
    one = pd.DataFrame({"compound": ["DMSO"] * 4 + ["a"] * 16, "dose": x, "signal": y})
    both = pd.concat([one.assign(cells="p"), one.assign(cells="q", signal=5 * y)])
    found = dose(both, by=["cells", "compound"]).to_frame()
    assert found["ec50"].tolist() == pytest.approx([0.005] * 2, rel=0.15)


def test_a_curve_that_all_but_reaches_half_has_an_open_interval_and_others_a_bound():
    table = dose({"dose": DOSES, "a": falling(11, noise=6), "b": falling(40)}, lower=0, upper=100)
    assert table["a"]["ec50_interval"][0] < 11
    assert table["a"]["ec50_interval"][1] is None
    assert (table["b"]["ec50"], table["b"]["ec50_beyond"]) == (None, "above")


def test_the_untreated_end_of_a_titration_is_the_high_one():
    x = np.repeat(20 * 3.0 ** np.arange(8), 2)
    sera = {name: falling(t, x=x) for name, t in {"strong": 1e8, "mid": 900, "none": 0.01}.items()}
    table = dose({"dilution": x} | sera, lower=0, upper=100)
    assert table["mid"]["ec50"] == pytest.approx(900, rel=0.15)
    assert [table[name]["ec50_beyond"] for name in sera] == ["above", None, "below"]
    assert [table[name]["activity"] for name in sera] == ["saturated", "active", "inactive"]


@pytest.mark.parametrize("other", ["total", "alive"])
def test_counts_have_their_background(other):
    x = np.append(0, 0.4 * 2.0 ** np.arange(8))
    dead = np.random.default_rng(1).binomial(300, 0.2 + 0.8 * x**2 / (x**2 + 36))
    (found,) = dose(
        {"dose": x, "dead": dead, other: 300 - dead * (other == "alive")}, crossing=0.1
    ).to_dict()["curves"]
    assert found["ec50"] == pytest.approx(6, rel=0.15)
    assert found["crossings"][0]["x"] == pytest.approx(2, rel=0.3)


def test_stimulation_is_not_the_effect():
    x = np.repeat(np.append(0, np.geomspace(0.03, 300, 12)), 4)
    truth = (100 + 35 * x / (x + 0.3)) / (1 + (x / 12) ** 2)
    found = dose({"dose": x, "y": np.random.default_rng(2).normal(truth, 2)})["y"]
    assert found["ec50"] == pytest.approx(15.6, rel=0.1)
    assert "stimulation" in found["notes"][0]


def test_logarithms_are_undone_if_they_are_declared_and_else_refused():
    logs = {"x": np.log10(DOSES) - 6, "y": falling(0.2)}
    found = dose(logs, logged="log10")["y"]
    assert (found["ec50"], found["hill_slope"]) == pytest.approx((2e-7, 1.3), rel=0.15)
    with pytest.raises(sshape.InputError, match="logged='log10'"):
        dose(logs)
    with pytest.warns(UserWarning, match="taken for logarithms"):
        assert dose({"log dose": logs["x"], "y": logs["y"]})["y"]["ec50"] == found["ec50"]


def test_real_potencies_agree_with_drc(reference):
    table = sshape.analyse("dose", reference / "assays/herbicides.csv")
    assert [table[name]["ec50"] for name in table] == pytest.approx([62.0, 29.3], rel=0.1)
    assert 4.36 < sshape.analyse("dose", reference / "assays/counts.csv")["finney71"]["ec50"] < 5.34


def test_a_real_screen_ranks_only_what_acts(reference):
    table = sshape.analyse("dose", frame := sshape.read(reference / "assays/screen.csv"))
    for name, rows in frame.groupby("curve"):
        means, found = rows.groupby("x")["y"].mean().to_numpy(), table[name]
        if means.min() > 65:
            assert found["ic50_beyond"] == "above", name
            assert found["activity"] in ("inactive", "partial"), name
        if means[:2].mean() > 70 and means[-2:].mean() < 40:
            assert found["ec50"], name


def test_a_logistic_is_shown_beside_a_response_and_not_beside_noise():
    flat = {f"flat {name}": falling(1, 0, seed=seed) for seed, name in enumerate("abcdef")}
    table = dose({"dose": DOSES, "hit": falling(0.2), **flat}, logistic=True)
    assert table["hit"]["ec50_logistic"] == pytest.approx(0.2, rel=0.1)
    assert [table[name]["ec50_logistic"] for name in flat] == [None] * 6


def test_the_interval_of_a_pooled_ec50_is_drawn_as_it_is_printed():
    y = np.concatenate([falling(ec50) for ec50 in (0.1, 0.2, 0.4)])
    table = dose({"dose": np.tile(DOSES, 3), "run": np.repeat([1, 2, 3], len(DOSES)), "wt": y})
    (ax,) = table.plot().axes
    (drawn,) = [line for line in ax.lines if line.get_label() == "its interval"]
    assert list(drawn.get_xdata()) == pytest.approx(table["wt"]["ec50_interval"])
