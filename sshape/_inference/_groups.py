"""Sort curves into groups, and find their means and differences, with the curve as the unit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sshape._data._arrays import Array, Pair
from sshape._data._axis import Axis, LogAxis, on_axis
from sshape._errors import InputError, given, listed
from sshape._estimators._noise import USUAL_LEVEL, student
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._measures import with_interval
from sshape._inference._summary import Result, Schema, Summary
from sshape._reading._cells import fold
from sshape._reading._names import meant, stem

#: Groupings that every table has: each curve alone, and curves whose names differ only by a number.
BY_NAME: dict[str, Callable[[str], str]] = {"curve": str, "heading": lambda own: stem(own) or own}
_MOST_ERRORS = 100  # curves whose own errors are worked out; replicates stand in for each other


@dataclass
class Group:
    """Values are coordinates of the table's first curve, if they are positions."""

    label: Any
    names: list[str] = field(default_factory=list)
    summaries: list[Summary] = field(default_factory=list)
    #: If none of its curves has more than a bound, the side of them all.
    beyond: str | None = None
    values: Array = field(default_factory=lambda: np.empty(0))
    #: The standard errors of the mean, downwards and upwards, from the curves' own intervals.
    own: Array = field(default_factory=lambda: np.full(2, np.nan))

    @property
    def mean(self) -> float:
        return float(self.values.mean()) if self.values.size else math.nan

    @property
    def deviation(self) -> float:
        """The standard one, with no square that could overflow."""
        count = len(self.values)
        return math.hypot(*self.values - self.mean) / (count - 1) ** 0.5 if count > 1 else math.nan

    @property
    def error(self) -> float:
        """Of the mean, from the spread of its curves."""
        return self.deviation / math.sqrt(len(self.values) or 1)

    def interval(self, level: float) -> Pair:
        """From that spread, but never narrower than their own errors allow."""
        spread = student(level, len(self.values) - 1) * self.error
        halves = np.fmax(student(level, math.inf) * self.own, spread)
        return self.mean - halves[0], self.mean + halves[1]


def sort_curves(results: Sequence[Result], name: str) -> tuple[str, dict[Any, list[Result]]]:
    """The grouping's own spelling, and the curves by their label, which may be None."""
    columns = list(results[0].about)
    choices = [*columns, *BY_NAME]
    key = next(iter(meant(name, choices)), None)
    if key is None:
        raise InputError(
            f"cannot group by {name!r}, which is not the same throughout each curve or is no "
            f"column; choose from {listed(choices, 30)}, or first split the curves with "
            f"{given('by', name)}"
        )
    groups: dict[Any, list[Result]] = {}
    for result in results:
        label = result.about[key] if key in columns else BY_NAME[key](result.name)
        groups.setdefault(label, []).append(result)
    return key, groups


def find_quantity(schema: Schema, name: str | None) -> Quantity:
    for quantity in schema.quantities:
        if fold(str(name or schema.main)) in (quantity.key, fold(quantity.label)):
            return quantity
    choices = listed([quantity.key for quantity in schema.quantities], 30)
    raise InputError(f"{given('figure', name)} is not an estimate; choose from {choices}")


def control_first(groups: list[Group], column: str, control: object) -> list[Group]:
    """By default the control is the first group that has a value."""
    labels, usable = [g.label for g in groups], [g for g in groups if g.summaries]
    named = usable if control is None else [g for g in groups if g.label in meant(control, labels)]
    if control is not None and not named:
        problem = f"the control {control!r} is not a value of {column!r}"
        raise InputError(f"{problem}; choose from {listed(labels, 30)}")
    if len(usable) < 2 or not named[0].summaries:
        found = listed([g.label for g in usable]) or "no group"
        raise InputError(
            "a comparison needs an estimate from the control and from another group, and only "
            f"{found} has one; {column!r} has {listed(labels, 30)}"
        )
    return [named[0], *(group for group in groups if group is not named[0])]


