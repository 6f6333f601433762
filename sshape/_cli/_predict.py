"""sshape predict."""

from typing import Any

import click

import sshape
from sshape._cli import _options
from sshape._cli._options import flag, section
from sshape._cli._targets import check_targets
from sshape._cli._terminal import show_json
from sshape._data._options import EXTRAPOLATIONS
from sshape._rendering._output._files import TABLE_SUFFIXES
from sshape._rendering._output._spreadsheets import as_text, write_sheets


@_options.command(
    "predict fit.json --at 2.5 --at 3", "predict standards.json unknowns.csv --inverse"
)
@click.argument("saved", metavar="FIT")
@click.argument("file", required=False)
@section(
    "From x to y",
    flag("--at X", "An x value, instead of FILE. Repeatable.", multiple=True),
    flag("--x COL", "The x column.  [default: the fit's own, or the first]"),
    flag(
        "--extrapolate",
        "Beyond the data.  [default: linear]",
        choices=EXTRAPOLATIONS,
        default="linear",
    ),
)
@section(
    "From y to x",
    flag("--inverse", "FILE holds readings of y."),
    flag("--at-y Y", "A reading, instead of FILE. Repeatable.", multiple=True),
    flag("--y COL", "The column of readings; implies --inverse."),
)
@section(
    "Output", _options.JSON, flag("--output FILE", "Write .csv, .tsv or .xlsx, and print no CSV.")
)
@_options.format_flags
def predict(
    saved: str, file: str | None, at: tuple[str, ...], at_y: tuple[str, ...], **flags: Any
) -> None:
    """Apply FIT, from `sshape fit --save`, to new values of x, or to readings of y."""
    if bool(at) + bool(at_y) + (file is not None) != 1:
        raise click.UsageError("give the new x either as a FILE or with --at, or y with --at-y")
    flags["inverse"] = flags["inverse"] or bool(at_y)
    if flags["output"]:
        check_targets([saved, file or saved], [(flags["output"], TABLE_SUFFIXES)])
    options = _options.pick(flags, f"x y inverse extrapolate {_options.FORMAT}")
    columns = sshape.predict_table(sshape.load(saved), file or at or at_y, **options)
    rows = list(zip(*columns.values(), strict=True))
    if flags["output"]:
        write_sheets(flags["output"], {"sshape": [list(columns), *rows]})
    if flags["as_json"]:
        show_json(columns)
    elif not flags["output"]:
        click.echo(as_text([list(columns), *rows]), nl=False)
