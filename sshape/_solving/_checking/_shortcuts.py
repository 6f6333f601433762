"""Hold a backend's optional methods to its own certified fits."""

import numpy as np

from sshape._data._arrays import Array, freeze
from sshape._data._canonical import CanonicalData
from sshape._data._options import INFLECTED
from sshape._errors import SolverError
from sshape._estimators._exact import oriented_y
from sshape._solving._backends._solver import Solver
from sshape._solving._cones._cone import Cone

_SAME_RSS = 1e-9  # of the total weight, where y has a spread of 1
_MOST_POINTS = 200_000  # in all the projections that `least_rss` is held to


def check_shortcuts(solver: Solver, data: CanonicalData, shape: str, direction: str) -> None:
    """Raise a `SolverError` unless `least_rss` and `search_many` agree with the long way."""
    if shape in INFLECTED:
        x, y, weights = freeze(data.x), oriented_y(data, shape, direction), freeze(data.weights)
        _check_least_rss(solver, x, y, weights, direction != "free")
        _check_search_many(solver, x, y, weights)


def _check_least_rss(solver: Solver, x: Array, y: Array, weights: Array, increasing: bool) -> None:
    count = min(len(x), _MOST_POINTS // len(x) + 6)
    places = np.linspace(0, len(x) - 1, count).round().astype(np.intp)
    quick = solver.quick_rss(x, y, weights, places, increasing)
    for j, rss in zip(places[~np.isnan(quick)], quick[~np.isnan(quick)], strict=True):
        certified = solver.project(Cone(x, x.item(j), increasing), y, weights).rss
        if abs(rss - certified) > _SAME_RSS * weights.sum():
            raise SolverError(
                f"backend {solver.name!r}: least_rss gives {rss:.9g} at index {j}, "
                f"where its projection has {certified:.9g}"
            )


def _check_search_many(solver: Solver, x: Array, y: Array, weights: Array) -> None:
    rows = freeze(np.concatenate([y, -y[::-1], y])).reshape(3, -1)
    found = solver.search_many(x, rows, weights)
    for row, place in zip(rows, found.places, strict=True) if found else ():
        best, _ = solver.search(x, row, weights, True)
        if place != best:
            raise SolverError(
                f"backend {solver.name!r}: search_many gives index {place}, and search {best}"
            )
