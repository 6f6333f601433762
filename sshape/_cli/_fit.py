"""sshape fit."""

from typing import Any

import click

import sshape
from sshape._cli import _options
from sshape._cli._targets import check_targets, save_paths
from sshape._cli._terminal import show, show_json
from sshape._output._files import PLOT_SUFFIXES, TABLE_SUFFIXES, check_panels
from sshape._output._progress import with_progress


@click.command()
@click.argument("file")
@_options.problem_flags
@click.option("--smooth", is_flag=True, help="Fit a smooth S, for the best inflection and slope.")
@click.option("--robust", is_flag=True, help="Set wild rows aside, and name them.")
@click.option(
    "--at-y",
    type=float,
    multiple=True,
    metavar="Y",
    help="Find x where the curve is Y. Repeatable.",
)
@click.option("--slope", is_flag=True, help="Also draw the slope and its peak.")
@click.option("--backend", metavar="NAME", help="See `sshape backends`.  [default: primal-dual]")
@click.option("--ci", is_flag=True, help="Add confidence intervals, and shade them in plots.")
@click.option("--level", type=click.FloatRange(0.5, 0.999), help="Of --ci.  [default: 0.95]")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of --ci.  [default: 0]")
@click.option("--plot", metavar="FILE", help="Draw the curves: .png, .svg or .pdf.")
@click.option("--output", metavar="FILE", help="Write the summary table: .csv, .tsv or .xlsx.")
@click.option("--fitted", metavar="FILE", help="Write each row's fitted value, likewise.")
@click.option("--save", metavar="FILE", help="Save fits for `sshape predict`; {name} is the curve.")
@click.option(
    "--jobs", "n_jobs", type=int, default=1, metavar="N", help="Processes to use; -1 for all."
)
@_options.json_flag
@_options.format_flags
def fit(file: str, **flags: Any) -> None:
    """Fit the curves in FILE: CSV, TSV, whitespace-separated or xlsx; - is standard input."""
    kinds = {"plot": PLOT_SUFFIXES, "output": TABLE_SUFFIXES, "fitted": TABLE_SUFFIXES}
    targets = [(flags[flag], kinds[flag]) for flag in kinds if flags[flag] is not None]
    check_targets([file], targets)
    frame = _options.read(file, flags)
    names = list(frame["curve"].unique())
    saves = save_paths(flags["save"], names)
    check_targets([file], [*targets, *((path, ()) for path in saves)])
    if flags["plot"]:
        check_panels(len(names))

    flags["level"] = flags["level"] or (0.95 if flags["ci"] else None)
    options = _options.pick(flags, "shape direction smooth robust backend level seed at_y n_jobs")
    table = sshape.fit_table(frame, progress=True, **options)
    failed = list(table.errors.items())
    if len(table) == 1 and failed:
        raise failed[0][1]
    try:  # files come first, because printing ends the command if its reader has gone
        if len(failed) < len(table):
            _write(table, flags, saves)
    finally:
        show_json(table.to_dict()) if flags["as_json"] else show(table.summary())
    if failed:
        name, error = failed[0]
        raise sshape.InputError(
            f"{len(failed)} of {len(table)} curves failed; first {name!r}: {error}"
        )


def _write(table: sshape.FitTable, flags: dict[str, Any], saves: list[str]) -> None:
    if flags["output"]:
        table.write(flags["output"])
    if flags["fitted"]:
        table.write_fitted(flags["fitted"])
    failed = table.errors
    for name, path in zip(table, saves, strict=False):
        if name not in failed:
            table[name].save(path)
    if flags["plot"]:
        for path in with_progress([flags["plot"]], 1, "drawing"):
            table.plot(path, slope=flags["slope"])
