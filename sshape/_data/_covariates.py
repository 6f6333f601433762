"""Covariates, which enter a fit linearly: numbers as they are, and factors as indicators."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import NamedTuple, Self

import numpy as np

from sshape._data._arrays import Array, DataFrame, Frame, as_pandas, floats, is_missing, unmask
from sshape._data._axis import Column
from sshape._data._names import as_text
from sshape._errors import InputError, listed

#: Named columns, one column, or an array with a column for each covariate.
Table = Frame | Column
_MOST_COEFFICIENTS = 200
_COLLINEAR = 1e-8  # of a column's own spread: so little is left of one that others explain


class Covariate(NamedTuple):
    """One of the caller's columns. A factor's first level is the baseline, with no coefficient."""

    heading: str
    levels: tuple[str, ...] | None = None

    @property
    def names(self) -> list[str]:
        """Those of its coefficients."""
        if self.levels is None:
            return [self.heading]
        return [f"{self.heading}[{level}]" for level in self.levels[1:]]

    def encode(self, cells: Sequence[object]) -> Array:
        """A column for each coefficient, with NaN in the rows that have no value."""
        if self.levels is None:
            return floats(self.heading, np.asarray(cells))[:, None]
        labels = [None if is_missing(cell) else as_text(cell) for cell in cells]
        if unknown := set(labels) - {None, *self.levels}:
            raise InputError(
                f"{self.heading!r} has the level {unknown.pop()!r}, which the fit has not seen; "
                f"it knows {listed(self.levels)}"
            )
        indicators = np.equal.outer(np.array(labels, object), np.array(self.levels[1:], object))
        is_absent = np.array([label is None for label in labels])
        return np.where(is_absent[:, None], np.nan, indicators)


class Covariates(NamedTuple):
    """The matrix Z, with a row for each of the caller's, and the β that was taken out of y."""

    columns: tuple[Covariate, ...]
    matrix: Array
    coefficients: Array

    @classmethod
    def read(cls, table: Table) -> Self:
        """From what the caller gave. All coefficients are zero until they are fitted."""
        frame = _as_frame(table)
        columns = tuple(_describe(str(heading), frame) for heading in frame)
        if not columns:
            raise InputError("covariates has no columns; pass at least one, or leave it out")
        count = sum(len(column.names) for column in columns)
        if count > _MOST_COEFFICIENTS:
            raise InputError(
                f"the covariates need {count:,} coefficients, and the limit is "
                f"{_MOST_COEFFICIENTS}; a label with so many levels may be one for clusters"
            )
        return cls(columns, _encode(columns, frame), np.zeros(count))

    @property
    def names(self) -> list[str]:
        return [name for column in self.columns for name in column.names]

    @property
    def effects(self) -> Array:
        """Zβ for each row."""
        return np.asarray(np.einsum("ij,j->i", self.matrix, self.coefficients))

    def effects_of(self, table: Table) -> Array:
        """Zβ for new rows."""
        frame = _as_frame(table)
        for column in self.columns:
            if column.heading not in frame:
                raise InputError(f"covariates lacks the column {column.heading!r} of the fit")
        return _encode(self.columns, frame) @ self.coefficients


def require_identified(names: Sequence[str], matrix: Array, x: Array) -> None:
    """Refuse covariates whose effects cannot be told from each other's, or from the curve."""
    if len(x) < len(names) + 3:
        raise InputError(f"{len(names)} coefficients and a curve need more than {len(x)} rows")
    order = np.argsort(x)
    are_tied = np.diff(x[order]) == 0
    for name, column in zip(names, matrix.T, strict=True):
        steps = np.diff(column[order])
        if not steps.any():
            raise InputError(f"the covariate {name!r} is the same in every row; leave it out")
        if not steps[are_tied].any() and (steps.min() >= 0 or steps.max() <= 0):
            raise InputError(
                f"the covariate {name!r} only rises or falls with x, so its effect cannot be told "
                "from the curve; leave it out"
            )

    columns = np.column_stack([x, matrix])
    columns = columns / np.abs(columns).max(axis=0).clip(1e-300)
    columns -= columns.mean(axis=0)
    columns /= np.linalg.norm(columns, axis=0).clip(1e-300)
    # Each diagonal entry of R is what is left of a column, once those before it are taken out.
    r = np.asarray(np.linalg.qr(columns, mode="r"))
    for i, name in enumerate(names, 1):
        if abs(r[i, i]) < _COLLINEAR:
            multiples = np.linalg.lstsq(r[:i, :i], r[:i, i])[0]
            pairs = zip(["x", *names], multiples, strict=False)
            others = [other for other, multiple in pairs if abs(multiple) > 1e-6]
            raise InputError(f"the covariate {name!r} repeats {listed(others)}; leave one out")


def _as_frame(table: Table) -> DataFrame:
    """Columns with no names are called z1, z2 and so on."""
    import pandas as pd

    if isinstance(table, Mapping) or hasattr(table, "columns"):
        frame = as_pandas(table).rename(columns=str)
    elif isinstance(table, pd.Series | pd.Categorical):
        frame = pd.DataFrame({str(getattr(table, "name", None) or "z1"): table})
    else:
        values, mask = unmask("covariates", table)
        if values.ndim not in (1, 2):
            raise InputError("covariates must be a column, or a table with a row for each x")
        frame = pd.DataFrame(values if mask is None else np.where(mask, np.nan, values))
        frame = frame.rename(columns=lambda place: f"z{place + 1}")
    if not frame.columns.is_unique:
        raise InputError("two covariates have the same name; rename one")
    return frame


def _describe(heading: str, frame: DataFrame) -> Covariate:
    """A column is a factor if it is categorical or holds text."""
    cells = frame[heading]
    if cells.dtype.kind in "mM":
        raise InputError(f"the covariate {heading!r} holds times; convert it to numbers or text")
    if cells.dtype == "category":
        levels = list(map(as_text, cells.cat.remove_unused_categories().cat.categories))
    else:
        values = [] if cells.dtype.kind in "fiub" else cells.dropna().unique()
        are_numbers = [isinstance(value, Real | Decimal | np.bool_) for value in values]
        if all(are_numbers):
            return Covariate(heading)
        if any(are_numbers):
            text = values[are_numbers.index(False)]
            raise InputError(
                f"the covariate {heading!r} has numbers, and also the text {text!r}; correct "
                "that, or make the whole column text"
            )
        levels = sorted(map(as_text, values))
    if len(levels) < 2:
        raise InputError(f"the covariate {heading!r} is the same in every row; leave it out")
    return Covariate(heading, tuple(levels))


def _encode(columns: Sequence[Covariate], frame: DataFrame) -> Array:
    return np.hstack([column.encode(frame[column.heading].to_numpy()) for column in columns])
