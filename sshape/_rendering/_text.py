"""A curve's estimates as text for people."""

import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sshape._data._options import SYMMETRIC
from sshape._data._units import without_unit
from sshape._errors import ON_COMMAND_LINE, option
from sshape._estimators._chain import Chain
from sshape._estimators._smooth._choice import smooth
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._measures import MEASURES
from sshape._inference._summarising import describe_noise
from sshape._inference._summary import Listing, Result, Summary
from sshape._rendering._picture import Outcome
from sshape._rendering._terminal import aligned, printable
from sshape._rendering._wording import Wording

_NOTE = 24  # letters that are kept for the notes of a table, which wrap beyond that
Row = dict[str, str | None]  # of a table. None is an estimate that the curve does not have
Line = tuple[str, str]  # a label and its text


def describe(summary: Summary, automatic: bool = False) -> str:
    """One plain fit in full. `automatic` says that the direction was chosen from the data."""
    chain, words = summary.chain, Wording.of(summary, 5)
    assert chain is not None
    kind, points = _kind(chain), f"{chain.data.count:,}"
    lines = [
        ("curve", f"{kind} (direction chosen from the data)" if automatic else kind),
        ("points", f"{points} ({summary.left_out:,} left out)" if summary.left_out else points),
    ]
    if summary.estimates["inflection"].reason or summary.estimates["x50"].reason:
        lines.append(("positions", "some are not shown, because they would mislead: see the flag"))
    is_a_point = chain.lead.smoothed or chain.shape == SYMMETRIC
    for label, text in estimate_lines(summary, 5):
        is_exact = label == "inflection" and (chain.lead.fixed or not is_a_point)
        if is_exact and summary.facts["inflection_range"]:
            lines += _exact_inflection(summary, chain, words)
        else:
            lines.append((label, text))
    if (peak := summary.facts["peak"]) and peak[0] is not None:
        lines.append(("peak", f"{peak[1]:.6g} at {words.value(Dimension.POSITION, peak[0])}"))
    known = {name: summary.facts[f"known_{name}"] for name in ("lower", "upper")}
    if said := [f"{name} {level:.6g}" for name, level in known.items() if level is not None]:
        lines.append(("known levels", ", ".join(said)))
    return as_text([*lines, ("noise", _noise(chain)), *remarks(summary)], summary)


def describe_outcome(outcome: Outcome) -> str:
    """One curve in full or a row for each of many, any other tables, and what was assumed."""
    (name, _, schema, summary, _), *others = results = outcome.results
    if others or not summary:
        parts = [describe_table(results)]
    elif schema.method:
        lines = [*fact_lines(summary), *estimate_lines(summary, 4), *remarks(summary)]
        parts = [f"{printable(name)}\n{as_text(lines, summary)}"]
    else:
        x_label, y_label = summary.data.observations.labels
        group = "" if name in (y_label, without_unit(y_label)) else f"{name}: "
        title = printable(f"{group}{y_label} against {x_label}")
        parts = [f"{title}\n{describe(summary, outcome.automatic)}"]
    parts += [describe_listing(each, results) for each in outcome.filled]
    said = "\n".join(printable(f"{topic}: {text}") for topic, text in outcome.assumed.items())
    return "\n\n".join(filter(None, [*parts, said]))


def fact_lines(summary: Summary) -> Iterator[Line]:
    return ((key, _fact(summary, key)) for key in summary.schema.words)


def estimate_lines(summary: Summary, digits: int) -> Iterator[Line]:
    for quantity in summary.schema.quantities:
        if (estimate := summary.estimates[quantity.key]).number is not None:
            words, unit = Wording.of(summary, quantity.digits or digits), quantity.dimension
            text = f"{words.estimate(unit, estimate)} {words.symbol(unit)}".strip()
            text += f" ({quantity.remark})" if quantity.remark else ""
            yield quantity.label, text + _interval(summary, words, quantity)


def remarks(summary: Summary) -> Iterator[Line]:
    yield from (("flag", f"{flag}: {text}") for flag, text in summary.flags.items())
    yield from (("note", str(note)) for note in summary.notes)


