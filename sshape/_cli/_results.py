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
from sshape._rendering._files import (
    PLOT_SUFFIXES,
    REPORT_SUFFIXES,
    TABLE_SUFFIXES,
    check_panels,
    check_report,
    check_suffix,
    check_writable,
)
from sshape._rendering._terminal import printable, with_progress

_SUFFIXES = {
    "plot": PLOT_SUFFIXES,
    "output": TABLE_SUFFIXES,
    "fitted": TABLE_SUFFIXES,
    "report": REPORT_SUFFIXES,
}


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
        target = check_writable(path)
        if target.exists() and any(os.path.samestat(target.stat(), each) for each in inputs):
            raise InputError(f"will not write over the input file {path}; choose another name")
        if suffixes:
            check_suffix(path, suffixes)
        if target in seen:
            raise InputError(f"two outputs would be written to {path}; give each its own name")
        seen.add(target)


def save_paths(pattern: str | None, names: Sequence[str]) -> list[str]:
    if pattern is None:
        return []
    if len(names) > 1 and "{name}" not in pattern:
        raise InputError(f"there are {len(names)} curves; put {{name}} in the file name of --save")
    return [pattern.replace("{name}", re.sub(r"[^\w.+-]|^\.", "_", name)) for name in names]


def check_outputs(
    file: str, flags: dict[str, Any], curves: int = 0, saves: Sequence[str] = ()
) -> None:
    """Refuse what could not be written, before any work is done."""
    for flag in "heatmap", "overlay", "slope":
        if flags.get(flag) not in (None, False) and not flags["plot"]:
            raise click.UsageError(f"--{flag} changes the picture, so it needs --plot FILE")
    for flag in "figure", "parallel", "within":
        if flags[flag] and flags["compare"] is None:
            raise click.UsageError(f"--{flag} is for a comparison, so it needs --compare COL")
    targets = [(flags[flag], _SUFFIXES[flag]) for flag in _SUFFIXES if flags[flag] is not None]
    check_targets([file, flags["layout"] or file], [*targets, *((path, ()) for path in saves)])
    if flags["report"]:
        check_report(curves)
    if flags["plot"] and not _plots_comparison(flags):
        check_panels(curves, flags["heatmap"] is not None)


def deliver(
    table: sshape.FitTable, flags: dict[str, Any], save: Callable[[], None] = lambda: None
) -> None:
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
            show_json(
                table.to_dict() | ({"comparison": comparison.to_dict()} if comparison else {})
            )
        else:
            show(table.summary())
            if comparison:
                click.echo()
                show(comparison.summary())
    if failed:
        name, error = failed[0]
        raise sshape.InputError(
            f"{len(failed)} of {len(table)} curves failed; first {name!r}: {error}"
        )


def _compare(table: sshape.FitTable, flags: dict[str, Any]) -> sshape.Comparison | None:
    if flags["compare"] is None:
        return None
    group, _, control = map(str.strip, flags["compare"].partition("="))
    return table.compare(
        group,
        control or None,
        flags["figure"],
        flags["parallel"],
        flags["level"] or 0.95,
        flags["within"],
    )


def _plots_comparison(flags: dict[str, Any]) -> bool:
    return flags["compare"] is not None and flags["heatmap"] is None and flags["overlay"] is None


def _write(
    table: sshape.FitTable, comparison: sshape.Comparison | None, flags: dict[str, Any]
) -> None:
    if flags["output"]:
        table.write(flags["output"], comparison)
    if flags["fitted"]:
        table.write_fitted(flags["fitted"])
    if flags["report"]:
        table.report(flags["report"], comparison, click.get_current_context().meta["command"])
    overlay = flags["overlay"] is not None and (flags["overlay"] or True)
    for path in with_progress([flags["plot"]], 1, "drawing") if flags["plot"] else []:
        if not _plots_comparison(flags):
            table.plot(
                path, slope=flags.get("slope", False), heatmap=flags["heatmap"], overlay=overlay
            )
        elif comparison:
            comparison.plot(path)
