"""Linear regression on the corners of a broken line, as if those had been known in advance.

Near the data that it was fitted to, an exact fit is just this regression.
"""

from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._solving._curve import Curve


class _Tents(NamedTuple):
    """How the value at each of some x is a mean of two neighbouring parameters."""

    left: Indices
    share_of_right: Array


class CornerRegression:
    """Its parameters are the values at the corners. The two ends of a level piece are one.

    Each x depends on two neighbouring parameters, so the normal equations are tridiagonal.
    """

    def __init__(self, curve: Curve, x: Array, weights: Array) -> None:
        self._curve = curve
        self._parameter_of_corner = np.append(0, np.cumsum(np.diff(curve.y) != 0))
        size = self._parameter_of_corner[-1] + 2  # with a spare one to the right of the last
        self._weights = weights
        left, shares = self._of_data = self._tents(x)
        diagonal = np.bincount(left, weights * (1 - shares) ** 2, size)
        diagonal += np.bincount(left + 1, weights * shares * shares, size)
        self._diagonal = np.where(diagonal == 0, 1.0, diagonal * (1 + 1e-12))
        self._beside_diagonal = np.bincount(left, weights * shares * (1 - shares), size)

    def residuals(self, columns: Array) -> Array:
        """What the regression leaves of each column, which has a value for each x."""
        from scipy.linalg import solveh_banded

        left, shares = self._of_data
        size = len(self._diagonal)
        sums = np.empty((size, columns.shape[1]))
        for i, column in enumerate(columns.T):
            sums[:, i] = np.bincount(left, self._weights * (1 - shares) * column, size)
            sums[:, i] += np.bincount(left + 1, self._weights * shares * column, size)
        values = solveh_banded([self._diagonal, self._beside_diagonal], sums, lower=True)
        fitted = values[left] + shares[:, None] * (values[left + 1] - values[left])
        return np.asarray(columns - fitted)

    def standard_errors(self, x: Array) -> Array:
        """Those of the fitted values at some x, at unit noise."""
        # Elimination from each end gives the bands of the inverse.
        beside = self._beside_diagonal
        from_left = self._diagonal.copy()
        from_right = self._diagonal.copy()
        for k in range(1, len(beside)):
            from_left[k] -= beside[k - 1] ** 2 / from_left[k - 1]
            from_right[-k - 1] -= beside[-k - 1] ** 2 / from_right[-k]
        variances = 1 / (from_left + from_right - self._diagonal)

        left, shares = self._tents(x)
        covariances = -beside[left] / from_left[left] * variances[left + 1]
        total = (1 - shares) ** 2 * variances[left]
        total += 2 * shares * (1 - shares) * covariances
        total += shares * shares * variances[left + 1]
        return np.asarray(np.sqrt(np.maximum(total, 0)))

    def _tents(self, x: Array) -> _Tents:
        if len(self._curve.x) == 1:
            return _Tents(np.zeros(x.shape, np.intp), np.zeros(x.shape))
        pieces, shares = self._curve.shares(x)
        left = self._parameter_of_corner[pieces]
        is_level = self._parameter_of_corner[pieces + 1] == left
        return _Tents(left, np.where(is_level, 0.0, shares))
