"""sshape fit."""

from typing import Any

import click

import sshape
from sshape._cli import _options
from sshape._cli._options import flag, section
from sshape._cli._results import check_outputs, deliver
from sshape._cli._targets import save_paths


@_options.command(
    "fit growth.csv --smooth --plot growth.png",
    "fit doses.csv --by drug --log-x --smooth --ci --at-y 50 --output ic50.xlsx",
    "fit plate.xlsx --shape auto --plot x50.png --heatmap x50",
)
@click.argument("file")
@section("Which curves", *_options.DATA)
@section(
    "Which fit",
    flag("--smooth", "Fit a smooth S, for the best inflection and slope."),
    flag("--robust", "Set outliers aside, and name them."),
    flag("--cumulative", "y is a running total of events."),
    *_options.PROBLEM,
    flag("--backend NAME", "See `sshape backends`.  [default: primal-dual]"),
    _options.JOBS,
)
@section(
    "Which estimates",
    flag("--at-y Y", "Find x where the curve is Y. Repeatable.", type=float, multiple=True),
    flag("--crossing SHARE", "Such as 0.9, for the EC90. Repeatable.", type=float, multiple=True),
    _options.CI,
    _options.LEVEL,
    flag("--seed N", "Of their simulation.  [default: 0]", type=click.IntRange(0), default=0),
)
@section("Comparing groups", *_options.COMPARISON)
@section(
    "Output",
    *_options.OUTPUT,
    flag("--slope", "Add the slope and its peak to the plot of one curve."),
    flag("--save FILE", "Save fits for `sshape predict`; {name} stands for the curve."),
)
@_options.format_flags
def fit(file: str, **flags: Any) -> None:
    """Fit the curves in FILE: a table or an instrument's export; - is standard input."""
    check_outputs(file, flags)
    frame = _options.read(file, flags)
    names = list(frame.attrs["y_labels"])
    saves = save_paths(flags["save"], names)
    check_outputs(file, flags, len(names), saves)
    options = _options.pick(flags, "shape direction transitions smooth robust cumulative backend")
    options |= _options.pick(flags, "seed at_y crossing n_jobs")
    table = sshape.fit_table(frame, level=_options.level(flags), progress=True, **options)

    def save() -> None:
        failed = table.errors
        for name, path in zip(table, saves, strict=False):
            if name not in failed:
                table[name].save(path)

    deliver(table, flags, save)
