"""A reader for a made-up data logger, which writes lines such as ``@60 probe=4.2 flask=0.3``."""

from typing import Any

import sshape


@sshape.hookimpl
def sshape_read(file: Any) -> dict[str, dict[str, list[str | None]]] | None:
    """One table, with a column for the time and for each probe; None for any other file."""
    if not file.content.startswith(b"LOGGER 1"):
        return None
    rows = []
    for line in file.content.decode().splitlines():
        if line.startswith("@"):
            time, *pairs = line.removeprefix("@").split()
            readings = dict(pair.split("=") for pair in pairs)
            rows.append({"Time [s]": time} | readings)
    names = dict.fromkeys(name for row in rows for name in row)
    return {"log": {name: [row.get(name) for row in rows] for name in names}}
