"""The caller's rows, checked and copied."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sshape._data._arrays import Array, Indices, Mask, Pair, column, floats, is_missing
from sshape._data._axis import Axis, Column, Labelled, LogAxis, infer_number_axis, infer_time_axis
from sshape._data._covariates import Covariates, Table, require_identified
from sshape._data._names import as_text
from sshape._data._options import FREE, Options
from sshape._errors import InputError, option


class Known(NamedTuple):
    """What the caller knows of y: the levels that it stays between, and whether it is counted."""

    lower: float | None = None
    upper: float | None = None
    trials: bool = False  # if so, y is a proportion and the weights are the trials
    cumulative: bool = False  # if so, y is a running total, whose errors add up

    @property
    def has_levels(self) -> bool:
        return self.lower is not None or self.upper is not None

    def bounds(self, is_share: bool = False) -> Pair:
        """The least and the greatest value that a curve can have."""
        low, high = (0.0, 1.0) if is_share or self.trials else (-math.inf, math.inf)
        return low if self.lower is None else self.lower, high if self.upper is None else self.upper


class Rows(NamedTuple):
    x: Array
    y: Array
    weights: Array | None


class Observations(NamedTuple):
    """The caller's rows, in their order. NaN marks a missing value."""

    axis: Axis
    labels: tuple[str, str]  # what x and y are called
    x: Array  # coordinates on the axis
    y: Array
    weights: Array | None
    used: Mask | None  # complete and of positive weight; None if every row is
    outliers: Indices | None = None  # the rows that a robust fit set aside, which are not used
    known: Known = Known()
    replicates: Indices | None = None  # the run or cluster of each row, if there are several
    covariates: Covariates | None = None  # whose effects have been taken out of y

    def pooled_from(self, labels: Iterable[object] | None) -> "Observations":
        """The same rows, with the run that each is from."""
        if labels is None:
            return self
        numbers: dict[str, int] = {}
        runs = [numbers.setdefault(str(label), len(numbers)) for label in labels]
        return self._replace(replicates=np.array(runs)) if len(numbers) > 1 else self

    @property
    def effects(self) -> Array | float:
        """What the covariates add to each row."""
        return 0.0 if self.covariates is None else self.covariates.effects

    @property
    def set_aside(self) -> Indices:
        return np.empty(0, np.intp) if self.outliers is None else self.outliers

    def used_rows(self) -> Indices:
        return np.arange(len(self.x)) if self.used is None else np.flatnonzero(self.used)

    def without(self, outliers: Indices) -> "Observations":
        """The same rows, with some of them set aside."""
        used = np.ones(len(self.x), bool) if self.used is None else self.used.copy()
        used[outliers] = False
        return self._replace(used=used, outliers=np.sort(outliers))

    def kept(self) -> Rows:
        """The rows that take part in the fit."""
        if self.used is None:
            return Rows(self.x, self.y, self.weights)
        weights = None if self.weights is None else self.weights[self.used]
        return Rows(self.x[self.used], self.y[self.used], weights)


def read_observations(
    x: Column,
    y: Column,
    weights: Column | None,
    options: Options,
    covariates: Table | None = None,
    clusters: Column | None = None,
) -> Observations:
    """Validate the arguments of a fit."""
    axis, xs, missing_x = _read_x(x, options)
    columns = _Columns(len(xs), options.nan_policy, missing_x)
    ys = columns.read("y", y)
    if not len(xs):
        raise InputError("x and y have no rows; pass at least one point")

    trials = options.trials
    row_weights = None
    if weights is not None:
        if trials is not None or options.cumulative:
            by = "steps" if trials is None else "trials"
            raise InputError(f"counts are weighted by their {by}, so leave out {option('weights')}")
        row_weights = columns.read("weights", weights)
    if trials is not None:
        each_trials = np.full(len(xs), trials) if isinstance(trials, Real) else trials
        row_weights = columns.read("trials", each_trials)
        ys = _proportions(ys, row_weights)

    linear_part = None if covariates is None else _read_covariates(covariates, columns, options)
    codes = None if clusters is None else columns.read("clusters", _cluster_codes(clusters))

    labels = _label(x, "x"), _label(y, "y")
    used = None if columns.missing is None else ~columns.missing
    if used is not None and not used.any():
        empty = [name for name, each in zip(labels, (xs, ys), strict=True) if np.isnan(each).all()]
        cause = f"{empty[0]!r} has no values" if empty else "each has a missing value"
        raise InputError(f"no rows are left, as {cause}; at least one must be complete")
    if row_weights is not None:
        used = _weighted(row_weights, used)
    known = known_from(options, has_trials=trials is not None)
    rows = Observations(axis, labels, xs, ys, row_weights, used, known=known)
    if codes is not None:
        rows = _with_clusters(rows, codes)
    if linear_part is not None:
        require_identified(linear_part.names, linear_part.matrix[rows.used_rows()], rows.kept().x)
        is_incomplete = np.isnan(linear_part.matrix).any(axis=1)
        rows = rows._replace(covariates=linear_part, y=np.where(is_incomplete, np.nan, rows.y))
    return rows


def _read_covariates(table: Table, columns: "_Columns", options: Options) -> Covariates:
    if options.trials is not None or options.cumulative:
        kind = option("cumulative", True) if options.cumulative else option("trials")
        raise InputError(
            f"{option('covariates')} add to readings, and not to counts as with {kind}; for "
            "counts and probabilities, see the additive models of sshape.sklearn"
        )
    covariates = Covariates.read(table)
    for name, values in zip(covariates.names, covariates.matrix.T, strict=True):
        columns.read(name, values)
    return covariates


