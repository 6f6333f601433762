"""The readings of one well or one curve, with its place in the design. It is what assays get."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sshape._data._arrays import Array, Indices, Mask, column
from sshape._data._axis import Axis, Labelled, infer_time_axis
from sshape._data._names import as_text
from sshape._data._options import Options
from sshape._errors import InputError
from sshape._experiment._levels import Level, PlateControls
from sshape._experiment._vocabulary import column_for
from sshape._fit import Fit
from sshape._inference._estimate import Note
from sshape._solving._solver import Solver
from sshape._task import Task

#: One value for each row: a NumPy array, or for dates with a zone an array of pandas.
Cells = NDArray[Any]
_BY_ROW = "x", "y", "trials", "weights", "replicates", "overflowed"


class Blank(NamedTuple):
    """What one curve would read if its well held no sample."""

    #: A number that was given; wells that were named, or the curve is one of them itself; wells
    #: that were only taken for blanks; or nothing was found.
    origin: Literal["given", "wells", "itself", "assumed", "none"]
    levels: Array  # at each of its rows
    spread: float = 0.0  # the standard deviation between the wells
    wells: str = ""  # which they are, in words


@dataclass(frozen=True, eq=False)
class Readings:
    """One well, or one curve that was pooled from wells. `dataclasses.replace` changes it.

    For an assay, x and y are floats, with NaN where one is missing.
    """

    name: str
    about: Mapping[str, object]  # its row of the design: the columns with one value throughout it
    x: Array
    y: Array
    labels: tuple[str, str]  # of x and y
    columns: Mapping[str, Cells] = field(default_factory=dict)  # its rows of other columns
    log_x: bool = False
    time_unit: str | None = None  # "h", if x is a time that says what it is
    trials: Array | None = None
    weights: Array | None = None
    lower: float | str | None = None  # a known level, or "free"
    upper: float | str | None = None
    blank: Blank | None = None
    replicates: Cells | None = None  # the run of each row, if several were pooled
    notes: Sequence[Note] = ()

    role: str = "sample"
    plate: str | None = None
    place: str | None = None  # the name of its well
    #: The wells that serve it, by their role. An assay gets the roles that it asks for.
    controls: Mapping[str, Sequence["Readings"]] = field(default_factory=dict)
    untreated: float | None = None  # the untreated response, if the user gave it
    #: How the controls of each of its plates read, before any scaling.
    plates: Sequence[PlateControls] = ()
    is_scaled: bool = False  # whether y is in per cent of its plates' controls
    made_of: Sequence[tuple[str | None, str]] = ()  # the plate and name of each well in a pool

    group: str = ""  # what its rows have in the columns by which its file was cut
    heading: str = ""  # of its column, as replicates share it; empty if that is a well
    quantity: str = ""  # what was read, if the columns of its file are different readings
    is_point: bool = False  # whether it is a well that was read once, whose x is in the design
    is_chosen: bool = True  # or else it was only read because it may be a control
    overflowed: Mask | None = None  # the rows that were beyond the instrument's range
    started: object = None  # its first time, if its range was cut
    error: str | None = None  # why it cannot be fitted, if that is known already

    def described(self, *meanings: str) -> object:
        """Its cell in the first of these columns of the design, such as "sample"; or None."""
        return self.about.get(column_for(self.about, *meanings) or "")

    def rows(self, chosen: Mask | Indices | slice) -> Self:
        """Some of its rows, by a mask or by their places."""
        changes: dict[str, Any] = {}
        for name in _BY_ROW:
            if (values := getattr(self, name)) is not None:
                changes[name] = values[chosen]
        changes["columns"] = {name: cells[chosen] for name, cells in self.columns.items()}
        if self.blank:
            changes["blank"] = self.blank._replace(levels=self.blank.levels[chosen])
        return replace(self, **changes)

    def complete(self) -> Self:
        """The rows that have both x and y, in order of x."""
        order = np.lexsort([self.y, self.x])
        is_complete = np.isfinite(self.x) & np.isfinite(self.y)
        return self.rows(order[is_complete[order]])

    @property
    def responses(self) -> Array:
        """y, or for counts the proportions."""
        return self.y if self.trials is None else self.y / np.maximum(self.trials, 1)

    def level_of(self, role: str) -> Level | None:
        """That of its controls of one role. Its own rows at a dose of zero are untreated too."""
        responses = [control.responses for control in self.controls.get(role, ())]
        if role == "untreated":
            responses.append(self.responses[self.x == 0])
        return Level.of(np.concatenate([np.empty(0), *responses]))

    @classmethod
    def pooled(cls, name: str, curves: Sequence[Self], runs: Sequence[str] | None = None) -> Self:
        """The rows of several curves as one.

        `runs` names the independent run that each is from. Intervals then allow for how the runs
        differ. A column of the design in which the curves differ stays with their rows.
        """
        first = curves[0]
        about = {}
        columns = {}
        for key in dict.fromkeys(key for curve in curves for key in (*curve.about, *curve.columns)):
            cells = [curve.about.get(key) for curve in curves]
            is_by_row = any(key in curve.columns for curve in curves)
            if is_by_row or any(cell != cells[0] for cell in cells):
                columns[key] = joined([curve.cells(key) for curve in curves])
            else:
                about[key] = cells[0]

        def shared(attribute: str, otherwise: object = None) -> Any:
            value = getattr(first, attribute)
            return value if all(getattr(c, attribute) == value for c in curves) else otherwise

        def each_row(attribute: str, otherwise: float) -> Any:
            arrays = [getattr(curve, attribute) for curve in curves]
            if all(array is None for array in arrays):
                return None
            pairs = zip(arrays, curves, strict=True)
            return joined([np.full(len(c.y), otherwise) if a is None else a for a, c in pairs])

        return replace(
            first,
            name=name,
            about=about,
            columns=columns,
            x=joined([curve.x for curve in curves]),
            y=joined([curve.y for curve in curves]),
            trials=each_row("trials", np.nan),
            weights=each_row("weights", 1.0),
            overflowed=each_row("overflowed", False),
            replicates=None if runs is None else _runs_of_rows(curves, runs),
            labels=shared("labels", (first.labels[0], first.heading if shared("heading") else "y")),
            role=shared("role", "sample"),
            plate=shared("plate"),
            place=shared("place"),
            group=shared("group", ""),
            controls=_all_controls(curves),
            plates=list(dict.fromkeys(plate for curve in curves for plate in curve.plates)),
            made_of=[well for curve in curves for well in curve.wells],
            blank=None,
            is_point=False,
            error=next((curve.error for curve in curves if curve.error), None),
        )

    @property
    def wells(self) -> Sequence[tuple[str | None, str]]:
        """The plate and the name of each well that it is made of."""
        return self.made_of or [(self.plate, self.place or self.name)]

    def fit(self, **options: Any) -> Fit:
        """The smooth S, in either direction, unless options of `sshape.fit` say otherwise."""
        usual = {"smooth": True, "direction": "auto"}
        return Fit(task_of(self, usual | options).solve(Solver()))

    def cells(self, key: str) -> Cells:
        """Its rows of any column, be that one of the design."""
        if key in self.columns:
            return self.columns[key]
        return np.full(len(self.y), self.about.get(key), object)


def task_of(
    curve: Readings,
    options: Mapping[str, object],
    axis: Axis | None = None,
    covariates: Sequence[str] = (),
    clusters: str | None = None,
) -> Task:
    """The problem of fitting a curve.

    `axis` is the one that it shares with other curves. `covariates` and `clusters` name columns.
    """
    if curve.error:
        raise InputError(curve.error)
    of_curve = {
        "nan_policy": "omit",
        "log_x": curve.log_x,
        "lower": curve.lower,
        "upper": curve.upper,
        "trials": curve.trials,
    }
    x = Labelled(curve.x, curve.labels[0], axis)
    y = Labelled(curve.y, curve.labels[1])
    return Task.read(
        x,
        y,
        curve.weights,
        Options.among({**of_curve, **options}),
        covariates={name: curve.cells(name) for name in covariates} or None,
        clusters=None if clusters is None else curve.cells(clusters),
        runs=curve.replicates,
    )


def in_floats(curve: Readings, times: bool = False) -> Readings:
    """The curve with floats for x and y. If its cells are not numbers, it has the error instead.

    With `times`, durations are taken too, in seconds; and dates, in seconds from one of them.
    """
    arrays = [a for a in (curve.x, curve.y, curve.trials, curve.weights) if a is not None]
    if all(type(array) is np.ndarray and array.dtype == np.float64 for array in arrays):
        return curve
    x_label, y_label = curve.labels
    plain = Axis()
    try:
        values, mask = column(x_label, curve.x)
        axis = infer_time_axis(values if mask is None else values[~mask], False) if times else None
        x = (axis or plain).locate(x_label, curve.x)
        if axis and not axis.dates:
            x = x + axis.head_start
        return replace(
            curve,
            x=x,
            y=plain.locate(y_label, curve.y),
            trials=None if curve.trials is None else plain.locate("trials", curve.trials),
            weights=None if curve.weights is None else plain.locate("weights", curve.weights),
        )
    except InputError as error:
        nothing = np.full(len(curve.y), np.nan)
        changes = {"x": nothing, "y": nothing, "trials": None, "weights": None}
        return replace(curve, error=curve.error or str(error), **changes)  # type: ignore[arg-type]


def joined(arrays: Sequence[Cells]) -> Cells:
    """One after the other, be they NumPy's arrays or pandas' dates."""
    if all(type(array) is np.ndarray and array.dtype == arrays[0].dtype for array in arrays):
        return np.concatenate(arrays)
    import pandas as pd

    whole = pd.concat(map(pd.Series, arrays), ignore_index=True)
    cells: Cells = whole.array if whole.dtype.kind in "mM" else whole.to_numpy()
    return cells


def _runs_of_rows(curves: Sequence[Readings], runs: Sequence[str]) -> Cells:
    """A curve that pools runs itself keeps them apart."""
    labels = []
    for curve, run in zip(curves, runs, strict=True):
        inner = [""] * len(curve.y) if curve.replicates is None else curve.replicates
        labels += [": ".join(filter(None, [run, as_text(each)])) for each in inner]
    return np.array(labels, object)


def _all_controls(curves: Sequence[Readings]) -> dict[str, list[Readings]]:
    """A well that serves several of the curves is counted once."""
    by_role: dict[str, dict[tuple[str | None, str | None, str], Readings]] = {}
    for curve in curves:
        for role, controls in curve.controls.items():
            of_role = by_role.setdefault(role, {})
            of_role.update({(each.plate, each.place, each.name): each for each in controls})
    return {role: list(controls.values()) for role, controls in by_role.items()}
