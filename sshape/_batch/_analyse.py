"""Run an assay on files or on a frame."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sshape._batch._account import account_of
from sshape._batch._faint import flag_faint_curves
from sshape._batch._findings import concluded, measured, result_of
from sshape._batch._jobs import map_jobs
from sshape._batch._read import Sources, as_sources, described_frame, description_of, lone_frame
from sshape._batch._table import AssayTable
from sshape._data._arrays import DataFrame, Frame
from sshape._errors import InputError, listed
from sshape._experiment import _frames
from sshape._experiment._assay import Assay, Findings, needs_of, schema_of
from sshape._experiment._curves import curves_of
from sshape._experiment._experiment import Experiment
from sshape._experiment._readings import Readings, in_floats
from sshape._experiment._settings import ARGUMENTS, Settings
from sshape._experiment._times import in_hours
from sshape._rendering._outcome import Outcome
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
    analysis = Analysis(kind, data, level, options)
    if on_read and analysis.was_read:
        on_read(described_frame(analysis.experiment, analysis.curves))
    return analysis.run(n_jobs, progress)


class Analysis:
    """An assay with its curves, which have been read but not yet measured."""

    def __init__(
        self, kind: type[Assay], data: Sources, level: float | None, options: Mapping[str, Any]
    ) -> None:
        for_reading = ARGUMENTS - kind.options().keys()
        own_options = {key: value for key, value in options.items() if key not in for_reading}
        assay = self._assay = kind(level, **own_options)
        self._shows_intervals = assay.always_gives_intervals or level is not None
        arguments = assay.reading() | {key: options[key] for key in options.keys() & for_reading}

        axis = None if assay.axis == "number" else assay.axis
        sources = as_sources(data)
        frame = lone_frame(sources)
        #: Whether a reader told the columns apart, and not the caller.
        self.was_read = frame is None or not _is_cut(frame, assay, arguments)
        if frame is None or self.was_read:
            settings = Settings.of(**{"axis": axis, **arguments})
            self.experiment = Experiment.read(sources, settings, needs_of(assay))
        else:
            self.experiment = _of_cut_frame(frame, assay, axis, arguments)
        self.curves = curves_of(self.experiment)
        #: What was read, as a frame from `read` has it in its ``attrs``.
        self.description = getattr(frame, "attrs", {})
        if self.was_read:
            self.description = description_of(self.experiment, self.curves)

    def run(self, n_jobs: int | None, progress: bool) -> AssayTable:
        """A curve that could not be read, or that fails, keeps its place with its error."""
        assay = self._assay
        assay.standards_column = self.experiment.standards
        curves = [_for_assay(assay, curve) for curve in self.curves]
        unreadable = {place: curve for place, curve in enumerate(curves) if curve.error}
        curves = [curve for curve in curves if not curve.error]
        curves = assay.prepare(curves) if curves else []
        findings = map_jobs(partial(measured, assay), curves, n_jobs, progress)
        pairs = list(zip(curves, findings, strict=True))
        sound = [(curve, found) for curve, found in pairs if isinstance(found, Findings)]
        parts = list(assay.conclude(sound))

        schema = schema_of(assay, self._shows_intervals, self.experiment.contents.table)
        results = [result_of(curve, found, schema) for curve, found in pairs]
        for place, curve in unreadable.items():
            results.insert(place, result_of(curve, InputError(curve.error), schema))
        flag_faint_curves(results)
        account = account_of(self.description, self.experiment, curves)
        account = account._replace(command=assay.name, steps=assay.steps)
        return AssayTable(concluded(Outcome(results, account), assay, parts))


def _of_cut_frame(
    frame: Frame, assay: Assay, axis: str | None, arguments: Mapping[str, Any]
) -> Experiment:
    for key in arguments.keys() - {*_CUTTING, *_OF_DESIGNS}:
        raise InputError(f"{key!r} is for reading a file; pass a path, or use sshape.read")
    cutting = {key: arguments[key] for key in _CUTTING if arguments.get(key) is not None}
    of_design = {key: arguments[key] for key in _OF_DESIGNS if key in arguments}
    settings = Settings.of(axis=axis, **of_design)
    return Experiment.of_curves(_frames.split(frame, **cutting), settings, needs_of(assay))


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
