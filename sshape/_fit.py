"""The result of a fit."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sshape._data._arrays import Array, Indices, freeze, number_between
from sshape._data._axis import Axis, Column, Position
from sshape._data._options import EXTRAPOLATIONS
from sshape._errors import InputError, require_choice
from sshape._fitting._smooth._choice import smooth
from sshape._fitting._solution import Solution
from sshape._geometry._certificate import Certificate
from sshape._inference import _intervals
from sshape._inference._flags import diagnose
from sshape._reporting import _plot, _storage, _text
from sshape._reporting._documents import Document, describe_solution, restore_solution
from sshape._reporting._summary import Request, summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit:
    """A fitted curve, in the caller's units. It is immutable, and `sshape.fit` makes it.

    Positions come back in the form that x had: numbers, dates or durations.
    """

    __slots__ = ("_solution",)

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    def __repr__(self) -> str:
        return (
            f"Fit(shape={self.shape!r}, direction={self.direction!r}, "
            f"inflection={self.inflection!r}, rss={self.rss:.7g}, backend={self.backend!r}"
            f"{', smoothed=True' * self.smoothed})"
        )

    def __getstate__(self) -> Document:
        return describe_solution(self._solution)

    def __setstate__(self, state: Document | tuple[None, Document]) -> None:
        # Release 0.1 pickled its private objects.
        document = state[1]["_estimate"].describe() if isinstance(state, tuple) else state
        self._solution = restore_solution(document, "the pickled fit")

    @property
    def shape(self) -> str:
        """The shape that was fitted."""
        return self._solution.shape

    @property
    def direction(self) -> str:
        """The direction that was fitted; never "auto"."""
        return self._solution.direction

    @property
    def backend(self) -> str:
        """The name of the backend that found the fit."""
        return self._solution.backend

    @property
    def certificate(self) -> Certificate | None:
        """The proof that this is the best fit with this inflection point.

        A smooth fit is not the least squares one, so it has None.
        """
        return self._solution.certificate

    @property
    def fitted(self) -> Array:
        """The fitted value for each row, in the caller's order; NaN for an omitted row."""
        return freeze(self._solution.fitted)

    @property
    def residuals(self) -> Array:
        """y minus `fitted`."""
        return freeze(self._solution.data.observations.y - self.fitted)

    @property
    def rss(self) -> float:
        """The weighted residual sum of squares over all rows."""
        return self._solution.rss

    @property
    def inflection(self) -> Any:
        """The smallest optimal design point, or the fixed point; None if the shape has none."""
        coordinate = self._solution.inflection
        return None if coordinate is None else self._axis.scalar(coordinate)

    @property
    def inflection_range(self) -> tuple[Any, Any] | None:
        """The smallest and largest inflection points of the curve: its steepest piece."""
        ends = self._solution.inflection_range
        return None if ends is None else self._positions(ends)

    @property
    def knots(self) -> tuple[NDArray[Any], Array]:
        """The x and y of the curve's corners, ends included.

        A smooth fit has no corners. Its knots are about 90 points on it, where parabolas join.
        """
        x, y, _ = self._solution.curve
        return self._axis.decode(freeze(x)), freeze(y)

    @property
    def smoothed(self) -> bool:
        """Whether this is a smooth curve. It is False if `smooth` kept the exact fit."""
        return self._solution.smoothed

    @property
    def max_slope(self) -> float | None:
        """The slope at the inflection point of a fit from `smooth`, with its sign.

        If the exact fit was kept, it is that of the steepest piece. Other fits have None.
        """
        return self._solution.max_slope

    @property
    def flags(self) -> tuple[str, ...]:
        """Codes for the ways in which the figures may mislead. `summary` explains each."""
        return diagnose(self._solution).flags

    @property
    def outliers(self) -> Indices:
        """The positions of the rows that ``robust=True`` set aside, in the caller's order."""
        found = self._solution.data.observations.outliers
        return np.empty(0, np.intp) if found is None else found.copy()

    @property
    def peak(self) -> tuple[Any, float] | None:
        """The turning point (x, y) of a "rise-fall" fit; None for other shapes."""
        peak = self._solution.peak
        return peak and (self._axis.scalar(peak[0]), peak[1])

    @property
    def phases(self) -> "tuple[Fit, Fit | None] | None":
        """The two sides of a "rise-fall" fit, each an S on its own rows; None for other shapes.

        The second is None if the data never turn back.
        """
        fits = list(map(Fit, self._solution.phases))
        return (fits[0], fits[1] if fits[1:] else None) if fits else None

    def smooth(self) -> "Fit":
        """A fit to the same data that is smooth where the data allow, and still S-shaped.

        On a smooth curve its inflection point and steepest slope are far more accurate. Where the
        data show a kink or a jump, the exact fit is kept and `smoothed` is False.
        """
        return Fit(smooth(self._solution))

    def predict(self, x: Column | Position, extrapolate: str = "linear") -> Any:
        """Evaluate the curve.

        Parameters
        ----------
        x : scalar or array_like
            Where to evaluate it. The result has the same shape.
        extrapolate : {"linear", "clip", "nan", "raise"}
            Beyond the data: continue the end piece, hold the end value, give NaN, or raise.
        """
        require_choice("extrapolate", extrapolate, EXTRAPOLATIONS)
        curve, where = self._solution.curve, self._axis.locate("x", x)
        low, high = curve.x[0], curve.x[-1]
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
        return curve.at(where)[()]

    def slope(self, x: Column | Position) -> Any:
        """The derivative at x: from the right at a corner, and per second if x is time.

        The exact fit overstates the steepest slope many times; for that, see `smooth`.
        """
        return self._solution.curve.slope(self._axis.locate("x", x))[()]

    def crossing(self, fraction: float) -> Any:
        """The first x at which a monotone curve has made this fraction of its change.

        ``crossing(0.5)`` is the EC50 or t50.
        """
        fraction = number_between("fraction", fraction, 0, 1)
        return self._axis.scalar(self._solution.crossing(fraction))

    def inverse(self, y: ArrayLike) -> Any:
        """The first x at which the curve has the value y; NaN, or NaT, if it never does.

        This is an absolute IC50, a threshold cycle, or an unknown read from a standard curve.
        """
        return self._axis.restore(self._solution.curve.inverse(Axis().locate("y", y)))

    def inverse_interval(self, y: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """Confidence limits (low, high) for ``inverse(y)``. They take y itself to be exact."""
        values = Axis().locate("y", y)
        pairs = [_intervals.inverse(self._solution, each, level) for each in values.flat]
        low, high = np.reshape(pairs, (-1, 2)).T
        return self._axis.restore(low.reshape(values.shape)), self._axis.restore(
            high.reshape(values.shape)
        )

    def inflection_interval(self, level: float = 0.95, seed: int = 0) -> tuple[Any, Any]:
        """A confidence interval for the inflection point, calibrated by seeded simulation."""
        return self._positions(_intervals.inflection(self._solution, level, seed))

    def interval(self, x: Column | Position, level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise confidence limits (low, high) for the curve; NaN beyond the data."""
        low, high = _intervals.band(self._solution, self._axis.locate("x", x), level)
        return low[()], high[()]

    def crossing_interval(self, fraction: float = 0.5, level: float = 0.95) -> tuple[Any, Any]:
        """A confidence interval for ``crossing(fraction)``, from the pointwise intervals."""
        fraction = number_between("fraction", fraction, 0, 1)
        return self._positions(_intervals.crossing(self._solution, fraction, level))

    def max_slope_interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for `max_slope`. At a kink or a jump, one end is infinite."""
        return _intervals.max_slope(self._solution, level)

    def to_dict(
        self, *, level: float | None = None, seed: int = 0, at_y: ArrayLike = ()
    ) -> dict[str, Any]:
        """The figures that ``--json`` prints for one curve, with intervals if given a `level`."""
        return summarise(self._solution, Request.checked(level, seed, at_y)).record()

    def summary(self) -> str:
        """The direction, inflection, crossings, levels, rate and quality of the fit, as text."""
        return _text.describe(summarise(self._solution, Request()))

    def plot(
        self, ax: "Axes | None" = None, *, level: float | None = None, slope: bool = False
    ) -> "Axes":
        """Draw the data, curve and inflection.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        level : float, optional
            Shade the confidence intervals at this level.
        slope : bool
            Also draw the slope and its peak, on a second y axis.
        """
        ax = _plot.new_axes() if ax is None else ax
        _plot.draw_in_full(ax, summarise(self._solution, Request.checked(level, 0)), slope)
        return ax

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit and its data as JSON, for `sshape.load`."""
        _storage.write(self._solution, path)

    @property
    def _axis(self) -> Axis:
        return self._solution.data.observations.axis

    def _positions(self, pair: tuple[float, float]) -> tuple[Any, Any]:
        return self._axis.scalar(pair[0]), self._axis.scalar(pair[1])


def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote. It predicts exactly as the original did."""
    return Fit(_storage.read(path))
