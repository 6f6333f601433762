"""sshape show."""

from typing import Any

import click

import sshape
from sshape._cli import _options, _terminal
from sshape._reading._table import listed
from sshape._rendering._output._printable import printable


@_options.command("show plate.xlsx")
@click.argument("file")
@_options.section("Output", _options.JSON)
@_options.format_flags
def show(file: str, as_json: bool, **flags: Any) -> None:
    """List the tables, x, units and curves that are found in FILE, without fitting."""
    tables = sshape.tables(file, **flags)
    if as_json:
        _terminal.show_json({"tables": tables})
        return
    for number, table in enumerate(tables, 1):
        title = f"table {number}" + f": {table['name']}" * (table["name"] != f"table {number}")
        lines = (f"  {label:<8} {printable(text)}" for label, text in _lines(table))
        _terminal.show("\n".join([printable(title), *lines]))


def _lines(table: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [("sheet", table["sheet"])] if table["sheet"] else []
    lines += [("cells", table["cells"])] if table["cells"] else []
    if table["error"]:
        return [*lines, ("columns", listed(table["columns"])), ("not read", table["error"])]
    reach = " from {} to {}".format(*table["x_range"]) if table["x_range"] else ""
    curves = f"{len(table['curves']):,} in {table['layout']}: {listed(table['curves'], 8)}"
    lines += [("x", f"{table['x']}{reach}, {table['points']:,} points"), ("curves", curves)]
    return lines + [("note", note) for note in table["notes"]]
