"""The intervals of a fit, in the caller's units."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Pair, number_between
from sshape._data._axis import Axis, Column, Position
from sshape._data._confidence import read_level
from sshape._errors import InputError
from sshape._fit._evaluation import Evaluated
from sshape._inference import _measure
from sshape._inference._bands import band, prediction_band, slope_band
from sshape._inference._measure import Measure
from sshape._inference._measures import MEASURES


class WithIntervals(Evaluated):
    """The methods of a `Fit` that say how sure it is."""

    __slots__ = ()

    def interval(self, x: Column | Position, level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise confidence limits (low, high) for the curve; NaN beyond the data.

        Parameters
        ----------
        x : array_like
            In the form that the data's x had.
        level : float
            Of confidence, from 0.5 to 0.999.

        Examples
        --------
        >>> np.round(sshape.fit(*sshape.datasets.sample("f1", 200)).interval(0.6), 2)
        array([1.68, 1.83])
        """
        low, high = band(self._chain, self._axis.locate("x", x), level)
        return low[()], high[()]

    def prediction_interval(self, x: Column | Position, level: float = 0.95) -> tuple[Any, Any]:
        """Limits (low, high) for one new reading of typical weight at each x; NaN beyond the data.

        Parameters
        ----------
        x : array_like
            In the form that the data's x had.
        level : float
            Of confidence, from 0.5 to 0.999.

        Examples
        --------
        >>> fit = sshape.fit(*sshape.datasets.sample("sine", 200), smooth=True)
        >>> low, high = fit.prediction_interval(0.5)
        >>> round(float(high - low), 1)
        0.4
        """
        low, high = prediction_band(self._chain, self._axis.locate("x", x), level)
        return low[()], high[()]

    def slope_interval(self, x: Column | Position, level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise confidence limits (low, high) for a smooth fit's slope; NaN beyond the data.

        Parameters
        ----------
        x : array_like
            In the form that the data's x had.
        level : float
            Of confidence, from 0.5 to 0.999.

        Examples
        --------
        >>> fit = sshape.fit(*sshape.datasets.sample("sine", 200), smooth=True)
        >>> np.round(fit.slope_interval(0.5))
        array([3., 3.])
        """
        low, high = slope_band(self._chain, self._axis.locate("x", x), level)
        return low[()], high[()]

    def knee_interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """A confidence interval for the `knee`. A smooth fit's is the narrower.

        Parameters
        ----------
        level : float
            Of confidence, from 0.5 to 0.999.

        Examples
        --------
        >>> x = np.linspace(0, 1, 50)
        >>> y = 1 - np.exp(-8 * x) + np.resize([0.02, -0.02], 50)
        >>> low, high = sshape.fit(x, y, shape="concave", smooth=True).knee_interval()
        >>> low < 0.26 < high
        True
        """
        if self.knee is None:
            raise InputError("only a convex or concave fit that clearly bends has a knee")
        return self._positions(self._limits(MEASURES["knee"], level))

    def inflection_interval(self, level: float = 0.95, seed: int = 0) -> tuple[Any, Any]:
        """A confidence interval for the inflection point, calibrated by seeded simulation.

        Parameters
        ----------
        level : float
            Of confidence, from 0.5 to 0.999.
        seed : int
            Of the simulation.

        Examples
        --------
        >>> np.round(sshape.fit(*sshape.datasets.sample("f1", 200)).inflection_interval(), 2)
        array([0.27, 0.35])
        """
        if self.inflection is None:
            raise InputError(f"this {self.shape!r} fit has no inflection point, so no interval")
        return self._positions(self._limits(MEASURES["inflection"], level, seed))

    def crossing_interval(self, fraction: float = 0.5, level: float = 0.95) -> tuple[Any, Any]:
        """A confidence interval for ``crossing(fraction)``, from the pointwise intervals.

        Parameters
        ----------
        fraction : float
            From 0 to 1.
        level : float
            Of confidence, from 0.5 to 0.999.

        Examples
        --------
        >>> np.round(sshape.fit(*sshape.datasets.sample("f1", 200)).crossing_interval(0.5), 2)
        array([0.31, 0.34])
        """
        fraction = number_between("fraction", fraction, 0, 1)
        self._chain.lead.crossing(fraction)  # which says why, if it has none
        return self._positions(self._limits(_measure.crossing(fraction), level))

    def inverse_interval(self, y: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """Confidence limits (low, high) for ``inverse(y)``. They take y itself to be exact.

        Parameters
        ----------
        y : array_like
        level : float
            Of confidence, from 0.5 to 0.999.

        Examples
        --------
        >>> np.round(sshape.fit(*sshape.datasets.sample("f1", 200)).inverse_interval(1.5), 2)
        array([0.42, 0.49])
        """
        values = Axis().locate("y", y)
        each = [self._limits(_measure.reaching(y), level) for y in values.flat]
        pairs = np.reshape(each, (*values.shape, 2))
        return self._axis.restore(pairs[..., 0]), self._axis.restore(pairs[..., 1])

    def max_slope_interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for `max_slope`. At a kink or a jump, one end is infinite.

        Parameters
        ----------
        level : float
            Of confidence, from 0.5 to 0.999.

        Examples
        --------
        >>> fit = sshape.fit(*sshape.datasets.sample("sine", 200)).smooth()
        >>> np.round(fit.max_slope_interval(), 1)
        array([2.8, 3.5])
        """
        if self.max_slope is None:
            raise InputError("the exact fit overstates the steepest slope; use fit.smooth()")
        return self._limits(MEASURES["max_slope"], level)

    def _limits(self, measure: Measure, level: float, seed: int = 0) -> Pair:
        """An open side is NaN."""
        found = measure.of_curve(self._chain, read_level(level), seed)
        ends = zip(found.interval or (math.nan, math.nan), found.open, strict=True)
        low, high = (math.nan if is_open else end for end, is_open in ends)
        return low, high
