"""Cut a data frame into curves, each with what the others say of it: its levels and its blank."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Array, Frame, Indices, as_pandas, column, floats, is_missing
from sshape._data._axis import Axis, Column, Labelled, LogAxis
from sshape._data._observations import read_doses
from sshape._data._options import Options, Trials
from sshape._data._units import unit_in, without_unit
from sshape._errors import InputError, given, listed
from sshape._inference._estimate import Note
from sshape._reading import _frame as of_read
from sshape._reading._cutting._controls import Blank, Choice, Plate, Well, find_levels
from sshape._reading._cutting._grouping import find_replicates
from sshape._reading._frame import CURVE, REPLICATE, SETTINGS, USE_LOG_X, USE_TRIALS, USE_WEIGHTS
from sshape._reading._names import role
from sshape._task import Task

_SAMPLE = 1000  # cells that show whether a column of mixed objects is one of numbers
Names = str | Sequence[str]


class AnyFrame:
    """A frame of any library, as one of pandas, with the masks that pandas cannot hold."""

    def __init__(self, frame: Any, wanted: Sequence[str]) -> None:
        """The `wanted` names may be those of an index."""
        #: What `read` had to say to people, if it made the frame.
        self.words: dict[str, Any] = dict(getattr(frame, "attrs", {}))
        table = as_pandas(frame)
        columns = frame.items() if isinstance(frame, Mapping) else ()
        self._masked = {name: c for name, c in columns if isinstance(c, np.ma.MaskedArray)}
        table.attrs = {}  # or else pandas copies them at every step
        in_index = [name for name in table.index.names if name in wanted and name not in table]
        self.table = (table.reset_index(in_index) if in_index else table).reset_index(drop=True)
        if self.table.empty:
            raise InputError("frame has no rows; pass at least one point")
        if not table.columns.is_unique:
            twice = table.columns[table.columns.duplicated()][0]
            raise InputError(f"frame has more than one column named {twice!r}; rename them")
        if "weighted" in self.words:
            self.table = _from_release_0_2(self.table, self.words)

    def __contains__(self, name: Hashable) -> bool:
        return name in self.table.columns

    def values(self, name: str) -> Any:
        """One column. Times stay with pandas, so that positions come back in its form."""
        values = self.table[name]
        if name in self._masked:
            return self._masked[name]
        return values.array if values.dtype.kind in "mM" else values.to_numpy()

    def numeric(self) -> list[str]:
        """The columns of numbers, even if some of their cells are missing or something else."""
        kinds = self.table.dtypes.items()
        return [n for n, t in kinds if t.kind in "fiub" or (t.kind == "O" and self._is_numeric(n))]

    def _is_numeric(self, name: str) -> bool:
        cells = [cell for cell in self.table[name].array[:_SAMPLE] if not is_missing(cell)]
        return 2 * sum(isinstance(cell, Real | Decimal) for cell in cells) >= len(cells)


def _from_release_0_2(table: Any, words: Mapping[str, Any]) -> Any:
    """That release kept in ``attrs`` what is now in columns, and such frames were stored."""
    more: dict[str, object] = {USE_LOG_X: bool(words.get("log_x"))}
    more[USE_WEIGHTS] = bool(words["weighted"]) and of_read.WEIGHTS in table
    if unit_in(label := words.get("x_label", "x")) and "x" in table and label not in table:
        more[label] = table["x"]
    if words.get("blank"):
        level, wells, spread, assumed, _ = words["blank"]
        origin = "assumed" if assumed else "wells" if len(wells) else "given"
        said = f"the {len(wells)} wells that did not grow" if assumed else listed(wells, 6)
        more |= dict(zip(of_read.BLANK, (origin, level, spread, said), strict=True))
    return table.assign(**more)


class CurveData(NamedTuple):
    """One curve of a frame."""

    name: str
    about: dict[str, object]  # the other columns, where they have one value throughout the curve
    x: Labelled
    y: Labelled
    weights: Column | None
    error: str | None  # why it cannot be fitted, if that is known already
    settings: Mapping[str, Any]  # its rows of the columns that `read` adds
    trials: Trials | None = None
    lower: float | str | None = None
    upper: float | str | None = None
    rows: Indices | None = None  # of the frame
    time_unit: str | None = None  # "h", once times have been put into hours
    notes: Sequence[Note] = ()

    def task(self, options: Options) -> Task:
        """Raises the reason, if the curve cannot be fitted."""
        if self.error:
            raise InputError(self.error)
        known = {"lower": self.lower, "upper": self.upper, "trials": self.trials}
        options = Options.among(options._asdict() | known)
        return Task.read(self.x, self.y, self.weights, options, self.settings.get(REPLICATE))

    def x_as_floats(self) -> Array:
        return Axis().locate(self.x.name, self.x.values)

    def as_well(self) -> Well:
        """A curve whose cells are not all numbers has no readings, and fails by itself."""
        y = x = np.full(len(column("y", self.y.values)[0]), np.nan)
        with suppress(InputError):
            y = Axis().locate(self.y.name, self.y.values)
            if self.trials is not None:
                y = y / np.maximum(Axis().locate("trials", self.trials), 1)
            x = self.x_as_floats()
        return Well(self.name, self.about, self.y.name, x, y)

    @property
    def blank(self) -> Blank | None:
        """That which `read` found."""
        origins, levels, spreads, wells = (self.settings.get(k, [None]) for k in of_read.BLANK)
        if not self.settings.keys() >= set(of_read.BLANK) or is_missing(origins[0]):
            return None
        return Blank(origins[0], floats(of_read.BLANK[1], levels), float(spreads[0]), str(wells[0]))


def split(
    frame: Frame, x: str, y: Names, by: Any, weights: Any, log_x: bool | None, trials: Any
) -> tuple[list[CurveData], str | None, Any]:
    """One curve for each y column in each group, the name of their table, and the frame.

    `fit_table` documents the arguments.
    """
    source = AnyFrame(frame, [x, *_listed(by)])
    keys = _listed(by) if by is not None or CURVE not in source else [CURVE]
    ys, settings = _listed(y), {name: source.values(name) for name in SETTINGS if name in source}
    weighing = of_read.WEIGHTS if weights is None and USE_WEIGHTS in source else weights
    counting = of_read.TRIALS if trials is None and USE_TRIALS in source else trials
    counts = [counting] if isinstance(counting, str) else []
    if ys == ["y"] and "y" not in source:
        used = x, weighing, *counts, *keys, *settings
        ys = [name for name in source.numeric() if name not in used] or ys
    wanted = {"x": [x], "y": ys, "by": keys, "weights": weights, "trials": counts}
    for argument, names in wanted.items():
        for name in (name for name in _listed(names) if name not in source):
            known = listed(list(source.table.columns))
            raise InputError(f"{given(argument, name)} is not a column; the columns are {known}")

    unused = source.table.columns.difference([x, *keys, *ys], sort=False)
    roles = {role(str(name)): source.table[name] for name in unused[::-1]}
    if REPLICATE not in settings and (runs := find_replicates(roles)) is not None:
        settings[REPLICATE] = runs
    groups, x_names = _groups(source.table, keys), _XNames(source, x)
    taken = {x, weighing, *counts, CURVE, *settings, *ys}
    others = [name for name in source.table.columns if name not in taken]
    about = _constants(source.table, others, list(groups.values()))
    values = {n: source.values(n) for n in [x, *ys, *_listed(weighing), *counts] if n in source}
    on_log_scale = _flagged(source, USE_LOG_X, log_x)
    weighted = _flagged(source, USE_WEIGHTS, True if weights else None) & (weighing in values)
    counted = _flagged(source, USE_TRIALS, None if trials is None else True)
    settled, axis = {USE_LOG_X: on_log_scale, USE_WEIGHTS: weighted, USE_TRIALS: counted}, None
    if on_log_scale.any():
        doses, mask = column(x, values[x][on_log_scale])
        label = x_names.of(np.flatnonzero(on_log_scale))
        axis = LogAxis.of(label, read_doses(x, doses if mask is None else doses[~mask]))
    curves = []
    for (group, rows), described in zip(groups.items(), about, strict=True):
        own = {name: cells[rows] for name, cells in settings.items()}
        faults = [fault for fault in own.get(of_read.UNREADABLE, ()) if not is_missing(fault)]
        for name, flags in settled.items():
            if flags[rows].any() != flags[rows].all():
                faults.append(f"only some of its rows have {name}; give each curve its own name")
        where = Labelled(values[x][rows], x_names.of(rows), axis if on_log_scale[rows[0]] else None)
        own_weights = values[str(weighing)][rows] if weighted[rows[0]] else None
        own_trials = (values[counts[0]][rows] if counts else trials) if counted[rows[0]] else None
        for name in ys:
            y_label = source.words.get("y_labels", {}).get(group, name) if name == "y" else name
            heights = Labelled(values[name][rows], str(y_label))
            label = of_read.curve_name(group if keys else None, heights.name, len(ys))
            data = where, heights, own_weights, next(iter(faults), None), own, own_trials
            curves.append(CurveData(label, described, *data, rows=rows))
    names = of_read.distinct([curve.name for curve in curves])
    curves = [curve._replace(name=name) for curve, name in zip(curves, names, strict=True)]
    return curves, source.words.get("table"), source.table


def _flagged(source: AnyFrame, name: str, argument: bool | None) -> Any:
    """The rows for which an argument holds, or if it was not given, its column."""
    if argument is not None or name not in source:
        return np.full(len(source.table), bool(argument))
    return source.table[name].isin([True]).to_numpy()


class _XNames:
    """What x is called. A unit holds only while x still steps as its copy from the file does."""

    def __init__(self, source: AnyFrame, x: str) -> None:
        is_read = x == "x" and CURVE in source
        self._plain = str(source.words.get("x_label", x) if x == "x" else x)
        self._offsets: dict[str, Any] = {}
        if x == "x" and source.table[x].dtype.kind in "fiu":
            for name in source.numeric() if is_read else []:
                if unit_in(str(name)) and source.table[name].dtype.kind in "fiu":
                    offsets = source.table[x] - source.table[name]
                    self._offsets[name] = offsets.to_numpy(float, na_value=np.nan)
            if unit_in(self._plain):
                self._plain = "x" if unit_in(bare := without_unit(self._plain)) else bare
            self._rounding = 1e-12 * source.table[x].abs().max()

    def of(self, rows: Indices) -> str:
        for name, offsets in self._offsets.items():
            known = offsets[rows][np.isfinite(offsets[rows])]
            if known.size > 1 and np.ptp(known) <= self._rounding:
                return name
        return self._plain


def _listed(names: Names | None) -> list[str]:
    if names is None:
        return []
    return [names] if isinstance(names, str) or np.ndim(names) == 0 else list(names)  # type: ignore[list-item]


def _groups(table: Any, keys: list[str]) -> dict[str, Indices]:
    """The rows of each group by its name, in the order in which the groups first appear."""
    if not keys:
        return {"": np.arange(len(table))}
    codes = table.groupby(keys, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    order = np.argsort(codes, kind="stable")
    members = sorted(np.split(order, np.cumsum(np.bincount(codes))[:-1]), key=lambda rows: rows[0])
    firsts = table[keys].iloc[[rows[0] for rows in members]].itertuples(index=False)
    names = [": ".join("(blank)" if is_missing(v) else str(v) for v in row) for row in firsts]
    return dict(zip(of_read.distinct(names), members, strict=True))


def _constants(table: Any, names: list[str], groups: list[Indices]) -> list[dict[str, object]]:
    """For each group, its value in each of the columns that never vary within a group."""
    about: list[dict[str, object]] = [{} for _ in groups]
    firsts, rows = [members[0] for members in groups], np.concatenate(groups)
    sizes = list(map(len, groups))
    for name in names:
        try:
            codes = table[name].factorize()[0]
        except TypeError:  # cells that are lists describe nothing
            continue
        if (codes[rows] == np.repeat(codes[firsts], sizes)).all():
            for described, value in zip(about, table[name].iloc[firsts].tolist(), strict=True):
                described[str(name)] = None if is_missing(value) else value
    return about


def with_levels(curves: list[CurveData], *choices: Choice | None) -> list[CurveData]:
    """The lower and the upper level are those that `read` found, unless they are chosen here."""
    levels = []
    for name, choice in zip(of_read.USE_LEVEL, choices, strict=True):
        if choice is None:
            found = [curve.settings.get(of_read.USE_LEVEL[name], [None])[0] for curve in curves]
            levels.append([None if is_missing(level) else level for level in found])
        else:
            wells = [curve.as_well() for curve in curves]
            levels.append(list(find_levels(name, choice, Plate(wells), wells)))
    return [c._replace(lower=low, upper=high) for c, low, high in zip(curves, *levels, strict=True)]
