"""The least RSS as a function of the inflection point."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sshape._data._arrays import Array, Document, freeze
from sshape._data._canonical import CanonicalData
from sshape._data._options import INFLECTED, OPPOSITE, Constraint, orient
from sshape._errors import require_choice
from sshape._estimators._between import between
from sshape._estimators._exact import oriented_y
from sshape._inference._estimate import Layer
from sshape._rendering import _axes
from sshape._rendering._picture import Picture
from sshape._solving._solver import SEARCHES_FOR_REFITS, Solver
from sshape._storage._documents import describe_data, restore_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Profile:
    """The least RSS (`rss`) with the inflection point at each distinct x (`x`).

    Examples
    --------
    >>> sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5]).profile().x
    array([0., 1., 2., 3.])
    """

    x: NDArray[Any]
    rss: Array
    _data: CanonicalData = field(repr=False)

    def __getstate__(self) -> Document:
        return describe_data(self._data) | {"rss": self.rss}

    def __setstate__(self, state: Document) -> None:
        document = state["_sample"].describe() if "_sample" in state else state  # release 0.1
        data = restore_data(document, "the pickled profile")
        x = data.observations.axis.decode(freeze(data.design))
        vars(self).update(x=x, rss=freeze(state["rss"]), _data=data)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the profile and mark its minimum.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Examples
        --------
        >>> ax = sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 4, 5]).profile().plot()
        """
        ax = _axes.new_axes() if ax is None else ax
        x, rows, best = self._data.design, self._data.observations, [self.rss.argmin()]
        layers = [Layer("fit", x, self.rss), Layer("point", x[best], self.rss[best], "minimum")]
        labels = rows.labels[0], "least RSS with the inflection here"
        _axes.draw_in_full(ax, Picture(rows.axis, labels, layers))
        return ax


def compute_profile(data: CanonicalData, constraint: Constraint, solver: Solver) -> Profile:
    """Every candidate's least RSS. For "auto", each candidate takes its better direction."""
    shape, direction, *_ = constraint
    require_choice("shape", shape, INFLECTED, " for a profile, which needs one inflection point")
    x, weights = data.x, data.weights
    solver.check_search_size(len(x), SEARCHES_FOR_REFITS)
    least = np.full(len(x), np.inf)
    for way in OPPOSITE if direction == "auto" else [direction]:
        y = oriented_y(data, shape, way)
        bounded = between(solver, data.bounds(orient(shape, way).sign))
        rss = bounded.least_rss(x, y, weights, np.arange(len(x)), way != "free")
        least = np.minimum(least, rss)
    totals = freeze(np.array([data.total(rss) for rss in least.tolist()]))
    return Profile(data.observations.axis.decode(freeze(data.design)), totals, data)
