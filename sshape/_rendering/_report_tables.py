"""The tables of the page. Each cell also has what it is sorted by, and its part of a download."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

from sshape._data._arrays import finite
from sshape._inference._estimate import Estimate, Listing, Quantity, Result, Summary
from sshape._rendering._files import as_text
from sshape._rendering._records import spelled
from sshape._rendering._text import in_words
from sshape._rendering._wording import Wording

Rows = Sequence[tuple[Mapping[str, Any], Summary]]  # each with a curve that gives it its units
_AT_FIRST = 4  # estimates, besides those that were asked for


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


def listing_table(listing: Listing, first: Summary) -> Table:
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
            cells.append([_fact(row.get(key)) for row, _ in rows])
    return Table(title, columns, list(zip(*cells, strict=True)))


def _is_filled(cell: object) -> bool:
    return cell.number is not None if isinstance(cell, Estimate) else cell not in (None, "")


def _fact(fact: object) -> Cell:
    return Cell("", "") if fact in (None, "") else Cell(in_words(fact), _csv(in_words(fact)))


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
