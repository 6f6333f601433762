"""Fits and problems as versioned documents of plain values, for saved fits and for pickles.

The format is in docs/api.md. Every release reads every version.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any

import numpy as np

from sshape._data._arrays import Array, Document, FilePath, finite, freeze, squares
from sshape._data._axis import Axis, IntegerAxis, LogAxis, TimeAxis
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Known, read_observations
from sshape._data._options import CENTRED, CHAINED, SYMMETRIC, Options, orient, resolve_direction
from sshape._data._streams import read_at_most
from sshape._errors import ON_COMMAND_LINE, InputError, refused, require_choice
from sshape._estimators import _symmetric
from sshape._estimators._chain import Chain, Context
from sshape._estimators._correlation import Correlation
from sshape._estimators._exact import cone_of, oriented_y
from sshape._estimators._least_squares import mark_alone
from sshape._estimators._noise import Noise
from sshape._estimators._transition import Transition
from sshape._rendering._files import replacing
from sshape._solving._certificate import TOLERANCE, Certificate, certify_between
from sshape._solving._curve import Curve
from sshape._solving._registry import backends
from sshape._solving._solver import Solver
from sshape._task import Task

FORMAT, _NEWEST = "sshape.fit", 4
_STORED_AS = {"variance_slope": "tilt", "df": "freedom"}
_AXES = {"number": Axis, "integer": IntegerAxis, "log": LogAxis, "time": TimeAxis}
_MOST_BYTES = 2**30
_GLIMPSE = 4096  # bytes, enough to tell a JSON object from anything else
_EDITED = "so it was edited after it was saved; fit the data again"


def describe_data(data: CanonicalData) -> Document:
    """The part that every document has."""
    rows = data.observations
    kind = next(name for name, cls in _AXES.items() if type(rows.axis) is cls)
    document: Document = {
        "format": FORMAT,
        "version": 1,
        "axis": {"kind": kind, **asdict(rows.axis)},
        "labels": rows.labels,
        "rows": {"x": rows.x, "y": rows.y, "weights": rows.weights},
    }
    if rows.outliers is not None:
        document |= {"version": 2, "outliers": rows.outliers.tolist()}
    if rows.replicates is not None:
        document |= {"version": 3, "replicates": rows.replicates.tolist()}
    if (known := rows.known) != Known():
        document |= {"version": 3, "known": known._asdict()}
        if known.cumulative or (known.trials and None in known[:2]):
            document["version"] = 4
        else:
            del document["known"]["cumulative"]
    return document


def describe_task(task: Task) -> Document:
    options = task.options._replace(inflection=task.constraint.inflection)
    return describe_data(task.data) | options._asdict() | {"trials": None}  # its weights have them


def describe_chain(chain: Chain) -> Document:
    """The earliest version that can hold the fit, so that earlier releases can still read it."""
    document, exact = describe_data(chain.data), chain.exact
    document["rows"]["fitted"] = exact.fitted
    document |= _describe_exact(exact) | {"shape": chain.shape}
    if chain.shape in CHAINED:
        phases = chain.phases
        document["phases"] = [_describe_exact(p.exact) | _describe_smooth(p.lead) for p in phases]
    else:
        document |= _describe_smooth(chain.lead)
    if chain.guessed:
        document["guessed"] = True
    if chain.shape == "auto":
        document["wanted"] = chain.wanted
    if context := chain.context:
        noise = {_STORED_AS.get(key, key): value for key, value in asdict(context.noise).items()}
        document["part"] = context._asdict() | {"noise": noise, "alone": chain.lead.alone}
    needs = {
        2: chain.source or chain.shape in CHAINED,
        3: chain.context or chain.shape == "auto",
        4: len(chain.transitions) > 4 or chain.shape == SYMMETRIC or chain.shape != exact.shape,
    }
    return document | {"version": max([document["version"], *filter(needs.get, needs)])}


def _describe_exact(chain: Chain) -> Document:
    return {
        "shape": chain.shape,
        "direction": chain.lead.direction,
        "backend": chain.backend,
        "inflection": chain.lead.inflection,
        "inflection_fixed": chain.lead.fixed,
        "rss": finite(chain.rss),
        "certificate": chain.certificate and asdict(chain.certificate),
        "knots": {"x": chain.curve.x, "y": chain.curve.y},
    }


def _describe_smooth(part: Transition) -> Document:
    if not part.smoothed:
        return {"smooth": {"kept_because": part.kept_because}} if part.kept_because else {}
    figures = {"inflection": part.inflection, "free_values": part.free_values}
    curve = {"rss": finite(part.rss), "knots": part.curve._asdict()}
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
        if "replicates" in document:
            require(len(document["replicates"]) == len(rows.x), "it does not have one run a row")
            rows = rows.pooled_from(document["replicates"])
        axis, known = _axis(**document["axis"]), _known(**document.get("known", {}))
        return CanonicalData(rows._replace(axis=axis, labels=(x_label, y_label), known=known))


def restore_chain(document: Document, source: str) -> Chain:
    data = restore_data(document, source)
    with _reading(source):
        fitted = _column(document["rows"]["fitted"])
        require(len(fitted) == len(data.observations.x), "it does not have one fitted value a row")
        levels, used = np.empty(len(data.design)), data.observations.used_rows()
        levels[slice(None) if data.groups is None else data.groups] = fitted[used]
        if document["shape"] in CHAINED:
            parts = list(_phases(documents := document["phases"], data, levels))
        else:
            parts, documents = [_exact(document, data, levels)], [document]
        mark_alone(parts)
        name = str(document["backend"])
        chain = Chain(data, document["shape"], tuple(parts), name, partial(_solver, name))
        chain.wanted, chain.guessed = document.get("wanted"), "guessed" in document
        if "part" in document:
            parts[0].alone = bool(document["part"]["alone"])
            chain.context = _context(**document["part"])
        if "smooth" not in documents[0]:
            return chain
        return chain.smoothed_as([*map(_smoothed, parts, (own.get("smooth") for own in documents))])


def _solver(name: str) -> Solver:
    """The backend that made a fit, if it is installed here."""
    return Solver(name if name in backends() else None)


def _known(lower: Any = None, upper: Any = None, trials: Any = 0, cumulative: Any = 0) -> Known:
    low, high = (None if level is None else float(level) for level in (lower, upper))
    return Known(low, high, bool(trials), bool(cumulative))


def _context(noise: Document, follows: object, precedes: object, alone: object) -> Context:
    binomial, *numbers, alike = (noise[_STORED_AS.get(f.name, f.name)] for f in fields(Noise))
    found = Noise(bool(binomial), *map(float, numbers), Correlation(*map(float, alike)))  # type: ignore[call-arg, arg-type]
    return Context(found, bool(follows), bool(precedes))


def _phases(documents: list[Document], data: CanonicalData, levels: Array) -> Iterator[Transition]:
    start = 0
    for document in documents:
        stop = int(data.design.searchsorted(document["knots"]["x"][-1], "right"))
        require(start < stop, "its phases are not in order")
        yield _exact(document, data.part(start, stop), levels[start:stop])
        start = stop
    require(start == len(levels), "its phases do not cover its data")


def _smoothed(exact: Transition, document: Document | None) -> Transition:
    if document is None:
        return exact
    if document["kept_because"] is not None:
        return replace(exact, kept_because=str(document["kept_because"]))
    curve = Curve(*(_column(document["knots"][key]) for key in Curve._fields))
    inflection = float(document["inflection"])
    audit_smooth_curve(curve, inflection, exact)
    smooth = exact.smoothed_as(curve, inflection, float(document["free_values"]))
    audit_rss(smooth, _rss(document))
    return smooth


def _rss(document: Document) -> float:
    return math.inf if document["rss"] is None else float(document["rss"])


def _exact(document: Document, data: CanonicalData, levels: Array) -> Transition:
    shape, direction = document["shape"], document["direction"]
    require(resolve_direction(shape, direction) == direction != "auto", "it has no direction")
    x, y = (_column(document["knots"][key]) for key in "xy")
    require(len(x) == len(y) and np.isfinite(np.append(y, levels)).all(), "values are missing")
    inflection = document["inflection"]
    has_one = shape in CENTRED or "smooth" in document  # a smooth half of an S has it at one end
    require((inflection is not None) == has_one, "its inflection is not its shape's")
    require(inflection is None or math.isfinite(inflection), "its inflection is not a number")
    place, fixed = inflection and float(inflection), bool(document["inflection_fixed"])
    misfit = squares(data.y, data.weights, data.canonical_levels(levels))
    proof = Certificate(**{k: float(v) for k, v in dict(document["certificate"]).items()})
    found = levels, _rss(document), misfit, proof, Curve(x, y)
    audit(exact := Transition(data, shape, direction, place, fixed, *found))
    return exact


@contextmanager
def _reading(source: str) -> Iterator[None]:
    with refused(f"{source} is damaged", TypeError, ValueError, IndexError, OverflowError):
        try:
            yield
        except KeyError as error:
            raise ValueError(f"{error} is missing or unknown") from None


def _column(values: object) -> Array:
    column = np.array(values, dtype=np.float64)
    require(column.ndim == 1, "a list of numbers is something else")
    return freeze(column)


def _axis(kind: str, **stored: Any) -> Axis:
    require_choice("axis kind", kind, _AXES)
    axis: Axis = _AXES[kind](**stored)
    axis.plain(0.0)  # fails now, not later, if a field is wrong
    return axis


def write(chain: Chain, path: FilePath) -> None:
    def listed(values: Array) -> object:
        return np.where(np.isfinite(values), values, np.array(None)).tolist()

    text = json.dumps(describe_chain(chain), allow_nan=False, default=listed).encode()
    if len(text) >= _MOST_BYTES:
        raise InputError(f"cannot write {path}: a saved fit may be 1 GiB at most; keep its knots")
    with replacing(path) as file:
        file.write(text + b"\n")


def read(path: FilePath) -> Chain:
    document = _parse(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        way = "--save" if ON_COMMAND_LINE.get() else "Fit.save"
        raise InputError(f"{path} is not a saved sshape fit; make one with {way}")
    return restore_chain(document, str(path))


def _parse(path: FilePath) -> object:
    with refused(f"cannot read {path}", OSError), open(path, "rb") as file:
        start = file.peek(_GLIMPSE)[:_GLIMPSE]
        if start and not start.isspace() and b"{" not in start:
            return None
        content = read_at_most(file, _MOST_BYTES)
    if content is None:
        raise InputError(f"{path} is larger than a saved fit may be, 1 GiB")
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        if FORMAT.encode() in content[:100] or not content.strip():
            raise InputError(f"{path} is truncated or damaged; save the fit again") from None
        return None


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def audit(fit: Transition) -> None:
    """Raise a `ValueError` that names what does not agree."""
    data, curve = fit.data, fit.curve
    in_order = (curve.x[1:] > curve.x[:-1]).all()
    spans = (curve.x[[0, -1]] == data.design[[0, -1]]).all()
    at_points = fit.shape == SYMMETRIC or np.isin(curve.x, data.design).all()
    require(in_order and spans and at_points, "its knots do not match its data")
    # Values were stored in the caller's units, which rounds them if y is far from zero.
    tolerance = TOLERANCE + 4 * fit.rounding
    apart = np.abs(data.canonical_lengths(curve.at(data.design) - fit.levels)).max()
    require(apart <= tolerance, f"its knots do not match its fitted values, {_EDITED}")
    require(_violation(fit) <= tolerance, f"its data fail its certificate, {_EDITED}")
    audit_rss(fit, fit.rss)


def audit_smooth_curve(curve: Curve, inflection: float, exact: Transition) -> None:
    x, y, bends = curve
    whole = bends is not None and len(x) == len(y) == len(bends) + 1
    require(whole and np.isfinite(y).all(), "values are missing from its smooth curve")
    spans = (x[1:] > x[:-1]).all() and (x[[0, -1]] == exact.data.design[[0, -1]]).all()
    require(spans and inflection in x, "its smooth curve does not match its data")
    outwards = np.where(x[:-1] < inflection, 1, -1) * np.asarray(bends)
    is_s = curve.is_monotone and ((outwards >= 0) & (outwards <= 1)).all()
    require(is_s, f"its smooth curve is not an S, {_EDITED}")


def _violation(fit: Transition) -> float:
    data, shape, direction = fit.data, fit.shape, fit.direction
    cone = cone_of(data, shape, direction, fit.inflection)
    sign, y = orient(shape, direction).sign, oriented_y(data, shape, direction)
    fitted = sign * data.canonical_levels(fit.levels)
    if shape == SYMMETRIC:
        centre = np.array(fit.inflection)
        height = sign * float(data.canonical_levels(fit.curve.at(centre)))
        place = data.place(float(centre))
        return _symmetric.violation(data, y, fitted, place, height, fit.rounding)
    proof = certify_between(cone, y, data.weights, fitted, data.bounds(sign), fit.rounding)
    return float(max(vars(proof).values()))


def audit_rss(fit: Transition, rss: float) -> None:
    data, tolerance = fit.data, TOLERANCE + 4 * fit.rounding
    if data.raised_weights:  # then the RSS is under other weights than the misfit
        return
    slack, root = tolerance * math.sqrt(data.weights.sum()), math.sqrt(fit.misfit)
    least, most = data.total(max(root - slack, 0) ** 2), data.total((root + slack) ** 2)
    agrees = least * (1 - TOLERANCE) <= rss <= most * (1 + TOLERANCE)
    require(agrees, f"its RSS is not that of its data, {_EDITED}")
