"""Let Ctrl-C end the command quietly while it is still loading. The library is left alone."""

import os
import signal
import sys
from contextlib import suppress


def _leave(*_: object) -> None:
    with suppress(OSError):
        os.write(2, b"sshape: error: interrupted\n")
    os._exit(130)  # an exception would be caught, or garbled, by whatever is being imported


def loaded() -> None:
    """From here on, the command cleans up after itself."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


# The interpreter's last argument is the script, or the module that -m runs.
_program = sys.orig_argv[-len(sys.argv) :][:1] if sys.argv else []
_is_command = [os.path.basename(name).removesuffix(".exe") for name in _program] == ["sshape"]
if _is_command and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    with suppress(ValueError):  # in another thread
        signal.signal(signal.SIGINT, _leave)
