"""The least RSS as a function of the inflection point."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sshape._data._arrays import Array, freeze
from sshape._data._canonical import Sample
from sshape._data._shapes import INFLECTED
from sshape._dispatch._solver import Session
from sshape._errors import require_choice
from sshape._fitting._exact import Model
from sshape._geometry._cone import Cone
from sshape._reporting import _plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Profile:
    """The least RSS (`rss`) with the inflection point at each distinct x (`x`)."""

    x: NDArray[Any]
    rss: Array
    _sample: Sample = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the profile and mark its minimum."""
        ax = _plot.new_axes() if ax is None else ax
        _plot.draw_profile(ax, self._sample, self.rss)
        _plot.add_legend(ax)
        return ax


def compute_profile(model: Model, session: Session) -> Profile:
    """Project on every candidate's cone. For "auto", each candidate takes its better direction."""
    require_choice("shape", model.shape, INFLECTED, " for a profile, as it has no inflection point")
    sample = model.sample
    x, weights = freeze(sample.x), freeze(sample.weights)
    session.check_search_size(len(x))
    least = np.full(len(x), np.inf)
    for way in ["increasing", "decreasing"] if model.direction == "auto" else [model.direction]:
        y = model.oriented_y(way)
        rss = [session.project(Cone(x, m, way != "free"), y, weights).rss for m in x]
        least = np.minimum(least, rss)
    totals = freeze(np.array([sample.total(rss) for rss in least.tolist()]))
    return Profile(sample.rows.axis.decode(freeze(sample.design)), totals, sample)
