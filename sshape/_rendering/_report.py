"""A table as one HTML page that works offline. Its charts are points, which it only has to join."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from sshape._data._arrays import Array, FilePath, finite
from sshape._data._axis import Axis, LogAxis, TimeAxis
from sshape._data._confidence import USUAL_LEVEL
from sshape._errors import InputError
from sshape._experiment._wells import row_letter
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._summary import Listing, Result, Summary
from sshape._rendering import _text
from sshape._rendering._axes import CLOCK_STEPS, extent
from sshape._rendering._files import REPORT_SUFFIXES, as_text, check_count, check_suffix, replacing
from sshape._rendering._html import render
from sshape._rendering._picture import OWN_SCALE, STYLES, Outcome, Picture, picture_of
from sshape._rendering._plate import plate_places
from sshape._rendering._records import spelled
from sshape._rendering._text import in_words
from sshape._rendering._wording import Wording

_SIDE = 1000
_MOST_POINTS = 1500  # more are drawn at a stride
_MARGIN = 0.06  # of the range of the data; a band that is wider is cut off
Rows = Sequence[tuple[Mapping[str, Any], Summary]]  # each with a curve that gives it its units
_AT_FIRST = 4  # estimates, besides those that were asked for


def chart(picture: Picture, summary: Summary | None = None) -> dict[str, Any]:
    """A curve's chart has its residuals too."""
    across, up = map(_Scale, picture.extent)
    layers, slopes = [], [each.y[np.isfinite(each.y)] for each in picture.having(*OWN_SCALE)]
    for role, x, y, label in picture.layers:
        scale = _Scale(np.concatenate(slopes)) if role in OWN_SCALE else up
        points = list(zip(across(_thinned(x)), scale(_thinned(y)), strict=True))
        layers.append({"role": role, "label": label, "points": points})
    ticks = [across.ticks(picture.axis), up.ticks(Axis())]
    drawn: dict[str, Any] = {"labels": picture.labels, "layers": layers, "ticks": ticks}
    if summary:
        rows = summary.data.observations
        x, left = (_thinned(v[rows.used_rows()]) for v in (rows.x, rows.y - summary.fitted_rows))
        x, left = x[np.isfinite(left)], left[np.isfinite(left)]
        apart = _Scale(np.abs(left).max(initial=0) * np.array([-1, 1]))
        drawn["residuals"] = [[*zip(across(x), apart(left), strict=True)], apart.ticks(Axis(), 2)]
        places = list(map(_place, summary.phases)) if len(summary.phases) > 1 else []
        drawn["phases"] = [None if x is None else across(np.array([x]))[0] for x in places]
    return drawn


def _place(phase: Summary) -> float | None:
    positions = (q.key for q in phase.schema.quantities if q.dimension is Dimension.POSITION)
    return next((x for key in positions if (x := phase.estimates[key].value) is not None), None)


def sparkline(picture: Picture, levels: Array) -> str:
    """The curve in small, between the lowest and the highest level of its table."""
    _, knots, heights, _ = picture.having("fit")[0]
    if not len(knots):
        return ""
    x = np.linspace(knots[0], knots[-1], 24)
    pairs = zip(_Scale(x)(x), _Scale(levels)(np.interp(x, knots, heights)), strict=True)
    return " ".join(f"{across},{_SIDE - up}" for across, up in pairs)


