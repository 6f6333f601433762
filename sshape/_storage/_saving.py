"""Write a fit to a JSON file, and read it back."""

import json

import numpy as np

from sshape._data._arrays import Array, FilePath
from sshape._data._streams import read_at_most
from sshape._errors import ON_COMMAND_LINE, InputError, refused
from sshape._estimators._chain import Chain
from sshape._rendering._files import replacing
from sshape._storage._describing import describe_chain
from sshape._storage._format import FORMAT
from sshape._storage._restoring import restore_chain

_MOST_BYTES = 2**30
_GLIMPSE = 4096  # bytes, enough to tell a JSON object from anything else


def write(chain: Chain, path: FilePath) -> None:
    def listed(values: Array) -> object:
        return np.where(np.isfinite(values), values, np.array(None)).tolist()

    text = json.dumps(describe_chain(chain), allow_nan=False, default=listed).encode()
    if len(text) >= _MOST_BYTES:
        raise InputError(f"cannot write {path}: a saved fit may be 1 GiB at most; keep its knots")
    with replacing(path) as file:
        file.write(text + b"\n")


def read(path: FilePath) -> Chain:
    document = _parse(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        remedy = "--save" if ON_COMMAND_LINE.get() else "Fit.save"
        raise InputError(f"{path} is not a saved sshape fit; make one with {remedy}")
    return restore_chain(document, str(path))


def _parse(path: FilePath) -> object:
    """What a file holds, or None if it is plainly no saved fit."""
    with refused(f"cannot read {path}", OSError), open(path, "rb") as file:
        start = file.peek(_GLIMPSE)[:_GLIMPSE]
        if start and not start.isspace() and b"{" not in start:
            return None
        content = read_at_most(file, _MOST_BYTES)
    if content is None:
        raise InputError(f"{path} is larger than a saved fit may be, 1 GiB")
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        if FORMAT.encode() in content[:100] or not content.strip():
            raise InputError(f"{path} is truncated or damaged; save the fit again") from None
        return None
