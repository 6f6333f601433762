"""Check where results are to go, and then write and print them."""

import json
import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any

import click

import sshape
from sshape import InputError
from sshape._rendering import _files
from sshape._rendering._files import PLOT_SUFFIXES, REPORT_SUFFIXES, TABLE_SUFFIXES
from sshape._rendering._terminal import printable, with_progress

_SUFFIXES: dict[str, Collection[str]] = dict.fromkeys(["output", "fitted"], TABLE_SUFFIXES)
_SUFFIXES |= {"plot": PLOT_SUFFIXES, "report": REPORT_SUFFIXES}
Flags = dict[str, Any]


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


def check_targets(sources: Iterable[str], targets: Iterable[tuple[str, Collection[str]]]) -> None:
    """Refuse, before any work, to write over an input or twice to one file.

    Each target comes with the suffixes that it may have; none means any.
    """
    inputs, seen = [], set()
    for source in sources:
        with suppress(OSError, ValueError):  # a missing input is reported when it is read
            inputs.append(os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source))
    for path, suffixes in targets:
        target = _files.check_writable(path)
        if target.exists() and any(os.path.samestat(target.stat(), each) for each in inputs):
            raise InputError(f"will not write over the input file {path}; choose another name")
        if suffixes:
            _files.check_suffix(path, suffixes)
        if target in seen:
            raise InputError(f"two outputs would be written to {path}; give each its own name")
        seen.add(target)


def inputs_of(files: Sequence[str], flags: Flags) -> list[str]:
    """Every file that a command may read: its arguments, and any flag's value that is no output."""
    values = [value for name, value in flags.items() if name not in (*_SUFFIXES, "save")]
    return [*files, *flags["layout"], *(v for v in values if isinstance(v, str) and v != "-")]


def save_paths(pattern: str | None, names: Sequence[str]) -> dict[str, str]:
    """Where the fit of each curve is saved."""
    if pattern is None:
        return {}
    if len(names) > 1 and "{name}" not in pattern:
        raise InputError(f"there are {len(names)} curves; put {{name}} in the file name of --save")
    return {name: pattern.replace("{name}", re.sub(r"[^\w.+-]|^\.", "_", name)) for name in names}


def check_outputs(
    files: Sequence[str], flags: Flags, curves: int = 0, saves: Sequence[str] = ()
) -> None:
    """Refuse what could not be written, before any work is done."""
    for flag in "heatmap", "overlay", "slope":
        if flags.get(flag) not in (None, False) and not flags["plot"]:
            raise click.UsageError(f"--{flag} changes the picture, so it needs --plot FILE")
    for flag in "figure", "parallel", "within":
        if flags[flag] and flags["compare"] is None:
            raise click.UsageError(f"--{flag} is for a comparison, so it needs --compare COL")
    targets = [(flags[flag], _SUFFIXES[flag]) for flag in _SUFFIXES if flags[flag] is not None]
    check_targets(inputs_of(files, flags), [*targets, *((path, ()) for path in saves)])
    if flags["report"]:
        _files.check_count("report", curves)
    if flags["plot"] and not _plots_comparison(flags):
        _files.check_count("plot" if flags["heatmap"] is None else "heat map", curves)


def deliver(table: sshape.FitTable, flags: Flags, save: Callable[[], None] = lambda: None) -> None:
    failed = list(table.errors.items())
    if len(table) == 1 and failed:
        raise failed[0][1]
    comparison = None
    try:  # files come first, because printing ends the command if its reader has gone
        if len(failed) < len(table):
            try:
                comparison = _compare(table, flags)
            finally:  # a comparison that is refused loses no fit
                save()
                _write(table, comparison, flags)
    finally:
        if flags["as_json"]:
            compared = {"comparison": comparison.to_dict()} if comparison else {}
            show_json(table.to_dict() | compared)
        else:
            show(table.summary())
            if comparison:
                click.echo()
                show(comparison.summary())
    if failed:
        (name, error), count = failed[0], f"{len(failed)} of {len(table)}"
        raise InputError(f"{count} curves failed; first {name!r}: {error}")


def _compare(table: sshape.FitTable, flags: Flags) -> sshape.Comparison | None:
    if flags["compare"] is None:
        return None
    group, _, control = map(str.strip, flags["compare"].partition("="))
    figure, parallel, level = flags["figure"], flags["parallel"], flags["level"] or 0.95
    return table.compare(group, control or None, figure, parallel, level, flags["within"])


def _plots_comparison(flags: Flags) -> bool:
    return flags["compare"] is not None and flags["heatmap"] is None and flags["overlay"] is None


def _write(table: sshape.FitTable, comparison: sshape.Comparison | None, flags: Flags) -> None:
    if flags["output"]:
        table.write(flags["output"], comparison)
    if flags["fitted"]:
        table.write_fitted(flags["fitted"])
    if flags["report"]:
        table.report(flags["report"], comparison, click.get_current_context().meta["command"])
    slope, overlay = flags.get("slope", False), flags["overlay"] or flags["overlay"] == ""
    for path in with_progress([flags["plot"]], 1, "drawing") if flags["plot"] else []:
        if not _plots_comparison(flags):
            table.plot(path, slope=slope, heatmap=flags["heatmap"], overlay=overlay)
        elif comparison:
            comparison.plot(path)
