"""Pickles hold documents of plain values, and the public classes of `sshape.assay`.

Those of releases 0.1 and 0.2 name private classes, for which the classes here stand in.
"""

import math
import sys
from collections import namedtuple
from dataclasses import fields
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
from sshape._estimators._residuals import Correlation
from sshape._inference._diagnosis import Diagnosis
from sshape._inference._estimate import Estimate, Note
from sshape._inference._summary import Layer, Result, Schema, Summary
from sshape._rendering._picture import Outcome, Picture
from sshape._solving._curve import Curve
from sshape._solving._solver import Solver
from sshape._storage import _documents
from sshape._storage._documents import describe_chain, describe_data, restore_chain, restore_data
from sshape._task import Task

_KEPT = "lag", "capacity", "area", "blank"  # the estimates of a culture that kept their names
_SOURCE = "the pickled table"
_AS_THEY_ARE = {each.name for each in fields(Summary)} - {"schema", "data", "chain", "phases"}


class Sample:
    def __setstate__(self, state: dict[str, Any]) -> None:
        self.data = CanonicalData(state["rows"])

    def describe(self) -> Document:
        return describe_data(self.data)


class Solved:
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
        return _documents.describe_task(Task(self.sample.data, Constraint(*self[1:]), options))


def stand_in(*public: type) -> None:
    """Give each module of an earlier release every class that it may be asked for."""
    own = Sample, GrowthSummary, Model, namedtuple("Keys", "kind request table", defaults=[None])
    moved = Axis, IntegerAxis, LogAxis, TimeAxis, Curve, Yardstick, Correlation, Diagnosis
    classes = {each.__name__: each for each in (*own, *moved, *public)}
    classes |= dict.fromkeys(["Smoothing", "Solution", "Culture"], Fields) | {"Rows": Observations}
    classes |= {"Estimate": Solved, "Result": Result}
    for name in _MODULES.split():
        module = sys.modules[f"sshape.{name}"] = ModuleType(f"sshape.{name}")
        vars(module).update(classes, GrowthTable=classes["AssayTable"])


_MODULES = """_axis _backend _certificate _cone _cross_validation _curve _estimate _model _rows
_sample _time_axis _batch._comparing._comparison _batch._growth_table _batch._results
_chains._correlation _checking._cross_validation _dispatch._backend _fitting._solution
_geometry._certificate _geometry._cone _geometry._curve _growth._culture _growth._report
_data._time_axis _inference._flags _profile"""


def describe_outcome(outcome: Outcome) -> Document:
    """An assay's results are kept, and never worked out again."""
    results = outcome.results
    curves = [(r.name, r.about, r.summary and _describe(r.summary), r.error) for r in results]
    pictures, schema = list(map(tuple, outcome.pictures)), results[0].schema._asdict()
    return outcome._asdict() | {"results": curves, "pictures": pictures, "schema": schema}


def restore_outcome(state: Document) -> Outcome:
    schema, results = Schema(**state.pop("schema")), []
    for name, about, own, error in state["results"]:
        summary = own and _restore(own, schema, restore_data(own["data"], _SOURCE))
        results.append(Result(name, about, schema, summary, error))
    pictures = [Picture(*each) for each in state.get("pictures", ())]
    return Outcome(**state)._replace(results=results, pictures=pictures)


def upgrade_growth(state: Document, schema: Schema) -> Document:
    """From the growth tables of 0.3, and of 0.2, whose private objects `_pickles` stands in for."""
    if "_results" in state:
        old = state["_results"].values()
        state = {"blank": state["_assumed"].removeprefix("blank: ")}
        state["curves"] = [(*r[:2], r.schema.table, r.error or r.summary.describe()) for r in old]
        state["level"] = next((r.summary.confidence for r in old if r.summary), None)
    schema = schema._replace(level=state["level"], table=state["curves"][0][2])
    curves = [
        (name, about, None, own)
        if isinstance(own, SShapeError)
        else (name, about, _culture(own, schema), None)
        for name, about, _, own in state["curves"]
    ]
    said, assumed = state.get("said", ())[:-1], {"blank": state["blank"]}
    return {"schema": schema._asdict(), "results": curves, "assumed": assumed, "said": said}


def _culture(old: Document, schema: Schema) -> Document:
    def cells(stored: Document) -> Document:
        return {q.key: Estimate(*stored.get(q.key, ())) for q in schema.quantities}

    data, facts = restore_data(old, _SOURCE), {"time_unit": old["time_unit"]}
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


def _describe(summary: Summary, is_phase: bool = False) -> Document:
    return {name: getattr(summary, name) for name in _AS_THEY_ARE} | {
        "data": None if is_phase else describe_data(summary.data),
        "chain": summary.chain and describe_chain(summary.chain),
        "phases": [_describe(phase, is_phase=True) for phase in summary.phases],
    }


def _restore(own: Document, schema: Schema, data: CanonicalData) -> Summary:
    chain = restore_chain(own["chain"], _SOURCE) if own.get("chain") else None
    phases = [_restore(each, schema, data) for each in own.get("phases", ())]
    kept = {name: own[name] for name in _AS_THEY_ARE if name in own}
    return Summary(schema, data, chain=chain, phases=phases, **kept)
