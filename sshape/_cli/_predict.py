"""sshape predict."""

from typing import Any

import click

import sshape
from sshape._cli import _options
from sshape._cli._targets import check_targets
from sshape._cli._terminal import show_json
from sshape._data._options import EXTRAPOLATIONS
from sshape._output._files import TABLE_SUFFIXES
from sshape._output._spreadsheets import as_text, write_table


@click.command()
@click.argument("saved", metavar="FIT")
@click.argument("file", required=False)
@click.option("--at", multiple=True, metavar="X", help="An x value, instead of FILE. Repeatable.")
@click.option("--x", metavar="COL", help="The x column.  [default: the fit's own, or the first]")
@click.option("--inverse", is_flag=True, help="Go from readings of y to x.")
@click.option("--at-y", multiple=True, metavar="Y", help="A reading, instead of FILE. Repeatable.")
@click.option("--y", metavar="COL", help="The column of readings; implies --inverse.")
@click.option(
    "--extrapolate",
    type=click.Choice(EXTRAPOLATIONS),
    default="linear",
    help="Beyond the fitted range.  [default: linear]",
)
@click.option("--output", metavar="FILE", help="Write .csv, .tsv or .xlsx instead of printing CSV.")
@_options.json_flag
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
        write_table(flags["output"], list(columns), rows)
    if flags["as_json"]:
        show_json(columns)
    elif not flags["output"]:
        click.echo(as_text(list(columns), rows), nl=False)
