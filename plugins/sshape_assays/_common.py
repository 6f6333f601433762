"""What several assays need."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

import sshape
from sshape.assay import Estimate, Layer, Quantity, Readings

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
#: A row of a further table, such as that of the samples.
Row = dict[str, object]
Values = TypeVar("Values", float, Array)
BASES = {"ln": math.e, "log2": 2.0, "log10": 10.0}
SIGNS = {"increasing": 1, "decreasing": -1}
DIRECTIONS = {1: "increasing", -1: "decreasing", 0: "auto"}
#: The standard deviation of a third difference of independent errors, over theirs.
THIRD_DIFFERENCE = math.sqrt(20)
_SD_PER_MAD = 1.4826  # for normal errors
_GROSS = 4  # standard deviations


def mean_responses(curve: Readings) -> tuple[Array, Array]:
    """Each x, and the mean response there. For counts, that is the proportion of all its trials."""
    curve = curve.complete()
    x, places = np.unique(curve.x, return_inverse=True)
    trials = np.ones(len(places)) if curve.trials is None else np.nan_to_num(curve.trials)
    totals = np.bincount(places, trials).clip(1)
    return x, np.asarray(np.bincount(places, curve.y / totals[places]), float)


def crossings(shares: Sequence[float] | float, prefix: str, option: str) -> list[Quantity]:
    """The quantities that the user asked for with an `option` such as ``crossing=0.9``."""
    asked = np.ravel(shares).tolist()
    for share in asked:
        if not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise sshape.InputError(f"{option} {share!r} is not valid; pass a share from 0 to 1")
    return [Quantity.crossing(share, prefix) for share in asked]


def share_of(crossing: Quantity) -> float:
    assert crossing.listed
    _, _, share = crossing.listed
    return share


def marks(place: Estimate, height: float, name: str) -> list[Layer]:
    """A position on a curve with its interval, or a bound as an arrow."""
    if place.bound is not None:
        side = str(place.beyond)
        return [Layer(side, np.array([place.bound]), np.array([height]), f"{name} is {side}")]
    if place.value is None:
        return []
    layers = [Layer.mark(place.value, f"{name} at {place.value:.4g}")]
    if place.interval:
        ends = np.array(place.interval)
        layers.append(Layer("interval", ends, np.full(2, height), "its interval"))
    return layers


def student(level: float, df: float) -> float:
    """The number of standard errors in half of Student's interval."""
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))


def running_median(y: Array) -> Array:
    """Of three. It leaves a monotone series as it is, and takes out single spikes."""
    if len(y) < 3:
        return y
    before = y[:-2]
    middle = y[1:-1]
    after = y[2:]
    inner = np.maximum(np.minimum(before, middle), np.minimum(np.maximum(before, middle), after))
    return np.concatenate([y[:1], inner, y[-1:]])


def scatter(y: Array, where: Mask | None = None) -> float:
    """The noise of some readings, from third differences, which a smooth curve lacks."""
    if len(y) < 5:
        return 0.0
    jumps = np.abs(np.diff(y, 3)) / THIRD_DIFFERENCE
    if where is not None:
        jumps = jumps[where[1:-2] | where[2:-1]]
    if not len(jumps):
        return 0.0
    if usual := _SD_PER_MAD * np.median(jumps):
        jumps = jumps[jumps / _GROSS <= usual]
    return math.hypot(*jumps) / math.sqrt(len(jumps))


class Line(NamedTuple):
    """A least squares line, which is level if x is the same throughout."""

    middle: float  # the mean of x
    height: float  # there
    slope: float
    points: int
    spread: float  # the sum of the squares of x about its mean
    sd: float  # of the residuals

    @classmethod
    def through(cls, x: Array, y: Array) -> Self:
        across = x - x.mean()
        up = y - y.mean()
        spread = float(across @ across)
        slope = float(across @ up) / spread if spread else 0.0
        sd = math.hypot(*(up - slope * across)) / math.sqrt(max(len(x) - 2, 1))
        return cls(float(x.mean()), float(y.mean()), slope, len(x), spread or math.inf, sd)

    def at(self, x: Values) -> Values:
        return self.height + self.slope * (x - self.middle)

    def error(self, x: float) -> float:
        """The standard error of its height."""
        return self.sd * math.sqrt(1 / self.points + (x - self.middle) ** 2 / self.spread)

    @property
    def slope_error(self) -> float:
        return self.sd / math.sqrt(self.spread)
