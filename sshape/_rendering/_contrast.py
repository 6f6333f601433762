"""A comparison of groups as records, as a table, in sentences, and ready to be drawn."""

import datetime as dt
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypedDict

from sshape._data._arrays import Array, Document, Pair, finite
from sshape._data._axis import Axis, LogAxis, TimeAxis, clock
from sshape._data._names import beside
from sshape._errors import listed
from sshape._inference._compare import Contrast, Row
from sshape._inference._estimate import Dimension, Estimate
from sshape._rendering._wording import Wording, p_in_words

_NOT_PARALLEL = "the curves differ in shape as well as in position, so no one shift describes them"


class Drawing(TypedDict):
    """What the figure of a comparison shows. It is pickled, and so holds only plain values."""

    axis: Axis
    labels: tuple[str, str, str]  # of x, of y and of the changes
    groups: list[tuple[str, float, Pair]]  # each one's name, change and limits
    traces: list[tuple[int, Array, Array, Array, Array]]  # as `Trace` has them
    is_ratio: bool
    is_time: bool
    flags: list[str]


class Scale(NamedTuple):
    """The way back to the caller's terms: as strict JSON values, or `native` for a data frame."""

    dimension: Dimension
    axis: Axis

    @property
    def is_ratio(self) -> bool:
        """Whether logarithms were compared, so that a change is a ratio."""
        is_dose = self.dimension is Dimension.POSITION and isinstance(self.axis, LogAxis)
        return is_dose or self.dimension is Dimension.AMOUNT

    @property
    def is_time(self) -> bool:
        return self.dimension is Dimension.POSITION and isinstance(self.axis, TimeAxis)

    def value(self, value: float, native: bool) -> object:
        """A group's mean, or one of its limits."""
        if self.dimension is not Dimension.POSITION or self.is_ratio:
            return self.change(value, native)
        if not math.isfinite(value):
            return self.axis.scalar(math.nan) if native else None
        return self.axis.scalar(value) if native else self.axis.plain(value)

    def change(self, change: float, native: bool) -> object:
        """The difference between two means, or one of its limits."""
        if not self.is_time:
            return self.number(change) if native else finite(self.number(change))
        if not math.isfinite(change):
            return None
        return dt.timedelta(seconds=change) if native else clock(float(change))

    def number(self, change: float) -> float:
        """A ratio or a difference; NaN if there is none."""
        if not math.isfinite(change):
            return math.nan
        return float(10.0 ** min(change, 300) if self.is_ratio else change)


class _Spelled(NamedTuple):
    value: str  # or its bound
    interval: str


