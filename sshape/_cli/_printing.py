"""Print results to stdout, and remarks to stderr."""

import json
from contextlib import suppress

import click

from sshape._rendering._terminal import printable


def tell(kind: str, message: str) -> None:
    """Write a note, a warning or an error to stderr. If that fails, the work goes on."""
    with suppress(OSError):
        click.echo(f"sshape: {kind}: {printable(message)}", err=True)


def show_json(document: object) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def show(text: str) -> None:
    """Print text whose first line is its heading."""
    heading, _, rest = text.partition("\n")
    click.secho(heading, bold=True)
    click.echo(rest)
