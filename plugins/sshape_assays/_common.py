"""What several assays need."""

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

import sshape
from sshape.assay import Estimate, Layer, Quantity, Readings

Array = NDArray[np.float64]
BASES = {"ln": math.e, "log2": 2.0, "log10": 10.0}
SIGNS = {"increasing": 1, "decreasing": -1}
#: What follows the name of a replicate. A bare number does so only after a word for a reading.
_REPLICATE = re.compile(
    r"(?i)[\s_.-]*\(?(?<![a-z])(?:rep(?:licate)?|r)[\s_.#-]*\d+\)?$|"
    r"(?<![a-z])(od|abs|absorbance|signal|response|viability|inhibition|value|y)[\s_.-]*\d\d?$"
)


def pool_replicates(curves: Sequence[Readings], assumed: dict[str, str]) -> list[Readings]:
    """Columns that share a heading, or that are numbered as replicates, become one curve."""
    groups: dict[str, list[Readings]] = {}
    for curve in curves:
        name = re.sub(rf"(?<={re.escape(curve.labels[1])}) \(\d+\)$", "", curve.name)
        groups.setdefault(_REPLICATE.sub(r"\1", name).strip(": ") or "pooled", []).append(curve)
    if len(groups) < len(curves):
        assumed["replicates"] = "columns with one heading, or numbered ones, were pooled"
    return [own[0] if len(own) == 1 else Readings.pooled(name, own) for name, own in groups.items()]


def complete(curve: Readings) -> Readings:
    """The rows that have both x and y, in order."""
    order = np.lexsort([curve.y, curve.x])
    return curve.rows(order[np.isfinite(curve.x + curve.y)[order]])


def means(curve: Readings) -> tuple[Array, Array]:
    """Each x, and the mean response there."""
    curve = complete(curve)
    x, places = np.unique(curve.x, return_inverse=True)
    trials = np.ones(len(places)) if curve.trials is None else curve.trials
    return x, np.bincount(places, curve.y) / np.bincount(places, trials).clip(1)


def crossings(shares: Any, prefix: str, spelled: str) -> list[Quantity]:
    for share in (shares := np.ravel(shares).tolist()):
        if not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise sshape.InputError(f"{spelled} {share!r} is not valid; pass a share from 0 to 1")
    return [Quantity.crossing(share, prefix) for share in shares]


def share_of(quantity: Quantity) -> float:
    assert quantity.listed
    return quantity.listed[2]


def named(pattern: str, names: Iterable[str]) -> str | None:
    """The first name that matches, whatever its case."""
    return next((name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)), None)


def marks(place: Estimate, height: float, name: str) -> list[Layer]:
    """A position on a curve with its interval, or a bound as an arrow."""
    if place.bound is not None:
        return [
            Layer(
                str(place.beyond),
                np.array([place.bound]),
                np.array([height]),
                f"{name} is {place.beyond}",
            )
        ]
    if place.value is None:
        return []
    layers = [Layer.mark(place.value, f"{name} at {place.value:.4g}")]
    if place.interval:
        layers.append(
            Layer("interval", np.array(place.interval), np.full(2, height), "its interval")
        )
    return layers


def student(level: float, df: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))


def running_median(y: Array) -> Array:
    """Of three. It leaves a monotone series as it is, and takes out single spikes."""
    if len(y) < 3:
        return y
    return np.concatenate([y[:1], np.median([y[:-2], y[1:-1], y[2:]], axis=0), y[-1:]])


def scatter(y: Array, where: NDArray[np.bool_] | None = None) -> float:
    """A standard deviation from third differences, which no smooth curve adds to."""
    if len(y) < 5:
        return 0.0
    jumps = np.abs(np.diff(y, 3)) / math.sqrt(20)
    if not len(jumps := jumps if where is None else jumps[where[1:-2] | where[2:-1]]):
        return 0.0
    usual = jumps[jumps <= 4 * np.median(jumps) / 0.675] if np.median(jumps) else jumps
    return math.hypot(*usual) / math.sqrt(len(usual))


class Line(NamedTuple):
    """A least squares line, which is level if x is the same throughout."""

    middle: float  # of x
    height: float  # there
    slope: float
    points: int
    spread: float  # the sum of the squares of x about its middle
    sd: float  # of the residuals

    @classmethod
    def through(cls, x: Array, y: Array) -> Self:
        across, up = x - x.mean(), y - y.mean()
        slope = float(across @ up / spread) if (spread := float(across @ across)) else 0.0
        sd = math.hypot(*(up - slope * across)) / math.sqrt(max(len(x) - 2, 1))
        return cls(float(x.mean()), float(y.mean()), slope, len(x), spread or math.inf, sd)

    def at(self, x: Any) -> Any:
        return self.height + self.slope * (x - self.middle)

    def error(self, x: float) -> float:
        """The standard error of its height."""
        return self.sd * math.sqrt(1 / self.points + (x - self.middle) ** 2 / self.spread)
