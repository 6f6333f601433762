"""Any number of transitions, and the figures of each. benchmarks/chains.py measures more."""

import pickle
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import expit

import oracle
import sshape
from closeness import assert_same_rss, weights_of
from sshape.testing import assert_agreement, problem_arguments

approx = pytest.approx
X = np.linspace(0, 1, 90)
CHAINS = {
    "one": {0.5: -1},
    "up, up": {0.35: 0.5, 0.65: 0.5},
    "a dip": {0.3: -1, 0.7: 0.6},
    "up, up, down": {0.2: 0.5, 0.5: 0.5, 0.8: -0.4},
}


def chain(parts, seed=0, x=X):
    clean = sum(change * expit((x - middle) / 0.03) for middle, change in parts.items())
    return clean + np.random.default_rng(seed).normal(0, 0.015, len(x))


def chains(size, count):
    restated = {"shape": "auto", "direction": None, "inflection": None, "transitions": count}
    return problem_arguments(max_size=size, extreme=True).map(lambda given: given | restated)


def brute_force(given, least_rss):
    x, y, weights = (v[weights_of(given) > 0] for v in (given["x"], given["y"], weights_of(given)))
    assume(len(design := sshape.ShapeConstrainedProblem(x, y).profile().x) >= given["transitions"])
    edges, known = [*design, np.inf], {}
    for i, j in combinations(range(len(edges)), 2):
        if given["transitions"] > 2 or i == 0 or j == len(design):
            rows = (x >= edges[i]) & (x < edges[j])
            known[i, j] = least_rss(x[rows], y[rows], weights=weights[rows], direction="auto")
    every = combinations(range(1, len(design)), given["transitions"] - 1)
    return min(sum(known[ends] for ends in pairwise([0, *cuts, len(design)])) for cuts in every)


def plain_rss(*data, **options):
    return sshape.fit(*data, **options).rss


