"""Work out how groups of curves differ from a control."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Pair, finite
from sshape._data._axis import Axis, on_axis
from sshape._errors import InputError, given, listed, option
from sshape._estimators._noise import read_level, student
from sshape._inference import _groups
from sshape._inference._estimate import OTHER_SIDE, Dimension, Estimate, Quantity
from sshape._inference._groups import Group, adjusted, difference, gather, sort_curves
from sshape._inference._measures import MEASURES, measure_of
from sshape._inference._parallel import SharedCurve
from sshape._inference._summary import Result, Summary
from sshape._reading._names import role

#: One curve: the number of its row, the x and y of its readings, and those of its line.
Trace = tuple[int, Array, Array, Array, Array]
_NOTHING = math.nan, (math.nan, math.nan), math.nan


class Row(NamedTuple):
    """One group, on the scale on which it was compared."""

    label: Any
    n: int
    value: Estimate
    change: Estimate
    p: float = math.nan
    p_parallel: float | None = None
    within: Any = None
    is_control: bool = False


@dataclass
class Contrast:
    """All that a comparison found."""

    column: str
    within: str | None
    quantity: Quantity
    level: float
    parallel: bool
    first: Summary  # whose axis serves them all
    rows: list[Row] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by the curve's name
    notes: list[str] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)  # a sentence for each step that was taken


def compare(
    results: Sequence[Result],
    group: str,
    control: object,
    name: str | None,
    parallel: bool,
    level: float,
    within: str | None,
) -> Contrast:
    column = sort_curves(results, group)[0]
    quantity = _groups.find_quantity(results[0].schema, name)
    stratum, strata = sort_curves(results, within) if within is not None else (None, {})
    if stratum == column:
        raise InputError(f"{given('within', within)} is the column that is compared; name another")
    if not (fits := [result.summary for result in results if result.summary]):
        raise InputError("no curve has a fit, so there is nothing to compare")
    found = Contrast(column, stratum, quantity, read_level(level), parallel, _groups.leader(fits))
    if stratum is None:
        groups = _add_rows(found, results, control, None)
        found.notes += _pooling(found, results, groups)
        return found
    refusals = []
    for label, members in strata.items():
        try:
            _add_rows(found, members, control, label)
        except InputError as error:
            refusals.append(error)
            found.left_out |= {each.name: f"{label}: {error}" for each in members}
        if control is None and found.rows:  # the same one throughout
            control = found.rows[0].label
    if not found.rows:
        raise refusals[0]
    return found


def _add_rows(found: Contrast, results: Sequence[Result], control: Any, within: Any) -> list[Group]:
    curves = sort_curves(results, found.column)[1]
    groups, left_out = gather(curves, None if found.parallel else found.quantity, bounds=True)
    groups = _groups.control_first(groups, found.column, control)
    tests = max(sum(bool(each.summaries) and not each.beyond for each in groups) - 1, 1)
    rows = list((_by_shifts if found.parallel else _by_estimates)(found, groups, tests))
    rows[0] = rows[0]._replace(change=Estimate(0.0), is_control=True)
    found.rows += [row._replace(within=within) for row in rows]
    found.left_out |= left_out
    found.methods += _methods(found, rows, tests)
    found.notes += [note for note in _notes(groups, rows) if note not in found.notes]
    return groups


def _row(group: Group, level: float, found: tuple[float, Pair, float] = _NOTHING) -> Row:
    value = _estimate(group.mean, group.interval(level))
    if group.beyond:
        value = Estimate(beyond=group.beyond, bound=group.mean)
    return Row(group.label, len(group.values), value, _estimate(*found[:2]), found[2])


def _estimate(value: float, interval: Pair) -> Estimate:
    return Estimate(finite(value), None if np.isnan(interval).any() else interval)


def _by_estimates(found: Contrast, groups: Sequence[Group], tests: int) -> Iterator[Row]:
    axis, control = found.first.axis, groups[0]
    _groups.measure(groups, found.quantity, axis)
    for number, group in enumerate(groups, len(found.rows)):
        found.traces += [_trace(number, summary, axis) for summary in group.summaries]
        row = _row(group, found.level)
        if group is not control and group.summaries and (group.beyond or control.beyond):
            if group.beyond != control.beyond:
                side = group.beyond or OTHER_SIDE[str(control.beyond)]
                row = row._replace(change=Estimate(beyond=side, bound=group.mean - control.mean))
        elif group is not control and group.summaries:
            owns = np.array([group.own.min(), control.own.min()])
            owns = np.where(np.isfinite(mean := [group.own.mean(), control.own.mean()]), mean, owns)
            together = np.hypot(group.own, control.own[::-1])
            change = difference((group, control), owns, together, found.level, tests)
            row = _row(group, found.level, change)
        yield row


def _trace(row: int, summary: Summary, axis: Axis) -> Trace:
    rows = summary.data.observations
    used = rows.used_rows()[np.argsort(rows.kept()[0], kind="stable")]
    x, line, fitted = rows.x[used], rows.x[used], summary.fitted_rows[used]
    if summary.chain and summary.fitted is None:
        line = summary.chain.curve.outline
        fitted = summary.chain.curve.at(line)
    return row, on_axis(axis, rows.axis, x), rows.y[used], on_axis(axis, rows.axis, line), fitted


def _by_shifts(found: Contrast, groups: Sequence[Group], tests: int) -> Iterator[Row]:
    quantity, level = found.quantity, found.level
    if quantity.dimension is not Dimension.POSITION:
        if not found.first.schema.method or quantity.key != found.first.schema.main:
            raise InputError(
                f"parallel curves differ only in their position, and so not in their "
                f"{quantity.label}; compare one such as 'x50', or leave out "
                f"{option('parallel', True)}"
            )
        quantity = found.quantity = MEASURES["x50"].quantity
    shared = SharedCurve(groups, found.first.axis)
    is_of_any_fit = quantity.listed or quantity.key in MEASURES
    measure = measure_of(quantity) if is_of_any_fit else MEASURES["x50"]
    if (place := measure.of_curve(shared.chain, level)).value is None:
        problem = f"the shared curve has no {quantity.label} within the data"
        raise InputError(f"{problem}; choose another with {option('figure')}")
    # Errors are kept as those of a normal variable that has the same interval.
    normal = student(level, math.inf)
    widening = student(level, shared.df) / normal
    of_place = np.abs(np.subtract(place.limits or np.nan, place.value)) / normal
    (from_all, from_control), ps = shared.errors(), shared.p_parallel()
    for i, group in enumerate(groups):
        group.values = place.value + shared.shifts[shared.owners == i]
        group.own = np.hypot(of_place, widening * from_all[i])
        change, p_parallel = _NOTHING, math.nan
        if i and group.summaries:
            both = np.full(2, widening * from_control[i])
            change = difference((group, groups[0]), both / 2**0.5, both, level, tests)
            p_parallel = adjusted(float(ps[i]), tests)
        yield _row(group, level, change)._replace(p_parallel=p_parallel)
    curve, above = shared.chain.curve, len(found.rows)
    for run, shift in zip(shared.runs, shared.shifts, strict=True):
        inside = np.clip(curve.outline + shift, run.x.min(), run.x.max())
        found.traces.append((above + run.group, run.x, run.y, inside, curve.at(inside - shift)))


def _methods(found: Contrast, rows: Sequence[Row], tests: int) -> Iterator[str]:
    if found.parallel:
        yield "Groups were compared by the shifts of one shared curve, and its fit was tested."
    if found.within:
        yield f"Groups were compared within each {found.within}."
    for row in (row for row in rows[1:] if not math.isnan(row.p)):
        if min(row.n, rows[0].n) > 1:
            yield "Differences were tested with the curve as the unit, by Welch's test."
        else:
            yield "For a group of one curve, the error of a difference is from its own fit."
        if tests > 1:
            yield "P-values and limits were adjusted for the number of groups by Šidák's rule."


def _notes(groups: Sequence[Group], rows: Sequence[Row]) -> Iterator[str]:
    lone = [
        group.label
        for group, row in zip(groups, rows, strict=True)
        if row.n == 1 and group.summaries[0].data.observations.replicates is None
    ]
    if lone:
        lacks = "its interval is that curve's own, and leaves out variation between runs"
        yield f"one curve only in {listed(lone)}: {lacks}"
    if unsure := [r.label for r in rows if r.value.value is not None and not r.value.interval]:
        yield f"no interval for {listed(unsure)}: one curve gives none for this; add replicates"
    pairs = (pair for group in groups for pair in zip(group.names, group.summaries, strict=True))
    if flagged := [name for name, summary in pairs if summary.flags]:
        yield f"{len(flagged)} of the curves that were used have flags: {listed(flagged)}"


def _pooling(found: Contrast, results: Sequence[Result], groups: Sequence[Group]) -> Iterator[str]:
    """Warn of a column that crosses the groups, and by which their curves differ."""
    about, groups = {r.name: r.about for r in results}, [g for g in groups if len(g.names) > 1]
    groups = [g for g in groups if len(g.values) == len(g.names) and not g.beyond]
    for column in results[0].about if groups else ():
        described = (each for each in about.values() if found.column in each)
        cells = {(str(each[found.column]), str(each[column])) for each in described}
        if role(column) == "replicate" or len(cells) == len({level for _, level in cells}):
            continue
        apart = np.concatenate([group.values - group.mean for group in groups])
        labels = [str(about[name][column]) for group in groups for name in group.names]
        codes = np.unique(labels, return_inverse=True)[1]
        explained = math.hypot(*(np.bincount(codes, apart) / np.sqrt(np.bincount(codes))))
        error = max(np.nan_to_num(g.own.min()) * math.sqrt(len(g.values)) for g in groups)
        of_scatter = tuned.POOLED_SHARE**0.5 * math.hypot(*apart)
        if explained > max(of_scatter, tuned.POOLED_ERRORS * error * len(apart) ** 0.5):
            said = f"each group is pooled over {column!r}, by which its curves differ"
            warnings.warn(said := f"{said}; pass {given('within', column)}", stacklevel=2)
            yield said
