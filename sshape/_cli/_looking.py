"""The commands that show what was read, and fit nothing: `show` and `design`."""

import shlex
from collections.abc import Iterator
from typing import Any

import click

import sshape
from sshape._cli import _options, _targets
from sshape._cli._flags import command, flag, pick, section
from sshape._cli._options import CURVES, FILES, MISREAD
from sshape._cli._printing import show, show_json, tell
from sshape._data._arrays import Document
from sshape._data._names import as_text
from sshape._errors import listed, option
from sshape._rendering._files import as_rows, write_sheets
from sshape._rendering._terminal import aligned, printable

_MOST_NAMED = 12  # curves that `show` spells out as flags


@command(["show plate.xlsx"], section("Output", _options.JSON), MISREAD)
@click.argument("file")
def contents(file: str, as_json: bool, **flags: Any) -> None:
    """List the tables, x, units and curves that are found in FILE, without fitting."""
    tables = sshape.tables(file, **flags)
    if as_json:
        show_json({"tables": tables})
        return
    for number, table in enumerate(tables, 1):
        title = f"table {number}"
        if table["name"] != title:
            title += f": {table['name']}"
        lines = [f"  {label:<8} {printable(text)}" for label, text in _labelled_lines(table)]
        show("\n".join([printable(title), *lines]))


@command(
    [
        "design day1.csv day2.csv --layout map.csv --plot plates.png",
        "design plate.xlsx --output design.csv",
    ],
    CURVES,
    section(
        "Which controls",
        flag("--blank WELLS", "Such as H11,H12 or H1:H12 or COL=VALUE."),
        flag("--untreated WELLS", "Likewise."),
    ),
    section(
        "Output",
        _options.JSON,
        flag("--output FILE", "Write it as .csv, .tsv or .xlsx, to edit and pass as --layout."),
        flag("--plot FILE", "Draw each plate, by role and by factor: .png, .svg or .pdf."),
    ),
    MISREAD,
)
@FILES
def design(files: tuple[str, ...], **flags: Any) -> None:
    """Show what each well in FILE is taken to be: its plate, its role and its factors."""
    _targets.check_targets(_targets.inputs_of(files, flags), _targets.targets_of(flags))
    frame = sshape.design(*files, **pick(flags, f"{_options.READING} blank untreated plot"))
    for note in frame.attrs["notes"]:
        tell("note", note)
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if flags["output"]:
        write_sheets(flags["output"], {"design": as_rows(records)})
    if flags["as_json"]:
        show_json({"design": records})
    else:
        show(aligned(list(frame), [list(map(as_text, record.values())) for record in records]))


def _labelled_lines(table: Document) -> Iterator[tuple[str, str]]:
    """What `sshape show` says of one table, as pairs of a label and a text."""
    for key in "sheet", "cells":
        if table[key]:
            yield key, table[key]
    if table["error"]:
        yield "columns", listed(table["columns"])
        yield "not read", table["error"]
        return
    reach = " from {} to {}".format(*table["x_range"]) if table["x_range"] else ""
    yield "x", f"{table['x']}{reach}, {table['points']:,} points"
    yield "curves", f"{len(table['curves']):,} in {table['layout']}: {listed(table['curves'], 8)}"
    yield "flags", _as_flags(table["options"])
    for note in table["notes"]:
        yield "note", note


def _as_flags(options: Document) -> str:
    """Those that say what was guessed. A long list of curves is left to be found again."""
    words = []
    for name, guess in options.items():
        values = guess if isinstance(guess, list) else [guess]
        if len(values) <= _MOST_NAMED:
            for value in values:
                words += [option(name), str(value)]
    return shlex.join(words)
