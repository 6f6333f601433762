"""The result of a fit."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sshape._data._arrays import Array, Document, FilePath, Indices, Pair, freeze, number_between
from sshape._data._axis import Axis, Column, Position
from sshape._data._confidence import read_level
from sshape._data._options import EXTRAPOLATIONS
from sshape._errors import InputError, require_choice
from sshape._estimators._chain import Chain
from sshape._estimators._smooth._choice import smooth
from sshape._inference import _measure
from sshape._inference._diagnosis import diagnose
from sshape._inference._intervals import band
from sshape._inference._measure import Measure
from sshape._inference._measures import MEASURES
from sshape._inference._summarising import fit_schema, summarise
from sshape._rendering._html import render
from sshape._rendering._picture import picture_of
from sshape._rendering._records import record_of
from sshape._rendering._text import describe
from sshape._solving._certificate import Certificate
from sshape._storage import _documents
from sshape._storage._documents import describe_chain, restore_chain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit:
    """A fitted curve, in the caller's units. It is immutable, and `sshape.fit` makes it.

    Positions come back in the form that x had: numbers, dates or durations.

    Examples
    --------
    >>> fit = sshape.fit([0, 1, 2, 3], [0, 1, 4, 5])
    >>> fit.inflection, fit.crossing(0.5), fit.flags
    (1.0, 1.5, ())
    """

    __slots__ = ("_chain",)

    def __init__(self, chain: Chain) -> None:
        self._chain = chain

    def __repr__(self) -> str:
        return (
            f"Fit(shape={self.shape!r}, direction={self.direction!r}, "
            f"inflection={self.inflection!r}, rss={self.rss:.7g}, backend={self.backend!r}"
            f"{', smoothed=True' if self.smoothed else ''})"
        )

    def _repr_html_(self) -> str:
        return render("notebook.html", text=self.summary(), draw=lambda f: self.plot(f.subplots()))

    def __getstate__(self) -> Document:
        return describe_chain(self._chain)

    def __setstate__(self, state: Document | tuple[None, Document]) -> None:
        # Release 0.1 pickled its private objects.
        document = state[1]["_estimate"].describe() if isinstance(state, tuple) else state
        self._chain = restore_chain(document, "the pickled fit")

    @property
    def shape(self) -> str:
        """The shape that was fitted.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).shape
        's'
        """
        return self._chain.shape

    @property
    def direction(self) -> str:
        """The direction that was fitted; never "auto".

        Examples
        --------
        >>> sshape.fit([0, 1, 2], [5, 4, 0], direction="auto").direction
        'decreasing'
        """
        return self._chain.lead.direction

    @property
    def backend(self) -> str:
        """The name of the backend that found the fit.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).backend
        'primal-dual'
        """
        return self._chain.backend

    @property
    def certificate(self) -> Certificate | None:
        """The proof that this is the best fit with this inflection point.

        A smooth fit is not the least squares one, so it has None.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).certificate.ok
        True
        """
        return self._chain.certificate

    @property
    def fitted(self) -> Array:
        """The fitted value for each row, in the caller's order; NaN for an omitted row.

        Examples
        --------
        >>> sshape.fit([0, 1, 2], [1, 0, 2]).fitted.round(9)
        array([0.5, 0.5, 2. ])
        """
        return freeze(self._chain.fitted)

    @property
    def residuals(self) -> Array:
        """y minus `fitted`.

        Examples
        --------
        >>> sshape.fit([0, 1, 2], [1, 0, 2]).residuals.round(9)[:2]
        array([ 0.5, -0.5])
        """
        return freeze(self._chain.data.observations.y - self.fitted)

    @property
    def rss(self) -> float:
        """The weighted residual sum of squares over all rows.

        Examples
        --------
        >>> round(sshape.fit([0, 1, 2], [1, 0, 2]).rss, 9)
        0.5
        """
        return self._chain.rss

    @property
    def inflection(self) -> Any:
        """The smallest optimal design point, or the fixed point; None if the shape has none.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).inflection
        1.0
        """
        coordinate = self._chain.inflection
        return None if coordinate is None else self._axis.scalar(coordinate)

    @property
    def inflection_range(self) -> tuple[Any, Any] | None:
        """The smallest and largest inflection points of the curve: its steepest piece.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).inflection_range
        (1.0, 2.0)
        """
        ends = self._chain.lead.inflection_range
        return None if ends is None or self.inflection is None else self._positions(ends)

    @property
    def knots(self) -> tuple[NDArray[Any], Array]:
        """The x and y of the curve's corners, ends included.

        A smooth fit has no corners. Its knots are about 90 points on it, where parabolas join.

        Examples
        --------
        >>> sshape.fit(range(5), [0, 0, 0, 1, 2]).knots[0]
        array([0., 2., 4.])
        """
        x, y, _ = self._chain.curve
        return self._axis.decode(freeze(x)), freeze(y)

    @property
    def smoothed(self) -> bool:
        """Whether this is a smooth curve. It is False if `smooth` kept the exact fit.

        Examples
        --------
        >>> sshape.fit(*sshape.datasets.sample("sine", 200)).smooth().smoothed
        True
        """
        return self._chain.lead.smoothed

    @property
    def max_slope(self) -> float | None:
        """The slope at the inflection point of a fit from `smooth`, with its sign.

        If the exact fit was kept, it is that of the steepest piece. Other fits have None.

        Examples
        --------
        >>> round(sshape.fit(*sshape.datasets.sample("sine", 200)).smooth().max_slope, 1)
        3.1
        """
        return self._chain.lead.max_slope

    @property
    def flags(self) -> tuple[str, ...]:
        """Codes for the ways in which the estimates may mislead. `summary` explains each.

        Examples
        --------
        >>> sshape.fit(range(20), 1.3 ** np.arange(20)).flags
        ('open-end',)
        """
        return diagnose(self._chain).flags

    @property
    def outliers(self) -> Indices:
        """The positions of the rows that ``robust=True`` set aside, in the caller's order.

        Examples
        --------
        >>> sshape.fit(range(9), [0, 0, 9, 1, 3, 5, 6, 6, 6], robust=True).outliers
        array([2])
        """
        return self._chain.data.observations.set_aside.copy()

    @property
    def peak(self) -> tuple[Any, float] | None:
        """The turning point (x, y) of a "rise-fall" fit, or of an "auto" one that turns; or None.

        Examples
        --------
        >>> np.round(sshape.fit(range(7), [0, 1, 4, 5, 4, 1, 0], shape="rise-fall").peak, 9)
        array([3., 5.])
        """
        peak = self._chain.peak
        return peak and (self._axis.scalar(peak[0]), peak[1])

    @property
    def phases(self) -> "tuple[Fit | None, ...] | None":
        """Each transition of an "auto" or "rise-fall" fit, as an S on its own rows; else None.

        "rise-fall" always has two, of which the second is None if the data never turn back.

        Examples
        --------
        >>> fit = sshape.fit(range(7), [0, 1, 4, 5, 4, 1, 0], shape="rise-fall")
        >>> [phase.direction for phase in fit.phases]
        ['increasing', 'decreasing']
        """
        fits = tuple(map(Fit, self._chain.phases))
        return (*fits, None)[:2] if self.shape == "rise-fall" else fits or None

    @property
    def onset(self) -> Any:
        """Where the tangent at a smooth fit's inflection meets the baseline, which may slope.

        It is None for an exact fit, or if the data show no baseline.

        Examples
        --------
        >>> x = np.arange(40)
        >>> round(sshape.fit(x, x / 100 + 1 / (1 + np.exp((20 - x) / 1.5)), smooth=True).onset, 1)
        17.0
        """
        return self._place("onset")

    @property
    def saturation(self) -> Any:
        """Where that tangent meets the plateau after it, which may slope too; or else None.

        Examples
        --------
        >>> x = np.arange(40)
        >>> round(sshape.fit(x, 1 / (1 + np.exp((20 - x) / 1.5)), smooth=True).saturation, 1)
        23.0
        """
        return self._place("saturation")

    def smooth(self) -> "Fit":
        """A fit to the same data that is smooth where the data allow, and still S-shaped.

        On a smooth curve its inflection point and steepest slope are far more accurate. Where the
        data show a kink or a jump, the exact fit is kept and `smoothed` is False.

        Examples
        --------
        >>> fit = sshape.fit(*sshape.datasets.sample("sine", 200))
        >>> round(fit.inflection, 2), round(fit.smooth().inflection, 2)
        (0.58, 0.5)
        """
        return Fit(smooth(self._chain))

    def predict(self, x: Column | Position, extrapolate: str = "linear") -> Any:
        """Evaluate the curve.

        Parameters
        ----------
        x : scalar or array_like
            Where to evaluate it. The result has the same shape.
        extrapolate : {"linear", "clip", "nan", "raise"}
            Beyond the data: continue the end piece, hold the end value, give NaN, or raise.
            The curve never passes a known level, and a proportion stays from 0 to 1.

        Examples
        --------
        >>> fit = sshape.fit([0, 1, 2, 3], [0, 1, 4, 5])
        >>> fit.predict([1.5, 4]), fit.predict([1.5, 4], extrapolate="clip")
        (array([2.5, 6. ]), array([2.5, 5. ]))
        """
        require_choice("extrapolate", extrapolate, EXTRAPOLATIONS)
        curve, where = self._chain.curve, self._axis.locate("x", x)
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
        return np.clip(curve.at(where), *self._chain.possible)[()]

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

    def to_dict(
        self,
        *,
        level: float | None = None,
        seed: int = 0,
        at_y: ArrayLike = (),
        crossing: ArrayLike = (),
    ) -> dict[str, Any]:
        """The estimates that ``--json`` prints for one curve, with intervals if given a `level`.

        Parameters
        ----------
        level : float, optional
        seed : int
            Of the simulation behind an exact fit's interval for the inflection.
        at_y : float or list of float
            Also find where the curve has these values.
        crossing : float or list of float
            And where it has made these shares of its change, such as 0.9 for the EC90.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).to_dict(at_y=[9])["at_y"]
        [{'y': 9.0, 'x': None, 'beyond': 'above'}]
        """
        return record_of(summarise(self._chain, fit_schema(level, seed, at_y, crossing)))

    def summary(self) -> str:
        """The direction, inflection, crossings, levels, rate and quality of the fit, as text.

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).summary().splitlines()[:2]
        ['curve         increasing S', 'points        4']
        """
        return describe(summarise(self._chain, fit_schema()))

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

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).plot().get_xlabel()
        'x'
        """
        from sshape._rendering._axes import draw_in_full

        return draw_in_full(ax, picture_of(summarise(self._chain, fit_schema(level)), slope=slope))

    def save(self, path: FilePath) -> None:
        """Write the fit and its data as JSON, for `sshape.load`.

        Parameters
        ----------
        path : path

        Examples
        --------
        >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).save("fit.json")
        """
        _documents.write(self._chain, path)

    @property
    def _axis(self) -> Axis:
        return self._chain.data.observations.axis

    def _place(self, key: str) -> Any:
        found = MEASURES[key].of(self._chain).value
        return None if found is None else self._axis.scalar(found)

    def _limits(self, measure: Measure, level: float, seed: int = 0) -> Pair:
        """An open side is NaN."""
        found = measure.of_curve(self._chain, read_level(level), seed)
        ends = zip(found.interval or (math.nan, math.nan), found.open, strict=True)
        low, high = (math.nan if is_open else end for end, is_open in ends)
        return low, high

    def _positions(self, pair: tuple[float, float]) -> tuple[Any, Any]:
        return self._axis.scalar(pair[0]), self._axis.scalar(pair[1])


def load(path: FilePath) -> Fit:
    """Read a fit that `Fit.save` wrote. It predicts exactly as the original did.

    Parameters
    ----------
    path : path

    Examples
    --------
    >>> fit = sshape.fit([0, 1, 2, 3], [0, 1, 4, 5])
    >>> fit.save("fit.json")
    >>> sshape.load("fit.json").crossing(0.5)
    1.5
    """
    return Fit(_documents.read(path))
