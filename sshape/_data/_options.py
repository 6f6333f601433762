"""The shapes and directions that can be fitted, and the canonical cone for each."""

from functools import cache
from typing import NamedTuple

from sshape._errors import require_choice

#: The directions of each shape. The first is the default.
DIRECTIONS = {
    "s": ("increasing", "decreasing", "auto"),
    "convex": ("free", "increasing", "decreasing", "auto"),
    "concave": ("free", "increasing", "decreasing", "auto"),
    "monotone": ("increasing", "decreasing", "auto"),
    "convex-concave": ("free",),
    "concave-convex": ("free",),
}
INFLECTED = ("s", "convex-concave", "concave-convex")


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


@cache
def orient(shape: str, direction: str) -> Orientation:
    """The orientation of a shape in a direction other than "auto"."""
    flipped = direction == "decreasing" or shape == "concave-convex"
    end = None
    if shape in ("convex", "concave"):
        end = -1 if (shape == "convex") != flipped else 0
    return Orientation(-1.0 if flipped else 1.0, direction != "free", end)
