"""A file, as readers are given it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from sshape._errors import InputError
from sshape._reading._files._source import members, read_bytes, read_grids
from sshape._reading._table import Format, Hints


@dataclass
class File:
    """What ``sshape_read`` is given. Plugins may use `path`, `content`, `sheets` and `members`."""

    path: str
    content: bytes
    format: Format = Format()  # noqa: RUF009
    hints: Hints = Hints()  # noqa: RUF009
    frame: object = None  # which is read in its place

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> Self:
        return cls(os.fspath(path), read_bytes(os.fspath(path)))

    @cached_property
    def members(self) -> Mapping[str, Callable[[], bytes]]:
        """If it is a zip of several files: for each name, a function that unpacks that file."""
        return members(self.content)

    @cached_property
    def sheets(self) -> dict[str, list[list[str]]]:
        """The rows that are not blank, as text. Text has one sheet, named ""; other bytes, none."""
        try:
            return {grid.sheet: grid.rows for grid in read_grids(self.content, self.format)}
        except InputError:
            return {}
