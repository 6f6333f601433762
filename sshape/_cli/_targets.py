"""Check the names of output files before any work is done."""

import os
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from sshape import InputError
from sshape._rendering._output._files import check_suffix, check_writable


def check_targets(sources: Iterable[str], targets: Iterable[tuple[str, Collection[str]]]) -> None:
    """Refuse, before any work, to write over an input or twice to one file.

    Each target comes with the suffixes that it may have; none means any.
    """
    inputs, seen = [], set()
    for source in sources:
        with suppress(OSError, ValueError):  # a missing input is reported when it is read
            inputs.append(os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source))
    for path, suffixes in targets:
        target = check_writable(path)
        if target.exists() and any(os.path.samestat(target.stat(), each) for each in inputs):
            raise InputError(f"will not write over the input file {path}; choose another name")
        if suffixes:
            check_suffix(path, suffixes)
        if target in seen:
            raise InputError(f"two outputs would be written to {path}; give each its own name")
        seen.add(target)


def save_paths(pattern: str | None, names: Sequence[str]) -> list[str]:
    if pattern is None:
        return []
    if len(names) > 1 and "{name}" not in pattern:
        raise InputError(f"there are {len(names)} curves; put {{name}} in the file name of --save")
    return [pattern.replace("{name}", re.sub(r"[^\w.+-]|^\.", "_", name)) for name in names]