def _cluster_codes(labels: Column) -> Array:
    """A number for each row's cluster, by the order of the labels; NaN if it has none."""
    cells, mask = column("clusters", labels)
    names = np.array([None if is_missing(cell) else as_text(cell) for cell in cells.tolist()])
    is_absent = np.equal(names, np.array(None)) if mask is None else mask
    _, codes = np.unique(names.astype(str), return_inverse=True)
    return np.where(is_absent, np.nan, codes)


def _with_clusters(rows: Observations, codes: Array) -> Observations:
    if len(np.unique(codes[rows.used_rows()])) < 2:
        raise InputError(
            "all rows are in one cluster, which shows nothing of how clusters differ; leave out "
            f"{option('clusters')}, or add others"
        )
    known_codes = np.nan_to_num(codes).astype(np.intp)
    return rows._replace(replicates=known_codes, y=np.where(np.isnan(codes), np.nan, rows.y))


class _Columns:
    """Reads the columns that stand beside x, and notes the rows that any of them lacks."""

    def __init__(self, length: int, nan_policy: str, missing: Mask | None) -> None:
        self._length = length
        self._nan_policy = nan_policy
        self.missing = missing

    def read(self, name: str, given: object) -> Array:
        array, mask = column(name, given.values if isinstance(given, Labelled) else given)
        if len(array) != self._length:
            lengths = f"x has length {self._length} but {name} has length {len(array)}"
            raise InputError(f"{lengths}; pass one of each a row")
        values = floats(name, _blank(array, mask))
        missing = _find_missing(name, values, mask, self._nan_policy)
        if missing is not None:
            self.missing = missing if self.missing is None else missing | self.missing
        return values


def _proportions(counts: Array, trials: Array) -> Array:
    """Counts over their trials, once both are known to be possible."""
    faults = {
        "is negative": (counts < 0) | (trials < 0),
        "is not whole": (counts % 1 > 0) | (trials % 1 > 0),
        "has more successes than trials": counts > trials,
    }
    for fault, rows in faults.items():
        if rows.any():
            i = int(rows.argmax())
            raise InputError(
                f"y[{i}], a count of {counts[i]:g} out of {trials[i]:g} trials, {fault}; with "
                f"{option('trials')}, y counts the successes, and is not their proportion"
            )
    if not (trials > 0).any():
        raise InputError("the trials are all zero; give at least one row a trial")
    return np.asarray(counts / np.maximum(trials, 1))


def known_from(options: Options, has_trials: bool) -> Known:
    """What the options say of y. Counts lie between 0 and 1, unless a level is given or free."""

    def level(given: float | str | None, of_counts: float) -> float | None:
        if given is None:
            return of_counts if has_trials else None
        return None if given == FREE else float(given)

    lower = level(options.lower, 0.0)
    upper = level(options.upper, 1.0)
    known = Known(lower, upper, has_trials, bool(options.cumulative))
    low, high = known.bounds()
    if has_trials and not 0 <= low < high <= 1:
        raise InputError(
            f"with {option('trials')}, the known levels are proportions from 0 to 1, and not "
            f"{low:g} and {high:g}"
        )
    return known


def _label(values: object, default: str) -> str:
    name = getattr(values, "name", None)
    return default if name is None else str(name) or default


def _read_x(x: object, options: Options) -> tuple[Axis, Array, Mask | None]:
    """Its axis, its coordinates on that, and the rows that lack it."""
    given = x.values if isinstance(x, Labelled) else x
    axis = x.axis if isinstance(x, Labelled) else None
    array, mask = column("x", given)
    visible = array if mask is None else array[~mask]
    if options.log_x and axis is None:
        axis = LogAxis.of("x", read_doses("x", visible))
    from_pandas = type(given).__module__.startswith("pandas")
    axis = axis or infer_time_axis(visible, from_pandas) or infer_number_axis(visible)
    coordinates = axis.encode("x", _blank(array, mask))
    return axis, coordinates, _find_missing("x", coordinates, mask, options.nan_policy)


def read_doses(name: str, values: NDArray[Any]) -> Array:
    """x values that are to go on a log scale."""
    if infer_time_axis(values, False):
        raise InputError(f"{name} holds times, and a log scale is for numbers; convert them first")
    return floats(name, values)


def _blank(array: NDArray[Any], mask: Mask | None) -> NDArray[Any]:
    """Hide any text or other junk that lies under the mask."""
    if mask is None or array.dtype.kind not in "OU":
        return array
    return np.where(mask, np.array(None), array)


def _find_missing(name: str, values: Array, mask: Mask | None, nan_policy: str) -> Mask | None:
    """Mark the missing rows. A mask is the caller's own word, so it needs no policy."""
    if mask is None and np.count_nonzero(np.isfinite(values)) == len(values):
        return None
    if mask is not None:
        values[mask] = np.nan
    bad = np.isinf(values) if nan_policy == "omit" else ~np.isfinite(values)
    if mask is not None:
        bad &= ~mask
    if bad.any():
        first = int(bad.argmax())
        if math.isinf(values[first]):
            raise InputError(f"{name}[{first}] is infinite; correct or remove that row")
        raise InputError(f"{name}[{first}] is NaN (missing); pass nan_policy='omit' to omit it")
    return np.isnan(values)


def _weighted(weights: Array, complete: Mask | None) -> Mask | None:
    """Narrow the complete rows to those of positive weight."""
    if (weights < 0).any():
        i = int((weights < 0).argmax())
        raise InputError(f"weights[{i}] is negative ({weights[i]:g}); weights must be zero or more")
    used = weights > 0 if complete is None else (weights > 0) & complete
    if not used.any():
        raise InputError("weights are all zero; give at least one complete row a positive weight")
    return None if used.all() else used
