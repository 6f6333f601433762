"""The contract of an assay: a plugin that knows one kind of experiment."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import Labelled
from sshape._data._options import Options
from sshape._errors import BackendError, InputError, as_typed, listed, option, require_choice
from sshape._estimators._noise import USUAL_LEVEL, read_level
from sshape._fit import Fit
from sshape._inference import _measures
from sshape._inference._estimate import Dimension, Estimate, Note, Quantity
from sshape._inference._summary import Layer, Listing, Schema, record_keys
from sshape._reading._cutting._controls import Blank
from sshape._reading._frame import shared
from sshape._reading._read import read
from sshape._solving._solver import Solver
from sshape._task import Task

Value = TypeVar("Value")
_AXES = "number", "dose", "time", "cycle", "temperature"
_COMMANDS = "fit", "show", "predict", "backends", "check"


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


@dataclass(frozen=True, eq=False)
class Readings:
    """One curve, as an assay is given it. `dataclasses.replace` makes a changed one."""

    name: str
    about: Mapping[str, object]  # the other columns that have one value throughout it
    x: Array  # NaN where it is missing, as is y
    y: Array
    labels: tuple[str, str]
    columns: Mapping[str, Any]  # its rows of all the frame's columns
    log_x: bool = False
    time_unit: str | None = None  # "h", if x is a time that says what it is
    trials: Array | None = None
    weights: Array | None = None
    lower: float | str | None = None  # a known level, or "free"
    upper: float | str | None = None
    blank: Blank | None = None
    replicates: Any = None  # the run of each row, if several were pooled
    notes: Sequence[Note] = ()

    def rows(self, chosen: Any) -> Self:
        """Some of its rows, by a mask or by their places."""
        names = "x", "y", "trials", "weights", "replicates"
        own = {k: getattr(self, k)[chosen] for k in names if getattr(self, k) is not None}
        blank = self.blank and self.blank._replace(levels=self.blank.levels[chosen])
        columns = {name: cells[chosen] for name, cells in self.columns.items()}
        return replace(self, blank=blank, columns=columns, **own)

    @classmethod
    def pooled(cls, name: str, curves: Sequence[Self]) -> Self:
        """The rows of several curves as one."""
        first, names = curves[0], ("x", "y", "trials", "weights")
        parts = {k: [getattr(curve, k) for curve in curves] for k in names}
        own: Any = {k: np.concatenate(v) for k, v in parts.items() if v[0] is not None}
        columns = {k: np.concatenate([curve.columns[k] for curve in curves]) for k in first.columns}
        about = shared([curve.about for curve in curves], None)
        return replace(first, name=name, about=about, columns=columns, replicates=None, **own)

    def fit(self, **options: Any) -> Fit:
        """The smooth S, in either direction, unless options of `sshape.fit` say otherwise."""
        task = self._task(**{"smooth": True, "direction": "auto"} | options)
        return Fit(task.solve(Solver()))

    def _task(self, **options: Any) -> Task:
        known = {"lower": self.lower, "upper": self.upper, "trials": self.trials}
        checked = Options.among(known | {"nan_policy": "omit", "log_x": self.log_x} | options)
        x, y = map(Labelled, (self.x, self.y), self.labels)
        return Task.read(x, y, self.weights, checked, self.replicates)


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
    #: What is estimated. The first is compared unless another is named.
    quantities: Sequence[Quantity] = ()
    words: ClassVar[Sequence[str]] = ()  # the keys of its facts
    advice: ClassVar[Mapping[str, str]] = {}  # what each flag that bears on the estimates means
    method: str = ""  # a sentence for the report
    within: str | None = None  # a column inside whose values groups are compared by default
    examples: ClassVar[Sequence[str]] = ()  # of arguments, for its help
    always_gives_intervals: ClassVar[bool] = True
    judges_signal: ClassVar[bool] = False  # if so, a fit that is flagged no-signal has estimates

    def __init__(self, level: float | None = None, **options: object) -> None:
        self.level = USUAL_LEVEL if level is None else read_level(level)
        #: What it took for granted, as sentences by their subjects. Every output says them.
        self.assumed: dict[str, str] = {}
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
        own = (pair for each in cls.__mro__[::-1] for pair in vars(each).items())
        return {name: value for name, value in own if isinstance(value, Option)}

    def reading(self) -> dict[str, Any]:
        """Arguments for `sshape.read`. Its blank, levels and trials apply to a frame too.

        The blank may be a function of a `Plate` and some `Well`s, which gives each its `Blank`.
        """
        return {}

    def read(self, source: Any, **options: Any) -> Any:
        """The curves of a file or a frame. The options are the caller's, and those of `reading`."""
        return read(source, axis=None if self.axis == "number" else self.axis, **options)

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
            found = _measures.measure(Quantity("", ""), lambda c: what(Fit(c))).even_if_flat
        else:
            found = _measures.MEASURES[what] if isinstance(what, str) else _measures.crossing(what)
        return self._of(fit, found)

    def where(self, fit: Fit, y: float = 0.0, start: float = 0.0, margin: float = 0.0) -> Estimate:
        """Where a curve reaches `y`, within a `margin`, plus `start` times its first level."""
        return self._of(fit, _measures.reaching(y, start, margin))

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
        if not cls.quantities or not all(isinstance(each, Quantity) for each in cls.quantities):
            raise BackendError(f"{cls.name!r} needs `quantities`: a list of sshape.assay.Quantity")
        if cls.measure is Assay.measure:
            raise BackendError(f"{cls.name!r} needs the method `measure`")

    def _of(self, fit: Fit, measure: _measures.Measure) -> Estimate:
        if self.judges_signal and "no-signal" in fit.flags:
            measure = measure.even_if_flat
        found = measure.of(fit._chain, self.level)
        is_position = measure.quantity.dimension is Dimension.POSITION
        return found.map(fit._axis.scalar) if is_position else found


def schema_of(assay: Assay, shows_intervals: bool = True, table: str | None = None) -> Schema:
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
    )