@settings(max_examples=settings().max_examples // 5)  # the oracle runs at every gap
@given(chains(7, 2))
def test_two_transitions_agree_with_the_oracle(given):
    least = brute_force(given, oracle.least_rss)
    assert_same_rss(sshape.fit(**given).rss, least, given)


@pytest.mark.parametrize(("size", "count"), [(50, 2), (12, 3)])
@settings(max_examples=settings().max_examples // 2)
@given(data=st.data())
def test_no_cut_is_lost(size, count, data):
    given = data.draw(chains(size, count))
    least, fit = brute_force(given, plain_rss), pickle.loads(pickle.dumps(sshape.fit(**given)))
    assert_same_rss(fit.rss, least, given)
    assert (len(fit.phases), fit.certificate.ok) == (count, True)


@settings(max_examples=settings().max_examples // 2)
@given(chains(40, None))
def test_any_data_give_a_smooth_chain_that_pickles(given):
    fit = sshape.fit(**given, smooth=True)
    assert pickle.loads(pickle.dumps(fit)).fitted == approx(fit.fitted, nan_ok=True)
    assert len(fit.to_dict()["phases"]) == len(fit.phases)
    assert len(fit.phases) <= max(len(set(given["x"])) // 3, 1)
    assert fit.summary()


def test_a_transition_that_smoothing_leaves_flat_does_not_lead():
    decibels = [0, 1, 19, 3, 60, 1, 18, 0, 0, 0, 56, 38, 0, 0, 8, 17, 1, 47, 2, 1, 46, 20, 83]
    y = [0, -1, -1, -1, 1, -1, -1, 0, 0, 0, -1, -1, 0, 0, -1, -3, -1, -4, -1, -1, -2, -1, -2]
    weights = np.ones(len(y))
    weights[[4, 19, 20, 21, 22]] = 10 ** np.array([3, 3, 4.5, -0.5, 1])
    x = 10 ** (-np.array(decibels) / 10)
    fit = sshape.fit(x, y, weights=weights, shape="auto", smooth=True)
    (flat,) = [phase for phase in fit.phases if phase.smoothed]
    assert np.ptp(flat.fitted) == 0
    assert fit.to_dict(level=0.95)["inflection"] != flat.inflection


def test_all_backends_agree():
    x = X[::6]
    assert_agreement(sshape.ShapeConstrainedProblem(x, chain(CHAINS["a dip"], x=x), shape="auto"))


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize("n", [90, 20_000])
def test_each_transition_is_found(name, n):
    x, parts = np.linspace(0, 1, n), CHAINS[name]
    fit = sshape.fit(x, chain(parts, x=x), shape="auto", smooth=True)
    assert [phase.inflection for phase in fit.phases] == approx(list(parts), abs=0.012)
    assert [phase.max_slope > 0 for phase in fit.phases] == [c > 0 for c in parts.values()]
    for phase, middle in zip(fit.phases, parts, strict=True):
        low, high = phase.inflection_interval(0.99)
        assert (low < middle < high, phase.flags) == (True, ())
    assert (fit.flags, fit.inflection) == ((), fit.phases[0].inflection)


def test_a_plain_s_stays_one_under_correlated_or_growing_noise():
    clean, errors = expit((X - 0.5) / 0.07), np.random.default_rng(0).normal(size=(20, 90))
    ys = [*(clean + lfilter([0.02], [1, -0.8], errors)), *(clean + (0.01 + clean / 10) * errors)]
    assert sum(len(sshape.fit(X, y, shape="auto").phases) == 1 for y in ys) >= 38


@pytest.mark.parametrize("shape", ["auto", "rise-fall"])
def test_a_smooth_chain_has_no_step(shape):
    for seed in range(10):
        fit = sshape.fit(X, chain({0.3: 1, 0.7: -0.6}, seed), shape=shape, smooth=True)
        (x, y), (later, next_y) = (phase.knots for phase in fit.phases)
        slopes = fit.phases[0].slope(x[-1]), fit.phases[1].slope(later[0])
        assert (next_y[0] - y[-1]) / (later[0] - x[-1]) == approx(np.mean(slopes), abs=1e-9)


def test_the_figures_are_those_of_the_first_whole_transition():
    for seed in range(10):
        melt = 2 * np.exp(-5 * X) + chain({0.55: 1, 0.85: -0.6}, seed)
        fit = sshape.fit(X, melt, shape="auto", smooth=True)
        assert (fit.direction, fit.inflection) == ("increasing", approx(0.55, abs=0.015))
    falling = sshape.fit(X, melt, shape="auto", smooth=True, direction="decreasing")
    assert falling.inflection == approx(0.85, abs=0.02)


def test_every_output_shows_every_phase(cli):
    pd.DataFrame({"x": X} | {name: chain(p) for name, p in CHAINS.items()}).to_csv(
        "a.csv", index=False
    )
    assert "try --shape auto" in cli("fit", "a.csv").out
    run = cli("fit", "a.csv", "--shape", "auto", "--output", "o.csv", "--save", "{name}.json")
    assert "up, up, down, phase 3" in run.out
    table = pd.read_csv("o.csv")
    assert table["phases"].tolist() == [1, 2, 2, 3]
    assert table["phase_2_x50"].tolist() == approx([np.nan, 0.65, 0.7, 0.5], abs=0.02, nan_ok=True)
    saved = sshape.load("a_dip.json")
    assert len(saved.plot().get_legend().get_texts()) == 5  # data, fit, peak and two inflections
    assert pickle.loads(pickle.dumps(saved.phases[0])).to_dict() == saved.phases[0].to_dict()
    (dip,) = cli("fit", "a.csv", "--y", "a dip", "--shape", "rise-fall", "--json").curves
    assert [phase["direction"] for phase in dip["phases"]] == ["decreasing", "increasing"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transitions": 2}, "transitions= needs shape='auto'"),
        ({"shape": "auto", "transitions": 25}, "pass 1 to 24"),
        ({"shape": "auto", "transitions": 4}, "needs as many different x"),
        ({"shape": "auto", "inflection": 1}, "cannot be fixed"),
    ],
)
def test_what_cannot_be_says_why(options, message):
    with pytest.raises(sshape.InputError, match=message):
        sshape.fit([0, 1, 2], [0, 1, 4], **options)


@pytest.mark.parametrize("drift", [0, 0.2, -0.1])
def test_a_sloping_baseline_does_not_move_the_onset(drift):
    y = drift * X + expit((X - 0.5) / 0.04) + np.random.default_rng(0).normal(0, 0.003, len(X))
    fit = sshape.fit(X, y, smooth=True)
    assert (fit.onset, fit.saturation) == approx((0.42, 0.58), abs=0.006)
    assert sshape.fit(X, y).onset is sshape.fit(X[42:], y[42:], smooth=True).onset is None


@pytest.mark.slow
@pytest.mark.parametrize("smooth", [False, True])
def test_the_further_figures_and_their_intervals(smooth):
    doses, random = np.repeat(np.geomspace(1e-4, 1e4, 17), 2), np.random.default_rng(0)
    truths = {"hill_slope": 1, "area": 4} | (
        {"onset": np.exp(-2), "saturation": np.exp(2)} if smooth else {}
    )
    held = []
    for _ in range(60):
        y = doses / (1 + doses) + random.normal(0, 0.02, len(doses))
        found = sshape.fit(doses, y, log_x=True, smooth=smooth).to_dict(level=0.95, crossing=0.8)
        ends = [found[f"{key}_interval"] for key in truths] + [found["crossings"][0]["interval"]]
        held.append(
            [a < v < (b or np.inf) for (a, b), v in zip(ends, [*truths.values(), 4], strict=True)]
        )
        assert found["hill_slope"] == approx(np.log(81) / np.log(found["x90"] / found["x10"]))
    assert (np.mean(held, axis=0) >= 0.88).all()
