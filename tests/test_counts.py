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