def as_text(lines: Iterable[Line], summary: Summary) -> str:
    """Labelled lines, and then a row for each phase if there are several."""
    lines = list(lines)
    width = max([13, *(len(label) for label, _ in lines)])
    text = "\n".join(f"{label:<{width}} {printable(text)}" for label, text in lines)
    if len(summary.phases) < 2:
        return text
    rows = {str(i): cells(phase) for i, phase in enumerate(summary.phases, 1)}
    return f"{text}\n\n{as_table('phase', rows, summary.schema.spare)}"


def cells(summary: Summary) -> Row:
    words = Wording.of(summary)
    row: Row = {key: _fact(summary, key) for key in summary.schema.words}
    row |= estimate_cells(summary.schema.quantities, summary.estimates, words)
    if peak := summary.facts.get("peak"):
        row["peak"] = words.value(Dimension.LEVEL, peak[1])
        row["peak at"] = words.estimate(Dimension.POSITION, Estimate(peak[0]))
    left_out = [f"{summary.left_out} left out"] if summary.left_out else []
    gists = (note.gist for note in summary.notes if note.in_table)
    return row | {"note": "; ".join([*summary.flags, *left_out, *gists])}


def estimate_cells(quantities: Iterable[Quantity], estimates: Any, words: Wording) -> Row:
    row = {}
    for quantity in (each for each in quantities if each.heading):
        estimate = estimates[quantity.key]
        spell = words.supported if quantity.interval_in_table else words.estimate
        is_left_out = estimate.number is None and quantity.is_optional
        row[words.heading(quantity)] = None if is_left_out else spell(quantity.dimension, estimate)
    return row


def in_words(fact: object) -> str:
    if isinstance(fact, list):
        return "; ".join(map(str, fact))
    if isinstance(fact, bool):
        return "yes" if fact else "no"
    return "-" if fact is None else f"{fact:.6g}" if isinstance(fact, float) else str(fact)


def _fact(summary: Summary, key: str) -> str:
    if key == "direction" and "no-signal" in summary.flags:
        return "-"
    return in_words(summary.data.count if key == "n" else summary.facts.get(key))


def describe_table(results: Sequence[Result]) -> str:
    """A row for each curve and each of its phases, and then a count of each flag."""
    rows = dict[str, Row | str]()
    for name, _, _, summary, error in results:
        rows[name] = cells(summary) if summary else f"error: {error}"
        phases = summary.phases if summary and len(summary.phases) > 1 else ()
        rows |= {f"  {name}, phase {i}": cells(phase) for i, phase in enumerate(phases, 1)}
    schema = results[0].schema
    counts = Counter(flag for r in results if r.summary for flag in r.summary.flags)
    meanings = [
        [flag, f"{counts[flag]} of {len(results)}", meaning]
        for flag, meaning in schema.advice.items()
        if flag in counts
    ]
    table = as_table("curve", rows, schema.spare)
    key = aligned(["flag", "curves", "meaning"], meanings, wrap=True)
    return f"{table}\n\n{key}" if meanings else table


def describe_listing(listing: Listing, results: Sequence[Result]) -> str:
    words, rows = next(Wording.of(r.summary) for r in results if r.summary), []
    for row in listing.rows:
        cells: Row = {}
        for key, cell in row.items():
            if isinstance(cell, Estimate):
                cells |= estimate_cells([q for q in listing.quantities if q.key == key], row, words)
            else:
                cells[key] = None if cell is None else in_words(cell)
        rows.append(cells)
    keys = dict.fromkeys(key for row in [max(rows, key=len), *rows] for key in row)
    header = [key for key in keys if any(row.get(key) for row in rows)]
    return f"{listing.title}\n" + aligned(header, ([_cell(r, k) for k in header] for r in rows))


