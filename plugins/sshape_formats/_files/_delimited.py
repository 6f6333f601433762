"""Delimited text: find its encoding and its delimiter, and split it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np

from sshape import InputError
from sshape.reader import option
from sshape_formats._cells import is_number, is_value
from sshape_formats._files._grid import MOST_CELLS, MOST_ROWS, Grid, check_size, collect, too_large

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

#: Those that docs/files.md names: Unicode, and the Windows code pages of Europe and Japan.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp1251", "cp932"]
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\d\d\S*|[^ \t\r\n]+)')
_ANOTHER_DELIMITER = re.compile(r"[\t;|]|\d +[-\d]")
_DECIMAL_COMMA = re.compile(r"(?<!\S)-?\d+,\d+(?!\S)")
_SAMPLE = 300  # lines
_ENOUGH = 6  # values in a line. A longer list among the settings counts for no more
_TOP = 2000  # lines, which are all that an abridged grid has
_IN_NUMBERS = b"-+.,eE0123456789NAna/ \t\r\n"


def read_text(content: bytes, encoding: str | None, delimiter: str | None, abridged: bool) -> Grid:
    """The cells of a text file. If `abridged`, only the top of a long one is split for now."""
    text = _decode(content, encoding).lstrip("\ufeff").rstrip("\x1a")
    text = unicodedata.normalize("NFC", text)  # an accent may be saved apart from its letter
    if "\0" in text:
        raise InputError("the input is not text, a workbook or Parquet; save it as CSV or xlsx")
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise too_large()
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's own hint
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    lines = re.split(r"\r\n?|\n", text[: 1 << 20], maxsplit=_SAMPLE)[:_SAMPLE]
    delimiter = delimiter or _delimiter(lines)
    if len(text) > MOST_CELLS:
        check_size(cells=_count_cells(text, delimiter))
    *top, rest = text.split("\n", _TOP) if abridged else [""]
    if abridged := len(rest) > 1 << 18 and len(top) == _TOP and '"' not in "".join(top[_SAMPLE:]):
        text = "\n".join(top)
    rows = _words(text, _width(lines, " ")) if delimiter == " " else _fields(text, delimiter)
    return collect(rows, delimiter, [])._replace(lines=(top, rest) if abridged else None)


def _delimiter(lines: list[str]) -> str:
    """The mark that sets most values free. A space is one only if no other mark explains them."""
    marks = list(DELIMITERS.values())
    if any(_parts_numbers(lines, mark) or _parts_rows_evenly(lines, mark) for mark in "\t;,"):
        marks.remove(" ")
    scores = {mark: _score(lines, mark) for mark in marks}
    if max(scores.values()) < len(lines) / 2:  # with few numbers, as in a plate map, count cells
        scores |= {mark: count for mark in "\t;," if (count := _even_lines(lines, mark))}
    return max(scores, key=scores.__getitem__)


def _parts_numbers(lines: list[str], mark: str) -> bool:
    """Whether the mark parts the numbers cleanly, so that spaces lie inside cells."""
    rows = [[cell.strip() for cell in _split(line, mark)[:50]] for line in lines]
    clean = sum(sum(map(is_value, row)) > 1 and not any(map(_is_two, row)) for row in rows)
    return clean > 1 and 2 * clean > sum(map(_is_spaced_out, lines))


def _parts_rows_evenly(lines: list[str], mark: str) -> bool:
    """Whether the mark makes rows at least as even as spaces do, which then lie inside names.

    A comma is no such mark if most lines have a number like 0,5 between spaces.
    """
    if not _even_lines(lines, mark):
        return False
    if mark == ",":
        with_decimal_comma = [line for line in lines if _DECIMAL_COMMA.search(line)]
        if 2 * len(with_decimal_comma) > len(lines):
            return False
    _, even_by_mark = _commonest_width(_rows(lines, mark))
    _, even_by_spaces = _commonest_width(_rows(lines, " "))
    return even_by_mark >= even_by_spaces


def _rows(lines: list[str], mark: str) -> list[list[str]]:
    """The cells of each line that is not blank."""
    return [_split(line, mark) for line in lines if line.strip()]


def _commonest_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest number of cells in a row, and how many rows have that many."""
    return Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)


def _is_spaced_out(line: str) -> bool:
    """Whether it is values between spaces, and not a sentence that names some."""
    values = list(map(is_value, line.split()[:50]))
    return sum(values) > 1 and 2 * sum(values) >= len(values)


