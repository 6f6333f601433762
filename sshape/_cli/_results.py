"""The outcome for each curve of a file, as text, JSON and table rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import click

from sshape._cli._options import Shape
from sshape._cli._terminal import printable, show_table
from sshape._dispatch._backend import Backend
from sshape._dispatch._solver import Solver
from sshape._errors import SShapeError
from sshape._reporting._summary import FIELDS, Summary, summarise
from sshape._tables._curves import Series


class Result(NamedTuple):
    """A curve's summary, or why it has none."""

    name: str
    summary: Summary | None = None
    error: str | None = None

    def record(self) -> dict[str, Any]:
        figures = self.summary.record() if self.summary else dict.fromkeys(FIELDS)
        return {"name": self.name, **figures, "error": self.error}

    def row(self) -> dict[str, Any]:
        """The record with one plain value a cell."""
        row = {}
        for key, value in self.record().items():
            if key.endswith(("_range", "_interval")):
                row[f"{key}_low"], row[f"{key}_high"] = value or (None, None)
            elif key != "certificate":
                row[key] = "; ".join(value) if isinstance(value, list) else value
        return row


def solve(shape: Shape, backend: Backend, level: float | None, seed: int, series: Series) -> Result:
    try:
        solution = shape.problem(series)._task.solve(Solver(backend))
        return Result(series.name, summarise(solution, level, seed))
    except SShapeError as error:
        return Result(series.name, error=str(error))


def show(results: Sequence[Result], automatic: bool, intervals: bool) -> None:
    """Print one curve in full, or a row for each of many."""
    if len(results) == 1 and (summary := results[0].summary):
        x_label, y_label = summary.solution.data.observations.labels
        group = "" if results[0].name == y_label else f"{results[0].name}: "
        click.secho(printable(f"{group}{y_label} against {x_label}"), bold=True)
        first, _, rest = str(summary).partition("\n")
        click.echo(f"{first}{' (direction chosen from the data)' * automatic}\n{rest}")
        return
    header = ["curve", "n", "direction", "inflection", "x10", "x50", "x90", "lower", "upper"]
    header += ["rate", "RSS", "R²", *["inflection interval", "x50 interval"] * intervals, "note"]
    rows = (
        [r.name, *_cells(r.summary, intervals)] if r.summary else [r.name, f"error: {r.error}"]
        for r in results
    )
    show_table(header, rows)


def _cells(summary: Summary, intervals: bool) -> list[str]:
    record, places = summary.record(), [summary.solution.inflection]
    places += [summary.crossings.get(percent) for percent in (10, 50, 90)]
    pairs = [summary.inflection_interval, summary.midpoint_interval] * intervals
    left_out = [f"{record['left_out']} left out"] * bool(record["left_out"])
    return [
        str(record["n"]),
        record["direction"],
        *("-" if place is None else summary.rounded(place, 4) for place in places),
        f"{record['lower']:.4g}",
        f"{record['upper']:.4g}",
        summary.rate_text(4) or "-",
        f"{summary.solution.rss:.4g}",
        "-" if record["r_squared"] is None else f"{record['r_squared']:.4f}",
        *(summary.span(pair, 4) if pair else "-" for pair in pairs),
        "; ".join(left_out + [note.partition(":")[0] for note in summary.notes]),
    ]
