"""Delimited text: find its encoding and its delimiter, and split it."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import LARGE_INTEGER
from sshape._errors import InputError, option
from sshape._reading._cells import is_number, is_value
from sshape._reading._files._grid import MOST_CELLS, MOST_ROWS, Grid, check_size, collect, too_large

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

_MARKS = dict.fromkeys([codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE], "utf-32")
_MARKS |= dict.fromkeys([codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE], "utf-16")
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\d\d\S*|[^ \t\r\n]+)')
_ANOTHER_DELIMITER = re.compile(r"[\t;|]|\d +[-\d]")
_SAMPLE = 300  # lines
_ENOUGH = 6  # values in a line. A longer list among the settings counts for no more
_TOP = 2000  # lines, which are all that an abridged grid has
_DIGITS = b"0123456789.eE+-\n"
_GAP = b"NAna/"  # the letters of NA, N/A and NaN


def read_text(content: bytes, encoding: str | None, delimiter: str | None, abridged: bool) -> Grid:
    notes: list[str] = []
    text = _decode(content, encoding, notes).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("the input is not text, a workbook or Parquet; save it as CSV or xlsx")
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise too_large()
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's own hint
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    lines = re.split(r"\r\n?|\n", text[: 1 << 20], maxsplit=_SAMPLE)[:_SAMPLE]
    delimiter = delimiter or _delimiter(lines)
    if len(text) > MOST_CELLS:
        check_size(cells=_count_cells(text, delimiter))
    *top, rest = text.split("\n", _TOP) if abridged else [""]
    if abridged := len(rest) > 1 << 18 and len(top) == _TOP and '"' not in "".join(top[_SAMPLE:]):
        text = "\n".join(top)
    rows = _words(text, _width(lines, " ")) if delimiter == " " else _fields(text, delimiter)
    return collect(rows, delimiter, notes)._replace(lines=(top, rest) if abridged else None)


def _delimiter(lines: list[str]) -> str:
    marks = list(DELIMITERS.values())
    for mark in "\t;,":
        # Where one of these parts the numbers cleanly, spaces lie inside cells.
        rows = [[cell.strip() for cell in _split(line, mark)[:50]] for line in lines]
        clean = sum(sum(map(is_value, row)) > 1 and not any(map(_is_two, row)) for row in rows)
        if clean > 1 and 2 * clean > sum(map(_is_spaced_out, lines)):
            marks.remove(" ")
            break
    scores = {mark: _score(lines, mark) for mark in marks}
    if max(scores.values()) < len(lines) / 2:  # with few numbers, as in a plate map, count cells
        scores |= {mark: count for mark in "\t;," if (count := _even_lines(lines, mark))}
    return max(scores, key=scores.__getitem__)


def _is_spaced_out(line: str) -> bool:
    """Whether it is values between spaces, and not a sentence that names some."""
    values = list(map(is_value, line.split()[:50]))
    return sum(values) > 1 and 2 * sum(values) >= len(values)


def _even_lines(lines: list[str], mark: str) -> int:
    """The number of cells, if nearly every line has as many and the numbers are not cut up."""
    rows = [_split(line, mark) for line in lines if line.strip()]
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    is_even = width > 1 and count > 0.8 * len(rows)
    return width * len(lines) if is_even and not any(_is_two(c) for r in rows for c in r) else 0


def _is_two(cell: str) -> bool:
    return len(words := cell.split()) > 1 and all(map(is_number, words)) and not is_number(cell)


def _count_cells(text: str, delimiter: str) -> int:
    """Count without splitting, which takes fifty times the memory of the text."""
    count, step = 0, 1 << 22
    blanks = b" \t\r\n" if delimiter == " " else b"\r\n"
    is_blank = np.isin(np.arange(256), list(blanks))
    for start in range(0, len(text), step):
        piece = text[start : start + step + 1].encode("ascii", "replace")
        blank = is_blank[np.frombuffer(piece, np.uint8)]
        count += int(np.count_nonzero(blank[1:] & ~blank[:-1]))  # the ends of words or lines
    count += text[-1] not in blanks.decode()
    return count if delimiter == " " else count + text.count(delimiter)


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    known = encoding or next((v for k, v in _MARKS.items() if content.startswith(k)), None)
    head = content[:4096]
    if not known and head.count(0) > len(head) / 4:
        known = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(known or "utf-8")
    except LookupError:
        problem = f"{option('encoding', known)} is unknown"
        raise InputError(f"{problem}; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        if known:
            problem = f"the input is not {known} text ({error})"
            raise InputError(f"{problem}; pass {option('encoding')}") from None
    guess = _code_page(content)
    notes.append(f"not UTF-8, so read as {guess}; if names look wrong, pass {option('encoding')}")
    return content.decode(guess, errors="replace")


def _code_page(content: bytes) -> str:
    """Western European, unless the text is plainly something else."""
    from charset_normalizer import from_bytes

    lines = [line for line in content[: 1 << 20].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:_SAMPLE])
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"  # a few accents or symbols among ASCII are too little to tell by
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [inside or bare for inside, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _width(lines: list[str], delimiter: str) -> int:
    """The commonest number of cells among lines that hold a value."""
    rows = (_split(line, delimiter) for line in lines)
    widths = Counter(len(row) for row in rows if any(is_value(cell.strip()) for cell in row[:50]))
    return widths.most_common(1)[0][0] if widths else 0


def _score(lines: list[str], delimiter: str) -> float:
    """How many values a delimiter sets free, less the cells that it fails to split."""
    width, score = _width(lines, delimiter), 0.0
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


@dataclass(eq=False)
class Parsed(Sequence[str]):
    """A column whose numbers are known. Beyond the first cells, its text is made on demand."""

    values: Array
    _head: Sequence[str]
    _text: Callable[[], Sequence[str]]

    @cached_property
    def _cells(self) -> Sequence[str]:
        return self._text()

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[str]:
        yield from self._head
        yield from self._cells[len(self._head) :]

    def __getitem__(self, index: int | slice) -> Any:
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
        content += b"nan" if content.endswith(mark) else b""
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
