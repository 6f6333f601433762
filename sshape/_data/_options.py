"""The options of a fit: shapes, directions and the rest, and the canonical cone for each shape."""

from collections.abc import Mapping
from functools import cache
from numbers import Integral, Real
from typing import Any, NamedTuple

from sshape._data._axis import Column, Position
from sshape._errors import InputError, invalid, option, require_choice

Trials = float | Column
#: The directions of each shape. The first is the default.
DIRECTIONS = {
    "s": ("increasing", "decreasing", "auto"),
    "convex": ("free", "increasing", "decreasing", "auto"),
    "concave": ("free", "increasing", "decreasing", "auto"),
    "monotone": ("increasing", "decreasing", "auto"),
    "convex-concave": ("free",),
    "concave-convex": ("free",),
    "rise-fall": ("increasing", "decreasing", "auto"),
    "auto": ("auto", "increasing", "decreasing"),
    "symmetric": ("increasing", "decreasing", "auto"),
}
#: The shapes that are chains of several S, and the most that one can have.
CHAINED = ("rise-fall", "auto")
MOST_TRANSITIONS = 24
#: In the place of a level, for counts: it is estimated, and not taken to be 0 or 1.
FREE = "free"
#: The shapes that are one cone for each inflection point, which can therefore be fixed.
INFLECTED = ("s", "convex-concave", "concave-convex")
#: The shapes that bend one way, and so have a knee.
BENDING = ("convex", "concave")
#: This one has a centre, which may lie anywhere between the points.
SYMMETRIC = "symmetric"
CENTRED = (*INFLECTED, SYMMETRIC)
#: What a test of shape can hold against an S.
NULLS = ("flat", "linear", "no-inflection")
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
    lower: float | str | None = None
    upper: float | str | None = None
    transitions: int | None = None
    cumulative: bool = False
    trials: Trials | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """Pick the options from a function's arguments, and check those that need no data."""
        options = cls(*[arguments.get(name, usual) for name, usual in cls._field_defaults.items()])
        direction = resolve_direction(options.shape, options.direction)
        require_choice("nan_policy", options.nan_policy, ("raise", "omit"))
        if options.smooth:
            require_smoothable(options.shape)
        if options.cumulative:
            require_choice("shape", options.shape, ["s", "auto"], " for a running total")
        if options.transitions is not None:
            options = options._replace(transitions=_read_transitions(options))
        trials = options.trials is not None
        if options.lower is not None or options.upper is not None or trials:
            options = _read_levels(options, direction, trials)
        return options

    def constraint(self, inflection: float | None) -> "Constraint":
        direction = resolve_direction(self.shape, self.direction)
        return Constraint(self.shape, direction, inflection, self.transitions)


def _read_transitions(options: Options) -> int:
    count = options.transitions
    if options.shape != "auto":
        raise InputError(f"{option('transitions')} needs {option('shape', 'auto')}")
    if not isinstance(count, Integral) or not 1 <= count <= MOST_TRANSITIONS:
        raise invalid("transitions", count, f"pass 1 to {MOST_TRANSITIONS}")
    return int(count)


def _read_levels(options: Options, direction: str, trials: bool) -> Options:
    """The options with `lower` and `upper` as floats, if the shape can take them."""
    levels = {"lower": options.lower, "upper": options.upper}
    known: dict[str, Any] = {k: v for k, v in levels.items() if v is not None and str(v) != FREE}
    for name, level in known.items():
        if not isinstance(level, Real) or not abs(known[name]) <= 1e307:
            raise invalid(name, level, f"pass a finite number or {FREE!r}")
    if len(known) == 2 and not known["lower"] < known["upper"]:
        raise InputError(
            f"the lower level, {known['lower']:g}, is not below the upper, {known['upper']:g}; "
            "they are the lowest and highest y, whichever way the curve goes"
        )
    if options.shape == SYMMETRIC and (known or trials):
        raise InputError(
            f"{option(next(iter(known), 'trials'))} bounds the curve, and a symmetric one would be "
            f"bound at the image of that level too; use {option('shape', 's')}, or weights"
        )
    if direction == "free" and (known or trials):
        raise InputError(
            f"{option(next(iter(known), 'trials'))} needs a curve that is increasing or "
            f"decreasing, and shape {options.shape!r} is free; choose a direction or another shape"
        )
    return options._replace(**{name: float(level) for name, level in known.items()})  # type: ignore[arg-type]


class Constraint(NamedTuple):
    """What the curve must be like. `inflection` is a coordinate, if it is fixed."""

    shape: str
    direction: str
    inflection: float | None = None
    transitions: int | None = None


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
    require_choice("shape", shape, ["s", *BENDING, *CHAINED], " for a smooth fit")


def direction_for_tables(shape: str, direction: str | None) -> str:
    """The same for the curves of a table or a file, which by default each choose their own."""
    resolved = resolve_direction(shape, direction)
    return "auto" if direction is None and resolved == "increasing" else resolved


@cache
def orient(shape: str, direction: str) -> Orientation:
    """The orientation of a shape in a direction other than "auto"."""
    flipped = direction == "decreasing" or shape == "concave-convex"
    end = None
    if shape in BENDING:
        end = -1 if (shape == "convex") != flipped else 0
    return Orientation(-1.0 if flipped else 1.0, direction != "free", end)
