"""What people fit instead: a logistic, a smoothing spline, and a broken line with two kinks."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import curve_fit
from scipy.special import expit

Array = NDArray[np.float64]
#: A method's fitted values, if it has any, and its inflection point; or None if it fails.
Answer = tuple[Array | None, float] | None


def _logistic(x: Array, base: float, height: float, middle: float, rate: float) -> Array:
    values: Array = base + height * expit(rate * (x - middle))
    return values


def logistic(x: Array, y: Array) -> tuple[Array, float] | None:
    """Fitted values and inflection from sensible starting values, or None if curve_fit gives up."""
    start = y.min(), np.ptp(y), x[np.abs(y - (y.min() + y.max()) / 2).argmin()], 4 / np.ptp(x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the covariance, which is not used
        try:
            found = curve_fit(_logistic, x, y, start)[0]
        except RuntimeError:
            return None
    return _logistic(x, *found), float(np.clip(found[2], x[0], x[-1]))


def smoothing_spline(x: Array, y: Array) -> tuple[Array, float] | None:
    """SciPy's smoothing spline, with its penalty chosen by cross-validation, and its steepest x."""
    distinct, groups, counts = np.unique(x, return_inverse=True, return_counts=True)
    try:
        spline = make_smoothing_spline(distinct, np.bincount(groups, y) / counts, counts)
    except ValueError:  # x over many decades
        return None
    fine = np.linspace(x.min(), x.max(), 4001)
    return spline(x), float(fine[spline(fine, 1).argmax()])


class TwoKinks:
    """The best broken line with kinks at any two design points, by trying all pairs."""

    def __init__(self, x: Array) -> None:
        self._line = np.column_stack([np.ones(len(x)), x])
        self._places = np.unique(x, return_index=True)[1][1:-1]
        hinges = np.maximum(x[:, None] - x[self._places], 0)
        hinges -= self._line @ np.linalg.lstsq(self._line, hinges)[0]
        self._hinges = hinges / np.linalg.norm(hinges, axis=0)
        self._pairs = np.triu_indices(len(self._places), 1)
        self._cosines = (self._hinges.T @ self._hinges)[self._pairs]

    def __call__(self, x: Array, y: Array) -> tuple[Array, float]:
        """Fitted values, and the middle of the steepest piece as the inflection."""
        first, second = self._pairs
        cosine = self._cosines
        product = y @ self._hinges
        a = product[first]
        b = product[second]
        best = np.argmax(a * a + (b - cosine * a) ** 2 / (1 - cosine * cosine))
        kinks = [first[best], second[best]]
        basis = np.column_stack([self._line, self._hinges[:, kinks]])
        fitted = basis @ np.linalg.lstsq(basis, y)[0]
        corners = [0, *self._places[kinks], len(x) - 1]
        steepest = np.argmax(np.diff(fitted[corners]) / np.diff(x[corners]))
        return fitted, float(x[corners[steepest]] + x[corners[steepest + 1]]) / 2
