"""The options of a fit: shapes, directions and the rest, and the canonical cone for each shape."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple, Self

from sshape._data._axis import Position
from sshape._errors import require_choice

#: The directions of each shape. The first is the default.
DIRECTIONS = {
    "s": ("increasing", "decreasing", "auto"),
    "convex": ("free", "increasing", "decreasing", "auto"),
    "concave": ("free", "increasing", "decreasing", "auto"),
    "monotone": ("increasing", "decreasing", "auto"),
    "convex-concave": ("free",),
    "concave-convex": ("free",),
    "rise-fall": ("increasing", "decreasing", "auto"),
}
#: The shapes that are one cone for each inflection point, which can therefore be fixed.
INFLECTED = ("s", "convex-concave", "concave-convex")
EXTRAPOLATIONS = ("linear", "clip", "nan", "raise")
OPPOSITE = {"increasing": "decreasing", "decreasing": "increasing"}


class Options(NamedTuple):
    """The options of a fit, as the caller gave them. `ShapeConstrainedProblem` documents them.

    Each public function that fits spells them out in its signature, and gathers them with `among`.
    """

    shape: str = "s"
    direction: str | None = None
    inflection: Position | None = None
    nan_policy: str = "raise"
    log_x: bool = False
    smooth: bool = False
    robust: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options from a function's arguments, and check those that need no data."""
        options = cls(*[arguments.get(name, usual) for name, usual in cls._field_defaults.items()])
        resolve_direction(options.shape, options.direction)
        require_choice("nan_policy", options.nan_policy, ("raise", "omit"))
        if options.smooth:
            require_smoothable(options.shape)
        return options


class Constraint(NamedTuple):
    """What the curve must be like. `inflection` is a coordinate, if it is fixed."""

    shape: str
    direction: str
    inflection: float | None = None


class Orientation(NamedTuple):
    """How a shape becomes an increasing or free curve that is convex, then concave."""

    sign: float  # multiplies y
    increasing: bool
    end: int | None  # where a curve that bends one way has its inflection: x[0] or x[-1]


def resolve_direction(shape: str, direction: str | None) -> str:
    """Check a shape and a direction, and supply the default direction."""
    require_choice("shape", shape, DIRECTIONS)
    if direction is None:
        return DIRECTIONS[shape][0]
    require_choice("direction", direction, DIRECTIONS[shape], f" for shape {shape!r}")
    return direction


def require_smoothable(shape: str) -> None:
    require_choice("shape", shape, ["s", "rise-fall"], " for a smooth fit")


def direction_for_tables(shape: str, direction: str | None) -> str:
    """The same for the curves of a table or a file, which by default each choose their own."""
    resolved = resolve_direction(shape, direction)
    return "auto" if direction is None and shape in ("s", "monotone") else resolved


@cache
def orient(shape: str, direction: str) -> Orientation:
    """The orientation of a shape in a direction other than "auto"."""
    flipped = direction == "decreasing" or shape == "concave-convex"
    end = None
    if shape in ("convex", "concave"):
        end = -1 if (shape == "convex") != flipped else 0
    return Orientation(-1.0 if flipped else 1.0, direction != "free", end)
