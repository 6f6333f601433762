"""A reader for a made-up data logger, which writes lines such as ``@60 probe=4.2 flask=0.3``."""

from typing import Any

import sshape


@sshape.hookimpl
def sshape_read(file: Any) -> dict[str, dict[str, list[str | None]]] | None:
    if not file.content.startswith(b"LOGGER 1"):
        return None
    lines = [line.split() for line in file.content.decode().splitlines() if line.startswith("@")]
    rows = [{"Time [s]": time[1:]} | dict(p.split("=") for p in pairs) for time, *pairs in lines]
    names = dict.fromkeys(name for row in rows for name in row)
    return {"log": {name: [row.get(name) for row in rows] for name in names}}
