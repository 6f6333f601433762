"""The amplification curves in an export of Applied Biosystems' QuantStudio or StepOne.

It has a sheet, or a section of text, for each stage of the analysis. `Raw Data` holds the filters,
and `Amplification Data` the signal Rn of each target. The samples' names are in the setup.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sshape import InputError
from sshape_formats._exports._sections import Columns, heading_like, roles_and_amounts, sections
from sshape_formats._files._source import File
from sshape_formats._layouts._tidying import tidied
from sshape_formats._table import Table, plain_table

_TARGET = "target(?: name)?"
_SAMPLE = "sample(?: name)?"
_CYCLE = "cycle(?: number)?"
_TITLES = {"Sample Setup", "Raw Data", "Amplification Data", "Multicomponent Data", "Results"}


def tables(file: File) -> Iterator[Table]:
    """Rn for each well and target, with what the file says of their samples."""
    if not _is_export(file):
        return
    setup = _setup(file)
    for grid in file.whole_grids:
        for title, columns, numbers in sections(grid, _heads_amplification):
            table = plain_table(_described(columns, setup), numbers, grid, file.format)
            well = heading_like("well position", table.names) or "Well"
            target = heading_like(_TARGET, table.names) or ""
            wells = set(zip(columns["Well"], columns[target], strict=True))
            has_several_dyes = len(wells) > len(set(columns["Well"]))
            by = [well, target] if has_several_dyes else [well]
            declared = {"x": heading_like(_CYCLE, table.names), "y": "Rn", "by": by}
            yield tidied(replace(table, title=title, declared=declared))


def _is_export(file: File) -> bool:
    try:
        grids = file.grids
    except InputError:
        return False
    titles = {grid.sheet for grid in grids} | {row[0].strip("[]") for row in grids[0].rows}
    return not _TITLES.isdisjoint(titles)


def _heads_amplification(row: Sequence[str]) -> bool:
    is_start = row[0] == "Well" and "Rn" in row
    return is_start and bool(heading_like(_CYCLE, row) and heading_like(_TARGET, row))


def _heads_setup(row: Sequence[str]) -> bool:
    return row[0] == "Well" and bool(heading_like(_TARGET, row) and heading_like("task", row))


def _setup(file: File) -> dict[tuple[str, str], dict[str, str]]:
    """For each well and target, its sample, its role and its amount."""
    setup: dict[tuple[str, str], dict[str, str]] = {}
    for grid in file.whole_grids:
        for _, columns, _ in sections(grid, _heads_setup):
            wanted = heading_like(_SAMPLE, columns), heading_like("omit", columns)
            known = {name: columns[name] for name in wanted if name} | roles_and_amounts(columns)
            keys = zip(columns["Well"], columns[heading_like(_TARGET, columns) or ""], strict=True)
            for row, key in enumerate(keys):
                setup.setdefault(key, {}).update(
                    {name: cells[row] for name, cells in known.items()}
                )
    return setup


def _described(columns: Columns, setup: dict[tuple[str, str], dict[str, str]]) -> Columns:
    keys = list(zip(columns["Well"], columns[heading_like(_TARGET, columns) or ""], strict=True))
    added = dict.fromkeys(name for row in setup.values() for name in row if name not in columns)
    if heading_like(_SAMPLE, columns):
        added.pop(heading_like(_SAMPLE, list(added)) or "", None)
    return columns | {name: [setup.get(key, {}).get(name, "") for key in keys] for name in added}
