"""The study's reimplementations do what their authors describe."""

import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def rivals(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1])
    return importlib.import_module("benchmarks.paper_rivals")


@pytest.mark.parametrize("method", ["spline", "sckls", "bede", "bese"])
def test_each_finds_a_clear_inflection(rivals, method):
    x = np.linspace(0, 10, 201)
    y = 5 + 5 * np.tanh(x - 5) + np.random.default_rng(0).normal(0, 0.01, 201)
    fitted, inflection = getattr(rivals, method)(x, y)
    assert inflection == pytest.approx(5, abs=0.15)
    if fitted is not None:
        slopes = np.diff(fitted)
        top = slopes.argmax()
        assert (
            min(slopes.min(), np.diff(slopes[: top + 1]).min(), -np.diff(slopes[top:]).max())
            > -1e-7
        )
        assert np.std(fitted - y) < 0.05 * np.ptp(y)  # six knots cannot follow it more closely


def test_a_curve_that_bends_the_other_way_has_no_answer(rivals):
    x = np.linspace(-1, 1, 50)
    assert (rivals.bede(x, x**3), rivals.bese(x, x**3)) == (None, None)
