"""What one transition and a whole chain of them have in common."""

import math
from collections.abc import Callable
from functools import cached_property, wraps
from typing import TYPE_CHECKING, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from sshape._data._arrays import Array, freeze, greatest, span
from sshape._data._canonical import CanonicalData
from sshape._solving._curve import Curve

Key = TypeVar("Key")
Value = TypeVar("Value")


class Fitted:
    """A curve, and the data that it was fitted to."""

    data: CanonicalData

    if TYPE_CHECKING:  # a subclass has each of these, as a field or as a property

        @property
        def levels(self) -> Array:
            """The fitted value at each design point."""

        @property
        def misfit(self) -> float:
            """The canonical RSS, without the spread among rows that have the same x."""

        @property
        def curve(self) -> Curve:
            """The fit as a function of x."""

        @property
        def free_values(self) -> float:
            """The effective number of parameters."""

    @property
    def residuals(self) -> Array:
        """The canonical residual at each design point."""
        return self.data.y - self.data.canonical_levels(self.levels)

    @property
    def rounding(self) -> float:
        """The canonical error that the levels have from being kept in the caller's units."""
        largest = greatest(np.abs(self.levels))
        return self.data.canonical_length(4 * math.ulp(largest))

    @property
    def change(self) -> float:
        """The canonical distance from the lowest fitted value to the highest."""
        return self.data.canonical_length(span(self.levels))

    @cached_property
    def fitted(self) -> Array:
        """One value for each of the caller's rows: NaN if incomplete, the curve if weightless."""
        rows = self.data.observations
        of_used_rows = self.data.by_row(self.levels)
        if rows.used is None:
            return freeze(of_used_rows)
        fitted = self.curve.at(np.where(np.isnan(rows.y), np.nan, rows.x))
        if rows.weights is not None:
            fitted[np.isnan(rows.weights)] = np.nan
        fitted[rows.used] = of_used_rows
        return freeze(fitted)


def remembered(function: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """Keep a function's value for as long as its fit lives. The value must not refer to the fit."""
    values: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    @wraps(function)
    def recall(fit: Key) -> Value:
        if fit not in values:
            values[fit] = function(fit)
        return values[fit]

    return recall
