"""Decorators that compile a folder's kernels, keep them on disk, and say when that takes time.

Only this file relies on Numba's undocumented options. Without them, kernels are only slower.
"""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


class Compiler:
    """Compiles a solver's kernels with Numba, and keeps them on disk. None of them may allocate.

    Parameters
    ----------
    what : str
        What the user is told is being compiled.
    file : str
        The kernels lie beside and below this file, and are compiled anew when any of those change.
    fastmath : set of str
        Numba's flags.

    Examples
    --------
    >>> compiler = sshape.Compiler("my solver", sshape.__file__, set())
    """

    def __init__(self, what: str, file: str, fastmath: set[str]) -> None:
        import numba
        from numba.core import event

        self._numba = numba
        self._what = what
        self._entries: list[object] = []
        self._is_cached = True
        self._is_announced = False
        # Without allocation there is no need for reference counts, which cost more than a pivot.
        self._options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
        self._options |= _supported({"_nrt": False, "no_cfunc_wrapper": True})
        self._inner = self._options | _supported({"no_cpython_wrapper": True})
        # Numba's cache notices changes to an entry's own file only, so it is named after them all.
        sources = sorted(Path(file).parent.rglob("*.py"))
        self._version = zlib.crc32(b"".join(path.read_bytes() for path in sources))

        class Listener(event.Listener):  # type: ignore[misc]
            on_start = on_end = self._notify

        event.register("numba:compile", Listener())

    def kernel(self, function: Function) -> Function:
        """Compile a function that only other kernels call."""
        return cast(Function, self._numba.njit(**self._inner)(function))

    def inline(self, function: Function) -> Function:
        """Compile a kernel into its callers."""
        options = self._inner | _supported({"forceinline": True})
        return cast(Function, self._numba.njit(**options)(function))

    def part(self, function: Function) -> Function:
        """Paste a function into its one caller, which spares compiling its callees again."""
        return cast(Function, self._numba.njit(**self._inner, inline="always")(function))

    def entry(self, function: Function) -> Function:
        """Compile a function that Python calls, and cache it."""
        if self._numba.config.DISABLE_JIT:
            return np.errstate(all="ignore")(function)  # as in compiled code
        function.__qualname__ += f"_{self._version:08x}"
        dispatcher = self._numba.njit(**self._options)(function)
        try:
            dispatcher.enable_caching()
        except RuntimeError:  # no folder is writable
            self._is_cached = False
        self._entries.append(dispatcher)
        return cast(Function, dispatcher)

    def _notify(self, event: Any) -> None:
        """Say, once, that the caller will have to wait."""
        if self._is_announced or event.data.get("dispatcher") not in self._entries:
            return
        self._is_announced = True
        log = logging.getLogger("sshape")
        start = f"compiling {self._what} for this machine"
        if self._is_cached:
            log.info(f"{start}; this takes some seconds, once")
        else:
            log.warning(
                f"{start}; it cannot be cached, so each run takes some seconds more, unless you "
                "set NUMBA_CACHE_DIR to a folder that you can write to"
            )


def _supported(options: dict[str, Any]) -> dict[str, Any]:
    """Those of Numba's undocumented options that it still has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
