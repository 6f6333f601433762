"""Flags that several commands share."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

import sshape
from sshape._cli._terminal import tell
from sshape._data._options import DIRECTIONS
from sshape._tables._text import DELIMITERS
from sshape._tables._times import CLOCKS, DATE_ORDERS

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "transpose sheet header encoding delimiter decimal date_order clock"
Command = TypeVar("Command", bound=Callable[..., Any])


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def add(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add


def _choice(flag: str, choices: Sequence[str], text: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(flag, type=click.Choice(choices, case_sensitive=False), help=text, **more)


json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
x_flag = click.option("--x", metavar="COL", help="The x column.  [default: the first]")

format_flags = _together(
    click.option("--transpose", is_flag=True, help="Each row is a curve, and the first row is x."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or number."),
    click.option("--header", type=click.IntRange(0), metavar="ROW", help="Its row; 0 for none."),
    click.option("--encoding", metavar="NAME", help="Such as cp1252.  [default: detected]"),
    _choice("--delimiter", list(DELIMITERS), "[default: detected]"),
    _choice("--decimal", ["point", "comma"], "The decimal mark, where 1,234 is ambiguous."),
    _choice("--date-order", DATE_ORDERS, "Where 01/02/2024 is ambiguous."),
    _choice("--clock", CLOCKS, "What 1:30 means."),
)

problem_flags = _together(
    x_flag,
    click.option("--y", multiple=True, metavar="COL", help="Repeatable.  [default: all numeric]"),
    click.option("--weights", metavar="COL", help="A column of weights."),
    click.option("--by", metavar="COL", help="Fit one curve for each value in this column."),
    click.option(
        "--log-x", is_flag=True, help="Fit against log x; 0 goes a decade below the rest."
    ),
    _choice("--shape", list(DIRECTIONS), "[default: s]", default="s"),
    _choice("--direction", DIRECTIONS["convex"], "[default: auto for s and monotone, else free]"),
)


def pick(flags: dict[str, Any], names: str) -> dict[str, Any]:
    """Some of the flags, as arguments for the library, which has the same names for them."""
    return {name: flags[name] for name in names.split()}


def read(file: str, flags: dict[str, Any]) -> "pd.DataFrame":
    """The curves that the flags pick from a file. Says what it assumed."""
    frame = sshape.read(file, **pick(flags, f"x y weights by log_x {FORMAT}"))
    for note in frame.attrs["notes"]:
        tell("note", note)
    return frame
