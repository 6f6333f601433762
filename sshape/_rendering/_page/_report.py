"""Gather what the page shows, and write it."""

import os
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from sshape._inference._estimates._estimate import USUAL_LEVEL, Quantity, finite
from sshape._inference._estimates._summary import Result, Summary
from sshape._reading._text._names import row_letter
from sshape._rendering import _text
from sshape._rendering._output._files import REPORT_SUFFIXES, check_report, check_suffix, replacing
from sshape._rendering._output._html import render
from sshape._rendering._output._printable import printable
from sshape._rendering._output._spreadsheets import as_text
from sshape._rendering._page._charts import chart, sparkline
from sshape._rendering._page._methods import CITATION, methods
from sshape._rendering._pictures._picture import STYLES, Picture, picture_of
from sshape._rendering._pictures._wells import extent, plate_places
from sshape._rendering._records import rows_of
from sshape._rendering._wording import Wording


class Source(NamedTuple):
    """What was read and assumed, and the command that repeats the work."""

    said: Sequence[str]
    command: str | None


def write_report(
    path: str | os.PathLike[str], results: Sequence[Result], comparison: Any, source: Source
) -> None:
    check_suffix(path, REPORT_SUFFIXES)
    check_report(len(results))
    summaries, schema = [r.summary for r in results if r.summary], results[0].schema
    figures = [
        q
        for q in schema.quantities
        if any(s.estimates[q.key].number is not None for s in summaries)
    ]
    figures.sort(key=lambda quantity: quantity.key != schema.main)
    about = list(dict.fromkeys(key for result in results for key in result.about))
    pictures = [picture_of(r.summary, USUAL_LEVEL) if r.summary else None for r in results]
    lines = (layer.y for picture in pictures if picture for layer in picture.having("fit"))
    every = np.sort(np.concatenate([np.empty(0), *lines]))
    levels = np.append(every[:1], every[-1:])
    curves = [
        _curve(result, figures, about) | {"spark": picture and sparkline(picture, levels)}
        for result, picture in zip(results, pictures, strict=True)
    ]
    rows, places = rows_of(results, native=False), plate_places([r.name for r in results])
    page = render(
        "report.html",
        curves=curves,
        details=list(map(_detail, results, pictures)),
        figures=[_wording(summaries[0]).heading(figure) for figure in figures],
        about=list(map(printable, about)),
        level=schema.level,
        plate=places and _plate(places),
        csv=as_text(list(rows[0]), (list(row.values()) for row in rows)),
        comparison=comparison,
        said=list(map(printable, source.said)),
        command=source.command,
        version=version("sshape"),
        methods=" ".join(
            methods(summaries, comparison.to_dict()["parallel"] if comparison else None)
        ),
        citation=CITATION,
        styles={role: style._asdict() for role, style in STYLES.items()},
    )
    with replacing(path) as file:
        file.write(page.encode("utf-8", "backslashreplace"))


def _wording(summary: Summary) -> Wording:
    return Wording.of(summary, 3)


def _curve(result: Result, figures: Sequence[Quantity], about: Sequence[str]) -> dict[str, Any]:
    """Its row of the table. Each figure is its text, the same in short, and a number to sort by."""
    summary, cells = result.summary, [("-", "-", "")] * len(figures)
    if summary:
        words = _wording(summary)
        cells = [
            (
                words.supported(figure.dimension, estimate),
                words.estimate(figure.dimension, estimate),
                "" if (value := finite(estimate.value)) is None else repr(value),
            )
            for figure in figures
            for estimate in [summary.estimates[figure.key]]
        ]
    return {
        "name": printable(result.name),
        "about": [
            printable(str("" if (cell := result.about.get(key)) is None else cell)) for key in about
        ],
        "figures": cells,
        "flags": list(summary.flags) if summary else ("failed",),
    }


def _detail(result: Result, picture: Picture | None) -> dict[str, Any]:
    name, _, _, summary, error = result
    if not summary or not picture:
        return {"name": printable(name), "lines": [], "remarks": [("error", printable(str(error)))]}
    phases = summary.phases if len(summary.phases) > 1 else ()
    lines = list(_text.estimate_lines(summary, 4))
    for number, phase in enumerate(phases, 1):
        cells = (
            f"{key} {cell}"
            for key, cell in _text.cells(phase).items()
            if cell not in (None, "", "-")
        )
        lines.append((f"phase {number}", "; ".join(cells)))
    remarks = [(kind, printable(text)) for kind, text in _text.remarks(summary)]
    return {
        "name": printable(name),
        "lines": lines,
        "remarks": remarks,
        "chart": chart(picture, summary),
    }


def _plate(places: list[tuple[int, int]]) -> dict[str, Any]:
    rows, columns = extent(places)
    return {
        "rows": list(map(row_letter, rows)),
        "columns": [column + 1 for column in columns],
        "places": [(row - rows.start + 2, column - columns.start + 2) for row, column in places],
    }
