"""Sort the curves of a table into groups, and take one figure from each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sshape._batch._results import Result
from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis
from sshape._errors import InputError, given
from sshape._reporting._figure import Figure, Unit
from sshape._reporting._summary import Summary
from sshape._tables._table import listed
from sshape._tables._text._cells import fold
from sshape._tables._text._matching import meant
from sshape._tables._text._names import stem

#: Groupings that every table has: each curve alone, and curves whose names differ only by a number.
BY_NAME: dict[str, Callable[[str], str]] = {
    "curve": str,
    "heading": lambda name: stem(name) or name,
}
_MOST_ERRORS = 100  # curves whose own errors are worked out; replicates stand in for each other


class LeftOut(NamedTuple):
    name: str
    reason: str


@dataclass
class Group:
    """Values are coordinates of the table's first curve, if they are positions."""

    label: Any
    names: list[str] = field(default_factory=list)
    summaries: list[Summary] = field(default_factory=list)
    values: Array = field(default_factory=lambda: np.empty(0))
    #: The standard errors of the mean, downwards and upwards, from the curves' own intervals.
    own: Array = field(default_factory=lambda: np.full(2, np.nan))

    @property
    def mean(self) -> float:
        return float(self.values.mean()) if self.values.size else math.nan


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


def find_figure(figures: Sequence[Figure[Any]], name: str) -> Figure[Any]:
    for figure in figures:
        if fold(str(name)) in (figure.key, fold(figure.label)):
            return figure
    choices = listed([figure.key for figure in figures], 30)
    raise InputError(f"{given('figure', name)} is not a figure; choose from {choices}")


def control_first(groups: list[Group], column: str, control: object) -> list[Group]:
    """By default the control is the first group that has a value."""
    labels, usable = [g.label for g in groups], [g for g in groups if g.summaries]
    named = usable if control is None else [g for g in groups if g.label in meant(control, labels)]
    if control is not None and not named:
        raise InputError(
            f"the control {control!r} is not a value of {column!r}; choose from "
            f"{listed(labels, 30)}"
        )
    if len(usable) < 2 or not named[0].summaries:
        found = listed([g.label for g in usable]) or "no group"
        raise InputError(
            "a comparison needs a figure from the control and from another group, and only "
            f"{found} has one; {column!r} has {listed(labels, 30)}"
        )
    return [named[0], *(group for group in groups if group is not named[0])]


def gather(
    curves: dict[Any, list[Result]], figure: Figure[Any] | None
) -> tuple[list[Group], list[LeftOut]]:
    """The curves that have a figure, or if none is named a signal, and why the others do not."""
    groups, left_out = [], []
    for label, results in curves.items():
        group = Group(label)
        for name, _, _, summary, _ in results:
            if reason := "it is in no group" if label is None else _unusable(summary, figure):
                left_out.append(LeftOut(name, reason))
            elif summary:
                group.names.append(name)
                group.summaries.append(summary)
        groups += [group] * (label is not None)
    return groups, left_out


def measure(groups: Sequence[Group], figure: Figure[Any], axis: Axis) -> None:
    """Fill in each group's values, and the error that its curves themselves allow."""
    for group in groups:
        values = [each.estimates[figure.key].value for each in group.summaries]
        group.values = np.array(values, float)
        if figure.unit is Unit.POSITION:
            pairs = zip(group.summaries, group.values[:, None], strict=True)
            group.values = np.concatenate([np.empty(0), *(on_axis(axis, *pair) for pair in pairs)])
        sample = group.summaries[: max(_MOST_ERRORS // len(groups), 1)]
        if errors := [error for each in sample if (error := each.error(figure))]:
            group.own = np.sqrt(np.mean(np.square(errors), axis=0) / len(values))


def leader(summaries: Sequence[Summary]) -> Summary:
    """The curve whose axis serves them all: the first, or the one that reaches the lowest dose."""
    logs = [s for s in summaries if isinstance(axis_of(s), LogAxis)]
    if 0 < len(logs) < len(summaries):
        raise InputError("only some of the curves are on a log scale; fit them all alike")
    return min(logs, key=lambda summary: summary.chain.data.design[:2].max(), default=summaries[0])


def axis_of(summary: Summary) -> Axis:
    return summary.chain.data.observations.axis


def on_axis(axis: Axis, summary: Summary, coordinates: Array) -> Array:
    """Times count from each curve's own first reading, so they are moved to one origin."""
    own = axis_of(summary)
    if own == axis or isinstance(own, LogAxis):
        return coordinates
    return coordinates + axis.encode("x", own.decode(np.zeros(1)))


def _unusable(summary: Summary | None, figure: Figure[Any] | None) -> str | None:
    if summary is None:
        return "it failed"
    flags = summary.diagnosis.flags
    if figure is None:
        return "no signal" if "no-signal" in flags else None
    estimate = summary.shown(figure)
    if estimate.found is not None and math.isfinite(estimate.found):
        is_placed = summary.chain.data.is_below_lowest_dose(estimate.found)
        return "only a bound" if figure.unit is Unit.POSITION and is_placed else None
    if "no-signal" in flags:
        return "no signal"
    if estimate.beyond:
        return "only a bound"
    return "it reverses" if summary.diagnosis.meaningless else f"no {figure.label}"
