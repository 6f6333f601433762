"""sshape fit."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import click

from sshape._batch._jobs import map_jobs
from sshape._cli import _options
from sshape._cli._export import TABLE_SUFFIXES, check_targets, write_table
from sshape._cli._figure import PLOT_SUFFIXES, check_panels, write_figure
from sshape._cli._results import Result, show, solve
from sshape._cli._terminal import show_json, with_progress
from sshape._dispatch._registry import find_backend
from sshape._errors import InputError
from sshape._reporting import _storage
from sshape._reporting._summary import finite


@click.command()
@click.argument("file")
@_options.problem_flags
@click.option("--backend", metavar="NAME", help="See `sshape backends`.  [default: primal-dual]")
@click.option("--ci", is_flag=True, help="Add confidence intervals, and shade them in plots.")
@click.option("--level", type=click.FloatRange(0.5, 0.999), help="Of --ci.  [default: 0.95]")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of --ci.  [default: 0]")
@click.option("--plot", metavar="FILE", help="Draw the curves: .png, .svg or .pdf.")
@click.option("--output", metavar="FILE", help="Write the summary table: .csv, .tsv or .xlsx.")
@click.option("--fitted", metavar="FILE", help="Write each row's fitted value, likewise.")
@click.option("--save", metavar="FILE", help="Save fits for `sshape predict`; {name} is the curve.")
@click.option("--jobs", type=int, default=1, metavar="N", help="Processes to use; -1 for all.")
@_options.json_flag
@_options.format_flags
def fit(file: str, **flags: Any) -> int:
    """Fit the curves in FILE: CSV, TSV, whitespace-separated or xlsx; - is standard input."""
    shape, backend = _options.read_shape(flags), find_backend(flags["backend"])
    kinds = {"plot": PLOT_SUFFIXES, "output": TABLE_SUFFIXES, "fitted": TABLE_SUFFIXES}
    targets = [(flags[flag], kinds[flag]) for flag in kinds if flags[flag] is not None]
    check_targets([file], targets)
    curves = _options.read_curves(file, flags)
    saves = _save_paths(flags["save"], [series.name for series in curves])
    check_targets([file], [*targets, *((path, ()) for path in saves)])
    if flags["plot"]:
        check_panels(len(curves))

    level = flags["level"] or (0.95 if flags["ci"] else None)
    work = map_jobs(
        partial(solve, shape, backend, level, flags["seed"]), curves, flags["jobs"], True
    )
    results = list(with_progress(work, len(curves), "fitting"))
    failed = [result for result in results if result.error]
    if len(results) == 1 and failed:
        raise InputError(failed[0].error)
    if flags["as_json"]:
        show_json({"curves": [result.record() for result in results]})
    else:
        show(results, shape.direction == "auto", level is not None)
    if len(failed) < len(results):
        _write(results, flags, saves)
    if failed:
        name, _, error = failed[0]
        raise InputError(f"{len(failed)} of {len(results)} curves failed; first {name!r}: {error}")
    return 0


def _save_paths(pattern: str | None, names: Sequence[str]) -> list[str]:
    if pattern is None:
        return []
    if len(names) > 1 and "{name}" not in pattern:
        raise InputError(f"there are {len(names)} curves; put {{name}} in the file name of --save")
    return [pattern.replace("{name}", re.sub(r"[^\w.+-]|^\.", "_", name)) for name in names]


def _write(results: Sequence[Result], flags: dict[str, Any], saves: Sequence[str]) -> None:
    if flags["output"]:
        rows = [result.row() for result in results]
        write_table(flags["output"], list(rows[0]), (list(row.values()) for row in rows))
    if flags["fitted"]:
        write_table(flags["fitted"], ["name", "x", "y", "fitted", "residual"], _fitted(results))
    for result, path in zip(results, saves, strict=False):
        if result.summary:
            _storage.write(result.summary.solution, path)
    if flags["plot"]:
        for _ in with_progress([flags["plot"]], 1, "drawing"):
            write_figure(flags["plot"], results)


def _fitted(results: Sequence[Result]) -> Iterator[list[Any]]:
    for name, summary, _ in results:
        if summary:
            rows, fitted = summary.solution.data.observations, summary.solution.fitted
            columns = rows.axis.plain_list(rows.x), rows.y.tolist(), fitted.tolist()
            for x, y, value in zip(*columns, strict=True):
                yield [name, x, finite(y), finite(value), finite(y - value)]
