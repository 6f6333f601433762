"""The body of a large file of plain numbers, which a library parses far faster than we can."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import overload

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import LARGE_INTEGER

_DIGITS = b"0123456789.eE+-\n"
_GAP = b"NAna/"  # the letters of NA, N/A and NaN


class Parsed(Sequence[str]):
    """A column whose numbers are known. Beyond the first cells, its text is made on demand."""

    def __init__(
        self, values: Array, head: Sequence[str], text: Callable[[], Sequence[str]]
    ) -> None:
        self.values, self._head, self._text = values, head, text

    @cached_property
    def _cells(self) -> Sequence[str]:
        return self._text()

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[str]:
        yield from self._head
        yield from self._cells[len(self._head) :]

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...
    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        stop = index.stop if isinstance(index, slice) else index + 1
        return (self._head if 0 < (stop or 0) <= len(self._head) else self._cells)[index]

    def take(self, rows: Sequence[int]) -> "Parsed":
        return Parsed(self.values[np.asarray(rows, np.intp)], [], lambda: [self[i] for i in rows])


def parse_body(body: str, delimiter: str, head: Sequence[Sequence[str]]) -> list[Parsed] | None:
    """The columns of some lines, the first of which have been split into `head`.

    None if any cell needs our own reader, or if the result could differ from its.
    """
    content, spaced = body.encode("utf-8", "replace").replace(b"\r\n", b"\n"), delimiter == " "
    mark, content = delimiter.encode(), content.rstrip(b"\n")
    if delimiter not in ",\t " or (letters := content.translate(None, _DIGITS + mark)).strip(_GAP):
        return None
    content = re.sub(rb"(?<![\w.+-])N/?A\b", b"nan", content) if letters else content
    if not spaced:  # fill empty cells; twice, because neighbouring gaps share a delimiter
        for gap in mark * 2, mark * 2, b"\n" + mark, mark + b"\n":
            content = content.replace(gap, gap[:1] + b"nan" + gap[1:])
        content += b"nan" * content.endswith(mark)
    try:
        numbers = np.loadtxt(io.BytesIO(content), delimiter=None if spaced else delimiter, ndmin=2)
    except ValueError:
        return None
    known = np.isfinite(numbers)
    whole = numbers.shape == (content.count(b"\n") + 1, len(head))
    if not (whole and known.any(axis=0).all() and known.any(axis=1).all()):
        return None
    if np.nanmax(np.abs(numbers)) > LARGE_INTEGER:
        return None

    def text(column: int) -> list[str]:
        lines = body.splitlines()[: len(numbers)]
        return [line.split(None if spaced else delimiter)[column] for line in lines]

    return [Parsed(numbers[:, i].copy(), cells, partial(text, i)) for i, cells in enumerate(head)]
