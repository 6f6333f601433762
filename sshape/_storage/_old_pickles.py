"""Open the pickles of releases 0.1 to 0.3, which name private modules and classes that are gone.

The classes here stand in for those, and turn what was stored into today's documents. A module of an
old release is made only when a pickle asks for it.
"""

import math
import sys
from collections import namedtuple
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Document
from sshape._data._axis import Axis, IntegerAxis, LogAxis, TimeAxis
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Observations
from sshape._data._options import Constraint, Options
from sshape._errors import SShapeError
from sshape._estimators._chain import Chain
from sshape._estimators._correlation import Correlation
from sshape._estimators._transition import Transition
from sshape._inference._advice import ADVICE
from sshape._inference._diagnosis import Diagnosis
from sshape._inference._estimate import Dimension, Estimate, Note, Quantity
from sshape._inference._summary import ABOUT, Layer, Result, Schema
from sshape._solving._curve import Curve
from sshape._solving._solver import Solver
from sshape._storage._describing import describe_chain, describe_data, describe_task
from sshape._storage._restoring import restore_data
from sshape._task import Task

_OLD_MODULES = frozenset(
    f"sshape.{name}"
    for name in """
    _axis _backend _certificate _cone _cross_validation _curve _estimate _model _profile _rows
    _sample _time_axis _batch._comparing _batch._comparing._comparison _batch._growth_table
    _batch._results _chains _chains._correlation _checking _checking._cross_validation
    _data._time_axis _dispatch _dispatch._backend _fitting _fitting._solution _geometry
    _geometry._certificate _geometry._cone _geometry._curve _growth _growth._culture
    _growth._report _inference._flags
    """.split()  # noqa: SIM905
)
_STILL_PUBLIC = "Backend", "Certificate", "Comparison", "Cone", "Profile", "Report"
_KEPT = "lag", "capacity", "area", "blank"  # the estimates of a culture that kept their names
#: What releases 0.2 and 0.3 said of each culture. Their tables did not store it.
_CULTURES = Schema(
    quantities=(
        Quantity("max_growth_rate", "growth rate", Dimension.RATE, "growth rate"),
        Quantity("doubling_time", "doubling time", Dimension.TIME, "doubling time"),
        Quantity("lag", "lag", Dimension.TIME, "lag"),
        Quantity("capacity", "capacity", Dimension.LEVEL, "capacity"),
        Quantity("area", "area", Dimension.AREA, "area"),
        Quantity("fastest_at", "fastest at", Dimension.TIME, has_interval=False),
        Quantity("blank", "blank", Dimension.LEVEL, has_interval=False),
    ),
    main="max_growth_rate",
    order=(
        "name",
        ABOUT,
        "time_unit",
        "flags",
        "n",
        "left_out",
        "notes",
        "error",
        "table",
        "phases",
    ),
    advice={"below-blank": "the well starts below the blank", **ADVICE},
    spare=("area", "capacity", "lag", "doubling time"),
    method="The growth rate is the steepest slope of the logarithm of density above the blank.",
)


def offer_old_modules() -> None:
    """Let Python find the old modules. It asks here only for those that it finds nowhere else."""
    sys.meta_path.append(_OldModules())


class _OldModules:
    """Makes each old module as a package that has every old class."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own kind of module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(_old_classes())


def _old_classes() -> dict[str, type]:
    """What stands in for each, by its old name."""
    sshape = import_module("sshape")
    stand_ins = Sample, GrowthSummary, Model
    moved = Axis, IntegerAxis, LogAxis, TimeAxis, Curve, Correlation, Diagnosis, Result
    classes: dict[str, type] = {each.__name__: each for each in (*stand_ins, *moved)}
    classes |= {name: getattr(sshape, name) for name in _STILL_PUBLIC}
    classes |= dict.fromkeys(["Smoothing", "Solution", "Culture", "Yardstick"], Fields)
    classes["Keys"] = namedtuple("Keys", "kind request table", defaults=[None])
    classes["Estimate"] = Solved
    classes["GrowthTable"] = sshape.AssayTable
    classes["Row"] = import_module("sshape._solving._cross_validation").Row
    classes["Rows"] = Observations
    return classes


class Sample:
    """The data of release 0.1."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.data = CanonicalData(state["rows"])

    def describe(self) -> Document:
        return describe_data(self.data)


