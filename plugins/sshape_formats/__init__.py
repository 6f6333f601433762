"""Readers for formats that say what their numbers are: GraphPad Prism and RDML."""

from collections.abc import Mapping
from typing import Any

import sshape
from sshape_formats import _prism, _rdml


@sshape.hookimpl
def sshape_read(file: Any) -> Mapping[str, Any] | None:
    for name, read in ("Prism", _prism.read), ("RDML", _rdml.read):
        try:
            if tables := read(file):
                return tables
        except sshape.InputError:
            raise
        except (LookupError, ValueError, TypeError, AttributeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise sshape.InputError(
                f"the {name} file is damaged ({cause}); save it again"
            ) from error
    return None
