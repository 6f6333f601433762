"""A file's bytes, unpacked, and the grids of cells in them."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import IO, Self

from sshape import InputError
from sshape.reader import DataFrame, Source, given, listed, option, read_at_most, refused
from sshape_formats._files import _grid
from sshape_formats._files._delimited import DELIMITERS, read_text
from sshape_formats._files._grid import MOST_BYTES, Grid, check_size, collect, parse_block
from sshape_formats._files._workbook import read_workbook, spell
from sshape_formats._table import Format

#: A zip starts with its first file, or, as Bio-Rad writes it, with the mark of a split archive.
_ZIP = b"PK\x03\x04", b"PK\x07\x08", b"PK00"
_XLS = b"\xd0\xcf\x11\xe0"
_DAMAGE = OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile
_LITTER = re.compile(r"/$|\.DS_Store$|^__MACOSX/")
_STREAMS: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}


def read_bytes(path: str) -> bytes:
    """The unpacked content of a file, or of standard input for "-"."""
    with refused(f"cannot read {path}", OSError):
        source = nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb")  # noqa: SIM115
        with source as file:
            content = read_at_most(file, MOST_BYTES)
    with refused(f"cannot unpack {path}", *_DAMAGE):
        content = content and _unpacked(content)
    if content is None:
        raise _grid.too_large()
    return content


def members(content: bytes) -> dict[str, Callable[[], bytes]]:
    """The files of a zip that is no workbook. Together they must be within the limit."""
    if not content.startswith(_ZIP) or not zipfile.is_zipfile(io.BytesIO(content)):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(content))
    if {"[content_types].xml", "content.xml"} & {name.lower() for name in archive.namelist()}:
        return {}
    check_size(sum(each.file_size for each in archive.infolist()))

    def unpack(name: str) -> bytes:
        with refused(f"cannot unpack {name}", *_DAMAGE):
            return archive.read(name)  # which stops at the size that is declared

    names = (name for name in archive.namelist() if not _LITTER.search(name))
    return {name: partial(unpack, name) for name in names}


def read_grids(content: bytes, form: Format, abridged: bool = False) -> list[Grid]:
    """One grid for each sheet. If `abridged`, only the top of a long text is split into cells."""
    if form.cells is not None:
        block = parse_block(form.cells)
        whole = form._replace(cells=None, sheet=block.sheet or form.sheet)
        if grids := [part for g in read_grids(content, whole) if (part := block.cut(g)).rows]:
            return grids
        raise InputError(f"{given('cells', form.cells)} holds nothing")
    if names := list(members(content)):
        raise InputError(f"the zip holds {len(names)} files ({listed(names, 5)}); unpack one")
    if content.startswith((*_ZIP, _XLS)):
        return read_workbook(content, form.sheet)
    if form.sheet is not None:
        raise InputError(f"{option('sheet')} is for xlsx, xls and ods workbooks; this is not one")
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return [_read_parquet(content)]
    return [read_text(content, form.encoding, DELIMITERS.get(form.delimiter or ""), abridged)]


def _unpacked(content: bytes) -> bytes | None:
    for mark, opened in _STREAMS.items():
        if content.startswith(mark):
            return read_at_most(opened(io.BytesIO(content)), MOST_BYTES)
    inside = list(members(content).values())
    return inside[0]() if len(inside) == 1 else content


def _read_parquet(content: bytes) -> Grid:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError("reading Parquet needs pyarrow; run: pip install pyarrow") from None
    with refused("the input is not a readable Parquet file", ArrowException, OSError):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(size, about.num_rows, about.num_rows * about.num_columns)
        frame = file.read().to_pandas()
    return frame_grid(frame)


def frame_grid(frame: DataFrame) -> Grid:
    """Its cells are spelled as a workbook's are. An index that may be x becomes a column."""
    notes = []
    index = frame.index
    if any(index.names) or index.dtype.kind not in "iu":
        unnamed = "time" if index.dtype.kind in "mM" else "index"
        frame = frame.rename_axis([name or unnamed for name in index.names])
        frame = frame.reset_index(allow_duplicates=True)
    elif index.tolist() != list(range(len(index))):
        notes.append("left out the index of whole numbers; if it is x, save it with a name")
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    rows = (list(map(spell, row)) for row in (frame.columns, *cells))
    # Under names that are numbers, labelled rows are curves. Otherwise the names are a header.
    is_labelled = frame.dtypes.iloc[0].kind not in "iufmM" if frame.size else True
    return collect(enumerate(rows, 1), "", notes)._replace(has_header=not is_labelled)


@dataclass
class File:
    """What ``sshape_read`` is given. Plugins may use `path`, `content`, `sheets` and `members`."""

    path: str
    content: bytes
    format: Format = Format()  # noqa: RUF009
    frame: object = None  # which is read in its place

    @classmethod
    def of(cls, source: Source, form: Format = Format()) -> Self:  # noqa: B008
        if isinstance(source, str | os.PathLike):
            return cls(os.fspath(source), read_bytes(os.fspath(source)), form)
        return cls("", b"", form, source)

    @cached_property
    def members(self) -> Mapping[str, Callable[[], bytes]]:
        """If it is a zip of several files: for each name, a function that unpacks that file."""
        return members(self.content)

    @cached_property
    def grids(self) -> list[Grid]:
        """Its sheets. Of a long text, only the top is split into cells."""
        return read_grids(self.content, self.format, abridged=True)

    @cached_property
    def whole_grids(self) -> list[Grid]:
        return read_grids(self.content, self.format) if self.grids[0].lines else self.grids

    @cached_property
    def sheets(self) -> dict[str, list[list[str]]]:
        """The rows that are not blank, as text. Text has one sheet, named ""; other bytes, none."""
        try:
            return {grid.sheet: grid.rows for grid in self.whole_grids}
        except InputError:
            return {}
