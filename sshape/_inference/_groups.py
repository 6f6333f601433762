"""Sort curves into groups, and find each group's mean, with the sample as the unit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sshape._data._arrays import Array, Pair
from sshape._data._axis import Axis, LogAxis, on_axis
from sshape._data._confidence import USUAL_LEVEL, student
from sshape._data._names import fold, meant, stem
from sshape._errors import InputError, given, listed
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._samples import Blocking, Sample, average_samples
from sshape._inference._summarising import with_interval
from sshape._inference._summary import Result, Schema, Summary

#: Groupings that every table has: each curve alone, and curves whose names differ only by a number.
BY_NAME: dict[str, Callable[[str], str]] = {"curve": str, "heading": lambda own: stem(own) or own}
_MOST_ERRORS = 100  # curves whose own errors are worked out; replicates stand in for each other
_SIDES = {None: 0, "above": 1, "below": -1}


@dataclass
class Group:
    """The curves that share a label. Values are coordinates, if they are positions."""

    label: object
    curves: list[Result] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    #: The standard errors of the mean, downwards and upwards, that the curves' own intervals allow.
    fit_errors: Array = field(default_factory=lambda: np.full(2, np.nan))

    @property
    def summaries(self) -> list[Summary]:
        return [curve.summary for curve in self.curves if curve.summary]

    @property
    def values(self) -> Array:
        return np.array([sample.value for sample in self.samples])

    @property
    def beyond(self) -> str | None:
        """The side on which the true mean lies, if some of its samples are only bounds."""
        side = next((sample.side for sample in self.samples if sample.side), 0)
        return {1: "above", -1: "below"}.get(side)

    @property
    def mean(self) -> float:
        return float(self.values.mean()) if self.samples else math.nan

    @property
    def deviation(self) -> float:
        """The standard deviation of its samples, worked out with no square that could overflow."""
        if len(self.samples) < 2:
            return math.nan
        return math.hypot(*self.values - self.mean) / math.sqrt(len(self.samples) - 1)

    @property
    def error(self) -> float:
        """The standard error of the mean, from the spread of its samples."""
        return self.deviation / math.sqrt(len(self.samples) or 1)

    def interval(self, level: float) -> Pair:
        """Student's, but never narrower than the curves' own errors allow."""
        from_spread = student(level, len(self.samples) - 1) * self.error
        below, above = np.fmax(student(level, math.inf) * self.fit_errors, from_spread)
        return self.mean - below, self.mean + above


def sort_curves(results: Sequence[Result], name: str) -> tuple[str, dict[object, list[Result]]]:
    """The grouping's own spelling, and the curves by their label, which may be None."""
    columns = list(dict.fromkeys(column for result in results for column in result.about))
    choices = [*columns, *BY_NAME]
    column = next(iter(meant(name, choices)), None)
    if column is None:
        raise InputError(
            f"cannot group by {name!r}, which is not the same throughout each curve or is no "
            f"column; choose from {listed(choices, 30)}, or first split the curves with "
            f"{given('by', name)}"
        )
    groups: dict[object, list[Result]] = {}
    for result in results:
        label = result.about.get(column) if column in columns else BY_NAME[column](result.name)
        groups.setdefault(label, []).append(result)
    return column, groups


def find_quantity(schema: Schema, name: str | None) -> Quantity:
    """The estimate with a key or a label, or else the main one."""
    for quantity in schema.quantities:
        if fold(str(name or schema.main)) in (quantity.key, fold(quantity.label)):
            return quantity
    choices = listed([quantity.key for quantity in schema.quantities], 30)
    raise InputError(f"{given('figure', name)} is not an estimate; choose from {choices}")


def control_first(groups: list[Group], column: str, control: object) -> list[Group]:
    """By default the control is the first group that has a value."""
    labels = [group.label for group in groups]
    usable = [group for group in groups if group.curves]
    named = usable
    if control is not None:
        named = [group for group in groups if group.label in meant(control, labels)]
        if not named:
            problem = f"the control {control!r} is not a value of {column!r}"
            raise InputError(f"{problem}; choose from {listed(labels, 30)}")
    if len(usable) < 2 or not named[0].curves:
        having = f"only {listed([group.label for group in usable])}" if usable else "no group"
        raise InputError(
            "a comparison needs an estimate from the control and from another group, and "
            f"{having} has one; {column!r} has {listed(labels, 30)}"
        )
    return [named[0], *(group for group in groups if group is not named[0])]


