"""Cut a data frame into curves, be it the user's own or one that `sshape.read` made."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from sshape._data._arrays import Frame, Indices, as_pandas, floats, is_missing
from sshape._data._names import as_text, distinct
from sshape._data._units import unit_in, without_unit
from sshape._errors import InputError, given, listed
from sshape._experiment._pooling import find_runs
from sshape._experiment._readings import Blank, Cells, Readings
from sshape._experiment._sources import Contents
from sshape._experiment._tidy import (
    BLANK,
    CURVE,
    OVERFLOWED,
    REPLICATE,
    SETTINGS,
    STARTED,
    TRIALS,
    UNREADABLE,
    USE_LEVEL,
    USE_LOG_X,
    USE_TRIALS,
    USE_WEIGHTS,
    WEIGHTS,
)
from sshape._experiment._vocabulary import column_for, meaning
from sshape._experiment._wells import are_wells, place, well_name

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
    more[USE_WEIGHTS] = bool(words["weighted"]) and WEIGHTS in table
    if unit_in(label := words.get("x_label", "x")) and "x" in table and label not in table:
        more[label] = table["x"]
    if words.get("blank"):
        level, wells, spread, assumed, _ = words["blank"]
        origin = "assumed" if assumed else "wells" if len(wells) else "given"
        said = f"the {len(wells)} wells that did not grow" if assumed else listed(wells, 6)
        more |= dict(zip(BLANK, (origin, level, spread, said), strict=True))
    return table.assign(**more)


def is_from_read(frame: Frame) -> bool:
    """Whether it has the columns that `sshape.read` gives."""
    source = AnyFrame(frame, [])
    return all(name in source for name in (CURVE, "x", "y"))


def split(
    frame: Frame,
    x: str = "x",
    y: Names = "y",
    by: Names | None = None,
    weights: str | None = None,
    log_x: bool | None = None,
    trials: str | float | None = None,
    covariates: Sequence[str] = (),
    clusters: str | None = None,
) -> Contents:
    """One curve for each y column in each group. `fit_table` documents the arguments."""
    source = AnyFrame(frame, [x, *_listed(by)])
    keys = [CURVE] if by is None and CURVE in source else _listed(by)
    weight_column = WEIGHTS if weights is None and USE_WEIGHTS in source else weights
    trials_column = _trials_column(source, trials)
    not_responses = {x, weight_column, trials_column, *SETTINGS}
    ys = _listed(y)
    if ys == ["y"] and "y" not in source:
        others = {*not_responses, *keys, *covariates, clusters}
        ys = [name for name in source.numeric() if name not in others] or ys
    _require_columns(source, x=[x], y=ys, by=keys, weights=_listed(weights))
    _require_columns(source, trials=_listed(trials_column))
    _require_columns(source, covariates=covariates, clusters=_listed(clusters))

    # Any other column either describes each group, or stays with the rows.
    groups = _groups(source.table, keys)
    taken = {*not_responses, CURVE, *ys}
    spare = [name for name in source.table.columns if name not in taken]
    abouts = _constants(source.table, spare, list(groups.values()))
    varying = {str(n): source.table[n].to_numpy() for n in spare if str(n) not in abouts[0]}

    settings = _settings(source, varying, log_x, weights, trials)
    wanted = [x, *ys, *_listed(weight_column), *_listed(trials_column)]
    values = {name: source.values(name) for name in wanted if name in source}
    x_names = _XNames(source, x)
    y_labels = source.words.get("y_labels", {})

    curves = []
    for (group, rows), about in zip(groups.items(), abouts, strict=True):
        fields = _as_fields({name: cells[rows] for name, cells in settings.items()})
        fields["group"] = group
        fields["columns"] = {name: cells[rows] for name, cells in varying.items()}
        if settings[USE_WEIGHTS][rows[0]] and weight_column in values:
            fields["weights"] = values[weight_column][rows]
        if settings[USE_TRIALS][rows[0]]:
            counts = values[trials_column][rows] if trials_column else np.full(len(rows), trials)
            fields["trials"] = counts

        for heading in ys:
            label = str(y_labels.get(group, heading) if heading == "y" else heading)
            name = group if keys else label
            if keys and len(ys) > 1:
                name = f"{group}: {label}"
                fields["quantity"] = label
            labels = x_names.of(rows), label
            x_and_y = values[x][rows], values[heading][rows]
            curves.append(Readings(name, about, *x_and_y, labels, heading=label, **fields))
    return Contents(_named(curves), list(map(str, keys)), table=source.words.get("table"))


def _trials_column(source: AnyFrame, trials: str | float | None) -> str | None:
    """The one that was named, or else the one from `read`. A number of trials needs none."""
    if trials is None and USE_TRIALS in source:
        return TRIALS
    return trials if isinstance(trials, str) else None


def _settings(
    source: AnyFrame,
    varying: Mapping[str, Cells],
    log_x: bool | None,
    weights: str | None,
    trials: str | float | None,
) -> dict[str, Cells]:
    """The columns that `read` adds, as the caller's arguments overrule them."""
    settings = {name: source.values(name) for name in SETTINGS if name in source}
    if REPLICATE not in settings and (runs := find_runs(varying.items())) is not None:
        settings[REPLICATE] = runs
    settings[USE_LOG_X] = _flagged(source, USE_LOG_X, log_x)
    settings[USE_WEIGHTS] = _flagged(source, USE_WEIGHTS, True if weights else None)
    settings[USE_TRIALS] = _flagged(source, USE_TRIALS, None if trials is None else True)
    return settings