def gather(
    curves: dict[Any, list[Result]], quantity: Quantity | None, bounds: bool = False
) -> tuple[list[Group], dict[str, str]]:
    """The curves that have an estimate, or if none is named a signal, and why the others do not."""
    groups, left_out = [], {}
    for label, results in curves.items():
        group = Group(label)
        found = [r.summary.estimates[quantity.key] for r in results if r.summary and quantity]
        sides = {estimate.beyond for estimate in found if estimate.number is not None}
        group.beyond = sides.pop() if bounds and len(sides) == 1 else None
        for name, _, _, summary, _ in results:
            reason = "it is in no group" if label is None else _unusable(summary, quantity, group)
            if reason:
                left_out[name] = reason
            elif summary:
                group.names.append(name)
                group.summaries.append(summary)
        if label is not None:
            groups.append(group)
    return groups, left_out


def measure(groups: Sequence[Group], quantity: Quantity, axis: Axis) -> None:
    """Fill in each group's values, and the error that its curves themselves allow."""
    for group in groups:
        group.values = np.array([_value(each, quantity, axis) for each in group.summaries])
        sample = group.summaries[: max(_MOST_ERRORS // len(groups), 1)]
        is_lone = len(group.values) == 1
        if errors := [error for each in sample if (error := _errors(each, quantity, is_lone))]:
            group.own = np.hypot.reduce(errors) / math.sqrt(len(errors) * len(group.values))


def _value(summary: Summary, quantity: Quantity, axis: Axis) -> float:
    value = np.array([_as_compared(summary.estimates[quantity.key], quantity).number], float)
    is_position = quantity.dimension is Dimension.POSITION
    return float((on_axis(axis, summary.axis, value) if is_position else value)[0])


def _as_compared(estimate: Estimate, quantity: Quantity) -> Estimate:
    return estimate.map(math.log10) if quantity.dimension is Dimension.AMOUNT else estimate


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
    (low, high), normal = limits, student(summary.schema.level or USUAL_LEVEL, math.inf)
    return max(estimate.value - low, 0) / normal, max(high - estimate.value, 0) / normal


def _unusable(summary: Summary | None, quantity: Quantity | None, group: Group) -> str | None:
    if summary is None:
        return "it failed"
    lacking = "no signal" if "no-signal" in summary.flags else None
    if quantity is None:
        return lacking or (None if summary.chain else "it has no fit")
    estimate = summary.estimates[quantity.key]
    if estimate.value is not None or (estimate.beyond and group.beyond):
        return None
    reason = "only a bound" if estimate.beyond else estimate.reason
    return lacking or reason or f"no {quantity.label}"


def difference(
    sides: tuple[Group, Group], owns: Array, together: Array, level: float, tests: int
) -> tuple[float, Pair, float]:
    """The change from the second side, its interval and p.

    This is Welch's test, adjusted for so many `tests` by Šidák's rule, as is its interval.
    `owns` has the standard error that each side's curves themselves allow, and `together` those of
    the change, downwards and upwards. A side that has one curve has only its own error.
    """
    from scipy.special import stdtr

    change, dfs = sides[0].mean - sides[1].mean, [len(s.values) - 1 or math.inf for s in sides]
    level, errors = level ** (1 / tests), [(together, math.inf)]
    if min(dfs) < math.inf:
        own = [s.error if len(s.values) > 1 else own for s, own in zip(sides, owns, strict=True)]
        with np.errstate(invalid="ignore", divide="ignore"):
            df = 1 / np.sum(np.divide(own, math.hypot(*own)) ** 4 / dfs)
        # Two replicates that agree by chance would lend the pair all the other side's freedom.
        errors.append((np.full(2, math.hypot(*own)), np.fmin(df, 2 * min(dfs))))
    with np.errstate(invalid="ignore", divide="ignore"):
        halves = np.fmax.reduce([student(level, df) * error for error, df in errors])
        side = int(change < 0)  # which is towards zero
        p = np.fmax.reduce([2 * stdtr(df, -abs(change) / error[side]) for error, df in errors])
    return change, (change - halves[0], change + halves[1]), adjusted(float(p), tests)


def adjusted(p: float, tests: int) -> float:
    return p if math.isnan(p) or p >= 1 else -math.expm1(tests * math.log1p(-p))
