"""The result of comparing groups."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from sshape._data._arrays import DataFrame, FilePath, Pair, finite
from sshape._data._axis import Axis, LogAxis, TimeAxis, clock
from sshape._data._confidence import read_level
from sshape._data._names import beside
from sshape._errors import listed
from sshape._inference._compare import Contrast, Row
from sshape._inference._estimate import Dimension, Estimate
from sshape._inference._groups import find_quantity, gather, leader, measure, sort_curves
from sshape._inference._samples import Blocking
from sshape._inference._summary import Result
from sshape._rendering._files import as_rows, write_sheets
from sshape._rendering._html import render
from sshape._rendering._terminal import aligned, printable
from sshape._rendering._wording import Wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_P = 1e-4  # a few readings say nothing of their errors' tails beyond this
NOT_PARALLEL = "the curves differ in shape as well as in position, so no one shift describes them"


class Scale(NamedTuple):
    """The way back to the caller's terms: as strict JSON values, or `native` for a data frame."""

    unit: Dimension
    axis: Axis

    @property
    def is_ratio(self) -> bool:
        is_dose = self.unit is Dimension.POSITION and isinstance(self.axis, LogAxis)
        return is_dose or self.unit is Dimension.AMOUNT

    @property
    def is_time(self) -> bool:
        return self.unit is Dimension.POSITION and isinstance(self.axis, TimeAxis)

    def value(self, value: float, native: bool) -> Any:
        if self.unit is not Dimension.POSITION or self.is_ratio:
            return self.change(value, native)
        if not math.isfinite(value):
            return self.axis.scalar(math.nan) if native else None
        return self.axis.scalar(value) if native else self.axis.plain(value)

    def change(self, change: float, native: bool) -> Any:
        if self.is_time:
            if not math.isfinite(change):
                return None
            return dt.timedelta(seconds=change) if native else clock(float(change))
        change = change if math.isfinite(change) else math.nan
        change = 10.0 ** min(change, 300) if self.is_ratio else change
        return float(change) if native else finite(change)


