"""Show users' text as it is, and never as markup or control codes."""

import re
from collections.abc import Iterable, Sequence

# What steers a terminal, and what XML, and so SVG and xlsx, cannot hold.
_CONTROL = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """One line, with any control character spelled out."""
    if text.isprintable():
        return text
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], re.sub(r"\s*[\r\n]\s*", " ", text))


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table. The last cell of a row runs on, so that nothing is cut or wrapped."""
    from rich.cells import cell_len

    table = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [
        max((cell_len(row[i]) for row in table if i < len(row) - 1), default=0)
        for i in range(len(header))
    ]
    return "\n".join(
        "  ".join(c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=False)).rstrip()
        for row in table
    )
