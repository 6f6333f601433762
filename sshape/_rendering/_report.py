"""A table as one HTML page that works offline."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from sshape._data._arrays import FilePath
from sshape._data._axis import LogAxis
from sshape._errors import InputError
from sshape._estimators._chain import Chain
from sshape._inference._confidence import USUAL_LEVEL
from sshape._inference._estimate import Result, Summary
from sshape._reading._names import row_letter
from sshape._rendering import _text
from sshape._rendering._files import REPORT_SUFFIXES, check_count, check_suffix, replacing
from sshape._rendering._html import render
from sshape._rendering._panels import extent
from sshape._rendering._picture import STYLES, Picture, picture_of
from sshape._rendering._plate import plate_places
from sshape._rendering._report_charts import chart, sparkline
from sshape._rendering._report_tables import curves_table, listing_table

_SHAPES = {
    "s": "an S (monotone, with one inflection point)",
    "symmetric": "an S that is symmetric about its inflection point",
    "rise-fall": "one S up and one down",
    "auto": "a chain of S-shaped transitions",
}


def write_report(path: FilePath, results: Sequence[Result], comparison: Any, source: Any) -> None:
    """The `source` has what was "said" of the file, the "conclusion" and the "command"."""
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
    found, places = source["conclusion"], plate_places([result.name for result in results])
    listings = sorted(found.filled, key=lambda each: not each.is_main)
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


def _steps(chain: Chain, is_plain: bool) -> dict[str, object]:
    """Whether a fit took each."""
    rows = chain.data.observations
    return {
        "The fit was smoothed within that shape": is_plain and chain.lead.smoothed,
        "Responses were counts, with binomial noise": rows.known.trials,
        "Responses were running totals, whose errors add up": rows.known.cumulative,
        "A known level took the place of a plateau": rows.known[:2] != (None, None),
        "The inflection point was fixed": chain.lead.fixed,
        "Replicates were pooled": rows.replicates is not None,
        "Outliers were set aside": rows.set_aside.size,
    }


def methods(summaries: Sequence[Summary]) -> Iterator[str]:
    """An account for a paper: a sentence for each step that was taken."""
    chains, schema = [each.chain for each in summaries if each.chain], summaries[0].schema
    if schema.method:
        yield schema.method
    else:
        shape, rows = chains[0].shape, chains[0].data.observations
        kind = "least squares" if rows.weights is None else "weighted least squares"
        axis = " against the logarithm of x" if isinstance(rows.axis, LogAxis) else ""
        yield (
            f"Each curve was fitted{axis} by {kind}, with no formula, under the constraint that "
            f"it is {_SHAPES.get(shape, shape)}."
        )
    steps = [_steps(chain, is_plain=not schema.method) for chain in chains]
    for sentence in steps[0] if steps else ():
        if count := sum(bool(each[sentence]) for each in steps):
            some = "" if count == len(summaries) else f" ({count} of {len(summaries)} curves)"
            yield f"{sentence}{some}."
    has_intervals = any(e.interval for each in summaries for e in each.estimates.values())
    if schema.level and (has_intervals or not any(q.has_interval for q in schema.quantities)):
        yield f"Intervals are at the {100 * schema.level:g}% level, from the estimated noise."