class ContrastView:
    """Every form in which one comparison is shown."""

    def __init__(self, contrast: Contrast) -> None:
        self._contrast = contrast
        self._scale = Scale(contrast.quantity.dimension, contrast.first.axis)
        self._estimate_name = Wording.of(contrast.first).heading(contrast.quantity)
        self._interval_name = f"{100 * contrast.level:g}% interval"
        self._not_parallel = [
            row.label
            for row in contrast.rows
            if row.p_parallel is not None and row.p_parallel < 1 - contrast.level
        ]
        self._flags = ["not-parallel"] if self._not_parallel else []

    def record(self) -> Document:
        """All of it, as strict JSON values."""
        contrast = self._contrast
        groups = self.rows(native=False)
        return {
            "group": contrast.column,
            "control": next(iter(groups[0].values())),
            "figure": contrast.quantity.key,
            "change": "ratio" if self._scale.is_ratio else "difference",
            "parallel": contrast.parallel,
            "level": contrast.level,
            "groups": groups,
            "flags": self._flags,
            "left_out": [{"name": name, "reason": why} for name, why in contrast.left_out.items()],
            "notes": list(contrast.notes),
            "within": contrast.within,
            "blocks": contrast.blocks,
        }

    def rows(self, native: bool) -> list[Document]:
        return [self._row(row, native) for row in self._contrast.rows]

    def heading(self) -> str:
        column = self._contrast.column
        within = self._contrast.within
        return f"{self._title()}, by {column}" + (f" within {within}" if within else "")

    def table(self) -> list[list[str]]:
        """A header, and the cells of each group."""
        contrast = self._contrast
        words = Wording.of(contrast.first, 4)
        change_name = "ratio" if self._scale.is_ratio else "change"
        header = [contrast.column, "n", self._estimate_name, self._interval_name]
        header += [change_name, self._interval_name, "p"]
        table = [[*header, "p, parallel"] if contrast.parallel else header]
        for row in contrast.rows:
            change = ("control", "-") if row.is_control else self._change(row, words)
            tests = [p_in_words(p) for p in (row.p, row.p_parallel) if p is not None]
            table.append([self._name(row), str(row.n), *self._value(row, words), *change, *tests])
        return table

    def caveats(self) -> Iterator[str]:
        """Its flag, the curves that were left out, and its notes."""
        contrast = self._contrast
        if self._not_parallel:
            yield f"flag: not-parallel: {_NOT_PARALLEL} ({listed(self._not_parallel)})"
        by_reason: dict[str, list[str]] = {}
        for name, reason in contrast.left_out.items():
            by_reason.setdefault(reason, []).append(name)
        for reason, names in by_reason.items():
            yield f"left out: {len(names)}, {reason}: {listed(names, 24)}"
        if contrast.parallel:
            yield "note: these places are on the shared curve, and differ from each curve's own"
        for note in contrast.notes:
            yield f"note: {note}"

    def findings(self) -> Iterator[str]:
        """A sentence on each group but a control, whose row comes before the others."""
        contrast = self._contrast
        words = Wording.of(contrast.first, 2)
        control = None
        for row in contrast.rows:
            if row.is_control:
                control = row.label
                continue
            change, interval = self._change(row, words)
            if change == "-":
                continue
            change = change.replace("> ", "more than ").replace("< ", "less than ")
            sentence = self._claim(row.label, change, control)
            if contrast.parallel:
                sentence += ", if their curves are parallel"
            if contrast.within:
                sentence += f", with {contrast.within} {row.within}"
            if interval != "-":
                sentence += f" ({self._interval_name} {interval})"
            if row.p > 1 - contrast.level:
                sentence += ", which may be chance"
            yield f"{sentence}."

    def drawing(self) -> Drawing:
        contrast = self._contrast
        return Drawing(
            axis=self._scale.axis,
            labels=(*contrast.first.data.observations.labels, self._title()),
            groups=[(self._name(row), *_numbers(row.change)) for row in contrast.rows],
            traces=[trace[:] for trace in contrast.traces],
            is_ratio=self._scale.is_ratio,
            is_time=self._scale.is_time,
            flags=self._flags,
        )

    def _title(self) -> str:
        change = "ratio to" if self._scale.is_ratio else "difference from"
        return f"{self._estimate_name}, {change} {self._contrast.rows[0].label}"

    def _name(self, row: Row) -> str:
        return f"{row.within}: {row.label}" if self._contrast.within else str(row.label)

    def _claim(self, group: object, change: str, control: object) -> str:
        """A higher titre is more potent, and a higher EC50 less so."""
        quantity = self._contrast.quantity
        name = self._estimate_name
        if not self._scale.is_ratio:
            return f"The {name} of {group} differs from that of {control} by {change}"
        if quantity.label.endswith("titre"):
            return f"{group} is {change} times as potent as {control}, by its {name}"
        if quantity.key in ("ec50", "ic50") and not self._contrast.within:
            return f"{group} needs {change} times the dose of {control}"
        return f"The {name} of {group} is {change} times that of {control}"

    def _row(self, row: Row, native: bool) -> Document:
        """One group's labels and figures: as Python's objects if `native`, and else for JSON."""
        scale = self._scale
        value, (low, high) = _numbers(row.value)
        change, (change_low, change_high) = _numbers(row.change)
        cells: Document = {
            "n": row.n,
            "value": scale.value(value, native),
            "low": scale.value(low, native),
            "high": scale.value(high, native),
            "change": scale.change(change, native),
            "change_low": scale.change(change_low, native),
            "change_high": scale.change(change_high, native),
            "p": row.p if native else finite(row.p),
        }
        if row.p_parallel is not None:
            cells["p_parallel"] = row.p_parallel if native else finite(row.p_parallel)
        cells["change_beyond"] = row.change.beyond

        labels = {self._contrast.column: row.label}
        if self._contrast.within:
            labels[self._contrast.within] = row.within
        record: Document = {}
        for column, label in labels.items():
            is_plain = native or isinstance(label, int | float)
            record[beside(column, cells)] = label if is_plain else str(label)
        return record | cells

    def _value(self, row: Row, words: Wording) -> _Spelled:
        dimension = self._scale.dimension
        estimate = row.value
        if dimension is Dimension.AMOUNT:  # whose logarithms were compared
            estimate = estimate.map(lambda logarithm: 10**logarithm)
        return _spelled(estimate, lambda value: words.value(dimension, value))

    def _change(self, row: Row, words: Wording) -> _Spelled:
        scale = self._scale
        if scale.is_time:
            return _spelled(row.change, lambda seconds: clock(float(round(seconds))))
        dimension = Dimension.SLOPE if scale.dimension is Dimension.SLOPE else Dimension.NUMBER
        return _spelled(row.change, lambda change: words.value(dimension, scale.number(change)))


def _numbers(estimate: Estimate) -> tuple[float, Pair]:
    """Its value and its limits, with NaN for any that it lacks. A bound is one limit."""
    if estimate.bound is not None:
        is_above = estimate.beyond == "above"
        return math.nan, (estimate.bound, math.nan) if is_above else (math.nan, estimate.bound)
    value = math.nan if estimate.value is None else estimate.value
    return value, estimate.limits or (math.nan, math.nan)


def _spelled(estimate: Estimate, spell: Callable[[float], str]) -> _Spelled:
    if estimate.bound is not None:
        sign = ">" if estimate.beyond == "above" else "<"
        return _Spelled(f"{sign} {spell(estimate.bound)}", "-")
    value = "-" if estimate.value is None else spell(estimate.value)
    _, (low, high) = _numbers(estimate)
    if math.isfinite(low) and math.isfinite(high):
        return _Spelled(value, f"{spell(low)} to {spell(high)}")
    if math.isfinite(low):
        return _Spelled(value, f"{spell(low)} or more")
    return _Spelled(value, f"{spell(high)} or less" if math.isfinite(high) else "-")
