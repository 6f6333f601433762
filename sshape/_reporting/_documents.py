"""Fits and problems as versioned documents of plain values, for saved fits and for pickles.

The format is in docs/api.md. Every release reads every version.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any, TypeAlias

import numpy as np

from sshape._data._arrays import Array, freeze
from sshape._data._axis import Axis, IntegerAxis, LogAxis
from sshape._data._canonical import CanonicalData
from sshape._data._observations import read_observations
from sshape._data._options import INFLECTED, Constraint, Options, resolve_direction
from sshape._data._time_axis import TimeAxis
from sshape._errors import InputError, require_choice
from sshape._fitting._rise_fall import joined
from sshape._fitting._smooth._choice import smoothed_phases
from sshape._fitting._solution import Smoothing, Solution, Yardstick
from sshape._fitting._task import Task
from sshape._geometry._certificate import Certificate
from sshape._geometry._curve import Curve
from sshape._geometry._search import squares
from sshape._reporting._audit import audit, audit_rss, audit_smooth_curve, require
from sshape._reporting._summary import finite

#: Columns are arrays when a document is made, and lists when it comes back from JSON.
Document: TypeAlias = dict[str, Any]

FORMAT, _NEWEST = "sshape.fit", 2
_AXES = {"number": Axis, "integer": IntegerAxis, "log": LogAxis, "time": TimeAxis}


def describe_data(data: CanonicalData) -> Document:
    """The part that every document has."""
    rows = data.observations
    kind = next(name for name, cls in _AXES.items() if type(rows.axis) is cls)
    return {
        "format": FORMAT,
        "version": 1,
        "axis": {"kind": kind, **asdict(rows.axis)},
        "labels": rows.labels,
        "rows": {"x": rows.x, "y": rows.y, "weights": rows.weights},
    } | ({} if rows.outliers is None else {"outliers": rows.outliers.tolist()})


def describe_task(task: Task) -> Document:
    options = task.options._replace(inflection=task.constraint.inflection)
    return describe_data(task.data) | options._asdict()


def describe_solution(solution: Solution) -> Document:
    """Version 1 if that can hold the solution, so that the first release can still read it."""
    document, exact = describe_data(solution.data), solution.exact
    document["rows"]["fitted"] = exact.fitted
    document |= _describe_exact(exact) | _describe_smoothing(solution)
    if solution.phases:
        document["phases"] = [
            _describe_exact(phase.exact) | _describe_smoothing(phase) for phase in solution.phases
        ]
    if exact.yardstick and np.isfinite(exact.yardstick).all():
        document["yardstick"] = list(exact.yardstick)
    if solution.smoothing or solution.phases or "outliers" in document:
        document["version"] = 2
    return document


def _describe_exact(solution: Solution) -> Document:
    return {
        "shape": solution.shape,
        "direction": solution.direction,
        "backend": solution.backend,
        "inflection": solution.inflection,
        "inflection_fixed": solution.fixed,
        "rss": finite(solution.rss),
        "certificate": solution.certificate and asdict(solution.certificate),
        "knots": {"x": solution.curve.x, "y": solution.curve.y},
    }


def _describe_smoothing(solution: Solution) -> Document:
    smoothing = solution.smoothing
    if smoothing is None or solution.phases:
        return {}
    if smoothing.kept_because:
        return {"smooth": {"kept_because": smoothing.kept_because}}
    figures = {"inflection": solution.inflection, "free_values": smoothing.free_values}
    curve = {"rss": finite(solution.rss), "knots": solution.curve._asdict()}
    return {"smooth": {"kept_because": None, **figures, **curve}}


def restore_data(document: Document, source: str) -> CanonicalData:
    """`source` is what to call the document in an error."""
    version = document.get("version")
    if isinstance(version, int) and version > _NEWEST:
        raise InputError(
            f"{source} has format version {version}, from a newer sshape than this one, which "
            f"reads up to version {_NEWEST}; upgrade sshape"
        )
    with _reading(source):
        require(version in range(1, _NEWEST + 1), "its version is not valid")
        given, (x_label, y_label) = document["rows"], map(str, document["labels"])
        weights = None if given["weights"] is None else _column(given["weights"])
        options = Options(nan_policy="omit")
        rows = read_observations(_column(given["x"]), _column(given["y"]), weights, options)
        if "outliers" in document:
            rows = rows.without(np.array(document["outliers"], dtype=np.intp))
        axis = _axis(**document["axis"])
        return CanonicalData(rows._replace(axis=axis, labels=(x_label, y_label)))


def restore_task(document: Document, source: str) -> Task:
    data, options = restore_data(document, source), Options.among(document)
    direction = resolve_direction(options.shape, options.direction)
    return Task(data, Constraint(options.shape, direction, document["inflection"]), options)


def restore_solution(document: Document, source: str) -> Solution:
    data = restore_data(document, source)
    with _reading(source):
        fitted = _column(document["rows"]["fitted"])
        require(
            fitted.shape == data.observations.x.shape, "it does not have one fitted value a row"
        )
        levels, used = np.empty(len(data.design)), data.observations.used_rows()
        levels[slice(None) if data.groups is None else data.groups] = fitted[used]
        if document["shape"] == "rise-fall":
            solution = _rise_and_fall(document["phases"], data, levels)
        else:
            solution = _solution(document, data, levels)
        if "yardstick" in document:
            solution.exact.yardstick = Yardstick(*map(float, document["yardstick"]))
        return solution


def _rise_and_fall(documents: list[Document], data: CanonicalData, levels: Array) -> Solution:
    gap = int(data.design.searchsorted(documents[0]["knots"]["x"][-1], "right"))
    sides = [(0, gap), (gap, len(levels))]
    parts = [(part, levels[slice(*side)]) for side in sides if (part := data.part(*side))]
    phases = [_solution(each, *part) for each, part in zip(documents, parts, strict=True)]
    exact = joined(data, [phase.exact for phase in phases])
    return smoothed_phases(exact, phases) if phases[0].smoothing else exact


def _smoothed(exact: Solution, document: Document) -> Solution:
    if document["kept_because"] is not None:
        return replace(exact, smoothing=Smoothing(exact, str(document["kept_because"])))
    curve = Curve(*(_column(document["knots"][key]) for key in Curve._fields))
    smoothing = Smoothing(exact, free_values=float(document["free_values"]))
    audit_smooth_curve(curve, float(document["inflection"]), exact)
    smooth = exact.with_curve(curve, inflection=float(document["inflection"]), smoothing=smoothing)
    audit_rss(replace(smooth, rss=_rss(document)))
    return smooth


def _rss(document: Document) -> float:
    return math.inf if document["rss"] is None else float(document["rss"])


def _solution(document: Document, data: CanonicalData, levels: Array) -> Solution:
    shape, direction = document["shape"], document["direction"]
    require(resolve_direction(shape, direction) == direction != "auto", "it has no direction")
    x, y = (_column(document["knots"][key]) for key in "xy")
    require(len(x) == len(y) and np.isfinite(np.append(y, levels)).all(), "values are missing")
    inflection = document["inflection"]
    require((inflection is not None) == (shape in INFLECTED), "its inflection is not its shape's")
    require(inflection is None or math.isfinite(inflection), "its inflection is not a number")
    exact = Solution(
        data=data,
        shape=shape,
        direction=direction,
        backend=str(document["backend"]),
        inflection=None if inflection is None else float(inflection),
        fixed=bool(document["inflection_fixed"]),
        levels=levels,
        rss=_rss(document),
        misfit=squares(data.y, data.weights, data.canonical_levels(levels)),
        certificate=Certificate(**{k: float(v) for k, v in dict(document["certificate"]).items()}),
        given_curve=Curve(x, y),
    )
    audit(exact)
    return _smoothed(exact, document["smooth"]) if "smooth" in document else exact


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise InputError(f"{source} is damaged: {error} is missing or unknown") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{source} is damaged: {error}") from None


def _column(values: object) -> Array:
    column = np.array(values, dtype=np.float64)
    require(column.ndim == 1, "a list of numbers is something else")
    return freeze(column)


def _axis(kind: str, **fields: Any) -> Axis:
    require_choice("axis kind", kind, _AXES)
    axis: Axis = _AXES[kind](**fields)
    axis.plain(0.0)  # fails now, not later, if a field is wrong
    return axis
