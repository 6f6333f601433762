"""Write and print the results of a command that fits curves."""

from collections.abc import Mapping

import click

from sshape import Comparison, FitTable, InputError
from sshape._cli._flags import Flags
from sshape._cli._printing import show, show_json
from sshape._cli._targets import plots_comparison
from sshape._data._confidence import USUAL_LEVEL
from sshape._rendering._terminal import with_progress


def deliver(table: FitTable, flags: Flags, save_paths: Mapping[str, str] | None = None) -> None:
    """Whatever fails, all else is still written and printed. The error is raised at the end."""
    errors = table.errors
    if len(table) == len(errors) == 1:
        raise next(iter(errors.values()))
    comparison = None
    try:  # files come first, because printing ends the command if its reader has gone
        if len(errors) < len(table):
            try:
                comparison = _compare(table, flags)
            finally:
                _save(table, save_paths or {})
                _write(table, comparison, flags)
    finally:
        _print(table, comparison, flags["as_json"])
    for name, error in errors.items():
        raise InputError(f"{len(errors)} of {len(table)} curves failed; first {name!r}: {error}")


def _compare(table: FitTable, flags: Flags) -> Comparison | None:
    if flags["compare"] is None:
        return None
    group, _, control = flags["compare"].partition("=")
    return table.compare(
        group.strip(),
        control.strip() or None,
        figure=flags["figure"],
        parallel=flags["parallel"],
        level=flags["level"] or USUAL_LEVEL,
        within=flags["within"],
    )


def _save(table: FitTable, paths: Mapping[str, str]) -> None:
    failed = table.errors
    for name in table:
        if name in paths and name not in failed:
            table[name].save(paths[name])


def _write(table: FitTable, comparison: Comparison | None, flags: Flags) -> None:
    """Write each file that the flags ask for: the results, the fits, the report and the plot."""
    if flags["output"]:
        table.write(flags["output"], comparison)
    if flags["fitted"]:
        table.write_fitted(flags["fitted"])
    if flags["report"]:
        table.report(flags["report"], comparison, click.get_current_context().meta["command"])
    if not flags["plot"]:
        return
    for path in with_progress([flags["plot"]], 1, "drawing"):
        if not plots_comparison(flags):
            overlay = True if flags["overlay"] == "" else flags["overlay"] or False
            slope = flags.get("slope", False)
            table.plot(path, slope=slope, heatmap=flags["heatmap"], overlay=overlay)
        elif comparison:
            comparison.plot(path)


def _print(table: FitTable, comparison: Comparison | None, as_json: bool) -> None:
    if as_json:
        document = table.to_dict()
        if comparison:
            document["comparison"] = comparison.to_dict()
        show_json(document)
        return
    show(table.summary())
    if comparison:
        click.echo()
        show(comparison.summary())