def as_table(title: str, rows: Mapping[str, Row | str], spare: Sequence[str]) -> str:
    """Rows by their names, less as many `spare` columns as the terminal needs. Text runs on."""
    header: list[str] = []
    full = [row for row in rows.values() if not isinstance(row, str)]
    for row in full:
        at = 0
        for key in (key for key, cell in row.items() if cell is not None):
            if key not in header:
                header.insert(at, key)
            at = header.index(key) + 1
    widths = {key: max(map(len, [key, *(_cell(row, key) for row in full)])) + 2 for key in header}
    widths["note"] = min(widths.get("note", 0), _NOTE)
    extras = [key for name in spare[::-1] for key in header if key.partition(" [")[0] == name]
    room, left_out = shutil.get_terminal_size((120, 0)).columns - max(map(len, [title, *rows])), []
    room -= sum(widths[key] for key in header if key not in extras)
    for key in extras:
        if widths[key] <= room:
            room -= widths[key]
        else:
            header.remove(key)
            left_out.append(key)
    body = (
        [name, row] if isinstance(row, str) else [name, *(_cell(row, key) for key in header)]
        for name, row in rows.items()
    )
    table = aligned([title, *(header or ["error"])], body, wrap=True)
    where = "--output FILE or --json" if ON_COMMAND_LINE.get() else "to_frame()"
    more = f"{len(left_out)} more column(s) did not fit; all are in {where}"
    return f"{table}\n{more}" if left_out else table


def _cell(row: Mapping[str, str | None], key: str) -> str:
    return "-" if (cell := row.get(key)) is None else cell


def _interval(summary: Summary, words: Wording, quantity: Quantity) -> str:
    estimate, level = summary.estimates[quantity.key], summary.schema.level
    if not (estimate.interval and level):
        return ""
    return f"; {100 * level:g}% interval {words.span(quantity.dimension, estimate)}"


def _kind(chain: Chain) -> str:
    lead, count = chain.lead, len(chain.transitions)
    if chain.shape == "rise-fall":
        kind = "rise and fall" if lead.direction == "increasing" else "fall and rise"
    elif count > 1:
        number = chain.transitions.index(lead) + 1
        way = "down" if lead.direction == "decreasing" else "up"
        kind = f"{count} transitions; the figures are those of number {number}, an S {way}"
    else:
        kind = {"s": "S", SYMMETRIC: "symmetric S", "auto": "S"}.get(chain.shape, chain.shape)
        kind = kind if lead.direction == "free" else f"{lead.direction} {kind}"
    return f"{kind}, smoothed" if lead.smoothed else kind


def _noise(chain: Chain) -> str:
    kind, low, high, dispersion, correlation = describe_noise(chain)
    if kind == "cumulative":
        return "that of a running total, from the scatter of its steps"
    if dispersion is not None:
        excess = f", with {dispersion:.2g} times its variance"
        return f"binomial{excess if dispersion >= 1.05 else ''}"
    if low is None or high is None:
        return "too large to tell"
    text = f"even, s.d. {chain.noise.size:.2g}"
    if kind != "even":
        text = f"{kind} with the level, s.d. {low:.2g} to {high:.2g}"
    return f"{text}; neighbours have a correlation of {correlation:.2f}" if correlation else text


def _exact_inflection(summary: Summary, chain: Chain, words: Wording) -> Iterator[Line]:
    """It is one end of the steepest piece, and a smooth fit's is worth knowing."""
    start, stop = map(summary.axis.text, summary.facts["inflection_range"])
    if chain.lead.fixed:
        yield "inflection", f"{summary.axis.text(chain.lead.inflection or 0.0)} (fixed)"
        return
    measure = MEASURES["inflection"]
    interval = _interval(summary, words, measure.quantity)
    yield "inflection", f"{start} (steepest {start} to {stop}){interval}"
    suits = chain.shape == "s" and not {"reverses", "poor-fit"} & set(summary.flags)
    if suits and not chain.source and (other := smooth(chain)).lead.smoothed:
        place = words.estimate(Dimension.POSITION, measure.of(other))
        yield "if smooth", f"inflection {place} (with {option('smooth', True)})"