def _even_lines(lines: list[str], mark: str) -> int:
    """The number of cells, if nearly every line has as many and the numbers are not cut up."""
    rows = _rows(lines, mark)
    width, count = _commonest_width(rows)
    is_even = width > 1 and count > 0.8 * len(rows)
    return width * len(lines) if is_even and not any(_is_two(c) for r in rows for c in r) else 0


def _is_two(cell: str) -> bool:
    return len(words := cell.split()) > 1 and all(map(is_number, words)) and not is_number(cell)


def _count_cells(text: str, delimiter: str) -> int:
    """Count without splitting, which takes fifty times the memory of the text."""
    count = 0
    step = 1 << 22
    blanks = b" \t\r\n" if delimiter == " " else b"\r\n"
    is_blank = np.isin(np.arange(256), list(blanks))
    for start in range(0, len(text), step):
        piece = text[start : start + step + 1].encode("ascii", "replace")
        blank = is_blank[np.frombuffer(piece, np.uint8)]
        count += int(np.count_nonzero(blank[1:] & ~blank[:-1]))  # the ends of words or lines
    count += text[-1] not in blanks.decode()
    return count if delimiter == " " else count + text.count(delimiter)


def _decode(content: bytes, encoding: str | None) -> str:
    """The text, in the encoding that was given, or else in the likeliest of the usual ones."""
    if encoding is None:
        from charset_normalizer import from_bytes

        # Numbers with signs and units look like a mess to it, so no mess rules an encoding out.
        matches = from_bytes(content, cp_isolation=_ENCODINGS, threshold=np.inf)
        best = max(matches, key=_is_utf_8, default=None)
        if best is None:
            raise InputError(
                f"the input is not text, or not in a usual encoding; name its own with "
                f"{option('encoding')}"
            )
        return str(best)
    try:
        return content.decode(encoding)
    except LookupError:
        problem = f"{option('encoding', encoding)} is unknown"
        raise InputError(f"{problem}; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        problem = f"the input is not {encoding} text ({error})"
        raise InputError(f"{problem}; pass another {option('encoding')}") from None


def _is_utf_8(match: "CharsetMatch") -> bool:
    """Other text is hardly ever valid UTF-8, so that beats any likelihood of a language."""
    return "utf_8" in match.could_be_from_charset and b"\0" not in match.raw


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [inside or bare for inside, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _width(lines: list[str], delimiter: str) -> int:
    """The commonest number of cells among lines that hold a value."""
    rows = _rows(lines, delimiter)
    with_values = [row for row in rows if any(is_value(cell.strip()) for cell in row[:50])]
    width, _ = _commonest_width(with_values)
    return width


def _score(lines: list[str], delimiter: str) -> float:
    """How many values a delimiter sets free, less the cells that it fails to split."""
    width = _width(lines, delimiter)
    score = 0.0
    for line in lines:
        row = [cell.strip() for cell in _split(line, delimiter)]
        if len(row) == width:
            others = [cell for cell in row[:50] if not is_value(cell)]
            unsplit = sum(bool(_ANOTHER_DELIMITER.search(cell)) for cell in others)
            score += min(len(row[:50]) - len(others) - unsplit / 2, _ENOUGH)
    return score


def _fields(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    source = io.StringIO(text, newline="")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            yield number, row
    except csv.Error as error:
        raise InputError(f"row {number + 1} cannot be read ({error}); check its quotes") from None


def _words(text: str, width: int) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        row = _split(line, " ")
        if len(row) > width:  # in aligned columns, one space can be part of a name
            wide = re.split(r" *\t\s*| {2,}", line.strip())
            row = wide if len(wide) == width else row
        yield number, row


def columns_of_numbers(text: str, delimiter: str, width: int) -> list[Sequence[str]] | None:
    """The columns of some lines, if each is so many numbers, and so cannot start a table."""
    if text.encode().translate(None, _IN_NUMBERS) or (delimiter != " " and " " in text):
        return None
    lines = text.rstrip("\r\n").splitlines()
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    if set(map(str.count, lines, repeat(delimiter))) != {width - 1}:
        return None
    cells = delimiter.join(lines).split(delimiter)  # numbers have no quotes
    if "" in cells[::width]:
        return None
    return [cells[column::width] for column in range(width)]
