"""Gather what the page shows, and write it."""

import os
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from sshape._batch._comparing._comparison import Comparison
from sshape._batch._page._charts import chart, sparkline
from sshape._batch._page._methods import CITATION, methods
from sshape._batch._pictures._wells import extent, plate_places
from sshape._batch._results import Result, rows_of
from sshape._data._arrays import Array
from sshape._output._files import REPORT_SUFFIXES, check_report, check_suffix, replacing
from sshape._output._html import render
from sshape._output._printable import printable
from sshape._output._spreadsheets import as_text
from sshape._reporting import _text
from sshape._reporting._figure import Figure, finite
from sshape._reporting._summary import Summary
from sshape._reporting._wording import Wording
from sshape._tables._text._names import row_letter


class Source(NamedTuple):
    """What was read and assumed, and the command that repeats the work."""

    said: Sequence[str]
    command: str | None


def write_report(
    path: str | os.PathLike[str],
    results: Sequence[Result],
    comparison: Comparison | None,
    source: Source,
) -> None:
    check_suffix(path, REPORT_SUFFIXES)
    check_report(len(results))
    summaries, (kind, request, _) = [r.summary for r in results if r.summary], results[0].keys
    figures = [
        figure
        for figure in kind.figures(request)
        if any(summary.shown(figure).value is not None for summary in summaries)
    ]
    figures.sort(key=lambda figure: figure.key != kind.MAIN)
    about = list(dict.fromkeys(key for result in results for key in result.about))
    every = np.sort(np.concatenate([np.empty(0), *(s.chain.curve.y for s in summaries)]))
    levels = np.append(every[:1], every[-1:])
    curves = [_curve(result, figures, about, levels) for result in results]
    rows, places = rows_of(results, native=False), plate_places([r.name for r in results])
    page = render(
        "report.html",
        curves=curves,
        details=[_detail(result) for result in results],
        figures=[_wording(summaries[0]).heading(figure) for figure in figures],
        about=list(map(printable, about)),
        level=request.level,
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
    )
    with replacing(path) as file:
        file.write(page.encode("utf-8", "backslashreplace"))


def _wording(summary: Summary) -> Wording:
    return Wording(summary.chain.data, 3, summary.time_unit)


def _curve(
    result: Result, figures: Sequence[Figure[Any]], about: Sequence[str], levels: Array
) -> dict[str, Any]:
    """Its row of the table. Each figure is its text, the same in short, and a number to sort by."""
    summary, cells = result.summary, [("-", "-", "")] * len(figures)
    if summary:
        words = _wording(summary)
        cells = [
            (
                words.supported(figure.unit, estimate),
                words.estimate(figure.unit, estimate),
                "" if (value := finite(estimate.found)) is None else repr(value),
            )
            for figure in figures
            for estimate in [summary.shown(figure)]
        ]
    return {
        "name": printable(result.name),
        "about": [
            printable(str("" if (cell := result.about.get(key)) is None else cell)) for key in about
        ],
        "figures": cells,
        "flags": summary.diagnosis.flags if summary else ("failed",),
        "spark": summary and sparkline(summary, levels),
    }


def _detail(result: Result) -> dict[str, Any]:
    name, _, _, summary, error = result
    if not summary:
        return {"name": printable(name), "lines": [], "remarks": [("error", printable(str(error)))]}
    phases = summary.phases if len(summary.phases) > 1 else ()
    lines = list(_text.figure_lines(summary, 4))
    for number, phase in enumerate(phases, 1):
        cells = (
            f"{key} {cell}"
            for key, cell in _text.cells(phase).items()
            if cell not in (None, "", "-")
        )
        lines.append((f"phase {number}", "; ".join(cells)))
    remarks = [(kind, printable(text)) for kind, text in _text.remarks(summary)]
    return {"name": printable(name), "lines": lines, "remarks": remarks, "chart": chart(summary)}


def _plate(places: list[tuple[int, int]]) -> dict[str, Any]:
    rows, columns = extent(places)
    return {
        "rows": list(map(row_letter, rows)),
        "columns": [column + 1 for column in columns],
        "places": [(row - rows.start + 2, column - columns.start + 2) for row, column in places],
    }