class _Scale:
    def __init__(self, values: Array) -> None:
        self._low, self._high = float(values.min()), float(values.max())
        self._half = self._high / 2 - self._low / 2 or abs(self._high) or 1.0

    def __call__(self, values: Array) -> list[int]:
        shares = (values - (self._low / 2 + self._high / 2)) / self._half / (2 + 4 * _MARGIN) + 0.5
        return list(map(round, (_SIDE * np.nan_to_num(shares.clip(0, 1))).tolist()))

    def ticks(self, axis: Axis, count: int = 5) -> list[tuple[int, str]]:
        locator = MaxNLocator(count, steps=[1, 2, 5, 10], integer=isinstance(axis, LogAxis))
        places = np.asarray(locator.tick_values(self._low, self._high), float)
        if isinstance(axis, TimeAxis) and 1 < (step := self._half / 1.5) <= CLOCK_STEPS[-1]:
            step = CLOCK_STEPS[bisect_left(CLOCK_STEPS, step)]
            places = step * np.arange(self._low // step, self._high // step + 1)
        slack = _MARGIN * self._half
        places = places[(places >= self._low - slack) & (places <= self._high + slack)]
        if isinstance(axis, LogAxis) and axis.zero is not None and self._low <= axis.zero:
            places = np.append(axis.zero, places[places > axis.zero + 0.5])
        if isinstance(axis, LogAxis):
            labels = [f"{axis.scalar(place):.4g}" for place in places]
        else:
            labels = [axis.text(float(f"{place:.12g}")) for place in places]
        return list(zip(self(places), labels, strict=True))


def _thinned(x: Array) -> Array:
    return np.append(x[: -1 : len(x) // _MOST_POINTS + 1], x[-1:])


def write_report(path: FilePath, outcome: Outcome, comparison: Any, command: str | None) -> None:
    results = outcome.results
    check_suffix(path, REPORT_SUFFIXES)
    check_count("report", len(results))
    if not (summaries := [result.summary for result in results if result.summary]):
        raise InputError(f"no curve has a fit to report; the first failed as {results[0].error}")
    pictures = [picture_of(r.summary, USUAL_LEVEL) if r.summary else None for r in results]
    lines = (layer.y for picture in pictures if picture for layer in picture.having("fit"))
    every = np.sort(np.concatenate(list(lines)))
    curves = [
        {"name": result.name, "flags": list(picture.flags) if picture else ["failed"]}
        | {"spark": picture and sparkline(picture, np.append(every[:1], every[-1:]))}
        for result, picture in zip(results, pictures, strict=True)
    ]
    places = plate_places([result.name for result in results])
    listings = sorted(outcome.filled, key=lambda each: not each.is_main)
    page = render(
        "report.html",
        curves=curves,
        table=curves_table(results, summaries[0]),
        listings=[_listing_table(each, summaries[0]) for each in listings],
        data={
            "details": list(map(_detail, results, pictures)),
            "charts": [chart(each) | {"title": each.caption} for each in outcome.pictures],
            "styles": {role: style._asdict() for role, style in STYLES.items()},
        },
        schema=summaries[0].schema,
        places=places,
        extent=places and extent(places),
        row_letter=row_letter,
        comparison=comparison,
        outcome=outcome,
        command=command,
        version=version("sshape"),
        summaries=summaries,
        is_log=isinstance(summaries[0].axis, LogAxis),
        has_intervals=any(e.interval for each in summaries for e in each.estimates.values()),
    )
    with replacing(path) as file:
        file.write(page.encode("utf-8", "backslashreplace"))


def _detail(result: Result, picture: Picture | None) -> dict[str, Any]:
    name, _, _, summary, error = result
    if not summary or not picture:
        return {"name": name, "lines": [], "remarks": [("error", str(error))], "phases": []}
    phases = [{"phase": str(i)} | _text.cells(p) for i, p in enumerate(summary.phases, 1)]
    keys = [key for key in (phases or [{}])[0] if any(phase.get(key) for phase in phases)]
    return {
        "name": name,
        "lines": [*_text.fact_lines(summary), *_text.estimate_lines(summary, 4)],
        "remarks": list(_text.remarks(summary)),
        "phases": [keys, *([p.get(k) or "" for k in keys] for p in phases)] if phases[1:] else [],
        "chart": chart(picture, summary),
    }


class Column(NamedTuple):
    heading: str
    csv: str
    is_estimate: bool = False
    is_extra: bool = False  # which is shown on request


class Cell(NamedTuple):
    text: str
    csv: str
    short: str = ""
    value: float | None = None
    side: int = 0  # of a bound


class Table(NamedTuple):
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


def curves_table(results: Sequence[Result], first: Summary) -> Table:
    about = dict.fromkeys(key for result in results for key in result.about)
    words = [key for key in first.schema.words if first.schema.method]
    rows = []
    for name, labels, _, summary, _ in results:
        row = {"curve": name} | {key: summary and summary.facts.get(key) for key in words}
        row |= summary.estimates if summary else {}
        row["flags"] = ", ".join(summary.flags) if summary else "failed"
        row["note"] = "; ".join(n.gist for n in summary.notes if n.in_table) if summary else ""
        own = {f" {key}": labels[key] for key in about if str(labels.get(key, name)) != name}
        rows.append((row | own, summary or first))
    quantities = sorted(first.schema.quantities, key=lambda each: each.key != first.schema.main)
    return _table("Curves", quantities, rows, ["curve", *words])


def _listing_table(listing: Listing, first: Summary) -> Table:
    rows = [(row, first) for row in listing.rows]
    return _table(listing.title, listing.quantities, rows, list(listing.rows[0])[:2])


def _table(title: str, quantities: Sequence[Quantity], rows: Rows, leading: list[str]) -> Table:
    """The `leading` facts, the estimates, and then the other facts. Empty columns are left out."""
    filled = dict.fromkeys(key for row, _ in rows for key, cell in row.items() if _is_filled(cell))
    declared = {each.key: each for each in quantities if each.key in filled}
    main = [key for key, each in declared.items() if each.heading and each.has_interval]
    extras = set(main[_AT_FIRST:]) | (set(declared) - set(main) if main[_AT_FIRST - 1 :] else set())
    columns, cells = [], []
    for key in (key for key in dict.fromkeys([*leading, *declared, *filled]) if key in filled):
        if quantity := declared.get(key):
            heading = Wording.of(rows[0][1]).heading(quantity)
            own = [(row.get(key, Estimate()), summary) for row, summary in rows]
            wanted = [any(e.interval for e, _ in own)] * 2 + [any(e.beyond for e, _ in own)]
            names = [f"{heading} {part}" for part in compress(["low", "high", "bound"], wanted)]
            is_extra = key in extras and not quantity.listed
            columns.append(Column(heading, _csv(heading, *names), True, is_extra))
            cells.append([_estimate(quantity, *each, wanted) for each in own])
        else:
            columns.append(Column(key.strip(), _csv(key.strip())))
            facts = ("" if row.get(key) is None else in_words(row[key]) for row, _ in rows)
            cells.append([Cell(fact, fact and _csv(fact)) for fact in facts])
    return Table(title, columns, list(zip(*cells, strict=True)))


def _is_filled(cell: object) -> bool:
    return cell.number is not None if isinstance(cell, Estimate) else cell not in (None, "")


def _estimate(quantity: Quantity, estimate: Estimate, summary: Summary, wanted: list[bool]) -> Cell:
    words, unit = Wording.of(summary, 3), quantity.dimension
    value, interval, beyond, _ = spelled(quantity, estimate, summary.axis, False)
    short, ends = words.estimate(unit, estimate), list(interval or (None, None))
    for i, side in enumerate([Estimate.below, Estimate.above]):
        if estimate.interval and estimate.open[i]:
            ends[i] = words.estimate(unit, side(estimate.interval[i]))
    csv = _csv(value, *compress([*ends, short if beyond else None], wanted))
    sign = {"below": -1, "above": 1}.get(beyond, 0)
    return Cell(words.supported(unit, estimate), csv, short, finite(estimate.number), sign)


def _csv(*cells: Any) -> str:
    return as_text([cells]).removesuffix("\n")
