"""The contract of an assay: a plugin that knows one kind of experiment."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from sshape._data._arrays import Array
from sshape._data._confidence import USUAL_LEVEL, read_level
from sshape._errors import BackendError, InputError, as_typed, listed, option, require_choice
from sshape._experiment._readings import Readings
from sshape._experiment._settings import Needs, Pooling
from sshape._experiment._vocabulary import DOSES, ROLES
from sshape._fit import Fit
from sshape._inference import _measure, _measures
from sshape._inference._estimate import Dimension, Estimate, Note, Quantity
from sshape._inference._summary import Layer, Listing, Schema, record_keys

Value = TypeVar("Value")
_AXES = "number", "dose", "time", "cycle", "temperature"
_COMMANDS = "fit", "show", "predict", "backends", "check", "design"


@dataclass(frozen=True)
class Option(Generic[Value]):
    """An option of an assay, which is both an argument and a flag."""

    default: Value
    help: str
    metavar: str = ""  # what the help calls its value. A switch has none, nor has a choice
    choices: Sequence[str] = ()
    type: Callable[[str], object] = str  # of a flag's value; if the default is (), of each

    def __get__(self, assay: object, owner: object = None) -> Value:
        return self.default


@dataclass
class Findings:
    """What an assay found of one curve. Positions are values of x."""

    fit: Fit | None = None  # which is drawn, and gives `--parallel` its curves
    estimates: dict[str, Estimate] = field(default_factory=dict)  # any that it lacks is nothing
    facts: dict[str, object] = field(default_factory=dict)  # by the assay's `words`
    flags: list[str] = field(default_factory=list)  # those that have no advice are not shown
    notes: list[Note] = field(default_factory=list)
    phases: "list[Findings]" = field(default_factory=list)
    #: The fitted value of each row, if `fit` is not a fit of the readings as they were given.
    fitted: Array | None = None
    layers: list[Layer] = field(default_factory=list)  # which its picture also has
    caption: str = ""  # a few letters for that picture
    zero: float = 0.0  # the blank, from which that picture's y counts if it is logarithmic


class Chart(NamedTuple):
    """A picture of an experiment as a whole."""

    labels: tuple[str, str]
    layers: Sequence[Layer]
    log_x: bool = False
    title: str = ""


class Assay:
    """The base class of an experiment's analysis. A plugin lists its own in ``sshape_assays``.

    An assay declares what it estimates, and measures one curve at a time. Files, jobs, tables,
    comparisons, plots, the report and its command come from sshape. `sshape.assay` has its parts.

    Parameters
    ----------
    level : float, optional
        Of the intervals; by default 0.95.
    **options
        Those that the class declares as attributes.

    Examples
    --------
    >>> from sshape.assay import Dimension, Findings, Quantity
    >>> class Midpoint(sshape.Assay):
    ...     "Find the middle of each curve in FILE."
    ...     name = "midpoint"
    ...     quantities = [Quantity("middle", "middle", Dimension.POSITION, "middle")]
    ...
    ...     def measure(self, curve):
    ...         fit = curve.fit()
    ...         return Findings(fit, {"middle": self.estimate(fit, "x50")})
    >>> sshape.analyse(Midpoint, {"x": range(6), "y": [0, 0, 1, 3, 4, 4]})["y"]["middle"]
    2.5...
    """

    name: ClassVar[str]
    #: What x is: "dose", on a log scale; "time", in hours; "cycle"; "temperature"; or any "number".
    axis: ClassVar[str] = "number"
    #: The roles of the wells that it needs. Each curve has its own in `Readings.controls`.
    roles: ClassVar[Sequence[str]] = ()
    #: Which wells become one curve. "asked": those that the user pools. "plates": also replicates,
    #: after each plate is scaled by its controls, which are then no curves. "none": not even the
    #: rows of a table.
    pooling: ClassVar[Pooling] = "asked"
    #: The columns of the design that give x to wells that were read once, the likeliest first.
    doses: ClassVar[Sequence[str]] = DOSES
    #: The columns in which a number makes a standard, likewise. "x" is x itself.
    standards: ClassVar[Sequence[str]] = ()
    #: What is estimated. The first is compared unless another is named.
    quantities: Sequence[Quantity] = ()
    words: ClassVar[Sequence[str]] = ()  # the keys of its facts
    advice: ClassVar[Mapping[str, str]] = {}  # what each flag that bears on the estimates means
    method: str = ""  # a sentence for the report
    within: str | None = None  # a column inside whose values groups are compared by default
    examples: ClassVar[Sequence[str]] = ()  # of arguments, for its help
    log_y: ClassVar[bool] = False  # whether its pictures have a logarithmic y, where y is positive
    always_gives_intervals: ClassVar[bool] = True
    judges_signal: ClassVar[bool] = False  # if so, a fit that is flagged no-signal has estimates

    def __init__(self, level: float | None = None, **options: object) -> None:
        self.level = USUAL_LEVEL if level is None else read_level(level)
        #: What it took for granted, as sentences by their subjects. Every output says them.
        self.assumed: dict[str, str] = {}
        #: A sentence on each step that it took besides its `method`, for the report.
        self.steps: list[str] = []
        #: The heading of the column in which a number made a standard, once the design is known.
        self.standards_column: str | None = None
        for name, value in options.items():
            if (declared := self.options().get(name)) is None:
                choices = listed(list(self.options())) or "none of its own"
                raise InputError(f"{self.name} has no option {name!r}; it has {choices}")
            if declared.choices and value != declared.default:
                require_choice(name, value, declared.choices)
            setattr(self, name, value)

    @classmethod
    def options(cls) -> dict[str, Option[Any]]:
        """Those that it declares.

        Examples
        --------
        >>> list(sshape.assays()["growth"].options())
        ['blank', 'logged', 'robust']
        """
        attributes = (pair for each in cls.__mro__[::-1] for pair in vars(each).items())
        return {name: value for name, value in attributes if isinstance(value, Option)}

    def reading(self) -> dict[str, Any]:
        """Arguments for `sshape.read`. They apply to a frame too.

        `untreated` names wells as `blank` does, and `amount` the column of the standards' amounts.

        The blank may be a function of a `Plate` and some `Well`s, which gives each its `Blank`.
        """
        return {}

    def convert(self, wells: list[Readings]) -> list[Readings]:
        """Change the units of every well, controls too, before their roles are worked out."""
        return wells

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        """See all the curves first, and return those to be measured."""
        return curves

    def measure(self, curve: Readings) -> Findings:
        """Estimate what can be of one curve. This may run in another process."""
        raise NotImplementedError

    def conclude(self, found: list[tuple[Readings, Findings]]) -> Iterable[Listing | Chart]:
        """See all that was found, and add to it. Charts take the place of the usual plot."""
        return ()

    def estimate(self, fit: Fit, what: str | float | Callable[[Fit], float | None]) -> Estimate:
        """An estimate of any fit by its key, a crossing by its share, or any function of a fit."""
        if callable(what):
            found = _measure.measure(Quantity("", ""), lambda c: what(Fit(c))).even_if_flat
        else:
            found = _measures.MEASURES[what] if isinstance(what, str) else _measure.crossing(what)
        return self._of(fit, found)

    def where(self, fit: Fit, y: float = 0.0, start: float = 0.0, margin: float = 0.0) -> Estimate:
        """Where a curve reaches `y`, within a `margin`, plus `start` times its first level."""
        return self._of(fit, _measure.reaching(y, start, margin))

    @staticmethod
    def spell(name: str, example: object = None) -> str:
        """An option for a message: a flag on the command line, and else an argument."""
        return option(name, example)

    @classmethod
    def _check(cls) -> None:
        """Refuse one that would fail on every file."""
        if not re.fullmatch(r"[a-z][\w-]*", str(getattr(cls, "name", ""))):
            raise BackendError(f"{cls.__name__} needs a `name` that can be a command")
        if cls.name in _COMMANDS:
            raise BackendError(f"{cls.name!r} is a command of sshape itself")
        if cls.axis not in _AXES:
            raise BackendError(f"the axis of {cls.name!r} is none of {listed(_AXES)}")
        if not set(cls.roles) <= set(ROLES):
            raise BackendError(f"the roles of {cls.name!r} must be among {listed(ROLES)}")
        if not cls.quantities or not all(isinstance(each, Quantity) for each in cls.quantities):
            raise BackendError(f"{cls.name!r} needs `quantities`: a list of sshape.assay.Quantity")
        if cls.measure is Assay.measure:
            raise BackendError(f"{cls.name!r} needs the method `measure`")

    def _of(self, fit: Fit, measure: _measure.Measure) -> Estimate:
        if self.judges_signal and "no-signal" in fit.flags:
            measure = measure.even_if_flat
        # The whole assay is jackknifed over a curve's replicates, so no one fit need be.
        found = measure._replace(jackknifes=False).of(fit._chain, self.level)
        is_position = measure.quantity.dimension is Dimension.POSITION
        return found.map(fit._axis.scalar) if is_position else found


def needs_of(assay: Assay) -> Needs:
    return Needs(assay.roles, assay.pooling, assay.doses, assay.standards, assay.convert, True)


def schema_of(assay: Assay, shows_intervals: bool = True, table: str | None = None) -> Schema:
    """The keys, headings and words with which an assay's results are shown and stored."""
    quantities = tuple(assay.quantities)
    facts = ["time_unit"] if assay.axis == "time" else []
    return Schema(
        quantities,
        quantities[0].key,
        record_keys(assay.words, quantities, facts),
        {flag: as_typed(meaning) for flag, meaning in assay.advice.items()},
        tuple(assay.words),
        spare=[each.heading for each in quantities[:0:-1] if each.heading and not each.listed],
        level=assay.level if shows_intervals else None,
        table=table,
        method=assay.method or f"The curves were analysed by the assay {assay.name!r}.",
        within=assay.within,
        log_y=assay.log_y,
    )
