"""Run an assay on a file or a frame, and turn what it finds into what every output reads."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._batch._faint import flag_faint_curves
from sshape._batch._jobs import map_jobs
from sshape._batch._read import Sources, as_sources, described_frame, lone_frame
from sshape._batch._table import AssayTable, account_of
from sshape._data._arrays import Array, DataFrame, Frame
from sshape._data._axis import Axis, LogAxis
from sshape._errors import InputError, SShapeError, as_own, listed
from sshape._experiment import _frames
from sshape._experiment._assay import Assay, Chart, Findings, needs_of, schema_of
from sshape._experiment._curves import curves_of
from sshape._experiment._experiment import Experiment
from sshape._experiment._readings import Readings, in_floats, task_of
from sshape._experiment._settings import ARGUMENTS, Settings
from sshape._experiment._times import in_hours
from sshape._inference._advice import advise
from sshape._inference._diagnosis import diagnose
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._jackknife import folds, jackknifed
from sshape._inference._places import NO_SIGNAL
from sshape._inference._summarising import fitting_notes
from sshape._inference._summary import Layer, Listing, Result, Schema, Summary
from sshape._rendering._picture import Outcome, Picture
from sshape._solving._registry import offered_assays

_CUTTING = "x", "y", "by", "weights", "trials"  # the arguments by which a frame is cut into curves
_OF_DESIGNS = "layout", "where", "blank", "untreated", "lower", "upper", "amount", "pool", "keep"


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
    data: Sources,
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
    data : path, list of paths, or data frame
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
    if not isinstance(name, type) and name not in assays():
        raise InputError(f"there is no assay named {name!r}; choose from {listed([*assays()])}")
    kind = name if isinstance(name, type) else assays()[name]
    reading = {key: options.pop(key) for key in options.keys() & ARGUMENTS - kind.options().keys()}
    assay = kind(level, **options)
    experiment, curves, frame = _read(assay, data, assay.reading() | reading)
    if on_read and frame is not data:
        on_read(frame)

    assay.standards_column = experiment.standards
    curves = [_for_assay(assay, curve) for curve in curves]
    failed = {place: curve for place, curve in enumerate(curves) if curve.error}
    curves = [curve for curve in curves if not curve.error]
    curves = assay.prepare(curves) if curves else []
    outcomes = map_jobs(partial(measured, assay), curves, n_jobs, progress)
    pairs = list(zip(curves, outcomes, strict=True))
    parts = list(assay.conclude([(c, found) for c, found in pairs if isinstance(found, Findings)]))

    shows_intervals = assay.always_gives_intervals or level is not None
    schema = schema_of(assay, shows_intervals, experiment.contents.table)
    results = [_result(curve, found, schema) for curve, found in pairs]
    for place, curve in failed.items():
        results.insert(place, _result(curve, InputError(curve.error), schema))
    flag_faint_curves(results)
    account = account_of(frame)._replace(
        command=assay.name,
        steps=[*experiment.steps, *assay.steps],
        design=experiment.design_rows(),
        wells={curve.name: list(curve.wells) for curve in curves},
    )
    return AssayTable(concluded(Outcome(results, account), assay, parts))


def _read(
    assay: Assay, data: Sources, arguments: Mapping[str, Any]
) -> tuple[Experiment, list[Readings], Frame]:
    """The experiment, its curves, and the frame that says what was read."""
    axis = None if assay.axis == "number" else assay.axis
    sources = as_sources(data)
    frame = lone_frame(sources)
    if frame is None or not _is_cut(frame, assay, arguments):
        settings = Settings.of(**{"axis": axis, **arguments})
        experiment = Experiment.read(sources, settings, needs_of(assay))
        curves = curves_of(experiment)
        return experiment, curves, described_frame(experiment, curves)

    for key in arguments.keys() - {*_CUTTING, *_OF_DESIGNS}:
        raise InputError(f"{key!r} is for reading a file; pass a path, or use sshape.read")
    cutting = {key: arguments[key] for key in _CUTTING if arguments.get(key) is not None}
    settings = Settings.of(axis=axis, **{k: v for k, v in arguments.items() if k in _OF_DESIGNS})
    experiment = Experiment.of_curves(_frames.split(frame, **cutting), settings, needs_of(assay))
    return experiment, curves_of(experiment), frame


def _is_cut(frame: Frame, assay: Assay, arguments: Mapping[str, Any]) -> bool:
    """Whether it needs no reader to tell its columns apart."""
    x = arguments.get("x", "x")
    has_x = x in _frames.AnyFrame(frame, [x])
    return has_x and (assay.axis in ("number", "time") or _frames.is_from_read(frame))


def _for_assay(assay: Assay, curve: Readings) -> Readings:
    """With floats for x and y, and with its rows of all the columns of its frame."""
    curve = in_floats(in_hours(curve) if assay.axis == "time" else curve)
    cells = {"curve": curve.name, **curve.about}
    columns = {heading: np.full(len(curve.y), cell, object) for heading, cell in cells.items()}
    columns |= {"x": curve.x, "y": curve.y, **curve.columns}
    return replace(curve, log_x=assay.axis == "dose", columns=columns)


def _result(curve: Readings, found: Findings | SShapeError, schema: Schema) -> Result:
    result = Result(curve.name, dict(curve.about), schema)
    if isinstance(found, SShapeError):
        return result._replace(error=found)
    try:
        return result._replace(summary=summary_of(curve, found, schema))
    except Exception as error:
        return result._replace(error=as_own(error))


def measured(assay: Assay, curve: Readings) -> Findings | SShapeError:
    """A pooled curve's intervals also allow for how its replicates differ."""
    try:
        found, others = assay.measure(curve), list(_without_each(assay, curve))
        for key, _, kind, *_ in assay.quantities if others else ():
            own, *rest = (each.estimates.get(key, Estimate()) for each in (found, *others))
            if kind is Dimension.POSITION and curve.log_x:
                kind = Dimension.FACTOR
            found.estimates[key] = jackknifed(own, rest, kind, assay.level)
        return found
    except Exception as error:  # no curve's failure costs another's result
        return as_own(error)


def _without_each(assay: Assay, curve: Readings) -> Iterator[Findings]:
    for turn in [] if curve.replicates is None else folds(list(map(str, curve.replicates))):
        with suppress(InputError):
            yield assay.measure(replace(curve.rows(~turn), replicates=None))


def summary_of(curve: Readings, found: Findings, schema: Schema) -> Summary:
    chain = found.fit._chain if found.fit else None
    data = chain.data if chain and found.fitted is None else task_of(curve, {}).data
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
