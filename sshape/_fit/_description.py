"""What was fitted, and the landmarks that a fit has without being asked."""

from typing import Any

from numpy.typing import NDArray

from sshape._data._arrays import Array, DataFrame, Indices, freeze
from sshape._data._axis import Axis
from sshape._data._confidence import USUAL_LEVEL
from sshape._estimators._chain import Chain
from sshape._inference._coefficients import Coefficient, coefficients
from sshape._inference._diagnosis import diagnose
from sshape._inference._measures import MEASURES
from sshape._solving._certificate import Certificate


class Described:
    """The attributes of a `Fit`."""

    __slots__ = ("_chain",)

    def __init__(self, chain: Chain) -> None:
        self._chain = chain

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
        return freeze(self._chain.fitted + self._chain.data.observations.effects)

    @property
    def residuals(self) -> Array:
        """y minus `fitted`.

        Examples
        --------
        >>> sshape.fit([0, 1, 2], [1, 0, 2]).residuals.round(9)[:2]
        array([ 0.5, -0.5])
        """
        return freeze(self._chain.data.observations.y - self._chain.fitted)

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
        if peak is None:
            return None
        x, y = peak
        return self._axis.scalar(x), y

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

    @property
    def knee(self) -> Any:
        """Where a convex or concave curve is furthest from the chord between its ends.

        It is None for other shapes, and for data that may be a straight line.

        Examples
        --------
        >>> sshape.fit(range(12), np.minimum(range(12), 4), shape="concave").knee
        4.0
        """
        return self._place("knee")

    @property
    def coefficients(self) -> DataFrame:
        """Those of the covariates by name, with "estimate", "se", 95% "low" and "high", and "p".

        Examples
        --------
        >>> x = np.linspace(-3, 3, 60)
        >>> site = np.resize(["north", "south"], 60)
        >>> fit = sshape.fit(x, np.tanh(x) + 2 * (site == "south"), covariates={"site": site})
        >>> fit.coefficients["estimate"].round(1).to_dict()
        {'site[south]': 2.0}
        """
        import pandas as pd

        rows = coefficients(self._chain, USUAL_LEVEL)
        return pd.DataFrame(rows, columns=Coefficient._fields).set_index("name")

    @property
    def _axis(self) -> Axis:
        return self._chain.data.observations.axis

    def _place(self, key: str) -> Any:
        found = MEASURES[key].of(self._chain).value
        return None if found is None else self._axis.scalar(found)

    def _positions(self, pair: tuple[float, float]) -> tuple[Any, Any]:
        return self._axis.scalar(pair[0]), self._axis.scalar(pair[1])
