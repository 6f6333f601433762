"""Read a file or a pipe, but never more of it than a limit."""

import io
import os
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import IO


def read_at_most(file: IO[bytes] | io.BufferedIOBase, limit: int) -> bytes | None:
    """All that is left in a file or a pipe, or None if that is more than `limit` bytes."""
    with suppress(OSError, AttributeError):  # a size, where there is one, saves reading
        if os.fstat(file.fileno()).st_size > limit:
            return None
    # What comes through a pipe waits on disk, so that too much of it costs no memory.
    with SpooledTemporaryFile(2**28) as waiting:
        while chunk := file.read(1 << 20):
            if waiting.tell() + len(chunk) > limit:
                return None
            waiting.write(chunk)
        waiting.seek(0)
        return waiting.read()
