"""From x to y along a fitted curve, and back."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Array, number_between
from sshape._data._axis import Axis, Column, Position
from sshape._data._covariates import Table
from sshape._data._options import EXTRAPOLATIONS
from sshape._errors import InputError, require_choice
from sshape._fit._description import Described


class Evaluated(Described):
    """The methods of a `Fit` that read its curve."""

    __slots__ = ()

    def predict(
        self, x: Column | Position, extrapolate: str = "linear", *, covariates: Table | None = None
    ) -> Any:
        """Evaluate the curve.

        Parameters
        ----------
        x : scalar or array_like
            Where to evaluate it. The result has the same shape.
        extrapolate : {"linear", "clip", "nan", "raise"}
            Beyond the data: continue the end piece, hold the end value, give NaN, or raise.
            The curve never passes a known level, and a proportion stays from 0 to 1.
        covariates : DataFrame, dict or array_like, optional
            Add their effects, for a fit that has covariates. Without them the result is the curve
            alone: that of a row whose numbers are zero and whose factors are at their baselines.

        Examples
        --------
        >>> fit = sshape.fit([0, 1, 2, 3], [0, 1, 4, 5])
        >>> fit.predict([1.5, 4]), fit.predict([1.5, 4], extrapolate="clip")
        (array([2.5, 6. ]), array([2.5, 5. ]))
        """
        require_choice("extrapolate", extrapolate, EXTRAPOLATIONS)
        curve = self._chain.curve
        where = self._axis.locate("x", x)
        low, high = curve.x[[0, -1]]
        outside = (where < low) | (where > high)
        if extrapolate == "clip":
            where = np.clip(where, low, high)
        elif extrapolate == "nan":
            where = np.where(outside, np.nan, where)
        elif extrapolate == "raise" and outside.any():
            first, last = self._positions((low, high))
            raise InputError(
                f"x[{int(outside.argmax())}] is outside the fitted range, {first} to {last}; "
                "extrapolate with 'linear', 'clip' or 'nan'"
            )
        values = np.clip(curve.at(where), *self._chain.possible)
        if covariates is not None:
            values = values + self._effects(covariates, where.size).reshape(where.shape)
        return values[()]

    def _effects(self, table: Table, rows: int) -> Array:
        fitted = self._chain.data.observations.covariates
        if fitted is None:
            raise InputError("this fit has no covariates; leave them out, or fit with them")
        effects = fitted.effects_of(table)
        if len(effects) != rows:
            raise InputError(f"x has {rows} values but covariates has {len(effects)} rows")
        return effects

    def slope(self, x: Column | Position) -> Any:
        """The derivative at x: from the right at a corner, and per second if x is time.

        The exact fit overstates the steepest slope many times; for that, see `smooth`.

        Parameters
        ----------
        x : array_like
            In the form that the data's x had.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).slope([0.5, 1.5])
        array([1., 3.])
        """
        return self._chain.curve.slope(self._axis.locate("x", x))[()]

    def crossing(self, fraction: float) -> Any:
        """The first x at which a monotone curve has made this fraction of its change.

        ``crossing(0.5)`` is the EC50 or t50. The change is that between any known levels, and a
        crossing that the curve then never reaches is NaN, or NaT.

        Parameters
        ----------
        fraction : float
            From 0 to 1.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).crossing(0.5)
        1.5
        """
        fraction = number_between("fraction", fraction, 0, 1)
        return self._axis.scalar(self._chain.lead.crossing(fraction))

    def inverse(self, y: ArrayLike) -> Any:
        """The first x at which the curve has the value y; NaN, or NaT, if it never does.

        This is an absolute IC50, a threshold cycle, or an unknown read from a standard curve.

        Parameters
        ----------
        y : array_like

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).inverse([2.5, 9])
        array([1.5, nan])
        """
        return self._axis.restore(self._chain.curve.inverse(Axis().locate("y", y)))