class Comparison:
    """How each group of curves differs from a control. `FitTable.compare` makes it.

    Examples
    --------
    >>> x = np.arange(12)
    >>> middles = {"wt 1": 4.0, "wt 2": 4.2, "mutant 1": 6.0, "mutant 2": 6.2}
    >>> curves = {name: 1 / (1 + np.exp(middle - x)) for name, middle in middles.items()}
    >>> table = sshape.fit_table({"x": x} | curves)
    >>> table.compare("heading").to_frame()[["heading", "n", "change"]].round(1)
      heading  n  change
    0      wt  2     0.0
    1  mutant  2     2.0
    """

    #: Sentences on what was found and how, and the table as text. Older pickles have none.
    _findings: Sequence[str] = ()
    _methods: Sequence[str] = ()
    _cells: Sequence[Sequence[str]] = ()

    def __init__(self, found: Contrast) -> None:
        # Only plain values are kept, so that a pickle depends on no private class but the axis.
        rows, words = found.rows, Wording.of(found.first, 4)
        scale = Scale(found.quantity.dimension, found.first.axis)
        tested = ((row.label, row.p_parallel) for row in rows)
        unlike = [label for label, p in tested if p is not None and p < 1 - found.level]
        self._rows = [_record(found, row, scale, native=True) for row in rows]
        groups = [_record(found, row, scale, native=False) for row in rows]
        self._record: dict[str, Any] = {
            "group": found.column,
            "control": next(iter(groups[0].values())),
            "figure": found.quantity.key,
            "change": "ratio" if scale.is_ratio else "difference",
            "parallel": found.parallel,
            "level": found.level,
            "groups": groups,
            "flags": ["not-parallel"] if unlike else [],
            "left_out": [{"name": name, "reason": why} for name, why in found.left_out.items()],
            "notes": list(found.notes),
            "within": found.within,
            "blocks": found.blocks,
        }
        change = "ratio to" if scale.is_ratio else "difference from"
        title = f"{words.heading(found.quantity)}, {change} {rows[0].label}"
        grouping = f"{found.column} within {found.within}" if found.within else found.column
        self._remarks = list(map(printable, [f"{title}, by {grouping}", *_caveats(found, unlike)]))
        self._cells, self._methods = _table(found, scale, words), list(dict.fromkeys(found.methods))
        self._findings = list(map(printable, _findings(found, scale, Wording.of(found.first, 2))))
        table = aligned(list(self._cells[0]), map(list, self._cells[1:]))
        self._text = "\n".join([self._remarks[0], table, *self._remarks[1:]])
        self._drawing: dict[str, Any] = {
            "axis": scale.axis,
            "labels": (*found.first.data.observations.labels, title),
            "groups": [(_name(found, row), *_numbers(row.change)) for row in rows],
            "traces": list(map(tuple, found.traces)),
            "is_ratio": scale.is_ratio,
            "is_time": scale.is_time,
            "flags": self._record["flags"],
        }

    def __repr__(self) -> str:
        return f"Comparison(<{self._record['figure']} of {len(self._rows)} groups>)"

    def to_frame(self) -> DataFrame:
        """One row for each group, the control first.

        `change` is from the control: a ratio for positions on a log scale, and else a difference.
        Its interval and `p` are adjusted for the number of groups.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve").to_frame()["change"].round(9).tolist()
        [0.0, -1.0]
        """
        import pandas as pd

        return pd.DataFrame(self._rows)

    def to_dict(self) -> dict[str, Any]:
        """The same as strict JSON values, with the flags, the notes and the curves left out.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve", control="b").to_dict()["control"]
        'b'
        """
        return deepcopy(self._record)

    def summary(self) -> str:
        """The same as text.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve").summary().splitlines()[0]
        'x50, difference from a, by curve'
        """
        return self._text

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw each group's curves, and each change with its interval.

        Parameters
        ----------
        path : path, optional
            Write the picture to this .png, .svg or .pdf file, and do not hand it to pyplot.

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> figure = table.compare("curve").plot("comparison.png")
        """
        from sshape._rendering._figures import make_figure

        return make_figure(path, self._draw)

    def _draw(self, figure: "Figure") -> None:
        from sshape._rendering._figures import draw_changes

        draw_changes(figure, self._drawing)

    def _repr_html_(self) -> str:
        return render("notebook.html", text=self._text, draw=self._draw)

    def write(self, path: FilePath) -> None:
        """Write one row for each group as .csv, .tsv or .xlsx.

        Parameters
        ----------
        path : path

        Examples
        --------
        >>> table = sshape.fit_table({"x": range(5), "a": [0, 0, 1, 4, 5], "b": [0, 1, 4, 5, 5]})
        >>> table.compare("curve").write("comparison.csv")
        """
        write_sheets(path, {"sshape": as_rows(self._record["groups"])})


def summarise_groups(
    results: Sequence[Result], group: str, level: float, sample: str | None
) -> list[dict[str, Any]]:
    """Each estimate's mean, SD, count and interval over the samples of each group."""
    (column, curves), schema = sort_curves(results, group), results[0].schema
    summaries, level = [r.summary for r in results if r.summary], read_level(level)
    axis = leader(summaries).axis if summaries else Axis()
    rows: dict[Any, Any] = {k: {"curves": len(own)} for k, own in curves.items() if k is not None}
    for quantity in schema.quantities:
        groups, scale = gather(curves, quantity)[0], Scale(quantity.dimension, axis)
        measure(groups, quantity, axis, Blocking(sample))
        for each in groups if any(each.summaries for each in groups) else ():
            (low, high), spread = each.interval(level), scale.change(each.deviation, True)
            found = {"mean": scale.value(each.mean, True), "sd": spread, "n": len(each.values)}
            found |= {"low": scale.value(low, True), "high": scale.value(high, True)}
            rows[each.label] |= {f"{quantity.key}_{key}": value for key, value in found.items()}
    reasons = gather(curves, find_quantity(schema, None))[1]
    for label, row in rows.items():
        names = (result.name for result in curves[label] if result.name in reasons)
        row["left_out"] = "; ".join(f"{name}: {reasons[name]}" for name in names)
    return [{beside(column, row): label} | row for label, row in rows.items()]


def _numbers(estimate: Estimate) -> tuple[float, Pair]:
    """Its value and its limits, of which a bound is one."""
    if estimate.bound is not None:
        is_above = estimate.beyond == "above"
        return math.nan, (estimate.bound, math.nan) if is_above else (math.nan, estimate.bound)
    value = math.nan if estimate.value is None else estimate.value
    return value, estimate.limits or (math.nan, math.nan)


