"""Run an assay on a file or a frame, and turn what it finds into what every output reads."""

import inspect
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._batch._assay import Assay, Chart, Findings, Readings, schema_of
from sshape._batch._frames import AnyFrame, CurveData, split, with_levels
from sshape._batch._jobs import map_jobs
from sshape._batch._table import AssayTable, said_of
from sshape._data._arrays import Array, DataFrame, FilePath, Frame, column, is_missing
from sshape._data._axis import Axis, Labelled, LogAxis, TimeAxis, infer_time_axis
from sshape._data._units import unit_in, with_unit, without_unit
from sshape._errors import InputError, SShapeError, as_own, listed
from sshape._inference._diagnosis import advise, diagnose
from sshape._inference._estimate import Dimension, Estimate, Note, Quantity
from sshape._inference._intervals import turns
from sshape._inference._measures import across, fitting_notes
from sshape._inference._places import NO_SIGNAL
from sshape._inference._summary import Layer, Listing, Result, Schema, Summary
from sshape._reading._cutting._controls import Blank, Plate, blank_finder
from sshape._reading._frame import CURVE, REPLICATE, SETTINGS, STARTED
from sshape._reading._read import read
from sshape._reading._table import FormatOptions
from sshape._rendering._picture import Outcome, Picture
from sshape._solving._registry import offered_assays

_OF_FRAMES = "x", "y", "by", "weights"
_HOUR, _DAY = 3600, 86400
_LATE = 3  # steps. A clock that starts later than this, and than an hour, shows the time of day


def assays() -> dict[str, type[Assay]]:
    """Return the registered assays by name.

    Examples
    --------
    >>> "growth" in sshape.assays()
    True
    """
    return offered_assays()


def analyse(
    name: str | type[Assay],
    data: Frame | FilePath,
    *,
    level: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    on_read: Callable[[DataFrame], object] | None = None,
    **options: Any,
) -> AssayTable:
    """Analyse an experiment, as the command of that name does.

    Parameters
    ----------
    name : str or type
        One of `assays`, or a subclass of `Assay`.
    data : path or data frame
    level : float, optional
        Of the intervals; by default 0.95.
    n_jobs, progress
        As for `fit_table`.
    on_read : callable, optional
        It is given what was read from a path, before any work is done.
    **options
        The assay's own, and those of `read`. A frame from `read` is taken as `fit_table` takes it.

    Examples
    --------
    >>> culture = {"x": range(9), "y": [1, 1, 2, 4, 8, 16, 28, 31, 32]}
    >>> table = sshape.analyse("growth", culture, blank=0)
    >>> round(table["y"]["doubling_time"], 1)
    1.0
    """
    of_files = {*inspect.signature(read).parameters, *FormatOptions.__annotations__}
    if not isinstance(name, type) and name not in assays():
        raise InputError(f"there is no assay named {name!r}; choose from {listed([*assays()])}")
    kind = name if isinstance(name, type) else assays()[name]
    how = {key: options.pop(key) for key in options.keys() & of_files - kind.options().keys()}
    assay = kind(level, **options)
    if isinstance(data, str | os.PathLike) or not _is_cut(data, kind, how):
        frame, how = assay.read(data, **assay.reading() | how), {}
        if on_read:
            on_read(frame)
    elif unused := [key for key in how if key not in _OF_FRAMES]:
        raise InputError(f"{unused[0]!r} is for reading a file; pass a path, or use sshape.read")
    else:
        frame, how = data, assay.reading() | how
    curves, failed, table = _readings(assay, frame, how)
    schema = schema_of(assay, assay.always_gives_intervals or level is not None, table)
    outcomes = map_jobs(partial(measured, assay), curves, n_jobs, progress)
    pairs = list(zip(curves, outcomes, strict=True))
    parts = list(assay.conclude([(c, found) for c, found in pairs if isinstance(found, Findings)]))
    results = [_result(curve, found, schema) for curve, found in pairs]
    for place, curve, error in failed:
        results.insert(place, Result(curve.name, curve.about, schema, error=error))
    return AssayTable(concluded(Outcome(results, said_of(frame)), assay, parts))


