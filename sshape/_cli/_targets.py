"""Check where results are to go, before any work is done."""

import os
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import click

from sshape._cli._flags import Flags
from sshape._errors import InputError
from sshape._rendering import _files

_SUFFIXES = {
    "output": _files.TABLE_SUFFIXES,
    "fitted": _files.TABLE_SUFFIXES,
    "plot": _files.PLOT_SUFFIXES,
    "report": _files.REPORT_SUFFIXES,
}
_UNSAFE_IN_A_FILE_NAME = re.compile(r"[^\w.+-]|^\.")


class Target(NamedTuple):
    path: str
    suffixes: Collection[str] = ()  # that it may have; none means any


def check_outputs(
    files: Sequence[str], flags: Flags, curves: int = 0, saves: Sequence[str] = ()
) -> None:
    """Refuse what a command that fits so many curves could not write."""
    for flag in "heatmap", "overlay", "slope":
        if flags.get(flag) not in (None, False) and not flags["plot"]:
            raise click.UsageError(f"--{flag} changes the picture, so it needs --plot FILE")
    for flag in "figure", "parallel", "within":
        if flags[flag] and flags["compare"] is None:
            raise click.UsageError(f"--{flag} is for a comparison, so it needs --compare COL")
    check_targets(inputs_of(files, flags), [*targets_of(flags), *map(Target, saves)])
    if flags["report"]:
        _files.check_count("report", curves)
    if flags["plot"] and not plots_comparison(flags):
        _files.check_count("plot" if flags["heatmap"] is None else "heat map", curves)


def check_targets(sources: Iterable[str], targets: Iterable[Target]) -> None:
    """Refuse to write over an input, twice to one file, or in a format that we do not have."""
    inputs = []
    for source in sources:
        with suppress(OSError, ValueError):  # a missing input is reported when it is read
            inputs.append(os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source))
    seen = set()
    for path, suffixes in targets:
        file = _files.check_writable(path)
        if file.exists() and any(os.path.samestat(file.stat(), each) for each in inputs):
            raise InputError(f"will not write over the input file {path}; choose another name")
        if suffixes:
            _files.check_suffix(path, suffixes)
        if file in seen:
            raise InputError(f"two outputs would be written to {path}; give each its own name")
        seen.add(file)


def targets_of(flags: Flags) -> list[Target]:
    names = [name for name in _SUFFIXES if flags.get(name) is not None]
    return [Target(flags[name], _SUFFIXES[name]) for name in names]


def inputs_of(files: Sequence[str], flags: Flags) -> list[str]:
    """Every file that a command may read: its arguments, and any flag's value that is no output."""
    values = [value for name, value in flags.items() if name not in (*_SUFFIXES, "save")]
    texts = [value for value in values if isinstance(value, str) and value != "-"]
    return [*files, *flags["layout"], *texts]


def save_paths(pattern: str | None, names: Sequence[str]) -> dict[str, str]:
    """Where the fit of each curve is saved."""
    if pattern is None:
        return {}
    if len(names) > 1 and "{name}" not in pattern:
        raise InputError(f"there are {len(names)} curves; put {{name}} in the file name of --save")
    return {
        name: pattern.replace("{name}", _UNSAFE_IN_A_FILE_NAME.sub("_", name)) for name in names
    }


def plots_comparison(flags: Flags) -> bool:
    return flags["compare"] is not None and flags["heatmap"] is None and flags["overlay"] is None
