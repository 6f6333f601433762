"""What is done to whole curves: join a plate map, choose among them, and pool them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sshape._errors import InputError, given, listed, option, refused
from sshape._reading import _names
from sshape._reading._cells import fold, is_number
from sshape._reading._cutting._curves import Series
from sshape._reading._cutting._grouping import no_match
from sshape._reading._files._grid import Grid, cell_at
from sshape._reading._files._source import read_bytes, read_grids
from sshape._reading._frame import distinct, shared
from sshape._reading._layouts._header import without_comments
from sshape._reading._layouts._plates import plates_at
from sshape._reading._names import meant, role, well, wells_in
from sshape._reading._table import Format

#: By the name of a column, its cell for each well.
PlateMap = Mapping[str, Mapping[str, str]]
_TOP = 50  # rows among which the header is looked for


def read_plate_map(path: str) -> PlateMap:
    """Read a table with a column of wells, or else grids that are shaped like the plate."""
    with refused(option("layout"), InputError):
        grids = [without_comments(grid) for grid in read_grids(read_bytes(path), Format())]
        found = next(filter(None, map(_from_table, grids)), None)
    if not found:
        plates = [plate for grid in grids for plate in _from_grids(grid, len(grids) > 1)]
        found = dict(zip(distinct([n for n, _ in plates]), (c for _, c in plates), strict=True))
    if not found:
        forms = "a column of wells, nor a grid with the rows A, B, ... under the columns 1, 2, ..."
        raise InputError(f"{option('layout', path)} has neither {forms}")
    return found


def _from_table(grid: Grid) -> PlateMap | None:
    for index, header in enumerate(grid.rows[:_TOP]):
        body = grid.part(index + 1)
        if any(map(is_number, header)) or sum(map(bool, header)) < 2 or not body.rows:
            continue
        columns = [[cell_at(row, i) for row in body.rows] for i in range(len(header))]
        (used, wells), seen = wells_in(header, columns), dict[str, int]()
        if used:
            for name, number in zip(wells, body.numbers, strict=True):
                if name and seen.setdefault(name, number) != number:
                    raise InputError(f"well {name} is in rows {seen[name]} and {number}; keep one")
            others = [i for i, name in enumerate(header) if name and i not in used]
            return {
                name: {w: cell for w, cell in zip(wells, columns[i], strict=True) if w}
                for name, i in zip(distinct([header[i] for i in others]), others, strict=True)
            }
    return None


def _from_grids(grid: Grid, by_sheet: bool) -> Iterator[tuple[str, dict[str, str]]]:
    top = 0
    for index in range(len(grid.rows)):
        for plate in plates_at(grid, index) if index >= top else []:
            named = grid if by_sheet else grid._replace(sheet="")
            yield plate._replace(grid=named, top=top).name or "label", plate.cells
            top = plate.stop


def with_map(curves: Sequence[Series], plate: PlateMap, notes: list[str]) -> list[Series]:
    known = {name for cells in plate.values() for name in cells}
    absent = [curve.name for curve in curves if well(curve.well or "") not in known]
    if len(absent) == len(curves):
        raise InputError(
            f"no curve is a well of the plate map: the curves are {listed(absent, 4)}, "
            f"and the map has {listed(sorted(known), 4)}"
        )
    if absent:
        notes.append(f"{len(absent)} curve(s) are not in the plate map: {listed(absent, 6)}")
    cells = ({k: v.get(well(curve.well or ""), "") for k, v in plate.items()} for curve in curves)
    return [c._replace(about={**c.about, **own}) for c, own in zip(curves, cells, strict=True)]


def described_by(curves: Sequence[Series], argument: str, name: str) -> list[object]:
    """Each curve's value in a column of the plate map, or in a row of the header."""
    keys = list(curves[0].about)
    if found := meant(name, keys):
        return [curve.about.get(found[0]) for curve in curves]
    if role(name) == "well" or fold(name) == "curve":
        return [curve.well or curve.name for curve in curves]
    raise InputError(f"{given(argument, name)} is not a column; the curves have {listed(keys)}")


