"""Saved fits: a document as a JSON file."""

import json
import os

import numpy as np

from sshape._data._arrays import Array
from sshape._errors import ON_COMMAND_LINE, InputError
from sshape._estimators._chain import Chain
from sshape._rendering._output._files import read_at_most, replacing
from sshape._storage._documents import FORMAT, describe_chain, restore_chain

_MOST_BYTES = 2**30
_GLIMPSE = 4096  # bytes, enough to tell a JSON object from anything else


def write(chain: Chain, path: str | os.PathLike[str]) -> None:
    text = json.dumps(describe_chain(chain), allow_nan=False, default=_listed).encode()
    if len(text) >= _MOST_BYTES:
        raise InputError(f"cannot write {path}: a saved fit may be 1 GiB at most; keep its knots")
    with replacing(path) as file:
        file.write(text + b"\n")


def read(path: str | os.PathLike[str]) -> Chain:
    document = _parse(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        way = "--save" if ON_COMMAND_LINE.get() else "Fit.save"
        raise InputError(f"{path} is not a saved sshape fit; make one with {way}")
    return restore_chain(document, str(path))


def _parse(path: str | os.PathLike[str]) -> object:
    try:
        with open(path, "rb") as file:
            start = file.peek(_GLIMPSE)[:_GLIMPSE]
            if start and not start.isspace() and b"{" not in start:
                return None
            content = read_at_most(file, _MOST_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if content is None:
        raise InputError(f"{path} is larger than a saved fit may be, 1 GiB")
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        if FORMAT.encode() in content[:100] or not content.strip():
            raise InputError(f"{path} is truncated or damaged; save the fit again") from None
        return None


def _listed(values: Array) -> object:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
