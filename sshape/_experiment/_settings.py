"""What the user said about an experiment, and what its analysis needs of it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self

from sshape._data._axis import Position
from sshape._errors import InputError, invalid, option, require_choice
from sshape._experiment._blanks import BlankFinder
from sshape._experiment._controls import Choice
from sshape._experiment._readings import Readings
from sshape._experiment._sources import FileOptions, Request, Source
from sshape._experiment._vocabulary import DOSES

AXES = ("time", "cycle", "temperature", "dose")
#: Which wells become one curve: those that the user asks for; also replicates, with each plate
#: scaled by its controls; or none at all.
Pooling = Literal["asked", "plates", "none"]


class Needs(NamedTuple):
    """What an analysis needs, as `Assay` explains. The defaults are those of the plain fit."""

    roles: Sequence[str] = ()
    pooling: Pooling = "asked"
    doses: Sequence[str] = DOSES
    standards: Sequence[str] = ()
    convert: Callable[[list[Readings]], list[Readings]] | None = None
    #: Whether the whole design is wanted, even if the user has named no layout and no control.
    design: bool = False
    is_only_shown: bool = False  # whether nothing will be fitted, so that x may be unclear


class Settings(NamedTuple):
    """The arguments of `sshape.read`, and those by which an assay names its controls."""

    request: Request = Request()
    layouts: Sequence[Source] = ()
    x_range: tuple[Position, Position] | None = None
    subtract: str | None = None
    divide: str | None = None
    blank: Choice | BlankFinder | None = None
    untreated: Choice | None = None
    lower: Choice | None = None
    upper: Choice | None = None
    amount: str | None = None  # the column in which a number makes a standard

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """Check the arguments, and put each into one form."""
        if unknown := arguments.keys() - ARGUMENTS:
            raise TypeError(f"{min(unknown)!r} is not an option for reading files")
        given = {name: value for name, value in arguments.items() if value is not None}
        if "trials" in given and "weights" in given:
            raise InputError(f"counts are weighted by their trials, so omit {option('weights')}")
        require_choice("axis", given.get("axis", AXES[0]), AXES)
        file_options: Any = {k: v for k, v in given.items() if k in FileOptions.__annotations__}
        request = Request(
            x=_text(given.get("x")),
            y=_several(given.get("y")),
            weights=_text(given.get("weights")),
            trials=_text(given.get("trials")),
            by=_several(given.get("by")),
            where=_conditions(given.get("where", ())),
            table=given.get("table"),
            x_step=_text(given.get("x_step")),
            log_x=bool(given.get("log_x")),
            pool=bool(given.get("pool")),
            axis=given.get("axis"),
            keep=_several(given.get("keep")),
            file_options=file_options,
        )
        layouts = given.get("layout", [])
        return cls(
            request,
            layouts=list(layouts) if isinstance(layouts, list | tuple) else [layouts],
            subtract=_text(given.get("subtract")),
            divide=_text(given.get("divide")),
            **{name: given[name] for name in _AS_GIVEN if name in given},
        )

    @property
    def names_controls(self) -> bool:
        return any(
            each is not None for each in (self.blank, self.untreated, self.lower, self.upper)
        )


_AS_GIVEN = "x_range", "blank", "untreated", "lower", "upper", "amount"
ARGUMENTS = frozenset(
    (
        *("x", "y", "weights", "trials", "by", "where", "table", "x_step", "log_x", "pool"),
        *("axis", "keep", "layout", "subtract", "divide"),
        *_AS_GIVEN,
        *FileOptions.__annotations__,
    )
)


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _several(names: object) -> list[str]:
    if names is None:
        return []
    return list(map(str, names)) if isinstance(names, list | tuple | set) else [str(names)]


def _conditions(where: object) -> dict[str, list[str]]:
    """The values that each column may have. Naming a column twice allows either value."""
    if isinstance(where, Mapping):
        return {str(column): _several(values) for column, values in where.items()}
    allowed: dict[str, list[str]] = {}
    for condition in _several(where):
        column, equals, value = condition.partition("=")
        if not equals or not column.strip():
            raise invalid("where", condition, "write it as COLUMN=VALUE")
        allowed.setdefault(column.strip(), []).append(value.strip())
    return allowed
