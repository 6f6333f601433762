"""Declare commands whose flags stand in sections, on top of click."""

import shlex
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

Flag = Callable[..., click.Parameter]  # one that is waiting for its section
Flags = dict[str, Any]  # the values that a command was given, by their names


class _Flag(click.Option):
    def __init__(self, names: list[str], section: str, **more: Any) -> None:
        super().__init__(names, **more)
        self.section = section


class Command(click.Command):
    """A command whose help lists its flags by section, and ends with its examples."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join([*ctx.command_path.split(), *args])
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for flag in self.get_params(ctx):
            if isinstance(flag, click.Option) and (record := flag.get_help_record(ctx)):
                sections.setdefault(getattr(flag, "section", "Other"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            formatter.write("".join(f"  sshape {line}\n" for line in str(self.epilog).splitlines()))


def command(
    examples: Sequence[str], *sections: list[click.Parameter]
) -> Callable[[Callable[..., object]], Command]:
    """It is named as its examples are."""
    name = examples[0].split()[0]
    flags = [flag for each in sections for flag in each]
    return click.command(name, cls=Command, epilog="\n".join(examples), params=flags)


def flag(names: str, text: str, **more: Any) -> Flag:
    """`names` is like "--by COL" or "--json as_json".

    Capitals are what the help calls its value, and a small word is the name of its argument.
    A flag with no value and no `choices` is a switch.
    """
    option, *words = names.split()
    if metavar := " ".join(word for word in words if word.isupper()):
        more["metavar"] = metavar
    if "choices" in more:
        more["type"] = click.Choice(more.pop("choices"), case_sensitive=False)
    elif not metavar:
        more["is_flag"] = True
    return partial(_Flag, [option, *filter(str.islower, words)], help=text, **more)


def section(title: str, *flags: Flag) -> list[click.Parameter]:
    return [each(section=title) for each in flags]


def pick(flags: Flags, names: str) -> Flags:
    """Some of the flags, as arguments for the library, which has the same names for them."""
    return {name: flags[name] for name in names.split() if name in flags}
