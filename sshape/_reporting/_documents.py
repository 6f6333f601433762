"""Saved fits: versioned JSON, whose format is in docs/api.md. Every release reads every version."""

import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sshape._data._arrays import Array, freeze
from sshape._data._axis import Axis, IntegerAxis, LogAxis
from sshape._data._canonical import Sample
from sshape._data._observations import read_rows
from sshape._data._shapes import INFLECTED, resolve_direction
from sshape._data._time_axis import TimeAxis
from sshape._errors import InputError, require_choice
from sshape._fitting._solution import Estimate
from sshape._geometry._certificate import Certificate
from sshape._geometry._curve import Curve
from sshape._geometry._search import squares
from sshape._output._files import replacing
from sshape._reporting._summary import finite

_FORMAT, _VERSION = "sshape.fit", 1
_AXES = {"number": Axis, "integer": IntegerAxis, "log": LogAxis, "time": TimeAxis}
_MOST_BYTES = 2**30


def write(estimate: Estimate, path: str | os.PathLike[str]) -> None:
    rows = estimate.sample.rows
    kind = next(name for name, cls in _AXES.items() if type(rows.axis) is cls)
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "shape": estimate.shape,
        "direction": estimate.direction,
        "backend": estimate.backend,
        "inflection": estimate.inflection,
        "inflection_fixed": estimate.fixed,
        "rss": finite(estimate.rss),
        "certificate": asdict(estimate.certificate),
        "axis": {"kind": kind, **asdict(rows.axis)},
        "labels": rows.labels,
        "knots": {"x": _listed(estimate.curve.x), "y": _listed(estimate.curve.y)},
        "rows": {
            "x": _listed(rows.x),
            "y": _listed(rows.y),
            "weights": None if rows.weights is None else _listed(rows.weights),
            "fitted": _listed(estimate.fitted),
        },
    }
    text = json.dumps(document, allow_nan=False).encode() + b"\n"
    if len(text) > _MOST_BYTES:
        raise InputError(f"cannot write {path}: a saved fit may be 1 GiB at most; keep its knots")
    with replacing(path) as file:
        file.write(text)


def read(path: str | os.PathLike[str]) -> Estimate:
    document = _parse(Path(path))
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(f"{path} is not a saved sshape fit; make one with Fit.save or --save")
    version = document.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer sshape than this one, which "
            f"reads up to version {_VERSION}; upgrade sshape"
        )
    try:
        _require(version == _VERSION, "its version is not valid")
        return _estimate(document)
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing or unknown") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _parse(path: Path) -> object:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is larger than a saved fit may be, 1 GiB")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        if _FORMAT.encode() in content[:100] or not content.strip():
            raise InputError(f"{path} is truncated or damaged; save the fit again") from None
        return None


def _estimate(document: dict[str, Any]) -> Estimate:
    shape, direction, given = document["shape"], document["direction"], document["rows"]
    _require(resolve_direction(shape, direction) == direction != "auto", "it has no direction")
    x_label, y_label = map(str, document["labels"])
    rows = read_rows(given["x"], given["y"], given["weights"], "omit")
    sample = Sample(rows._replace(axis=_axis(**document["axis"]), labels=(x_label, y_label)))

    fitted = np.array(given["fitted"], dtype=np.float64)
    _require(fitted.shape == rows.x.shape, "it does not have one fitted value a row")
    levels = np.empty(len(sample.design))
    places = slice(None) if sample.groups is None else sample.groups
    levels[places] = fitted if rows.used is None else fitted[rows.used]
    x, y = (freeze(np.array(document["knots"][key], dtype=np.float64)) for key in "xy")
    _require(len(x) == len(y) and np.isfinite(np.append(y, levels)).all(), "values are missing")
    in_order = (x[1:] > x[:-1]).all() and (x[[0, -1]] == sample.design[[0, -1]]).all()
    _require(in_order and np.isin(x, sample.design).all(), "its knots do not match its data")

    inflection, rss = document["inflection"], document["rss"]
    _require((inflection is not None) == (shape in INFLECTED), "its inflection is not its shape's")
    _require(inflection is None or math.isfinite(inflection), "its inflection is not a number")
    errors = sample.canonical_lengths(levels - sample.levels(sample.y))
    return Estimate(
        sample=sample,
        shape=shape,
        direction=direction,
        backend=str(document["backend"]),
        inflection=None if inflection is None else float(inflection),
        fixed=bool(document["inflection_fixed"]),
        levels=levels,
        rss=math.inf if rss is None else float(rss),
        misfit=squares(errors, sample.weights, 0.0),
        certificate=Certificate(**{k: float(v) for k, v in dict(document["certificate"]).items()}),
        saved_curve=Curve(x, y),
    )


def _axis(kind: str, **fields: Any) -> Axis:
    require_choice("axis kind", kind, _AXES)
    axis: Axis = _AXES[kind](**fields)
    axis.plain(0.0)  # fails now, not later, if a field is wrong
    return axis


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _listed(values: Array) -> list[float | None]:
    return [finite(value) for value in values.tolist()]
