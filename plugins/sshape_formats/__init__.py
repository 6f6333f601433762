"""All that turns files into tidy readings: bytes, then grids of text, then tables, then curves.

The modules are loaded when the first file is read, since a plain fit needs none of them.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import sshape

if TYPE_CHECKING:
    from sshape_formats._files._source import File


@sshape.hookimpl
def sshape_formats() -> sshape.reader.Formats:
    from sshape_formats._formats import Formats

    return Formats()


@sshape.hookimpl
def sshape_read(file: "File") -> Mapping[str, sshape.reader.DataFrame] | None:
    """GraphPad Prism and RDML, which say what their numbers are."""
    from sshape_formats._exports import _prism, _rdml

    for name, read in ("Prism", _prism.read), ("RDML", _rdml.read):
        try:
            if tables := read(file):
                return tables
        except sshape.InputError:
            raise
        except (LookupError, ValueError, TypeError, AttributeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            problem = f"the {name} file is damaged ({cause})"
            raise sshape.InputError(f"{problem}; save it again") from error
    return None
