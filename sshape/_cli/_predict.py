"""sshape predict."""

from typing import Any

import click

from sshape._cli import _options
from sshape._cli._export import TABLE_SUFFIXES, as_text, check_targets, write_table
from sshape._cli._terminal import show_json, tell
from sshape._errors import InputError
from sshape._fit import EXTRAPOLATIONS, load
from sshape._reporting._summary import finite
from sshape._tables._curves import first_fault, read_x
from sshape._tables._numbers import NumberReader
from sshape._tables._table import Table, read_table


@click.command()
@click.argument("saved", metavar="FIT")
@click.argument("file", required=False)
@click.option("--at", multiple=True, metavar="X", help="An x value, instead of FILE. Repeatable.")
@click.option("--x", metavar="COL", help="The x column.  [default: the fit's own, or the first]")
@click.option(
    "--extrapolate",
    type=click.Choice(EXTRAPOLATIONS),
    default="linear",
    help="Beyond the fitted range.  [default: linear]",
)
@click.option("--output", metavar="FILE", help="Write .csv, .tsv or .xlsx instead of printing CSV.")
@_options.json_flag
@_options.format_flags
def predict(saved: str, file: str | None, at: tuple[str, ...], **flags: Any) -> None:
    """Apply FIT, from `sshape fit --save`, to the x values in FILE or in --at."""
    if bool(at) == (file is not None):
        raise click.UsageError("give the new x either as a FILE or with --at")
    if flags["output"]:
        check_targets([saved, file or saved], [(flags["output"], TABLE_SUFFIXES)])
    fit, form = load(saved), _options.read_format(flags)
    rows = fit._solution.data.observations
    if file is None:
        table = Table(["--at"], [at], range(1, len(at) + 1), [1], ",", form, [])
    else:
        table = read_table(file, form, [flags["x"] or rows.labels[0]])
    wanted = flags["x"] or (rows.labels[0] if table.matching(rows.labels[0]) else None)
    column = table.find("--x", wanted) if wanted else 0
    values = read_x(table, column, NumberReader(table))
    if fault := first_fault(table, column, values):
        raise InputError(fault)
    for note in table.notes:
        tell("note", note)

    x = rows.axis.plain_list(rows.axis.locate("x", values.data))
    predicted = [finite(y) for y in fit.predict(values.data, flags["extrapolate"]).tolist()]
    if flags["output"]:
        write_table(flags["output"], ["x", "predicted"], zip(x, predicted, strict=True))
    if flags["as_json"]:
        show_json({"x": x, "predicted": predicted})
    elif not flags["output"]:
        click.echo(as_text(["x", "predicted"], zip(x, predicted, strict=True)), nl=False)
