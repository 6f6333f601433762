"""The command `predict`, which applies a saved fit to new values."""

from typing import Any

import click

import sshape
from sshape._cli import _options, _targets
from sshape._cli._flags import command, flag, pick, section
from sshape._cli._options import MISREAD
from sshape._cli._printing import show_json
from sshape._data._options import EXTRAPOLATIONS
from sshape._rendering._files import as_text, write_sheets


@command(
    ["predict fit.json --at 2.5 --at 3", "predict standards.json unknowns.csv --inverse"],
    section(
        "From x to y",
        flag("--at X", "An x value, instead of FILE. Repeatable.", multiple=True),
        flag("--x COL", "The x column.  [default: the fit's own, or the first]"),
        flag(
            "--extrapolate",
            "Beyond the data.  [default: linear]",
            choices=EXTRAPOLATIONS,
            default="linear",
        ),
    ),
    section(
        "From y to x",
        flag("--inverse", "FILE holds readings of y."),
        flag("--at-y Y", "A reading, instead of FILE. Repeatable.", multiple=True),
        flag("--y COL", "The column of readings; implies --inverse."),
    ),
    section("Output", _options.JSON, flag("--output FILE", "Write .csv, .tsv or .xlsx instead.")),
    MISREAD,
)
@click.argument("saved", metavar="FIT")
@click.argument("file", required=False)
def predict(
    saved: str, file: str | None, at: tuple[str, ...], at_y: tuple[str, ...], **flags: Any
) -> None:
    """Apply FIT, from `sshape fit --save`, to new values of x, or to readings of y."""
    sources = [source for source in (file, at, at_y) if source]
    if len(sources) != 1:
        raise click.UsageError("give the new x either as a FILE or with --at, or y with --at-y")
    _targets.check_targets([saved, file or saved], _targets.targets_of(flags))
    inverse = flags["inverse"] or bool(at_y)
    options = pick(flags, f"x y extrapolate {_options.FORMAT}")
    columns = sshape.predict_table(sshape.load(saved), sources[0], inverse=inverse, **options)

    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    if flags["output"]:
        write_sheets(flags["output"], {"sshape": rows})
    if flags["as_json"]:
        show_json(columns)
    elif not flags["output"]:
        click.echo(as_text(rows), nl=False)
