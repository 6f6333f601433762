"""Keep compiled kernels on disk. This is the only file that relies on Numba's internals.

Whatever goes wrong with them, or with the files, at worst a kernel is compiled anew.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

_QUICK_LOAD_UP_TO = (0, 68)  # the last Numba with which the quick way to load was tested


def enable(dispatcher: Any, function: Callable[..., Any]) -> bool:
    """Cache a compiled function, and say whether any cache folder is writable."""
    try:
        dispatcher.enable_caching()
    except Exception:
        return False
    with suppress(Exception):
        dispatcher._cache = _forgiving(type(dispatcher._cache))(function)
    return True


def supported(options: dict[str, Any]) -> dict[str, Any]:
    """Those of Numba's undocumented options that it still has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _forgiving(cache: type) -> type:
    class Forgiving(cache):  # type: ignore[misc]
        def load_overload(self, *arguments: Any) -> Any:
            try:
                if numba.version_info.short <= _QUICK_LOAD_UP_TO:
                    # This skips importing all that Numba can compile, which takes half a second.
                    return self._load_overload(*arguments)
                return super().load_overload(*arguments)
            except Exception:  # a damaged file: forget it, so that the next save replaces it
                with suppress(Exception):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):  # a full disk, say
                super().save_overload(*arguments)

    return Forgiving
