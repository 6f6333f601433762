"""Work out a comparison, or a summary of each group."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sshape._batch._comparing._comparison import Comparison, Row, Scale
from sshape._batch._comparing._groups import (
    Group,
    axis_of,
    control_first,
    find_figure,
    gather,
    leader,
    measure,
    on_axis,
    sort_curves,
)
from sshape._batch._comparing._parallel import SharedCurve
from sshape._batch._comparing._picture import Trace
from sshape._batch._comparing._statistics import Difference, difference, interval_of
from sshape._batch._results import Result
from sshape._data._arrays import Array
from sshape._data._axis import Axis
from sshape._errors import InputError, option
from sshape._inference._confidence import read_level, student
from sshape._reporting._figure import Figure, Request, Unit
from sshape._reporting._fit_summary import FitSummary
from sshape._reporting._plot import along
from sshape._tables._table import listed

if TYPE_CHECKING:
    import pandas as pd

_NOTHING = Difference(math.nan, (math.nan, math.nan), math.nan)


def summarise(results: Sequence[Result], group: str, level: float) -> "pd.DataFrame":
    import pandas as pd

    (column, curves), (kind, request, _) = sort_curves(results, group), results[0].keys
    summaries, level = [r.summary for r in results if r.summary], read_level(level)
    axis = axis_of(leader(summaries)) if summaries else Axis()
    rows = {
        label: {column: label, "curves": len(own)}
        for label, own in curves.items()
        if label is not None
    }
    reasons: dict[str, str] = {}
    for figure in kind.figures(request):
        (groups, left_out), scale = gather(curves, figure), Scale(figure.unit, axis)
        if not any(each.summaries for each in groups):
            continue
        reasons |= dict(left_out) if figure.key == kind.MAIN else {}
        measure(groups, figure, axis)
        for each in groups:
            count, (low, high) = len(each.values), interval_of(each, level)
            spread = scale.change(each.values.std(ddof=1) if count > 1 else math.nan, True)
            found = {"mean": scale.value(each.mean, True), "sd": spread, "n": count}
            found |= {"low": scale.value(low, True), "high": scale.value(high, True)}
            rows[each.label] |= {f"{figure.key}_{key}": value for key, value in found.items()}
    for label, row in rows.items():
        row["left_out"] = "; ".join(
            f"{r.name}: {reasons[r.name]}" for r in curves[label] if r.name in reasons
        )
    return pd.DataFrame(rows.values())


def compare(
    results: Sequence[Result],
    group: str,
    control: object,
    name: str | None,
    parallel: bool,
    level: float,
) -> Comparison:
    (column, curves), (kind, request, _) = sort_curves(results, group), results[0].keys
    kind = FitSummary if parallel else kind  # a shift is that of a position on the S
    figure = find_figure(kind.figures(request), kind.MAIN if name is None else name)
    groups, left_out = gather(curves, None if parallel else figure)
    groups, level = control_first(groups, column, control), read_level(level)
    first = leader([summary for each in groups for summary in each.summaries])
    axis = axis_of(first)
    tests = sum(bool(each.summaries) for each in groups) - 1
    if parallel:
        rows, traces = _by_shifts(groups, figure, axis, level, tests)
    else:
        measure(groups, figure, axis)
        rows, traces = list(_by_figures(groups, level, tests)), list(_own_curves(groups, axis))
    return Comparison(
        column, figure, first, axis, level, rows, left_out, list(_notes(groups, rows)), traces
    )


def _by_figures(groups: Sequence[Group], level: float, tests: int) -> Iterator[Row]:
    control = groups[0]
    for group in groups:
        found = _NOTHING._replace(change=0.0 if group is control else math.nan)
        if group.summaries and group is not control:
            owns, together = (
                np.array([group.own.mean(), control.own.mean()]),
                np.hypot(group.own, control.own[::-1]),
            )
            found = difference(group.values, control.values, owns, together, level, tests)
        yield Row(group.label, len(group.values), group.mean, interval_of(group, level), *found)


def _by_shifts(
    groups: Sequence[Group], figure: Figure[Any], axis: Axis, level: float, tests: int
) -> tuple[list[Row], list[Trace]]:
    if figure.unit is not Unit.POSITION:
        raise InputError(
            f"parallel curves differ only in their position, and so not in their {figure.label}; "
            f"compare one such as 'x50', or leave out {option('parallel', True)}"
        )
    shared = SharedCurve(groups, axis)
    place = figure.of(shared.chain, Request(level))
    if place.found is None:
        raise InputError(
            f"the shared curve has no {figure.label} within the data; choose another with "
            f"{option('figure')}"
        )
    # Errors are kept as those of a normal variable that has the same interval.
    normal = student(level, math.inf)
    widening, of_place = (
        student(level, shared.freedom) / normal,
        np.abs(np.subtract(place.interval or np.nan, place.found)) / normal,
    )
    means = [(shared.owners == i) / max(np.sum(shared.owners == i), 1) for i in range(len(groups))]
    rows: list[Row] = []
    for i, group in enumerate(groups):
        group.values = place.found + shared.shifts[shared.owners == i]
        group.own = np.hypot(of_place, widening * shared.error(means[i] - 1 / len(shared.owners)))
        found, p_parallel = _NOTHING._replace(change=math.nan if i else 0.0), math.nan
        if i and group.summaries:
            together = np.full(2, widening * shared.error(means[i] - means[0]))
            found = difference(
                group.values, groups[0].values, together / math.sqrt(2), together, level, tests
            )
            p_parallel = shared.p_parallel(i, tests)
        rows.append(
            Row(
                group.label,
                len(group.values),
                group.mean,
                interval_of(group, level),
                *found,
                p_parallel,
            )
        )
    line, traces = along(shared.chain.curve), []
    for unit, shift in zip(shared.units, shared.shifts, strict=True):
        inside = np.clip(line + shift, unit.x.min(), unit.x.max())
        traces.append(
            Trace(unit.group, unit.x, unit.y, inside, shared.chain.curve.at(inside - shift))
        )
    return rows, traces


def _own_curves(groups: Sequence[Group], axis: Axis) -> Iterator[Trace]:
    for i, group in enumerate(groups):
        for summary in group.summaries:
            (x, y, _), curve = summary.chain.data.observations.kept(), summary.chain.curve
            line: Array = along(curve)
            yield Trace(
                i, on_axis(axis, summary, x), y, on_axis(axis, summary, line), curve.at(line)
            )


def _notes(groups: Sequence[Group], rows: Sequence[Row]) -> Iterator[str]:
    def is_pooled(group: Group) -> bool:
        return group.summaries[0].chain.data.observations.replicates is not None

    if lone := [
        g.label for g, row in zip(groups, rows, strict=True) if row.n == 1 and not is_pooled(g)
    ]:
        yield (
            f"one curve only in {listed(lone)}: its interval is that curve's own, and leaves out "
            "variation between runs"
        )
    if unsure := [row.label for row in rows if row.n and math.isnan(row.interval[0])]:
        yield (
            f"no interval for {listed(unsure)}: one curve gives none for this figure; add "
            "replicates"
        )
    pairs = (pair for group in groups for pair in zip(group.names, group.summaries, strict=True))
    if flagged := [name for name, summary in pairs if summary.diagnosis.flags]:
        yield f"{len(flagged)} of the curves that were used have flags: {listed(flagged)}"
