"""A file, as readers are given it."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from sshape._errors import InputError
from sshape._reading._files._source import read_bytes, read_grids
from sshape._reading._table import Format, Hints


@dataclass
class File:
    """What the hook ``sshape_read`` is given. Plugins may use `path`, `content` and `sheets`."""

    path: str
    content: bytes
    format: Format = Format()  # noqa: RUF009
    hints: Hints = Hints()  # noqa: RUF009

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> Self:
        return cls(os.fspath(path), read_bytes(os.fspath(path)))

    @cached_property
    def sheets(self) -> dict[str, list[list[str]]]:
        """The rows that are not blank, as text. Text has one sheet, named ""; other bytes, none."""
        try:
            return {grid.sheet: grid.rows for grid in read_grids(self.content, self.format)}
        except InputError:
            return {}