def _require_columns(source: AnyFrame, **wanted: Sequence[str]) -> None:
    for argument, names in wanted.items():
        for name in names:
            if name not in source:
                known = listed(list(source.table.columns))
                raise InputError(
                    f"{given(argument, name)} is not a column; the columns are {known}"
                )


def _as_fields(settings: Mapping[str, Cells]) -> dict[str, Any]:
    """One curve's rows of the columns that `read` adds, as fields of its `Readings`."""

    def first(name: str) -> Any:
        cell = settings.get(name, [None])[0]
        return None if is_missing(cell) else cell

    faults = [fault for fault in settings.get(UNREADABLE, ()) if not is_missing(fault)]
    for name in USE_LOG_X, USE_WEIGHTS, USE_TRIALS:
        if settings[name].any() != settings[name].all():
            faults.append(f"only some of its rows have {name}; give each curve its own name")
    fields = {level: first(name) for level, name in USE_LEVEL.items()}
    fields["error"] = faults[0] if faults else None
    fields["log_x"] = bool(first(USE_LOG_X))
    fields["started"] = first(STARTED)
    fields["replicates"] = settings.get(REPLICATE)
    if OVERFLOWED in settings:
        fields["overflowed"] = np.array([cell is True for cell in settings[OVERFLOWED].tolist()])
    origin, levels, spread, wells = BLANK
    if settings.keys() >= set(BLANK) and first(origin):
        course = floats(levels, settings[levels])
        fields["blank"] = Blank(first(origin), course, float(first(spread)), first(wells) or "")
    return fields


def _named(curves: Sequence[Readings]) -> list[Readings]:
    """Under distinct names, and with their wells if a column or their names say which."""
    names = distinct([curve.name for curve in curves])
    names_are_wells = are_wells(names)
    named = []
    for curve, name in zip(curves, names, strict=True):
        well = as_text(curve.described("well")) or (name if names_are_wells and place(name) else "")
        heading = "" if names_are_wells else curve.heading
        named.append(replace(curve, name=name, place=well_name(well) or None, heading=heading))
    return named


def as_wells(curve: Readings, by_row: bool) -> list[Readings]:
    """Undo the pooling of a curve of doses, as far as its rows have plates, roles or wells."""
    kinds = ("plate", "role", "well", "sample", "dilution") if by_row else ("plate", "role", "well")
    headings = [heading for heading in curve.columns if meaning(heading) in kinds]
    pieces: dict[tuple[object, ...], list[int]] = {}
    for row in range(len(curve.y)):
        cells = [curve.columns[heading][row] for heading in headings]
        key = [None if is_missing(cell) else cell for cell in cells]
        pieces.setdefault((row if by_row else 0, *key), []).append(row)
    wells = []
    for (_, *cells), rows in pieces.items():
        piece = curve.rows(np.array(rows))
        about = {**curve.about, **dict(zip(headings, cells, strict=True))}
        columns = {name: piece.columns[name] for name in piece.columns if name not in headings}
        well = as_text(about.get(column_for(about, "well") or ""))
        unnamed = f"row {rows[0] + 1}" if by_row else None
        wells.append(replace(piece, about=about, columns=columns, place=well_name(well) or unnamed))
    return wells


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
    return dict(zip(distinct(names), members, strict=True))


def _constants(table: Any, names: list[str], groups: list[Indices]) -> list[dict[str, object]]:
    """For each group, its value in each of the columns that never vary within a group."""
    about: list[dict[str, object]] = [{} for _ in groups]
    firsts = [members[0] for members in groups]
    rows = np.concatenate(groups)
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
