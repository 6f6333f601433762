"""The contract with the plugin that reads files, and how several files become one set of wells."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypedDict

import numpy as np

from sshape._data._arrays import Array, FilePath, Frame, Mask
from sshape._data._axis import Column
from sshape._data._names import as_text
from sshape._errors import InputError, given, option
from sshape._experiment._readings import Cells, Readings, in_floats
from sshape._experiment._vocabulary import column_for
from sshape._solving._registry import offered_formats

Source = FilePath | Frame
_PACKED = ".gz", ".bz2", ".xz", ".zip"


class FileOptions(TypedDict, total=False):
    """What the user has said of how a file is written. The rest is found out."""

    sheet: str | None
    encoding: str | None
    delimiter: str | None
    header: int | None
    transpose: bool
    decimal: str | None
    date_order: str | None
    clock: str | None
    cells: str | None


class Request(NamedTuple):
    """Which readings of a file are wanted. The first fields are the arguments of `sshape.read`."""

    x: str | None = None
    y: Sequence[str] = ()
    weights: str | None = None
    trials: str | None = None  # a column, or failing that a number
    by: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = {}  # the values that each column may have
    table: str | int | None = None
    x_step: str | None = None
    log_x: bool = False
    pool: bool = False
    axis: str | None = None
    keep: Sequence[str] = ()
    file_options: FileOptions = {}  # noqa: RUF012

    #: Whether the design matters. Wells, plates and roles are then kept apart whatever `by` says,
    #: and those that `y` and `where` leave out are read too, as they may be controls.
    by_well: bool = False
    by_row: bool = False  # whether each row of a table is a well of its own
    has_layout: bool = False
    plates: Sequence[str] = ()  # that the layout names, and that may be tables of the file
    other_reads: Sequence[str] = ()  # tables that are wanted for another purpose

    @property
    def columns(self) -> list[str]:
        """The names that are most likely columns of the table. Others may be the layout's."""
        return [name for name in (self.x, *self.y, self.weights) if name is not None]

    @property
    def groups(self) -> list[str]:
        return [*self.by, *self.where]


class Contents(NamedTuple):
    """What was read from one file."""

    wells: list[Readings]
    by: Sequence[str] = ()  # the columns of the file by which they were cut
    filtered: Sequence[str] = ()  # the conditions of `where` that are on the file's own columns
    table: str | None = None  # its name, if it has one of its own or is one of several
    origin: str = ""  # such as "sheet 'Run 2', table 'GFP'"
    arrangement: str = "in columns"
    notes: Sequence[str] = ()  # what was assumed
    warnings: Sequence[str] = ()  # what is probably a mistake


class LayoutRow(NamedTuple):
    number: int  # in its file
    cells: Mapping[str, object]  # by heading, with None for an empty one


class Numbers(NamedTuple):
    """Cells that were read as numbers."""

    values: Array  # NaN for a missing one, and for a fault
    faults: Sequence[int]  # the cells that are not numbers
    unit: str  # if the cells have one


class Formats(Protocol):
    """What the hook ``sshape_formats`` returns: all that turns files into tidy readings."""

    def read(self, source: Source, request: Request) -> Contents:
        """The wells or curves of a file, or of a frame that is read as a file is."""

    def tables(self, path: FilePath, options: FileOptions) -> list[dict[str, Any]]:
        """What `sshape.tables` returns."""

    def layout(self, source: Source) -> list[LayoutRow]:
        """The rows of a layout. A column of wells is headed "well", and comes first."""

    def numbers(self, cells: Sequence[str]) -> Numbers:
        """Doses as people write them, such as "10 nM" or "1:100"."""

    def within(self, x: Cells, label: str, ends: Sequence[object], options: FileOptions) -> Mask:
        """Which values of x lie between two ends, as the user typed those."""

    def column(
        self,
        source: FilePath | Sequence[str],
        argument: str,
        name: str | None,
        usual: str,
        options: FileOptions,
    ) -> tuple[Column, dict[str, list[str]]]:
        """The column with the `name` given to `argument`, or else the `usual` one; and the rest."""


def formats() -> Formats:
    """The plugin's reader."""
    reader: Formats = offered_formats()
    return reader