def curves_where(curves: Sequence[Series], name: str, values: Sequence[str]) -> list[Series]:
    cells = described_by(curves, "where", name)
    allowed = {cell for value in values for cell in meant(value, cells)}
    kept = [curve for curve, cell in zip(curves, cells, strict=True) if cell in allowed]
    if not kept:
        raise no_match(name, values, cells)
    return kept


def pooled_by(curves: Sequence[Series], by: Sequence[str]) -> list[Series]:
    """One curve for each combination of values."""
    columns = [described_by(curves, "by", name) for name in by]
    # In a long table, different columns are different quantities.
    apart = len({curve.family for curve in curves if curve.group}) > 1
    labels = [
        ": ".join([*(str(cell or "(blank)") for cell in cells), *[curve.family] * apart])
        for curve, *cells in zip(curves, *columns, strict=True)
    ]
    return _pooled(curves, labels)


def pooled_replicates(curves: Sequence[Series], named: bool, notes: list[str]) -> list[Series]:
    """Pool the columns that share a name but for a number; or all, if none do or all were named."""
    means = [] if named else [c.family for c in curves if role(c.family) == "summary"]
    if 0 < len(means) < len(curves):
        names = list(dict.fromkeys(means))
        notes.append(f"{option('pool', True)} left out {listed(names)}, as not a replicate")
        curves = [curve for curve in curves if curve.family not in means]
    families = [curve.family for curve in curves if curve.group == curves[0].group]
    stems: list[Callable[[str], str]] = [str, _names.stem]
    stem = next((s for s in stems if len(set(map(s, families))) < len(families)), lambda _: "")
    if len(set(map(stem, families))) == 1 or (named and stem is not str):
        whole = stem(families[0]) if len(set(map(stem, families))) == 1 else ""
        names = [curve.group or whole or "pooled" for curve in curves]
        return _pooled([c._replace(labels=(c.labels[0], whole or "y")) for c in curves], names)
    curves = [c._replace(labels=(c.labels[0], stem(c.family))) for c in curves]
    return _pooled(curves, [": ".join(filter(None, (c.group, stem(c.family)))) for c in curves])


def _pooled(curves: Sequence[Series], names: Sequence[str]) -> list[Series]:
    members: dict[str, list[Series]] = {}
    for name, curve in zip(names, curves, strict=True):
        members.setdefault(name, []).append(curve)
    return [_merged(name, each) for name, each in members.items()]


def _merged(name: str, curves: Sequence[Series]) -> Series:
    first, one = curves[0], len({curve.labels[1] for curve in curves}) == 1
    return first._replace(
        name=name,
        x=joined([curve.x for curve in curves]),
        y=joined([curve.y for curve in curves]),
        weights=None if first.weights is None else joined([curve.weights for curve in curves]),
        labels=first.labels if one else (first.labels[0], "y"),
        error=next((curve.error for curve in curves if curve.error), None),
        about=shared([curve.about for curve in curves], ""),
        kept={name: joined([curve.kept[name] for curve in curves]) for name in first.kept},
        replicates=joined([_replicates(curve, i) for i, curve in enumerate(curves)]),
    )


def _replicates(curve: Series, number: int) -> Any:
    """Which of the pooled curves each of its rows is from."""
    own = np.full(len(curve.y), f"{number + 1}: {curve.name}", object)
    return own if curve.replicates is None else own + ": " + curve.replicates


def joined(arrays: Sequence[Any]) -> Any:
    """One after the other, be they NumPy's arrays or pandas' dates."""
    import pandas as pd

    if all(isinstance(array, np.ndarray) and array.dtype == arrays[0].dtype for array in arrays):
        return np.concatenate(arrays)
    return pd.concat(map(pd.Series, arrays), ignore_index=True).array
