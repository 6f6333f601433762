"""Work out how groups of curves differ from a control."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, finite
from sshape._data._axis import Axis, on_axis
from sshape._data._confidence import read_level, student
from sshape._errors import InputError, given, listed, option
from sshape._inference import _groups
from sshape._inference._differences import Difference, adjusted, difference
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._groups import Group, gather, sort_curves
from sshape._inference._measures import MEASURES, measure_of
from sshape._inference._parallel import SharedCurve
from sshape._inference._samples import Blocking, Design, Sample, average_samples, find_blocks
from sshape._inference._summary import Result, Summary


class Question(NamedTuple):
    """What is to be compared. `FitTable.compare` documents these."""

    group: str
    control: object = None
    figure: str | None = None
    parallel: bool = False
    level: float = 0.95
    within: str | None = None


class Trace(NamedTuple):
    """One curve, as a comparison's picture draws it."""

    row: int
    x: Array
    y: Array
    line_x: Array
    line_y: Array


class Row(NamedTuple):
    """One group, on the scale on which it was compared."""

    label: object
    n: int
    value: Estimate
    change: Estimate
    p: float = math.nan
    p_parallel: float | None = None
    within: object = None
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
    blocks: list[str] = field(default_factory=list)  # the columns within which like met like


def compare(results: Sequence[Result], question: Question, design: Design) -> Contrast:
    """Each group against the control; and if asked, so within each value of another column."""
    column, _ = sort_curves(results, question.group)
    quantity = _groups.find_quantity(results[0].schema, question.figure)
    stratum = None
    strata: dict[object, list[Result]] = {None: list(results)}
    if question.within is not None:
        stratum, strata = sort_curves(results, question.within)
    if stratum == column:
        problem = f"{given('within', question.within)} is the column that is compared"
        raise InputError(f"{problem}; name another")
    summaries = [result.summary for result in results if result.summary]
    if not summaries:
        raise InputError("no curve has a fit, so there is nothing to compare")

    level = read_level(question.level)
    found = Contrast(column, stratum, quantity, level, question.parallel, _groups.leader(summaries))
    control = question.control
    refusals = []
    for label, members in strata.items():
        try:
            _add_rows(found, members, control, label, design)
        except InputError as error:
            refusals.append(error)
            _, reasons = gather({label: members}, quantity, bounds=True)
            for each in members:
                found.left_out[each.name] = f"{label}: {reasons.get(each.name, error)}"
        if control is None and found.rows:  # the same one throughout
            control = found.rows[0].label
    if not found.rows:
        raise refusals[0]
    return found


def _add_rows(
    found: Contrast, results: Sequence[Result], control: object, within: object, design: Design
) -> None:
    """Compare some curves: all of them, or those that have one value `within` a column."""
    _, curves = sort_curves(results, found.column)
    groups, left_out = gather(curves, None if found.parallel else found.quantity, bounds=True)
    groups = _groups.control_first(groups, found.column, control)
    # Blocks are a matter of design, so curves that have no estimate count too.
    designed = [curves[group.label] for group in groups if group.curves]
    blocking = find_blocks(designed, design, found.column)

    rows = list((_by_shifts if found.parallel else _by_estimates)(found, groups, blocking))
    rows[0] = rows[0]._replace(change=Estimate(0.0), is_control=True)
    if blocking.sample not in (None, found.column) and rows[0].n == 1:
        # The wells of two samples say whether those differ, and nothing of their groups.
        rows = [row._replace(p=math.nan) if row.n == 1 else row for row in rows]
    found.rows += [row._replace(within=within) for row in rows]
    found.left_out |= left_out
    found.methods += _methods(found, groups, rows, blocking)
    found.blocks = list(dict.fromkeys([*found.blocks, *blocking.between, *blocking.within]))
    found.notes += [note for note in _notes(groups, blocking) if note not in found.notes]


def _count_tests(groups: Sequence[Group]) -> int:
    return max(sum(bool(group.samples) and not group.beyond for group in groups) - 1, 1)


def _row(group: Group, level: float, found: Difference) -> Row:
    interval = group.interval(level)
    value = Estimate(finite(group.mean), None if np.isnan(interval).any() else interval)
    if group.beyond:
        value = Estimate(beyond=group.beyond, bound=group.mean)
    return Row(group.label, len(group.samples), value, found.change, found.p)


def _by_estimates(found: Contrast, groups: Sequence[Group], blocking: Blocking) -> Iterator[Row]:
    """Compare one estimate of each curve."""
    axis = found.first.axis
    control = groups[0]
    _groups.measure(groups, found.quantity, axis, blocking)
    for number, group in enumerate(groups, len(found.rows)):
        drawn = [summary for summary in group.summaries if summary.is_a_curve]
        found.traces += [_trace(number, summary, axis) for summary in drawn]
        change = Difference()
        if group is not control and group.samples:
            fit_errors = np.hypot(group.fit_errors, control.fit_errors[::-1])
            change = difference(group, control, fit_errors, found.level, _count_tests(groups))
        yield _row(group, found.level, change)


def _trace(row: int, summary: Summary, axis: Axis) -> Trace:
    rows = summary.data.observations
    used = rows.used_rows()[np.argsort(rows.kept().x, kind="stable")]
    line_x = rows.x[used]
    line_y = summary.fitted_rows[used]
    if summary.chain and summary.fitted is None:
        line_x = summary.chain.curve.outline
        line_y = summary.chain.curve.at(line_x)
    x = on_axis(axis, rows.axis, rows.x[used])
    return Trace(row, x, rows.y[used], on_axis(axis, rows.axis, line_x), line_y)


