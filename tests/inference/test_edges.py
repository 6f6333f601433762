"""Flat curves, midpoints beyond the doses, backgrounds, totals and seasons."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import sshape
from benchmarks import totals as of_totals
from paths import FIXTURES

approx = pytest.approx
DOSES = np.repeat(10 / 3.0 ** np.arange(8), 2)
DAYS = np.arange(71.0)


def noise(seed, size, sd):
    return np.random.default_rng(seed).normal(0, sd, size)


def viability(ec50, seed, doses=DOSES, hill=1.2, sd=3):
    return 100 / (1 + (doses / ec50) ** hill) + noise(seed, len(doses), sd)


def test_a_flat_curve_takes_the_direction_of_its_table():
    curves = {f"flat {i}": viability(1e9, i) for i in range(6)}
    curves |= {"good": viability(0.1, 7), "potent": viability(1e-7, 8)}
    table = sshape.fit_table({"x": DOSES} | curves, log_x=True, lower=0, upper=100).to_frame()
    assert table["x50_beyond"].fillna("").tolist() == ["above"] * 6 + ["", "below"]
    assert table["x50"].count() == 1


def test_an_interval_that_reaches_the_last_dose_is_open():
    fit = sshape.fit(
        DOSES, viability(9, 1), log_x=True, lower=0, upper=100, direction="auto", smooth=True
    )
    low, high = fit.crossing_interval()
    assert (5 < low < 9, np.isnan(high)) == (True, True)
    assert fit.to_dict(level=0.95)["x50_interval"] == [low, None]


@pytest.mark.parametrize("smooth", [False, True])
def test_the_hill_slope_owes_nothing_to_the_place_of_zero(smooth):
    doses = np.repeat(np.append(0, 3.0 ** np.arange(10)), 3)
    y = viability(3, 0, doses, hill=0.6, sd=0.5)
    found = sshape.fit(doses, y, log_x=True, direction="auto", smooth=smooth).to_dict()
    assert found["hill_slope"] == approx(0.6, rel=0.07)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("name", "flag", "low", "high"), [("lower", "background", 0.2, 1), ("upper", "ceiling", 0, 0.8)]
)
def test_a_level_of_counts_is_estimated_unless_it_was_given(name, flag, low, high, sign):
    x = np.linspace(-6, 6, 11)
    y = np.random.default_rng(0).binomial(300, low + (high - low) * expit(sign * x))
    options = {"trials": 300, "direction": "auto", "smooth": True}
    fixed = sshape.fit(x, y, **options, lower=0, upper=1)
    assert fixed.flags == (flag,)
    assert f"{name}='free'" in fixed.summary()
    for free in sshape.fit(x, y, **options), sshape.fit(x, y, **options, **{name: "free"}):
        assert (free.flags, free.crossing(0.5)) == ((), approx(0, abs=0.2))
        assert 0 <= free.predict(-1e3) <= 1


def totals(seed, events, days=DAYS, factor=1):
    means = events * np.diff(stats.logistic(30, 5).cdf(days), prepend=0)
    return np.cumsum(factor * np.random.default_rng(seed).poisson(means / factor))


@pytest.mark.parametrize(("events", "factor"), [(100, 1), (30_000, 1), (3000, 5)])
def test_the_intervals_of_a_running_total_hold(events, factor):
    ys = [totals(seed, events, factor=factor) for seed in range(60)]
    fits = [sshape.fit(DAYS, y, cumulative=True, smooth=True) for y in ys]
    for intervals in (
        np.array([fit.crossing_interval() for fit in fits]),
        np.array([fit.inflection_interval() for fit in fits]),
    ):
        assert np.mean((intervals[:, 0] < 30) & (intervals[:, 1] > 30)) >= 0.88
    widths = [np.ptp(fit.crossing_interval()) for fit in fits]
    assert np.median(widths) < 1.4 * 2 * 20 * np.sqrt(factor / events)
    assert sum(bool({*fit.flags} - {"open-end", "open-start"}) for fit in fits) <= 2
    assert all("running-total" in sshape.fit(DAYS, y).flags for y in ys[:10])


def test_a_peak_that_is_still_ahead_leaves_the_interval_open():
    days = DAYS[:26]
    fits = [
        sshape.fit(days, totals(i, 5000, days), cumulative=True, smooth=True) for i in range(30)
    ]
    assert sum(np.isnan(fit.inflection_interval()[1]) for fit in fits) >= 27


def test_smooth_readings_are_not_taken_for_a_total():
    assert sshape.fit(DAYS, np.round(5000 * expit((DAYS - 30) / 5))).flags == ()


@pytest.mark.parametrize("options", [{"weights": DAYS}, {"shape": "convex"}])
def test_what_a_total_cannot_be_combined_with(options):
    with pytest.raises(sshape.InputError, match=r"leave out weights|for a running total"):
        sshape.fit(DAYS, totals(0, 100), cumulative=True, **options)


def mutants():
    rows = [
        {"antibody": antibody, "virus": virus, "run": run, "x": DOSES}
        | {"y": viability(potency * fold, seed)}
        for seed, (antibody, potency, virus, fold, run) in enumerate(
            (*a, *v, run)
            for a in (("a", 0.02), ("b", 0.3))
            for v in (("WT", 1), ("M1", 5), ("M2", 1e4))
            for run in (1, 2)
        )
    ]
    frame, by = pd.concat(map(pd.DataFrame, rows)), ["antibody", "virus", "run"]
    return sshape.fit_table(frame, by=by, log_x=True, lower=0, upper=100, smooth=True)


def test_groups_are_compared_within_a_column_and_a_bound_is_kept():
    rows = mutants().compare("virus", "WT", within="antibody").to_frame().set_index("virus")
    assert rows.loc["M1", "change"].tolist() == approx([5, 5], rel=0.2)
    assert rows.loc["M2", "change_beyond"].tolist() == ["above", "above"]
    assert rows.loc["M2", "change_low"].tolist() == approx([10 / 0.02, 10 / 0.3], rel=0.2)
    blocked = mutants().compare("virus", "WT").to_frame().set_index("virus")
    assert blocked.loc["M1", "change"] == approx(5, rel=0.2)  # each antibody is a block


def pairs(seed, second):
    ys = [f(viability(1 + i // 2, 4 * seed + i)) for i, f in enumerate([abs] * 2 + [second] * 2)]
    names = "a1", "a2", "b1", "b2"
    return sshape.fit_table({"x": DOSES} | dict(zip(names, ys, strict=True)), log_x=True)


def test_curves_that_are_not_parallel():
    def flagged(second):
        found = (pairs(seed, second).compare("heading", parallel=True) for seed in range(15))
        return sum("not-parallel" in each.to_dict()["flags"] for each in found)

    assert (flagged(lambda y: 0.6 * y), flagged(abs) <= 2) == (15, True)
    with pytest.raises(sshape.InputError, match="some curves rise and others fall"):
        pairs(0, lambda y: 100 - y).compare("heading", parallel=True)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("second", [-0.7, 1])
def test_phases_are_the_same_when_x_is_reversed(second, smooth):
    x, options = np.repeat(np.linspace(0, 1, 11), 2), {"shape": "auto", "transitions": 2}
    for seed in range(15):
        y = expit((x - 0.27) / 0.045) + second * expit((x - 0.71) / 0.045) + noise(seed, 22, 0.03)
        ahead, back = (sshape.fit(way * x, y, smooth=smooth, **options).phases for way in (1, -1))
        middles = [phase.crossing(0.5) for phase in ahead]
        assert middles == approx([-phase.crossing(0.5) for phase in back[::-1]], abs=0.004)
        assert middles == approx([0.27, 0.71], abs=0.04)


def test_the_peak_of_an_abrupt_season_stays_at_its_top():
    season = 0.2 + 0.6 * ((DAYS > 20) & (DAYS < 52))
    fits = (
        sshape.fit(DAYS, season + noise(seed, 71, 0.02), shape="rise-fall", smooth=True)
        for seed in range(20)
    )
    assert [fit.peak[1] for fit in fits] == approx([0.8] * 20, abs=0.04)


@pytest.mark.parametrize("transitions", [None, 24])
def test_twelve_seasons(transitions):
    x = np.linspace(0, 24, 500)
    y = expit(-8 * np.cos(np.pi * x)) + noise(0, len(x), 0.03)
    fit = sshape.fit(x, y, shape="auto", transitions=transitions, smooth=True)
    assert [phase.inflection for phase in fit.phases] == approx(np.arange(24) + 0.5, abs=0.05)
    assert fit.flags == ()


@pytest.mark.parametrize("rise", [0, 10])
@pytest.mark.parametrize("n", [8, 200])
def test_transitions_forced_on_noise_get_a_flag(n, rise):
    x = np.linspace(-9, 9, n)
    for seed in range(5):
        fit = sshape.fit(x, rise * expit(x) + noise(seed, n, 1), shape="auto", transitions=4)
        assert {"no-signal", "overfitted"} & {*fit.flags}


def test_one_sided_scatter_is_flagged():
    x = np.linspace(0, 20, 600)
    power, held = expit(x - 9) + noise(0, 600, 0.01), np.random.default_rng(1).random(600) < 0.25
    assert "one-sided" not in sshape.fit(x, power, robust=True).flags
    assert (
        "one-sided" in sshape.fit(x, np.where(held, power.clip(0, 0.7), power), robust=True).flags
    )


def test_data_beyond_a_known_level_have_a_level_fit():
    fit = sshape.fit(DAYS, expit(DAYS - 30), lower=5, upper=100)
    assert (set(fit.fitted), fit.certificate.ok, "off-levels" in fit.flags) == ({5}, True, True)


@pytest.mark.parametrize("name", ["cumulative", "free", "seasons"])
def test_format_4_opens_whole(name, tmp_path):
    folder = FIXTURES
    fit, then = (
        sshape.load(folder / f"v4-{name}.json"),
        json.loads((folder / "v4-figures.json").read_text()),
    )
    now = fit.to_dict()
    assert {key: now[key] for key in then[name]} == approx(then[name])
    fit.save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 4
    assert sshape.load(tmp_path / "a.json").to_dict(level=0.9) == fit.to_dict(level=0.9)


def test_the_peak_of_many_events_is_held_although_its_searches_are_slow():
    _, _, _, _, _, peak_held, *_ = of_totals.measure("skewed", 30_000, "Poisson", 20)
    assert float(peak_held) >= 0.9
