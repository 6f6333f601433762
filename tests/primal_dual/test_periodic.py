"""The native backend on its slowest data: smooth curves with a periodic pattern on them."""

from itertools import chain, count, repeat
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import sshape
from sshape import datasets
from sshape_primal_dual import PrimalDual
from sshape_primal_dual._sweeps import _sweep, _watch

shapes = pytest.mark.parametrize(
    "options", [{"direction": "increasing"}, {"shape": "convex-concave"}], ids=["s", "free"]
)


def hum(n, period):
    x = np.linspace(0, 1, n)
    return x, np.tanh(5 * x - 2.5) / 2 + 0.01 * np.cos(2 * np.pi * np.arange(n) / period + 0.3)


@pytest.mark.slow
@shapes
@pytest.mark.parametrize("period", [2, 2.5, 7, 20, 100])
def test_a_periodic_pattern_takes_few_pivots(monkeypatch, period, options):
    slow = sshape.fit(*hum(6000, period), **options, backend=PrimalDual(leaps=False, prune=False))
    fit = sshape.fit(*hum(6000, period), **options)
    assert (fit.inflection, fit.rss) == (slow.inflection, pytest.approx(slow.rss, rel=1e-12))
    monkeypatch.setattr(_watch, "_MOST_STEPS", 1_000_000)  # steps alone take a hundred times more
    assert sshape.fit(*hum(100_000, period), **options).inflection == pytest.approx(0.5, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("period", [2, 4])
@pytest.mark.parametrize("rises", [[0.3], [0.25, 0.7]])
def test_steep_rises_with_a_periodic_pattern_take_few_pivots(monkeypatch, rises, period):
    def steep(n):
        x, ripple = np.linspace(0, 1, n), np.cos(2 * np.pi * np.arange(n) / period + 0.3)
        return x, sum(np.tanh(60 * (x - rise)) for rise in rises) + 0.01 * ripple

    slow = sshape.fit(*steep(4000), backend=PrimalDual(leaps=False, prune=False))
    fit = sshape.fit(*steep(4000))
    assert (fit.inflection, fit.rss) == (slow.inflection, pytest.approx(slow.rss, rel=1e-12))
    monkeypatch.setattr(_watch, "_MOST_STEPS", 0)  # which leaves ten a point
    assert sshape.fit(*steep(100_000)).certificate.ok


@pytest.mark.slow
def test_two_promising_splits_in_a_period_take_few_pivots(monkeypatch):
    monkeypatch.setattr(_watch, "_MOST_STEPS", -2_500_000)  # which leaves 500,000 for each sweep
    assert sshape.fit(*hum(300_000, 2.5), shape="concave-convex").certificate.ok


@pytest.mark.slow
def test_a_sawtooth_on_a_nearly_straight_curve_takes_few_pivots(monkeypatch):
    def sawtooth(n):
        x = np.linspace(0, 1, n)
        return x, x + np.sin(0.26 * x + 3.18) + 0.022 * (np.arange(n) % 5)

    slow = sshape.fit(*sawtooth(3000), backend=PrimalDual(leaps=False))
    fit = sshape.fit(*sawtooth(3000))
    assert (fit.inflection, fit.rss) == (slow.inflection, pytest.approx(slow.rss, rel=1e-12))
    monkeypatch.setattr(_watch, "_MOST_STEPS", -1_800_000)  # which leaves one a point
    assert sshape.fit(*sawtooth(200_000)).certificate.ok


def nearly_straight(n, steepness, centre):
    x = np.linspace(0, 1, n)
    y = steepness * (x - centre) + np.sin(steepness * (x - centre) / 100)
    return x, y / np.ptp(y)


def work_of_fit(x, y):
    """In compiled calls, each of which has a budget of pivots and searches."""
    with mock.patch.object(_sweep, "advance", wraps=_sweep.advance) as advance:
        assert sshape.fit(x, y, threads=1).certificate.ok
    return advance.call_count


@pytest.mark.slow
def test_a_step_out_of_phase_is_given_up():
    x, y = nearly_straight(100_000, 4, 0.3)
    assert work_of_fit(x, y + np.where(np.arange(2, 100_002) % 5 < 3, 0.009, -0.009)) < 100


@pytest.mark.slow
def test_closer_marks_rule_out_splits_that_nearly_tie():
    x, y = nearly_straight(100_000, 22, 0.5)
    angle = 2 * np.pi * (np.arange(100_000) / 2.141 + 0.08)
    assert work_of_fit(x, y + 0.1 * (np.sin(angle) + np.sin(3 * angle) / 3)) < 160


@pytest.mark.slow
def test_phases_are_taken_from_the_period_that_recurs_best():
    x, y = nearly_straight(100_000, 6, 0.56)
    angle = 2 * np.pi * (np.arange(100_000) / 2.43067 + 0.56)
    assert work_of_fit(x, y + 0.0007 * np.sin(angle)) < 200


def test_a_runaway_sweep_is_stopped(monkeypatch):
    monkeypatch.setattr(_watch, "_MOST_STEPS", -50_000)
    with pytest.raises(sshape.SolverError, match="no solution after"):
        sshape.fit(*datasets.sample("sine", 5000))


@pytest.mark.parametrize("work", ["solve", "profile"])
@pytest.mark.parametrize("inflection", [None, 0.3])
def test_a_slow_fit_says_where_it_is(monkeypatch, caplog, work, inflection):
    problem = sshape.ShapeConstrainedProblem(*hum(20_000, 4), inflection=inflection)
    monkeypatch.setattr(_sweep, "_BUDGET", 1000)
    monkeypatch.setattr(_watch, "time", SimpleNamespace(monotonic=count().__next__))
    with caplog.at_level("INFO", "sshape"):
        getattr(problem, work)()
    assert " of 20,000; fitting is slowest when" in caplog.text


def test_the_wait_for_the_compiler_is_not_taken_for_a_slow_fit(monkeypatch, caplog):
    clock = chain([0], repeat(60))
    monkeypatch.setattr(_watch, "time", SimpleNamespace(monotonic=clock.__next__))
    with caplog.at_level("INFO", "sshape"):
        sshape.fit(*hum(20_000, 4))
    assert "at point" not in caplog.text
