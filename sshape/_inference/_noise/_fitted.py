"""A curve through some data, in the caller's units of y, with x as coordinates."""

import math
from collections.abc import Callable
from functools import cached_property, wraps
from typing import TYPE_CHECKING, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from sshape._data._arrays import Array, freeze, greatest, span
from sshape._data._canonical import CanonicalData
from sshape._solving._cones._curve import Curve

Key = TypeVar("Key")
Value = TypeVar("Value")


class Fitted:
    """What one transition and a whole chain have in common."""

    data: CanonicalData

    if TYPE_CHECKING:

        @property
        def levels(self) -> Array:
            """The fitted value at each design point."""

        @property
        def misfit(self) -> float:
            """The canonical RSS, which neither overflows nor counts the spread within ties."""

        @property
        def curve(self) -> Curve: ...

        @property
        def free_values(self) -> float:
            """How many values the curve was free to choose."""

    @property
    def residuals(self) -> Array:
        """The canonical residual at each design point."""
        return self.data.y - self.data.canonical_levels(self.levels)

    @property
    def rounding(self) -> float:
        """The canonical error that the levels have from being in the caller's units."""
        return float(
            self.data.canonical_lengths(np.array(4 * math.ulp(greatest(np.abs(self.levels)))))
        )

    @property
    def change(self) -> float:
        """The canonical distance from the lowest fitted value to the highest."""
        return float(self.data.canonical_lengths(np.array(span(self.levels))))

    @cached_property
    def fitted(self) -> Array:
        """One value for each of the caller's rows: NaN if incomplete, the curve if weightless."""
        rows, kept = self.data.observations, self.data.by_row(self.levels)
        if rows.used is None:
            return freeze(kept)
        fitted = self.curve.at(np.where(np.isnan(rows.y), np.nan, rows.x))
        if rows.weights is not None:
            fitted[np.isnan(rows.weights)] = np.nan
        fitted[rows.used] = kept
        return freeze(fitted)


def remembered(function: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """Keep a function's value for as long as its fit lives. The value must not refer to the fit."""
    known: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    @wraps(function)
    def recall(fit: Key) -> Value:
        if fit not in known:
            known[fit] = function(fit)
        return known[fit]

    return recall