def _by_shifts(found: Contrast, groups: Sequence[Group], blocking: Blocking) -> Iterator[Row]:
    """Compare the shifts of one curve that all share, and test whether they do share it."""
    shared = SharedCurve(groups, found.first.axis)
    place = _place_on(shared, found)
    _take_shifts_as_samples(groups, shared, place.value or 0.0, blocking)

    # Errors are kept as those of a normal variable that has the same interval.
    normal = student(found.level, math.inf)
    widening = student(found.level, shared.df) / normal
    of_place = np.abs(np.subtract(place.limits or np.nan, place.value or 0.0)) / normal
    from_all, from_control = shared.errors()
    p_values = shared.p_parallel()
    tests = _count_tests(groups)
    for i, group in enumerate(groups):
        group.fit_errors = np.hypot(of_place, widening * from_all[i])
        change = Difference()
        p_parallel = math.nan
        if i and group.samples:
            fit_errors = np.full(2, widening * from_control[i])
            change = difference(group, groups[0], fit_errors, found.level, tests)
            p_parallel = adjusted(float(p_values[i]), tests)
        yield _row(group, found.level, change)._replace(p_parallel=p_parallel)

    curve = shared.chain.curve
    for run, shift in zip(shared.runs, shared.shifts, strict=True):
        line_x = np.clip(curve.outline + shift, run.x.min(), run.x.max())
        row = len(found.rows) + run.group
        found.traces.append(Trace(row, run.x, run.y, line_x, curve.at(line_x - shift)))


def _place_on(shared: SharedCurve, found: Contrast) -> Estimate:
    """The position that is compared. An assay's main estimate stands for the curve's middle."""
    quantity = found.quantity
    schema = found.first.schema
    if quantity.dimension is not Dimension.POSITION:
        if not schema.method or quantity.key != schema.main:
            raise InputError(
                f"parallel curves differ only in their position, and so not in their "
                f"{quantity.label}; compare one such as 'x50', or leave out "
                f"{option('parallel', True)}"
            )
        quantity = found.quantity = MEASURES["x50"].quantity
    is_of_any_fit = quantity.listed or quantity.key in MEASURES
    measure = measure_of(quantity) if is_of_any_fit else MEASURES["x50"]
    place = measure.of_curve(shared.chain, found.level)
    if place.value is None:
        problem = f"the shared curve has no {quantity.label} within the data"
        raise InputError(f"{problem}; choose another with {option('figure')}")
    return place


def _take_shifts_as_samples(
    groups: Sequence[Group], shared: SharedCurve, place: float, blocking: Blocking
) -> None:
    """Each run of a pooled curve is a sample, unless the design says otherwise."""
    curves: list[list[Result]] = [[] for _ in groups]
    readings: list[list[Sample]] = [[] for _ in groups]
    for number, (run, curve) in enumerate(zip(shared.runs, shared.curves, strict=True)):
        curves[run.group].append(curve._replace(name=f"run {number}"))
        readings[run.group].append(Sample(place + shared.shifts[number]))
    for group, samples in zip(groups, average_samples(curves, readings, blocking), strict=True):
        group.samples = samples


def _methods(
    found: Contrast, groups: Sequence[Group], rows: Sequence[Row], blocking: Blocking
) -> Iterator[str]:
    """A sentence for the report on each step that this comparison took."""
    if found.parallel:
        yield "Groups were compared by the shifts of one shared curve, and its fit was tested."
    if found.within:
        yield f"Groups were compared within each {found.within}."
    if any(len(group.samples) < len(group.curves) for group in groups):
        yield f"The wells of each {blocking.sample} were averaged first, as technical replicates."
    if blocking.within:
        yield f"Differences in {' and '.join(blocking.within)} were taken out of each sample."
    if any(group.beyond for group in groups):
        yield "A group with a bound among its estimates gave a bound for its change."
    unit = "sample" if blocking.sample else "curve"
    for row in (row for row in rows[1:] if not math.isnan(row.p)):
        if blocking.between:
            blocks = " and ".join(blocking.between)
            yield f"Differences were tested by an analysis of variance, with {blocks} as blocks."
        elif min(row.n, rows[0].n) > 1:
            yield f"Differences were tested with the {unit} as the unit, by Welch's test."
        elif max(row.n, rows[0].n) > 1:
            yield f"A group of one {unit} was taken to scatter as the other group does (t test)."
        else:
            yield f"For groups of one {unit}, the error of a difference is from their own readings."
        if _count_tests(groups) > 1:
            yield "P-values and limits were adjusted for the number of groups by Šidák's rule."


def _notes(groups: Sequence[Group], blocking: Blocking) -> Iterator[str]:
    """What a reader must know to trust the comparison."""
    lone = [group for group in groups if len(group.samples) == 1 and not group.beyond]
    if blocking.sample is None:
        lone = [g for g in lone if g.summaries[0].data.observations.replicates is None]
    if lone:
        unit = "sample" if blocking.sample else "curve"
        others = "samples" if blocking.sample else "runs"
        lacks = f"its interval is that {unit}'s own, and leaves out variation between {others}"
        yield f"one {unit} only in {listed([group.label for group in lone])}: {lacks}"
    if unsure := [group.label for group in lone if np.isnan(group.fit_errors).any()]:
        yield f"no interval for {listed(unsure)}: one reading gives none for this; add replicates"
    if blocking.between:
        yield f"like is compared with like: the blocks are {listed(blocking.between)}"
    flagged = [c.name for group in groups for c in group.curves if c.summary and c.summary.flags]
    if flagged:
        yield f"{len(flagged)} of the curves that were used have flags: {listed(flagged)}"