def _record(found: Contrast, row: Row, scale: Scale, native: bool) -> dict[str, Any]:
    cells: dict[str, Any] = {"n": row.n}
    for keys, estimate, spell in (
        (("value", "low", "high"), row.value, scale.value),
        (("change", "change_low", "change_high"), row.change, scale.change),
    ):
        value, ends = _numbers(estimate)
        cells |= {key: spell(v, native) for key, v in zip(keys, (value, *ends), strict=True)}
    tests = {"p": row.p} | ({} if row.p_parallel is None else {"p_parallel": row.p_parallel})
    cells |= {key: p if native else finite(p) for key, p in tests.items()}
    cells["change_beyond"] = row.change.beyond
    labels = {found.column: row.label} | ({found.within: row.within} if found.within else {})
    return {
        beside(column, cells): label if native or isinstance(label, int | float) else str(label)
        for column, label in labels.items()
    } | cells


def _name(found: Contrast, row: Row) -> str:
    return f"{row.within}: {row.label}" if found.within else str(row.label)


def _caveats(found: Contrast, unlike: Sequence[object]) -> Iterator[str]:
    if unlike:
        yield f"flag: not-parallel: {NOT_PARALLEL} ({listed(unlike)})"
    for reason in dict.fromkeys(found.left_out.values()):
        names = [name for name, own in found.left_out.items() if own == reason]
        yield f"left out: {len(names)}, {reason}: {listed(names, 24)}"
    if found.parallel:
        yield "note: these places are those of the shared curve, and differ from each curve's own"
    yield from (f"note: {note}" for note in found.notes)


def _spelled(estimate: Estimate, spell: Callable[[float], str]) -> tuple[str, str]:
    """Its value or bound, and its interval."""
    if estimate.bound is not None:
        return f"{'>' if estimate.beyond == 'above' else '<'} {spell(estimate.bound)}", "-"
    low, high = (spell(end) if math.isfinite(end) else "" for end in _numbers(estimate)[1])
    span = f"{low} to {high}" if low and high else f"{low} or more" if low else f"{high} or less"
    return "-" if estimate.value is None else spell(estimate.value), span if low or high else "-"


def p_in_words(p: float) -> str:
    return "-" if math.isnan(p) else f"< {_LEAST_P:g}" if p < _LEAST_P else f"{p:.2g}"


def _change(scale: Scale, words: Wording, change: float) -> str:
    if scale.is_time:
        return str(scale.change(round(change), False))
    unit = Dimension.SLOPE if scale.unit is Dimension.SLOPE else Dimension.NUMBER
    return words.value(unit, scale.change(change, True))


def _table(found: Contrast, scale: Scale, words: Wording) -> list[list[str]]:
    interval, name = f"{100 * found.level:g}% interval", words.heading(found.quantity)
    header = [found.column, "n", name, interval, "ratio" if scale.is_ratio else "change", interval]
    table = [[*header, "p", "p, parallel"] if found.parallel else [*header, "p"]]
    for row in found.rows:
        own = row.value.map(partial(pow, 10)) if scale.unit is Dimension.AMOUNT else row.value
        value = _spelled(own, partial(words.value, scale.unit))
        change = _spelled(row.change, partial(_change, scale, words))
        tests = (p_in_words(p) for p in (row.p, row.p_parallel) if p is not None)
        change = ("control", "-") if row.is_control else change
        table.append([_name(found, row), str(row.n), *value, *change, *tests])
    return table


def _findings(found: Contrast, scale: Scale, words: Wording) -> Iterator[str]:
    for row in found.rows:
        change, span = _spelled(row.change, partial(_change, scale, words))
        if row.is_control:
            control = row.label
        elif change != "-":
            change = change.replace("> ", "more than ").replace("< ", "less than ")
            name = words.heading(found.quantity)
            said = f"The {name} of {row.label} differs from that of {control} by {change}"
            if scale.is_ratio:
                said = f"The {name} of {row.label} is {change} times that of {control}"
            if found.quantity.label.endswith("titre"):
                said = f"{row.label} is {change} times as potent as {control}, by its {name}"
            elif scale.is_ratio and found.quantity.key.endswith("50") and not row.within:
                said = f"{row.label} needs {change} times the dose of {control}"
            said += ", if their curves are parallel" if found.parallel else ""
            said += f", with {found.within} {row.within}" if found.within else ""
            said += "" if span == "-" else f" ({100 * found.level:g}% interval {span})"
            yield f"{said}, which may be chance." if row.p > 1 - found.level else f"{said}."
