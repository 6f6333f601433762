"""A command for each assay."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import click

import sshape
from sshape._cli import _options
from sshape._cli._options import flag, section
from sshape._cli._results import check_outputs, deliver
from sshape._cli._terminal import tell


def command_of(assay: type[sshape.Assay]) -> click.Command | None:
    def run(file: str, **flags: Any) -> None:
        def on_read(frame: Any) -> None:
            _options.tell_what_was_read(frame)
            check_outputs(file, flags, len(frame.attrs["y_labels"]))

        check_outputs(file, flags)
        named = _options.pick(flags, " ".join([_options.READING, *assay.options(), "n_jobs"]))
        options = {name: value for name, value in named.items() if not _is_unset(value)}
        level = _options.level(flags)
        table = sshape.analyse(assay, file, level=level, progress=True, on_read=on_read, **options)
        deliver(table, flags)

    run.__doc__ = assay.__doc__
    own = [_as_flag(name, option) for name, option in assay.options().items()]
    intervals = [
        _options.GIVEN_ANYWAY if assay.always_gives_intervals else _options.CI,
        _options.LEVEL,
    ]
    for decorate in (
        _options.format_flags,
        section("Output", *_options.OUTPUT),
        section("Comparing groups", *_options.COMPARISON),
        section("Which estimates", *own, *intervals, _options.JOBS),
        section("Which curves", *_options.DATA),
        click.argument("file"),
    ):
        decorate(run)
    examples = (f"{assay.name} {each}" for each in assay.examples or ["FILE"])
    command = _options.command(*examples, name=assay.name)(run)
    flags = Counter(spelling for parameter in command.params for spelling in parameter.opts)
    if taken := [spelling for spelling, count in flags.items() if count > 1]:
        tell("warning", f"the assay {assay.name!r} has no command, as {taken[0]} is sshape's own")
        return None
    return command


def _is_unset(value: object) -> bool:
    return value is None or value is False or value == ()


def _as_flag(name: str, option: sshape.assay.Option[Any]) -> Callable[[str], Any]:
    names = f"--{name.replace('_', '-')} {option.metavar}"
    if option.choices:
        return flag(names, option.help, choices=list(option.choices))
    if not option.metavar:
        return flag(names, option.help)
    return flag(names, option.help, type=option.type, multiple=option.default == ())