def _is_cut(frame: Frame, assay: type[Assay], how: Mapping[str, Any]) -> bool:
    """Whether it needs no reader to tell its columns apart."""
    table = AnyFrame(frame, [how.get("x", "x")])
    is_read = CURVE in table and "x" in table and "y" in table
    return how.get("x", "x") in table and (assay.axis in ("number", "time") or is_read)


def _readings(
    assay: Assay, frame: Frame, how: Mapping[str, Any]
) -> tuple[list[Readings], list[tuple[int, CurveData, InputError]], str | None]:
    """The curves that are ready to be measured, those that are not, and the name of their table."""
    x, y, by, weights = how.get("x", "x"), how.get("y", "y"), how.get("by"), how.get("weights")
    curves, table, source = split(frame, x, y, by, weights, False, how.get("trials"))
    curves = with_levels(curves, how.get("lower"), how.get("upper"))
    curves = list(map(in_hours, curves)) if assay.axis == "time" else curves
    blanks: Sequence[Blank | None] = [curve.blank for curve in curves]
    if how.get("blank") is not None:
        wells = [c.as_well()._replace(blank=b) for c, b in zip(curves, blanks, strict=True)]
        blanks = blank_finder(how["blank"])(Plate(wells), wells)
    columns = {str(name): source[name].to_numpy() for name in source if name not in SETTINGS}
    ready, failed = [], []
    for place, (each, blank) in enumerate(zip(curves, blanks, strict=True)):
        try:
            ready.append(_as_readings(each, columns, log_x=assay.axis == "dose", blank=blank))
        except InputError as error:
            failed.append((place, each, error))
    ready = assay.prepare(ready) if ready else ready
    return ready, failed, table


def _as_readings(curve: CurveData, columns: Mapping[str, Any], **more: Any) -> Readings:
    if curve.error:
        raise InputError(curve.error)
    x = curve.x_as_floats()

    def numbers(name: str, values: Any) -> Any:
        return None if values is None else np.broadcast_to(Axis().locate(name, values), x.shape)

    return Readings(
        curve.name,
        curve.about,
        x,
        numbers(curve.y.name, curve.y.values),
        (curve.x.name, curve.y.name),
        {name: cells[curve.rows] for name, cells in columns.items()},
        time_unit=curve.time_unit,
        trials=numbers("trials", curve.trials),
        weights=numbers("weights", curve.weights),
        lower=curve.lower,
        upper=curve.upper,
        replicates=curve.settings.get(REPLICATE),
        notes=curve.notes,
        **more,
    )


def _result(curve: Readings, found: Findings | SShapeError, schema: Schema) -> Result:
    result = Result(curve.name, dict(curve.about), schema)
    if isinstance(found, SShapeError):
        return result._replace(error=found)
    try:
        return result._replace(summary=summary_of(curve, found, schema))
    except Exception as error:
        return result._replace(error=as_own(error))


def in_hours(curve: CurveData) -> CurveData:
    """Elapsed times count from 0, and others from the first reading. Bare numbers stay so."""
    label, (values, mask) = curve.x.name, column(curve.x.name, curve.x.values)
    try:
        axis = infer_time_axis(values if mask is None else values[~mask], False)
        x = curve.x_as_floats() if axis is None else axis.locate(label, curve.x.values)
    except InputError as error:
        return curve._replace(error=curve.error or str(error))
    unit, origin = unit_in(label), None
    if axis:
        started = curve.settings.get(STARTED, [None])[0]
        first = 0.0 if is_missing(started) else float(axis.locate(label, started))
        if axis.dates or _is_time_of_day(axis, x, first):
            x, origin = x - first, None if axis.dates else axis.text(first)
        else:
            x = x + axis.head_start
    elif unit and unit.kind == "time":
        x = x * unit.size
    else:
        return curve
    if axis or (unit and unit.symbol != "h"):
        label = with_unit(without_unit(label) if axis or "[" in label else "Time", "h")
    notes = [Note("times of day", f"hours count from {origin}", False)] if origin else []
    return curve._replace(x=Labelled(x / _HOUR, label), time_unit="h", notes=notes)


def _is_time_of_day(axis: TimeAxis, seconds: Array, first: float) -> bool:
    times = np.unique(seconds[np.isfinite(seconds)])
    if len(times) < 2 or times[-1] + axis.head_start >= _DAY:
        return False
    step = float(np.median(np.diff(times)))
    return axis.form == "time" or first + axis.head_start > max(_LATE * step, _HOUR)


