"""Gather what the page shows, and write it."""

import os
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from sshape._errors import InputError
from sshape._inference._estimates._estimate import USUAL_LEVEL
from sshape._inference._estimates._summary import Result
from sshape._reading._text._names import row_letter
from sshape._rendering import _text
from sshape._rendering._output._files import REPORT_SUFFIXES, check_report, check_suffix, replacing
from sshape._rendering._output._html import render
from sshape._rendering._page._charts import chart, sparkline
from sshape._rendering._page._methods import methods
from sshape._rendering._page._tables import curves_table, listing_table
from sshape._rendering._pictures._picture import STYLES, Conclusion, Picture, picture_of
from sshape._rendering._pictures._wells import extent, plate_places


class Source(NamedTuple):
    """What was read, what was found as a whole, and the command that repeats the work."""

    said: Sequence[str]
    conclusion: Conclusion
    command: str | None


def write_report(
    path: str | os.PathLike[str], results: Sequence[Result], comparison: Any, source: Source
) -> None:
    check_suffix(path, REPORT_SUFFIXES)
    check_report(len(results))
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
    found, places = source.conclusion, plate_places([result.name for result in results])
    listings = sorted((each for each in found.listings if each.rows), key=lambda e: not e.is_main)
    page = render(
        "report.html",
        curves=curves,
        table=curves_table(results, summaries[0]),
        listings=[listing_table(each, summaries[0]) for each in listings],
        data={
            "details": list(map(_detail, results, pictures)),
            "charts": [chart(each) | {"title": each.caption} for each in found.pictures],
            "styles": {role: style._asdict() for role, style in STYLES.items()},
        },
        schema=summaries[0].schema,
        plate=places and _plate(places),
        comparison=comparison,
        source=source,
        version=version("sshape"),
        methods=" ".join([*methods(summaries), *(comparison._methods if comparison else ())]),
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


def _plate(places: list[tuple[int, int]]) -> dict[str, Any]:
    rows, columns = extent(places)
    return {
        "rows": list(map(row_letter, rows)),
        "columns": [column + 1 for column in columns],
        "places": [(row - rows.start + 2, column - columns.start + 2) for row, column in places],
    }