def file_names(sources: Sequence[Source]) -> list[str | None]:
    """The stem of each file, after its folder if two files have the same stem."""
    paths = [Path(source) if isinstance(source, str | os.PathLike) else None for source in sources]
    known = [path.resolve() for path in paths if path]
    for file, count in Counter(known).items():
        if count > 1:
            raise InputError(f"{file.name} is given twice; its readings would count double")
    stems = Counter(map(_stem, known))
    names: list[str | None] = []
    for number, path in enumerate(paths, 1):
        if path is None or str(path) == "-":
            names.append(f"plate {number}" if len(paths) > 1 else None)
        elif stems[_stem(path)] > 1:
            names.append(path.as_posix())
        else:
            names.append(_stem(path))
    return names


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix in _PACKED else path.stem


def on_plates(files: Sequence[Sequence[Readings]], names: Sequence[str | None]) -> list[Readings]:
    """The wells of all the files, each with its plate: the one that its file says, or the file."""

    def own_plate(well: Readings) -> str:
        return well.plate or as_text(well.described("plate"))

    in_files = Counter(plate for wells in files for plate in set(map(own_plate, wells)))
    placed = []
    for wells, name in zip(files, names, strict=True):
        for well in wells:
            plate = own_plate(well) or name
            if own_plate(well) and in_files[own_plate(well)] > 1:
                plate = f"{name}: {plate}"
            about = well.about
            if len(files) > 1 or well.plate:
                heading = column_for(about, "plate") or "plate"
                about = {heading: plate, **{k: v for k, v in about.items() if k != heading}}
            placed.append(replace(well, plate=plate, about=about))
    return placed


def read_file(
    source: Source, request: Request, subtract: str | None, divide: str | None
) -> Contents:
    """A file's wells, less a second read of them, and over a third."""
    others = [name for name in (subtract, divide) if name is not None]
    contents = formats().read(source, request._replace(other_reads=others))
    wells = contents.wells
    for argument, name, operation in ("subtract", subtract, np.subtract), ("divide", divide, _over):
        if name is not None:
            second = _second_read(source, request, argument, name)
            wells = [_combined(well, second, argument, operation) for well in wells]
    return contents._replace(wells=wells)


def _second_read(
    source: Source, request: Request, argument: str, name: str
) -> dict[tuple[str, ...], Readings]:
    """A table of the same file, a column of the same table, or another file."""
    attempts = [(source, request._replace(table=name)), (source, request._replace(y=[name]))]
    if os.path.isfile(name):
        attempts.insert(0, (name, request._replace(table=None)))
    refusals = []
    for other_source, other_request in attempts:
        try:
            wells = formats().read(other_source, other_request).wells
        except InputError as refusal:
            refusals.append(refusal)
            continue
        if other_request.y == [name]:
            wells = [well for well in wells if well.labels[1] == wells[0].labels[1]]
        return {key: well for well in reversed(wells) for key in _identities(well, len(wells))}
    raise InputError(f"{given(argument, name)} is no table, column or file: {refusals[0]}")


def _identities(well: Readings, count: int = 0) -> list[tuple[str, ...]]:
    """By which a well is found in another read, the closest first. A lone column serves all."""
    plate = as_text(well.described("plate"))
    keys: list[tuple[str, ...]] = [("name", plate, well.place or "", well.name)]
    if well.place or well.group:
        keys.append(("well", plate, well.place or well.group))
    return [*keys, ("any",)] if count <= 1 else keys


def _combined(
    well: Readings, second: Mapping[tuple[str, ...], Readings], argument: str, operation: Any
) -> Readings:
    """A well with its second read subtracted or divided out, at the times of the first read."""
    other = next((second[key] for key in _identities(well) if key in second), None)
    if other is None:
        if not well.is_chosen:
            return replace(well, y=np.full(len(well.y), np.nan))
        raise InputError(f"the read of {option(argument)} lacks {well.place or well.name!r}")
    x = in_floats(well, times=True).x
    other = in_floats(other, times=True)
    if np.array_equal(x, other.x, equal_nan=True):
        y = other.y
    else:  # the second read of a well is taken a little after the first
        other = other.complete()
        y = np.interp(x, other.x, other.y) if len(other.x) else np.full(len(x), np.nan)
    return replace(well, y=operation(well.y, y), error=well.error or other.error)


def _over(readings: Array, others: Array) -> Array:
    """A ratio to zero is missing."""
    return np.asarray(readings / np.where(others == 0, np.nan, others))
