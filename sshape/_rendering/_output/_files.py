"""Read a file up to a limit, and write one whole or not at all."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, BinaryIO

from sshape._errors import InputError, option

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")
MOST_PANELS, MOST_SQUARES = 400, 1536
_IN_MEMORY = 2**28  # bytes


def read_at_most(file: IO[bytes] | BufferedIOBase, limit: int) -> bytes | None:
    """All that is left in a file or a pipe, or None if that is more than `limit` bytes."""
    with suppress(OSError, AttributeError):  # a size, where there is one, saves reading
        if os.fstat(file.fileno()).st_size > limit:
            return None
    # What comes through a pipe waits on disk, so that too much of it costs no memory.
    with SpooledTemporaryFile(_IN_MEMORY) as waiting:
        while chunk := file.read(1 << 20):
            if waiting.tell() + len(chunk) > limit:
                return None
            waiting.write(chunk)
        waiting.seek(0)
        return waiting.read()


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Return the file that `path` leads to, if one can be put there."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file; choose another name")
    return target


def check_suffix(path: str | os.PathLike[str], suffixes: Collection[str]) -> str:
    """Return the suffix of `path`, if it is one of those that can be written."""
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise InputError(f"cannot tell the format of {path}; end it in {', '.join(suffixes)}")
    return suffix


def check_panels(count: int, heatmap: bool) -> None:
    """Refuse a picture that nobody could read."""
    if count > (most := MOST_SQUARES if heatmap else MOST_PANELS):
        raise InputError(
            f"a plot has at most {most} curves, not {count:,}; choose with {option('where')}"
        )


def check_report(count: int) -> None:
    if count > MOST_SQUARES:
        raise InputError(
            f"a report has at most {MOST_SQUARES} curves, not {count:,}; choose with "
            f"{option('where')}"
        )


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a temporary file that takes the place of `path` if the block ends without error."""
    target = check_writable(path)
    temporary = target.with_name(f".sshape-{os.urandom(6).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        temporary.unlink(missing_ok=True)
