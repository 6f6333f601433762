"""Many curves as a table of text, which fits the terminal."""

import shutil
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from sshape._data._names import counted
from sshape._errors import ON_COMMAND_LINE
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._summary import Listing, Result, Summary
from sshape._rendering._files import headings_of
from sshape._rendering._terminal import aligned
from sshape._rendering._wording import Wording, fact_in_words, p_in_words

#: A table's cells by their headings. None is an estimate that the curve does not have.
Row = dict[str, str | None]
_NOTE_WIDTH = 24  # letters that are kept for the notes, which wrap beyond that
_GAP = 2  # letters between columns
_USUAL_WIDTH = 120  # if there is no terminal


def describe_table(results: Sequence[Result]) -> str:
    """A row for each curve and each of its phases, and then what each flag means."""
    rows: dict[str, Row | str] = {}
    flags = Counter[str]()
    for name, _, _, summary, error in results:
        if summary is None:
            rows[name] = f"error: {error}"
            continue
        rows[name] = cells(summary)
        flags.update(summary.flags.keys())
        if len(summary.phases) > 1:
            for number, phase in enumerate(summary.phases, 1):
                rows[f"  {name}, phase {number}"] = cells(phase)

    schema = results[0].schema
    table = as_table("curve", rows, schema.spare)
    meanings = [
        [flag, f"{flags[flag]} of {len(results)}", meaning]
        for flag, meaning in schema.advice.items()
        if flag in flags
    ]
    if not meanings:
        return table
    return f"{table}\n\n{aligned(['flag', 'curves', 'meaning'], meanings, wrap=True)}"


def describe_listing(listing: Listing, words: Wording) -> str:
    """Its title and its table, less any empty columns."""
    quantities = {quantity.key: quantity for quantity in listing.quantities}
    rows = []
    for given in listing.rows_for_people:
        row: Row = {}
        for key, cell in given.items():
            if key in quantities:
                row |= _estimate_cells([quantities[key]], given, words)
            else:
                row[key] = None if cell is None else fact_in_words(cell)
        rows.append(row)
    header = [heading for heading in headings_of(rows) if any(row.get(heading) for row in rows)]
    return f"{listing.title}\n{aligned(header, [_in_order(row, header) for row in rows])}"


def cells(summary: Summary) -> Row:
    """One curve's row."""
    words = Wording.of(summary)
    row: Row = {key: fact_of(summary, key) for key in summary.schema.words}
    row |= _estimate_cells(summary.schema.quantities, summary.estimates, words)
    if peak := summary.facts.get("peak"):
        row["peak"] = words.value(Dimension.LEVEL, peak[1])
        row["peak at"] = words.estimate(Dimension.POSITION, Estimate(peak[0]))
    row |= regression_cells(summary)

    remarks = list(summary.flags)
    if summary.left_out:
        remarks.append(f"{summary.left_out} left out")
    remarks += [note.gist for note in summary.notes if note.in_table]
    row["note"] = "; ".join(remarks)
    return row


def regression_cells(summary: Summary) -> dict[str, str]:
    """Those of any covariates, and of any test of shape."""
    row = {}
    for coefficient in summary.facts.get("coefficients", ()):
        estimate = Estimate(coefficient["estimate"], (coefficient["low"], coefficient["high"]))
        text = Wording.of(summary).with_interval(Dimension.NUMBER, estimate)
        row[f"effect of {coefficient['name']}"] = text
    if test := summary.facts.get("shape_test"):
        row[f"p, {test['null']}"] = p_in_words(test["pvalue"])
    return row


def fact_of(summary: Summary, key: str) -> str:
    if key == "direction" and "no-signal" in summary.flags:
        return "-"
    return fact_in_words(summary.data.count if key == "n" else summary.facts.get(key))


def as_table(title: str, rows: Mapping[str, Row | str], dispensable: Sequence[str]) -> str:
    """Rows by their names, less the `dispensable` columns that do not fit. Text runs on."""
    full_rows = [row for row in rows.values() if not isinstance(row, str)]
    header = _merged_headings(full_rows)
    terminal_width = shutil.get_terminal_size((_USUAL_WIDTH, 0)).columns
    room = terminal_width - max(map(len, [title, *rows]))
    left_out = _columns_to_leave_out(header, full_rows, dispensable, room)
    header = [heading for heading in header if heading not in left_out]

    body = []
    for name, row in rows.items():
        body.append([name, row] if isinstance(row, str) else [name, *_in_order(row, header)])
    table = aligned([title, *(header or ["error"])], body, wrap=True)
    if not left_out:
        return table
    where = "--output FILE or --json" if ON_COMMAND_LINE.get() else "to_frame()"
    return f"{table}\n{counted(len(left_out), 'more column')} did not fit; all are in {where}"


def _estimate_cells(
    quantities: Iterable[Quantity], estimates: Mapping[str, Estimate], words: Wording
) -> Row:
    """The text of each estimate that has a column, by its heading."""
    row: Row = {}
    for quantity in quantities:
        if not quantity.heading:
            continue
        estimate = estimates[quantity.key]
        if estimate.number is None and quantity.is_optional:
            text = None
        elif quantity.interval_in_table:
            text = words.with_interval(quantity.dimension, estimate)
        else:
            text = words.estimate(quantity.dimension, estimate)
        row[words.heading(quantity)] = text
    return row


def _merged_headings(rows: Iterable[Row]) -> list[str]:
    """Those of the columns that any row fills, each after the one that it follows in its row."""
    header: list[str] = []
    for row in rows:
        place = 0
        for heading, cell in row.items():
            if cell is None:
                continue
            if heading not in header:
                header.insert(place, heading)
            place = header.index(heading) + 1
    return header


def _columns_to_leave_out(
    header: Sequence[str], rows: Sequence[Row], dispensable: Sequence[str], room: int
) -> list[str]:
    """The other columns always stay. The rest join them while they fit, the most missed first."""
    widths = {}
    for heading in header:
        widths[heading] = _GAP + max(len(heading), *(len(row.get(heading) or "") for row in rows))
    widths["note"] = min(widths.get("note", 0), _NOTE_WIDTH)

    without_units = {heading.partition(" [")[0]: heading for heading in header}
    optional = [without_units[name] for name in reversed(dispensable) if name in without_units]
    room -= sum(widths[heading] for heading in header if heading not in optional)
    left_out = []
    for heading in optional:
        if widths[heading] <= room:
            room -= widths[heading]
        else:
            left_out.append(heading)
    return left_out


def _in_order(row: Row, header: Sequence[str]) -> list[str]:
    return ["-" if cell is None else cell for cell in map(row.get, header)]
