"""Write and print the results of a table."""

from collections.abc import Callable, Sequence
from typing import Any

import click

import sshape
from sshape._cli._targets import check_targets
from sshape._cli._terminal import show, show_json
from sshape._output._files import PLOT_SUFFIXES, TABLE_SUFFIXES, check_panels
from sshape._output._progress import with_progress

_SUFFIXES = {"plot": PLOT_SUFFIXES, "output": TABLE_SUFFIXES, "fitted": TABLE_SUFFIXES}


def check_outputs(
    file: str, flags: dict[str, Any], curves: int = 0, saves: Sequence[str] = ()
) -> None:
    """Refuse what could not be written, before any work is done."""
    for flag in "heatmap", "overlay", "slope":
        if flags.get(flag) not in (None, False) and not flags["plot"]:
            raise click.UsageError(f"--{flag} changes the picture, so it needs --plot FILE")
    targets = [(flags[flag], _SUFFIXES[flag]) for flag in _SUFFIXES if flags[flag] is not None]
    check_targets([file, flags["layout"] or file], [*targets, *((path, ()) for path in saves)])
    if flags["plot"]:
        check_panels(curves, flags["heatmap"] is not None)


def deliver(
    table: sshape.FitTable | sshape.GrowthTable,
    flags: dict[str, Any],
    save: Callable[[], None] = lambda: None,
) -> None:
    failed = list(table.errors.items())
    if len(table) == 1 and failed:
        raise failed[0][1]
    try:  # files come first, because printing ends the command if its reader has gone
        if len(failed) < len(table):
            save()
            _write(table, flags)
    finally:
        show_json(table.to_dict()) if flags["as_json"] else show(table.summary())
    if failed:
        name, error = failed[0]
        raise sshape.InputError(
            f"{len(failed)} of {len(table)} curves failed; first {name!r}: {error}"
        )


def _write(table: sshape.FitTable | sshape.GrowthTable, flags: dict[str, Any]) -> None:
    if flags["output"]:
        table.write(flags["output"])
    if flags["fitted"]:
        table.write_fitted(flags["fitted"])
    overlay = flags["overlay"] is not None and (flags["overlay"] or True)
    for path in with_progress([flags["plot"]], 1, "drawing") if flags["plot"] else []:
        table.plot(path, slope=flags.get("slope", False), heatmap=flags["heatmap"], overlay=overlay)
