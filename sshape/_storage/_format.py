"""The names and versions of the documents in which fits are kept, for saved fits and for pickles.

The format is in docs/api.md. Every release reads every version.
"""

from sshape._data._axis import Axis, IntegerAxis, LogAxis, TimeAxis

FORMAT = "sshape.fit"
NEWEST_VERSION = 5
AXES = {"number": Axis, "integer": IntegerAxis, "log": LogAxis, "time": TimeAxis}


def require(condition: object, fault: str) -> None:
    """Raise a `ValueError` that names what is wrong with a document."""
    if not condition:
        raise ValueError(fault)
