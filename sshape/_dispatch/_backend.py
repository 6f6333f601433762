"""The base class of solvers."""

from typing import Any, Self

from sshape._data._arrays import Array
from sshape._dispatch import _guard
from sshape._geometry import _search
from sshape._geometry._cone import Cone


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
    """

    name: str
    max_points: int | None = None
    max_search_points: int | None = None

    def project(self, cone: Cone, y: Array, weights: Array) -> Array:
        """Return the z in `cone` that minimises ``sum(weights * (y - z) ** 2)``.

        Any further keyword arguments that a subclass declares are the backend's options.
        """
        raise NotImplementedError("a backend must define project(cone, y, weights)")

    def search(
        self, x: Array, y: Array, weights: Array, *, increasing: bool, **options: Any
    ) -> tuple[int, Array]:
        """Return the first j whose ``Cone(x, x[j], increasing)`` fits best, and that fit.

        The default runs the search named by the option `strategy` on top of `project`.
        An override receives the same options as `project`, and settles ties by `tie_limit`.
        """
        scan = _search.STRATEGIES[options.pop("strategy", "scan-selected")]

        def project(cone: Cone, y: Array, weights: Array) -> Array:
            answer = _guard.call(self.name, self.project, cone, y, weights, **options)
            return _guard.accept(self.name, cone, y, weights, answer)[0]

        return scan(project, x, y, weights, increasing)

    def fresh(self) -> Self:
        """Return the object that will do one solve, in one thread.

        Return a new one to keep warm starts from one projection to the next.
        """
        return self

    @staticmethod
    def tie_limit(rss: float, total_weight: float) -> float:
        """The largest RSS that counts as equal to `rss`, given the sum of the weights."""
        return _search.tie_limit(rss, total_weight)
