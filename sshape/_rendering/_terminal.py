"""Tables and progress bars for a terminal. Users' text is never markup or control codes."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

_NARROWEST = 16  # letters, below which wrapping is harder to read than a long line
# What steers a terminal, and what XML, and so SVG and xlsx, cannot hold.
_CONTROL = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
T = TypeVar("T")


def printable(text: str) -> str:
    """One line, with any control character spelled out."""
    if text.isprintable():
        return text
    one_line = re.sub(r"\s*[\r\n]\s*", " ", text)
    return _CONTROL.sub(lambda match: ascii(match[0]).strip("'"), one_line)


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]], wrap: bool = False) -> str:
    """A table. Nothing is cut: the last cell of a row runs on, or may `wrap` in a terminal."""
    from rich.cells import cell_len, set_cell_size

    table = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [0] * len(header)
    for row in table:
        for i, cell in enumerate(row[:-1]):
            widths[i] = max(widths[i], cell_len(cell) + 2)

    terminal_width = shutil.get_terminal_size((0, 0)).columns if wrap else 0
    lines = []
    for *cells, last in table:
        start = "".join(map(set_cell_size, cells, widths))
        indent = cell_len(start)
        room = terminal_width - indent
        if room >= _NARROWEST:
            pieces = textwrap.wrap(last, room, break_long_words=False, break_on_hyphens=False)
            last = ("\n" + " " * indent).join(pieces)
        lines.append((start + last).rstrip())
    return "\n".join(lines)


def with_progress(items: Iterable[T], total: int, description: str) -> Iterator[T]:
    """Yield the items, behind a progress bar if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total if total > 1 else None)
        for item in items:
            yield item
            bar.advance(task)