def measured(assay: Assay, curve: Readings) -> Findings | SShapeError:
    """A pooled curve's intervals also allow for how its replicates differ."""
    try:
        found, others = assay.measure(curve), list(_without_each(assay, curve))
        for key, _, kind, *_ in assay.quantities if others else ():
            own, *rest = (each.estimates.get(key, Estimate()) for each in (found, *others))
            if kind is Dimension.POSITION and curve.log_x:
                kind = Dimension.FACTOR
            found.estimates[key] = across(own, rest, kind, assay.level)
        return found
    except Exception as error:  # no curve's failure costs another's result
        return as_own(error)


def _without_each(assay: Assay, curve: Readings) -> Iterator[Findings]:
    for turn in [] if curve.replicates is None else turns(list(map(str, curve.replicates))):
        with suppress(InputError):
            yield assay.measure(replace(curve.rows(~turn), replicates=None))


def summary_of(curve: Readings, found: Findings, schema: Schema) -> Summary:
    chain = found.fit._chain if found.fit else None
    data = chain.data if chain and found.fitted is None else curve._task().data
    axis, shows = data.observations.axis, schema.level is not None
    advice = dict(schema.advice) | (advise(chain, schema.advice) if chain else {})

    def summary(found: Findings) -> Summary:
        nothing = NO_SIGNAL if "no-signal" in found.flags else Estimate()
        full = _located(schema.quantities, defaultdict(lambda: nothing, found.estimates), axis)
        return Summary(
            schema,
            data,
            full if shows else {key: each.without_interval() for key, each in full.items()},
            facts={"time_unit": curve.time_unit, **found.facts},
            flags={flag: text for flag, text in advice.items() if flag in found.flags},
            in_full=None if shows else full,
            notes=found.notes,
        )

    names_outliers = chain and found.fitted is None and "outliers" in found.flags
    is_unfitted = found.fitted is None and not chain
    return replace(
        summary(found),
        chain=chain,
        notes=[*found.notes, *curve.notes, *(fitting_notes(chain, schema.level) if chain else ())],
        phases=list(map(summary, found.phases)),
        suspects=diagnose(chain).outliers if chain and names_outliers else (),
        fitted=np.full(len(curve.y), np.nan) if is_unfitted else found.fitted,
        layers=_on(axis, found.layers),
        caption=found.caption,
    )


def concluded(outcome: Outcome, assay: Assay, parts: Iterable[Listing | Chart]) -> Outcome:
    listings, pictures = [], []
    for part in parts:
        if isinstance(part, Listing):
            axis = LogAxis(None) if assay.axis == "dose" else Axis()
            rows = [{**row, **_located(part.quantities, row, axis)} for row in part.rows]
            listings.append(part._replace(rows=rows))
        else:
            x = np.concatenate([layer.x for layer in part.layers])
            axis = LogAxis.of(part.labels[0], x[np.isfinite(x)]) if part.log_x else Axis()
            pictures.append(Picture(axis, part.labels, _on(axis, part.layers), part.title))
    return outcome._replace(assumed=dict(assay.assumed), listings=listings, pictures=pictures)


def _located(quantities: Iterable[Quantity], found: Any, axis: Axis) -> dict[str, Estimate]:
    """Some estimates, with their positions as coordinates."""

    def place(x: float) -> float:
        return float(_coordinates(axis, np.array([x]))[0])

    positions = {q.key for q in quantities if q.dimension is Dimension.POSITION}
    return {k: found[k].map(place) if k in positions else found[k] for k, *_ in quantities}


def _on(axis: Axis, layers: Iterable[Layer]) -> list[Layer]:
    return [Layer(r, _coordinates(axis, x), np.asarray(y, float), name) for r, x, y, name in layers]


def _coordinates(axis: Axis, x: ArrayLike) -> Array:
    x = np.asarray(x, float)
    if not isinstance(axis, LogAxis):
        return x
    zero = -np.inf if axis.zero is None else axis.zero
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(x > 0, np.log10(x), np.where(x == 0, zero, -np.inf))
