"""The backend. It imports Numba at its first fit, not when plugins are discovered."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sshape import Backend, Cone, InputError

if TYPE_CHECKING:
    from sshape_primal_dual._sweeps._pair import Data

Array = NDArray[np.float64]


class PrimalDual(Backend):
    """The paper's SeqConReg, compiled: exact, and near-linear in time.

    Its option ``threads`` is 1 or 2, by default as many as there are processors. With
    ``prune=False`` no split is ruled out by its RSS, and with ``leaps=False`` the sweeps fit every
    prefix on their way. Either changes the time, and the result by rounding at most.

    Examples
    --------
    >>> sshape.fit([0, 1, 2, 3], [0, 1, 4, 5], backend=PrimalDual(prune=False)).inflection
    1.0
    """

    name = "primal-dual"

    def __init__(self, *, prune: bool = True, leaps: bool = True) -> None:
        self._prune = prune
        self._leaps = leaps

    def project(self, cone: Cone, y: Array, weights: Array, threads: int | None = None) -> Array:
        data = self._data(cone.x, y, weights, cone.increasing, threads)
        if cone.inflection is not None:
            from sshape_primal_dual._one_cone._fixed import project

            return project(data, float(cone.inflection))
        from sshape_primal_dual._one_cone._isotonic import isotonic

        return isotonic(data.points(0))

    def search(
        self, x: Array, y: Array, weights: Array, *, increasing: bool, **options: Any
    ) -> tuple[int, Array]:
        threads = options.get("threads")
        _check(threads)
        small = _small()
        if len(x) <= small.MOST_POINTS and (found := small.search(x, y[None], weights, increasing)):
            places, fits = found
            return places.item(), fits[0]
        from sshape_primal_dual._splits._split import search

        return search(self._data(x, y, weights, increasing, threads), self._prune)

    def search_many(
        self, x: Array, ys: Array, weights: Array, *, increasing: bool, **options: Any
    ) -> tuple[NDArray[np.intp], Array] | None:
        small = _small()
        return small.search(x, ys, weights, increasing) if len(x) <= small.MOST_POINTS else None

    def least_rss(
        self,
        x: Array,
        y: Array,
        weights: Array,
        places: NDArray[np.intp],
        *,
        increasing: bool,
        **options: Any,
    ) -> Array:
        from sshape_primal_dual._one_cone._fixed import least_rss

        return least_rss(self._data(x, y, weights, increasing, options.get("threads")), places)

    def _data(
        self, x: Array, y: Array, weights: Array, increasing: bool, threads: int | None
    ) -> "Data":
        from sshape_primal_dual._sweeps._pair import Data

        _check(threads)
        return Data(x, y, weights, increasing, threads, self._leaps)


@cache
def _small() -> Any:
    """An import statement takes too long to run for every small fit."""
    return import_module("sshape_primal_dual._splits._small")


def _check(threads: object) -> None:
    if threads not in (None, 1, 2):
        raise InputError(f"threads={threads!r} is not valid; pass 1 or 2")
