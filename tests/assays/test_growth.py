"""Growth rates. benchmarks/growth.py measures their accuracy on more cultures."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.special import expit

import sshape
from cultures import HOURS, LAG, RATE, baranyi, one, read
from sshape.testing import problem_arguments

approx = pytest.approx


def test_accuracy_and_intervals():
    wells = {f"w{seed}": read(baranyi(), seed) for seed in range(20)}
    found = sshape.analyse("growth", {"x": HOURS} | wells, blank=0.09, level=0.95).to_frame()
    assert np.median(np.abs(found["max_growth_rate"] / RATE - 1)) < 0.03
    assert np.median(np.abs(found["lag"] - LAG)) < 0.2
    truths = {"max_growth_rate": RATE, "doubling_time": np.log(2) / RATE, "lag": LAG, "capacity": 1}
    for key, truth in (truths | {"area": np.trapezoid(baranyi(), HOURS)}).items():
        assert (
            found[f"{key}_interval_low"].lt(truth) & found[f"{key}_interval_high"].gt(truth)
        ).sum() >= 17


def test_only_the_rise_of_a_well_that_lyses():
    found = one(read(baranyi() * (1 - 0.9 * expit(2 * (HOURS - 17)))))
    assert found["flags"] == ["reverses"]
    assert [found["max_growth_rate"], found["capacity"]] == approx([RATE, 1], rel=0.04)


@pytest.mark.parametrize("blank", [0.088, 0.09, 0.092, 0.1, None])
def test_an_inoculum_that_is_lost_in_the_blank(blank):
    found = [one(read(baranyi(inoculum=1e-4), seed), blank=blank) for seed in range(8)]
    assert [each["max_growth_rate"] for each in found] == approx([0.78] * 8, rel=0.25)
    assert [each["lag"] for each in found] == [None] * 8


def test_growth_from_the_start_shows_no_lag():
    found = one(read(expit(0.6 * HOURS - 4)))
    assert (found["lag"], found["max_growth_rate"]) == (None, approx(0.59, rel=0.1))


@pytest.mark.parametrize("density", [0 * HOURS, 0.0002 * HOURS, np.exp(-HOURS / 5)])
def test_no_growth_no_rate(density):
    found = one(read(density))
    assert (found["flags"], found["max_growth_rate"], found["lag"]) == (["no-signal"], None, None)


@pytest.mark.parametrize(
    ("name", "x", "unit"),
    [
        ("Time [s]", 3600 * HOURS, "h"),
        ("minutes", 60 * HOURS, "h"),
        ("t", pd.to_timedelta(HOURS, "h"), "h"),
        ("t", pd.Timestamp("2024-01-01", tz="Asia/Tokyo") + pd.to_timedelta(HOURS, "h"), "h"),
        ("t", HOURS, None),
    ],
)
def test_the_unit_is_the_hour_if_the_times_say(name, x, unit):
    found, plain = (
        sshape.analyse("growth", pd.DataFrame({name: x, "y": read(baranyi())}), x=name, blank=0.09)[
            "y"
        ],
        one(read(baranyi())),
    )
    assert (found["time_unit"], found["lag"]) == (unit, approx(plain["lag"], rel=1e-3))


def test_the_command(cli):
    wells = {
        f"{r}{c}": read(baranyi() * (r == "A"), 9 * c + ord(r)) for r in "AB" for c in (1, 2, 3)
    }
    pd.DataFrame({"hours": HOURS} | wells).to_csv("p.csv", index=False)
    run = cli("growth", "p.csv", "--plot", "p.png", "--output", "o.xlsx", "--fitted", "f.csv")
    assert "assumed to be 0.0" in run.out
    assert "depends on the blank" in run.out
    rates = pd.read_excel("o.xlsx", engine="openpyxl")["max_growth_rate"].tolist()
    assert rates == approx([RATE] * 3 + [np.nan] * 3, rel=0.05, nan_ok=True)
    assert pd.read_csv("f.csv")["residual"].abs().max() < 0.05
    for flags in [], ["--blank", "B1:B3"], ["--blank", "B01,b2,B3"]:
        (alone,) = cli("growth", "p.csv", "--y", "A2", "--json", *flags).curves
        assert alone["max_growth_rate"] == approx(rates[1], rel=1e-6)
    assert "'A1', which grew" in cli("growth", "p.csv", "--blank", "A1").err
    assert "is not a number, a curve" in cli("growth", "p.csv", "--blank", "Z").error
    table = pickle.loads(pickle.dumps(sshape.analyse("growth", "p.csv")))
    assert table.to_dict() == cli("growth", "p.csv", "--json").json
    assert cli("growth", "p.csv", "--json", "--jobs", 2).curves[1]["max_growth_rate"] == approx(
        rates[1]
    )


@given(problem_arguments(max_size=30))
def test_any_readings_give_figures_or_a_reason(arguments):
    table = sshape.analyse("growth", {"x": arguments["x"], "y": arguments["y"]}, level=0.9)
    found = table["y"]
    assert found["max_growth_rate"] or found["flags"] == ["no-signal"] or found["notes"]
    assert (found["max_growth_rate"] or 1) > 0
    assert table.summary()


def test_weights_are_refused_rather_than_ignored(tmp_path):
    (path := tmp_path / "a.csv").write_text("t,od,w\n0,0.1,1\n1,0.2,1\n2,9,0\n3,0.8,1\n")
    with pytest.raises(sshape.InputError, match="growth takes no weights"):
        sshape.analyse("growth", sshape.read(path, weights="w"))


def test_each_phase_of_a_diauxic_culture():
    found = one(read(0.3 * baranyi(inoculum=0.06) + 0.7 * expit(1.2 * (HOURS - 17))))
    first, second = found["phases"]
    assert (first["capacity"], second["capacity"]) == approx((0.3, 1), abs=0.03)
    assert (first["max_growth_rate"], first["lag"]) == (found["max_growth_rate"], found["lag"])
    assert second["max_growth_rate"] == approx(0.35, rel=0.15)


@pytest.mark.parametrize(("logged", "base"), [("ln", np.e), ("log2", 2), ("log10", 10)])
def test_counts_over_six_decades(logged, base):
    hours = np.arange(0, 25, 2.0)
    growth = 1 + np.expm1(hours) * np.exp(-5)
    counts = 1e3 * growth / (1 + growth / 1e6) * np.random.default_rng(0).lognormal(0, 0.08, 13)
    plain, logs = (
        one(counts, hours, blank=0),
        {"x": hours, f"{logged} CFU": np.log(counts) / np.log(base)},
    )
    assert (plain["max_growth_rate"], plain["lag"]) == approx((1, 5), rel=0.07)
    assert sshape.analyse("growth", logs, logged=logged)[f"{logged} CFU"]["lag"] == approx(
        plain["lag"], rel=1e-3
    )
    with pytest.warns(UserWarning, match="looks like logarithms"):
        sshape.analyse("growth", logs, blank=0)


def test_no_rate_is_steeper_than_any_step_that_was_measured():
    y = np.array([10, 10, 11, 11, 12, 30, 33, 34, 36, 37, 37, 38, 39, 39, 40]) / 1000
    assert one(y, np.arange(15), blank=0)["max_growth_rate"] < np.diff(np.log(y)).max()


def test_spikes_do_not_set_the_rate():
    y = read(baranyi())
    y[[9, 10, 22, 40]] += 0.08
    found = one(y)
    assert found["max_growth_rate"] == approx(RATE, rel=0.05)
    assert "left out of the rate" in found["notes"][-1]


def test_the_blank_follows_its_wells_and_they_get_no_rate():
    wells = {"A1": baranyi(), "A2": 0 * HOURS, "Blank 1": 0 * HOURS, "Blank 2": 0 * HOURS}
    plate = {name: read(y, i) + 0.003 * HOURS for i, (name, y) in enumerate(wells.items())}
    table = sshape.analyse("growth", {"x": HOURS} | plate)
    rates = table.to_frame()["max_growth_rate"].tolist()
    assert rates == approx([RATE, *[np.nan] * 3], rel=0.05, nan_ok=True)
    assert "'Blank 1', 'Blank 2', which drift" in table.to_dict()["blank"]


def test_a_blank_that_was_given_is_used_even_above_the_first_readings():
    found = one(read(baranyi()) - 0.035)
    assert (found["flags"], found["blank"]) == (["below-blank"], 0.09)


def test_a_well_far_below_the_blank_wells_has_its_own_baseline():
    plate = {"x": HOURS, "A1": read(baranyi()) - 0.035}
    plate |= {"H1": read(0 * HOURS, 1), "H2": read(0 * HOURS, 2)}
    found = sshape.analyse("growth", plate, blank="H1,H2")["A1"]
    assert found["flags"] == ["below-blank"]
    assert "stands in for the blank" in found["notes"][0]


@pytest.mark.parametrize("size", [0.03, 0.3, -0.02])
def test_one_spike_anywhere_in_the_rise(size):
    y = read(baranyi())
    wells = {f"at {i}": y + size * (np.arange(97) == i) for i in range(8, 44, 3)}
    rates = sshape.analyse("growth", {"x": HOURS} | wells, blank=0.09).to_frame()["max_growth_rate"]
    assert rates.tolist() == approx([one(y)["max_growth_rate"]] * 12, rel=0.08)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_unit_of_density_changes_no_rate(scale):
    y = read(baranyi())
    plain, scaled = one(y), one(y * scale, blank=0.09 * scale)
    assert scaled["max_growth_rate"] == approx(plain["max_growth_rate"], rel=1e-6)
    assert scaled["capacity"] / scale == approx(plain["capacity"], rel=1e-6)


def test_real_replicates_agree_as_well_as_by_a_window(reference):
    keys = ["strain", "conc", "replicate"]
    frame = pd.read_csv(reference / "assays" / "cultures.csv")
    found = (
        sshape.analyse("growth", frame, x="time", y="value", by=keys, blank=0)
        .to_frame()
        .set_index(keys)
    )
    logs = np.log(found["max_growth_rate"].astype(float))
    assert logs.groupby(keys[:2]).var().mean() ** 0.5 < 0.189
