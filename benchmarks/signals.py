"""Signals with a known inflection point, on which the benchmarks measure accuracy."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, gammainc, ndtr, stdtr

from sshape import datasets

Array = NDArray[np.float64]


class Signal(NamedTuple):
    """A curve on [0, 1], where it is read, and the standard deviation of its normal noise."""

    curve: Callable[[Array], Array]
    x: Array
    noise: float
    kink: float | None = None  # the inflection point, where the slope does not show it

    def draw(self, random: np.random.Generator) -> Array:
        return self.curve(self.x) + random.normal(0, self.noise, len(self.x))

    def truth(self) -> tuple[float, float, float]:
        """The inflection point, the steepest slope, and the 50% crossing."""
        fine = np.linspace(self.x[0], self.x[-1], 100_001)
        values = self.curve(fine)
        slopes = np.gradient(values, fine)
        middle = fine[np.argmax(values >= (values[0] + values[-1]) / 2)]
        return self.kink or float(fine[slopes.argmax()]), float(slopes.max()), float(middle)


def _even(n: int) -> Array:
    return np.linspace(0, 1, n)


def _baranyi(x: Array) -> Array:
    adjusted = np.log1p(np.expm1(21.6 * x) / np.exp(3))
    values: Array = (adjusted - np.log1p(np.expm1(adjusted) / np.exp(9))) / 9
    return values


def paper(name: str, n: int = 200, spacing: str = "uniform") -> Signal:
    """One of the paper's signals."""
    x = datasets.design(spacing, n)
    return Signal(partial(datasets.signal, name), x, 0.1, datasets.INFLECTION[name])


PAPER = {name: paper(name) for name in ("f1", "f2", "f3", "f4")}
EVERYDAY = {
    "logistic": Signal(lambda x: expit((x - 0.42) / 0.07), _even(49), 0.02),
    "gompertz": Signal(lambda x: np.exp(-np.exp(-(x - 0.33) / 0.12)), _even(49), 0.02),
    "richards": Signal(lambda x: (1 + 4 * np.exp(-(x - 0.55) / 0.03)) ** -0.25, _even(97), 0.02),
    "hill": Signal(lambda x: x**3 / (x**3 + 0.3**3), _even(49), 0.02),
    "sine": paper("sine"),
    "drift": Signal(lambda x: 0.7 * ndtr((x - 0.45) / 0.06) + 0.3 * x, _even(97), 0.02),
    "doses": Signal(lambda x: expit((x - 0.55) / 0.1), np.repeat(_even(8), 3), 0.05),
    "gamma": Signal(lambda x: gammainc(3, x / 0.1), _even(200), 0.05),
    "baranyi": Signal(_baranyi, _even(49), 0.02),
}
#: Other shapes and designs, which guard against fitting the method to those nine.
OTHERS = {
    "weibull": Signal(lambda x: 1 - np.exp(-((x / 0.5) ** 2.5)), _even(60), 0.03),
    "arctan": Signal(lambda x: np.arctan((x - 0.6) / 0.05) / np.pi, _even(80), 0.02),
    "student": Signal(lambda x: stdtr(3, (x - 0.3) / 0.05), datasets.design("beta", 120), 0.04),
    "narrow": Signal(lambda x: expit((x - 0.7) / 0.002), _even(1000), 0.03),
    "unfinished": Signal(lambda x: expit((x - 0.8) / 0.1), _even(40), 0.015),
    "melt": Signal(
        lambda x: 0.2 * x + expit((x - 0.35) / 0.03) * (0.5 + 0.2 * x), _even(76), 0.005
    ),
    "ten doses": Signal(lambda x: expit((x - 0.4) / 0.08), _even(10), 0.03),
    "decades": Signal(lambda x: x**2 / (x**2 + 1e-6), np.logspace(-6, 0, 60), 0.02),
    "shoulder": Signal(
        lambda x: 0.6 * ndtr((x - 0.35) / 0.06) + 0.4 * ndtr((x - 0.5) / 0.15), _even(145), 0.01
    ),
}


def holds(limits: tuple[ArrayLike, ArrayLike], truth: ArrayLike) -> float:
    """The share of some intervals that hold the truth. An open side is NaN."""
    return float(np.mean(~(np.greater(limits[0], truth) | np.less(limits[1], truth))))


def closed(limits: tuple[float, float], x: Array) -> tuple[float, float]:
    """An interval whose open sides stop at the ends of the data."""
    return float(np.fmax(limits[0], x.min())), float(np.fmin(limits[1], x.max()))