class Solved:
    """A fit of release 0.1."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        kept = "shape direction inflection fixed levels rss misfit certificate"
        fields = {name: state[name] for name in kept.split()}
        data = state["sample"].data
        part = Transition(data, given_curve=state["saved_curve"], **fields)
        self.chain = Chain(data, part.shape, (part,), state["backend"], Solver)

    def describe(self) -> Document:
        return describe_chain(self.chain)


class Fields:
    """Any object of which only the attributes are wanted."""

    def __new__(cls, *_: object) -> "Fields":
        return object.__new__(cls)


class GrowthSummary:
    """A culture of release 0.2."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.state = state
        self.confidence = state["confidence"]

    def describe(self) -> Document:
        """The pickled culture as plain data, in the form that `_culture` takes."""
        drawn = self.state["solution"]
        culture = self.state["culture"]
        rate = culture.rate
        limits = culture.intervals
        doublings = [math.log(2) / end for end in limits.get("rate", ())[::-1]]
        estimates = {key: (getattr(culture, key), limits.get(key)) for key in _KEPT} | {
            "max_growth_rate": (rate, limits.get("rate")),
            "doubling_time": (rate and math.log(2) / rate, tuple(doublings) or None),
            "fastest_at": (culture.fastest, None),
        }
        fit = culture.logs
        logs = rate and (fit.given_curve or Curve(fit.data.design, fit.levels))
        return describe_data(drawn.data) | {
            "levels": drawn.levels,
            "flags": self.state["diagnosis"]._asdict(),
            "estimates": [estimates],
            "notes": [(note, "", True) for note in self.state["notes"]],
            "time_unit": self.state["unit"],
            "tangent": logs and (culture.zero, float(logs.at(np.array(culture.fastest)))),
        }


class Model(NamedTuple):
    """A problem of release 0.1."""

    sample: Sample
    shape: str
    direction: str
    inflection: float | None

    def describe(self, assumed_increasing: bool) -> Document:
        options = Options(self.shape, None if assumed_increasing else self.direction)
        return describe_task(Task(self.sample.data, Constraint(*self[1:]), options))


def upgrade_growth(state: Document) -> Document:
    """The document of a growth table, from what release 0.3 or 0.2 stored of it."""
    if "_results" in state:
        state = _as_stored_by_0_3(state)
    _, _, table, _ = state["curves"][0]
    schema = _CULTURES._replace(level=state["level"], table=table)
    results: list[tuple[str, Document, Document | None, SShapeError | None]] = []
    for name, about, _, outcome in state["curves"]:
        if isinstance(outcome, SShapeError):
            results.append((name, about, None, outcome))
        else:
            results.append((name, about, _culture(outcome, schema), None))
    return {
        "schema": schema._asdict(),
        "results": results,
        "assumed": {"blank": state["blank"]},
        "said": state.get("said", ())[:-1],  # the last line was the blank again
    }


def _as_stored_by_0_3(state: Document) -> Document:
    """Release 0.2 stored the table's private objects, and 0.3 plain values."""
    curves = []
    level = None
    for result in state["_results"].values():
        outcome = result.error or result.summary.describe()
        curves.append((result.name, result.about, result.schema.table, outcome))
        if result.summary:
            level = result.summary.confidence
    return {"blank": state["_assumed"].removeprefix("blank: "), "curves": curves, "level": level}


def _culture(old: Document, schema: Schema) -> Document:
    """A culture from a pickled growth table, as the fields that an assay's result now has."""

    def cells(stored: Document) -> Document:
        return {q.key: Estimate(*stored.get(q.key, ())) for q in schema.quantities}

    data = restore_data(old, "the pickled table")
    facts = {"time_unit": old["time_unit"]}
    whole, *phases = ({"estimates": cells(each), "facts": facts} for each in old["estimates"])
    fitted = np.interp(data.observations.x, data.design, old["levels"])
    fastest, rate = (whole["estimates"][key].value for key in ("fastest_at", "max_growth_rate"))
    layers = []
    if old["tangent"]:
        zero, height = old["tangent"]
        tangent = zero + np.exp(np.minimum(height + rate * (data.design - fastest), 700))
        layers = [Layer.mark(fastest, "fastest growth"), Layer("guide", data.design, tangent)]
    return whole | {
        "data": old,
        "fitted": fitted,
        "phases": phases,
        "flags": {flag: schema.advice.get(flag, "") for flag in old["flags"]["flags"]},
        "notes": [Note(*each) for each in old["notes"]],
        "layers": layers,
        "in_full": cells(old["in_full"]) if old.get("in_full") else None,
    }
