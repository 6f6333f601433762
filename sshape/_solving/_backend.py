"""The base class of solvers, and the checks that hold their answers to its contract."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from sshape._data._arrays import Array, Indices, squares
from sshape._errors import BackendError, SolverError, SShapeError
from sshape._solving import _search
from sshape._solving._certificate import TOLERANCE, Certificate, certify
from sshape._solving._cone import Cone

T = TypeVar("T")


class Projection(NamedTuple):
    """A certified canonical fit."""

    fitted: Array
    rss: float
    certificate: Certificate


class Backend:
    """A solver. Set `name` and write `project`; everything else has a default.

    A backend sees canonical problems only: x is strictly increasing with a range of at most 1,
    weights are positive, y is at most 1 in magnitude, and all three are read-only.

    Attributes
    ----------
    name : str
        What callers pass as ``backend=``.
    max_points, max_search_points : int or None
        The most distinct x for which one projection, and a search over all inflection points,
        end in reasonable time. Larger problems are refused at once.

    Examples
    --------
    >>> class Isotonic(sshape.Backend):
    ...     name = "isotonic"
    ...     def project(self, cone, y, weights):
    ...         from scipy.optimize import isotonic_regression
    ...         return isotonic_regression(y, weights=weights).x
    >>> sshape.fit([0, 1, 2], [1, 0, 2], shape="monotone", backend=Isotonic()).fitted
    array([0.5, 0.5, 2. ])
    """

    name: str
    max_points: int | None = None
    max_search_points: int | None = None

    def project(self, cone: Cone, y: Array, weights: Array) -> Array:
        """Return the z in `cone` that minimises ``sum(weights * (y - z) ** 2)``.

        Any further keyword arguments that a subclass declares are the backend's options.

        Parameters
        ----------
        cone : Cone
        y, weights : ndarray
            One of each for each x of the cone; read-only.
        """
        raise NotImplementedError("a backend must define project(cone, y, weights)")

    def search(
        self, x: Array, y: Array, weights: Array, *, increasing: bool, **options: Any
    ) -> tuple[int, Array]:
        """Return the first j whose ``Cone(x, x[j], increasing)`` fits best, and that fit.

        The default runs the search named by the option `strategy` on top of `project`.
        An override receives the same options as `project`, and settles ties by `tie_limit`.

        Parameters
        ----------
        x, y, weights : ndarray
            Sorted, merged and rescaled; read-only.
        increasing : bool
            Whether the curve must also increase.
        **options
            From the caller's `solve`.
        """
        scan = _search.STRATEGIES[options.pop("strategy", "scan-selected")]

        def project(cone: Cone, y: Array, weights: Array) -> Array:
            answer = call(self.name, self.project, cone, y, weights, **options)
            return accept(self.name, cone, y, weights, answer).fitted

        return scan(project, x, y, weights, increasing)

    def search_many(
        self, x: Array, ys: Array, weights: Array, *, increasing: bool, **options: Any
    ) -> tuple[Indices, Array] | None:
        """Return what `search` would for each row of `ys`, stacked. None, the default, declines.

        Override it if a batch is quicker than its rows. Each row's fit is certified.

        Parameters
        ----------
        x, ys, weights, increasing, **options
            As for `search`.
        """
        return None

    def least_rss(
        self,
        x: Array,
        y: Array,
        weights: Array,
        places: Indices,
        *,
        increasing: bool,
        **options: Any,
    ) -> Array | None:
        """Return the RSS of ``Cone(x, x[j], increasing)`` for each j. None, the default, declines.

        `places` are in order, and exclude both ends. Override it if many values are quicker than
        as many projections. The least of them and a sample are checked against certified fits.

        Parameters
        ----------
        x, y, weights, increasing, **options
            As for `search`.
        places : ndarray of int
            The candidates j.
        """
        return None

    def fresh(self) -> Self:
        """Return the object that will do one solve, in one thread.

        Return a new one to keep warm starts from one projection to the next.
        """
        return self

    @staticmethod
    def tie_limit(rss: float, total_weight: float) -> float:
        """The largest RSS that counts as equal to `rss`, given the sum of the weights.

        Parameters
        ----------
        rss, total_weight : float
        """
        return _search.tie_limit(rss, total_weight)


def call(backend: str, method: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """Call a backend's method."""
    try:
        return method(*args, **kwargs)
    except SShapeError as error:
        if f"backend {backend!r}" not in str(error):
            error.args = (f"backend {backend!r}: {error}",)
        raise
    except (Exception, SystemExit) as error:
        raise BackendError(f"backend {backend!r} raised {type(error).__name__}: {error}") from error


def accept(backend: str, cone: Cone, y: Array, weights: Array, answer: Any) -> Projection:
    """Return a private copy of a backend's answer, if it is the projection of y on the cone."""
    fitted = answer.copy() if type(answer) is np.ndarray else call(backend, np.array, answer)
    if fitted.shape != y.shape or fitted.dtype.kind not in "fiu":
        raise BackendError(
            f"backend {backend!r} returned {type(answer).__name__} of shape {fitted.shape} and "
            f"type {fitted.dtype}; it must return a real array of length {len(y)}"
        )
    finite = np.isfinite(fitted)
    if not finite[first := finite.argmin()]:
        raise BackendError(f"backend {backend!r} returned NaN or infinity, first at index {first}")
    fitted = fitted.astype(np.float64, copy=False)
    certificate = certify(cone, y, weights, fitted)
    if not certificate.ok:
        raise SolverError(
            f"backend {backend!r} returned a fit that fails the KKT certificate (primal "
            f"{certificate.primal:.1e}, dual {certificate.dual:.1e}, slackness "
            f"{certificate.slackness:.1e}; at most {TOLERANCE:.0e} passes); try another backend"
        )
    return Projection(fitted, squares(y, weights, fitted), certificate)
