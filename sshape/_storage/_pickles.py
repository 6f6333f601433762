"""Open the pickles of earlier releases, which name private classes that have since moved or gone.

Those are the fits and problems of release 0.1, and the growth tables of 0.2. All later pickles hold
documents of plain values, and the classes here turn the old private objects into those.
"""

import math
import sys
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Document
from sshape._data._axis import Axis, IntegerAxis, LogAxis, TimeAxis
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Observations
from sshape._data._options import Constraint, Options
from sshape._errors import SShapeError
from sshape._estimators._chain import Chain, Transition, Yardstick
from sshape._estimators._task import Task
from sshape._inference._diagnosis import Diagnosis
from sshape._inference._residuals import Correlation
from sshape._solving._curve import Curve
from sshape._solving._solver import Solver
from sshape._storage._documents import describe_chain, describe_data, describe_task

_KEPT = "lag", "capacity", "area", "blank"  # the estimates of a culture that kept their names


class Sample:
    def __setstate__(self, state: dict[str, Any]) -> None:
        self.data = CanonicalData(state["rows"])

    def describe(self) -> Document:
        return describe_data(self.data)


class Estimate:
    def __setstate__(self, state: dict[str, Any]) -> None:
        kept = "shape direction inflection fixed levels rss misfit certificate"
        fields, data = {name: state[name] for name in kept.split()}, state["sample"].data
        part = Transition(data, given_curve=state["saved_curve"], **fields)
        self.chain = Chain(data, part.shape, (part,), state["backend"], Solver)

    def describe(self) -> Document:
        return describe_chain(self.chain)


class Fields:
    """Any object of which only the attributes are wanted."""

    def __new__(cls, *_: object) -> "Fields":
        return object.__new__(cls)


class GrowthSummary:
    def __setstate__(self, state: dict[str, Any]) -> None:
        self.state, self.confidence = state, state["confidence"]

    def describe(self) -> Document:
        drawn, culture = self.state["solution"], self.state["culture"]
        rate, limits = culture.rate, culture.intervals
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
    sample: Sample
    shape: str
    direction: str
    inflection: float | None

    def describe(self, assumed_increasing: bool) -> Document:
        options = Options(self.shape, None if assumed_increasing else self.direction)
        return describe_task(Task(self.sample.data, Constraint(*self[1:]), options))


class Keys(NamedTuple):
    kind: object
    request: object
    table: str | None = None


class Result(NamedTuple):
    name: str
    about: dict[str, object]
    keys: Keys
    summary: Any = None
    error: SShapeError | None = None


def stand_in(*public: type) -> None:
    """Give each module of an earlier release every class that it may be asked for."""
    own = Sample, Estimate, GrowthSummary, Model, Keys, Result
    moved = Axis, IntegerAxis, LogAxis, TimeAxis, Curve, Yardstick, Correlation, Diagnosis
    classes = {each.__name__: each for each in (*own, *moved, *public)}
    classes |= dict.fromkeys(["Smoothing", "Solution", "Culture"], Fields) | {"Rows": Observations}
    for name in _MODULES.split():
        module = sys.modules[f"sshape.{name}"] = ModuleType(f"sshape.{name}")
        vars(module).update(classes, GrowthTable=classes["AssayTable"])


_MODULES = """_axis _backend _certificate _cone _cross_validation _curve _estimate _model _rows
_sample _time_axis _batch._comparing._comparison _batch._growth_table _batch._results
_chains._correlation _checking._cross_validation _dispatch._backend _fitting._solution
_geometry._certificate _geometry._cone _geometry._curve _growth._culture _growth._report
_data._time_axis _inference._flags"""
