"""A curve's figures as text for people."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sshape._chains._chain import Chain
from sshape._errors import ON_COMMAND_LINE
from sshape._fitting._smooth._choice import smooth
from sshape._output._printable import aligned, terminal_width
from sshape._reporting._advice import advise
from sshape._reporting._figure import Figure, Unit
from sshape._reporting._fit_figures import BY_KEY
from sshape._reporting._fit_summary import describe_noise
from sshape._reporting._summary import Summary
from sshape._reporting._wording import Wording

_NOTE = 24  # letters that are kept for the notes of a table, which wrap beyond that
Line = tuple[str, str]  # a label and its text


def describe(summary: Summary, automatic: bool = False) -> str:
    """One fit in full. `automatic` says that the direction was chosen from the data."""
    chain, words = summary.chain, Wording(summary.chain.data, 5)
    lines = [
        ("curve", _kind(chain) + " (direction chosen from the data)" * automatic),
        (
            "points",
            f"{chain.data.count:,}" + f" ({summary.left_out:,} left out)" * bool(summary.left_out),
        ),
    ]
    if summary.diagnosis.meaningless:
        lines.append(("positions", "not shown, because they would mislead: see the flag"))
    for label, text in figure_lines(summary, 5):
        lines += (
            _inflection_lines(summary, words, text) if label == "inflection" else [(label, text)]
        )
    if chain.peak:
        lines.append(
            ("peak", f"{chain.peak[1]:.6g} at {words.value(Unit.POSITION, chain.peak[0])}")
        )
    known = dict(zip(("lower", "upper"), chain.data.observations.known, strict=False))
    if said := ", ".join(
        f"{name} {level:.6g}" for name, level in known.items() if level is not None
    ):
        lines.append(("known levels", said))
    lines.append(("noise", _noise(chain)))
    return as_text([*lines, *remarks(summary)], summary)


def figure_lines(summary: Summary, digits: int) -> Iterator[Line]:
    for figure in summary.figures(summary.request):
        if (estimate := summary.shown(figure)).value is not None:
            words = Wording(summary.chain.data, figure.digits or digits, summary.time_unit)
            text = f"{words.estimate(figure.unit, estimate)} {words.symbol(figure.unit)}".strip()
            yield (
                figure.label,
                text
                + f" ({figure.remark})" * bool(figure.remark)
                + _interval(summary, words, figure),
            )


def remarks(summary: Summary) -> Iterator[Line]:
    yield from (("flag", f"{flag}: {text}") for flag, text in advise(summary).items())
    yield from (("note", str(note)) for note in summary.notes)


def as_text(lines: Iterable[Line], summary: Summary) -> str:
    """Labelled lines, and then a row for each phase if there are several."""
    text = "\n".join(f"{label:<13} {text}" for label, text in lines)
    if len(summary.phases) < 2:
        return text
    rows = {str(i): cells(phase) for i, phase in enumerate(summary.phases, 1)}
    return f"{text}\n\n{as_table('phase', rows, summary.SPARE)}"


def cells(summary: Summary) -> dict[str, str | None]:
    """One curve as a row of a table. None is a figure that it does not have."""
    words, row = (
        Wording(summary.chain.data, summary.DIGITS, summary.time_unit),
        summary.first_cells(),
    )
    for figure in summary.figures(summary.request):
        if figure.heading:
            estimate, heading = summary.shown(figure), words.heading(figure)
            text = (
                words.supported(figure.unit, estimate)
                if figure.interval_in_table
                else words.estimate(figure.unit, estimate)
            )
            row[heading] = None if estimate.value is None and figure.is_extra else text
    if peak := summary.chain.peak:
        row["peak"] = words.value(Unit.LEVEL, peak[1])
        row["peak at"] = (
            "-" if summary.diagnosis.meaningless else words.value(Unit.POSITION, peak[0])
        )
    left_out = [f"{summary.left_out} left out"] * bool(summary.left_out)
    gists = (note.gist for note in summary.notes if note.in_table)
    return row | {"note": "; ".join([*summary.diagnosis.flags, *left_out, *gists])}


def as_table(
    title: str, rows: Mapping[str, Mapping[str, str | None] | str], spare: Sequence[str]
) -> str:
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
    room, left_out = terminal_width() - max(map(len, [title, *rows])), []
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
    return table + f"\n{len(left_out)} more column(s) did not fit; all are in {where}" * bool(
        left_out
    )


def _cell(row: Mapping[str, str | None], key: str) -> str:
    return "-" if (cell := row.get(key)) is None else cell


def count_flags(counts: Mapping[str, int], curves: int, advice: Mapping[str, str]) -> str:
    """How many curves have each flag, and what it means."""
    rows = (
        [flag, f"{counts[flag]} of {curves}", advice[flag]] for flag in advice if flag in counts
    )
    return aligned(["flag", "curves", "meaning"], rows, wrap=True)


def _interval(summary: Summary, words: Wording, figure: Figure[Any]) -> str:
    ends, level = summary.estimates[figure.key].interval, summary.request.level
    return f"; {100 * level:g}% interval {words.span(figure.unit, ends)}" if ends and level else ""


def _kind(chain: Chain) -> str:
    lead, count = chain.lead, len(chain.transitions)
    if chain.shape == "rise-fall":
        kind = "rise and fall" if lead.direction == "increasing" else "fall and rise"
    elif count > 1:
        number = chain.transitions.index(lead) + 1
        kind = (
            f"{count} transitions; the figures are those of number {number}, an "
            f"{'S down' if lead.direction == 'decreasing' else 'S up'}"
        )
    else:
        kind = "S" if lead.shape == "s" else lead.shape
        kind = kind if lead.direction == "free" else f"{lead.direction} {kind}"
    return kind + ", smoothed" * lead.smoothed


def _noise(chain: Chain) -> str:
    kind, low, high, dispersion, correlation = describe_noise(chain.noise).values()
    if dispersion is not None:
        return (
            f"{kind}, with {dispersion:.2g} times its variance"
            if dispersion >= 1.05
            else "binomial"
        )
    if low is None or high is None:
        return "too large to tell"
    text = f"even, s.d. {chain.noise.size:.2g}"
    if kind != "even":
        text = f"{kind} with the level, s.d. {low:.2g} to {high:.2g}"
    return text + f"; neighbours have a correlation of {correlation:.2f}" * bool(correlation)


def _inflection_lines(summary: Summary, words: Wording, plain: str) -> Iterator[Line]:
    """An exact fit's is one end of its steepest piece, and a smooth fit's is worth knowing."""
    chain, lead = summary.chain, summary.chain.lead
    start, stop = lead.inflection_range or (0.0, 0.0)
    text, interval = (
        chain.data.observations.axis.text,
        _interval(summary, words, BY_KEY["inflection"]),
    )
    if lead.fixed:
        yield "inflection", f"{text(lead.inflection or 0.0)} (fixed)"
    elif lead.smoothed:
        yield "inflection", plain
    elif chain.data.is_below_lowest_dose((start + stop) / 2):
        yield "inflection", words.value(Unit.POSITION, (start + stop) / 2) + interval
    else:
        yield "inflection", f"{text(start)} (steepest {text(start)} to {text(stop)}){interval}"
        suits = chain.shape == "s" and not {"reverses", "poor-fit"} & set(summary.diagnosis.flags)
        if suits and not chain.source and (other := smooth(chain).lead).smoothed:
            place = words.value(Unit.POSITION, other.inflection or 0.0)
            yield "if smooth", f"inflection {place} (with --smooth, or fit.smooth())"
