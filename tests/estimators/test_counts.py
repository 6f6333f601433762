"""Counts and yes-or-no responses are ordinary data, and need no option to be fitted rightly."""

import numpy as np
import pytest
from scipy.special import expit

import sshape

X = np.linspace(-4, 4, 400)
MEANS = 0.2 + 4 * expit(2 * X)
#: From a generator to responses, on a design that spans X.
SOUND = {
    "yes or no": lambda random: random.random(800) < expit(2 * np.linspace(-4, 4, 800)),
    "Poisson": lambda random: random.poisson(MEANS),
    "clumped": lambda random: random.poisson(random.gamma(MEANS)),
    "rates": lambda random: np.round(random.poisson(MEANS) / 3, 2),
}


def fits_of(draw, runs, **options):
    random = np.random.default_rng(0)
    responses = (draw(random) for _ in range(runs))
    return [sshape.fit(np.linspace(-4, 4, len(y)), y, **options) for y in responses]


@pytest.mark.parametrize("kind", SOUND)
def test_sound_counts_seldom_get_a_flag(kind):
    assert np.mean([bool(fit.flags) for fit in fits_of(SOUND[kind], 100)]) <= 0.1


@pytest.mark.parametrize("kind", ["yes or no", "Poisson"])
def test_sound_counts_have_one_transition(kind):
    assert np.mean([len(fit.phases) > 1 for fit in fits_of(SOUND[kind], 30, shape="auto")]) <= 0.1


def test_a_true_turn_in_yes_or_no_responses_is_still_found():
    chances = expit(3 * X + 4) - expit(3 * X - 6) / 2
    fits = fits_of(lambda random: random.random(800) < chances.repeat(2), 10, shape="auto")
    assert [len(fit.phases) for fit in fits] == [2] * 10


def test_a_wild_count_is_an_outlier_and_a_rare_event_is_not():
    y = np.random.default_rng(0).poisson(0.02 + expit(2 * X))
    y[50] = 30
    assert sshape.fit(X, y, robust=True).outliers.tolist() == [50]


def killed(seed, background):
    doses = np.linspace(-4, 4, 13)
    chances = background + (1 - background) * expit(2 * doses)
    return doses, np.random.default_rng(seed).binomial(30, chances)


@pytest.mark.parametrize("smooth", [False, True])
def test_a_background_is_estimated_without_being_asked(smooth):
    fits = [sshape.fit(*killed(seed, 0.25), trials=30, smooth=smooth) for seed in range(60)]
    assert np.median([fit.crossing(0.5) for fit in fits]) == pytest.approx(0, abs=0.1)
    assert "background estimated" in fits[0].summary()


def test_a_level_that_was_given_is_used_whatever_the_counts_show():
    found = sshape.fit(*killed(0, 0.25), trials=30, lower=0).to_dict()
    assert (found["known_lower"], found["flags"]) == (0, ["background"])


def test_a_curve_that_is_already_under_way_has_no_background():
    doses = np.linspace(-0.6, 3, 8)
    counts = np.random.default_rng(0).binomial(50, expit(2 * doses), (60, 8))
    records = [sshape.fit(doses, y, trials=50).to_dict() for y in counts]
    assert np.mean([record["known_lower"] == 0 for record in records]) >= 0.9


@pytest.mark.parametrize("days", [np.arange(71), None], ids=["by day", "a row for each event"])
@pytest.mark.parametrize("smooth", [False, True])
def test_the_intervals_of_a_running_total_allow_for_it_without_being_told(days, smooth):
    held = []
    for seed in range(60):
        times = np.sort(np.random.default_rng(seed).logistic(35, 5, 3000))
        x = times if days is None else days
        low, high = sshape.fit(x, times.searchsorted(x), smooth=smooth).crossing_interval()
        held.append(low < 35 < high < low + 1)
    assert np.mean(held) >= 0.9
