"""The likelihood of a running total, whose steps are independent and scatter as counts do."""

import math

import numpy as np

from sshape._data._arrays import Array
from sshape._estimators._smooth._layout import HEIGHT, OFFSET
from sshape._estimators._smooth._likelihood import Likelihood
from sshape._estimators._transition import Transition
from sshape._inference import _calibration as tuned
from sshape._inference._noise._model import Noise, Variance

_SHAPE_VALUES = 4.5  # what a curve takes from the scatter of the larger steps
_LARGEST_EVENT = 0.02  # of the rise


class Steps(Likelihood):
    """The first bin holds the first total, and each other the step from the one before."""

    def _bin(self, exact: Transition, noise: Noise, t: Array) -> None:
        data, curve = exact.data, exact.curve
        ends = np.union1d(np.append(self.starts[1:], len(t)) - 1, [0])
        self.t, self._totals = t[ends], len(ends)
        self.y = np.diff((data.levels(data.y[ends]) - self.middle) / self.rise, prepend=0)
        middles, runs = self.t[1:] / 2 + self.t[:-1] / 2, np.diff(self.t)
        windows = (middles + [[-1], [1]] * (tuned.RATE_WINDOW + runs / 2)).clip(t[0], t[-1])
        made = np.diff(curve.at(self.centre + self.width * windows), axis=0)[0] / self.rise
        self._expected = np.append(0, made / np.diff(windows, axis=0)[0] * runs)
        steps = np.abs(self.y[1:])
        smallest = steps.min(where=steps > 1e-9, initial=_LARGEST_EVENT)
        self.weights = 1 / (self._expected + max(tuned.LEAST_EVENTS * smallest, 0.01 / len(ends)))

        # If the totals are whole numbers, steps scatter at least as much as Poisson's counts.
        _, y, trials = data.observations.kept()
        each = 1.0 if trials is None else float(np.median(trials))
        is_whole = np.allclose(y * each, np.round(y * each), rtol=0, atol=1e-6)
        self._event = is_whole * len(t) / data.count / abs(each * self.rise)
        telling = float(self._expected @ self.weights)  # a step that expects nothing tells nothing
        self.rows = max(telling - _SHAPE_VALUES, 1) + tuned.BINOMIAL_ROWS * is_whole
        self._floor = tuned.BINOMIAL_ROWS * self._event + 1e-8

    def jacobian(self, parameters: Array) -> Array:
        return np.diff(super().jacobian(parameters), prepend=0)

    def errors(self, fit: Transition, noise: Noise, likeliest: Array) -> Variance:
        """The dispersion is that of the steps in which most events lie."""
        own, expected = self.jacobian(likeliest[None])[0], self._expected
        left = self.y - own[HEIGHT] - likeliest[OFFSET] * own[OFFSET]
        count, squares = expected.sum() ** 2 / (expected @ expected), left @ left
        df = max(count - _SHAPE_VALUES, count / 3, 1)
        dispersion = squares / expected.sum() * count / df
        if (alike := left[1:] @ left[:-1] / squares) > 1.5 / math.sqrt(count):
            dispersion *= (1 + alike) / (1 - min(alike, 0.9))
        if self._event:  # then only the excess is unsure
            dispersion = max(dispersion, self._event)
            df = (df + 1) / max(1 - self._event / dispersion, 0.1) ** 2
        return Variance(np.diag(dispersion * expected * self.weights), float(df))