def gather(
    curves: Mapping[object, list[Result]], quantity: Quantity | None, bounds: bool = False
) -> tuple[list[Group], dict[str, str]]:
    """The curves that have an estimate, or if none is named a signal, and why the others do not.

    With `bounds`, a bound counts too, unless its group has bounds on both sides.
    """
    groups = []
    left_out = {}
    for label, results in curves.items():
        estimates = [r.summary.estimates[quantity.key] for r in results if r.summary and quantity]
        sides = {estimate.beyond for estimate in estimates} - {None}
        group = Group(label)
        for result in results:
            reason = _why_unusable(result.summary, quantity, bounds and len(sides) == 1)
            if label is None:
                reason = "it is in no group"
            if reason:
                left_out[result.name] = reason
            else:
                group.curves.append(result)
        if label is not None:
            groups.append(group)
    return groups, left_out


def _why_unusable(summary: Summary | None, quantity: Quantity | None, bounds: bool) -> str | None:
    if summary is None:
        return "it failed"
    lacking = "no signal" if "no-signal" in summary.flags else None
    if quantity is None:
        return lacking or (None if summary.chain else "it has no fit")
    estimate = summary.estimates[quantity.key]
    if estimate.value is not None or (estimate.beyond and bounds):
        return None
    reason = "only a bound" if estimate.beyond else estimate.reason
    return lacking or reason or f"no {quantity.label}"


def measure(groups: Sequence[Group], quantity: Quantity, axis: Axis, blocking: Blocking) -> None:
    """Fill in each group's samples, and the error that its curves themselves allow."""
    readings = [[_reading(curve, quantity, axis) for curve in group.curves] for group in groups]
    averaged = average_samples([group.curves for group in groups], readings, blocking)
    for group, of_group, samples in zip(groups, readings, averaged, strict=True):
        group.samples = samples
        some = group.summaries[: max(_MOST_ERRORS // len(groups), 1)]
        errors = [_errors(summary, quantity, is_lone=len(of_group) == 1) for summary in some]
        if known := [each for each in errors if each]:
            group.fit_errors = np.hypot.reduce(known) / math.sqrt(len(known) * len(of_group))
        if (
            len(samples) == 1 < len(of_group)
        ):  # then its wells show the only error that can be known
            wells = Group(group.label, samples=of_group)
            widening = student(USUAL_LEVEL, len(of_group) - 1) / student(USUAL_LEVEL, math.inf)
            group.fit_errors = np.fmax(group.fit_errors, widening * wells.error)


def _reading(curve: Result, quantity: Quantity, axis: Axis) -> Sample:
    """One curve's estimate, on the scale on which groups are compared."""
    assert curve.summary is not None
    estimate = _as_compared(curve.summary.estimates[quantity.key], quantity)
    value = np.array([estimate.number], float)
    if quantity.dimension is Dimension.POSITION:
        value = on_axis(axis, curve.summary.axis, value)
    return Sample(float(value[0]), _SIDES[estimate.beyond])


def _as_compared(estimate: Estimate, quantity: Quantity) -> Estimate:
    if quantity.dimension is not Dimension.AMOUNT:
        return estimate
    return estimate.map(lambda amount: math.log10(amount) if amount > 0 else -math.inf)


def leader(summaries: Sequence[Summary]) -> Summary:
    """The curve whose axis serves them all: the first, or the one that reaches the lowest dose."""
    logs = [summary for summary in summaries if isinstance(summary.axis, LogAxis)]
    if 0 < len(logs) < len(summaries):
        raise InputError("only some of the curves are on a log scale; fit them all alike")
    return min(logs, key=lambda summary: summary.data.design[:2].max(), default=summaries[0])


def _errors(summary: Summary, quantity: Quantity, is_lone: bool) -> Pair | None:
    """The standard errors, downwards and upwards, that would give a curve's own interval.

    An open side counts only for a lone curve: replicates that agree close it.
    """
    estimate = _as_compared(with_interval(summary, quantity), quantity)
    limits = estimate.limits if is_lone else estimate.interval
    if estimate.value is None or limits is None:
        return None
    low, high = limits
    normal = student(summary.schema.level or USUAL_LEVEL, math.inf)
    return max(estimate.value - low, 0) / normal, max(high - estimate.value, 0) / normal
